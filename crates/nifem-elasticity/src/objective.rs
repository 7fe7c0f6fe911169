//! The paper's physics loss: `L = (Σ w·(ℓᵤ·‖u/û‖ᵖ + ℓ_σ·‖σ/σ̂‖ᵖ))^(1/p)` over all quadrature points.
//!
//! The weights `w` are those of the unit cell, and `σ` is the first Piola–Kirchhoff stress.

use crate::matrices::norm;
use crate::solution::{Sample, Solution};

/// The constants of the loss. Each pair is for displacement, then stress.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Objective {
    /// `ℓᵤ` and `ℓ_σ`.
    pub weights: [f64; 2],
    /// `û` and `σ̂`.
    pub typical: [f64; 2],
    /// `p`, at least 1.
    pub power: f64,
}

fn norms(sample: &Sample) -> [f64; 2] {
    [sample.displacement.length(), norm(sample.stress)]
}

impl Objective {
    /// The largest displacement and stress at any point that has weight; one in place of zero.
    pub fn largest(solution: &Solution) -> [f64; 2] {
        let all = solution.map_samples(|sample| if sample.weight > 0.0 { norms(sample) } else { [0.0; 2] });
        [0, 1]
            .map(|term| all.iter().map(|norms| norms[term]).fold(0.0, f64::max))
            .map(|x| if x > 0.0 { x } else { 1.0 })
    }

    /// The two terms at a point, before they are raised to the power.
    fn terms(&self) -> impl Fn(&Sample) -> [f64; 2] + Sync {
        let scales = [0, 1].map(|term| self.weights[term].powf(self.power.recip()) / self.typical[term]);
        move |sample| {
            let norms = if sample.weight > 0.0 { norms(sample) } else { [0.0; 2] };
            [0, 1].map(|term| scales[term] * norms[term])
        }
    }

    fn raise(&self, base: f64) -> f64 {
        if self.power.fract() == 0.0 { base.powi(self.power as i32) } else { base.powf(self.power) }
    }

    /// `L`.
    pub fn value(&self, solution: &Solution) -> f64 {
        let terms = self.terms();
        let all = solution.map_samples(|sample| (sample.weight, terms(sample)));
        // Without the largest term factored out, the powers would overflow.
        let largest = all.iter().flat_map(|(_, terms)| *terms).fold(f64::MIN_POSITIVE, f64::max);
        let sum: f64 =
            all.iter().map(|(weight, [a, b])| weight * (self.raise(a / largest) + self.raise(b / largest))).sum();
        largest * sum.powf(self.power.recip())
    }

    /// The derivatives of `L` by a sample, given its value.
    pub fn slopes(&self, value: f64) -> impl Fn(&Sample) -> Sample + Sync {
        let terms = self.terms();
        move |sample| {
            let shares = terms(sample).map(|term| if term > 0.0 { value * self.raise(term / value) } else { 0.0 });
            let norms = norms(sample);
            let [u, stress] =
                [0, 1].map(|i| if shares[i] > 0.0 { sample.weight * shares[i] / norms[i] / norms[i] } else { 0.0 });
            let weight = (shares[0] + shares[1]) / self.power;
            Sample { weight, displacement: u * sample.displacement, stress: stress * sample.stress, ..Sample::ZERO }
        }
    }
}
