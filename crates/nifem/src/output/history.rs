//! A run through time: `history.csv`, the frames, and the `.pvd` files that list them.

use std::path::Path;

use super::staging::FRAMES;
use super::{cannot_write, meshes, write_text};
use crate::Error;
use crate::pipeline::fields::{Fields, SurfaceMesh};
use crate::pipeline::setup::Setup;

const SERIES: [&str; 2] = ["surface", "cells"];

#[derive(Default)]
pub(super) struct History {
    rows: Vec<Vec<f64>>,
    /// The step and the time of each frame.
    frames: Vec<(usize, f64)>,
}

fn frame_name(series: &str, step: usize) -> String {
    format!("{FRAMES}/{series}_{step:05}.vtu")
}

/// Whether a file in the folder of frames is one of ours.
pub(super) fn is_frame(name: &str) -> bool {
    let parts = name
        .strip_suffix(".vtu")
        .and_then(|stem| stem.split_once('_'));
    parts.is_some_and(|(series, step)| SERIES.contains(&series) && step.parse::<usize>().is_ok())
}

/// Quotes what needs it. Every heading starts with a word of ours, so none can act as a spreadsheet
/// formula.
fn heading(text: String) -> String {
    if text.contains([',', '"', '\n', '\r']) {
        format!("\"{}\"", text.replace('"', "\"\""))
    } else {
        text
    }
}

impl History {
    pub fn add(
        &mut self,
        folder: &Path,
        setup: &Setup<'_>,
        surface: &SurfaceMesh,
        fields: &Fields,
        step: usize,
    ) -> Result<(), Error> {
        let Some(time) = &setup.scene.time else {
            return Ok(());
        };
        let seconds = step as f64 * time.step;
        let mut row = vec![
            seconds,
            fields.largest_displacement.value,
            fields.largest_stress.value,
        ];
        for &(displacement, stress) in &fields.probes {
            row.extend(
                displacement
                    .to_array()
                    .into_iter()
                    .chain([nifem_elasticity::von_mises(stress)]),
            );
        }
        row.extend(
            fields
                .reactions
                .iter()
                .flat_map(|reaction| reaction.force.to_array()),
        );
        self.rows.push(row);
        if step * time.frames / time.steps == (step - 1) * time.frames / time.steps {
            return Ok(());
        }
        std::fs::create_dir_all(folder.join(FRAMES))
            .map_err(|cause| cannot_write(&folder.join(FRAMES), cause))?;
        let [surface_path, cells_path] = SERIES.map(|series| folder.join(frame_name(series, step)));
        let (surface, cells) = rayon::join(
            || meshes::write_surface(&surface_path, setup, surface, fields),
            || meshes::write_cells(&cells_path, setup, fields, None),
        );
        surface.and(cells).map_err(Error::system)?;
        self.frames.push((step, seconds));
        // A run that is interrupted then still leaves a series that opens.
        self.save(folder, setup)
    }

    pub fn save(&self, folder: &Path, setup: &Setup<'_>) -> Result<(), Error> {
        let mut columns = ["step", "time_s", "max_displacement_m", "max_von_mises_pa"]
            .map(str::to_owned)
            .to_vec();
        for name in setup.probe_names() {
            columns.extend(
                ["x_m", "y_m", "z_m", "von_mises_pa"]
                    .map(|what| heading(format!("probe.{name}.{what}"))),
            );
        }
        for name in setup.scene.reaction_names() {
            columns.extend(
                ["x_n", "y_n", "z_n"].map(|what| heading(format!("reaction.{name}.{what}"))),
            );
        }
        let line = |(step, row): (usize, &Vec<f64>)| {
            format!(
                "{step}{}\n",
                row.iter()
                    .map(|value| format!(",{value:.9e}"))
                    .collect::<String>()
            )
        };
        write_text(
            folder.join("history.csv"),
            &(columns.join(",") + "\n" + &(1..).zip(&self.rows).map(line).collect::<String>()),
        )?;
        for series in SERIES.into_iter().filter(|_| !self.frames.is_empty()) {
            let entry = |&(step, time): &(usize, f64)| {
                format!(
                    "<DataSet timestep=\"{time:.9e}\" file=\"{}\"/>\n",
                    frame_name(series, step)
                )
            };
            let entries: String = self.frames.iter().map(entry).collect();
            let text = format!(
                "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" \
                 version=\"1.0\">\n<Collection>\n{entries}</Collection>\n</VTKFile>\n"
            );
            write_text(folder.join(format!("{series}.pvd")), &text)?;
        }
        Ok(())
    }
}
