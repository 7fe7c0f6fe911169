//! The clay as the page sees it.

use std::sync::Arc;

use nifem_geometry::Aabb;
use serde_json::{Value, json};

use super::field::REACH;
use super::limits::{LEAST_FIRMNESS, LEAST_RADIUS, MOST_FIRMNESS, MOST_RADIUS};
use super::lump::{Lump, LumpStress};
use super::sculpt::World;
use super::state::Clay;
use crate::display::{Figure, Marker, Packet, Reading, Surroundings};

/// The figures that the page has, and the revision of the shape that they are of.
#[derive(Default)]
pub(super) struct ClayView {
    revision: u64,
    figures: Vec<Figure>,
    /// The stress costs a tenth of a step, so it is found only while a page shows it.
    pub wants_stress: bool,
    /// The world that they are in, and how many there have been.
    world: Option<Arc<World>>,
    worlds: u64,
}

impl ClayView {
    /// The surfaces and the cells, unless the page has them already.
    pub fn shape(&mut self, clay: &Clay) -> Option<Vec<u8>> {
        if std::mem::replace(&mut self.revision, clay.revision) == clay.revision {
            return None;
        }
        let world = &clay.world;
        let last = self.world.replace(world.clone());
        self.worlds += u64::from(last.is_none_or(|last| !Arc::ptr_eq(&last, world)));

        let mut packet = Packet::plain();
        let figure = |lump: &Lump| {
            let mut figure = Figure::new(&mut packet, &lump.surface.mesh, world.unit, usize::MAX);
            figure.add_cells(&mut packet, lump.solution.discretization());
            figure
        };
        self.figures = clay.lumps.iter().map(figure).collect();
        let bodies = clay.lumps.iter().map(|lump| lump.solution.discretization());
        Some(packet.finish(json!({
            "world": self.worlds,
            "name": world.name,
            "stage": surroundings(clay),
            "figures": self.figures.iter_mut().map(Figure::take).collect::<Value>(),
            "cells": bodies.map(|body| body.space().cell_count()).sum::<usize>(),
            "radii": ([LEAST_RADIUS, MOST_RADIUS].map(|cells| cells * world.spacing / world.unit)),
            "moduli": [world.young(LEAST_FIRMNESS), world.young(MOST_FIRMNESS)],
            "weight": world.young(1.0),
            "controls": clay.controls,
        })))
    }

    /// The fields on what [`Self::shape`] gave last, added to the keys of `body`.
    pub fn motion(&mut self, clay: &Clay, mut body: Value) -> Vec<u8> {
        let mut packet = Packet::plain();
        let read = |(lump, figure): (&Lump, &mut Figure)| {
            let stress = if self.wants_stress {
                lump.stress()
            } else {
                LumpStress::default()
            };
            let reading = Reading {
                displacement: &lump.displacement,
                stress: &stress.at_vertices,
                node_displacement: lump.solution.state().displacement(),
                node_stress: &stress.at_nodes,
                ..Reading::default()
            };
            figure.add_reading(&mut packet, &reading);
            figure.take()["readings"][0].take()
        };
        body["readings"] = clay.lumps.iter().zip(&mut self.figures).map(read).collect();
        body["canUndo"] = clay.history.can_undo().into();
        body["canRedo"] = clay.history.can_redo().into();
        body["awake"] = clay.is_awake().into();
        packet.finish(body)
    }
}

fn surroundings(clay: &Clay) -> Surroundings {
    let world = &clay.world;
    let frame = Aabb::around([world.origin]).grown(f64::from(REACH) * world.spacing);
    let markers = world
        .holds
        .iter()
        .map(|hold| Marker::support(&hold.name, &hold.region(), frame, world.unit));
    let ground = [world.ground / world.unit, world.normal];
    Surroundings {
        metres: world.unit,
        up: world.up,
        ground: clay.controls.ground.then_some(ground),
        markers: markers.collect(),
    }
}
