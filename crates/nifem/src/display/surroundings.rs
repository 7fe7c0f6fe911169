//! What surrounds a figure: its unit, which way is up, the ground, and what holds and loads it.

use glam::DVec3;
use nifem_elasticity::Action;
use nifem_geometry::{Aabb, Op, Region, Solid};
use serde::Serialize;
use serde_json::{Value, json};

use crate::Scene;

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
    /// Relative regions are placed in `bounds`, unless the scene has a frame of its own.
    pub fn of(scene: &Scene, bounds: Aabb) -> Self {
        let frame = scene.frame.unwrap_or(bounds);
        let unit = scene.unit.metres;
        let marker = |name, region: &crate::scene::RegionSpec| {
            Marker::support(name, &region.resolve(frame), frame, unit)
        };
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
            up: scene.likely_up(),
            ground: scene
                .ground
                .as_ref()
                .map(|ground| [ground.plane.point / unit, ground.plane.normal]),
            markers: supports.chain(loads).collect(),
        }
    }
}

impl Scene {
    /// A unit vector. Without gravity or a ground, loads that all act along z are taken for
    /// weights.
    pub(crate) fn likely_up(&self) -> DVec3 {
        let is_along_z = |action| matches!(action, Action::Volume(force) | Action::Surface(force, _) if force.abs().max_position() == 2);
        let is_z = !self.loads.is_empty() && self.loads.iter().all(|load| is_along_z(load.action));
        self.up()
            .normalize_or(if is_z { DVec3::Z } else { DVec3::Y })
    }
}
