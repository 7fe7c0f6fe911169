//! AdamW (Loshchilov and Hutter 2019), with gradient clipping.

const MEAN_DECAY: f32 = 0.9;
const SQUARE_DECAY: f32 = 0.99;
const WEIGHT_DECAY: f32 = 0.01;
const EPSILON: f32 = 1e-12;

/// A gradient is shortened to this many times the running RMS length. Rare cells give the paper's
/// normalisation inputs in the hundreds, and one of them would otherwise undo thousands of steps.
const CLIP: f64 = 2.0;

/// All that training carries from step to step.
#[derive(Debug, PartialEq)]
pub(super) struct AdamW {
    pub step: u64,
    pub parameters: Vec<f32>,
    /// The running mean of the gradient.
    pub mean: Vec<f32>,
    /// The running mean of its square.
    pub square: Vec<f32>,
}

impl AdamW {
    pub fn new(parameters: Vec<f32>) -> Self {
        Self {
            step: 0,
            mean: vec![0.0; parameters.len()],
            square: vec![0.0; parameters.len()],
            parameters,
        }
    }

    pub fn update(&mut self, gradient: &[f32], rate: f32) {
        let filled = |decay: f32, steps: u64| 1.0 - decay.powi(steps.min(10_000) as i32);
        let usual =
            sum(&self.square, |square| square) / f64::from(filled(SQUARE_DECAY, self.step.max(1)));
        let length = sum(gradient, |value| value * value).sqrt();
        let clip = if usual > 0.0 {
            (CLIP * usual.sqrt() / length).min(1.0) as f32
        } else {
            1.0
        };

        self.step += 1;
        let mean_rate = rate / filled(MEAN_DECAY, self.step);
        let square_scale = filled(SQUARE_DECAY, self.step).recip();
        // The averages of a dead unit decay towards subnormal numbers, which many processors handle
        // slowly.
        let flush = |value: f32| if value.abs() < 1e-30 { 0.0 } else { value };
        let state = self
            .parameters
            .iter_mut()
            .zip(&mut self.mean)
            .zip(&mut self.square);
        for (((parameter, mean), square), &gradient) in state.zip(gradient) {
            let gradient = gradient * clip;
            *mean = flush(MEAN_DECAY * *mean + (1.0 - MEAN_DECAY) * gradient);
            *square = flush(SQUARE_DECAY * *square + (1.0 - SQUARE_DECAY) * gradient * gradient);
            *parameter -= mean_rate * *mean / ((*square * square_scale).sqrt() + EPSILON)
                + rate * WEIGHT_DECAY * *parameter;
        }
    }
}

/// A sum in eight interleaved parts, which vectorises.
fn sum(values: &[f32], term: impl Fn(f64) -> f64) -> f64 {
    let (chunks, rest) = values.as_chunks::<8>();
    let parts = chunks.iter().fold([0.0; 8], |parts, chunk| {
        std::array::from_fn(|i| parts[i] + term(chunk[i].into()))
    });
    parts
        .into_iter()
        .chain(rest.iter().map(|&value| term(value.into())))
        .sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_steady_gradient_moves_each_parameter_by_the_rate() {
        let mut optimiser = AdamW::new(vec![0.0; 2]);
        for _ in 0..10 {
            optimiser.update(&[3.0, -1e-4], 1e-3);
        }
        assert!(
            (optimiser.parameters[0] + 0.01).abs() < 1e-6
                && (optimiser.parameters[1] - 0.01).abs() < 1e-6
        );
    }

    #[test]
    fn an_outlier_does_not_swamp_the_averages() {
        let mut optimiser = AdamW::new(vec![0.0]);
        for gradient in [1.0, 1.0, 1.0, 1e20] {
            optimiser.update(&[gradient], 1e-3);
        }
        assert!(optimiser.mean[0] < 1.0 && optimiser.square[0] < 1.0);
    }
}
