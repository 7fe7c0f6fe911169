//! Weighs strength against likeness. With goals, each step takes the weight that makes the volume
//! change as they ask.

use rayon::prelude::*;

use crate::numerics::adam::{PairMoments, weight_for};
use crate::optimizer::Optimizer;
use crate::physics::solve::Response;
use crate::shape::limits::BAND;
use crate::shape::update::{FLOOR, add_scaled};

/// The least and the greatest mean pull of the physics loss on the surface, against about one from
/// the likeness.
const PULLS: [f64; 2] = [1e-3, 10.0];
/// The most that one step's physics gradient may count for, against the usual.
const OUTSTANDING: f64 = 5.0;
/// Its pull while a part is made lighter, and the least and the greatest cost of material then.
const LIGHTENING_PULL: f64 = 2.0;
const COSTS: [f64; 2] = [1e-2, 100.0];
/// Where the surface has grown by less than the first number of cells the physics loss cannot take
/// material away, and from the second it can in full. A thin rod's own values differ from its
/// distance by nearly the first.
const GROWN: [f64; 2] = [0.5, 1.0];

fn size(slopes: &[f64]) -> f64 {
    slopes.iter().map(|slope| slope.abs()).sum()
}

impl Optimizer {
    /// The logarithm of how many times too weak the design is, if strength is a goal.
    pub(crate) fn weakness(&self) -> Option<f64> {
        self.state
            .gauge
            .weakness(&self.problem.settings.goals, self.state.is_held_back)
    }

    /// A gradient by the raw values. What cannot move must not draw its neighbours along, so it is
    /// left out.
    fn precondition(&self, slopes: &[f64]) -> Vec<f64> {
        let values = &self.state.parameters.values;
        let limits = &self.limits;
        let is_blocked = |node: usize| {
            limits.clamp(node, values[node] - 1e-3 * slopes[node].signum()) == values[node]
        };
        let free = |node: usize| {
            if slopes[node] == 0.0 || is_blocked(node) {
                0.0
            } else {
                slopes[node]
            }
        };
        self.preconditioner
            .scalars(&self.problem.target.nodes.map(free))
    }

    /// The physics gradient by the raw values, and the factor that brings it to the likeness's
    /// scale.
    fn physics_gradient(
        &mut self,
        response: &Response,
        volume_slopes: &[f64],
        original: f64,
    ) -> (Vec<f64>, f64) {
        let mut slopes = self.precondition(&response.gradient.values);
        if let Some(weight) = self.problem.settings.physics_weight {
            return (slopes, weight * original);
        }
        // The eighth power puts it on a few cells. Blurred once more, it grows round members in
        // place of fins.
        slopes = self.preconditioner.scalars(&slopes);
        if !self.problem.settings.goals.is_lightening() {
            let pairs = self
                .problem
                .target
                .distance
                .iter()
                .zip(&self.state.parameters.values);
            let grown = pairs.map(|(old, new)| {
                (old.clamp(-BAND, BAND) - new - GROWN[0]) / (GROWN[1] - GROWN[0])
            });
            let removing = slopes
                .iter_mut()
                .zip(grown)
                .filter(|(slope, _)| **slope < 0.0);
            removing.for_each(|(slope, grown)| *slope *= grown.clamp(0.0, 1.0));
        }
        // Its size may fall a millionfold, and the goals set its weight anyway. Only a step that
        // stands out, such as one in which the body tips, counts for more than the others.
        let own = size(&slopes);
        let scale = size(volume_slopes)
            / self
                .state
                .gauge
                .usual_size(own)
                .clamp(own / OUTSTANDING, own);
        (slopes, if scale.is_finite() { scale } else { 0.0 })
    }

    /// Adam's step of the raw values, and the weight on the physics loss that it was taken with, in
    /// cubic cells.
    pub(crate) fn balance(
        &mut self,
        likeness: &[f64],
        response: Option<&Response>,
        volume_slopes: &[f64],
        volume: f64,
    ) -> (Vec<f64>, f64) {
        let nodes = self.problem.target.nodes;
        let iteration = self.iteration();
        let [volume, original] = [volume, self.state.original_volume.unwrap_or(volume)]
            .map(|volume| volume / nodes.grid.spacing.powi(3));
        let mut fixed = self.precondition(likeness);
        let slopes = if volume_slopes.is_empty() {
            Vec::new()
        } else {
            self.precondition(volume_slopes)
        };
        let (mut weighed, mut scale) = response
            .map(|own| self.physics_gradient(own, &slopes, original))
            .unwrap_or_default();
        weighed.iter_mut().for_each(|slope| *slope *= scale);
        // To make a part lighter, it is the cost of material that has to be found.
        let is_lightening = self.problem.settings.goals.is_lightening() && response.is_some();
        if is_lightening {
            add_scaled(
                &mut fixed,
                LIGHTENING_PULL,
                &std::mem::replace(&mut weighed, slopes.clone()),
            );
            scale *= LIGHTENING_PULL;
        }
        self.state
            .moments
            .values
            .par_iter_mut()
            .with_min_len(4096)
            .enumerate()
            .for_each(|(node, moments)| {
                match (fixed[node], weighed.get(node).copied().unwrap_or(0.0)) {
                    (0.0, 0.0) => *moments = PairMoments::default(),
                    (fixed, weighed) => moments.update(fixed, weighed),
                }
            });

        let settings = &self.problem.settings;
        let moments = &self.state.moments.values;
        let mut pull = 1.0;
        if settings.physics_weight.is_none() && response.is_some() {
            let growth = self.state.gauge.growth(
                &settings.goals,
                &self.schedule,
                volume / original,
                self.weakness(),
            );
            let (sign, range) = if is_lightening {
                (-1.0, COSTS)
            } else {
                (1.0, PULLS)
            };
            let moving: Vec<_> = moments
                .iter()
                .zip(slopes)
                .filter(|(_, slope)| *slope != 0.0)
                .map(|(own, slope)| (*own, sign * slope))
                .collect();
            let rate = self.schedule.rate(iteration);
            let wanted = growth * volume / rate - self.state.drift.estimate(volume);
            let (weight, change) = weight_for(&moving, FLOOR, sign * wanted, range);
            pull = weight;
            self.state.drift.expect(volume + rate * sign * change, rate);
        }
        (
            nodes.map(|node| moments[node].step(pull, FLOOR)),
            if is_lightening { scale } else { pull * scale },
        )
    }
}
