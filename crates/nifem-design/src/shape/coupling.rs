//! The model that a design stands for: `α·s` at each cell's corners, on the moved nodes, and the
//! way back.

use std::sync::Arc;

use glam::DVec3;
use nifem_elasticity::{Action, Gradient, Model};
use nifem_geometry::{Aabb, CellWeights, CutGrid, Region};

use crate::numerics::nodes::Nodes;
use crate::problem::Physics;
use crate::shape::parameters::{Design, Parameters};

/// The index of a cell's weights in a design, if it has any.
fn weights_of(design: &Design<'_>, cell: [u32; 3]) -> Option<usize> {
    design
        .cubes
        .cells()
        .binary_search(&cell)
        .ok()
        .filter(|_| !design.weights.is_empty())
}

/// The factor on Young's modulus in a cell: the geometric mean of its corners', times any that was
/// given.
pub(crate) fn stiffening(
    nodes: &Nodes,
    given: &[f64],
    logarithms: &[f64],
    cell @ [x, y, z]: [u32; 3],
) -> f64 {
    let [_, ny, nz] = nodes.grid.cells;
    let sum: f64 = nodes
        .corners(cell)
        .iter()
        .filter_map(|&node| logarithms.get(node))
        .sum();
    (sum / 8.0).exp()
        * given
            .get((x as usize * ny + y as usize) * nz + z as usize)
            .unwrap_or(&1.0)
}

/// The `loose` nodes are left out.
pub(crate) fn model(
    physics: &Physics,
    nodes: &Nodes,
    design: &Design<'_>,
    loose: &[usize],
) -> Model {
    let values = &design.parameters.values;
    let mut shape = CutGrid::new(nodes.grid, 1);
    let mut is_solid: Vec<bool> = values.iter().map(|&value| value < 0.0).collect();
    loose.iter().for_each(|&node| is_solid[node] = false);
    for cell in nodes.cells_where(|corners| corners.iter().any(|&node| is_solid[node])) {
        let corners = nodes.corners(cell);
        let alpha = weights_of(design, cell).map_or([1.0; 8], |at| design.weights[at].alpha);
        shape.push(
            cell,
            &std::array::from_fn::<_, 8, _>(|i| nodes.grid.spacing * alpha[i] * values[corners[i]]),
        );
    }
    let cells = |wanted: bool| if wanted { shape.cells() } else { &[] }.iter();
    let offsets = |&cell| {
        nodes
            .corners(cell)
            .map(|node| nodes.grid.spacing * design.offsets[node])
    };
    let given = &physics.stiffness;
    let logarithms = &design.parameters.stiffness;
    Model {
        offsets: cells(!design.offsets.is_empty()).map(offsets).collect(),
        stiffness: cells(given.len() + logarithms.len() > 0)
            .map(|&cell| stiffening(nodes, given, logarithms, cell))
            .collect(),
        shape: Arc::new(shape),
        ..physics.model.clone()
    }
}

/// The gradient by a design's parameters, from that by its model.
pub(crate) fn pullback(
    nodes: &Nodes,
    design: &Design<'_>,
    shape: &CutGrid,
    slopes: &Gradient,
) -> Parameters {
    let spacing = nodes.grid.spacing;
    let own = design.parameters;
    let mut values = vec![0.0; own.values.len()];
    let mut offsets = vec![DVec3::ZERO; own.offsets.len()];
    let mut weights = vec![CellWeights::ZERO; own.weights.len()];
    let mut stiffness = vec![0.0; own.stiffness.len()];
    for (index, &cell) in shape.cells().iter().enumerate() {
        let samples = &slopes.samples[shape.sample_range(index)];
        let at = weights_of(design, cell);
        for (corner, node) in nodes.corners(cell).into_iter().enumerate() {
            let by_sample = spacing * samples.get(corner).unwrap_or(&0.0);
            values[node] += by_sample * at.map_or(1.0, |at| design.weights[at].alpha[corner]);
            if let Some(at) = at {
                weights[at].alpha[corner] = by_sample * own.values[node];
            }
            if let Some(slope) = offsets.get_mut(node) {
                *slope += spacing * slopes.offsets[index][corner];
            }
            if let Some(slope) = stiffness.get_mut(node) {
                *slope += slopes.log_stiffness[index] / 8.0;
            }
        }
    }
    Parameters {
        stiffness,
        ..design.pullback(values, &offsets, &weights)
    }
}

fn in_ball(rng: &mut fastrand::Rng) -> DVec3 {
    loop {
        let point = 2.0 * DVec3::new(rng.f64(), rng.f64(), rng.f64()) - 1.0;
        if point.length_squared() <= 1.0 {
            return point;
        }
    }
}

/// Turns each force, and moves each volume load by a share of the size of its region within
/// `frame`.
pub(crate) fn jitter(model: &mut Model, shares: &[f64], frame: Aabb, rng: &mut fastrand::Rng) {
    for (load, &share) in model
        .loads
        .iter_mut()
        .zip(shares)
        .filter(|(_, share)| **share > 0.0)
    {
        if let Action::Volume(force) | Action::Surface(force, _) = &mut load.action {
            *force = force.length()
                * (force.normalize_or_zero() + share * in_ball(rng)).normalize_or_zero();
        }
        // A surface load's region may only just reach its face.
        if matches!(load.action, Action::Volume(_)) {
            let shift = share
                * load
                    .region
                    .bounds()
                    .intersection(frame)
                    .size()
                    .max(DVec3::ZERO)
                * in_ball(rng);
            let moved = Aabb {
                min: shift,
                max: shift + 1.0,
            };
            let solids = load
                .region
                .solids
                .iter()
                .map(|(op, solid)| (*op, solid.placed_in(moved)));
            load.region = Region {
                solids: solids.collect(),
            };
        }
    }
}
