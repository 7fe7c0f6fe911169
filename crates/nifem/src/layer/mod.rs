//! A scene whose shape, material and loads are arrays that change from call to call: the physics of
//! a training loop.
//!
//! Lengths are in the scene's unit, and all else is in SI. The caller has checked that every array
//! has its length and is finite, and that the factors are positive.

mod parameters;
mod solution;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use glam::DVec3;
use nifem_design::WarmStart;
use nifem_elasticity::{Action, Body, Error as Refusal, Magnitudes, Settings};
use nifem_geometry::{Aabb, Grid, Shape, Solid};
use nifem_quadrature::{Precision, Quadrature};

use crate::options::{Job, Options};
use crate::pipeline::diagnosis;
use crate::pipeline::setup::{Setup, load_quadrature, load_shape, load_stiffness};
use crate::pipeline::solve::{SolveRequest, Solved};
use crate::scene::stiffness::StiffnessField;
use crate::simulation::on_threads;
use crate::{Error, Scene};
pub use parameters::Parameters;
pub use solution::{LayerSolution, Readings, Slopes};

/// How far from the surface [`Layer::sdf`] is a distance, in its own nodes.
const BAND: f64 = 8.0;
/// A warm start is given up after this many Newton steps more than twice what the last cold one
/// took.
const PATIENCE: usize = 5;

/// What one call leaves for the next.
#[derive(Default)]
struct Memory {
    warm_start: Option<Arc<WarmStart>>,
    cold_iterations: usize,
    typical: Option<[f64; 2]>,
}

/// What never changes.
struct Fixed {
    scene: Scene,
    shape: Option<Shape>,
    grid: Grid,
    quadrature: Quadrature,
    stiffness: Option<Arc<StiffnessField>>,
}

/// Solves one scene on one grid for any shape.
pub struct Layer {
    fixed: Arc<Fixed>,
    memory: Mutex<Memory>,
}

/// A shape that only says where something is.
fn stand_in(bounds: Aabb) -> Result<Shape, Error> {
    Shape::new(None, 0.0, Solid::Box(bounds).into()).map_err(Error::system)
}

impl Layer {
    /// The scene needs `grid.bounds`, or a shape to take them from.
    pub fn new(mut scene: Scene, options: &Options) -> Result<Self, Error> {
        if let Some(location) = &scene.material.missing {
            return Err(location.error("`material` is missing").into());
        }
        let shape = on_threads(options, || {
            Ok((!scene.shape.is_missing())
                .then(|| load_shape(&scene))
                .transpose()?)
        })?;
        let frame = shape.as_ref().map(Shape::bounds).or(scene.grid.bounds);
        let frame = frame.ok_or_else(|| {
            scene
                .grid
                .location
                .error("`bounds` is missing, and there is no `shape`")
        })?;
        scene.frame = Some(frame);
        scene.forgives_probes = true;
        scene.grid.subcells.get_or_insert(1);
        let grid = match (&shape, scene.grid.bounds) {
            (Some(shape), _) => scene.grid_at(shape, scene.resolution())?,
            (None, _) => Grid::spanning(frame, scene.resolution())
                .map_err(|error| scene.grid.location.error(error.to_string()))?,
        };
        let fixed = Fixed {
            shape,
            grid,
            quadrature: load_quadrature(&scene)?,
            stiffness: load_stiffness(&scene)?,
            scene,
        };
        Ok(Self {
            fixed: Arc::new(fixed),
            memory: Mutex::default(),
        })
    }

    /// In the scene's unit.
    pub fn grid(&self) -> Grid {
        let grid = self.fixed.grid;
        let unit = self.fixed.scene.unit.metres;
        Grid {
            origin: grid.origin / unit,
            spacing: grid.spacing / unit,
            ..grid
        }
    }

    /// The number of sub-cells along a cell's edge.
    pub fn subcells(&self) -> usize {
        self.fixed.scene.subcells()
    }

    /// Whether the material has any mass.
    pub fn has_density(&self) -> bool {
        self.fixed.scene.material.density.is_some()
    }

    /// The name of each load, and its force or its pressure.
    pub fn loads(&self) -> Vec<(String, Vec<f64>)> {
        let value = |action| match action {
            Action::Volume(force) | Action::Surface(force, _) => force.to_array().to_vec(),
            Action::Pressure(pressure, _) => vec![pressure],
        };
        self.fixed
            .scene
            .loads
            .iter()
            .map(|load| (load.name.clone(), value(load.action)))
            .collect()
    }

    /// The name of each support, and its displacement.
    pub fn supports(&self) -> Vec<(String, DVec3)> {
        let scene = &self.fixed.scene;
        scene
            .supports
            .iter()
            .map(|support| {
                (
                    support.name.clone(),
                    support.displacement / scene.unit.metres,
                )
            })
            .collect()
    }

