//! What a design must achieve, and whether it does. Nothing here knows how a design is described,
//! so any optimiser can use it.
//!
//! Goals are judged only by a [`Verdict`], which is a fresh simulation of an exported design. A
//! [`Controller`] steers the loop towards them between verdicts, and a [`Reviewer`] says when the
//! next verdict is due and keeps the best design.

mod controller;
mod review;

pub(crate) use controller::Controller;
pub(crate) use review::{Candidate, Correction, Reviewer};
use serde::{Deserialize, Serialize};

/// What the result must achieve, in a fresh simulation of its mesh.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Goals {
    /// As a multiple of the original's.
    pub max_volume: Option<f64>,
    /// Anywhere in the material.
    pub max_displacement: Option<f64>,
    /// Against yield.
    pub min_safety_factor: Option<f64>,
}

/// What a fresh simulation of an exported design found.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Verdict {
    /// Whether it found an equilibrium. If not, only the volume means anything.
    pub stands: bool,
    /// In m³.
    pub volume: f64,
    /// In metres.
    pub max_displacement: f64,
    /// If there is a strength, and any stress.
    pub safety_factor: Option<f64>,
}

/// For each goal that is set, how many times too large or too weak a design is: over one misses.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct GoalRatios {
    /// Against `max_volume`.
    pub volume: Option<f64>,
    /// Against `max_displacement`.
    pub displacement: Option<f64>,
    /// Against `min_safety_factor`.
    pub stress: Option<f64>,
}

/// The ratios by which a design misses, or one where it does not. The volume is compared first, so
/// a design that keeps to its material is nearer to the goals than a stronger one that does not.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(crate) struct Shortfall {
    pub volume: f64,
    pub strength: f64,
}

impl Shortfall {
    pub const NONE: Self = Self {
        volume: 1.0,
        strength: 1.0,
    };
    const FALLEN: Self = Self {
        volume: f64::INFINITY,
        strength: f64::INFINITY,
    };
}

impl Goals {
    /// How a design compares with each goal.
    pub fn ratios(&self, verdict: &Verdict, original_volume: f64) -> GoalRatios {
        GoalRatios {
            volume: self
                .max_volume
                .map(|times| verdict.volume / (times * original_volume)),
            displacement: self
                .max_displacement
                .map(|limit| verdict.max_displacement / limit),
            stress: self
                .min_safety_factor
                .map(|least| verdict.safety_factor.map_or(0.0, |factor| least / factor)),
        }
    }

    pub(crate) fn shortfall(&self, verdict: &Verdict, original_volume: f64) -> Shortfall {
        if !verdict.stands {
            return Shortfall::FALLEN;
        }
        let ratios = self.ratios(verdict, original_volume);
        let miss = |ratio: Option<f64>| ratio.unwrap_or(0.0).max(1.0);
        Shortfall {
            volume: miss(ratios.volume),
            strength: miss(ratios.displacement).max(miss(ratios.stress)),
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// Whether material must be taken away.
    pub(crate) fn is_lightening(&self) -> bool {
        self.max_volume.is_some_and(|limit| limit <= 1.0)
    }

    pub(crate) fn asks_for_strength(&self) -> bool {
        self.max_displacement.or(self.min_safety_factor).is_some()
    }
}
