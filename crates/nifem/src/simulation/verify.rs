//! Solves a scene again on another grid, to show how far its numbers can be trusted.

use glam::DVec3;

use crate::error::Error;
use crate::options::Options;
use crate::pipeline::{self, GridPlan, GridStatus, Job, Plan, Setup};
use crate::quantity::percent;
use crate::results::{ProbeChange, Summary, Verification, summarize};

/// The ratio of the two resolutions. Nearer grids would agree even where both are wrong, and the
/// cost goes with its cube.
const RATIO: f64 = 1.5;
/// From these many unknowns on, a finer grid would take too long, so the second is coarser.
const MOST_LINEAR_DOFS: usize = 300_000;
const MOST_QUADRATIC_DOFS: usize = 100_000;
/// Larger changes get a warning. Stress converges more slowly than displacement.
const MOST_DISPLACEMENT_CHANGE: f64 = 0.03;
const MOST_STRESS_CHANGE: f64 = 0.1;

/// Adds the comparison to the summary, or a warning that there is none.
pub(super) fn verify(
    options: &Options,
    setup: &Setup<'_>,
    summary: &mut Summary,
) -> Result<(), Error> {
    let resolution = second_resolution(setup, summary);
    let cause = match solve_at(options, setup, resolution) {
        Ok(second) if second.converged => {
            let verification = compare(summary, &second);
            let warnings = warnings(&verification, summary, &second);
            summary.warnings.extend(warnings);
            summary.verify = Some(verification);
            return Ok(());
        }
        Ok(second) => second.failure.unwrap_or_default(),
        Err(Error::Input(cause)) => cause.to_string(),
        Err(error) => return Err(error),
    };
    summary.warnings.push(format!(
        "the result is not verified: the scene could not be solved at resolution {resolution}: \
         {cause}"
    ));
    Ok(())
}

fn second_resolution(setup: &Setup<'_>, summary: &Summary) -> usize {
    let first = setup.plan.grid.resolution as f64;
    let finer = (first * RATIO).ceil() as usize;
    let most_dofs = if summary.degree == 1 {
        MOST_LINEAR_DOFS
    } else {
        MOST_QUADRATIC_DOFS
    };
    if summary.dofs < most_dofs && setup.plan.grid_at(setup.shape, finer).is_ok() {
        finer
    } else {
        (first / RATIO).ceil() as usize
    }
}

fn solve_at(options: &Options, first: &Setup<'_>, resolution: usize) -> Result<Summary, Error> {
    // Its phases are not the first solve's.
    let job = Job::new(options);
    let plan = Plan {
        grid: GridPlan {
            resolution,
            status: GridStatus::Fixed,
            ..first.plan.grid
        },
        ..Plan::new(first.scene())
    };
    summarize(&job, &pipeline::run(&job, plan, first.shape, &mut ())?)
}

/// The distance between two values, over the larger or over `floor`.
fn change(first: [f64; 3], second: [f64; 3], floor: f64) -> f64 {
    let first = DVec3::from(first);
    let second = DVec3::from(second);
    let scale = first.length().max(second.length()).max(floor);
    first.distance(second) / scale.max(f64::MIN_POSITIVE)
}

fn scalar_change(first: f64, second: f64, floor: f64) -> f64 {
    change([first, 0.0, 0.0], [second, 0.0, 0.0], floor)
}

fn compare(first: &Summary, second: &Summary) -> Verification {
    let least_displacement = 1e-3 * first.max_displacement_m;
    let least_stress = 1e-2 * first.max_von_mises_pa;
    let probes = first.probes.iter().zip(second.probes.values());
    let probes = probes.map(|((name, a), b)| {
        let change = ProbeChange {
            displacement: change(a.displacement_m, b.displacement_m, least_displacement),
            von_mises: scalar_change(a.von_mises_pa, b.von_mises_pa, least_stress),
        };
        (name.clone(), change)
    });

    // A force that should be zero is compared with what one cell carries.
    let cell_force = first.max_von_mises_pa * first.cell_size_m.powi(2);
    let forces = first
        .reactions
        .values()
        .map(|own| DVec3::from(own.force_n).length());
    let least_force = (1e-3 * forces.fold(0.0, f64::max)).max(0.01 * cell_force);
    let reactions = first.reactions.iter().zip(second.reactions.values());
    let reactions =
        reactions.map(|((name, a), b)| (name.clone(), change(a.force_n, b.force_n, least_force)));

    let safety_factors = first.safety_factor.zip(second.safety_factor);
    Verification {
        resolution: second.resolution,
        volume: scalar_change(first.volume_m3, second.volume_m3, 0.0),
        max_displacement: scalar_change(first.max_displacement_m, second.max_displacement_m, 0.0),
        max_von_mises: scalar_change(first.max_von_mises_pa, second.max_von_mises_pa, 0.0),
        safety_factor: safety_factors.map(|(a, b)| scalar_change(a, b, 0.0)),
        probes: probes.collect(),
        reactions: reactions.collect(),
    }
}

fn warnings(verification: &Verification, first: &Summary, second: &Summary) -> Vec<String> {
    let Verification {
        resolution,
        max_displacement,
        max_von_mises,
        ..
    } = *verification;
    let moved = |what: &str, share: f64| {
        format!(
            "the {what} moved by {} at resolution {resolution}; raise `grid.resolution` or \
             `grid.degree`",
            percent(share)
        )
    };
    let mut warnings = Vec::new();
    if max_displacement > MOST_DISPLACEMENT_CHANGE {
        warnings.push(moved("largest displacement", max_displacement));
    }
    let singular_at = first.peak_stress.singular_at.as_ref();
    if let Some(cause) = singular_at.or(second.peak_stress.singular_at.as_ref()) {
        warnings.push(format!(
            "the peak stress sits at a {cause}, where it will not converge as the grid is refined \
             (it moved by {}); judge the part by a probe a little way off, or round the corner",
            percent(max_von_mises)
        ));
    } else if max_von_mises > MOST_STRESS_CHANGE {
        warnings.push(moved("peak stress", max_von_mises));
    }
    warnings
}
