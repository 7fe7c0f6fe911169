//! One run of the optimiser, with its reviews and checkpoints.

use nifem_design::{Export, Optimizer, Problem, Verdict};

use super::Evaluation;
use super::original::Original;
use super::progress::ProgressEstimator;
use super::resume::Checkpoints;
use crate::options::Job;
use crate::pipeline::solve::ProgressMonitor;
use crate::{Error, Scene};

pub(super) struct DesignRun {
    /// With its regions placed in the original's box.
    pub scene: Scene,
    pub original: Original,
    pub before: Evaluation,
    pub optimizer: Optimizer,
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

impl Halt {
    fn explain(self, scene: &Scene, original: &Original) -> Error {
        match self {
            Self::Design(nifem_design::Error::Solver(refusal)) => {
                crate::pipeline::diagnosis::explain(scene, &original.shape, refusal)
            }
            Self::Design(nifem_design::Error::Infeasible(refusal)) => {
                let cause = crate::pipeline::diagnosis::explain(scene, &original.shape, refusal);
                let (location, why) = match scene.optimize.avoid.first() {
                    Some((_, location)) => (location, "once `avoid` is taken out of the shape"),
                    None => (
                        &scene.grid.location,
                        "on the grid that the design is made on",
                    ),
                };
                location
                    .error(format!("{why}, nothing can carry the loads: {cause}"))
                    .into()
            }
            Self::Design(error) => {
                let advice = "check `optimize.avoid` and `grid.bounds`, or raise `grid.resolution`";
                scene
                    .shape
                    .location
                    .error(format!("{error}; {advice}"))
                    .into()
            }
            Self::Other(error) => error,
        }
    }
}

impl DesignRun {
    pub fn new(
        scene: Scene,
        original: Original,
        before: Evaluation,
        problem: Problem,
    ) -> Result<Self, Error> {
        let optimizer = Optimizer::new(problem);
        optimizer
            .preflight()
            .map_err(|error| Halt::from(error).explain(&scene, &original))?;
        Ok(Self {
            scene,
            original,
            before,
            optimizer,
        })
    }

    /// Takes the steps that are left, from the checkpoint if there is one, and gives the best
    /// design with its iteration.
    pub fn run(
        &mut self,
        job: &Job<'_>,
        checkpoints: &mut Checkpoints,
        progress: &mut ProgressEstimator,
    ) -> Result<(Export, usize), Error> {
        let Self {
            scene,
            original,
            optimizer,
            ..
        } = self;
        let options = job.options;
        checkpoints.restore(optimizer)?;
        let mut judge = |export: &Export| -> Result<Verdict, Halt> {
            job.phase("review", || Evaluation::verdict(scene, options, export))
                .map_err(Halt::Other)
        };
        let monitor = ProgressMonitor {
            options,
            tolerance: None,
        };
        while optimizer.iteration() < optimizer.iterations() && options.goes_on(optimizer) {
            progress.report(options, optimizer);
            let advanced = optimizer.review(&mut judge).and_then(|()| {
                job.phase("optimize", || Ok(optimizer.step(&monitor)))
                    .map_err(Halt::Other)?
                    .map_err(Halt::from)
            });
            let advanced = advanced.map_err(|halt| halt.explain(scene, original));
            if advanced.is_err()
                || checkpoints.is_due()
                || optimizer.iteration() == optimizer.iterations()
            {
                job.phase_regardless("checkpoint", || checkpoints.save(optimizer))?;
            }
            advanced?;
        }
        options.report("Checking the result", 1.0);
        optimizer
            .finish(&mut judge)
            .map_err(|halt| halt.explain(scene, original))
    }
}
