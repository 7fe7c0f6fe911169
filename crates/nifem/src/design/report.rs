//! What an optimisation adds to the summary.

use std::collections::BTreeMap;

use nifem_design::{Export, Optimizer};
use serde::Serialize;

use super::Evaluation;
use crate::quantity::{number, percent, scalar_in};
use crate::{Scene, Summary};

/// How an optimisation or a reconstruction went.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct DesignSummary {
    /// The steps that were taken.
    pub iterations: usize,
    /// The steps after which the result stood as it is: fewer if an earlier design came nearer to
    /// the goals.
    pub best_iteration: usize,
    /// Whether the result stands and meets every goal.
    pub goals_met: bool,
    /// By the goal's key in the scene.
    pub goals: BTreeMap<String, GoalSummary>,
    /// The result's volume over the original's.
    pub volume_ratio: f64,
    /// The share of the target's silhouette that the result covers, in views that were not fitted.
    pub silhouette_coverage: f64,
    /// The separate solids in the mesh.
    pub pieces: usize,
    /// The voids that they enclose.
    pub cavities: usize,
    /// The number of holes through them.
    pub genus: usize,
    /// The largest factor on Young's modulus, if stiffness varied.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_stiffening: Option<f64>,
    /// The steps that had to work round something.
    pub setbacks: SetbackSummary,
}

/// A goal, in SI units or as a plain ratio.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct GoalSummary {
    /// What was asked for.
    pub limit: f64,
    /// What the result has; absent if it does not stand, or has no stress to be safe against.
    pub reached: Option<f64>,
    /// Whether that is good enough.
    pub met: bool,
}

/// Counts of steps.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SetbackSummary {
    /// Taken without physics, because a load's region was empty.
    pub empty_loads: usize,
    /// Taken without physics, because nothing held the design.
    pub unsupported: usize,
    /// Taken without physics, because the solve failed.
    pub failed_solves: usize,
    /// Followed by a shorter time step, because the design moved too far.
    pub shortened: usize,
    /// In which a loose piece was joined to the rest.
    pub rejoined: usize,
}

/// The fresh simulation's summary, with the original's and the run's own.
pub(super) fn summarize(
    scene: &Scene,
    optimizer: &Optimizer,
    (export, best_iteration): (&Export, usize),
    [before, after]: [&Evaluation; 2],
    silhouette_coverage: f64,
) -> Summary {
    let mut summary = after.summary.clone();
    let verdict = after.summary.verdict(after.whole_volume);
    let original = optimizer.original_volume().unwrap_or(verdict.volume);
    let asked = if scene.has_physics() {
        scene.optimize.settings.goals
    } else {
        Default::default()
    };
    let rows = [
        (
            "max_volume",
            asked.max_volume,
            Some(verdict.volume / original),
        ),
        (
            "max_displacement",
            asked.max_displacement,
            Some(verdict.max_displacement).filter(|_| verdict.stands),
        ),
        (
            "min_safety_factor",
            asked.min_safety_factor,
            verdict.safety_factor.filter(|_| verdict.stands),
        ),
    ];
    let goal = |((key, limit, reached), ratio): ((&str, Option<f64>, _), Option<f64>)| {
        let met = ratio? <= 1.0 && (verdict.stands || key == "max_volume");
        Some((
            key.to_owned(),
            GoalSummary {
                limit: limit?,
                reached,
                met,
            },
        ))
    };
    let goals: BTreeMap<_, _> = rows
        .into_iter()
        .zip(asked.ratios(&verdict, original))
        .filter_map(goal)
        .collect();
    let volumes = export
        .mesh
        .pieces()
        .iter()
        .map(|piece| piece.signed_volume())
        .collect::<Vec<_>>();
    let counts = optimizer.setbacks();
    let design = DesignSummary {
        iterations: optimizer.iteration(),
        best_iteration,
        goals_met: verdict.stands && goals.values().all(|goal| goal.met),
        goals,
        volume_ratio: verdict.volume / original,
        silhouette_coverage,
        pieces: volumes.iter().filter(|&&volume| volume > 0.0).count(),
        cavities: volumes.iter().filter(|&&volume| volume < 0.0).count(),
        genus: export.mesh.genus(),
        max_stiffening: export.stiffness.iter().copied().reduce(f64::max),
        setbacks: SetbackSummary {
            empty_loads: counts.empty_loads,
            unsupported: counts.unsupported,
            failed_solves: counts.failed_solves,
            shortened: counts.shortened,
            rejoined: counts.rejoined,
        },
    };
    if verdict.stands && !design.goals_met {
        let missed: Vec<_> = design
            .goals
            .iter()
            .filter(|(_, goal)| !goal.met)
            .map(|(key, goal)| goal.describe(key))
            .collect();
        summary.failure = Some(format!(
            "{}. This is the best design that was found; try {}",
            missed.join("; "),
            advice(scene)
        ));
    }
    Summary {
        before: Some(Box::new(before.summary.clone())),
        design: Some(design),
        ..summary
    }
}

