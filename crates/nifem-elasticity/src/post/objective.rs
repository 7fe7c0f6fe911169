//! The paper's physics loss: `L = (Σ w·(ℓᵤ·‖u/û‖ᵖ + ℓ_σ·‖σ/σ̂‖ᵖ))^(1/p)` over all quadrature
//! points.
//!
//! The weights `w` are those of the unit cell, and `σ` is the first Piola–Kirchhoff stress.

use nifem_base::matrices::norm;
use rayon::prelude::*;

use super::terms::Terms;
use crate::analysis::{Sample, Solution};

/// The constants of the loss.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Objective {
    /// `ℓᵤ` and `ℓ_σ`.
    pub weights: Terms,
    /// `û` and `σ̂`.
    pub typical: Terms,
    /// `p`, at least 1.
    pub power: f64,
}

/// What the loss needs of one quadrature point.
#[derive(Clone, Copy)]
struct Magnitude {
    weight: f64,
    norms: Terms,
}

fn norms(sample: &Sample) -> Terms {
    if sample.weight > 0.0 {
        Terms {
            displacement: sample.displacement.length(),
            stress: norm(sample.stress),
        }
    } else {
        Terms::default()
    }
}

/// The weight of each quadrature point of a solution, and the size of its displacement and its
/// stress.
pub struct Magnitudes(Vec<Magnitude>);

impl Magnitudes {
    /// Reads them.
    pub fn of(solution: &Solution) -> Self {
        Self(solution.map_samples(|sample| Magnitude {
            weight: sample.weight,
            norms: norms(sample),
        }))
    }

    /// Whether nothing has moved.
    pub fn are_zero(&self) -> bool {
        self.0.iter().all(|point| point.norms == Terms::default())
    }

    /// The largest displacement and stress at any point that has weight; one in place of zero.
    pub fn largest(&self) -> Terms {
        let largest = self.0.iter().fold(Terms::default(), |largest, point| {
            largest.zip_with(point.norms, f64::max)
        });
        largest.map(|largest| if largest > 0.0 { largest } else { 1.0 })
    }
}

impl Objective {
    /// The two terms at a point, before they are raised to the power.
    fn terms(&self) -> impl Fn(Terms) -> Terms + Sync {
        let scales = self.weights.zip_with(self.typical, |weight, typical| {
            weight.powf(self.power.recip()) / typical
        });
        move |norms| scales.zip_with(norms, |scale, norm| scale * norm)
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
        let larger = magnitudes
            .0
            .par_iter()
            .map(|point| terms(point.norms))
            .map(|own| own.displacement.max(own.stress));
        let largest = larger.reduce(|| f64::MIN_POSITIVE, f64::max);
        let raise = |term: f64| {
            if term == 0.0 {
                0.0
            } else {
                self.raise(term / largest)
            }
        };
        let of_point = |point: &Magnitude| {
            let raised = terms(point.norms).map(raise);
            point.weight * (raised.displacement + raised.stress)
        };
        let sums: Vec<f64> = magnitudes
            .0
            .par_chunks(4096)
            .map(|points| points.iter().map(of_point).sum())
            .collect();
        largest * sums.iter().sum::<f64>().powf(self.power.recip())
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
            let factors = shares.zip_with(norms, |share, norm| {
                if share > 0.0 {
                    sample.weight * share / norm / norm
                } else {
                    0.0
                }
            });
            Sample {
                weight: (shares.displacement + shares.stress) / self.power,
                displacement: factors.displacement * sample.displacement,
                stress: factors.stress * sample.stress,
                ..Sample::ZERO
            }
        }
    }
}
