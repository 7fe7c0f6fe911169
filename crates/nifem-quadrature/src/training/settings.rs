//! What a training run is asked to do.

use std::path::PathBuf;

use crate::network::BLOCK;
use crate::{Error, Order, Rule};

/// The settings of a training run. Start from [`Settings::new`] and change what you need.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// `neural` or `neural-paper`.
    pub rule: Rule,
    /// The order of the network.
    pub order: Order,
    /// Decides the first weights and every training cell.
    pub seed: u64,
    /// The number of AdamW steps.
    pub steps: u64,
    /// The number of cells in a step, a multiple of 64.
    pub batch: usize,
    /// The peak learning rate. It rises over the first 2% of the steps, and then falls linearly to
    /// zero.
    pub learning_rate: f64,
    /// The paper's γ_★: the weight of log(largest / smallest quadrature weight), which `neural`
    /// cubes.
    pub conditioning: f64,
    /// The number of steps between reports of progress. It does not affect the result.
    pub report_every: u64,
    /// A file that is saved at every report, and that the run resumes from if it exists.
    pub checkpoint: Option<PathBuf>,
}

impl Settings {
    /// The settings that made the shipped weights.
    pub fn new(rule: Rule, order: Order) -> Self {
        let (steps, batch, learning_rate, conditioning) = match (rule, order) {
            (Rule::NeuralPaper, Order::Two) => (120_000, 1024, 2e-3, 1e-5),
            (Rule::NeuralPaper, Order::Four) => (90_000, 512, 1.5e-3, 1e-6),
            (_, Order::Two) => (100_000, 1024, 2e-3, 2e-5),
            (_, Order::Four) => (200_000, 512, 1.5e-3, 4e-6),
        };
        Self {
            rule,
            order,
            seed: 0,
            steps,
            batch,
            learning_rate,
            conditioning,
            report_every: 1000,
            checkpoint: None,
        }
    }

    /// The command that runs these settings, with every option that affects the result spelled out.
    pub fn command(&self) -> String {
        let Self {
            rule,
            order,
            seed,
            steps,
            batch,
            learning_rate,
            conditioning,
            ..
        } = self;
        format!(
            "nifem quadrature train --rule {rule} --order {order} --seed {seed} --steps {steps} \
             --batch {batch} --learning-rate {learning_rate} --conditioning {conditioning}"
        )
    }

    pub(super) fn check(&self) -> Result<(), Error> {
        let Self {
            rule,
            steps,
            batch,
            learning_rate,
            conditioning,
            report_every,
            ..
        } = *self;
        let problem = if !rule.is_neural() {
            return Err(Error::NoNetwork(rule));
        } else if steps == 0 || report_every == 0 {
            "the number of steps, and of steps between reports, must be at least 1".into()
        } else if !(BLOCK..=1 << 20).contains(&batch) || !batch.is_multiple_of(BLOCK) {
            format!(
                "the batch must be a multiple of {BLOCK} from {BLOCK} to {}, not {batch}",
                1 << 20
            )
        } else if !(learning_rate > 0.0 && learning_rate.is_finite()) {
            format!("the learning rate must be a positive number, not {learning_rate}")
        } else if !(conditioning >= 0.0 && conditioning.is_finite()) {
            format!("the conditioning weight must be zero or a positive number, not {conditioning}")
        } else {
            return Ok(());
        };
        Err(Error::Settings(problem))
    }

    /// The learning rate of the step that follows `done` others.
    pub(super) fn rate(&self, done: u64) -> f64 {
        let share = (done as f64 + 0.5) / self.steps as f64;
        self.learning_rate * (share / 0.02).min((1.0 - share) / 0.98)
    }
}
