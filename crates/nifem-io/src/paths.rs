//! Paths that were written on another system.

use std::fs;
use std::path::{Path, PathBuf};

use unicode_normalization::UnicodeNormalization;

/// Where a stated path leads from a folder.
///
/// If nothing is there, it is read as Windows and macOS would: with either slash, in any case, and
/// with accents composed or not. If that finds nothing either, or several files, the path stays as
/// it was stated.
pub fn find_file(folder: &Path, stated: &str) -> PathBuf {
    let literal = folder.join(stated);
    if literal.exists() {
        return literal;
    }
    let start = if stated.starts_with('/') {
        Path::new("/")
    } else {
        folder
    };
    let mut names = stated.split(['/', '\\']).filter(|name| !name.is_empty());
    names
        .try_fold(start.to_owned(), |folder, name| entry_like(&folder, name))
        .unwrap_or(literal)
}

fn entry_like(folder: &Path, name: &str) -> Option<PathBuf> {
    if folder.join(name).exists() {
        return Some(folder.join(name));
    }
    let plain = |name: &str| name.to_lowercase().nfc().collect::<String>();
    let wanted = plain(name);
    let entries = fs::read_dir(folder.join(".")).ok()?;
    let mut alike = entries
        .filter_map(|entry| entry.ok()?.file_name().into_string().ok())
        .filter(|own| plain(own) == wanted);
    alike
        .next()
        .filter(|_| alike.next().is_none())
        .map(|own| folder.join(own))
}

/// What to add to the message about a file that cannot be read.
pub(crate) fn hint(path: &Path) -> &'static str {
    let has_drive = |name: &std::ffi::OsStr| matches!(name.as_encoded_bytes(), [b'a'..=b'z' | b'A'..=b'Z', b':'] | [_, b':', b'\\', ..] | [b'\\', b'\\', ..]);
    if !cfg!(windows) && path.iter().any(has_drive) {
        "; that is a path on a Windows machine, so give the file's place on this one"
    } else {
        ""
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slashes_case_and_accents_do_not_hide_a_file() {
        let folder = tempfile::tempdir().unwrap();
        let folder = folder.path();
        let name = "My Parts/pie\u{300}ce.STL";
        fs::create_dir(folder.join("My Parts")).unwrap();
        fs::write(folder.join(name), "found").unwrap();
        for stated in [
            name,
            r".\my parts\Pièce.stl",
            r"My Parts\..\MY PARTS\\PIÈCE.STL",
        ] {
            assert_eq!(fs::read(find_file(folder, stated)).unwrap(), b"found");
        }
        assert_eq!(
            find_file(folder, r"My Parts\piece.stl"),
            folder.join(r"My Parts\piece.stl")
        );
    }
}
