//! Fills in what an optimisation adds to the summary.

use std::collections::BTreeMap;

use nifem_design::Verdict;
use nifem_geometry::Mesh;

use super::original::Likeness;
use super::run::{BestDesign, DesignRun};
use crate::results::{DesignSummary, Evaluation, GoalSummary, SetbackSummary, Summary};
use crate::scene::Scene;

/// The summary of the result's fresh simulation, with the original's and the run's own.
pub(super) fn summarize(
    run: &DesignRun<'_>,
    best: &BestDesign,
    after: &Evaluation,
    likeness: Likeness,
) -> Summary {
    let scene = run.plan.scene;
    let export = &best.export;
    let verdict = after.verdict();
    let original_volume = run.optimizer.original_volume().unwrap_or(verdict.volume);
    let goals = goals(scene, &verdict, original_volume);
    let volumes = Vec::from_iter(export.mesh.pieces().iter().map(Mesh::signed_volume));
    let counts = run.optimizer.setbacks();
    let design = DesignSummary {
        iterations: run.optimizer.iteration(),
        best_iteration: best.iteration,
        goals_met: verdict.stands && goals.values().all(|goal| goal.met),
        goals,
        volume_ratio: verdict.volume / original_volume,
        silhouette_coverage: likeness.coverage,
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
    let mut summary = after.summary.clone();
    if verdict.stands && !design.goals_met {
        let missed = design.goals.iter().filter(|(_, goal)| !goal.met);
        let missed: Vec<_> = missed.map(|(key, goal)| goal.describe(key)).collect();
        summary.failure = Some(format!(
            "{}. This is the best design that was found; try {}",
            missed.join("; "),
            advice(scene)
        ));
    }
    Summary {
        before: Some(Box::new(run.before.summary.clone())),
        design: Some(design),
        test_views: likeness.test_views,
        ..summary
    }
}

/// Each goal that was asked for, by its key in the scene.
fn goals(scene: &Scene, verdict: &Verdict, original_volume: f64) -> BTreeMap<String, GoalSummary> {
    let mut goals = BTreeMap::new();
    if !scene.has_physics() {
        return goals;
    }
    let mut add = |key: &str, limit: Option<f64>, ratio: Option<f64>, reached: Option<f64>| {
        // A design that does not stand has a volume, but no other figure.
        let is_known = verdict.stands || key == "max_volume";
        if let Some((limit, ratio)) = limit.zip(ratio) {
            let goal = GoalSummary {
                limit,
                reached: reached.filter(|_| is_known),
                met: is_known && ratio <= 1.0,
            };
            goals.insert(key.to_owned(), goal);
        }
    };
    let asked = scene.optimize.settings.goals;
    let ratios = asked.ratios(verdict, original_volume);
    let share = verdict.volume / original_volume;
    add("max_volume", asked.max_volume, ratios.volume, Some(share));
    add(
        "max_displacement",
        asked.max_displacement,
        ratios.displacement,
        Some(verdict.max_displacement),
    );
    add(
        "min_safety_factor",
        asked.min_safety_factor,
        ratios.stress,
        verdict.safety_factor,
    );
    goals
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
