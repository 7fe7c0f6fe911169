//! Newton's method with a line search, which ends only at a stable equilibrium.

use std::sync::Arc;

use glam::DVec3;
use nifem_linear::{Accuracy, Failure, Method};
use rayon::prelude::*;

use crate::batch::Situation;
use crate::body::Body;
use crate::contact::ActiveSet;
use crate::error::Error;
use crate::local::{Hessian, StoredFields};
use crate::model::{Formulation, Law, Projection};
use crate::progress::{Progress, StepKind};
use crate::solution::{Report, Solution, Stop};
use crate::state::{Stage, State};
use crate::trial::{Outcome, Step, Target};

/// The blends of the exact and the projected Hessian that are tried in turn until one is positive
/// definite.
pub(crate) const BLENDS: [f64; 7] = [0.0, 0.002, 0.03, 0.12, 0.3, 0.55, 1.0];
/// An equilibrium counts as stable up to this blend, so that a neutral one does, like that of a
/// buckled round column.
pub(crate) const NEUTRAL: usize = 1;
/// The relative accuracy of the first linear solve, and the least of later ones.
const FORCING: [f64; 2] = [3e-4, 1e-2];
/// For this many steps the merit may rise, if the augmented Lagrangian falls or the material turns
/// only this far.
const TRUSTING_STEPS: usize = 150;
const TRUSTED_TURN: f64 = 0.3;
/// A step that parts no two nodes of a cell by this share of it turns the material far less than
/// that.
const GENTLE: f64 = 0.01;
/// The paper's merit would cut steps a millionfold in stiff material, so it may cut such a step
/// only this far.
const PAPER_TRUST: f64 = 0.25;
/// A step this small is taken whole: its change of merit may be round-off.
const SMALL_STEP: f64 = 1e-3;
const ARMIJO: f64 = 1e-4;
const SHORTEST_STEP: f64 = 1e-9;
/// A last step whose gradient is under this many tolerances, and its size under ten times that,
/// leaves the Hessian as it was.
const NEGLIGIBLE: f64 = 10.0;
/// How often a solve may be pushed off an unstable equilibrium.
const MAX_PUSHES: usize = 5;
/// The preconditioner is rebuilt once the material may have turned this far.
const STALE_TURN: f64 = 0.01;
/// A rough solve ends after a whole step whose size times its steepest gradient is under this.
const ROUGH_NONLINEARITY: f64 = 0.02;

/// How to solve.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Settings {
    /// The unknowns. The linear law always uses the displacement alone.
    pub formulation: Formulation,
    /// Selects the paper's projected Hessian and merit function in place of the exact Hessian.
    pub projection: Option<Projection>,
    /// The linear solver.
    pub linear: Method,
    /// The limit on Newton steps.
    pub max_iterations: usize,
    /// The relative error of displacement and stress to stop at.
    pub tolerance: f64,
    /// For the many solves of an optimisation: every linear system is solved only to the tolerance,
    /// a nearly linear step is not confirmed by another, an equilibrium is not tested for
    /// stability, and the adjoint, which must follow at once, reuses the last step's matrix and
    /// preconditioner.
    pub is_rough: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            formulation: Formulation::Mixed,
            projection: None,
            linear: Method::Auto,
            max_iterations: 200,
            tolerance: 1e-5,
            is_rough: false,
        }
    }
}

/// Watches a solve, and may stop it.
pub trait Monitor {
    /// Asked often; `true` ends the work with [`Error::Cancelled`].
    fn is_cancelled(&self) -> bool {
        false
    }

    /// Called after each Newton step, with the displacement of each node.
    fn step_taken(&self, _report: &Report, _displacement: &[DVec3]) {}
}

impl Monitor for () {}

/// Solves one body any number of times, keeping its matrices and buffers.
pub struct Solver {
    pub(crate) body: Arc<Body>,
    pub(crate) settings: Settings,
    pub(crate) linear: nifem_linear::Solver,
    pub(crate) rhs: Vec<DVec3>,
    pub(crate) step: Vec<DVec3>,
    pub(crate) spare_fields: Vec<StoredFields>,
    /// The largest Young's modulus over the smallest.
    pub(crate) contrast: f64,
    /// How far the material may have turned since the preconditioner was built.
    pub(crate) turn: f64,
    /// The displacement of the solution whose exact Hessian the matrix holds, from just before its
    /// last step.
    pub(crate) hessian_at: Option<Vec<DVec3>>,
}

