//! The physics loss of a design: one step of implicit Euler from rest, which grows as the design
//! comes to bear it.

use std::sync::Arc;

use glam::DVec3;
use nifem_elasticity::{
    Body, Error, Inertia, Loss, Magnitudes, Method, Model, Monitor, Objective, Sample, Settings,
    Solution, Solver, Stage, State, Stop,
};
use serde::{Deserialize, Serialize};

use crate::numerics::nodes::Nodes;
use crate::physics::warm_start::WarmStart;
use crate::problem::Physics;
use crate::shape::coupling;
use crate::shape::parameters::{Design, Parameters};

/// In the first time step, the loads alone would carry the body this share of its size.
const FIRST_FALL: f64 = 0.02;
/// The last time step over the first, unless it is given.
const STEP_GROWTH: f64 = 100.0;
/// On the ground it is at most the time that sound takes to cross the body this often, by when it
/// has settled.
const CROSSINGS: f64 = 100.0;
/// The further Newton steps that finding the contacts may take.
const CONTACT_STEPS: usize = 15;
/// On the ground, a body with fewer cells than this is solved directly: multigrid is slow to find
/// how it tips.
const DIRECT_CELLS: usize = 8000;
/// A state in which the stress exceeds this many times Young's modulus is nonsense.
const ABSURD_STRAIN: f64 = 100.0;
/// A body with no mass starts under this share of its loads instead.
const FIRST_LOAD: f64 = 0.02;
/// The Newton steps of the solve that finds the typical values.
const FIRST_NEWTON_STEPS: usize = 15;
/// Moved nodes strain a warm start in proportion to how far it has turned. So it is used only where
/// the rotation is under this many times the largest strain, and never on the ground, whose
/// contacts are new each time.
const WARM_ROTATION: f64 = 5.0;

/// What the first solve fixes for the rest of a run.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Scales {
    /// The first and the last time step; none for a body that has no mass, or no force on it.
    pub steps: Option<[f64; 2]>,
    /// `û` and `σ̂`.
    pub typical: [f64; 2],
}

impl Scales {
    /// The time step at some share of its growth.
    pub fn time_step(&self, ramp: f64) -> Option<f64> {
        self.steps
            .map(|[first, last]| first * (last / first).powf(ramp))
    }

    fn stage(&self, body: &Body, ramp: f64) -> Stage {
        let mut stage = Stage::full(body);
        let inertia = |step| Inertia {
            step,
            prediction: vec![DVec3::ZERO; body.node_count()],
            supports: vec![0.0; stage.supports.len()],
        };
        stage.inertia = self.time_step(ramp).map(inertia);
        if stage.inertia.is_none() {
            stage.loads.fill(FIRST_LOAD.powf(1.0 - ramp));
        }
        stage
    }
}

/// A design, simulated.
pub(crate) struct Response {
    pub solution: Solution,
    /// `L_phys`.
    pub loss: f64,
    pub gradient: Parameters,
    /// The largest displacement and stress at any quadrature point.
    pub largest: [f64; 2],
    /// The loss's norm of the stress alone, which is steadier than its peak.
    pub stress_norm: f64,
    pub warm_start: WarmStart,
}

/// Why a design gave no gradient.
pub(crate) enum Setback {
    /// A region was empty, or nothing held the body.
    IllPosed(Error),
    Unsolved,
    /// The run cannot go on.
    Fatal(Error),
}

impl From<Error> for Setback {
    fn from(error: Error) -> Self {
        match error {
            Error::Cancelled | Error::OutOfMemory => Self::Fatal(error),
            Error::Adjoint => Self::Unsolved,
            _ => Self::IllPosed(error),
        }
    }
}

pub(crate) fn body(mut model: Model) -> Result<Arc<Body>, Error> {
    let _span = tracing::debug_span!("body").entered();
    model.dynamic = model.material.density > 0.0;
    if let Some(index) = model
        .supports
        .iter_mut()
        .position(|support| !support.reach(&model.shape))
    {
        return Err(Error::SupportMisses(index));
    }
    Body::new(model).map(Arc::new)
}

/// Tipping takes next to no energy, so a rough solve would miss it.
fn settings(physics: &Physics, body: &Body) -> Settings {
    let own = physics.solver;
    if body.model().ground.is_none() {
        return own;
    }
    let linear = if own.linear == Method::Auto && body.cell_count() < DIRECT_CELLS {
        Method::Cholesky
    } else {
        own.linear
    };
    Settings {
        linear,
        is_rough: false,
        max_iterations: own.max_iterations + CONTACT_STEPS,
        ..own
    }
}

