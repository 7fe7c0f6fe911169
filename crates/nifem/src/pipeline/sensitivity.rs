//! The scene's objective, and its gradient in the scene's terms.

use std::sync::OnceLock;

use nifem_elasticity::{Gradient, Loss, Magnitudes, Objective, Sample};

use crate::options::Job;
use crate::output::{NamedArray, gradient_arrays};
use crate::pipeline::setup::Setup;
use crate::pipeline::solve::{ProgressMonitor, Solved};
use crate::results::summary::ObjectiveSlope;
use crate::{Error, Scene};

pub(crate) struct Sensitivity {
    pub objective: Objective,
    pub value: f64,
    pub gradient: Gradient,
    /// Which samples `shape.thicken` moves.
    pub follows_thicken: Vec<bool>,
    arrays: OnceLock<Vec<NamedArray>>,
}

impl Scene {
    /// `typical` stands in for the typical displacement and stress that the scene does not give.
    pub(crate) fn objective_with(&self, typical: [f64; 2]) -> Objective {
        let spec = &self.objective;
        let typical = [
            spec.typical_displacement.unwrap_or(typical[0]),
            spec.typical_stress.unwrap_or(typical[1]),
        ];
        Objective {
            weights: [spec.displacement, spec.stress],
            typical,
            power: spec.power,
        }
    }
}

impl Sensitivity {
    /// In time, the objective is that of the last step.
    pub fn new(job: &Job<'_>, setup: &Setup<'_>, solved: &mut Solved) -> Result<Self, Error> {
        job.options.report("Solving the adjoint", 0.0);
        let magnitudes = Magnitudes::of(solved.last());
        let objective = setup.scene.objective_with(magnitudes.largest());
        let value = objective.value(&magnitudes);
        let last = solved.steps.len() - 1;
        let slopes = objective.slopes(value);
        let by_sample = |step, _, sample: &Sample| {
            if step == last {
                slopes(sample)
            } else {
                Sample::ZERO
            }
        };
        let loss = Loss::of_samples(&by_sample);
        let monitor = ProgressMonitor {
            options: job.options,
            tolerance: None,
        };
        let gradient = solved
            .solver
            .gradient(&solved.steps, loss, &monitor)
            .map_err(|error| setup.explain(error))?;
        let follows_thicken = setup.shape.follows_thicken(setup.cut());
        Ok(Self {
            objective,
            value,
            gradient,
            follows_thicken,
            arrays: OnceLock::new(),
        })
    }

    /// The contents of `gradient.npz`. They are made on first use, so that the other files can be
    /// written meanwhile.
    pub fn arrays(&self, setup: &Setup<'_>) -> &[NamedArray] {
        self.arrays.get_or_init(|| gradient_arrays(setup, self))
    }

    pub fn into_arrays(mut self, setup: &Setup<'_>) -> Vec<NamedArray> {
        self.arrays
            .take()
            .unwrap_or_else(|| gradient_arrays(setup, &self))
    }

    /// For each sample, the change per scene unit by which the surface moves outward there: of the
    /// samples that follow `thicken`, or of the others.
    pub fn outward(&self, setup: &Setup<'_>, following: bool) -> Vec<f64> {
        let slope = |(slope, &follows): (&f64, &bool)| {
            if follows == following {
                -slope * setup.scene.unit.metres
            } else {
                0.0
            }
        };
        self.gradient
            .samples
            .iter()
            .zip(&self.follows_thicken)
            .map(slope)
            .collect()
    }

    pub fn slopes(&self, setup: &Setup<'_>) -> ObjectiveSlope {
        ObjectiveSlope {
            thicken: self.outward(setup, true).iter().sum(),
            log_young: self.gradient.log_stiffness.iter().sum(),
        }
    }
}
