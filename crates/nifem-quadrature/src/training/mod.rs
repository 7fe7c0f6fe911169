//! Trains a network.
//!
//! Exact moments are cheaper than a pass through the network, so every cell is drawn fresh and used
//! once. A step's cells follow from the seed and the step's number, which leaves a checkpoint
//! nothing to hold but the optimiser.

mod adamw;
mod checkpoint;
mod loss;
mod settings;

use std::ops::ControlFlow;

use adamw::AdamW;
use fastrand::Rng;
use fearless_simd::{Level, dispatch};
use rayon::prelude::*;
pub use settings::Settings;

use crate::network::{Network, file, initial_parameters};
use crate::{Cells, Error, Order, Quadrature, Rule, evaluate};

/// The most cells whose gradient one thread sums, unless the batch would then have more than
/// [`MOST_SHARDS`] shards.
const SHARD: usize = 256;
const MOST_SHARDS: usize = 64;

/// The seed of the cells that progress is measured on.
const TEST_SEED: u64 = u64::MAX;

/// How far a run has come.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The number of steps done, counting those before a resumption.
    pub step: u64,
    /// The mean loss of a cell since the last report.
    pub train_loss: f64,
    /// The mean Q_K on uniform cells that the run does not train on.
    pub test_error: f64,
}

/// Trains a network and returns its weights file, or `None` if `report` stopped the run before its
/// end.
///
/// On one machine the result depends on [`Settings::command`] alone: not on the threads, nor on
/// interruptions.
pub fn train(
    settings: &Settings,
    mut report: impl FnMut(Progress) -> ControlFlow<()>,
) -> Result<Option<Vec<u8>>, Error> {
    settings.check()?;
    let Settings { rule, order, .. } = *settings;
    let saved = settings
        .checkpoint
        .as_deref()
        .map(|path| checkpoint::load(path, settings))
        .transpose()?
        .flatten();
    let mut state = saved
        .unwrap_or_else(|| AdamW::new(initial_parameters(order, &mut stream(settings.seed, 0, 0))));
    let mut network = Network::new(order, &state.parameters);
    while state.step < settings.steps {
        let steps = (settings.report_every - state.step % settings.report_every)
            .min(settings.steps - state.step);
        let mut total = 0.0;
        for _ in 0..steps {
            let (loss, gradient) = batch_gradient(settings, state.step, &network);
            state.update(&gradient, settings.rate(state.step) as f32);
            if !(loss.is_finite()
                && state
                    .parameters
                    .iter()
                    .fold(true, |all, value| all & value.is_finite()))
            {
                return Err(Error::Diverged(state.step));
            }
            network.set(&state.parameters);
            total += loss;
        }
        if let Some(path) = &settings.checkpoint {
            checkpoint::save(path, settings, &state)?;
        }
        let test = evaluate(
            &Quadrature::with_parameters(rule, order, &state.parameters),
            Cells::Uniform,
            TEST_SEED,
        );
        let progress = Progress {
            step: state.step,
            train_loss: total / steps as f64,
            test_error: test.mean_error,
        };
        if report(progress).is_break() && state.step < settings.steps {
            return Ok(None);
        }
    }
    Ok(Some(file::write(
        rule,
        order,
        &[("command", settings.command())],
        &[("", &state.parameters)],
    )))
}

/// The mean loss of a step's cells, and its gradient.
fn batch_gradient(settings: &Settings, step: u64, network: &Network<f32>) -> (f64, Vec<f32>) {
    let size = SHARD * settings.batch.div_ceil(SHARD * MOST_SHARDS);
    let shard = |index: usize| {
        let mut rng = stream(settings.seed, step + 1, index as u64);
        let count = size.min(settings.batch - index * size);
        let cells: Vec<_> = (0..count)
            .map(|cell| training_cells(settings.rule, cell).draw(&mut rng))
            .collect();
        let mut gradient = vec![0.0; crate::network::parameter_count(settings.order)];
        let loss = dispatch!(Level::new(), simd => match settings.order {
            Order::Two => loss::add_gradient::<_, _, 3>(simd, settings, network, &cells, &mut gradient),
            Order::Four => loss::add_gradient::<_, _, 5>(simd, settings, network, &cells, &mut gradient),
        });
        (loss, gradient)
    };
    // Shards are summed in order, whichever threads computed them.
    let mut shards: Vec<_> = (0..settings.batch.div_ceil(size))
        .into_par_iter()
        .map(shard)
        .collect();
    let (mut loss, mut gradient) = shards.remove(0);
    for (other_loss, other) in shards {
        loss += other_loss;
        gradient
            .iter_mut()
            .zip(other)
            .for_each(|(sum, term)| *sum += term);
    }
    let share = (settings.batch as f32).recip();
    gradient.iter_mut().for_each(|sum| *sum *= share);
    (loss / settings.batch as f64, gradient)
}

/// Noise alone rarely gives the near-planar cuts that real shapes consist of, so `neural` sees as
/// many of those.
fn training_cells(rule: Rule, cell: usize) -> Cells {
    match rule {
        Rule::NeuralPaper => Cells::Normal,
        _ => [Cells::Uniform, Cells::NearPlanar][cell % 2],
    }
}

/// A generator of its own for each shard of each step.
fn stream(seed: u64, step: u64, shard: u64) -> Rng {
    let mix = |value: u64| Rng::with_seed(value).u64(..);
    Rng::with_seed(mix(mix(mix(seed) ^ step) ^ shard))
}
