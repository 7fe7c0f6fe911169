//! A margin against toppling.
//!
//! A body that only just stands feels no pull towards standing better, and its exported feet may
//! differ a little from those in the loop. So the loop tilts gravity the way that the body leans,
//! and further whenever a verdict finds it fallen.

use glam::DVec3;
use nifem_elasticity::{Ground, Model, Solution};
use serde::{Deserialize, Serialize};

/// The slope at first, what each fall adds to it, and the most that falls may add. A steeper slope
/// spends material on a margin that nobody asked for.
const FIRST_SLOPE: f64 = 0.04;
const SLOPE_PER_FALL: f64 = 0.03;
const MOST_ADDED_SLOPE: f64 = 0.25;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Tilt {
    /// A unit vector along the ground, or zero.
    lean: DVec3,
    added_slope: f64,
}

/// The ground, if nothing else holds the body.
fn footing(model: &Model) -> Option<Ground> {
    model.ground.filter(|_| model.supports.is_empty())
}

impl Tilt {
    pub fn apply(&self, model: &mut Model) {
        if footing(model).is_some() {
            model.gravity += (FIRST_SLOPE + self.added_slope) * model.gravity.length() * self.lean;
        }
    }

    pub fn follow(&mut self, solution: &Solution) {
        if let Some(ground) = footing(solution.model()) {
            let total: DVec3 = solution.state().displacement().iter().sum();
            self.lean = total
                .reject_from_normalized(ground.normal)
                .normalize_or_zero();
        }
    }

    /// Takes note of a verdict that found the body fallen.
    pub fn steepen(&mut self) {
        self.added_slope = (self.added_slope + SLOPE_PER_FALL).min(MOST_ADDED_SLOPE);
    }
}
