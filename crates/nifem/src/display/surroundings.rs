//! What surrounds a figure: its unit, which way is up, the ground, and what holds and loads it.

use glam::DVec3;
use nifem_elasticity::Action;
use nifem_geometry::{Aabb, Op, Region, Solid};
use serde::Serialize;
use serde_json::{Value, json};

use crate::pipeline::Plan;
use crate::scene::RegionSpec;

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Surroundings {
    /// The length of the unit.
    pub metres: f64,
    pub up: DVec3,
    /// A point of the ground, and its normal.
    pub ground: Option<[DVec3; 2]>,
    pub markers: Vec<Marker>,
}

/// A support or a load.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Marker {
    kind: &'static str,
    name: String,
    solids: Vec<Value>,
    force: Option<DVec3>,
    pressure: Option<f64>,
    facing: Option<DVec3>,
}

impl Marker {
    /// JSON has no infinity, so a box ends where the shape in `frame` is long gone.
    pub fn support(name: &str, region: &Region, frame: Aabb, unit: f64) -> Self {
        let far = frame.grown(frame.size().max_element());
        let solid = |&(op, solid): &(Op, Solid)| {
            let (kind, a, b, radius) = match solid {
                Solid::Box(Aabb { min, max }) => ("box", far.nearest(min), far.nearest(max), 0.0),
                Solid::Sphere { center, radius } => ("sphere", center, center, radius),
                Solid::Cylinder { from, to, radius } => ("cylinder", from, to, radius),
            };
            let op = match op {
                Op::Add => "add",
                Op::Subtract => "subtract",
                Op::Intersect => "intersect",
            };
            json!({ "op": op, "kind": kind, "a": a / unit, "b": b / unit, "radius": radius / unit })
        };
        let solids = region.solids.iter().map(solid).collect();
        Self {
            kind: "support",
            name: name.to_owned(),
            solids,
            force: None,
            pressure: None,
            facing: None,
        }
    }

    fn loaded(self, action: Action) -> Self {
        let (force, pressure, facing) = match action {
            Action::Volume(force) => (Some(force), None, None),
            Action::Surface(force, facing) => (Some(force), None, facing),
            Action::Pressure(pressure, facing) => (None, Some(pressure), facing),
        };
        Self {
            kind: "load",
            force,
            pressure,
            facing: facing.map(|facing| facing.direction),
            ..self
        }
    }
}

impl Surroundings {
    /// Relative regions are placed in `bounds`, unless the plan has a frame of its own.
    pub fn of(plan: &Plan<'_>, bounds: Aabb) -> Self {
        let scene = plan.scene;
        let frame = plan.frame_or(bounds);
        let unit = scene.unit.metres;
        let marker =
            |name, region: &RegionSpec| Marker::support(name, &region.resolve(frame), frame, unit);
        let supports = scene
            .supports
            .iter()
            .map(|support| marker(&support.name, &support.region));
        let loads = scene
            .loads
            .iter()
            .map(|load| marker(&load.name, &load.region).loaded(load.action));
        Self {
            metres: unit,
            up: plan.likely_up(),
            ground: scene
                .ground
                .as_ref()
                .map(|ground| [ground.plane.point / unit, ground.plane.normal]),
            markers: supports.chain(loads).collect(),
        }
    }
}
