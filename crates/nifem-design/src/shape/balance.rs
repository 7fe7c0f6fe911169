//! Weighs strength against likeness. With goals, each step takes the weight that makes the volume
//! change as they ask.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::numerics::adam::{PairMoments, weight_for};
use crate::numerics::{Interval, add_scaled, running_mean};
use crate::problem::Settings;
use crate::shape::GRADIENT_FLOOR;

/// The mean pull of the physics loss on the surface, against about one from the likeness. Beyond
/// these, one of the two has no say.
const PULL: Interval = Interval {
    min: 1e-3,
    max: 10.0,
};
/// The most that one step's physics gradient may count for, against the usual. With more, a single
/// collapse would fill Adam's moments for many steps.
const OUTSTANDING: f64 = 5.0;
/// The pull while a part is made lighter, and the cost of material then.
const LIGHTENING_PULL: f64 = 2.0;
const COST: Interval = Interval {
    min: 1e-2,
    max: 100.0,
};

/// A design's volume, in cubic cells, and how it should change.
#[derive(Clone, Copy)]
pub(crate) struct Volume {
    pub present: f64,
    pub original: f64,
    /// The relative change that the goals ask of this step.
    pub growth: f64,
}

/// Preconditioned gradients by the raw values.
pub(super) struct Slopes {
    pub likeness: Vec<f64>,
    /// Absent from a step without physics.
    pub physics: Option<Vec<f64>>,
    /// Only needed with physics.
    pub volume: Vec<f64>,
}

/// Adam's step of the raw values.
pub(super) struct BalancedStep {
    /// Each is at most one.
    pub values: Vec<f64>,
    /// The weight on the physics loss that it was taken with, in cubic cells.
    pub physics_weight: f64,
}

/// The change of volume that a step makes beyond what its gradients foretell: through fairing,
/// offsets and limits.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Drift {
    /// The volume that the last step should have led to, and that step's size.
    expected: Option<(f64, f64)>,
    per_step_size: f64,
}

impl Drift {
    /// Learns from the volume that the last step did lead to, and returns the drift for a step of
    /// unit size.
    fn estimate(&mut self, volume: f64) -> f64 {
        if let Some((expected, step_size)) = self.expected.take() {
            self.per_step_size = running_mean(self.per_step_size, (volume - expected) / step_size);
        }
        self.per_step_size
    }

    fn expect(&mut self, volume: f64, step_size: f64) {
        self.expected = Some((volume, step_size));
    }
}

/// Adam on the values, with a weight between two losses that is chosen anew in each step.
pub(crate) struct Balance {
    /// For each node.
    pub moments: Vec<PairMoments>,
    pub drift: Drift,
    /// The running logarithm of the size of the physics gradient.
    pub gradient_size: Option<f64>,
}

fn size(slopes: &[f64]) -> f64 {
    slopes.iter().map(|slope| slope.abs()).sum()
}

impl Balance {
    pub(super) fn new(nodes: usize) -> Self {
        Self {
            moments: vec![PairMoments::default(); nodes],
            drift: Drift::default(),
            gradient_size: None,
        }
    }

    /// `rate` is the size that the step will be given, in cells.
    pub(super) fn step(
        &mut self,
        settings: &Settings,
        slopes: Slopes,
        volume: Volume,
        rate: f64,
    ) -> BalancedStep {
        let Slopes {
            likeness: mut fixed,
            physics,
            volume: by_volume,
        } = slopes;
        let Some(mut physics) = physics else {
            self.remember(&fixed, &[]);
            return self.step_with(1.0, 0.0);
        };
        let scale = match settings.physics_weight {
            Some(weight) => weight * volume.original,
            None => self.normalization(&physics, &by_volume),
        };
        for slope in &mut physics {
            *slope *= scale;
        }

        // Goals and a fixed weight exclude each other, so only goals make a part lighter.
        if settings.physics_weight.is_some() {
            self.remember(&fixed, &physics);
            self.step_with(1.0, scale)
        } else if settings.goals.is_lightening() {
            // To make a part lighter, it is the cost of material that has to be found.
            add_scaled(&mut fixed, LIGHTENING_PULL, &physics);
            self.remember(&fixed, &by_volume);
            let cost = self.find_weight(&by_volume, volume, rate, -1.0, COST);
            self.step_with(cost, scale * LIGHTENING_PULL)
        } else {
            self.remember(&fixed, &physics);
            let pull = self.find_weight(&by_volume, volume, rate, 1.0, PULL);
            self.step_with(pull, pull * scale)
        }
    }

    /// The factor that brings the physics gradient to the size of the volume's.
    ///
    /// Its own size may fall a millionfold, and the goals set its weight anyway. Only a step that
    /// stands out, such as one in which the body tips, counts for more than the others.
    fn normalization(&mut self, physics: &[f64], by_volume: &[f64]) -> f64 {
        let present = size(physics);
        let logarithm = present.max(f64::MIN_POSITIVE).ln();
        let usual = self
            .gradient_size
            .map_or(logarithm, |old| running_mean(old, logarithm));
        self.gradient_size = Some(usual);
        let scale = size(by_volume) / usual.exp().clamp(present / OUTSTANDING, present);
        if scale.is_finite() { scale } else { 0.0 }
    }

    /// Updates the moments with the gradient whose weight is fixed, and the one whose weight is
    /// not.
    fn remember(&mut self, fixed: &[f64], weighed: &[f64]) {
        let nodes = self.moments.par_iter_mut().with_min_len(4096).enumerate();
        nodes.for_each(|(node, moments)| {
            match (fixed[node], weighed.get(node).copied().unwrap_or(0.0)) {
                // The surface has left this node, and momentum must not go on moving it.
                (0.0, 0.0) => *moments = PairMoments::default(),
                (fixed, weighed) => moments.update(fixed, weighed),
            }
        });
    }

    /// The weight whose step grows the volume as the goals ask. `sign` is that of the change of
    /// volume as the weight rises.
    fn find_weight(
        &mut self,
        by_volume: &[f64],
        volume: Volume,
        rate: f64,
        sign: f64,
        range: Interval,
    ) -> f64 {
        let moving: Vec<_> = self
            .moments
            .iter()
            .zip(by_volume)
            .filter(|(_, slope)| **slope != 0.0)
            .map(|(moments, slope)| (*moments, sign * slope))
            .collect();
        let wanted = volume.growth * volume.present / rate - self.drift.estimate(volume.present);
        let found = weight_for(&moving, GRADIENT_FLOOR, sign * wanted, range);
        self.drift
            .expect(volume.present + rate * sign * found.change, rate);
        found.weight
    }

    fn step_with(&self, weight: f64, physics_weight: f64) -> BalancedStep {
        let moments = self.moments.par_iter().with_min_len(4096);
        BalancedStep {
            values: moments
                .map(|moments| moments.step(weight, GRADIENT_FLOOR))
                .collect(),
            physics_weight,
        }
    }
}
