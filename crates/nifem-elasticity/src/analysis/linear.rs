//! The linear analysis: one matrix, and one solve for each stage.
//!
//! A matrix with very stiff regions holds its rigid motions only to round-off. So each answer's
//! residual is summed again from the elements, and the answer is corrected with the same matrix if
//! that shows a need.

use glam::DVec3;
use nifem_linear::Accuracy;

use super::line_search::take_whole;
use super::progress::{Progress, StepKind};
use super::settings::Monitor;
use super::solution::{Solution, Stop};
use super::system::{LinearOutcome, System};
use crate::error::Error;
use crate::forms::ExternalForces;
use crate::material::Hessian;

/// The error that a solve aims for, and that its residual must show, as shares of the tolerance.
/// Were they closer, most answers would need a correction.
const AIM: f64 = 0.01;
const PROOF: f64 = 0.1;

/// The stages share their time step, if they have one.
pub(super) fn solve(
    system: &mut System,
    solutions: &mut [Solution],
    monitor: &dyn Monitor,
) -> Result<(), Error> {
    let Some(first) = solutions.first() else {
        return Ok(());
    };
    system.require_hessian(first.configuration());
    let externals: Vec<_> = solutions
        .iter()
        .map(|own| ExternalForces::new(&own.discretization, &own.stage))
        .collect();
    let residuals: Vec<_> = solutions
        .iter()
        .zip(&externals)
        .map(|(own, external)| system.imbalance(own.configuration(), external))
        .collect();

    let before = system.linear.counts().iterations;
    let accuracy = accuracy(system, &residuals);
    let steps = system
        .linear
        .solve_all(&residuals, accuracy, &|| monitor.is_cancelled());
    drop(residuals);
    let iterations = (system.linear.counts().iterations - before).div_ceil(solutions.len());
    solutions
        .iter_mut()
        .for_each(|solution| solution.report.linear_iterations = iterations);
    let steps = match steps {
        Ok(steps) => steps,
        Err(failure) => {
            let stop = stop_for(LinearOutcome::of(Err(failure))?);
            solutions
                .iter_mut()
                .for_each(|solution| solution.report.stop = stop);
            return Ok(());
        }
    };
    for ((solution, external), step) in solutions.iter_mut().zip(externals).zip(steps) {
        let before = system.linear.counts().iterations;
        system.external = external;
        system.step = step;
        solution.report.stop = settle(system, solution, monitor)?;
        solution.report.linear_iterations += system.linear.counts().iterations - before;
    }
    Ok(())
}

fn stop_for(failure: LinearOutcome) -> Stop {
    if failure == LinearOutcome::Stalled {
        Stop::Stalled
    } else {
        Stop::Singular
    }
}

fn accuracy(system: &System, residuals: &[Vec<DVec3>]) -> Accuracy {
    if system.settings.is_rough {
        return system.first_accuracy(system.settings.tolerance);
    }
    let error = AIM * system.settings.tolerance;
    let loads = residuals
        .iter()
        .map(|residual| residual.iter().map(|force| force.length()).sum::<f64>());
    let least_load = loads
        .filter(|&load| load > 0.0)
        .fold(f64::INFINITY, f64::min);
    Accuracy {
        imbalance: 10.0 * error * least_load,
        ..system.first_accuracy(error)
    }
}

/// Takes the system's step, and any corrections that the residual then calls for.
fn settle(
    system: &mut System,
    solution: &mut Solution,
    monitor: &dyn Monitor,
) -> Result<Stop, Error> {
    let tolerance = system.settings.tolerance;
    let mut progress = Progress::default();
    loop {
        let measure = take_whole(system, solution, Hessian::Blend(0.0));
        if !measure.change.is_finite() {
            return Ok(Stop::NoDescent);
        }
        let linear_error = if system.settings.is_rough {
            tolerance
        } else {
            PROOF * tolerance
        };
        let mut error = progress.record(measure, 1.0, StepKind::Newton { linear_error });
        let mut outcome = LinearOutcome::Solved;
        if system.settings.is_rough {
            error = tolerance;
        } else if error > tolerance {
            let before = system.linear.counts().iterations;
            let accuracy = system.correction_accuracy(
                1.0,
                linear_error,
                measure.work,
                &solution.state.displacement,
            );
            system.residual = system.imbalance(solution.configuration(), &system.external);
            outcome = system.solve_step(accuracy, monitor)?;
            if outcome == LinearOutcome::Solved && system.linear.counts().iterations == before {
                error = linear_error;
            }
        }
        solution.report.iterations += 1;
        solution.report.error = error;
        monitor.step_taken(&solution.report, &solution.state.displacement);
        if outcome != LinearOutcome::Solved {
            return Ok(stop_for(outcome));
        } else if error <= tolerance {
            return Ok(Stop::Converged);
        } else if solution.report.iterations >= system.settings.max_iterations {
            return Ok(Stop::IterationLimit);
        }
    }
}
