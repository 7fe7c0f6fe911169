//! Tests whether an equilibrium is stable, and leaves one that is not.

use glam::DVec3;
use nifem_linear::Accuracy;

use super::line_search::{take_whole, try_step};
use super::settings::Monitor;
use super::solution::Solution;
use super::system::{BLENDS, LinearOutcome, NEUTRAL, System};
use crate::error::Error;
use crate::forms::Configuration;
use crate::material::{Hessian, Law};

/// The largest gradient of the displacement that pushes a body off an unstable equilibrium.
const PUSH: f64 = 0.2;
/// How well random forces are solved for. Looser, the iterations may end before they meet a soft
/// mode.
const PROBE_TOLERANCE: f64 = 3e-3;
/// The same for a mode's inverse iteration, which only needs a direction.
const MODE_TOLERANCE: f64 = 1e-2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stability {
    Stable,
    Unstable,
    /// The test stalled, without having met negative curvature.
    Unknown,
}

/// Solves for random forces, which excite every mode, and so meets any negative curvature.
fn probe_curvature(system: &mut System, monitor: &dyn Monitor) -> Result<LinearOutcome, Error> {
    let mut rng = fastrand::Rng::with_seed(0);
    for (force, stiffness) in system
        .residual
        .iter_mut()
        .zip(system.linear.matrix().diagonal())
    {
        *force =
            (DVec3::new(rng.f64(), rng.f64(), rng.f64()) - 0.5) * stiffness.abs().map(f64::sqrt);
    }
    system.solve_step(Accuracy::relative(PROBE_TOLERANCE), monitor)
}

/// `is_assembled` says that the matrix of the last step will serve.
pub(super) fn test(
    system: &mut System,
    at: Configuration<'_>,
    is_assembled: bool,
    monitor: &dyn Monitor,
) -> Result<Stability, Error> {
    let _span = tracing::debug_span!("stability").entered();
    if at.discretization.model.law == Law::Linear
        || is_assembled && probe_curvature(system, monitor)? == LinearOutcome::Solved
    {
        return Ok(Stability::Stable);
    }
    system.linear.forget();
    system.assemble(at, Hessian::Blend(BLENDS[NEUTRAL]));
    Ok(match probe_curvature(system, monitor)? {
        LinearOutcome::Solved => Stability::Stable,
        LinearOutcome::Indefinite => Stability::Unstable,
        LinearOutcome::Stalled => Stability::Unknown,
    })
}

/// Pushes the body along its softest mode, found by inverse iteration on the first blend that is
/// positive definite. Returns whether there was one.
pub(super) fn push(
    system: &mut System,
    solution: &mut Solution,
    monitor: &dyn Monitor,
) -> Result<bool, Error> {
    for &blend in &BLENDS[NEUTRAL + 1..] {
        let hessian = Hessian::Blend(blend);
        system.linear.forget();
        system.assemble(solution.configuration(), hessian);
        if probe_curvature(system, monitor)? == LinearOutcome::Indefinite {
            continue;
        }
        let diagonal = system.linear.matrix().diagonal();
        system.residual = system
            .step
            .iter()
            .zip(diagonal)
            .map(|(&step, stiffness)| step * stiffness)
            .collect();
        system.solve_step(Accuracy::relative(MODE_TOLERANCE), monitor)?;
        let scale = PUSH / try_step(system, solution.configuration(), hessian, 0.0, false).steepest;
        if !scale.is_finite() {
            break;
        }
        system.step.iter_mut().for_each(|step| *step *= scale);
        return Ok(take_whole(system, solution, hessian).change.is_finite());
    }
    Ok(false)
}
