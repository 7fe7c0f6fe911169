//! Time steps for a person who is watching: they cost little, never start afresh, and are not
//! solved to the end.
//!
//! The projected Hessian is always positive definite, and inertia hands what one step leaves undone
//! to the next.

use std::ops::Range;
use std::sync::Arc;

use glam::{DMat3, DVec3};
use nifem_linear::{Accuracy, Failure};

use crate::basis::MAX_NODES;
use crate::batch::Situation;
use crate::body::Body;
use crate::boundary::{Source, Term, within};
use crate::contact::ActiveSet;
use crate::local::Hessian;
use crate::locate::Place;
use crate::model::Formulation;
use crate::newton::{Monitor, Solver};
use crate::solution::{Report, Solution, Stop};
use crate::state::{Inertia, Stage, State};

const MOST_ITERATIONS: usize = 4;
const LINEAR_ACCURACY: f64 = 0.03;
/// Another iteration follows one that leaves the surface this many cells in the ground, or that
/// strains this much.
const DEEPEST: f64 = 0.15;
const STEEPEST: f64 = 0.5;
/// The preconditioner is rebuilt once the material may have turned this far.
const STALE_TURN: f64 = 0.1;

/// Draws a point of the material towards a goal.
#[derive(Clone, Copy, Debug)]
pub struct Spring {
    /// The point.
    pub place: Place,
    /// The displacement at which the spring is slack.
    pub goal: DVec3,
    /// In N/m.
    pub stiffness: f64,
}

impl Situation<'_> {
    pub(crate) fn spring_terms(&self, elements: &Range<usize>, mut visit: impl FnMut(&Term<'_>)) {
        let springs = &self.state.springs;
        for &Spring {
            place,
            goal,
            stiffness,
        } in &springs[within(springs, elements, |spring| spring.place.element)]
        {
            let element = place.element;
            let shapes = self.body.shapes(place.local);
            let force = stiffness * (goal - shapes.interpolate(&self.nodal(element)));
            let mut forces = [DVec3::ZERO; MAX_NODES];
            forces
                .iter_mut()
                .zip(shapes.values())
                .for_each(|(share, value)| *share = value * force);
            let matrix: Vec<f64> = shapes
                .values()
                .flat_map(|a| shapes.values().map(move |b| a * b))
                .collect();
            let stiffness = DMat3::IDENTITY * stiffness;
            visit(&Term {
                element,
                source: Source::Load,
                forces,
                stiffness,
                matrix: &matrix,
            });
        }
    }
}

impl Solution {
    /// A body that has been put in a pose, not solved for one.
    pub fn posed(body: Arc<Body>, displacement: Vec<DVec3>) -> Self {
        let stage = Stage::full(&body);
        let state = State::displaced(displacement);
        Self {
            body,
            stage,
            state,
            formulation: Formulation::Mixed,
            report: Report::UNSOLVED,
        }
    }
}

impl Solver {
    /// Moves a solution and the velocity of its nodes on by one hurried step of implicit Euler.
    ///
    /// A monitor that cancels only ends the step sooner. If the report then counts no iteration,
    /// nothing has moved.
    pub fn hurry(
        &mut self,
        (solution, velocity): (&mut Solution, &mut [DVec3]),
        step: f64,
        mut springs: Vec<Spring>,
        monitor: &dyn Monitor,
    ) {
        let before = solution.state.displacement.clone();
        let counted = self.linear.iterations();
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
        solution.report.stop = self.iterate_briefly(solution, monitor);
        solution.report.linear_iterations = self.linear.iterations() - counted;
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

    fn iterate_briefly(&mut self, solution: &mut Solution, monitor: &dyn Monitor) -> Stop {
        let hessian = Hessian::Blend(1.0);
        let accuracy = Accuracy::relative(LINEAR_ACCURACY);
        let mut active_set = ActiveSet::new(solution.situation());
        solution.state.contacts = active_set.contacts();
        while solution.report.iterations < MOST_ITERATIONS {
            if self.turn > STALE_TURN {
                self.turn = 0.0;
                self.linear.forget();
            }
            self.assemble(solution.situation(), hessian);
            match self.linear.solve(&self.rhs, &mut self.step, accuracy, &|| {
                monitor.is_cancelled()
            }) {
                Ok(()) => {}
                Err(Failure::Cancelled) => break,
                Err(_) => return Stop::Singular,
            }
            let Some((length, outcome)) = self.advance(solution, hessian, 1.0) else {
                return Stop::NoDescent;
            };
            solution.report.iterations += 1;
            monitor.step_taken(&solution.report, &solution.state.displacement);
            if active_set.update(solution.situation()) {
                solution.state.contacts = active_set.contacts();
                self.linear.forget();
            }
            if active_set.deepest < DEEPEST * self.body.spacing()
                && length == 1.0
                && outcome.steepest < STEEPEST
            {
                break;
            }
        }
        Stop::IterationLimit
    }
}
