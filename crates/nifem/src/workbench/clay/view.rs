//! The clay as the page sees it, and as an STL file.

use glam::DVec3;
use nifem_geometry::{Aabb, Mesh};
use serde_json::{Value, json};

use super::field::REACH;
use super::{Clay, FIRMNESS, RADII};
use crate::display::{Figure, Marker, Packet, Reading, Surroundings};

/// The figures that the page has, and the revision of the shape that they are of.
#[derive(Default)]
pub(super) struct Shown {
    revision: u64,
    figures: Vec<Figure>,
    /// The stress costs a tenth of a step, so it is found only while a page shows it.
    pub wants_stress: bool,
    /// The world that they are in, and how many there have been.
    world: Option<std::sync::Arc<super::World>>,
    worlds: u64,
}

impl Clay {
    fn surroundings(&self) -> Surroundings {
        let world = &self.world;
        let frame = Aabb::around([world.origin]).grown(f64::from(REACH) * world.spacing);
        let markers = world
            .holds
            .iter()
            .map(|hold| Marker::support(&hold.name, &hold.region(), frame, world.unit));
        Surroundings {
            metres: world.unit,
            up: world.up,
            ground: self
                .controls
                .ground
                .then_some([world.ground / world.unit, world.normal]),
            markers: markers.collect(),
        }
    }

    /// The surfaces and the cells, unless the page has them already.
    pub(super) fn shape(&self, shown: &mut Shown) -> Option<Vec<u8>> {
        if std::mem::replace(&mut shown.revision, self.revision) == self.revision {
            return None;
        }
        let mut packet = Packet::plain();
        let world = &self.world;
        let is_known = shown
            .world
            .replace(world.clone())
            .is_some_and(|last| std::sync::Arc::ptr_eq(&last, world));
        shown.worlds += u64::from(!is_known);
        let figure = |lump: &super::Lump| {
            let mut figure = Figure::new(&mut packet, &lump.surface.mesh, world.unit, usize::MAX);
            figure.add_cells(&mut packet, lump.solution.body());
            figure
        };
        shown.figures = self.lumps.iter().map(figure).collect();
        Some(packet.finish(json!({
            "world": shown.worlds,
            "name": world.name,
            "stage": self.surroundings(),
            "figures": shown.figures.iter_mut().map(Figure::take).collect::<Value>(),
            "cells": self.lumps.iter().map(|lump| lump.solution.body().cell_count()).sum::<usize>(),
            "radii": RADII.map(|cells| cells * world.spacing / world.unit),
            "moduli": [world.young(FIRMNESS[0]), world.young(FIRMNESS[2])],
            "weight": world.young(1.0),
            "controls": self.controls,
        })))
    }

    /// The fields on what [`Self::shape`] gave last, with some more keys.
    pub(super) fn motion(&self, shown: &mut Shown, mut body: Value) -> Vec<u8> {
        let mut packet = Packet::plain();
        let wants_stress = shown.wants_stress;
        let read = |(lump, figure): (&super::Lump, &mut Figure)| {
            let [node_stress, stress] = &if wants_stress {
                lump.stress()
            } else {
                Default::default()
            };
            let node_displacement = lump.solution.state().displacement();
            let reading = Reading {
                displacement: &lump.displacement,
                stress,
                node_displacement,
                node_stress,
                ..Reading::default()
            };
            figure.add_reading(&mut packet, &reading);
            figure.take()["readings"][0].take()
        };
        body["readings"] = self
            .lumps
            .iter()
            .zip(&mut shown.figures)
            .map(read)
            .collect();
        let [undo, redo] = self.history.can_travel();
        body["canUndo"] = undo.into();
        body["canRedo"] = redo.into();
        body["awake"] = self.is_awake().into();
        packet.finish(body)
    }

    /// Every piece at rest, in the unit that it is shown in.
    pub(super) fn mesh(&self) -> Mesh {
        let mut whole = Mesh::default();
        for mesh in self.lumps.iter().map(|lump| &lump.surface.mesh) {
            let first = whole.vertices.len() as u32;
            whole.triangles.extend(
                mesh.triangles
                    .iter()
                    .map(|triangle| triangle.map(|vertex| first + vertex)),
            );
            whole.vertices.extend(
                mesh.vertices
                    .iter()
                    .map(|&vertex: &DVec3| vertex / self.world.unit),
            );
        }
        whole
    }
}
