//! Time steps for a person who is watching: they cost little, never start afresh, and are not
//! solved to the end.
//!
//! The projected Hessian is always positive definite, and inertia hands what one step leaves undone
//! to the next.

use glam::DVec3;
use nifem_linear::Accuracy;

use super::active_set::ActiveSet;
use super::line_search::advance;
use super::settings::Monitor;
use super::solution::{Report, Solution, Stop};
use super::solver::Solver;
use super::system::{LinearOutcome, System};
use crate::error::Error;
use crate::forms::{ExternalForces, Inertia, Spring};
use crate::material::Hessian;

const MOST_ITERATIONS: usize = 4;
const LINEAR_ACCURACY: f64 = 0.03;
/// Another iteration follows one that leaves the surface this many cells in the ground, or that
/// strains this much.
const DEEPEST: f64 = 0.15;
const STEEPEST: f64 = 0.5;
/// The preconditioner is rebuilt once the material may have turned this far.
const STALE_TURN: f64 = 0.1;

/// Moves a solution and the velocity of its nodes on by one hurried step of implicit Euler.
///
/// A monitor that cancels only ends the step sooner. If the report then counts no iteration,
/// nothing has moved.
pub fn live_step(
    solver: &mut Solver,
    solution: &mut Solution,
    velocity: &mut [DVec3],
    step: f64,
    mut springs: Vec<Spring>,
    monitor: &dyn Monitor,
) {
    let before = solution.state.displacement.clone();
    let counted = solver.counts().iterations;
    let prediction = before
        .iter()
        .zip(&*velocity)
        .map(|(&now, &velocity)| now + step * velocity)
        .collect();
    solution.stage.inertia = Some(Inertia {
        step,
        prediction,
        supports: solution.stage.supports.clone(),
    });
    springs.sort_by_key(|spring| spring.place.element);
    solution.state.springs = springs;
    solution.report = Report::UNSOLVED;
    solution.report.stop = iterate_briefly(&mut solver.system, solution, monitor);
    solution.report.linear_iterations = solver.counts().iterations - counted;
    if solution.report.iterations > 0 {
        for ((velocity, now), then) in velocity
            .iter_mut()
            .zip(&solution.state.displacement)
            .zip(before)
        {
            *velocity = (now - then) / step;
        }
    }
}

fn iterate_briefly(system: &mut System, solution: &mut Solution, monitor: &dyn Monitor) -> Stop {
    let hessian = Hessian::Blend(1.0);
    system.external = ExternalForces::new(&solution.discretization, &solution.stage);
    let mut active_set = ActiveSet::new(solution.configuration());
    solution.state.contacts = active_set.contacts();
    while solution.report.iterations < MOST_ITERATIONS {
        system.forget_after_turn(STALE_TURN);
        system.linearize(solution.configuration(), hessian);
        match system.solve_step(Accuracy::relative(LINEAR_ACCURACY), monitor) {
            Ok(LinearOutcome::Solved) => {}
            Err(Error::Cancelled) => break,
            _ => return Stop::Singular,
        }
        let Some(taken) = advance(system, solution, hessian, 1.0) else {
            return Stop::NoDescent;
        };
        solution.report.iterations += 1;
        monitor.step_taken(&solution.report, &solution.state.displacement);
        if active_set.update(solution.configuration()) {
            solution.state.contacts = active_set.contacts();
            system.linear.forget();
        }
        if active_set.deepest < DEEPEST && taken.length == 1.0 && taken.measure.steepest < STEEPEST
        {
            break;
        }
    }
    Stop::IterationLimit
}