/// What in the scene holds a design back.
fn advice(scene: &Scene) -> String {
    let spec = &scene.optimize;
    let settings = &scene.optimize.settings;
    let options = [
        (settings.goals.max_volume.is_some(), "a larger `max_volume`"),
        (
            settings.vary_shape && scene.grid.bounds.is_some(),
            "wider `grid.bounds`",
        ),
        (settings.vary_shape, "a longer `reach`"),
        (!settings.vary_shape, "adding \"shape\" to `vary`"),
        (
            !spec.keep.is_empty() || !spec.avoid.is_empty(),
            "less `keep` and `avoid`",
        ),
    ];
    options
        .into_iter()
        .filter(|(applies, _)| *applies)
        .map(|(_, text)| format!("{text}, "))
        .collect::<String>()
        + "or more `iterations`"
}

impl GoalSummary {
    fn describe(&self, key: &str) -> String {
        let text = |value| {
            if key == "max_displacement" {
                scalar_in(value, "m")
            } else {
                number(value)
            }
        };
        let outcome = match self.reached {
            Some(reached) if self.met => format!("met with {}", text(reached)),
            Some(reached) => {
                format!(
                    "MISSED by {}, with {}",
                    percent((reached / self.limit - 1.0).abs()),
                    text(reached)
                )
            }
            None => if self.met { "met" } else { "MISSED" }.to_owned(),
        };
        format!("{key} = {} is {outcome}", text(self.limit))
    }
}

impl SetbackSummary {
    pub(super) fn skipped(&self) -> usize {
        self.empty_loads + self.unsupported + self.failed_solves
    }

    pub(super) fn describe(&self) -> String {
        let counts = [
            (self.empty_loads, "with an empty load region"),
            (self.unsupported, "unsupported"),
            (self.failed_solves, "with a failed solve"),
            (self.shortened, "shortened"),
            (self.rejoined, "with a piece rejoined"),
        ];
        let parts: Vec<_> = counts
            .iter()
            .filter(|(count, _)| *count > 0)
            .map(|(count, what)| format!("{count} {what}"))
            .collect();
        parts.join(", ")
    }
}

impl DesignSummary {
    /// The lines for a terminal.
    pub(crate) fn rows(&self, before: Option<&Summary>) -> Vec<(String, String)> {
        let Self {
            pieces,
            cavities,
            genus,
            iterations,
            ..
        } = self;
        let solids = match (pieces, cavities) {
            (1, 0) => "one solid".to_owned(),
            (1, _) => "one hollow solid".to_owned(),
            _ => format!("{pieces} solids"),
        };
        let ratio = number(self.volume_ratio);
        let coverage = percent(self.silhouette_coverage);
        let shape = format!(
            "{solids} of genus {genus}, {ratio} times the volume, covering {coverage} of the \
             silhouette"
        );
        let mut rows = vec![("Shape".to_owned(), shape)];
        rows.extend(
            before
                .filter(|before| before.cells > 0 || !before.converged)
                .map(|before| {
                    let displacement = scalar_in(before.max_displacement_m, "m");
                    let stress = scalar_in(before.max_von_mises_pa, "Pa");
                    let safety = before.safety_factor.map_or(String::new(), |factor| {
                        format!(", safety factor {}", number(factor))
                    });
                    let text = if before.converged {
                        format!("{displacement}, {stress}{safety}")
                    } else {
                        "does not stand".to_owned()
                    };
                    ("The original".to_owned(), text)
                }),
        );
        rows.extend(self.max_stiffening.map(|factor| {
            (
                "Stiffening".to_owned(),
                format!("up to {} times", number(factor)),
            )
        }));
        rows.extend(
            self.goals
                .iter()
                .map(|(key, goal)| ("Goal".to_owned(), goal.describe(key))),
        );
        let setbacks = Some(self.setbacks.describe()).filter(|text| !text.is_empty());
        rows.push((
            "Steps".to_owned(),
            setbacks.map_or(iterations.to_string(), |text| {
                format!("{iterations}: {text}")
            }),
        ));
        rows
    }
}
