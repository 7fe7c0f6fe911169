//! The loop: evaluate a design, and move it.

#[cfg(test)]
mod photo_tests;
mod preflight;
mod state;
#[cfg(test)]
mod tests;

use nifem_elasticity::{Error as Refusal, Monitor, Recovery, Solution, von_mises};
use nifem_geometry::{FlexiCubes, Mesh};
use nifem_render::{ClosedMesh, SmoothNormals};

use crate::Error;
use crate::history::{Frame, PhysicsRecord, Record, Setbacks, State};
use crate::numerics::preconditioner::Preconditioner;
use crate::photos::{Easel, Exposure};
use crate::physics::solve::{self as physics, Response, Setback, Trial};
use crate::problem::Problem;
use crate::shape::coupling;
use crate::shape::likeness::{self, Likeness, Weights};
use crate::shape::limits::Limits;
use crate::shape::parameters::{Design, realign};
use crate::shape::schedule::Schedule;
use crate::shape::tidy::Tidier;
use crate::target::loss::Canvas;

/// A design that moves farther than this share of its size is given a shorter time step.
const FARTHEST: f64 = 0.2;
/// How far the time step's growth is undone after a solve that failed.
const RETREAT: f64 = 0.15;

/// An optimisation under way.
pub struct Optimizer {
    pub(crate) problem: Problem,
    pub(crate) schedule: Schedule,
    pub(crate) limits: Limits,
    pub(crate) tidier: Tidier,
    pub(crate) preconditioner: Preconditioner,
    pub(crate) state: State,
    pub(crate) canvases: Vec<Canvas>,
    pub(crate) easels: Vec<Easel>,
}

/// The losses of a design, and their gradients.
pub(crate) struct Evaluation {
    pub cubes: FlexiCubes,
    /// In m³.
    pub volume: f64,
    /// Absent once the shape is fixed.
    pub likeness: Option<Likeness>,
    /// By the values, in cubic cells; only while the physics loss moves the shape.
    pub volume_slopes: Vec<f64>,
    /// Absent before the physics loss joins.
    pub response: Option<Result<Response, Setback>>,
    pub frame: Option<Frame>,
}

impl Optimizer {
    /// The iterations that are done.
    pub fn iteration(&self) -> usize {
        self.state.history.len()
    }

    /// The grid that the design is on.
    pub fn grid(&self) -> nifem_geometry::Grid {
        self.problem.target.grid()
    }

    /// The number of iterations that there are to do.
    pub fn iterations(&self) -> usize {
        self.schedule.iterations
    }

    /// The first iteration that has the physics loss, or their number if none has.
    pub fn physics_from(&self) -> usize {
        self.schedule.physics_from
    }

    /// One record for each iteration that is done.
    pub fn history(&self) -> &[Record] {
        &self.state.history
    }

    /// About thirty designs along the way.
    pub fn frames(&self) -> &[Frame] {
        &self.state.frames
    }

    /// What the run had to work round.
    pub fn setbacks(&self) -> Setbacks {
        self.state.setbacks
    }

    /// In m³: the volume that `max_volume` is a multiple of, once it is known.
    pub fn original_volume(&self) -> Option<f64> {
        self.state.original_volume
    }

