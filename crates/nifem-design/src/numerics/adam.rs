//! Adam (Kingma and Ba 2015), and a form of it whose weight between two losses can be chosen after
//! the fact.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::numerics::Interval;

/// The memory of the first and the second moment. With these the first step is whole without any
/// correction for bias.
const FIRST_DECAY: f64 = 0.9;
const SECOND_DECAY: f64 = 0.99;
/// These halve the logarithm of a weight's range, and so find it to about a thousandth.
const BISECTIONS: usize = 13;

fn blend(decay: f64, mean: &mut f64, new: f64) {
    *mean = decay * *mean + (1.0 - decay) * new;
}

/// The step of about unit size that two moments give. Gradients below `floor` move a parameter more
/// slowly.
fn descent(first: f64, second: f64, floor: f64) -> f64 {
    (-first / (second.max(0.0).sqrt() + floor)).clamp(-1.0, 1.0)
}

/// The moments of one parameter's gradient. They are stored as a pair.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(from = "[f64; 2]", into = "[f64; 2]")]
pub(crate) struct Moments {
    first: f64,
    second: f64,
}

impl Moments {
    pub fn step(&mut self, gradient: f64, floor: f64) -> f64 {
        blend(FIRST_DECAY, &mut self.first, gradient);
        blend(SECOND_DECAY, &mut self.second, gradient * gradient);
        descent(self.first, self.second, floor)
    }
}

impl From<[f64; 2]> for Moments {
    fn from([first, second]: [f64; 2]) -> Self {
        Self { first, second }
    }
}

impl From<Moments> for [f64; 2] {
    fn from(moments: Moments) -> Self {
        [moments.first, moments.second]
    }
}

/// The moments of two gradients `a` and `b`, from which those of `a + weight·b` follow for any
/// weight.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(from = "StoredPair", into = "StoredPair")]
pub(crate) struct PairMoments {
    a: f64,
    b: f64,
    aa: f64,
    ab: f64,
    bb: f64,
}

/// The first moments, and the second.
type StoredPair = ([f64; 2], [f64; 3]);

impl PairMoments {
    pub fn update(&mut self, a: f64, b: f64) {
        blend(FIRST_DECAY, &mut self.a, a);
        blend(FIRST_DECAY, &mut self.b, b);
        blend(SECOND_DECAY, &mut self.aa, a * a);
        blend(SECOND_DECAY, &mut self.ab, a * b);
        blend(SECOND_DECAY, &mut self.bb, b * b);
    }

    pub fn step(&self, weight: f64, floor: f64) -> f64 {
        let Self { a, b, aa, ab, bb } = *self;
        descent(
            a + weight * b,
            aa + weight * (2.0 * ab + weight * bb),
            floor,
        )
    }
}

impl From<StoredPair> for PairMoments {
    fn from(([a, b], [aa, ab, bb]): StoredPair) -> Self {
        Self { a, b, aa, ab, bb }
    }
}

impl From<PairMoments> for StoredPair {
    fn from(PairMoments { a, b, aa, ab, bb }: PairMoments) -> Self {
        ([a, b], [aa, ab, bb])
    }
}

/// A weight between two losses, and the change in some quantity that a step with it makes.
#[derive(Default)]
pub(crate) struct Weighting {
    pub weight: f64,
    pub change: f64,
}

/// The weight within a range whose step changes a quantity by `wanted`, given each parameter's
/// moments and the quantity's slope by it. The change is taken to rise with the weight.
pub(crate) fn weight_for(
    moving: &[(PairMoments, f64)],
    floor: f64,
    wanted: f64,
    mut range: Interval,
) -> Weighting {
    let mut found = Weighting::default();
    for _ in 0..BISECTIONS {
        let weight = (range.min * range.max).sqrt();
        let of_chunk = |chunk: &[(PairMoments, f64)]| {
            chunk
                .iter()
                .map(|(moments, slope)| slope * moments.step(weight, floor))
                .sum()
        };
        let changes: Vec<f64> = moving.par_chunks(4096).map(of_chunk).collect();
        let change = changes.iter().sum();
        if change >= wanted {
            range.max = weight;
        } else {
            range.min = weight;
        }
        found = Weighting { weight, change };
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
        let range = Interval {
            min: 1e-2,
            max: 1e2,
        };
        let found = weight_for(&[(pair, 1.0)], 1e-3, 0.0, range);
        assert!((found.weight - 1.5).abs() < 0.01);
    }
}
