//! The folder of results. `summary.json` is removed first and written last, so it vouches for the files beside it.

mod appearance;
mod arrays;
mod deformed;
mod design;
mod history;
mod meshes;
mod picture;
mod report;

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::fields::{Fields, Skin};
use crate::sensitivity::Sensitivity;
use crate::setup::Setup;
use crate::solve::Solved;
use crate::{Error, Summary};
pub use arrays::NamedArray;
pub(crate) use arrays::gradient_arrays;
pub(crate) use design::DesignFiles;
use history::History;
pub(crate) use picture::Portrait;
use report::Report;
pub(crate) use report::step_of_design;

/// Every file that a simulation may write, apart from frames.
const FILES: [&str; 10] = [
    "summary.json",
    "report.html",
    "deformed.glb",
    "preview.png",
    "surface.vtu",
    "cells.vtu",
    "gradient.npz",
    "history.csv",
    "surface.pvd",
    "cells.pvd",
];
const FRAMES: &str = "frames";

pub(crate) struct Folder {
    path: PathBuf,
    /// Whether the files of any earlier run are gone. They stay until there is something to replace them.
    is_cleared: bool,
    history: History,
    report: Report,
}

fn cannot_write(path: &Path, cause: io::Error) -> Error {
    Error::system(format!("cannot write {}: {cause}", path.display()))
}

fn remove(path: PathBuf) -> Result<(), Error> {
    match std::fs::remove_file(&path) {
        Err(cause) if cause.kind() != io::ErrorKind::NotFound => Err(cannot_write(&path, cause)),
        _ => Ok(()),
    }
}

fn write_text(path: PathBuf, text: &str) -> Result<(), Error> {
    nifem_io::write_atomic(path, |out| out.write_all(text.as_bytes())).map_err(Error::system)
}

impl Folder {
    pub fn create(path: &Path) -> Result<Self, Error> {
        std::fs::create_dir_all(path).map_err(|cause| cannot_write(path, cause))?;
        Ok(Self { path: path.to_owned(), is_cleared: false, history: History::default(), report: Report::new() })
    }

    fn clear(&mut self) -> Result<(), Error> {
        if std::mem::replace(&mut self.is_cleared, true) {
            return Ok(());
        }
        let frames = std::fs::read_dir(self.path.join(FRAMES)).into_iter().flatten().flatten();
        let frames =
            frames.filter(|entry| entry.file_name().to_str().is_some_and(history::is_frame)).map(|entry| entry.path());
        let is_of_design = |path: &PathBuf| {
            path.ends_with("history.csv") && std::fs::read(path).is_ok_and(|text| text.starts_with(b"iteration,"))
        };
        FILES
            .iter()
            .map(|name| self.path.join(name))
            .filter(|path| !is_of_design(path))
            .chain(frames)
            .try_for_each(remove)
    }

    /// Records a time step, and writes it out if it is one of the frames.
    pub fn write_step(&mut self, setup: &Setup<'_>, skin: &Skin, fields: &Fields, step: usize) -> Result<(), Error> {
        self.clear()?;
        self.report.add_step(setup, skin, fields, step);
        self.history.add(&self.path, setup, skin, fields, step)
    }

    /// Takes note of how a solve went.
    pub fn record_solve(&mut self, setup: &Setup<'_>, solved: &Solved) {
        self.report.add_solve(setup.scene, solved);
    }

    /// Writes the last state.
    pub fn write_state(
        &mut self,
        setup: &Setup<'_>,
        skin: &Skin,
        fields: &Fields,
        summary: &Summary,
        sensitivity: Option<&Sensitivity>,
    ) -> Result<(), Error> {
        self.clear()?;
        if setup.scene.time.is_some() {
            self.history.save(&self.path, setup)?;
        }
        let path = |name| self.path.join(name);
        let files = || {
            meshes::write_surface(&path("surface.vtu"), setup, skin, fields)?;
            meshes::write_cells(&path("cells.vtu"), setup, fields, sensitivity)?;
            deformed::write(&path("deformed.glb"), setup, skin, fields)?;
            sensitivity.map_or(Ok(()), |sensitivity| arrays::write(&path("gradient.npz"), sensitivity.arrays(setup)))
        };
        let picture = || picture::write(&path("preview.png"), setup, skin, fields, summary);
        let report = || self.report.add_state(setup, skin, fields, summary, sensitivity);
        let (files, (picture, ())) = rayon::join(files, || rayon::join(picture, report));
        files.and(picture).map_err(Error::system)
    }

    /// Writes a design, in place of any earlier one.
    pub fn write_design(&mut self, files: &DesignFiles<'_>) -> Result<(), Error> {
        self.clear()?;
        design::FILES.iter().map(|name| self.path.join(name)).try_for_each(remove)?;
        self.report.add_design(files);
        files.write(&self.path).map_err(Error::system)
    }

    pub fn finish(self, summary: &Summary) -> Result<(), Error> {
        self.report.write(&self.path.join("report.html"), summary).map_err(Error::system)?;
        write_text(self.path.join("summary.json"), &(summary.to_json() + "\n"))
    }
}
