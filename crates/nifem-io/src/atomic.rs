//! Replaces a file in one step.

use std::fs::{self, File};
use std::io::{self, BufWriter};
use std::path::Path;
use std::process;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::Error;

/// Lets `write` fill a temporary file beside `path`, and then renames it to `path`.
///
/// If writing fails or the process is killed, what was at `path` stays whole. The data is not
/// forced to the disk.
pub fn write_atomic(
    path: impl AsRef<Path>,
    write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
) -> Result<(), Error> {
    static WRITES: AtomicU64 = AtomicU64::new(0);
    let path = path.as_ref();
    let name = format!(
        ".nifem-{}-{}.tmp",
        process::id(),
        WRITES.fetch_add(1, Ordering::Relaxed)
    );
    let temporary = path.with_file_name(name);
    let attempt = || {
        let mut writer = BufWriter::with_capacity(1 << 16, File::create(&temporary)?);
        write(&mut writer)?;
        drop(writer.into_inner()?);
        fs::rename(&temporary, path)
    };
    attempt().map_err(|cause| {
        let _ = fs::remove_file(&temporary);
        Error::Write {
            path: path.into(),
            cause,
        }
    })
}

/// Whether a name is that of a temporary file, which a process that is killed may leave behind.
pub fn is_temporary(name: &str) -> bool {
    name.starts_with(".nifem-") && name.ends_with(".tmp")
}
