//! Moves a design's surface along its preconditioned gradients, and brings it back within its
//! limits.

use glam::DVec3;
use rayon::prelude::*;

use crate::numerics::distance::spread;
use crate::numerics::preconditioner::reflect;
use crate::optimizer::Optimizer;
use crate::physics::solve::Response;
use crate::shape::fairing::Fairing;
use crate::shape::limits::BAND;
use crate::shape::parameters::{Parameters, RawWeights};

/// Gradients far below this, in cubic cells, are noise.
pub(crate) const FLOOR: f64 = 1e-2;
/// The step of the raw offsets and weights, and the share of the ripples that fairing removes, over
/// that of the values.
const EXTRAS_RATE: f64 = 0.5;
const FAIRING_RATE: f64 = 5.0;
/// With goals, offsets and α feel only this share of the physics loss. They can stiffen the
/// elements in ways that the exported mesh does not share, and at full weight they do.
const EXTRAS_PHYSICS: f64 = 0.1;
/// Noise is not worth tidying before this share of the fit, and a piece of it may yet become part
/// of the shape.
const TIDY_FROM: f64 = 0.25;

pub(crate) fn add_scaled(sum: &mut [f64], factor: f64, terms: &[f64]) {
    sum.iter_mut()
        .zip(terms)
        .for_each(|(sum, term)| *sum += factor * term);
}

impl Optimizer {
    /// Takes the cells that the surface cuts, the gradients, and the volume in m³ with its slopes.
    /// Returns the weight that the physics loss was given, in cubic cells.
    pub(crate) fn move_shape(
        &mut self,
        cells: &[[u32; 3]],
        mut gradient: Parameters,
        response: Option<&Response>,
        (volume, volume_slopes): (f64, &[f64]),
    ) -> f64 {
        let _span = tracing::debug_span!("update").entered();
        let iteration = self.iteration();
        let nodes = self.problem.target.nodes;
        let (step, weight) = self.balance(&gradient.values, response, volume_slopes, volume);
        let rate = self.schedule.rate(iteration);
        let settings = &self.problem.settings;
        add_scaled(
            &mut self.state.parameters.values,
            rate,
            &self.preconditioner.scalars(&step),
        );

        if let Some(Response {
            gradient: physics, ..
        }) = response
        {
            let weight = weight
                * if settings.physics_weight.is_some() {
                    1.0
                } else {
                    EXTRAS_PHYSICS
                };
            gradient
                .offsets
                .iter_mut()
                .zip(&physics.offsets)
                .for_each(|(sum, own)| *sum += weight * own);
            add_scaled(
                gradient.weights.as_flattened_mut(),
                weight,
                physics.weights.as_flattened(),
            );
        }
        let is_faired = iteration >= self.schedule.physics_from && settings.smoothing > 0.0;
        let fairing =
            is_faired.then(|| Fairing::new(&self.problem.target, &self.state.parameters.values));
        if let Some(share) = self
            .schedule
            .carving(iteration)
            .filter(|_| settings.carving && settings.from_random)
        {
            // Offsets and weights wait: fitted to noise, they would take long to unlearn it.
            let pairs = self
                .state
                .parameters
                .values
                .iter_mut()
                .zip(&self.problem.target.distance);
            pairs.for_each(|(value, distance)| {
                *value += share * (distance.clamp(-BAND, BAND) - *value)
            });
        } else {
            self.move_offsets(gradient.offsets, EXTRAS_RATE * rate);
            self.move_weights(
                cells,
                &gradient.weights,
                EXTRAS_RATE * rate,
                fairing.as_ref(),
            );
            let parameters = &mut self.state.parameters;
            if let Some(fairing) = fairing {
                fairing.apply(
                    &self.problem,
                    parameters,
                    cells,
                    (FAIRING_RATE * rate).min(1.0),
                );
            }
            let mut is_on_surface = vec![false; nodes.len()];
            cells
                .iter()
                .flat_map(|&cell| nodes.corners(cell))
                .for_each(|node| is_on_surface[node] = true);
            parameters.values = spread(&nodes, &parameters.values, &is_on_surface, BAND);
        }
        self.settle(
            iteration + 1 >= self.schedule.physics_from
                || self.schedule.share(iteration) > TIDY_FROM,
        );
        weight
    }