/// What a linear solve found out about its matrix.
#[derive(PartialEq)]
pub(crate) enum Verdict {
    Solved,
    Indefinite,
}

/// Lifts the failures that end all work out of a linear solve's outcome.
pub(crate) fn verdict(outcome: Result<(), Failure>) -> Result<Verdict, Error> {
    match outcome {
        Ok(()) => Ok(Verdict::Solved),
        Err(Failure::Indefinite | Failure::Stalled) => Ok(Verdict::Indefinite),
        Err(Failure::OutOfMemory) => Err(Error::OutOfMemory),
        Err(Failure::Cancelled) => Err(Error::Cancelled),
    }
}

impl Solver {
    /// Prepares the matrix of a body.
    pub fn new(body: Arc<Body>, mut settings: Settings) -> Self {
        let _span = tracing::debug_span!("pattern").entered();
        if body.model.law == Law::Linear {
            settings.formulation = Formulation::Displacement;
        }
        let moduli = body.elements.iter().map(|element| element.material.young);
        let contrast = moduli.clone().fold(0.0, f64::max) / moduli.fold(f64::INFINITY, f64::min);
        let topology = body.mesh.topology().with_weak_nodes(body.weak_nodes());
        let linear = nifem_linear::Solver::new(topology, settings.linear);
        let zeros = vec![DVec3::ZERO; body.node_count()];
        Self {
            body,
            settings,
            linear,
            rhs: zeros.clone(),
            step: zeros,
            spare_fields: Vec::new(),
            contrast,
            turn: 0.0,
            hessian_at: None,
        }
    }

    /// Solves from a starting state. A solve that fails still returns its last state, with the
    /// reason in its report.
    pub fn solve(
        &mut self,
        stage: Stage,
        mut state: State,
        monitor: &dyn Monitor,
    ) -> Result<Solution, Error> {
        let body = self.body.clone();
        let formulation = self.settings.formulation;
        if formulation == Formulation::Displacement {
            state.fields.clear();
        }
        let mut solution = Solution {
            body,
            stage,
            state,
            formulation,
            report: Report::UNSOLVED,
        };
        let before = self.linear.iterations();
        self.hessian_at = None;
        solution.report.stop = self.iterate(&mut solution, monitor)?;
        solution.report.linear_iterations = self.linear.iterations() - before;
        if solution.stage.inertia.is_none() {
            // It is as large as the matrix, and what follows a static solve needs the room.
            self.spare_fields = Vec::new();
        }
        Ok(solution)
    }

