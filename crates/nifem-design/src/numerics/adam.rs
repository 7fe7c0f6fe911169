//! Adam (Kingma and Ba 2015), and a form of it whose weight between two losses can be chosen after
//! the fact.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

/// The memory of the first and second moment. With these the first step is whole without any
/// correction for bias.
const DECAY: [f64; 2] = [0.9, 0.99];

fn blend(order: usize, mean: &mut f64, new: f64) {
    *mean = DECAY[order] * *mean + (1.0 - DECAY[order]) * new;
}

/// The step of about unit size that two moments give. Gradients below `floor` move a parameter more
/// slowly.
fn descent(first: f64, second: f64, floor: f64) -> f64 {
    (-first / (second.max(0.0).sqrt() + floor)).clamp(-1.0, 1.0)
}

/// The moments of one parameter's gradient.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Moments(f64, f64);

impl Moments {
    pub fn step(&mut self, gradient: f64, floor: f64) -> f64 {
        blend(0, &mut self.0, gradient);
        blend(1, &mut self.1, gradient * gradient);
        descent(self.0, self.1, floor)
    }
}

/// The moments of two gradients `a` and `b`, from which those of `a + weight·b` follow for any
/// weight.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct PairMoments([f64; 2], [f64; 3]);

impl PairMoments {
    pub fn update(&mut self, a: f64, b: f64) {
        self.0
            .iter_mut()
            .zip([a, b])
            .for_each(|(mean, new)| blend(0, mean, new));
        self.1
            .iter_mut()
            .zip([a * a, a * b, b * b])
            .for_each(|(mean, new)| blend(1, mean, new));
    }

    pub fn step(&self, weight: f64, floor: f64) -> f64 {
        let Self([a, b], [aa, ab, bb]) = *self;
        descent(
            a + weight * b,
            aa + weight * (2.0 * ab + weight * bb),
            floor,
        )
    }
}

/// The weight within a range whose step changes a quantity by `wanted`, given its slope by each
/// parameter, and the change that it does make. The change is taken to rise with the weight.
pub(crate) fn weight_for(
    moving: &[(PairMoments, f64)],
    floor: f64,
    wanted: f64,
    mut range: [f64; 2],
) -> (f64, f64) {
    let mut found = (0.0, 0.0);
    for _ in 0..13 {
        let weight = (range[0] * range[1]).sqrt();
        let of_chunk = |chunk: &[(PairMoments, f64)]| {
            chunk
                .iter()
                .map(|(own, slope)| slope * own.step(weight, floor))
                .sum()
        };
        found = (
            weight,
            moving
                .par_chunks(4096)
                .map(of_chunk)
                .collect::<Vec<f64>>()
                .iter()
                .sum(),
        );
        range[usize::from(found.1 >= wanted)] = weight;
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pair_steps_as_adam_would_have_on_their_sum() {
        let mut rng = fastrand::Rng::with_seed(2);
        let mut plain = Moments::default();
        let mut pair = PairMoments::default();
        for _ in 0..50 {
            let a = rng.f64() - 0.5;
            let b = rng.f64() - 0.3;
            pair.update(a, b);
            assert!((plain.step(a + 2.5 * b, 1e-3) - pair.step(2.5, 1e-3)).abs() < 1e-12);
        }
    }

    #[test]
    fn the_weight_is_found_at_which_two_gradients_cancel() {
        let mut pair = PairMoments::default();
        pair.update(3.0, -2.0);
        assert!((weight_for(&[(pair, 1.0)], 1e-3, 0.0, [1e-2, 1e2]).0 - 1.5).abs() < 0.01);
    }
}
