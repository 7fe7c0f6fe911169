//! Solves a scene again on another grid, to show how far its numbers can be trusted.

use glam::DVec3;
use nifem_quadrature::Precision;

use crate::Error;
use crate::options::Job;
use crate::pipeline::setup::Setup;
use crate::quantity::percent;
use crate::results::summary::{ProbeChange, Summary, Verification};
use crate::simulation::Analysis;

/// The second grid is finer by this ratio, or coarser by it if the first has more unknowns than the
/// limit of its degree.
const RATIO: f64 = 1.5;
const FINER_BELOW: [usize; 2] = [300_000, 100_000];
/// Changes of displacement and of stress beyond these shares get a warning.
const TRUSTED: [f64; 2] = [0.03, 0.1];

/// The distance between two values, over the larger or over `floor`.
fn change(first: DVec3, second: DVec3, floor: f64) -> f64 {
    first.distance(second)
        / first
            .length()
            .max(second.length())
            .max(floor)
            .max(f64::MIN_POSITIVE)
}

pub(crate) fn verify(job: &Job<'_>, setup: &Setup<'_>, summary: &mut Summary) -> Result<(), Error> {
    let scene = setup.scene;
    let shape = setup.shape;
    let finer = (setup.resolution as f64 * RATIO).ceil() as usize;
    let fits =
        summary.dofs < FINER_BELOW[summary.degree - 1] && scene.grid_at(shape, finer).is_ok();
    let resolution = if fits {
        finer
    } else {
        (setup.resolution as f64 / RATIO).ceil() as usize
    };
    let job = Job::new(job.options);
    let settings = scene.solver.settings;
    let second = Setup::new(&job, scene, shape, resolution, Precision::Single)
        .and_then(|second| Analysis::new(&job, &second, settings, false, None));
    let mut give_up = |cause: String| {
        let what = format!(
            "the result is not verified: the scene could not be solved at resolution {resolution}"
        );
        summary.warnings.push(format!("{what}: {cause}"));
        Ok(())
    };
    let other = match second.map(|analysis| analysis.summary) {
        Ok(other) if other.converged => other,
        Ok(Summary { failure, .. }) => return give_up(failure.unwrap_or_default()),
        Err(Error::Input(cause)) => return give_up(cause.to_string()),
        Err(error) => return Err(error),
    };

    let scalar =
        |first: f64, second: f64, floor: f64| change(DVec3::X * first, DVec3::X * second, floor);
    // A force that should be zero is compared with what one cell carries.
    let small_force = summary.max_von_mises_pa * summary.cell_size_m.powi(2);
    let largest_force = summary
        .reactions
        .values()
        .map(|reaction| DVec3::from(reaction.force_n).length())
        .fold(0.0, f64::max);
    let probes = summary
        .probes
        .iter()
        .zip(other.probes.values())
        .map(|((name, first), second)| {
            let displacement = change(
                first.displacement_m.into(),
                second.displacement_m.into(),
                1e-3 * summary.max_displacement_m,
            );
            let von_mises = scalar(
                first.von_mises_pa,
                second.von_mises_pa,
                1e-2 * summary.max_von_mises_pa,
            );
            (
                name.clone(),
                ProbeChange {
                    displacement,
                    von_mises,
                },
            )
        });
    let reactions = summary.reactions.iter().zip(other.reactions.values());
    let verification = Verification {
        resolution,
        volume: scalar(summary.volume_m3, other.volume_m3, 0.0),
        max_displacement: scalar(summary.max_displacement_m, other.max_displacement_m, 0.0),
        max_von_mises: scalar(summary.max_von_mises_pa, other.max_von_mises_pa, 0.0),
        safety_factor: summary
            .safety_factor
            .zip(other.safety_factor)
            .map(|(first, second)| scalar(first, second, 0.0)),
        probes: probes.collect(),
        reactions: reactions
            .map(|((name, a), b)| {
                (
                    name.clone(),
                    change(
                        a.force_n.into(),
                        b.force_n.into(),
                        (1e-3 * largest_force).max(0.01 * small_force),
                    ),
                )
            })
            .collect(),
    };
    let moved = |what: &str, share: f64| {
        format!(
            "the {what} moved by {} at resolution {resolution}; raise `grid.resolution` or \
             `grid.degree`",
            percent(share)
        )
    };
    if verification.max_displacement > TRUSTED[0] {
        summary
            .warnings
            .push(moved("largest displacement", verification.max_displacement));
    }
    if let Some(cause) = summary
        .peak_stress
        .singular_at
        .as_ref()
        .or(other.peak_stress.singular_at.as_ref())
    {
        summary.warnings.push(format!(
            "the peak stress sits at a {cause}, where it will not converge as the grid is refined \
             (it moved by {}); judge the part by a probe a little way off, or round the corner",
            percent(verification.max_von_mises)
        ));
    } else if verification.max_von_mises > TRUSTED[1] {
        summary
            .warnings
            .push(moved("peak stress", verification.max_von_mises));
    }
    summary.verify = Some(verification);
    Ok(())
}
