//! The gradient by shape, as a field on the surface.

use glam::DVec3;

use crate::pipeline::fields::SurfaceMesh;
use crate::pipeline::sensitivity::Sensitivity;
use crate::pipeline::setup::Setup;

/// At each vertex, the share by which the objective falls for each share of the part's volume that
/// is added there.
///
/// One sample's slope depends on how the surface happens to pass it, so slopes and areas are both
/// summed over the cells round each node before they are divided.
pub(crate) fn benefit(setup: &Setup<'_>, surface: &SurfaceMesh, found: &Sensitivity) -> Vec<f64> {
    let body = &setup.body;
    let cut = setup.cut();
    let outlines = setup.body.outlines();
    let mut areas = vec![0.0; outlines.len()];
    for triangle in &surface.mesh.triangles {
        let [a, b, c] = triangle.map(|vertex| surface.mesh.vertices[vertex as usize]);
        let third = (b - a).cross(c - a).length() / 6.0;
        triangle
            .iter()
            .for_each(|&vertex| areas[body.cell_of(surface.places[vertex as usize]).0] += third);
    }
    let indices: Vec<_> = outlines.iter().map(|cell| cut.find(cell.index)).collect();
    let mut pieces = vec![0.0; cut.cells().len()];
    indices
        .iter()
        .flatten()
        .for_each(|&index| pieces[index] += 1.0);

    let mut sums = vec![[0.0; 2]; body.node_count()];
    for ((cell, index), area) in outlines.iter().zip(indices).zip(areas) {
        let slope = |index: usize| {
            found.gradient.samples[cut.sample_range(index)]
                .iter()
                .sum::<f64>()
                / pieces[index]
        };
        let slope = index.map_or(0.0, slope);
        for node in cell.corners {
            sums[node as usize] = [
                sums[node as usize][0] + slope,
                sums[node as usize][1] + area,
            ];
        }
    }
    let scale = if found.value > 0.0 {
        body.volume() / found.value
    } else {
        0.0
    };
    let at_place = |&place| {
        let (cell, local) = body.cell_of(place);
        let of_corner = |(corner, node): (u8, u32)| {
            let is_far = glam::BVec3::new(corner & 4 != 0, corner & 2 != 0, corner & 1 != 0);
            DVec3::select(is_far, local, 1.0 - local)
                .element_product()
                .max(0.0)
                * glam::DVec2::from(sums[node as usize])
        };
        let sum: glam::DVec2 = (0..).zip(outlines[cell].corners).map(of_corner).sum();
        if sum.y > 0.0 {
            scale * sum.x / sum.y
        } else {
            0.0
        }
    };
    surface.places.iter().map(at_place).collect()
}