/// Solves once at the full time step, for the typical values. `size` is the body's length.
pub(crate) fn scales(
    physics: &Physics,
    body: &Arc<Body>,
    size: f64,
    monitor: &dyn Monitor,
) -> Result<Scales, Setback> {
    let first = (FIRST_FALL * size * body.mass() / body.total_force()).sqrt();
    // Over a long step a body that tips falls right over, which says nothing of how to right it.
    let Model {
        material, ground, ..
    } = body.model();
    let settling = if ground.is_some() {
        CROSSINGS * size * (material.density / material.young).sqrt()
    } else {
        f64::INFINITY
    };
    let last = physics
        .time_step
        .unwrap_or(settling.max(first).min(STEP_GROWTH * first));
    let steps = (first.is_normal() && body.model().dynamic).then_some([first.min(last), last]);
    let mut scales = Scales {
        steps,
        typical: [1.0; 2],
    };
    let settings = Settings {
        max_iterations: FIRST_NEWTON_STEPS,
        ..settings(physics, body)
    };
    let solution = Solver::new(body.clone(), settings).solve(
        scales.stage(body, 1.0),
        State::rest(body),
        monitor,
    )?;
    let largest = Magnitudes::of(&solution).largest();
    scales.typical = [0, 1].map(|term| physics.typical[term].unwrap_or(largest[term]));
    if scales.typical.iter().all(|typical| typical.is_normal()) {
        Ok(scales)
    } else {
        Err(Setback::Unsolved)
    }
}

/// One solve and its adjoint.
pub(crate) struct Trial<'a> {
    pub physics: &'a Physics,
    pub scales: Scales,
    /// How far the time step has grown, from 0 to 1.
    pub ramp: f64,
    pub warm_start: &'a WarmStart,
    /// Gives a design no credit for moving its material, and with it the load, nearer to the
    /// supports.
    pub dead_loads: bool,
}

impl Trial<'_> {
    pub fn run(
        &self,
        nodes: &Nodes,
        design: &Design<'_>,
        body: &Arc<Body>,
        monitor: &dyn Monitor,
    ) -> Result<Response, Setback> {
        let Physics { weights, power, .. } = *self.physics;
        let mut solver = Solver::new(body.clone(), settings(self.physics, body));
        let solution = solver.solve(
            self.scales.stage(body, self.ramp),
            self.warm_start.state(body),
            monitor,
        )?;
        let objective = Objective {
            weights,
            typical: self.scales.typical,
            power,
        };
        let magnitudes = Magnitudes::of(&solution);
        let loss = objective.value(&magnitudes);
        let largest = magnitudes.largest();
        let model = body.model();
        let strain = largest[1] / model.material.young;
        let is_absurd =
            strain > ABSURD_STRAIN && model.zones.is_empty() && model.stiffness.is_empty();
        if matches!(solution.report.stop, Stop::NoDescent | Stop::Singular)
            || is_absurd
            || !loss.is_finite()
        {
            return Err(Setback::Unsolved);
        }
        let slopes = objective.slopes(loss);
        let by_sample = |_, _, sample: &Sample| slopes(sample);
        let by_model = solver.gradient(
            std::slice::from_ref(&solution),
            Loss {
                dead_loads: self.dead_loads,
                ..Loss::of_samples(&by_sample)
            },
            monitor,
        )?;
        let gradient = coupling::pullback(nodes, design, &body.model().shape, &by_model);
        let sum = gradient
            .values
            .iter()
            .chain(&gradient.stiffness)
            .sum::<f64>()
            + gradient.offsets.iter().sum::<DVec3>().length();
        if !sum.is_finite() {
            return Err(Setback::Unsolved);
        }
        let rotation = largest[0] / nodes.grid.bounds().size().max_element();
        let is_worth_keeping = rotation < WARM_ROTATION * strain && model.ground.is_none();
        Ok(Response {
            loss,
            gradient,
            largest,
            stress_norm: Objective {
                weights: [0.0, 1.0],
                typical: [1.0; 2],
                power,
            }
            .value(&magnitudes),
            warm_start: if is_worth_keeping {
                self.warm_start.after(&solution)
            } else {
                WarmStart::default()
            },
            solution,
        })
    }
}
