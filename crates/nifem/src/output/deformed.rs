//! `deformed.glb`: the deformed surface, to scale and in the scene's unit, coloured by von Mises
//! stress.

use std::path::Path;

use nifem_io::{Error, PaintedMesh, write_painted_glb};

use crate::pipeline::Snapshot;
use crate::quantity::scalar_in;

/// The stress that gets the last colour: the highest, unless a few points would then leave the rest
/// in one colour.
fn top(stress: &[f64]) -> f64 {
    let finite = stress.iter().copied().filter(|value| value.is_finite());
    let mut some: Vec<f64> = finite.clone().step_by(1 + stress.len() / 20_000).collect();
    let rank = some.len() * 995 / 1000;
    let highest = finite.fold(0.0, f64::max);
    let usual = if some.is_empty() {
        0.0
    } else {
        *some.select_nth_unstable_by(rank, f64::total_cmp).1
    };
    if usual > 0.0 && highest > 1.5 * usual {
        usual
    } else {
        highest
    }
}

pub(super) fn write(path: &Path, state: Snapshot<'_>) -> Result<(), Error> {
    let Snapshot {
        setup,
        surface,
        fields,
    } = state;
    if surface.mesh.triangles.is_empty() {
        return Ok(());
    }
    // The last state of a failed solve may be anywhere.
    let place = |(rest, moved): (&glam::DVec3, &glam::DVec3)| {
        let [rest, moved] =
            [*rest, rest + moved].map(|point| (point / setup.scene().unit.metres).as_vec3());
        if moved.is_finite() { moved } else { rest }.to_array()
    };
    let positions: Vec<_> = surface
        .mesh
        .vertices
        .iter()
        .zip(&fields.displacement)
        .map(place)
        .collect();
    let palette: [[u8; 4]; 256] = std::array::from_fn(|level| {
        let linear = |value: u8| {
            (255.0 * ((f64::from(value) / 255.0 + 0.055) / 1.055).powf(2.4)).round() as u8
        };
        let [red, green, blue] = colorous::VIRIDIS
            .eval_rational(level, 256)
            .into_array()
            .map(linear);
        [red, green, blue, u8::MAX]
    });
    let top = top(&fields.von_mises);
    let colours: Vec<_> = fields
        .von_mises
        .iter()
        .map(|stress| palette[usize::from((255.0 * stress / top) as u8)])
        .collect();
    let name = format!("von Mises stress, 0 to {}", scalar_in(top, "Pa"));
    let triangles = &surface.mesh.triangles;
    write_painted_glb(
        path,
        &PaintedMesh {
            name: &name,
            positions: &positions,
            colours: &colours,
            triangles,
        },
    )
}
