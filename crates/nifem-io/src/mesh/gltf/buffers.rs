//! The bytes of a glTF file: in the file itself, in a data URI, or in a file beside it.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::path::{Path, PathBuf};

use base64::Engine;
use base64::prelude::BASE64_STANDARD_NO_PAD;
use percent_encoding::percent_decode_str;

use super::document::{Document, Whole};
use crate::text::quote;
use crate::{find_file, read_file};

/// Each is loaded when it is first needed, so one that holds only pictures or motion may be
/// missing.
pub(super) struct Buffers<'a> {
    pub document: &'a Document,
    own: Option<&'a [u8]>,
    folder: Option<&'a Path>,
    loaded: Vec<OnceCell<Result<Cow<'a, [u8]>, String>>>,
}

/// The file that a relative URI names.
pub(super) fn beside(folder: &Path, uri: &str) -> Option<PathBuf> {
    let name = percent_decode_str(uri).decode_utf8_lossy();
    if name.starts_with(['/', '\\']) || name.contains(':') {
        return None;
    }
    // Some writers leave a `%` in a name as it is.
    let unescaped = Some(folder.join(uri)).filter(|path| path.is_file());
    Some(find_file(folder, &name))
        .filter(|path| path.is_file() || unescaped.is_none())
        .or(unescaped)
}

impl<'a> Buffers<'a> {
    pub fn new(document: &'a Document, own: Option<&'a [u8]>, folder: Option<&'a Path>) -> Self {
        Self {
            document,
            own,
            folder,
            loaded: vec![OnceCell::new(); document.buffers.len()],
        }
    }

    /// The bytes of a view, and its stride, which is zero if its items are packed.
    pub fn view(&self, index: Whole) -> Result<(&[u8], usize), String> {
        let view = index.of(&self.document.buffer_views, "buffer view")?;
        let buffer = view
            .buffer
            .of(&self.loaded, "buffer")?
            .get_or_init(|| self.load(view.buffer.0));
        let buffer = buffer.as_ref().map_err(String::clone)?;
        let bytes = buffer
            .get(view.byte_offset.0..)
            .and_then(|rest| rest.get(..view.byte_length.0));
        let beyond = || {
            format!(
                "buffer view {} ends after its buffer, which may be cut short",
                index.0
            )
        };
        Ok((bytes.ok_or_else(beyond)?, view.byte_stride.0))
    }

    fn load(&self, index: usize) -> Result<Cow<'a, [u8]>, String> {
        let Some(uri) = &self.document.buffers[index].uri else {
            return self
                .own
                .filter(|_| index == 0)
                .map(Cow::from)
                .ok_or_else(|| format!("buffer {index} has no data"));
        };
        if let Some(data) = uri.strip_prefix("data:") {
            let decode = |(_, text): (&str, &str)| {
                BASE64_STANDARD_NO_PAD
                    .decode(text.trim_end_matches('='))
                    .ok()
            };
            let bytes = data.split_once(";base64,").and_then(decode);
            return bytes
                .map(Cow::from)
                .ok_or_else(|| format!("the data of buffer {index} is not valid base64"));
        }
        let elsewhere = format!("its triangles are in {}", quote(uri));
        let folder = self
            .folder
            .ok_or_else(|| format!("{elsewhere}, another file; export it as one GLB file"))?;
        match beside(folder, uri) {
            None => Err(format!(
                "{elsewhere}, which is not a relative path; export it as one GLB file"
            )),
            Some(path) if !path.is_file() => Err(format!(
                "{elsewhere}, which is missing; keep the two files together"
            )),
            Some(path) => read_file(&path)
                .map(Cow::from)
                .map_err(|error| error.to_string()),
        }
    }
}
