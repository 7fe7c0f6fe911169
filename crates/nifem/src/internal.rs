//! What the command and the Python package need beyond the public API. It may change in any
//! release.

use nifem_elasticity::CellSummary;
use nifem_geometry::Mesh;

pub use crate::command::command;
pub use crate::layer::{Layer, LayerSolution, Parameters, Readings, Slopes};
use crate::output::preview_of;
use crate::pipeline::Plan;
pub use crate::pipeline::on_threads;
pub use crate::results::NamedArray;
use crate::results::{Results, summary_rows};
use crate::scene::Scene;
pub use crate::scene::{Datum, Given};

/// A checksum of a scene and of every file that it names.
pub fn fingerprint(scene: &Scene) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    let views = scene
        .views
        .photos
        .as_ref()
        .and_then(|photos| nifem_io::read_views(&photos.path).ok());
    for view in views.iter().flat_map(|set| &set.views) {
        hasher.update(
            format!("{:?}", (view.rotation, view.eye, &view.lens, view.is_test)).as_bytes(),
        );
        for path in [Some(&view.image), view.mask.as_ref()]
            .into_iter()
            .flatten()
        {
            hasher.update(&std::fs::read(path).unwrap_or_default());
        }
    }
    if let Some(weights) = &scene.solver.weights {
        hasher.update(&std::fs::read(&weights.path).unwrap_or_default());
    }
    crate::design::fingerprint(&Plan::new(scene), &hasher.finalize().to_le_bytes())
}

/// The parts of [`Results`] whose form is not settled.
pub trait Details {
    /// The length of the scene's unit, in metres.
    fn unit(&self) -> f64;
    /// The lines of the summary for people, each as a label and a value.
    fn rows(&self) -> Vec<(String, String)>;
    /// The simulated cells, in metres.
    fn cells(&self) -> &[CellSummary];
    /// The arrays of `gradient.npz`, if there is a gradient.
    fn gradients(&self) -> &[NamedArray];
    /// The mesh of a design, in metres.
    fn design(&self) -> Option<&Mesh>;
    /// The arrays of `stiffness.npz`, if the stiffness varied.
    fn stiffness(&self) -> Vec<NamedArray>;
    /// A picture, as a PNG file.
    fn preview(&self) -> std::io::Result<Vec<u8>>;
}

impl Details for Results {
    fn unit(&self) -> f64 {
        self.unit
    }

    fn rows(&self) -> Vec<(String, String)> {
        summary_rows(&self.summary)
    }

    fn cells(&self) -> &[CellSummary] {
        &self.deformed.cells
    }

    fn gradients(&self) -> &[NamedArray] {
        &self.gradient
    }

    fn design(&self) -> Option<&Mesh> {
        self.design.as_ref().map(|export| &export.mesh)
    }

    fn stiffness(&self) -> Vec<NamedArray> {
        let Some(export) = self
            .design
            .as_ref()
            .filter(|export| !export.stiffness.is_empty())
        else {
            return Vec::new();
        };
        let bounds = export.grid.bounds();
        let corners = [bounds.min.to_array(), bounds.max.to_array()];
        vec![
            NamedArray::new("version", &[], vec![1.0]),
            NamedArray::new("bounds_m", &[2, 3], corners.concat()),
            NamedArray::new("factor", &export.grid.cells, export.stiffness.clone()),
        ]
    }

    fn preview(&self) -> std::io::Result<Vec<u8>> {
        let image = preview_of(self);
        let mut bytes = Vec::new();
        nifem_io::encode_png(
            &mut bytes,
            image.width as u32,
            image.height as u32,
            &image.rgb,
        )?;
        Ok(bytes)
    }
}
