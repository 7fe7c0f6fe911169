//! The paper's `L_FC` and `L_edge`: how unlike the target a design is, and how irregular. All terms
//! are in cubic cells.

use glam::DVec3;
use nifem_geometry::{Mesh, Regularizers};
use nifem_render::ClosedMesh;

use crate::numerics::nodes::{Nodes, trilinear};
use crate::shape::parameters::{Design, Parameters};
use crate::target::Target;
use crate::target::loss::{self as images, Canvas, huber};
use crate::target::pictures::Picture;

/// The target's distance rounds its edges, so a vertex may stray this many cells from it at no
/// cost.
const SLACK: f64 = 0.3;

/// The cost of a cubic cell out of place, beside the half or so that the images charge.
const STRAYING: f64 = 0.5;

/// The weights of the regularisers, each for a vertex, a cell of edge, a cut cell, a node and a
/// weight.
const DEVIATION: f64 = 0.05;
const EDGE_LENGTH: f64 = 0.01;
const STEEPNESS: f64 = 0.03;
const OFFSETS: f64 = 0.01;
const WEIGHTS: f64 = 0.003;

/// The weights that vary between runs or within one.
#[derive(Clone, Copy)]
pub(crate) struct Weights {
    /// The distance from the target, in cells, at which straying costs double.
    pub reach: f64,
    pub sign_changes: f64,
    /// Relative to the default.
    pub edge_length: f64,
}

pub(crate) struct Likeness {
    /// The image and distance terms.
    pub unlikeness: f64,
    pub irregularity: f64,
    pub gradient: Parameters,
}

/// `photographed` is the loss against any photographs, with its gradient by the vertices.
pub(crate) fn evaluate(
    target: &Target,
    design: &Design<'_>,
    surface @ ClosedMesh { mesh, .. }: ClosedMesh<'_>,
    pictures: &[&Picture],
    photographed: Option<(f64, Vec<DVec3>)>,
    weights: Weights,
    canvases: &mut Vec<Canvas>,
) -> Likeness {
    let (mut unlikeness, mut by_vertex) =
        photographed.unwrap_or_else(|| (0.0, vec![DVec3::ZERO; mesh.vertices.len()]));
    let nodes = &target.nodes;
    if !target.is_bound {
        unlikeness += images::compare(surface, pictures, nodes.grid, canvases, &mut by_vertex)
            + straying(target, mesh, weights.reach, &mut by_vertex);
    }

    let _span = tracing::debug_span!("regularize").entered();
    let factors = Regularizers {
        deviation: DEVIATION,
        sign_changes: weights.sign_changes,
        edge_length: EDGE_LENGTH * weights.edge_length,
    };
    let sizes = design.cubes.regularizers(design.field(), mesh);
    let slopes = design
        .cubes
        .pullback(design.field(), mesh, &by_vertex, factors);
    let mut gradient = design.pullback(slopes.values, &slopes.offsets, &slopes.weights);
    let irregularity = factors.deviation * sizes.deviation
        + factors.sign_changes * sizes.sign_changes
        + factors.edge_length * sizes.edge_length
        + steepness(nodes, design, &mut gradient.values)
        + extras(design.parameters, &mut gradient);
    Likeness {
        unlikeness,
        irregularity,
        gradient,
    }
}

/// How far the vertices are from the target's surface. It holds what no picture shows, such as the
/// inside of a bore.
///
/// It grows with the cube of the distance, so that ribs and fillets are preferred to struts across
/// the open.
fn straying(target: &Target, mesh: &Mesh, reach: f64, by_vertex: &mut [DVec3]) -> f64 {
    // There are two vertices to a square cell of surface.
    let weight = 0.5 * STRAYING;
    let mut loss = 0.0;
    for (&vertex, slope) in mesh.vertices.iter().zip(by_vertex) {
        let (distance, gradient) = target.nodes.interpolate(&target.distance, vertex);
        let (value, rate) = huber(distance - distance.clamp(-SLACK, SLACK), SLACK);
        let far = distance.max(0.0) / reach;
        loss += weight * (value + reach * far.powi(3) / 3.0);
        *slope += weight * (rate + far * far) / target.nodes.grid.spacing * gradient;
    }
    loss
}

/// Keeps the values a distance, so that a step of some size moves the surface that far.
fn steepness(nodes: &Nodes, design: &Design<'_>, by_value: &mut [f64]) -> f64 {
    let weight = STEEPNESS;
    let mut loss = 0.0;
    for corners in design.cubes.cells().iter().map(|&cell| nodes.corners(cell)) {
        let (_, gradient) = trilinear(
            corners.map(|node| design.parameters.values[node]),
            DVec3::splat(0.5),
        );
        loss += weight * (gradient.length() - 1.0).powi(2);
        let slope = 2.0 * weight * (gradient - gradient.normalize_or_zero());
        for (corner, node) in corners.into_iter().enumerate() {
            by_value[node] +=
                0.5 * slope.dot(crate::numerics::nodes::corner_position(corner) - 0.5);
        }
    }
    loss
}

/// Draws offsets and weights towards plain dual marching cubes, wherever nothing needs them.
fn extras(parameters: &Parameters, gradient: &mut Parameters) -> f64 {
    let mut loss = 0.0;
    let offsets = OFFSETS;
    let weights = WEIGHTS;
    for (raw, slope) in parameters.offsets.iter().zip(&mut gradient.offsets) {
        loss += offsets * raw.length_squared();
        *slope += 2.0 * offsets * raw;
    }
    for (&raw, slope) in parameters
        .weights
        .as_flattened()
        .iter()
        .zip(gradient.weights.as_flattened_mut())
    {
        let (value, rate) = huber(raw, 0.05);
        loss += weights * value;
        *slope += weights * rate;
    }
    loss
}

/// The gradient of the enclosed volume, in cubic cells, by the values.
pub(crate) fn volume_slopes(design: &Design<'_>, mesh: &Mesh, spacing: f64) -> Vec<f64> {
    let mut by_vertex = vec![DVec3::ZERO; mesh.vertices.len()];
    for triangle in &mesh.triangles {
        let [a, b, c] = triangle.map(|vertex| mesh.vertices[vertex as usize]);
        let share = (b - a).cross(c - a) / (6.0 * spacing.powi(3));
        triangle
            .iter()
            .for_each(|&vertex| by_vertex[vertex as usize] += share);
    }
    design
        .cubes
        .pullback(design.field(), mesh, &by_vertex, Regularizers::default())
        .values
}