    fn move_offsets(&mut self, mut gradient: Vec<DVec3>, rate: f64) {
        if gradient.is_empty() {
            return;
        }
        let rigid = gradient
            .iter_mut()
            .enumerate()
            .filter(|(node, _)| self.limits.is_rigid(*node));
        rigid.for_each(|(_, slope)| *slope = DVec3::ZERO);
        let mut step = self.preconditioner.vectors(&gradient);
        step.par_iter_mut()
            .zip(&mut self.state.moments.offsets)
            .with_min_len(4096)
            .for_each(|(step, moments)| {
                *step =
                    DVec3::from_array([0, 1, 2].map(|axis| moments[axis].step(step[axis], FLOOR)));
            });
        let offsets = self.state.parameters.offsets.iter_mut();
        offsets
            .zip(self.preconditioner.vectors(&step))
            .for_each(|(offset, step)| *offset += rate * step);
    }

    fn move_weights(
        &mut self,
        cells: &[[u32; 3]],
        gradient: &[RawWeights],
        rate: f64,
        fairing: Option<&Fairing>,
    ) {
        let nodes = self.problem.target.nodes;
        let limits = &self.limits;
        let state = &mut self.state;
        let rows = (
            &mut state.parameters.weights,
            &mut state.moments.weights,
            gradient,
            cells,
        )
            .into_par_iter();
        rows.for_each(|(weights, moments, slopes, &cell)| {
            // α would lift a face off its wall; β and γ only move a vertex among its crossings.
            let alpha = f64::from(
                !nodes
                    .corners(cell)
                    .iter()
                    .any(|&node| limits.is_rigid(node)),
            );
            // But the simulation does not see those two, and with them the likeness would hollow
            // out what has grown.
            let others = 1.0 - fairing.map_or(0.0, |fairing| fairing.newness_of(cell));
            for i in 0..weights.len() {
                weights[i] +=
                    rate * if i < 8 { alpha } else { others } * moments[i].step(slopes[i], FLOOR);
            }
        });
        for axis in (0..3).filter(|&axis| self.problem.settings.symmetry[axis]) {
            state.parameters.weights = mirrored(
                &state.parameters.weights,
                cells,
                axis,
                nodes.grid.cells[axis],
            );
        }
    }

    /// Makes the parameters symmetric, brings them within their limits, and tidies the shape if
    /// asked.
    pub(crate) fn settle(&mut self, tidy: bool) {
        let state = &mut self.state;
        let nodes = &self.problem.target.nodes;
        state.parameters.values = self
            .preconditioner
            .mirrored(std::mem::take(&mut state.parameters.values), |value, _| {
                value
            });
        if !state.parameters.offsets.is_empty() {
            state.parameters.offsets = self
                .preconditioner
                .mirrored(std::mem::take(&mut state.parameters.offsets), reflect);
        }
        self.limits.apply(&mut state.parameters);
        if tidy {
            let bridges;
            (bridges, state.loose) = self.tidier.tidy(&mut state.parameters.values, &self.limits);
            state.setbacks.rejoined +=
                usize::from(bridges > 0 && state.history.len() >= self.schedule.physics_from);
            state.parameters.unfold(nodes);
        }
    }
}

/// The mean of each cell's weights and those of its mirror image, on a grid of `count` cells along
/// the axis.
fn mirrored(
    weights: &[RawWeights],
    cells: &[[u32; 3]],
    axis: usize,
    count: usize,
) -> Vec<RawWeights> {
    let image = |index: usize| match index {
        0..8 => index ^ (4 >> axis),
        8..20 if (index - 8) / 4 != axis => {
            // An edge is numbered by its place along the two other axes, the earlier of which
            // counts double.
            let other = 3 - axis - (index - 8) / 4;
            index ^ if axis < other { 2 } else { 1 }
        }
        _ => index,
    };
    let mean = |(own, cell): (&RawWeights, &[u32; 3])| {
        let mut opposite = *cell;
        opposite[axis] = count as u32 - 1 - cell[axis];
        let both =
            |other: usize| std::array::from_fn(|i| 0.5 * (own[i] + weights[other][image(i)]));
        cells.binary_search(&opposite).map_or(*own, both)
    };
    weights.iter().zip(cells).map(mean).collect()
}
