//! Moves a design along its preconditioned gradients, and brings it back within its limits.

use glam::DVec3;
use nifem_geometry::FlexiCubes;
use rayon::prelude::*;

use crate::adam::{PairMoments, weight_for};
use crate::distance::spread;
use crate::fairing::fair;
use crate::limits::BAND;
use crate::optimizer::Optimizer;
use crate::parameters::{Parameters, RawWeights};
use crate::physics::Response;
use crate::preconditioner::Preconditioner;
use crate::tune;

/// Gradients by values, offsets and weights that are far below these, in cubic cells, are noise.
const FLOORS: [f64; 3] = [1e-2, 1e-2, 1e-2];
/// The least and the greatest mean pull of the physics loss on the surface, against about one from the likeness.
const PULLS: [f64; 2] = [1e-3, 4.0];
/// What material costs when a part is to get lighter, on the same scale: more than the likeness can keep it for.
const MATERIAL_COST: f64 = 2.0;
/// The step of the logarithm of the stiffening over that of the values, and how fast a goal adapts its penalty.
const STIFFNESS_RATE: f64 = 1.5;
const PENALTY_GAIN: f64 = 0.05;

fn add_scaled(sum: &mut [f64], factor: f64, terms: &[f64]) {
    sum.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
}

impl Optimizer {
    fn weakness(&self) -> Option<f64> {
        self.state.gauge.weakness(&self.problem.settings.goals, self.state.is_held_back)
    }

    /// Returns the weight that the physics loss was given, in cubic cells.
    pub(crate) fn move_shape(
        &mut self,
        cubes: &FlexiCubes,
        mut gradient: Parameters,
        response: Option<&Response>,
        volume_slopes: &[f64],
        volume: f64,
    ) -> f64 {
        let _span = tracing::debug_span!("update").entered();
        let (iteration, nodes) = (self.iteration(), self.problem.target.nodes);
        let rate = self.schedule.rate(iteration);
        let (step, weight) = self.value_step(gradient.values, response, volume_slopes, volume);
        add_scaled(&mut self.state.parameters.values, rate, &self.preconditioner.scalars(&step));

        if let Some(Response { gradient: physics, .. }) = response {
            let share = tune("PO", 1.0) * weight;
            gradient.offsets.iter_mut().zip(&physics.offsets).for_each(|(sum, own)| *sum += share * own);
            add_scaled(gradient.weights.as_flattened_mut(), tune("PW", 1.0) * weight, physics.weights.as_flattened());
        }
        let Self { state, preconditioner, limits, problem, .. } = self;
        if !gradient.offsets.is_empty() {
            let rigid = gradient.offsets.iter_mut().enumerate().filter(|(node, _)| limits.is_rigid(*node));
            rigid.for_each(|(_, slope)| *slope = DVec3::ZERO);
            let mut step = preconditioner.vectors(&gradient.offsets);
            let floor = tune("F1", FLOORS[1]);
            step.par_iter_mut().zip(&mut state.moments.offsets).with_min_len(4096).for_each(|(step, moments)| {
                *step = DVec3::from_array([0, 1, 2].map(|axis| moments[axis].step(step[axis], floor)));
            });
            let (offsets, rate) = (state.parameters.offsets.iter_mut(), tune("LRO", 0.5) * rate);
            offsets.zip(preconditioner.vectors(&step)).for_each(|(offset, step)| *offset += rate * step);
        }
        let (rate, floor) = (tune("LRW", 0.5) * rate, tune("F2", FLOORS[2]));
        (&mut state.parameters.weights, &mut state.moments.weights, &gradient.weights, cubes.cells())
            .into_par_iter()
            .for_each(|(weights, moments, slopes, &cell)| {
                let is_free = !nodes.corners(cell).iter().any(|&node| limits.is_rigid(node));
                for i in (0..weights.len()).filter(|_| is_free) {
                    weights[i] += rate * moments[i].step(slopes[i], floor);
                }
            });
        for axis in (0..3).filter(|&axis| problem.settings.symmetry[axis]) {
            state.parameters.weights =
                mirrored_weights(&state.parameters.weights, cubes.cells(), axis, nodes.grid.cells[axis]);
        }

        if iteration >= self.schedule.physics_from && problem.settings.smoothing > 0.0 {
            let share = (tune("FAIR", 4.0) * self.schedule.rate(iteration)).min(1.0);
            fair(&problem.target, &mut state.parameters, cubes.cells(), share);
        }

        let values = &mut state.parameters.values;
        let carving = self.schedule.carving(iteration);
        if let Some(share) = carving.filter(|_| problem.settings.carving) {
            let pairs = values.iter_mut().zip(&problem.target.distance);
            pairs.for_each(|(value, distance)| *value += share * (distance.clamp(-BAND, BAND) - *value));
        } else {
            let mut is_on_surface = vec![false; nodes.len()];
            cubes.cells().iter().flat_map(|&cell| nodes.corners(cell)).for_each(|node| is_on_surface[node] = true);
            *values = spread(&nodes, values, &is_on_surface, BAND);
        }
        // Noise is not worth tidying, and a piece of it may yet become part of the shape.
        self.settle(iteration + 1 >= self.schedule.physics_from || self.schedule.share(iteration) > 0.25);
        weight
    }

