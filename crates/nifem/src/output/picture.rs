//! `preview.png`.

use std::path::Path;

use nifem_render::{Peak, Preview, preview};

use crate::Summary;
use crate::fields::{Fields, Skin};
use crate::quantity::{number, scalar_in};
use crate::setup::Setup;

/// A displacement is drawn at about this share of the shape's size, unless it is already a third of that.
const VISIBLE: f64 = 0.08;

/// The largest of 1, 2 and 5 times a power of ten that keeps the displacement within [`VISIBLE`].
pub(super) fn exaggeration(size: f64, displacement: f64) -> f64 {
    let wanted = VISIBLE * size / displacement;
    if !(3.0..1e15).contains(&wanted) {
        return 1.0;
    }
    let power = 10_f64.powf(wanted.log10().floor());
    power * [5.0, 2.0].into_iter().find(|step| step * power <= wanted).unwrap_or(1.0)
}

pub(super) fn drawn(scale: f64) -> String {
    if scale == 1.0 { "drawn to scale".to_owned() } else { format!("drawn {scale} times larger") }
}

pub(super) fn write(
    path: &Path,
    setup: &Setup<'_>,
    skin: &Skin,
    fields: &Fields,
    summary: &Summary,
) -> Result<(), nifem_io::Error> {
    let (scene, peak) = (setup.scene, fields.largest_stress);
    let scale = exaggeration(setup.shape.bounds().size().max_element(), summary.max_displacement_m);
    let positions: Vec<_> =
        skin.mesh.vertices.iter().zip(&fields.displacement).map(|(rest, moved)| rest + scale * moved).collect();
    let mut caption =
        vec![format!("Displacement up to {}, {}", scalar_in(summary.max_displacement_m, "m"), drawn(scale))];
    caption.extend(summary.safety_factor.map(|factor| format!("Safety factor {}", number(factor))));
    caption.extend((!summary.converged).then(|| "NOT CONVERGED: this is the last state, not an answer".to_owned()));
    let name = scene.path.as_deref().and_then(Path::file_stem).unwrap_or_default().to_string_lossy();
    let image = preview(&Preview {
        positions: &positions,
        triangles: &skin.mesh.triangles,
        stress: &fields.von_mises,
        rest: Some(&skin.mesh.vertices),
        up: scene.up(),
        peak: Some(Peak { position: peak.position + scale * peak.displacement, stress: peak.value })
            .filter(|_| peak.value > 0.0),
        title: &name,
        caption: &caption,
    });
    nifem_io::write_png(path, image.width as u32, image.height as u32, &image.rgb)
}
