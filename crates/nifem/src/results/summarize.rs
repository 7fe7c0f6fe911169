//! From a solution to its summary.

use glam::DVec3;
use nifem_elasticity::{Support, Zone, von_mises};

use super::summary::{PeakSummary, ProbeSummary, ReactionSummary, Summary, TimeSummary};
use super::warnings;
use crate::error::Error;
use crate::pipeline::{Analysis, Extremes, Job, Snapshot, Solved};

/// A peak within this many cells of a support, a zone's boundary or a sharp corner is due to it.
const NEAR: f64 = 1.25;

/// The summary of what the pipeline found, but for its timings.
pub(crate) fn summarize(job: &Job<'_>, analysis: &Analysis<'_>) -> Result<Summary, Error> {
    job.phase("fields", || {
        let mut summary = summarize_state(analysis.last_state(), &analysis.solved);
        if let Some((time, extremes)) = analysis.setup.scene().time.as_ref().zip(analysis.extremes)
        {
            let Extremes {
                steps,
                displacement,
                von_mises,
                utilization,
                passes_through,
            } = extremes;
            if analysis.fields.passes_through.is_none() {
                let warn = |near| warnings::of_passing_through(&analysis.setup, near);
                summary.warnings.extend(passes_through.map(warn));
            }
            summary.safety_factor = safety_factor(utilization.max(analysis.fields.utilization));
            summary.time = Some(TimeSummary {
                steps,
                end_s: steps as f64 * time.step,
                retries: analysis.solved.retries,
                max_displacement_m: displacement,
                max_von_mises_pa: von_mises,
            });
        }
        Ok(summary)
    })
}

/// The same for a solve's last state alone, which says nothing of earlier time steps.
pub(crate) fn summarize_state(state: Snapshot<'_>, solved: &Solved) -> Summary {
    let Snapshot { setup, fields, .. } = state;
    let scene = setup.scene();
    let discretization = &setup.discretization;
    let peak = fields.largest_stress;
    let probes = setup
        .probe_names()
        .zip(&fields.probes)
        .map(|(name, probe)| {
            let summary = ProbeSummary {
                displacement_m: probe.displacement.into(),
                von_mises_pa: von_mises(probe.stress),
                stress_pa: probe.stress.to_cols_array_2d(),
            };
            (name.to_owned(), summary)
        });
    let reactions = scene
        .reaction_names()
        .zip(&fields.reactions)
        .map(|(name, reaction)| {
            let summary = ReactionSummary {
                force_n: reaction.force.into(),
                moment_nm: reaction.moment.into(),
            };
            (name.to_owned(), summary)
        });
    let mut of_geometry = Vec::new();
    let mut center_of_mass = None;
    let mut singular_at = None;
    rayon::join(
        || of_geometry = warnings::of_geometry(state),
        || {
            center_of_mass = scene
                .material
                .density
                .and_then(|_| discretization.center_of_mass());
            singular_at = singularity(state, peak.position).filter(|_| peak.value > 0.0);
        },
    );
    let cell_size = setup.cut().grid().spacing;
    Summary {
        newton_iterations: solved.newton_iterations,
        linear_iterations: solved.linear_iterations,
        cells: discretization.space().cell_count(),
        dofs: 3 * discretization.space().node_count(),
        mass_kg: scene.material.density.map(|_| discretization.mass()),
        center_of_mass_m: center_of_mass.map(Into::into),
        max_displacement_m: fields.largest_displacement.value,
        max_von_mises_pa: peak.value,
        peak_stress: PeakSummary {
            position_m: peak.position.into(),
            singular_at: singular_at.map(str::to_owned),
        },
        safety_factor: safety_factor(fields.utilization),
        probes: probes.collect(),
        reactions: reactions.collect(),
        warnings: [
            warnings::of_scene(setup),
            of_geometry,
            warnings::of_solution(state, solved),
        ]
        .concat(),
        peak_text: scene.position(peak.position),
        ..Summary::unsolved(
            &setup.plan,
            discretization.space().volume(),
            cell_size,
            solved.failure.clone(),
        )
    }
}

fn safety_factor(utilization: f64) -> Option<f64> {
    Some(utilization.recip()).filter(|factor| factor.is_finite())
}

/// What makes the stress at a point singular, if anything.
fn singularity(state: Snapshot<'_>, point: DVec3) -> Option<&'static str> {
    let Snapshot { setup, surface, .. } = state;
    let model = setup.discretization.model();
    let reach = NEAR * setup.cut().grid().spacing;
    // A roller on a flat face is a plane of symmetry, which raises no stress.
    let grips = |support: &&Support| support.axes.bitmask().count_ones() > 1;
    let is_other_stiffness = |zone: &Zone| {
        let differs = (zone.material.young, zone.material.poisson)
            != (model.material.young, model.material.poisson);
        // Only a boundary with material on both sides joins two materials.
        let (distance, normal) = zone.region.distance_and_normal(point);
        let beyond = [-1.0, 1.0].map(|side| point + normal * (side * reach - distance));
        differs
            && distance.abs() < reach
            && setup
                .discretization
                .space()
                .locate(&beyond)
                .iter()
                .all(Option::is_some)
    };
    if model
        .supports
        .iter()
        .filter(grips)
        .any(|support| support.region.distance(point).abs() < reach)
    {
        Some("support")
    } else if model.zones.iter().any(is_other_stiffness) {
        Some("zone boundary")
    } else {
        surface.has_notch(point, reach).then_some("sharp corner")
    }
}
