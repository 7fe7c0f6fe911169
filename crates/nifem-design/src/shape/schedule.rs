//! What changes with the iteration alone.

use std::ops::Range;

use crate::numerics::cosine_decay;
use crate::problem::Problem;

/// The share of a reconstruction that only fits the pictures, before the physics loss joins.
const FIT_SHARE: f64 = 0.3;
/// The share of the fit during which a random start is carved, and the fewest steps that this
/// takes.
const CARVING_SHARE: f64 = 0.2;
const LEAST_CARVING: usize = 8;
/// The share of the physics stage over which the time step grows, if nothing holds it back.
const RAMP_SHARE: f64 = 0.1;
/// The size of a step while fitting, in cells.
const FIT_RATE: f64 = 0.15;
/// With photographs, the share of the fit that those steps take to reach their size.
const WARMING: f64 = 0.12;
/// The share of a fit to photographs that is done on the coarse grid, where steps are cheaper and
/// move the surface farther.
const COARSE_SHARE: f64 = 0.45;
/// Noise is not worth tidying before this share of the fit, and a piece of it may yet become part
/// of the shape.
const TIDY_FROM: f64 = 0.25;
/// How far a surface may travel to reinforce a part, and to thin one, in cells. With less it stops
/// short, and larger steps leave it rougher.
const REINFORCING_TRAVEL: f64 = 40.0;
const THINNING_TRAVEL: f64 = 8.0;
/// The weight on sign changes at first, and from the middle of the fit. It shrinks every surface,
/// so a high one clears away noise but also thin parts.
const FIRST_SIGN_CHANGES: f64 = 0.1;
const LATER_SIGN_CHANGES: f64 = 0.005;

#[derive(Clone, Copy)]
pub(crate) struct Schedule {
    pub iterations: usize,
    /// The first iteration with the physics loss; `iterations` if there is none.
    pub physics_from: usize,
    /// The size of all steps with the physics loss together, in cells.
    travel: f64,
    /// The share of the fit over which the surface comes up to speed, while an appearance is found
    /// for it.
    warming: f64,
}

impl Schedule {
    pub fn new(problem: &Problem) -> Self {
        let iterations = problem.settings.iterations;
        let physics_from = match (&problem.physics, problem.settings.from_random) {
            (None, _) => iterations,
            (Some(_), true) => (FIT_SHARE * iterations as f64).ceil() as usize,
            (Some(_), false) => problem.settled.as_ref().map_or(0, |settled| settled.steps),
        };
        let warming = if problem.photographs.is_some() {
            WARMING
        } else {
            0.0
        };
        Self {
            iterations,
            physics_from,
            travel: if problem.settings.goals.is_lightening() {
                THINNING_TRAVEL
            } else {
                REINFORCING_TRAVEL
            },
            warming,
        }
    }

    pub fn physics_steps(&self) -> f64 {
        (self.iterations - self.physics_from) as f64
    }

    /// How far an iteration is through its stage, from 0 to 1.
    fn share(&self, iteration: usize) -> f64 {
        match iteration.checked_sub(self.physics_from) {
            Some(done) => done as f64 / self.physics_steps().max(1.0),
            None => iteration as f64 / self.physics_from as f64,
        }
    }

    /// The size of a step of the values, in cells. A short run must move faster.
    pub fn rate(&self, iteration: usize) -> f64 {
        if iteration < self.physics_from {
            let warmth =
                ((iteration + 1) as f64 / (self.warming * self.physics_from as f64)).min(1.0);
            warmth * warmth * FIT_RATE * cosine_decay(self.share(iteration), 0.3, 0.05)
        } else {
            (self.travel / self.physics_steps()).clamp(0.08, 0.4)
                * cosine_decay(self.share(iteration), 0.5, 0.05)
        }
    }

    /// The share of the way to the target's distance that the values are drawn, if they still are.
    pub fn carving(&self, iteration: usize) -> Option<f64> {
        let steps = ((CARVING_SHARE * self.physics_from as f64) as usize)
            .max(LEAST_CARVING)
            .min(self.physics_from);
        (iteration < steps)
            .then(|| (8.0 * (iteration + 1) as f64 / (steps * steps) as f64).min(1.0))
    }

    /// The weight on sign changes, which starts high to clear away the noise of a random start.
    pub fn sign_changes(&self, iteration: usize) -> f64 {
        let early = if iteration < self.physics_from {
            (1.0 - 2.0 * self.share(iteration)).max(0.0)
        } else {
            0.0
        };
        LATER_SIGN_CHANGES + (FIRST_SIGN_CHANGES - LATER_SIGN_CHANGES) * early
    }

    /// How much of its growth the time step makes in one iteration.
    pub fn ramp_step(&self) -> f64 {
        (RAMP_SHARE * self.physics_steps()).recip().min(0.5)
    }

    /// The iterations that have the physics loss.
    pub fn physics_stage(&self) -> Range<usize> {
        self.physics_from..self.iterations
    }

    /// How far an iteration is through the fit; 1 once that is over.
    pub fn fit_share(&self, iteration: usize) -> f64 {
        if iteration < self.physics_from {
            self.share(iteration)
        } else {
            1.0
        }
    }

    /// The first iteration on the finer grid, if there is one.
    pub fn finer_from(&self) -> usize {
        ((COARSE_SHARE * self.physics_from as f64) as usize).max(1)
    }

    /// Whether the shape is tidied after an iteration. It always is before a simulation.
    pub fn tidies(&self, iteration: usize) -> bool {
        iteration + 1 >= self.physics_from || self.share(iteration) > TIDY_FROM
    }
}