    /// Adam's step of the raw values, and the weight on the physics loss that it was taken with.
    fn value_step(
        &mut self,
        mut likeness: Vec<f64>,
        response: Option<&Response>,
        volume_slopes: &[f64],
        volume: f64,
    ) -> (Vec<f64>, f64) {
        let (settings, nodes) = (&self.problem.settings, self.problem.target.nodes);
        let (original, cell) = (self.state.original_volume.unwrap_or(volume), nodes.grid.spacing.powi(3));
        let is_lightening = settings.goals.max_volume.is_some_and(|limit| limit <= 1.0);
        let cost = if is_lightening { tune("COST", MATERIAL_COST) } else { 0.0 };
        add_scaled(&mut likeness, cost, volume_slopes);
        // What cannot move must not draw its neighbours along, nor count towards the change of volume.
        let (values, limits) = (&self.state.parameters.values, &self.limits);
        let movable = |slopes: &[f64]| {
            nodes.map(|node| match slopes[node] {
                0.0 => 0.0,
                slope if limits.clamp(node, values[node] - 1e-3 * slope.signum()) == values[node] => 0.0,
                slope => slope,
            })
        };
        let likeness = self.preconditioner.scalars(&movable(&likeness));
        let (mut physics, mut scale, mut slopes) = (Vec::new(), 0.0, Vec::new());
        if let Some(response) = response {
            let extra = Preconditioner::new(nodes, tune("PSM", 0.0), [false; 3]);
            physics = self.preconditioner.scalars(&extra.scalars(&movable(&response.gradient.values)));
            if !is_lightening && settings.physics_weight.is_none() {
                // Reinforcing takes back only what it has added.
                let added =
                    self.problem.target.distance.iter().zip(values).map(|(old, new)| old.clamp(-BAND, BAND) - new);
                let removing = physics.iter_mut().zip(added).filter(|(slope, _)| **slope < 0.0);
                removing.for_each(|(slope, added)| *slope *= (2.0 * added - 0.5).clamp(0.0, 1.0));
            }
            slopes = self.preconditioner.scalars(&movable(volume_slopes));
            let size = |slopes: &[f64]| slopes.iter().map(|slope| slope.abs()).sum::<f64>();
            // A goal sets the weight, so only the gradient's direction matters; its size may fall a millionfold.
            scale = settings.physics_weight.map_or(size(&slopes) / size(&physics), |weight| weight * original / cell);
            scale = if scale.is_finite() { scale } else { 0.0 };
        }
        self.state.moments.values.par_iter_mut().with_min_len(4096).enumerate().for_each(|(node, moments)| {
            match (likeness[node], scale * physics.get(node).unwrap_or(&0.0)) {
                (0.0, 0.0) => *moments = PairMoments::default(),
                (likeness, physics) => moments.update(likeness, physics),
            }
        });
        let (moments, floor) = (&self.state.moments.values, tune("F0", FLOORS[0]));
        let pull = if settings.physics_weight.is_some() || self.iteration() < self.schedule.physics_from {
            1.0
        } else {
            let growth = self.state.gauge.growth(&settings.goals, &self.schedule, volume / original, self.weakness());
            let moving: Vec<_> = moments.iter().copied().zip(slopes).filter(|(_, slope)| *slope != 0.0).collect();
            let (rate, volume) = (self.schedule.rate(self.iteration()), volume / cell);
            let wanted = growth * volume / rate - self.state.drift.estimate(volume);
            let (pull, change) = weight_for(&moving, floor, wanted, [PULLS[0], tune("PMAX", PULLS[1]) * (1.0 + cost)]);
            self.state.drift.expect(volume + rate * change, rate);
            pull
        };
        (nodes.map(|node| moments[node].step(pull, floor)), pull * scale)
    }