    fn iterate(&mut self, solution: &mut Solution, monitor: &dyn Monitor) -> Result<Stop, Error> {
        let mut active_set = ActiveSet::new(solution.situation());
        solution.state.contacts = active_set.contacts();
        let paper = self.settings.projection.map(|projection| Hessian::Paper {
            penalty: typical_stress(&self.body),
            projection,
        });
        let mut blend = 0;
        let mut pushes = 0;
        let mut progress = Progress::default();
        while solution.report.iterations < self.settings.max_iterations {
            let (accuracy, linear_error) = self.accuracy(progress.last(), &solution.state);
            if self.turn > STALE_TURN && self.body.model.law != Law::Linear {
                self.turn = 0.0;
                self.linear.forget();
            }
            let first_blend = blend;
            let is_near = progress.is_near();
            let hessian = loop {
                let hessian = paper.unwrap_or(Hessian::Blend(BLENDS[blend]));
                self.assemble(solution.situation(), hessian);
                if verdict(self.linear.solve(&self.rhs, &mut self.step, accuracy, &|| {
                    monitor.is_cancelled()
                }))? == Verdict::Solved
                {
                    break hessian;
                } else if self.settings.is_rough && solution.is_at_warm_start() {
                    // Stress that was carried over from another body may be nonsense, and at rest
                    // there is none.
                    solution.state = State::rest(&self.body);
                    solution.report.restarted = true;
                    self.linear.forget();
                    continue;
                } else if paper.is_some() || blend + 1 == BLENDS.len() {
                    return Ok(Stop::Singular);
                }
                blend = if is_near {
                    blend + 1
                } else {
                    (blend + 1).max(3)
                };
                self.linear.forget();
            };
            let trusted = if paper.is_some() {
                PAPER_TRUST
            } else {
                f64::from(solution.report.iterations < TRUSTING_STEPS)
            };
            let Some((length, outcome)) = self.advance(solution, hessian, trusted) else {
                return Ok(Stop::NoDescent);
            };
            let contacts_changed = active_set.update(solution.situation());
            if contacts_changed {
                solution.state.contacts = active_set.contacts();
                self.linear.forget();
            }

            let size = outcome.size();
            let kind = match (contacts_changed, paper, length == 1.0 && blend <= NEUTRAL) {
                (true, _, _) => StepKind::NewContacts,
                (_, Some(_), _) => StepKind::Projected,
                (_, _, true) => StepKind::Newton {
                    linear_error: linear_error.min(FORCING[1] * size),
                },
                _ => StepKind::Damped,
            };
            let report = &mut solution.report;
            report.iterations = report.iterations + 1;
            report.error = progress.record(outcome, length, kind);
            let contacts = solution.state.contacts.len();
            let linear = self.linear.iterations();
            tracing::debug!(
                report.iterations,
                ?hessian,
                length,
                size,
                report.error,
                contacts,
                linear
            );
            monitor.step_taken(report, &solution.state.displacement);

            let is_linear = matches!(kind, StepKind::Newton { .. })
                && size * outcome.steepest < ROUGH_NONLINEARITY;
            let is_settled = report.error <= self.settings.tolerance;
            if self.settings.is_rough && (is_settled || is_linear) {
                self.hessian_at =
                    (hessian == Hessian::Blend(0.0)).then(|| solution.state.displacement.clone());
                return Ok(Stop::Converged);
            }
            let is_stuck = blend > NEUTRAL && blend > first_blend && size < SMALL_STEP;
            if is_settled || is_stuck || progress.is_in_valley() {
                let is_negligible =
                    (size / 10.0).max(outcome.steepest) < NEGLIGIBLE * self.settings.tolerance;
                let will_serve = is_settled && is_negligible && hessian == Hessian::Blend(0.0);
                self.hessian_at = will_serve.then(|| solution.state.displacement.clone());
                if !self.is_stable(
                    solution.situation(),
                    paper.is_none() && blend <= NEUTRAL,
                    monitor,
                )? {
                    if pushes == MAX_PUSHES || !self.push(solution, monitor)? {
                        return Ok(Stop::Unstable);
                    }
                    pushes = pushes + 1;
                    progress = Progress::default();
                    solution.report.buckled = true;
                } else if is_settled || progress.is_in_valley() {
                    solution.report.wandered = !is_settled;
                    return Ok(if active_set.is_consistent(solution.situation()) {
                        Stop::Converged
                    } else {
                        Stop::Chatter
                    });
                }
            }
            blend = blend.saturating_sub(if blend > first_blend || length < 1.0 {
                1
            } else {
                3
            });
        }
        Ok(Stop::IterationLimit)
    }

    pub(crate) fn assemble(&mut self, situation: Situation<'_>, hessian: Hessian) {
        self.linear
            .assemble(|matrix| situation.assemble(hessian, matrix, &mut self.rhs));
    }

    /// How well to solve for the next step, and the relative error that this leaves in the
    /// solution.
    ///
    /// A step leaves an error of about its size times its gradient, which the next is solved to a
    /// small share of. Stiff regions turn an error in energy into a far larger one in their stress.
    fn accuracy(&self, previous: Option<Outcome>, state: &State) -> (Accuracy, f64) {
        let Some(last) = previous.filter(|_| !self.settings.is_rough) else {
            // A support that has yet to move puts most of the first step's energy in its springs.
            let moves = self
                .body
                .model
                .supports
                .iter()
                .any(|support| support.displacement != DVec3::ZERO);
            let forcing = if self.settings.is_rough {
                self.settings.tolerance
            } else {
                FORCING[0]
            };
            return (
                Accuracy::relative(forcing / self.contrast.sqrt() * if moves { 0.03 } else { 1.0 }),
                0.0,
            );
        };
        let nonlinearity = if self.body.model.law == Law::Linear {
            0.0
        } else {
            last.steepest.min(1.0)
        };
        let error = (FORCING[0] * last.size() * nonlinearity).max(0.01 * self.settings.tolerance);
        // Work over distance is the size of the loads, which the reactions are to balance.
        let distance = state
            .displacement
            .iter()
            .map(|value| value.length())
            .fold(f64::MIN_POSITIVE, f64::max);
        let energy = last.work * error * error / self.contrast;
        let imbalance = 10.0 * error * last.work / distance;
        (
            Accuracy {
                relative: FORCING[1],
                energy,
                imbalance,
            },
            error,
        )
    }

