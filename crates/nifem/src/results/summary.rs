//! The numbers of a run: `summary.json`, and its text for a terminal.

use std::collections::BTreeMap;
use std::fmt;

use serde::Serialize;

use crate::quantity::{number, percent, scalar_in, vector_in};
use crate::{DesignSummary, Scene, TestViewSummary};

/// What a run found, in SI units. It serialises to `summary.json`, and displays as text for a
/// person.
///
/// After time steps it describes the last state, except that the safety factor is the least of the
/// whole run.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// The version of this format.
    pub version: u32,
    /// Whether every solve found a stable equilibrium. If not, the numbers describe the last state
    /// reached.
    pub converged: bool,
    /// Why it did not, or how far a design falls short of its goals.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub failure: Option<String>,
    /// The Newton steps of all solves.
    pub newton_iterations: usize,
    /// Their conjugate gradient steps.
    pub linear_iterations: usize,
    /// The cells that hold material, counting each separate piece in one.
    pub cells: usize,
    /// The grid's `resolution`, as the scene gave it or as it was chosen.
    pub resolution: usize,
    /// The same for the `degree` of the elements.
    pub degree: usize,
    /// The same for `subcells`.
    pub subcells: usize,
    /// The length of a cell's edge.
    pub cell_size_m: f64,
    /// Three for each node.
    pub dofs: usize,
    /// The volume that was simulated.
    pub volume_m3: f64,
    /// Its mass, if the material has a density.
    pub mass_kg: Option<f64>,
    /// Where the centre of that mass lies at rest.
    pub center_of_mass_m: Option<[f64; 3]>,
    /// The largest displacement of the material.
    pub max_displacement_m: f64,
    /// The largest von Mises stress in the material.
    pub max_von_mises_pa: f64,
    /// Where that is.
    pub peak_stress: PeakSummary,
    /// The least yield strength over von Mises stress, if a strength is given and there is any
    /// stress.
    pub safety_factor: Option<f64>,
    /// By name.
    pub probes: BTreeMap<String, ProbeSummary>,
    /// By the name of the support, or `ground`.
    pub reactions: BTreeMap<String, ReactionSummary>,
    /// Only with `[time]`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time: Option<TimeSummary>,
    /// The physics loss. Only from [`gradient`](crate::gradient).
    #[serde(skip_serializing_if = "Option::is_none")]
    pub objective: Option<f64>,
    /// The sums of its gradient.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub objective_slope: Option<ObjectiveSlope>,
    /// Only with [`Options::check`](crate::Options::check).
    #[serde(skip_serializing_if = "Option::is_none")]
    pub gradient_check: Option<GradientCheck>,
    /// Only with [`Options::verify`](crate::Options::verify).
    #[serde(skip_serializing_if = "Option::is_none")]
    pub verify: Option<Verification>,
    /// Only from [`optimize`](crate::optimize) and [`reconstruct`](crate::reconstruct), whose other
    /// numbers are those of a fresh simulation of the result.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub design: Option<DesignSummary>,
    /// With them, the simulation of the original.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub before: Option<Box<Summary>>,
    /// Only from photographs.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub test_views: Option<TestViewSummary>,
    /// Reasons not to trust the numbers.
    pub warnings: Vec<String>,
    /// The `total` time, and that of each phase. The phases may change between versions.
    pub seconds: BTreeMap<String, f64>,
    /// The position of the peak stress in the scene's unit.
    #[serde(skip)]
    pub(crate) peak_text: String,
}

/// Where the stress peaks.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct PeakSummary {
    /// In the rest shape.
    pub position_m: [f64; 3],
    /// `support`, `zone boundary` or `sharp corner`, if it lies at one. There it does not converge
    /// with the grid.
    pub singular_at: Option<String>,
}

/// The solution at a point.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ProbeSummary {
    /// Its displacement.
    pub displacement_m: [f64; 3],
    /// The von Mises stress.
    pub von_mises_pa: f64,
    /// The Cauchy stress.
    pub stress_pa: [[f64; 3]; 3],
}

/// What a support exerts on the body.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ReactionSummary {
    /// The force.
    pub force_n: [f64; 3],
    /// Its moment about the origin.
    pub moment_nm: [f64; 3],
}

