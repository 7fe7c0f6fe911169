//! Zip archives, unpacked within a limit.

use std::io::{Cursor, Read};

use zip::ZipArchive;
use zip::result::ZipError;

use crate::check_memory;
use crate::limits::UNPACKED_BYTES;

/// Deflate shrinks nothing more than this many times.
const BEST_RATIO: u64 = 1032;

pub(crate) struct Archive<'a> {
    zip: ZipArchive<Cursor<&'a [u8]>>,
    packed: u64,
    unpacked: u64,
}

impl<'a> Archive<'a> {
    pub fn new(bytes: &'a [u8]) -> Result<Self, ZipError> {
        Ok(Self {
            zip: ZipArchive::new(Cursor::new(bytes))?,
            packed: bytes.len() as u64,
            unpacked: 0,
        })
    }

    /// Each entry's index and name.
    pub fn names(&self) -> Vec<(usize, String)> {
        self.zip
            .file_names()
            .enumerate()
            .filter_map(|(index, name)| Some((index, name.ok()?.into_owned())))
            .collect()
    }

    /// The entry of this name, or else of this name in another case or with Windows' slashes.
    pub fn find(&self, name: &str) -> Option<usize> {
        let plain = |name: &str| {
            name.replace('\\', "/")
                .trim_start_matches('/')
                .to_lowercase()
        };
        let wanted = plain(name);
        let alike = || {
            self.names()
                .into_iter()
                .find(|(_, own)| plain(own) == wanted)
                .map(|(index, _)| index)
        };
        self.zip
            .index_for_name(name.trim_start_matches('/'))
            .or_else(alike)
    }

    pub fn unpack(&mut self, index: usize) -> Result<Vec<u8>, String> {
        let damaged = |cause: &dyn std::fmt::Display| format!("it cannot be unpacked: {cause}");
        let entry = self.zip.by_index(index).map_err(|cause| damaged(&cause))?;
        let size = entry.size();
        self.unpacked = self.unpacked.saturating_add(size);
        UNPACKED_BYTES.check("the archive unpacks to", self.unpacked)?;
        check_memory("unpacking it", 2.0 * size as f64)?;
        let mut bytes = Vec::with_capacity(size.min(BEST_RATIO * self.packed) as usize);
        let read = entry
            .take(size + 1)
            .read_to_end(&mut bytes)
            .map_err(|cause| damaged(&cause))?;
        if read as u64 == size {
            Ok(bytes)
        } else {
            Err(damaged(&"its size is not what the archive says"))
        }
    }

    /// As much of an entry's first bytes as can be read.
    pub fn start_of(&mut self, index: usize, length: u64) -> Vec<u8> {
        let mut bytes = Vec::new();
        let _ = self
            .zip
            .by_index(index)
            .map(|entry| entry.take(length).read_to_end(&mut bytes));
        bytes
    }
}
