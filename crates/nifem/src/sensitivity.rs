//! The scene's objective, and its gradient in the scene's terms.

use nifem_elasticity::{Gradient, Loss, Magnitudes, Objective, Sample};

use crate::Error;
use crate::options::Job;
use crate::setup::Setup;
use crate::solve::{Solved, Watcher};
use crate::summary::ObjectiveSlope;

pub(crate) struct Sensitivity {
    pub objective: Objective,
    pub value: f64,
    pub gradient: Gradient,
    /// Which samples `shape.thicken` moves.
    pub follows_thicken: Vec<bool>,
}

impl Sensitivity {
    /// In time, the objective is that of the last step.
    pub fn new(job: &Job<'_>, setup: &Setup<'_>, solved: &mut Solved) -> Result<Self, Error> {
        job.options.report("Solving the adjoint", 0.0);
        let magnitudes = Magnitudes::of(solved.last());
        let (spec, largest) = (&setup.scene.objective, magnitudes.largest());
        let typical = [spec.typical_displacement.unwrap_or(largest[0]), spec.typical_stress.unwrap_or(largest[1])];
        let objective = Objective { weights: [spec.displacement, spec.stress], typical, power: spec.power };
        let (value, last) = (objective.value(&magnitudes), solved.steps.len() - 1);
        let slopes = objective.slopes(value);
        let by_sample = |step, _, sample: &Sample| if step == last { slopes(sample) } else { Sample::ZERO };
        let (loss, watcher) = (
            Loss { by_sample: &by_sample, by_node: &[], dead_loads: false },
            Watcher { options: job.options, tolerance: None },
        );
        let gradient = solved.solver.gradient(&solved.steps, loss, &watcher).map_err(|error| setup.explain(error))?;
        Ok(Self { objective, value, gradient, follows_thicken: setup.shape.follows_thicken(setup.cut()) })
    }

    /// For each sample, the change per scene unit by which the surface moves outward there: of the samples that
    /// follow `thicken`, or of the others.
    pub fn outward(&self, setup: &Setup<'_>, following: bool) -> Vec<f64> {
        let slope = |(slope, &follows): (&f64, &bool)| {
            if follows == following { -slope * setup.scene.unit.metres } else { 0.0 }
        };
        self.gradient.samples.iter().zip(&self.follows_thicken).map(slope).collect()
    }

    pub fn slopes(&self, setup: &Setup<'_>) -> ObjectiveSlope {
        ObjectiveSlope {
            thicken: self.outward(setup, true).iter().sum(),
            log_young: self.gradient.log_stiffness.iter().sum(),
        }
    }
}
