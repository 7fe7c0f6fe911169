//! All that a run carries from one iteration to the next, and how a checkpoint holds it.

use std::borrow::Cow;

use glam::DVec3;
use nifem_elasticity::Terms;
use serde::{Deserialize, Serialize};

use crate::error::Error;
use crate::goals::{Candidate, Controller, Reviewer, Verdict};
use crate::history::{History, Record, Setbacks, TimelapseFrame};
use crate::numerics::adam::{Moments, PairMoments};
use crate::photos::{Appearance, Photogrammetry, Settled};
use crate::physics::{Scales, Simulator, Tilt, WarmStart};
use crate::problem::Problem;
use crate::shape::{Drift, Parameters, RawWeights, ShapeOptimizer};
use crate::stiffening::{Stiffening, StiffnessField};

/// The parts of a run, each of which owns its own state.
pub(super) struct State {
    pub shape: ShapeOptimizer,
    pub stiffening: Stiffening,
    pub photogrammetry: Option<Photogrammetry>,
    pub simulator: Simulator,
    pub controller: Controller,
    pub reviewer: Reviewer<Design>,
    pub history: History,
    /// In m³, once it is known.
    pub original_volume: Option<f64>,
}

/// All that it takes to export a design.
#[derive(Clone, Debug, Default)]
pub(super) struct Design {
    pub parameters: Parameters,
    /// The cells that the parameters' weights belong to.
    pub cells: Vec<[u32; 3]>,
    pub stiffness: StiffnessField,
}

impl State {
    /// At the start, on the target's grid.
    pub fn new(problem: &Problem) -> Self {
        let settings = &problem.settings;
        Self {
            shape: ShapeOptimizer::new(problem),
            stiffening: Stiffening::new(problem.target.nodes, settings),
            photogrammetry: problem
                .photographs
                .clone()
                .map(|views| Photogrammetry::new(views, settings.views_per_step)),
            simulator: Simulator::default(),
            controller: Controller::default(),
            reviewer: Reviewer::default(),
            history: History::default(),
            original_volume: problem.volume,
        }
    }

    /// A copy of the present design.
    pub fn design(&self) -> Design {
        Design {
            parameters: self.shape.parameters.clone(),
            cells: self.shape.cells.clone(),
            stiffness: self.stiffening.field.clone(),
        }
    }
}

/// The layout of a checkpoint of version 1. Fields may be added with a default, and none may be
/// renamed or change its form, here or in the types that it holds. It borrows when it is written.
#[derive(Serialize, Deserialize)]
pub(super) struct Stored<'a> {
    parameters: StoredParameters<'a>,
    cells: Cow<'a, [[u32; 3]]>,
    loose: Cow<'a, [usize]>,
    moments: StoredMoments<'a>,
    original_volume: Option<f64>,
    scales: Option<Scales>,
    ramp: f64,
    is_held_back: bool,
    warm_start: Cow<'a, WarmStart>,
    gauge: StoredController,
    drift: Drift,
    tilt: Tilt,
    stiffness_penalty: f64,
    reviewed: usize,
    best: Option<StoredCandidate<'a>>,
    setbacks: Setbacks,
    history: Cow<'a, [Record]>,
    frames: Cow<'a, [TimelapseFrame]>,
    #[serde(default)]
    appearance: Option<Cow<'a, Appearance>>,
    /// Only [`Settled::in_checkpoint`] uses this.
    #[serde(default)]
    settled: Option<Cow<'a, Settled>>,
}

#[derive(Serialize, Deserialize)]
struct StoredParameters<'a> {
    values: Cow<'a, [f64]>,
    offsets: Cow<'a, [DVec3]>,
    weights: Cow<'a, [RawWeights]>,
    stiffness: Cow<'a, [f64]>,
}

#[derive(Serialize, Deserialize)]
struct StoredMoments<'a> {
    values: Cow<'a, [PairMoments]>,
    offsets: Cow<'a, [[Moments; 3]]>,
    weights: Cow<'a, [[Moments; 21]]>,
    stiffness: Cow<'a, [Moments]>,
}

#[derive(Serialize, Deserialize)]
struct StoredController {
    running: Option<Terms<f64>>,
    volume_bias: f64,
    strength_bias: Terms<Option<f64>>,
    gradient_size: Option<f64>,
    has_fallen: bool,
}

#[derive(Serialize, Deserialize)]
struct StoredCandidate<'a> {
    parameters: StoredParameters<'a>,
    cells: Cow<'a, [[u32; 3]]>,
    iteration: usize,
    verdict: Verdict,
}

impl<'a> StoredParameters<'a> {
    fn new(parameters: &'a Parameters, stiffness: &'a StiffnessField) -> Self {
        Self {
            values: Cow::from(&parameters.values),
            offsets: Cow::from(&parameters.offsets),
            weights: Cow::from(&parameters.weights),
            stiffness: Cow::from(&stiffness.logarithms),
        }
    }