    /// Takes as much of the step as will do, and returns that length. Up to `trusted`, the merit
    /// need not fall.
    pub(crate) fn advance(
        &mut self,
        solution: &mut Solution,
        hessian: Hessian,
        trusted: f64,
    ) -> Option<(f64, Outcome)> {
        // A step that is sure to be taken whole needs no second copy of the pointwise unknowns.
        let is_sure = trusted == 1.0
            && self.spare_fields.is_empty()
            && !solution.state.fields.is_empty()
            && self.is_gentle();
        let (length, outcome) = if is_sure {
            std::mem::swap(&mut solution.state.fields, &mut self.spare_fields);
            let whole = Step {
                displacement: &self.step,
                length: 1.0,
                hessian,
            };
            let outcome = solution
                .situation()
                .try_step(whole, Target::InPlace(&mut self.spare_fields));
            outcome.change.is_finite().then_some((1.0, outcome))?
        } else {
            self.search(solution.situation(), hessian, trusted)?
        };
        self.commit(&mut solution.state, length, &outcome);
        Some((length, outcome))
    }

    fn is_gentle(&self) -> bool {
        let mesh = &self.body.mesh;
        let limit = (GENTLE * self.body.spacing()).powi(2);
        (0..mesh.cells.len())
            .into_par_iter()
            .with_min_len(2048)
            .all(|cell| {
                let at = |node: &u32| self.step[*node as usize];
                mesh.nodes(cell)
                    .iter()
                    .all(|node| at(node).distance_squared(at(&mesh.nodes(cell)[0])) < limit)
            })
    }

    /// Backtracks along the step, and leaves the pointwise unknowns there in the spare buffer.
    fn search(
        &mut self,
        situation: Situation<'_>,
        hessian: Hessian,
        trusted: f64,
    ) -> Option<(f64, Outcome)> {
        let is_mixed = situation.formulation != Formulation::Displacement
            && matches!(hessian, Hessian::Blend(_));
        let mut length = 1.0;
        while length > SHORTEST_STEP {
            let outcome = situation.try_step(
                Step {
                    displacement: &self.step,
                    length,
                    hessian,
                },
                Target::Spare(&mut self.spare_fields),
            );
            // The paper's Hessian can be too soft, so that whole steps would circle the solution.
            let small = if matches!(hessian, Hessian::Paper { .. }) {
                1e-7
            } else {
                SMALL_STEP
            };
            let is_small = length == 1.0 && outcome.size() < small && outcome.change.is_finite();
            // A mixed step follows a moderate rotation well, which no merit credits in a very
            // slender part.
            let is_moderate =
                is_mixed && length * outcome.steepest <= TRUSTED_TURN && outcome.change.is_finite();
            let is_trusted = length <= trusted && (is_moderate || outcome.lagrangian_change < 0.0);
            if is_small || is_trusted || outcome.change <= ARMIJO * length * outcome.slope.min(0.0)
            {
                return Some((length, outcome));
            }
            length *= if outcome.steepest * length > 20.0 {
                0.1
            } else {
                0.5
            };
        }
        None
    }

    pub(crate) fn commit(&mut self, state: &mut State, length: f64, outcome: &Outcome) {
        state
            .displacement
            .iter_mut()
            .zip(&self.step)
            .for_each(|(value, step)| *value += length * step);
        std::mem::swap(&mut state.fields, &mut self.spare_fields);
        self.turn += length * outcome.steepest * self.contrast.sqrt();
    }
}

/// The paper's `ρ·g·L`, extended to loads and prescribed displacements.
fn typical_stress(body: &Body) -> f64 {
    let model = &body.model;
    let length = body.length();
    let stretch = model
        .supports
        .iter()
        .map(|support| support.displacement.length())
        .fold(0.0, f64::max)
        / length;
    body.total_force() * length / body.volume() + model.material.young * stretch.min(0.01)
}
