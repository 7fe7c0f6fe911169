//! How far the loop has come, and how long the rest will take.

use std::time::Instant;

use nifem_design::Optimizer;

use crate::options::{Options, Progress};

/// Until one has been timed, a step with physics is taken to cost this many without.
const PHYSICS_COST: f64 = 5.0;
/// The pace is that of about this many recent steps.
const MEMORY: f64 = 40.0;

pub(super) struct ProgressEstimator {
    iterations: usize,
    physics_from: usize,
    last: Option<Instant>,
    /// The mean seconds of a step of the present stage, and how many it is the mean of.
    pace: (f64, f64),
}

impl ProgressEstimator {
    pub fn new(iterations: usize, physics_from: usize) -> Self {
        Self {
            iterations,
            physics_from,
            last: None,
            pace: (0.0, 0.0),
        }
    }

    /// Call it before each step.
    pub fn report(&mut self, options: &Options, optimizer: &Optimizer) {
        let done = optimizer.iteration();
        let now = Instant::now();
        let (seconds, count) = &mut self.pace;
        if done == self.physics_from && *count > 0.0 {
            *seconds = *seconds * PHYSICS_COST;
            *count = count.min(1.0);
            self.last = None;
        }
        if let Some(last) = self.last.replace(now) {
            *count = (*count + 1.0).min(MEMORY);
            *seconds += ((now - last).as_secs_f64() - *seconds) / *count;
        }
        let work = |steps: usize| {
            steps as f64 + (PHYSICS_COST - 1.0) * steps.saturating_sub(self.physics_from) as f64
        };
        let (stage, cost) = if done < self.physics_from {
            ("Fitting the pictures", 1.0)
        } else {
            ("Strengthening", PHYSICS_COST)
        };
        options.tell(&Progress {
            task: format!("{stage}: step {} of {}", done + 1, self.iterations),
            share: work(done) / work(self.iterations),
            seconds_left: (*count >= 3.0)
                .then(|| *seconds / cost * (work(self.iterations) - work(done))),
        });
    }
}
