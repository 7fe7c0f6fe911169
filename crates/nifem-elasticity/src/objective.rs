//! The paper's physics loss: `L = (Σ w·(ℓᵤ·‖u/û‖ᵖ + ℓ_σ·‖σ/σ̂‖ᵖ))^(1/p)` over all quadrature
//! points.
//!
//! The weights `w` are those of the unit cell, and `σ` is the first Piola–Kirchhoff stress.

use rayon::prelude::*;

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
    if sample.weight > 0.0 {
        [sample.displacement.length(), norm(sample.stress)]
    } else {
        [0.0; 2]
    }
}

/// The weight of each quadrature point of a solution, and the size of its displacement and its
/// stress.
pub struct Magnitudes(Vec<(f64, [f64; 2])>);

impl Magnitudes {
    /// Reads them.
    pub fn of(solution: &Solution) -> Self {
        Self(solution.map_samples(|sample| (sample.weight, norms(sample))))
    }

    /// Whether nothing has moved.
    pub fn are_zero(&self) -> bool {
        self.0.iter().all(|(_, norms)| *norms == [0.0; 2])
    }

    /// The largest displacement and stress at any point that has weight; one in place of zero.
    pub fn largest(&self) -> [f64; 2] {
        let largest = |term: usize| {
            self.0
                .iter()
                .map(|(_, norms)| norms[term])
                .fold(0.0, f64::max)
        };
        [0, 1]
            .map(largest)
            .map(|largest| if largest > 0.0 { largest } else { 1.0 })
    }
}

impl Objective {
    /// The two terms at a point, before they are raised to the power.
    fn terms(&self) -> impl Fn([f64; 2]) -> [f64; 2] + Sync {
        let scales =
            [0, 1].map(|term| self.weights[term].powf(self.power.recip()) / self.typical[term]);
        move |norms| [0, 1].map(|term| scales[term] * norms[term])
    }

    fn raise(&self, base: f64) -> f64 {
        if self.power.fract() == 0.0 {
            base.powi(self.power as i32)
        } else {
            base.powf(self.power)
        }
    }

    /// `L`.
    pub fn value(&self, magnitudes: &Magnitudes) -> f64 {
        let terms = self.terms();
        // Without the largest term factored out, the powers would overflow.
        let largest = magnitudes
            .0
            .par_iter()
            .map(|&(_, norms)| terms(norms))
            .map(|[a, b]| a.max(b));
        let largest = largest.reduce(|| f64::MIN_POSITIVE, f64::max);
        let of_point = |&(weight, norms): &(f64, [f64; 2])| {
            weight
                * terms(norms)
                    .iter()
                    .filter(|&&term| term != 0.0)
                    .map(|term| self.raise(term / largest))
                    .sum::<f64>()
        };
        let sums: Vec<f64> = magnitudes
            .0
            .par_chunks(4096)
            .map(|points| points.iter().map(of_point).sum())
            .collect();
        let sum: f64 = sums.iter().sum();
        largest * sum.powf(self.power.recip())
    }

    /// The derivatives of `L` by a sample, given its value.
    pub fn slopes(&self, value: f64) -> impl Fn(&Sample) -> Sample + Sync {
        let terms = self.terms();
        move |sample| {
            let norms = norms(sample);
            let shares = terms(norms).map(|term| {
                if term > 0.0 {
                    value * self.raise(term / value)
                } else {
                    0.0
                }
            });
            let [u, stress] = [0, 1].map(|i| {
                if shares[i] > 0.0 {
                    sample.weight * shares[i] / norms[i] / norms[i]
                } else {
                    0.0
                }
            });
            let weight = (shares[0] + shares[1]) / self.power;
            Sample {
                weight,
                displacement: u * sample.displacement,
                stress: stress * sample.stress,
                ..Sample::ZERO
            }
        }
    }
}
