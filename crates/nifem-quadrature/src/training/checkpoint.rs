//! Saves a run and takes it up again. A checkpoint is a weights file with the optimiser's state
//! added.

use std::io::{ErrorKind, Write};
use std::path::Path;
use std::{fs, process};

use super::Settings;
use super::adamw::AdamW;
use crate::Error;
use crate::network::file::{self, File};

const PREFIXES: [&str; 3] = ["", "adam.mean.", "adam.square."];

/// Replaces the file in one step, so that an interruption leaves the previous checkpoint whole.
pub(super) fn save(path: &Path, settings: &Settings, state: &AdamW) -> Result<(), Error> {
    let notes = [
        ("command", settings.command()),
        ("step", state.step.to_string()),
    ];
    let sets: Vec<_> = PREFIXES
        .into_iter()
        .zip([&state.parameters[..], &state.mean, &state.square])
        .collect();
    let bytes = file::write(settings.rule, settings.order, &notes, &sets);
    let mut temporary = path.as_os_str().to_owned();
    temporary.push(format!(".{}.tmp", process::id()));
    let write = || {
        let mut file = fs::File::create(&temporary)?;
        file.write_all(&bytes)?;
        file.sync_all()?;
        drop(file);
        fs::rename(&temporary, path)
    };
    write().map_err(|cause| {
        let _ = fs::remove_file(&temporary);
        Error::Write {
            path: path.into(),
            cause,
        }
    })
}

/// The saved state, or `None` if there is no such file.
pub(super) fn load(path: &Path, settings: &Settings) -> Result<Option<AdamW>, Error> {
    let refuse = |cause: String| Error::Resume {
        path: path.into(),
        cause,
    };
    let bytes = match fs::read(path) {
        Ok(bytes) => bytes,
        Err(cause) if cause.kind() == ErrorKind::NotFound => return Ok(None),
        Err(cause) => return Err(refuse(cause.to_string())),
    };
    let read = || -> Result<(String, AdamW), Error> {
        let file = File::read(settings.rule, settings.order, &bytes)?;
        let [parameters, mean, square] = PREFIXES.map(|prefix| file.parameters(prefix));
        let state = AdamW {
            step: file.note("step")?,
            parameters: parameters?,
            mean: mean?,
            square: square?,
        };
        Ok((file.note("command")?, state))
    };
    let (command, state) = read().map_err(|cause| refuse(cause.to_string()))?;
    if command == settings.command() {
        Ok(Some(state))
    } else {
        Err(refuse(format!("it was made by `{command}`")))
    }
}
