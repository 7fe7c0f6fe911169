//! `[solver]` and `[objective]`.

use std::path::PathBuf;

use super::error::Place;
use super::material::Model;
use super::reader::{Entry, Result};
use super::units::Quantity;

#[derive(Clone, Debug)]
pub(crate) struct SolverSpec {
    /// Always `Displacement` for a linear material.
    pub formulation: Formulation,
    pub quadrature: Quadrature,
    /// The user's network and where it was named; only with a neural rule.
    pub weights: Option<(PathBuf, Place)>,
    pub newton: Newton,
    pub projection: Projection,
    pub linear: LinearSolver,
    pub max_iterations: Option<usize>,
    /// Between 0 and 1.
    pub tolerance: Option<f64>,
}

/// Declares an enum whose variants a scene chooses by name. The first is the default.
macro_rules! choices {
    ($name:ident { $($variant:ident = $text:literal),+ }) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum $name {
            $($variant),+
        }

        impl $name {
            fn read(table: &Entry, key: &str) -> Result<Self> {
                let choices = [$(($text, Self::$variant)),+];
                Ok(table.optional(key, |entry| entry.choice(&choices))?.unwrap_or(choices[0].1))
            }
        }
    };
}

choices!(Formulation { Mixed = "mixed", Displacement = "displacement" });
choices!(Quadrature {
    Neural = "neural",
    NeuralPaper = "neural-paper",
    Moments = "moments",
    MomentFit = "moment-fit",
    Clip = "clip",
    Full = "full"
});
choices!(Newton { Exact = "exact", Paper = "paper" });
choices!(Projection { Eigenvalue = "eigenvalue", Scaling = "scaling" });
choices!(LinearSolver { Auto = "auto", Multigrid = "multigrid", Cholesky = "cholesky", Jacobi = "jacobi" });

impl SolverSpec {
    pub(super) fn read(table: &Entry, model: Model) -> Result<Self> {
        table.check_keys(
            &["formulation", "quadrature", "weights", "newton", "projection", "linear", "max_iterations", "tolerance"],
            &[],
        )?;
        if let Some(entry) = table.get("formulation").filter(|entry| entry.text() == Ok("trusty")) {
            return Err(entry.unsupported("trusty"));
        }
        let formulation = Formulation::read(table, "formulation")?;
        let quadrature = Quadrature::read(table, "quadrature")?;
        let weights = |entry: &Entry| match quadrature {
            Quadrature::Neural | Quadrature::NeuralPaper => Ok((entry.path()?, entry.place())),
            _ => Err(entry.error("`weights` applies only to the `neural` and `neural-paper` rules")),
        };
        let tolerance = |entry: &Entry| {
            let tolerance = entry.number()?;
            entry.require(0.0 < tolerance && tolerance < 1.0, "must lie strictly between 0 and 1").map(|()| tolerance)
        };
        Ok(Self {
            formulation: if model == Model::Linear { Formulation::Displacement } else { formulation },
            quadrature,
            weights: table.optional("weights", weights)?,
            newton: Newton::read(table, "newton")?,
            projection: Projection::read(table, "projection")?,
            linear: LinearSolver::read(table, "linear")?,
            max_iterations: table.optional("max_iterations", |count| count.integer(1..=1_000_000))?,
            tolerance: table.optional("tolerance", tolerance)?,
        })
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ObjectiveSpec {
    /// The weight of displacement. It and `stress` are not both zero.
    pub displacement: f64,
    pub stress: f64,
    /// At least 1.
    pub power: f64,
    /// In metres.
    pub typical_displacement: Option<f64>,
    /// In pascals.
    pub typical_stress: Option<f64>,
}

impl ObjectiveSpec {
    pub(super) fn read(table: &Entry) -> Result<Self> {
        table.check_keys(&["displacement", "stress", "power", "typical_displacement", "typical_stress"], &[])?;
        let weight = |key| table.optional(key, |weight| weight.non_negative(Quantity::Number));
        let power = |entry: &Entry| {
            let power = entry.number()?;
            entry.require(power >= 1.0, "must be at least 1").map(|()| power)
        };
        let objective = Self {
            displacement: weight("displacement")?.unwrap_or(1.0),
            stress: weight("stress")?.unwrap_or(0.0),
            power: table.optional("power", power)?.unwrap_or(8.0),
            typical_displacement: table.optional("typical_displacement", |entry| entry.positive(Quantity::Length))?,
            typical_stress: table.optional("typical_stress", |entry| entry.positive(Quantity::Stress))?,
        };
        if objective.displacement == 0.0 && objective.stress == 0.0 {
            return Err(table.error("the weights `displacement` and `stress` are both zero"));
        }
        Ok(objective)
    }
}