    fn into_design(self, cells: Cow<'_, [[u32; 3]]>) -> Design {
        Design {
            parameters: Parameters {
                values: self.values.into_owned(),
                offsets: self.offsets.into_owned(),
                weights: self.weights.into_owned(),
            },
            cells: cells.into_owned(),
            stiffness: StiffnessField {
                logarithms: self.stiffness.into_owned(),
            },
        }
    }
}

impl<'a> Stored<'a> {
    pub fn new(state: &'a State, settled: Option<&'a Settled>) -> Self {
        let State {
            shape,
            stiffening,
            photogrammetry,
            simulator,
            controller,
            reviewer,
            history,
            original_volume,
        } = state;
        Self {
            parameters: StoredParameters::new(&shape.parameters, &stiffening.field),
            cells: Cow::from(&shape.cells),
            loose: Cow::from(&shape.loose),
            moments: StoredMoments {
                values: Cow::from(&shape.balance.moments),
                offsets: Cow::from(&shape.offset_moments),
                weights: Cow::from(&shape.weight_moments),
                stiffness: Cow::from(&stiffening.moments),
            },
            original_volume: *original_volume,
            scales: simulator.scales,
            ramp: simulator.ramp,
            is_held_back: simulator.is_held_back,
            warm_start: Cow::Borrowed(&simulator.warm_start),
            gauge: StoredController {
                running: controller.running,
                volume_bias: controller.volume_bias,
                strength_bias: controller.strength_bias,
                gradient_size: shape.balance.gradient_size,
                has_fallen: controller.has_fallen,
            },
            drift: shape.balance.drift,
            tilt: simulator.tilt,
            stiffness_penalty: stiffening.penalty,
            reviewed: reviewer.reviewed,
            best: reviewer.best.as_ref().map(|best| StoredCandidate {
                parameters: StoredParameters::new(&best.design.parameters, &best.design.stiffness),
                cells: Cow::from(&best.design.cells),
                iteration: best.iteration,
                verdict: best.verdict,
            }),
            setbacks: history.setbacks,
            history: Cow::from(&history.records),
            frames: Cow::from(&history.frames),
            appearance: photogrammetry
                .as_ref()
                .map(|fit| Cow::Borrowed(&fit.appearance)),
            settled: settled.map(Cow::Borrowed),
        }
    }

    /// The iterations that were done.
    pub fn iteration(&self) -> usize {
        self.history.len()
    }

    /// Replaces a state that is on the same grid and varies the same things, and refuses any other.
    pub fn restore(self, state: &mut State) -> Result<(), Error> {
        let State {
            shape,
            stiffening,
            photogrammetry,
            simulator,
            controller,
            reviewer,
            history,
            original_volume,
        } = state;
        let fits = self.parameters.values.len() == shape.parameters.values.len()
            && self.parameters.offsets.len() == shape.parameters.offsets.len()
            && self.parameters.stiffness.len() == stiffening.field.logarithms.len()
            && self.moments.values.len() == shape.balance.moments.len()
            && self.moments.offsets.len() == shape.offset_moments.len()
            && self.appearance.is_some() == photogrammetry.is_some();
        if !fits {
            return Err(Error::OtherProblem);
        }

        let design = self.parameters.into_design(self.cells);
        shape.parameters = design.parameters;
        shape.cells = design.cells;
        shape.loose = self.loose.into_owned();
        shape.balance.moments = self.moments.values.into_owned();
        shape.balance.drift = self.drift;
        shape.balance.gradient_size = self.gauge.gradient_size;
        shape.offset_moments = self.moments.offsets.into_owned();
        shape.weight_moments = self.moments.weights.into_owned();

        stiffening.field = design.stiffness;
        stiffening.moments = self.moments.stiffness.into_owned();
        stiffening.penalty = self.stiffness_penalty;

        if let (Some(fit), Some(appearance)) = (photogrammetry, self.appearance) {
            fit.appearance = appearance.into_owned();
        }
        *simulator = Simulator {
            scales: self.scales,
            ramp: self.ramp,
            is_held_back: self.is_held_back,
            warm_start: self.warm_start.into_owned(),
            tilt: self.tilt,
        };
        *controller = Controller {
            running: self.gauge.running,
            volume_bias: self.gauge.volume_bias,
            strength_bias: self.gauge.strength_bias,
            has_fallen: self.gauge.has_fallen,
        };
        *reviewer = Reviewer {
            reviewed: self.reviewed,
            best: self.best.map(|best| Candidate {
                design: best.parameters.into_design(best.cells),
                iteration: best.iteration,
                verdict: best.verdict,
            }),
        };
        *history = History {
            records: self.history.into_owned(),
            frames: self.frames.into_owned(),
            setbacks: self.setbacks,
        };
        *original_volume = self.original_volume;
        Ok(())
    }
}
