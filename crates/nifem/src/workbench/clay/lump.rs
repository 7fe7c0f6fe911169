//! One separate piece of clay, in motion.
//!
//! Each has a rest shape of its own, so that a brush on a piece that has fallen cannot touch the
//! place it fell from.

use std::sync::Arc;

use glam::{BVec3, DVec3, IVec3};
use nifem_elasticity::{
    Discretization, ElementKind, Error as Refusal, Ground, Material, Model, Monitor, Recovery,
    Settings, Solution, Solver, Spring, Stop, Support,
};
use nifem_geometry::Aabb;
use nifem_quadrature::Quadrature;
use rayon::prelude::*;

use super::field::Field;
use super::pose::{Cell, Pose, rotation};
use super::sculpt::{Controls, GRAVITY, Record, World};
use crate::display::node_stress;
use crate::pipeline::{SurfaceMesh, discretize};

const POISSON: f64 = 0.35;
/// In cells: a step in which no point moves this far is still. With less, a lump would never sleep.
const STILL_MOTION: f64 = 3e-3;
/// A lump sleeps after this many still steps. With fewer, it would stop at the end of a swing.
const STILL_STEPS: u32 = 10;
/// The share of its speed that a node keeps in each step, and the most of the clay's size that it
/// may then cover.
const DRAG: f64 = 0.995;
const FASTEST: f64 = 0.3;
/// A lump that has failed this many steps in a row is tangled. One failure often mends itself.
const MOST_FAILED_STEPS: u32 = 3;
/// A step that leaves it this many times its size has failed. A hand stretches it less.
const MOST_GROWTH: f64 = 8.0;

/// Says when to cut a lump's step short.
pub(super) trait StepMonitor: Monitor {
    /// Whether the step has taken too long. If it has got nowhere by then, it has failed; any other
    /// step that is cut short is simply taken again.
    fn is_overdue(&self) -> bool;
}

/// The von Mises stress, from the cells' means.
#[derive(Default)]
pub(super) struct LumpStress {
    pub at_nodes: Vec<f64>,
    pub at_vertices: Vec<f64>,
}

pub(super) struct Lump {
    pub id: u64,
    pub field: Arc<Field>,
    /// The rest shape after edits that the body does not have yet.
    pub draft: Option<Field>,
    pub surface: SurfaceMesh,
    pub solution: Solution,
    /// At each vertex of the surface.
    pub displacement: Vec<DVec3>,
    pub is_held: bool,
    cells: Vec<Cell>,
    velocity: Vec<DVec3>,
    solver: Option<Solver>,
    still_steps: u32,
    failed_steps: u32,
}

fn discretization(
    world: &World,
    controls: Controls,
    quadrature: &Quadrature,
    record: &Record,
) -> Result<Arc<Discretization>, Refusal> {
    let material = Material {
        young: controls.young,
        poisson: POISSON,
        density: world.density,
    };
    let shape = Arc::new(record.field.cut(world.origin, world.spacing));
    let mut model = Model::new(shape, ElementKind::Trilinear, quadrature.clone(), material);
    model.gravity = if controls.gravity {
        -GRAVITY * world.up
    } else {
        DVec3::ZERO
    };
    model.dynamic = true;
    model.ground = controls.ground.then_some(Ground {
        point: world.ground,
        normal: world.normal,
    });
    for hold in world.holds.iter().filter(|_| record.is_held) {
        let axes = BVec3::from_array(hold.axes);
        model
            .supports
            .push(Support::new(hold.region(), axes, DVec3::ZERO));
    }
    loop {
        match discretize(model.clone()) {
            // The clay that it held has been carved away, or is in another lump.
            Err(Refusal::SupportMisses(index)) => drop(model.supports.remove(index)),
            discretization => return discretization,
        }
    }
}

impl Lump {
    /// The record's pose may be that of another shape.
    pub fn new(
        world: &World,
        controls: Controls,
        quadrature: &Quadrature,
        record: &Record,
    ) -> Result<Self, Refusal> {
        let discretization = discretization(world, controls, quadrature, record)?;
        let cell = |own: nifem_elasticity::CellOutline| Cell {
            index: record.field.first + IVec3::from_array(own.index.map(|index| index as i32)),
            centre: own.centre,
            fill: own.fill,
            corners: own.corners,
        };
        let carry = || {
            record.pose.carried_to(
                discretization
                    .space()
                    .outlines()
                    .into_iter()
                    .map(cell)
                    .collect(),
                discretization.space().node_count(),
                world.spacing,
            )
        };
        let (pose, surface) = rayon::join(carry, || SurfaceMesh::new(&discretization));
        let mut lump = Self {
            id: record.id,
            field: record.field.clone(),
            draft: None,
            surface,
            displacement: Vec::new(),
            is_held: !discretization.model().supports.is_empty(),
            solution: Solution::posed(discretization, pose.displacement),
            cells: pose.cells,
            velocity: pose.velocity,
            solver: None,
            still_steps: 0,
            failed_steps: 0,
        };
        lump.follow();
        Ok(lump)
    }

    pub fn record(&self) -> Record {
        let displacement = self.solution.state().displacement().to_vec();
        let pose = Pose {
            cells: self.cells.clone(),
            displacement,
            velocity: self.velocity.clone(),
        };
        Record {
            id: self.id,
            field: self.field.clone(),
            is_held: self.is_held,
            pose,
        }
    }

    fn follow(&mut self) {
        let places = self.surface.places.par_iter().with_min_len(1024);
        self.displacement = places
            .map(|&place| self.solution.displacement_at(place))
            .collect();
    }

