//! One run of the optimiser, with its reviews and checkpoints.

use nifem_design::{Export, Optimizer, Problem, Verdict};

use super::fresh;
use super::original::Original;
use super::progress::ProgressEstimator;
use super::resume::Checkpoints;
use crate::error::Error;
use crate::pipeline::{CancelMonitor, Job, Plan, explain};
use crate::results::Evaluation;

pub(super) struct DesignRun<'a> {
    pub plan: Plan<'a>,
    pub original: Original,
    /// Of the original.
    pub before: Evaluation,
    pub optimizer: Optimizer,
}

/// The design that came nearest to the goals.
pub(super) struct BestDesign {
    pub export: Export,
    /// The steps after which it stood as it is.
    pub iteration: usize,
}

impl<'a> DesignRun<'a> {
    pub fn new(
        plan: Plan<'a>,
        original: Original,
        before: Evaluation,
        problem: Problem,
    ) -> Result<Self, Error> {
        let optimizer = Optimizer::new(problem);
        optimizer
            .preflight()
            .map_err(|error| Halt::from(error).explain(&plan, &original))?;
        Ok(Self {
            plan,
            original,
            before,
            optimizer,
        })
    }

    /// Takes the steps that are left, from the checkpoint if there is one.
    pub fn optimize(
        &mut self,
        job: &Job<'_>,
        checkpoints: &mut Checkpoints,
        mut progress: ProgressEstimator,
    ) -> Result<BestDesign, Error> {
        let Self {
            plan,
            original,
            optimizer,
            ..
        } = self;
        let options = job.options;
        checkpoints.restore(optimizer)?;
        let mut judge = |export: &Export| -> Result<Verdict, Halt> {
            Ok(job.phase("review", || fresh::review(plan, options, export))?)
        };
        let monitor = CancelMonitor(options);
        while optimizer.iteration() < optimizer.iterations() && options.goes_on(optimizer) {
            progress.report(options, optimizer);
            let outcome = optimizer.review(&mut judge).and_then(|()| {
                let stepped = job.phase("optimize", || Ok(optimizer.step(&monitor)))?;
                Ok(stepped?)
            });
            // A run that fails or is cancelled can be resumed from where it stopped.
            let is_last = outcome.is_err() || optimizer.iteration() == optimizer.iterations();
            if is_last || checkpoints.is_due() {
                job.phase_regardless("checkpoint", || checkpoints.save(optimizer))?;
            }
            outcome.map_err(|halt| halt.explain(plan, original))?;
        }
        options.report("Checking the result", 1.0);
        let (export, iteration) = optimizer
            .finish(&mut judge)
            .map_err(|halt| halt.explain(plan, original))?;
        Ok(BestDesign { export, iteration })
    }
}

/// What ends the loop.
enum Halt {
    Design(nifem_design::Error),
    Other(Error),
}

impl From<nifem_design::Error> for Halt {
    fn from(error: nifem_design::Error) -> Self {
        Self::Design(error)
    }
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Other(error)
    }
}

impl Halt {
    fn explain(self, plan: &Plan<'_>, original: &Original) -> Error {
        let scene = plan.scene;
        match self {
            Self::Design(nifem_design::Error::Solver(refusal)) => {
                explain(plan, &original.shape, refusal)
            }
            Self::Design(nifem_design::Error::Infeasible(refusal)) => {
                let cause = explain(plan, &original.shape, refusal);
                let (location, why) = match scene.optimize.avoid.first() {
                    Some((_, location)) => (location, "once `avoid` is taken out of the shape"),
                    None => (
                        &scene.grid.location,
                        "on the grid that the design is made on",
                    ),
                };
                let message = format!("{why}, nothing can carry the loads: {cause}");
                location.error(message).into()
            }
            Self::Design(error) => {
                let advice = "check `optimize.avoid` and `grid.bounds`, or raise `grid.resolution`";
                let message = format!("{error}; {advice}");
                plan.shape.location.error(message).into()
            }
            Self::Other(error) => error,
        }
    }
}