/// A run through time.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct TimeSummary {
    /// The steps that were finished.
    pub steps: usize,
    /// The time at the end of the last.
    pub end_s: f64,
    /// The solves that failed, and were tried again with a shorter step.
    pub retries: usize,
    /// The largest displacement at any step.
    pub max_displacement_m: f64,
    /// The largest von Mises stress at any step.
    pub max_von_mises_pa: f64,
}

/// How the objective changes as a whole.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ObjectiveSlope {
    /// Per scene unit of `shape.thicken`.
    pub thicken: f64,
    /// Per unit of the logarithm of Young's modulus, everywhere.
    pub log_young: f64,
}

/// The relative differences between the gradient and finite differences, along a random direction.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct GradientCheck {
    /// For the shape.
    pub shape_error: f64,
    /// For stiffness.
    pub stiffness_error: f64,
}

/// How far each number moved on a second grid, as a share of its size.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Verification {
    /// The resolution of that grid.
    pub resolution: usize,
    /// The volume.
    pub volume: f64,
    /// The largest displacement.
    pub max_displacement: f64,
    /// The largest von Mises stress.
    pub max_von_mises: f64,
    /// The safety factor.
    pub safety_factor: Option<f64>,
    /// Each probe.
    pub probes: BTreeMap<String, ProbeChange>,
    /// The force of each reaction.
    pub reactions: BTreeMap<String, f64>,
}

/// How far a probe's readings moved.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ProbeChange {
    /// Its displacement.
    pub displacement: f64,
    /// Its von Mises stress.
    pub von_mises: f64,
}

impl Summary {
    /// The summary of a shape that nothing has deformed.
    pub(crate) fn unsolved(
        scene: &Scene,
        volume_m3: f64,
        cell_size_m: f64,
        failure: Option<String>,
    ) -> Self {
        Self {
            version: 1,
            converged: failure.is_none(),
            failure,
            newton_iterations: 0,
            linear_iterations: 0,
            cells: 0,
            resolution: scene.resolution(),
            degree: scene.grid.element.degree(),
            subcells: scene.subcells(),
            cell_size_m,
            dofs: 0,
            volume_m3,
            mass_kg: scene
                .material
                .density
                .filter(|_| scene.material.zones.is_empty())
                .map(|density| density * volume_m3),
            center_of_mass_m: None,
            max_displacement_m: 0.0,
            max_von_mises_pa: 0.0,
            peak_stress: PeakSummary {
                position_m: [0.0; 3],
                singular_at: None,
            },
            safety_factor: None,
            probes: BTreeMap::new(),
            reactions: BTreeMap::new(),
            time: None,
            objective: None,
            objective_slope: None,
            gradient_check: None,
            verify: None,
            design: None,
            before: None,
            test_views: None,
            warnings: Vec::new(),
            seconds: BTreeMap::new(),
            peak_text: String::new(),
        }
    }

