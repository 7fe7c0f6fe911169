//! `[solver]` and `[objective]`.

use nifem_elasticity::{Formulation, Method, Projection, Settings};
use nifem_quadrature::Rule;

use super::reader::{Entry, NamedFile, Result};
use super::units::Quantity;

#[derive(Clone, Debug)]
pub(crate) struct SolverSpec {
    pub settings: Settings,
    pub quadrature: Rule,
    /// The user's network; only with a neural rule.
    pub weights: Option<NamedFile>,
}

/// One of a few names; the first if the key is absent.
fn choose<T: Copy>(table: &Entry, key: &str, choices: &[(&str, T)]) -> Result<T> {
    Ok(table
        .optional(key, |entry| entry.choice(choices))?
        .unwrap_or(choices[0].1))
}

impl SolverSpec {
    pub(super) fn read(table: &Entry) -> Result<Self> {
        table.check_keys(&[
            "formulation",
            "quadrature",
            "weights",
            "newton",
            "projection",
            "linear",
            "max_iterations",
            "tolerance",
        ])?;
        let rules = Rule::ALL.map(|rule| (rule.name(), rule));
        let quadrature = table
            .optional("quadrature", |entry| entry.choice(&rules))?
            .unwrap_or(Rule::Neural);
        let weights = |entry: &Entry| match quadrature {
            Rule::Neural | Rule::NeuralPaper => entry.file(),
            _ => {
                Err(entry.error("`weights` applies only to the `neural` and `neural-paper` rules"))
            }
        };
        let tolerance = |entry: &Entry| {
            let tolerance = entry.number()?;
            entry
                .require(
                    (1e-12..1.0).contains(&tolerance),
                    "must be at least 1e-12 and under 1",
                )
                .map(|()| tolerance)
        };
        let is_paper = choose(table, "newton", &[("exact", false), ("paper", true)])?;
        if let Some(entry) = table.get("projection").filter(|_| !is_paper) {
            return Err(entry.error("`projection` applies only with `newton = \"paper\"`"));
        }
        let projections = [
            ("eigenvalue", Projection::Eigenvalue),
            ("scaling", Projection::Scaling),
        ];
        let formulations = [
            ("mixed", Formulation::Mixed),
            ("displacement", Formulation::Displacement),
            ("trusty", Formulation::Trusty),
        ];
        let methods = [
            ("auto", Method::Auto),
            ("multigrid", Method::Multigrid),
            ("cholesky", Method::Cholesky),
            ("jacobi", Method::Jacobi),
        ];
        let defaults = Settings::default();
        // The projected Hessian converges only linearly.
        let default_iterations = if is_paper { 5 } else { 1 } * defaults.max_iterations;
        let settings = Settings {
            formulation: choose(table, "formulation", &formulations)?,
            projection: is_paper.then_some(choose(table, "projection", &projections)?),
            linear: choose(table, "linear", &methods)?,
            max_iterations: table
                .optional("max_iterations", |count| count.integer(1..=1_000_000))?
                .unwrap_or(default_iterations),
            tolerance: table
                .optional("tolerance", tolerance)?
                .unwrap_or(defaults.tolerance),
            ..defaults
        };
        Ok(Self {
            settings,
            quadrature,
            weights: table.optional("weights", weights)?,
        })
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ObjectiveSpec {
    /// The weight of displacement. It and `stress` are not both zero.
    pub displacement: f64,
    pub stress: f64,
    /// Whether the scene gives either.
    pub has_weights: bool,
    /// At least 1.
    pub power: f64,
    /// In metres.
    pub typical_displacement: Option<f64>,
    /// In pascals.
    pub typical_stress: Option<f64>,
}

impl ObjectiveSpec {
    pub(super) fn read(table: &Entry) -> Result<Self> {
        table.check_keys(&[
            "displacement",
            "stress",
            "power",
            "typical_displacement",
            "typical_stress",
        ])?;
        let weight = |key| table.optional(key, |weight| weight.non_negative(Quantity::Number));
        let power = |entry: &Entry| {
            let power = entry.number()?;
            entry
                .require(power >= 1.0, "must be at least 1")
                .map(|()| power)
        };
        let objective = Self {
            displacement: weight("displacement")?.unwrap_or(1.0),
            stress: weight("stress")?.unwrap_or(0.0),
            has_weights: table.get("displacement").or(table.get("stress")).is_some(),
            power: table.optional("power", power)?.unwrap_or(8.0),
            typical_displacement: table.optional("typical_displacement", |entry| {
                entry.positive(Quantity::Length)
            })?,
            typical_stress: table
                .optional("typical_stress", |entry| entry.positive(Quantity::Stress))?,
        };
        if objective.displacement == 0.0 && objective.stress == 0.0 {
            return Err(table.error("the weights `displacement` and `stress` are both zero"));
        }
        Ok(objective)
    }
}