    /// Takes one step. After an error the run is still at the same iteration, and may be saved.
    pub fn step(&mut self, monitor: &(dyn Monitor + Sync)) -> Result<(), Error> {
        let _span = tracing::debug_span!("step").entered();
        let exposure = self.schedule.exposure(self.iteration());
        let Evaluation {
            cubes,
            volume,
            likeness,
            volume_slopes,
            response,
            frame,
        } = self.evaluate(exposure, monitor)?;
        let response = response
            .map(|response| self.take_stock(response))
            .transpose()?
            .flatten();
        if self.iteration() + 1 >= self.schedule.physics_from {
            self.state.original_volume.get_or_insert(volume);
        }
        let in_cells = self.state.original_volume.unwrap_or(volume).abs()
            / self.problem.target.grid().spacing.powi(3);
        let share =
            |loss: fn(&Likeness) -> f64| likeness.as_ref().map_or(0.0, loss) / in_cells.max(1.0);
        let likeness_loss = share(|own| own.unlikeness);
        let regularizer_loss = share(|own| own.irregularity);

        let time_step = self
            .state
            .scales
            .and_then(|scales| scales.time_step(self.state.ramp));
        if let Some(response) = &response {
            self.grow_time_step(response);
            self.state.tilt.follow(&response.solution);
        }
        if let Some(appearance) = self
            .state
            .appearance
            .as_mut()
            .filter(|_| likeness.is_some())
        {
            appearance.descend(
                &self
                    .easels
                    .iter()
                    .map(|easel| &easel.by_appearance)
                    .collect::<Vec<_>>(),
                &exposure,
            );
        }
        let weight = likeness.map_or(0.0, |likeness| {
            self.move_shape(
                cubes.cells(),
                likeness.gradient,
                response.as_ref(),
                (volume, &volume_slopes),
            )
        });
        let physics = response.map(|response| {
            let record = PhysicsRecord {
                loss: response.loss,
                weight: weight / in_cells,
                time_step,
                max_displacement: response.largest[0],
                max_stress: response.largest[1],
                stiffening: self.move_stiffness(&response),
                newton_iterations: response.solution.report.iterations,
            };
            self.state.warm_start = response.warm_start;
            record
        });
        let record = Record {
            likeness_loss,
            regularizer_loss,
            volume,
            physics,
        };
        tracing::info!(iteration = self.iteration(), ?record);
        self.state.history.push(record);
        self.state.frames.extend(frame);
        self.refine(self.iteration(), true);
        Ok(())
    }

    pub(crate) fn evaluate(
        &mut self,
        exposure: Exposure,
        monitor: &(dyn Monitor + Sync),
    ) -> Result<Evaluation, Error> {
        let iteration = self.iteration();
        let Self {
            problem,
            schedule,
            state,
            canvases,
            easels,
            ..
        } = self;
        let target = &problem.target;
        let settings = &problem.settings;
        let grid = problem.target.grid();
        let cubes = FlexiCubes::new(grid, &state.parameters.values)?;
        if cubes.cells().is_empty() {
            return Err(Error::Vanished);
        }
        if !state.parameters.offsets.is_empty() {
            state.parameters.weights =
                realign(&state.parameters.weights, &state.cells, cubes.cells());
            state.moments.weights = realign(&state.moments.weights, &state.cells, cubes.cells());
            state.cells = cubes.cells().to_vec();
        }
        let design = Design::new(&state.parameters, &cubes);
        let mesh = cubes.mesh(design.field());
        // Each iteration has its own stream, so that a resumed run draws the same numbers.
        let mut rng = fastrand::Rng::with_seed(
            settings.seed.wrapping_mul(0x9e37_79b9_7f4a_7c15) ^ iteration as u64,
        );

        let physics = problem
            .physics
            .as_ref()
            .filter(|_| iteration >= schedule.physics_from);
        let pictures = rng.choose_multiple(&target.pictures, settings.views_per_step);
        let album = problem.album.as_deref().zip(state.appearance.as_ref());
        let chosen = album
            .map(|(album, _)| rng.choose_multiple(&album.photographs, settings.views_per_step));
        let is_free = physics.is_none() || settings.vary_shape;
        let edge_length = settings.edge_length;
        let weights = Weights {
            reach: (settings.reach * target.size).max(1.0),
            sign_changes: schedule.sign_changes(iteration),
            edge_length,
        };
        let looks = || {
            let likeness = is_free.then(|| {
                let surface = ClosedMesh {
                    mesh: &mesh,
                    neighbours: &cubes.neighbours(),
                };
                let photographed = album.zip(chosen).map(|((album, appearance), chosen)| {
                    album.compare(
                        &chosen,
                        (surface, &SmoothNormals::new(&mesh)),
                        (appearance, &exposure),
                        grid.spacing,
                        easels,
                    )
                });
                likeness::evaluate(
                    target,
                    &design,
                    surface,
                    &pictures,
                    photographed,
                    weights,
                    canvases,
                )
            });
            let is_growing = is_free && physics.is_some();
            (
                likeness,
                if is_growing {
                    likeness::volume_slopes(&design, &mesh, grid.spacing)
                } else {
                    Vec::new()
                },
            )
        };
        let respond = |physics| {
            let mut model = coupling::model(physics, &target.nodes, &design, &state.loose);
            coupling::jitter(&mut model, &physics.jitter, mesh.bounds(), &mut rng);
            state.tilt.apply(&mut model);
            let body = physics::body(model)?;
            let size = mesh.bounds().size().max_element();
            let scales = match state.scales {
                Some(scales) => scales,
                None => *state
                    .scales
                    .insert(physics::scales(physics, &body, size, monitor)?),
            };
            let ramp = state.ramp;
            let warm_start = &state.warm_start;
            let dead_loads = settings.physics_weight.is_none();
            Trial {
                physics,
                scales,
                ramp,
                warm_start,
                dead_loads,
            }
            .run(&target.nodes, &design, &body, monitor)
        };
        // Each has stretches that use one thread, which the other fills.
        let (response, (likeness, volume_slopes)) = rayon::join(|| physics.map(respond), looks);
        let solution = response
            .iter()
            .flatten()
            .map(|response| &response.solution)
            .next();
        let frame = schedule
            .has_frame(iteration)
            .then(|| frame(iteration, &cubes.export(design.field()), grid, solution));
        Ok(Evaluation {
            volume: mesh.signed_volume(),
            likeness,
            volume_slopes,
            response,
            frame,
            cubes,
        })
    }