    /// Makes the parameters symmetric and brings them within their limits.
    pub(crate) fn settle(&mut self, tidy: bool) {
        let (state, nodes) = (&mut self.state, &self.problem.target.nodes);
        state.parameters.values =
            self.preconditioner.mirrored(std::mem::take(&mut state.parameters.values), |value, _| value);
        self.limits.apply(&mut state.parameters);
        if tidy {
            let bridges;
            (bridges, state.loose) = self.tidier.tidy(&mut state.parameters.values, &self.limits);
            state.setbacks.rejoined += usize::from(bridges > 0 && state.history.len() >= self.schedule.physics_from);
            state.parameters.unfold(nodes);
        }
    }

    /// Returns the geometric mean of the stiffening that was simulated.
    pub(crate) fn move_stiffness(&mut self, response: &Response) -> f64 {
        let (nodes, settings, weakness) = (&self.problem.target.nodes, &self.problem.settings, self.weakness());
        if !settings.vary_stiffness {
            return 1.0;
        }
        let (rate, state) = (STIFFNESS_RATE * self.schedule.rate(self.iteration()), &mut self.state);
        let (mean, mut gradient) = mean_stiffening(nodes, &state.parameters.stiffness, response);
        let weight = settings.physics_weight.unwrap_or(response.loss.max(f64::MIN_POSITIVE).recip());
        add_scaled(&mut gradient, weight / state.stiffness_penalty, &response.gradient.stiffness);
        let floor = 0.01 / response.solution.body().cell_count() as f64;
        let mut step = self.preconditioner.scalars(&gradient);
        step.iter_mut()
            .zip(&mut state.moments.stiffness)
            .for_each(|(step, moments)| *step = moments.step(*step, floor));
        for (own, step) in state.parameters.stiffness.iter_mut().zip(self.preconditioner.scalars(&step)) {
            *own = (*own + rate * step).clamp(0.0, settings.max_stiffening.ln());
        }
        let adapted = state.stiffness_penalty * (-PENALTY_GAIN * weakness.unwrap_or(0.0)).exp();
        state.stiffness_penalty = adapted.clamp(0.1 * settings.stiffness_penalty, 100.0 * settings.stiffness_penalty);
        mean.exp()
    }
}

/// The L1 penalty: the mean logarithm of the stiffening over the cells that were simulated, and its gradient.
pub(crate) fn mean_stiffening(nodes: &crate::nodes::Nodes, logarithms: &[f64], response: &Response) -> (f64, Vec<f64>) {
    let (cells, mut shares) = (response.solution.body().model().shape.cells(), vec![0.0; logarithms.len()]);
    cells.iter().flat_map(|&cell| nodes.corners(cell)).for_each(|node| shares[node] += 0.125 / cells.len() as f64);
    (shares.iter().zip(logarithms).map(|(share, own)| share * own).sum(), shares)
}

/// The mean of each cell's weights and those of its mirror image, on a grid of `count` cells along the axis.
fn mirrored_weights(weights: &[RawWeights], cells: &[[u32; 3]], axis: usize, count: usize) -> Vec<RawWeights> {
    let image = |index: usize| match index {
        0..8 => index ^ (4 >> axis),
        8..20 if (index - 8) / 4 != axis => {
            // An edge is numbered by its place along the two other axes, the earlier of which counts double.
            let other = 3 - axis - (index - 8) / 4;
            index ^ if axis < other { 2 } else { 1 }
        }
        _ => index,
    };
    let mean = |(own, cell): (&RawWeights, &[u32; 3])| {
        let mut opposite = *cell;
        opposite[axis] = count as u32 - 1 - cell[axis];
        let both = |other: usize| std::array::from_fn(|i| 0.5 * (own[i] + weights[other][image(i)]));
        cells.binary_search(&opposite).map_or(*own, both)
    };
    weights.iter().zip(cells).map(mean).collect()
}
