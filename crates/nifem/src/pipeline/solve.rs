//! Solves a body for equilibrium or steps it through time, as its scene says.

use std::cell::RefCell;
use std::sync::Arc;

use glam::DVec3;
use nifem_elasticity::{
    Body, Monitor, Ramps, Report, Settings, Solution, Solver, Stage, State, Stepper, Stop,
};

use crate::Error;
use crate::options::{Job, Options};
use crate::pipeline::diagnosis;
use crate::pipeline::setup::Setup;
use crate::scene::TimeSpec;

/// Passes on progress and cancellation.
pub(crate) struct ProgressMonitor<'a> {
    pub options: &'a Options,
    /// With a tolerance, each Newton step is reported.
    pub tolerance: Option<f64>,
}

impl Monitor for ProgressMonitor<'_> {
    fn is_cancelled(&self) -> bool {
        self.options.cancel.is_cancelled()
    }

    fn step_taken(&self, report: &Report, _: &[DVec3]) {
        if let Some(tolerance) = self.tolerance {
            self.options.report(
                format!("Newton iteration {}", report.iterations),
                report.error.ln() / tolerance.ln(),
            );
        }
    }
}

/// Also keeps the estimated error after each Newton step.
struct Recorder<'a>(ProgressMonitor<'a>, RefCell<Vec<f64>>);

impl Monitor for Recorder<'_> {
    fn is_cancelled(&self) -> bool {
        self.0.is_cancelled()
    }

    fn step_taken(&self, report: &Report, displacement: &[DVec3]) {
        self.1.borrow_mut().push(report.error);
        self.0.step_taken(report, displacement);
    }
}

/// What is wanted of a solve.
pub(crate) struct SolveRequest<'a> {
    pub body: Arc<Body>,
    pub settings: Settings,
    /// A displacement near the static answer, or near that of the only time step.
    pub guess: Option<&'a [DVec3]>,
    /// Whether every time step is kept, as a gradient needs.
    pub keep_steps: bool,
}

pub(crate) struct Solved {
    pub solver: Solver,
    /// The last is the final state; earlier ones are there only if they were asked for.
    pub steps: Vec<Solution>,
    /// Summed over every attempt.
    pub newton_iterations: usize,
    pub linear_iterations: usize,
    /// The estimated error after each Newton step, or the number of those in each time step.
    pub convergence: Vec<f64>,
    /// The time steps that failed and were tried again in halves.
    pub retries: usize,
    pub buckled: bool,
    pub wandered: bool,
    pub failure: Option<String>,
}

/// Is shown the number of each finished time step, and its solution.
pub(crate) type OnStep<'a> = &'a mut dyn FnMut(usize, &Solution) -> Result<(), Error>;

impl Solved {
    pub fn new(
        job: &Job<'_>,
        setup: &Setup<'_>,
        request: SolveRequest<'_>,
        on_step: OnStep<'_>,
    ) -> Result<Self, Error> {
        let solver = job.phase("solve", || {
            Ok(Solver::new(request.body.clone(), request.settings))
        })?;
        let mut solved = Self {
            solver,
            steps: Vec::new(),
            newton_iterations: 0,
            linear_iterations: 0,
            convergence: Vec::new(),
            retries: 0,
            buckled: false,
            wandered: false,
            failure: None,
        };
        let guess = request
            .guess
            .filter(|guess| guess.len() == request.body.node_count());
        let guess = guess.map(|guess| State::displaced(guess.to_vec()));
        if let Some(time) = &setup.scene.time {
            let guess = guess.filter(|_| time.steps == 1 && setup.scene.ground.is_none());
            solved.step_through(job, setup, (time, guess), request.keep_steps, on_step)?;
            return Ok(solved);
        }
        job.options.report("Newton iteration 0", 0.0);
        let monitor = ProgressMonitor {
            options: job.options,
            tolerance: Some(request.settings.tolerance),
        };
        let body = &request.body;
        let monitor = Recorder(monitor, RefCell::default());
        let start = guess.unwrap_or_else(|| State::rest(body));
        let solution = job.phase("solve", || {
            solved
                .solver
                .solve(Stage::full(body), start, &monitor)
                .map_err(|error| setup.explain(error))
        })?;
        solved.count(&solution.report);
        solved.convergence = monitor.1.into_inner();
        solved.failure = diagnosis::failure(setup.scene, &solution.report);
        solved.steps.push(solution);
        Ok(solved)
    }

    pub fn last(&self) -> &Solution {
        &self.steps[self.steps.len() - 1]
    }

    fn count(&mut self, report: &Report) {
        self.newton_iterations += report.iterations;
        self.linear_iterations += report.linear_iterations;
        self.wandered |= report.wandered && report.stop == Stop::Converged;
        self.buckled |= report.buckled && report.stop == Stop::Converged;
    }

    fn step_through(
        &mut self,
        job: &Job<'_>,
        setup: &Setup<'_>,
        (time, guess): (&TimeSpec, Option<State>),
        keep: bool,
        on_step: OnStep<'_>,
    ) -> Result<(), Error> {
        let scene = setup.scene;
        let monitor = ProgressMonitor {
            options: job.options,
            tolerance: None,
        };
        let loads = scene
            .loads
            .iter()
            .map(|load| load.ramp.unwrap_or(0.0))
            .collect();
        let supports = scene
            .supports
            .iter()
            .map(|support| support.ramp.unwrap_or(0.0))
            .collect();
        let releases = scene
            .loads
            .iter()
            .map(|load| load.until.unwrap_or(f64::INFINITY))
            .collect();
        let mut stepper = Stepper::new(
            &self.solver,
            Ramps {
                loads,
                supports,
                releases,
            },
        );
        let mut last_attempt = None;
        guess.into_iter().for_each(|guess| stepper.suggest(guess));
        for step in 1..=time.steps {
            job.options.report(
                format!("Time step {step} of {}", time.steps),
                (step - 1) as f64 / time.steps as f64,
            );
            let mut reports = Vec::new();
            let mut attempted = |solution: &Solution| {
                reports.push(solution.report);
                if solution.report.stop != Stop::Converged {
                    last_attempt = Some(solution.compact());
                } else if keep {
                    self.steps.push(solution.compact());
                }
            };
            let advance = || {
                stepper
                    .advance(&mut self.solver, time.step, &monitor, &mut attempted)
                    .map_err(|error| setup.explain(error))
            };
            job.phase("solve", advance)?;
            reports.iter().for_each(|report| self.count(report));
            self.convergence
                .push(reports.iter().map(|report| report.iterations as f64).sum());
            self.retries += reports
                .iter()
                .filter(|report| report.stop != Stop::Converged)
                .count();
            if let Some(cause) = reports
                .last()
                .and_then(|report| diagnosis::failure(scene, report))
            {
                self.failure = Some(format!(
                    "time step {step} failed, even when shortened to a sixteenth: {cause}"
                ));
                break;
            }
            stepper
                .current()
                .map_or(Ok(()), |solution| on_step(step, solution))?;
        }
        self.steps.pop();
        self.steps
            .extend(stepper.current().cloned().or(last_attempt));
        Ok(())
    }
}
