//! Time steps of implicit Euler, with loads and displacements that ramp.

use glam::DVec3;

use super::settings::Monitor;
use super::solution::{Solution, Stop};
use super::solver::Solver;
use crate::error::Error;
use crate::forms::{Inertia, Stage, State};

/// A step that fails is halved up to this many times.
const MAX_HALVINGS: u32 = 4;

/// In metres. A linear motion dies away without end, and is stopped here, before its squares
/// underflow.
const AT_REST: f64 = 1e-100;

/// The time that each load and each support's displacement takes to reach its full value; zero for
/// at once.
#[derive(Clone, Debug, Default)]
pub struct Ramps {
    /// One for each load.
    pub loads: Vec<f64>,
    /// One for each support.
    pub supports: Vec<f64>,
    /// The time after which each load is taken off; empty if none is.
    pub releases: Vec<f64>,
}

fn factors(durations: &[f64], time: f64) -> Vec<f64> {
    durations
        .iter()
        .map(|&duration| {
            if time <= 0.0 {
                0.0
            } else {
                (time / duration).min(1.0)
            }
        })
        .collect()
}

/// Moves a body through time, from rest.
pub struct Stepper {
    ramps: Ramps,
    time: f64,
    /// The length of the last step, and the velocity of each node over it.
    last_step: f64,
    velocity: Vec<DVec3>,
    current: Option<Solution>,
    guess: Option<State>,
}

impl Stepper {
    /// Starts at time zero.
    pub fn new(solver: &Solver, ramps: Ramps) -> Self {
        let velocity = vec![DVec3::ZERO; solver.discretization().space.node_count()];
        Self {
            ramps,
            time: 0.0,
            last_step: 1.0,
            velocity,
            current: None,
            guess: None,
        }
    }

    /// Starts the next solve from a state near its answer. On the ground that would misplace the
    /// contacts' anchors.
    pub fn suggest(&mut self, guess: State) {
        self.guess = Some(guess);
    }

    /// The solution of the last step that converged.
    pub fn current(&self) -> Option<&Solution> {
        self.current.as_ref()
    }

    /// Advances by `step`, in smaller steps if it must, and shows `attempted` every solve,
    /// converged or not.
    ///
    /// Returns why the last one ended. Unless it converged, the stepper is left after the last that
    /// did.
    pub fn advance(
        &mut self,
        solver: &mut Solver,
        step: f64,
        monitor: &dyn Monitor,
        attempted: &mut dyn FnMut(&Solution),
    ) -> Result<Stop, Error> {
        let mut pending = vec![0];
        while let Some(halvings) = pending.pop() {
            let length = step / f64::from(1_u32 << halvings);
            let mut start = self.current.as_ref().map_or_else(
                || State::rest(solver.discretization()),
                |current| current.state.clone(),
            );
            let is_at_rest = |moved: &DVec3| moved.abs().max_element() < AT_REST;
            if start.displacement.iter().all(is_at_rest)
                && self
                    .velocity
                    .iter()
                    .all(|&velocity| is_at_rest(&(length * velocity)))
            {
                start.displacement.fill(DVec3::ZERO);
                self.velocity.fill(DVec3::ZERO);
            }
            let before = start.displacement.clone();
            let solution = solver.solve(
                self.stage(&before, length),
                self.guess.take().unwrap_or(start),
                monitor,
            )?;
            attempted(&solution);
            if solution.report.stop == Stop::Converged {
                self.velocity = solution
                    .state
                    .displacement
                    .iter()
                    .zip(before)
                    .map(|(&now, then)| (now - then) / length)
                    .collect();
                self.time += length;
                self.last_step = length;
                self.current = Some(solution);
            } else if halvings < MAX_HALVINGS {
                pending.extend([halvings + 1; 2]);
            } else {
                return Ok(solution.report.stop);
            }
        }
        Ok(Stop::Converged)
    }

    fn stage(&self, displacement: &[DVec3], step: f64) -> Stage {
        let prediction = displacement
            .iter()
            .zip(&self.velocity)
            .map(|(&now, &velocity)| now + step * velocity)
            .collect();
        let [then, now] =
            [self.time - self.last_step, self.time].map(|time| factors(&self.ramps.supports, time));
        let supports = now
            .iter()
            .zip(then)
            .map(|(now, then)| now + step / self.last_step * (now - then))
            .collect();
        let mut loads = factors(&self.ramps.loads, self.time + step);
        // The middle of the step decides, so that round-off in the time cannot.
        let released = loads
            .iter_mut()
            .zip(&self.ramps.releases)
            .filter(|(_, until)| self.time + 0.5 * step > **until);
        released.for_each(|(factor, _)| *factor = 0.0);
        Stage {
            loads,
            supports: factors(&self.ramps.supports, self.time + step),
            inertia: Some(Inertia {
                step,
                prediction,
                supports,
            }),
        }
    }
}