    /// The contents of `summary.json`.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("every key is a string")
    }

    pub(crate) fn rows(&self) -> Vec<(String, String)> {
        let moved = |share: Option<f64>| {
            share.map_or(String::new(), |share| {
                format!("  [moved {}]", percent(share))
            })
        };
        let verify = self.verify.as_ref();
        let mass = self
            .mass_kg
            .map_or(String::new(), |mass| format!(", {} kg", number(mass)));
        let singular = self
            .peak_stress
            .singular_at
            .as_ref()
            .map_or(String::new(), |cause| {
                format!(", at a {cause}, so it depends on the grid")
            });
        let mut rows = vec![
            (
                "Volume".into(),
                format!(
                    "{}{mass}{}",
                    volume(self.volume_m3),
                    moved(verify.map(|v| v.volume))
                ),
            ),
            (
                "Max displacement".into(),
                scalar_in(self.max_displacement_m, "m")
                    + &moved(verify.map(|v| v.max_displacement)),
            ),
            (
                "Max von Mises".into(),
                format!(
                    "{} at {}{singular}{}",
                    scalar_in(self.max_von_mises_pa, "Pa"),
                    self.peak_text,
                    moved(verify.map(|v| v.max_von_mises))
                ),
            ),
        ];
        rows.truncate(if self.cells == 0 { 1 } else { 3 });
        rows.extend(self.safety_factor.map(|factor| {
            let verdict = if factor < 1.0 {
                ": the part yields"
            } else {
                ""
            };
            (
                "Safety factor".into(),
                format!(
                    "{}{verdict}{}",
                    number(factor),
                    moved(verify.and_then(|v| v.safety_factor))
                ),
            )
        }));
        rows.extend(self.time.iter().map(|time| {
            let displacement = scalar_in(time.max_displacement_m, "m");
            let stress = scalar_in(time.max_von_mises_pa, "Pa");
            (
                "Over time".into(),
                format!(
                    "at most {displacement} and {stress}, in {} steps to {}",
                    time.steps,
                    scalar_in(time.end_s, "s")
                ),
            )
        }));
        for (name, probe) in &self.probes {
            let change = verify.and_then(|verify| verify.probes.get(name));
            let displacement = vector_in(probe.displacement_m.into(), "m")
                + &moved(change.map(|change| change.displacement));
            let stress =
                scalar_in(probe.von_mises_pa, "Pa") + &moved(change.map(|change| change.von_mises));
            rows.push((format!("Probe {name}"), format!("{displacement}, {stress}")));
        }
        for (name, reaction) in &self.reactions {
            let force = vector_in(reaction.force_n.into(), "N")
                + &moved(verify.and_then(|verify| verify.reactions.get(name).copied()));
            rows.push((
                format!("Reaction {name}"),
                format!(
                    "{force}, {} about the origin",
                    vector_in(reaction.moment_nm.into(), "N·m")
                ),
            ));
        }
        rows.extend(
            self.objective
                .zip(self.objective_slope.as_ref())
                .map(|(value, slope)| {
                    let thicken = number(slope.thicken);
                    let young = number(slope.log_young);
                    (
                        "Objective".into(),
                        format!(
                            "{}, with slopes {thicken} by thicken and {young} by ln E",
                            number(value)
                        ),
                    )
                }),
        );
        rows.extend(self.gradient_check.iter().map(|check| {
            (
                "Gradient check".into(),
                format!(
                    "off by {:.1e} for shape and {:.1e} for stiffness",
                    check.shape_error, check.stiffness_error
                ),
            )
        }));
        rows.extend(verify.map(|verify| {
            (
                "Verified against".into(),
                format!("resolution {}", verify.resolution),
            )
        }));
        rows.extend(
            self.design
                .iter()
                .flat_map(|design| design.rows(self.before.as_deref())),
        );
        rows.extend(
            self.test_views
                .iter()
                .map(|views| ("Views not fitted".into(), views.describe())),
        );
        rows
    }
}

pub(crate) fn volume(cubic_metres: f64) -> String {
    let (factor, unit) = [(1.0, "m³"), (1e-6, "cm³")]
        .into_iter()
        .find(|(factor, _)| cubic_metres >= 0.01 * factor)
        .unwrap_or((1e-9, "mm³"));
    format!("{} {unit}", number(cubic_metres / factor))
}

impl fmt::Display for Summary {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let verdict = if self.converged {
            "Converged in"
        } else {
            "NOT CONVERGED, so do not trust this last state, after"
        };
        let Self {
            newton_iterations,
            cells,
            dofs,
            resolution,
            degree,
            ..
        } = self;
        let size = scalar_in(self.cell_size_m, "m");
        let seconds = self.seconds.get("total").copied().unwrap_or(0.0);
        match &self.design {
            None => writeln!(
                out,
                "{verdict} {newton_iterations} Newton iterations: {cells} cells of {size} \
                 (resolution {resolution}, degree {degree}), {dofs} unknowns, {seconds:.2} s\n"
            ),
            Some(_) if !self.converged => {
                writeln!(
                    out,
                    "The result DOES NOT STAND, so do not trust this last state ({seconds:.0} s)\n"
                )
            }
            Some(_) if *cells == 0 => {
                writeln!(out, "Recovered in {seconds:.0} s, on cells of {size}\n")
            }
            Some(_) => {
                writeln!(
                    out,
                    "Designed in {seconds:.0} s. The result, simulated afresh on {cells} cells of \
                     {size}:\n"
                )
            }
        }?;
        let rows = self.rows();
        let width = rows
            .iter()
            .map(|(label, _)| label.chars().count())
            .max()
            .unwrap_or(0);
        rows.iter()
            .try_for_each(|(label, text)| writeln!(out, "  {label:width$}  {text}"))
    }
}
