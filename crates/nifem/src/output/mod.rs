//! What a run writes to its folder of results.

mod appearance;
mod arrays;
mod deformed;
mod design;
mod history;
mod meshes;
mod picture;
mod report;
mod staging;

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::pipeline::fields::{Fields, SurfaceMesh};
use crate::pipeline::sensitivity::Sensitivity;
use crate::pipeline::setup::Setup;
use crate::pipeline::solve::Solved;
use crate::{Error, Options, Scene, Summary};
pub use arrays::NamedArray;
pub(crate) use arrays::gradient_arrays;
pub(crate) use design::DesignFiles;
use history::History;
pub(crate) use picture::PreviewSpec;
use report::Report;
pub(crate) use report::step_of_design;
use staging::Staging;
pub(crate) use staging::{CHECKPOINT, EARLIER, RunKind, holds_design};

pub(crate) struct OutputFolder {
    staging: Staging,
    history: History,
    report: Report,
}

fn cannot_write(path: &Path, cause: io::Error) -> Error {
    Error::system(format!("cannot write {}: {cause}", path.display()))
}

fn write_text(path: PathBuf, text: &str) -> Result<(), Error> {
    nifem_io::write_atomic(path, |out| out.write_all(text.as_bytes())).map_err(Error::system)
}

impl OutputFolder {
    /// The folder that the options name, if any. Nothing in it is replaced before [`Self::finish`].
    pub fn open(scene: &Scene, options: &Options, kind: RunKind) -> Result<Option<Self>, Error> {
        let staging = options
            .output
            .as_deref()
            .map(|path| Staging::open(path, kind, scene))
            .transpose()?;
        Ok(staging.map(|staging| Self {
            staging,
            history: History::default(),
            report: Report::new(),
        }))
    }

    /// Records a time step, and writes it out if it is one of the frames.
    pub fn write_step(
        &mut self,
        setup: &Setup<'_>,
        surface: &SurfaceMesh,
        fields: &Fields,
        step: usize,
    ) -> Result<(), Error> {
        self.report.add_step(setup, surface, fields, step);
        self.history
            .add(self.staging.path(), setup, surface, fields, step)
    }

    /// Takes note of how a solve went.
    pub fn record_solve(&mut self, setup: &Setup<'_>, solved: &Solved) {
        self.report.add_solve(setup.scene, solved);
    }

    /// Writes the last state.
    pub fn write_state(
        &mut self,
        setup: &Setup<'_>,
        surface: &SurfaceMesh,
        fields: &Fields,
        summary: &Summary,
        sensitivity: Option<&Sensitivity>,
    ) -> Result<(), Error> {
        if setup.scene.time.is_some() {
            self.history.save(self.staging.path(), setup)?;
        }
        let path = |name| self.staging.path().join(name);
        let files = || {
            meshes::write_surface(&path("surface.vtu"), setup, surface, fields)?;
            meshes::write_cells(&path("cells.vtu"), setup, fields, sensitivity)?;
            deformed::write(&path("deformed.glb"), setup, surface, fields)?;
            sensitivity.map_or(Ok(()), |sensitivity| {
                arrays::write(&path("gradient.npz"), sensitivity.arrays(setup))
            })
        };
        let picture = || picture::write(&path("preview.png"), setup, surface, fields, summary);
        let report = || {
            self.report
                .add_state(setup, surface, fields, summary, sensitivity)
        };
        let (files, (picture, ())) = rayon::join(files, || rayon::join(picture, report));
        files.and(picture).map_err(Error::system)
    }

    /// Writes what a design has beside its last simulation.
    pub fn write_design(&mut self, files: &DesignFiles<'_>) -> Result<(), Error> {
        self.report.add_design(files);
        files.write(self.staging.path()).map_err(Error::system)
    }

    /// Puts this run's files in place of the last one's.
    pub fn finish(self, summary: &Summary) -> Result<(), Error> {
        self.report
            .write(&self.staging.path().join("report.html"), summary)
            .map_err(Error::system)?;
        write_text(
            self.staging.path().join("summary.json"),
            &(summary.to_json() + "\n"),
        )?;
        self.staging.commit()
    }
}
