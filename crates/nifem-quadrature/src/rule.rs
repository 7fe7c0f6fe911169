//! The ways of choosing a cut cell's points and weights.

use std::fmt;
use std::str::FromStr;

use crate::Error;

/// A way of choosing a cut cell's points and weights.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Rule {
    /// The Gauss rule, as if the cell were full.
    Full,
    /// The Gauss rule without the points that lie outside the material.
    Clip,
    /// Gauss points with least-squares weights, which may be negative (Müller et al. 2013).
    MomentFit,
    /// The Gauss rule, anchored to the material's moments.
    Moments,
    /// The paper's network.
    NeuralPaper,
    /// A network's rule, anchored to the material's moments.
    #[default]
    Neural,
}

impl Rule {
    /// Every rule, from the crudest to the default.
    pub const ALL: [Self; 6] = [
        Self::Full,
        Self::Clip,
        Self::MomentFit,
        Self::Moments,
        Self::NeuralPaper,
        Self::Neural,
    ];

    /// The name in scene files and on the command line.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Full => "full",
            Self::Clip => "clip",
            Self::MomentFit => "moment-fit",
            Self::Moments => "moments",
            Self::NeuralPaper => "neural-paper",
            Self::Neural => "neural",
        }
    }

    /// Whether the rule has a network, and so weights to load or train.
    pub const fn is_neural(self) -> bool {
        matches!(self, Self::NeuralPaper | Self::Neural)
    }

    /// Whether the rule depends on the moments that it is given.
    pub const fn reads_moments(self) -> bool {
        matches!(self, Self::MomentFit | Self::Moments | Self::Neural)
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Rule {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Self::ALL
            .into_iter()
            .find(|rule| rule.name() == text)
            .ok_or_else(|| Error::UnknownRule(text.into()))
    }
}

/// The arithmetic of the network. Moments and anchoring are always `f64`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Precision {
    /// `f32`, for speed.
    #[default]
    Single,
    /// `f64`, for checking gradients by finite differences.
    Double,
}
