//! All that a run carries from one iteration to the next, and so all that a checkpoint holds.

use glam::{DVec3, Vec3};
use serde::{Deserialize, Serialize};

use crate::goals::controller::{Drift, Gauge, Verdict};
use crate::numerics::adam::{Moments, PairMoments};
use crate::photos::Appearance;
use crate::physics::solve::Scales;
use crate::physics::tilt::Tilt;
use crate::physics::warm_start::WarmStart;
use crate::shape::parameters::Parameters;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct State {
    pub parameters: Parameters,
    /// The cells that the parameters' weights, and their moments, belong to.
    pub cells: Vec<[u32; 3]>,
    /// The solid nodes that nothing holds.
    pub loose: Vec<usize>,
    pub moments: AllMoments,
    /// In m³, once it is known.
    pub original_volume: Option<f64>,
    pub scales: Option<Scales>,
    /// How far the time step has grown, from 0 to 1, and whether the design could not bear the last
    /// growth.
    pub ramp: f64,
    pub is_held_back: bool,
    pub warm_start: WarmStart,
    pub gauge: Gauge,
    pub drift: Drift,
    pub tilt: Tilt,
    pub stiffness_penalty: f64,
    /// The iteration before which the design was last judged.
    pub reviewed: usize,
    pub best: Option<Candidate>,
    pub setbacks: Setbacks,
    /// One record for each iteration that is done.
    pub history: Vec<Record>,
    pub frames: Vec<Frame>,
    /// Only with photographs.
    #[serde(default)]
    pub appearance: Option<Appearance>,
    /// The vertices, triangles and steps of the problem's settled shape, which it takes to set that
    /// problem again.
    #[serde(default)]
    pub settled: Option<(Vec<DVec3>, Vec<[u32; 3]>, usize)>,
}

/// Laid out like [`Parameters`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct AllMoments {
    pub values: Vec<PairMoments>,
    pub offsets: Vec<[Moments; 3]>,
    pub weights: Vec<[Moments; 21]>,
    pub stiffness: Vec<Moments>,
}

/// A design that has had a fresh simulation.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Candidate {
    pub parameters: Parameters,
    pub cells: Vec<[u32; 3]>,
    pub iteration: usize,
    pub verdict: Verdict,
}

/// How often a run had to work round something.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Setbacks {
    /// Steps without physics, because a load's region was empty.
    pub empty_loads: usize,
    /// Steps without physics, because a support touched nothing, or a loaded piece was loose.
    pub unsupported: usize,
    /// Steps without physics, because the solve failed.
    pub failed_solves: usize,
    /// Steps after which the time step was shortened, because the design moved too far.
    pub shortened: usize,
    /// Steps in which a loose piece was joined to the rest.
    pub rejoined: usize,
}

/// One iteration.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Record {
    /// The image and distance losses, as a share of the original's volume.
    pub likeness_loss: f64,
    /// The regularisers, likewise.
    pub regularizer_loss: f64,
    /// Of the design's mesh, in m³.
    pub volume: f64,
    /// Absent before the physics loss joins, and where a step went without it.
    pub physics: Option<PhysicsRecord>,
}

impl Record {
    /// The sum of the losses, with the physics loss at this iteration's weight.
    pub fn total_loss(&self) -> f64 {
        self.likeness_loss
            + self.regularizer_loss
            + self.physics.map_or(0.0, |own| own.weight * own.loss)
    }
}

/// The solve of one iteration, under that iteration's time step and jitter.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct PhysicsRecord {
    /// `L_phys`.
    pub loss: f64,
    /// Its weight against the other losses.
    pub weight: f64,
    /// In seconds; absent in a static solve.
    pub time_step: Option<f64>,
    /// The largest at any quadrature point, in metres.
    pub max_displacement: f64,
    /// The largest norm of the stress at any quadrature point, in pascals.
    pub max_stress: f64,
    /// The geometric mean of the factor on Young's modulus.
    pub stiffening: f64,
    /// The steps that the solve took.
    pub newton_iterations: usize,
}

/// The design at one iteration, for the time-lapse.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Frame {
    /// Counted from zero.
    pub iteration: usize,
    /// In cells from the grid's origin.
    pub vertices: Vec<Vec3>,
    /// Counter-clockwise seen from outside.
    pub triangles: Vec<[u32; 3]>,
    /// The von Mises stress at each vertex; empty if there was no solve.
    pub stress: Vec<f32>,
}