    fn pose(&mut self, displacement: Vec<DVec3>) {
        self.solution = Solution::posed(self.solution.discretization().clone(), displacement);
        self.solver = None;
        self.velocity = vec![DVec3::ZERO; self.velocity.len()];
        self.follow();
    }

    /// Puts the nodes of wild slivers where their neighbours would have them.
    fn tame(&mut self, spacing: f64) {
        if self
            .cells
            .iter()
            .any(|cell| cell.is_wild(self.solution.state().displacement(), spacing))
        {
            let pose =
                self.record()
                    .pose
                    .carried_to(self.cells.clone(), self.velocity.len(), spacing);
            self.solution =
                Solution::posed(self.solution.discretization().clone(), pose.displacement);
            self.velocity = pose.velocity;
        }
    }

    /// Where the vertices are now.
    pub fn positions(&self) -> impl Iterator<Item = DVec3> {
        self.surface
            .mesh
            .vertices
            .iter()
            .zip(&self.displacement)
            .map(|(rest, moved)| rest + moved)
    }

    /// The distance from a point to the deformed surface, and the point of the rest shape that has
    /// moved to it.
    pub fn unmoved(&self, point: DVec3, spacing: f64) -> Option<(f64, DVec3)> {
        let offsets = self
            .positions()
            .map(|position| point - position)
            .enumerate();
        let (vertex, offset) =
            offsets.min_by(|a, b| a.1.length_squared().total_cmp(&b.1.length_squared()))?;
        let turn = rotation(
            self.cell_at(vertex)
                .deformation(self.solution.state().displacement(), spacing),
        );
        Some((
            offset.length(),
            self.surface.mesh.vertices[vertex] + turn.transpose() * offset,
        ))
    }

    /// Puts a loose lump that has fallen through the ground back on top of it.
    pub fn lift(&mut self, world: &World) {
        let depth = self
            .positions()
            .map(|at| (world.ground - at).dot(world.normal))
            .fold(0.0, f64::max);
        if !self.is_held && depth > world.spacing {
            let nodes = self.solution.state().displacement().iter();
            self.pose(nodes.map(|moved| moved + depth * world.normal).collect());
        }
    }

    pub fn cell_at(&self, vertex: usize) -> &Cell {
        &self.cells[self.solution.space().cell_of(self.surface.places[vertex]).0]
    }

    pub fn is_awake(&self) -> bool {
        self.still_steps < STILL_STEPS
    }

    pub fn wake(&mut self) {
        self.still_steps = 0;
    }

    /// Takes a time step. Returns false if the lump was tangled, and had to be put back in its rest
    /// shape.
    pub fn step(
        &mut self,
        world: &World,
        springs: Vec<Spring>,
        monitor: &impl StepMonitor,
    ) -> bool {
        let discretization = self.solution.discretization().clone();
        let step = world.time_step();
        let nodes = self.solution.state().displacement().to_vec();
        let vertices = std::mem::take(&mut self.displacement);
        for velocity in &mut self.velocity {
            *velocity = (DRAG * *velocity).clamp_length_max(FASTEST * world.size / step);
        }
        let solver = self
            .solver
            .get_or_insert_with(|| Solver::new(discretization, Settings::default()));
        nifem_elasticity::live_step(
            solver,
            &mut self.solution,
            &mut self.velocity,
            step,
            springs,
            monitor,
        );
        let report = self.solution.report;
        self.tame(world.spacing);
        self.follow();
        tracing::debug!(
            cells = self.cells.len(),
            report.iterations,
            report.linear_iterations,
            ?report.stop,
            "clay"
        );
        if report.iterations == 0 && report.stop == Stop::IterationLimit && !monitor.is_overdue() {
            return true;
        }
        let is_finite = self
            .solution
            .state()
            .displacement()
            .iter()
            .all(|moved| moved.length() < 100.0 * world.size);
        let rest_size = world.spacing * f64::from(self.field.cells.max_element());
        let is_whole = is_finite
            && Aabb::around(self.positions()).size().max_element() < MOST_GROWTH * rest_size;
        if is_whole && report.iterations > 0 && report.stop != Stop::Singular {
            let moved = self
                .displacement
                .iter()
                .zip(vertices)
                .map(|(now, then)| now.distance(then))
                .fold(0.0, f64::max);
            self.still_steps = if moved < STILL_MOTION * world.spacing {
                self.still_steps + 1
            } else {
                0
            };
            self.failed_steps = 0;
            return true;
        }
        // The stresses that the last step left may be at fault, so the next starts from the
        // displacement alone.
        self.failed_steps = (self.failed_steps + 1) % MOST_FAILED_STEPS;
        let is_tangled = self.failed_steps == 0;
        let mean = if self.is_held {
            DVec3::ZERO
        } else {
            nodes.iter().sum::<DVec3>() / nodes.len() as f64
        };
        self.pose(if is_tangled {
            vec![mean; nodes.len()]
        } else {
            nodes
        });
        if is_tangled && self.solution.model().ground.is_some() {
            self.lift(world);
        }
        !is_tangled
    }

    pub fn stress(&self) -> LumpStress {
        let discretization = self.solution.discretization();
        let nodes = node_stress(
            Recovery::new(&self.solution).cells(),
            discretization.space().node_count(),
        );
        let places = self
            .surface
            .places
            .iter()
            .map(|&place| discretization.space().cell_of(place));
        let vertices = places
            .map(|(cell, local)| self.cells[cell].interpolate(&nodes, local))
            .collect();
        LumpStress {
            at_nodes: nodes,
            at_vertices: vertices,
        }
    }
}
