//! `preview.png`.

use std::path::Path;

use glam::DVec3;
use nifem_geometry::{Aabb, Mesh};
use nifem_render::{Image, Panel, Peak, Preview, Quantity, comparison, preview};

use crate::pipeline::fields;
use crate::pipeline::fields::{Fields, SurfaceMesh};
use crate::pipeline::setup::Setup;
use crate::quantity::{number, scalar_in};
use crate::{Scene, Summary};

/// A displacement is drawn at about this share of the shape's size, unless it is already a third of
/// that.
const VISIBLE: f64 = 0.08;

/// The largest of 1, 2 and 5 times a power of ten that keeps the displacement within [`VISIBLE`].
pub(super) fn exaggeration(size: f64, displacement: f64) -> f64 {
    let wanted = VISIBLE * size / displacement;
    if !(3.0..1e15).contains(&wanted) {
        return 1.0;
    }
    let power = 10_f64.powf(wanted.log10().floor());
    power
        * [5.0, 2.0]
            .into_iter()
            .find(|step| step * power <= wanted)
            .unwrap_or(1.0)
}

pub(super) fn drawn(scale: f64) -> String {
    if scale == 1.0 {
        "drawn to scale".to_owned()
    } else {
        format!("drawn {scale} times larger")
    }
}

/// What a picture of a solution needs besides its surface.
#[derive(Clone, Debug)]
pub(crate) struct PreviewSpec {
    title: String,
    up: DVec3,
    size: f64,
    peak: fields::Peak,
}

impl PreviewSpec {
    pub fn new(scene: &Scene, bounds: Aabb, peak: fields::Peak) -> Self {
        let title = scene
            .path
            .as_deref()
            .and_then(Path::file_stem)
            .unwrap_or_default()
            .to_string_lossy();
        Self {
            title: title.into_owned(),
            up: scene.up(),
            size: bounds.size().max_element(),
            peak,
        }
    }

    pub fn draw(
        &self,
        surface: &Mesh,
        displacement: &[DVec3],
        von_mises: &[f64],
        summary: &Summary,
    ) -> Image {
        let scale = exaggeration(self.size, summary.max_displacement_m);
        let peak = self.peak;
        let positions: Vec<_> = surface
            .vertices
            .iter()
            .zip(displacement)
            .map(|(rest, moved)| rest + scale * moved)
            .collect();
        let mut caption = vec![format!(
            "Displacement up to {}, {}",
            scalar_in(summary.max_displacement_m, "m"),
            drawn(scale)
        )];
        caption.extend(
            summary
                .safety_factor
                .map(|factor| format!("Safety factor {}", number(factor))),
        );
        caption.extend(
            (!summary.converged)
                .then(|| "NOT CONVERGED: this is the last state, not an answer".to_owned()),
        );
        preview(&Preview {
            positions: &positions,
            triangles: &surface.triangles,
            stress: von_mises,
            rest: Some(&surface.vertices),
            up: self.up,
            peak: Some(Peak {
                position: peak.position + scale * peak.displacement,
                stress: peak.value,
            })
            .filter(|_| peak.value > 0.0),
            title: &self.title,
            caption: &caption,
        })
    }

    /// A shape that was not solved.
    pub fn draw_at_rest(&self, mesh: &Mesh) -> Image {
        let panel = Panel {
            positions: &mesh.vertices,
            triangles: &mesh.triangles,
            title: &self.title,
            ..Panel::default()
        };
        comparison(&[panel], Quantity::Stress, self.up)
    }
}

pub(super) fn write(
    path: &Path,
    setup: &Setup<'_>,
    surface: &SurfaceMesh,
    fields: &Fields,
    summary: &Summary,
) -> Result<(), nifem_io::Error> {
    let spec = PreviewSpec::new(setup.scene, setup.shape.bounds(), fields.largest_stress);
    let image = spec.draw(
        &surface.mesh,
        &fields.displacement,
        &fields.von_mises,
        summary,
    );
    nifem_io::write_png(path, image.width as u32, image.height as u32, &image.rgb)
}
