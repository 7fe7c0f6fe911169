//! What can go wrong with a file.

use std::path::{Path, PathBuf};
use std::{fs, io};

/// Why a file could not be read or written. The message is complete: it names the file and the cause.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The system would not read the file.
    #[error("cannot read {}: {cause}", path.display())]
    Read {
        /// The file.
        path: PathBuf,
        /// What the system reported.
        cause: io::Error,
    },
    /// The system would not write the file, or the data does not fit its format.
    #[error("cannot write {}: {cause}", path.display())]
    Write {
        /// The file.
        path: PathBuf,
        /// What was reported.
        cause: io::Error,
    },
    /// The file's name does not end in a known extension.
    #[error("{}: unknown mesh format; the name must end in .stl, .obj, .ply or .off", path.display())]
    UnknownFormat {
        /// The file.
        path: PathBuf,
    },
    /// The file's contents are not what its format requires.
    #[error("{}{}: {cause}", path.display(), line.map_or(String::new(), |line| format!(", line {line}")))]
    Malformed {
        /// The file.
        path: PathBuf,
        /// The line, counted from 1, where the format has lines and one of them is to blame.
        line: Option<usize>,
        /// What is wrong.
        cause: String,
    },
}

impl Error {
    /// Blames a file as a whole.
    pub(crate) fn malformed(path: &Path, cause: impl Into<String>) -> Self {
        Self::Malformed { path: path.into(), line: None, cause: cause.into() }
    }
}

/// What a parser found wrong, before the file's name is attached.
#[derive(Debug)]
pub(crate) struct Problem {
    pub line: Option<usize>,
    pub cause: String,
}

impl Problem {
    pub fn new(cause: impl Into<String>) -> Self {
        Self { line: None, cause: cause.into() }
    }

    pub fn at(line: usize, cause: impl Into<String>) -> Self {
        Self { line: Some(line), cause: cause.into() }
    }
}

/// Reads a whole file and parses it.
pub(crate) fn parse_file<T>(path: &Path, parse: impl FnOnce(&[u8]) -> Result<T, Problem>) -> Result<T, Error> {
    let bytes = fs::read(path).map_err(|cause| Error::Read { path: path.into(), cause })?;
    let result = if bytes.is_empty() {
        Err(Problem::new("the file is empty"))
    } else if bytes.starts_with(b"version https://git-lfs") {
        Err(Problem::new("this is a Git LFS pointer, not the file itself; run `git lfs pull`"))
    } else {
        parse(&bytes)
    };
    result.map_err(|Problem { line, cause }| Error::Malformed { path: path.into(), line, cause })
}

/// Refuses to write data that does not fit its format.
pub(crate) fn require(condition: bool, cause: impl FnOnce() -> String) -> io::Result<()> {
    if condition { Ok(()) } else { Err(io::Error::new(io::ErrorKind::InvalidInput, cause())) }
}
