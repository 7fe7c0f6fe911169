//! What changes with the iteration alone.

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
/// How far a surface may travel to reinforce a part, and to thin one.
const TRAVEL: [f64; 2] = [40.0, 8.0];
/// The weight on sign changes at first, and from the middle of the fit.
const SIGN_CHANGES: [f64; 2] = [0.1, 0.005];
/// How often a design is put to a fresh simulation, and how many are kept for the time-lapse.
const VERDICTS: usize = 12;
const FRAMES: usize = 30;

#[derive(Clone, Copy)]
pub(crate) struct Schedule {
    pub iterations: usize,
    /// The first iteration with the physics loss; `iterations` if there is none.
    pub physics_from: usize,
    /// The size of all steps with the physics loss together, in cells.
    pub travel: f64,
    /// The share of the fit over which the surface comes up to speed, while an appearance is found
    /// for it.
    pub warming: f64,
}

/// One until `from`, then falling along a cosine to `last` at 1.
pub(crate) fn fading(share: f64, from: f64, last: f64) -> f64 {
    let angle = std::f64::consts::PI * ((share - from) / (1.0 - from)).clamp(0.0, 1.0);
    last + (1.0 - last) * 0.5 * (1.0 + angle.cos())
}

impl Schedule {
    pub fn new(problem: &Problem) -> Self {
        let iterations = problem.settings.iterations;
        let physics_from = match (&problem.physics, problem.settings.from_random) {
            (None, _) => iterations,
            (Some(_), true) => (FIT_SHARE * iterations as f64).ceil() as usize,
            (Some(_), false) => problem.settled.as_ref().map_or(0, |settled| settled.steps),
        };
        let warming = if problem.album.is_some() {
            WARMING
        } else {
            0.0
        };
        Self {
            iterations,
            physics_from,
            travel: TRAVEL[usize::from(problem.settings.goals.is_lightening())],
            warming,
        }
    }

    pub fn physics_steps(&self) -> f64 {
        (self.iterations - self.physics_from) as f64
    }

    /// How far an iteration is through its stage, from 0 to 1.
    pub fn share(&self, iteration: usize) -> f64 {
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
            warmth * warmth * FIT_RATE * fading(self.share(iteration), 0.3, 0.05)
        } else {
            (self.travel / self.physics_steps()).clamp(0.08, 0.4)
                * fading(self.share(iteration), 0.5, 0.05)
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
        SIGN_CHANGES[1] + (SIGN_CHANGES[0] - SIGN_CHANGES[1]) * early
    }

    /// How much of its growth the time step makes in one iteration.
    pub fn ramp_step(&self) -> f64 {
        (RAMP_SHARE * self.physics_steps()).recip().min(0.5)
    }

    /// Whether the design is put to a fresh simulation before an iteration.
    pub fn has_verdict(&self, iteration: usize) -> bool {
        let period = (self.physics_steps() as usize).div_ceil(VERDICTS).max(8);
        iteration > self.physics_from && (iteration - self.physics_from).is_multiple_of(period)
    }

    pub fn has_frame(&self, iteration: usize) -> bool {
        iteration.is_multiple_of(self.iterations.div_ceil(FRAMES))
            || iteration + 1 == self.iterations
    }
}