    /// Counts a setback, and makes the next solve easier.
    fn take_stock(
        &mut self,
        response: Result<Response, Setback>,
    ) -> Result<Option<Response>, Error> {
        let state = &mut self.state;
        match response {
            Ok(response) => return Ok(Some(response)),
            Err(Setback::Fatal(error)) => return Err(Error::Solver(error)),
            Err(Setback::IllPosed(Refusal::LoadMisses(_))) => state.setbacks.empty_loads += 1,
            Err(Setback::IllPosed(_)) => state.setbacks.unsupported += 1,
            Err(Setback::Unsolved) => {
                state.setbacks.failed_solves += 1;
                state.ramp = (state.ramp - RETREAT).max(0.0);
                state.is_held_back = true;
            }
        }
        state.warm_start = Default::default();
        Ok(None)
    }

    fn grow_time_step(&mut self, response: &Response) {
        let state = &mut self.state;
        let body = response.solution.body();
        let size = nifem_geometry::Aabb::around(
            (0..body.node_count()).map(|node| body.node_position(node)),
        )
        .size();
        let prescribed = body
            .model()
            .supports
            .iter()
            .map(|support| support.displacement.length());
        let expected = prescribed
            .chain(self.problem.settings.goals.max_displacement)
            .fold(0.0, f64::max);
        let is_far = response.largest[0] > (FARTHEST * size.max_element()).max(2.0 * expected);
        if state.ramp == 1.0 {
            state
                .gauge
                .observe(response.largest[0], response.stress_norm);
        }
        state.setbacks.shortened += usize::from(is_far);
        state.ramp = (state.ramp + self.schedule.ramp_step() * if is_far { -1.0 } else { 1.0 })
            .clamp(0.0, 1.0);
        state.is_held_back = is_far || (state.is_held_back && state.ramp < 1.0);
    }
}

fn frame(
    iteration: usize,
    mesh: &Mesh,
    grid: nifem_geometry::Grid,
    solution: Option<&Solution>,
) -> Frame {
    let stress = solution.map_or(Vec::new(), |solution| {
        let places = solution.body().locate(&mesh.vertices);
        let found =
            Recovery::new(solution).at(&places.iter().flatten().copied().collect::<Vec<_>>());
        let mut found = found
            .into_iter()
            .map(|(_, stress)| von_mises(stress) as f32);
        places
            .iter()
            .map(|place| place.and_then(|_| found.next()).unwrap_or(0.0))
            .collect()
    });
    let vertices = mesh
        .vertices
        .iter()
        .map(|vertex| ((vertex - grid.origin) / grid.spacing).as_vec3())
        .collect();
    Frame {
        iteration,
        vertices,
        triangles: mesh.triangles.clone(),
        stress,
    }
}