    /// The supports' names, then the ground's.
    pub fn reaction_names(&self) -> Vec<String> {
        self.fixed
            .scene
            .reaction_names()
            .map(str::to_owned)
            .collect()
    }

    /// The scene's own shape as [`Parameters::sdf`], if it has one.
    pub fn sdf(&self, options: &Options) -> Result<Option<Vec<f64>>, Error> {
        let Fixed {
            scene, shape, grid, ..
        } = &*self.fixed;
        let sample = |shape: &Shape| {
            let distance =
                nifem_design::signed_distance(&shape.sample(*grid, scene.subcells()), BAND);
            distance
                .into_iter()
                .map(|value| value / scene.unit.metres)
                .collect()
        };
        on_threads(options, || Ok(shape.as_ref().map(sample)))
    }

    fn memory(&self) -> MutexGuard<'_, Memory> {
        self.memory.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The typical displacement and stress that the first solve fixed, in SI.
    pub fn typical(&self) -> Option<[f64; 2]> {
        self.memory().typical
    }

    /// Drops the warm start, and sets the typical values.
    pub fn reset(&self, typical: Option<[f64; 2]>) {
        *self.memory() = Memory {
            typical,
            ..Memory::default()
        };
    }

    /// Solves, starting from the last solution if that helps. A solve that fails is not an error,
    /// and is not remembered.
    pub fn solve(
        &self,
        parameters: Parameters,
        precision: Precision,
        options: &Options,
    ) -> Result<LayerSolution, Error> {
        on_threads(options, || {
            let job = Job::new(options);
            let scene = &self.fixed.scene;
            let (mut model, extent) =
                job.phase("geometry", || parameters.model(&self.fixed, precision))?;
            let body = job.phase("quadrature", || {
                let missing = model
                    .supports
                    .iter_mut()
                    .position(|support| !support.reach(&model.shape));
                let body = missing.map_or_else(
                    || Body::new(model),
                    |index| Err(Refusal::SupportMisses(index)),
                );
                body.map(Arc::new).map_err(|refusal| match refusal {
                    Refusal::InvertedCell(_) => crate::scene::Location::named("offsets")
                        .error(refusal.to_string())
                        .into(),
                    _ => diagnosis::explain(scene, &extent, refusal),
                })
            })?;
            let solved = self.solve_body(
                &job,
                &Setup::of_body(scene, &extent, scene.resolution(), body),
            )?;
            let magnitudes = job.phase("fields", || Ok(Magnitudes::of(solved.last())))?;
            let mut typical = self.typical().unwrap_or_else(|| magnitudes.largest());
            if solved.failure.is_none() && !magnitudes.are_zero() {
                typical = *self.memory().typical.get_or_insert(typical);
            }
            let objective = scene.objective_with(typical);
            let loss = (objective, objective.value(&magnitudes));
            LayerSolution::new(&job, self.fixed.clone(), (parameters, extent), solved, loss)
        })
    }

    fn solve_body(&self, job: &Job<'_>, setup: &Setup<'_>) -> Result<Solved, Error> {
        let scene = setup.scene;
        let body = &setup.body;
        let solve = |settings, guess| {
            Solved::new(
                job,
                setup,
                SolveRequest {
                    body: body.clone(),
                    settings,
                    guess,
                    keep_steps: true,
                },
                &mut |_, _| Ok(()),
            )
        };
        let (warm_start, patience) = {
            let memory = self.memory();
            (
                memory.warm_start.clone(),
                2 * memory.cold_iterations + PATIENCE,
            )
        };
        let own = scene.solver.settings;
        let guess = warm_start.map(|warm_start| warm_start.state(body));
        let hurried = Settings {
            max_iterations: own.max_iterations.min(patience),
            ..own
        };
        let warm = guess
            .as_ref()
            .map(|guess| solve(hurried, Some(guess.displacement())))
            .transpose()?;
        // A time step that was halved is another discretisation than the one that a cold start
        // might have found.
        let solved = match warm.filter(|solved| solved.failure.is_none() && solved.retries == 0) {
            Some(solved) => solved,
            None => solve(own, None)
                .inspect(|solved| self.memory().cold_iterations = solved.newton_iterations)?,
        };
        // Contacts are new each time, and each later time step starts from the one before.
        let is_of_use =
            scene.ground.is_none() && scene.time.as_ref().is_none_or(|time| time.steps == 1);
        if is_of_use && solved.failure.is_none() {
            self.memory().warm_start = Some(Arc::new(WarmStart::default().after(solved.last())));
        }
        Ok(solved)
    }
}
