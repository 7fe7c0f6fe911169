//! Contact with the ground, by an active set: a point of the surface sticks while it presses, and is free otherwise.
//!
//! Active points are held by springs as stiff as a support's, so a point presses exactly when it is below the ground.

use std::ops::Range;

use glam::DVec3;
use rayon::prelude::*;

use crate::basis::MAX_NODES;
use crate::batch::Situation;
use crate::body::Body;
use crate::boundary::{Source, Term, within};
use crate::cut::{Crossing, Regions, crossings};
use crate::error::Error;
use crate::model::Ground;

/// A point this many cells above the ground touches it at the start.
pub(crate) const TOUCHING: f64 = 1e-3;

/// The surface may start this many cells inside the ground, as a curved or thickened one that rests on it does.
const DEEPEST_START: f64 = 0.05;

/// A point that has come and gone this often in one solve stays active, which ends any cycle.
const MAX_CHANGES: u8 = 5;

/// A point of the surface that may touch the ground.
pub(crate) struct ContactPoint {
    pub element: usize,
    pub crossing: Crossing,
    /// Its height at rest.
    pub height: f64,
}

/// A point that sticks.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Contact {
    pub point: usize,
    /// Its displacement along the ground when it came down.
    pub anchor: DVec3,
    /// How many time steps it has stuck for, before this one.
    pub age: usize,
}

/// The points where the surface crosses the lattice of samples, sorted by element.
pub(crate) fn points(body: &Body) -> Result<Vec<ContactPoint>, Error> {
    let Some(ground) = body.model.ground else { return Ok(Vec::new()) };
    let (shape, regions) = (&body.model.shape, &Regions::new(&body.model));
    let of_cell = |(place, cell): (usize, &crate::mesh::Cell)| {
        let cell = *cell;
        let surface = crossings(shape.samples(cell.index), shape.subcells());
        surface.filter(move |at| body.cuts[cell.index].pieces[at.subcell] == cell.piece).map(move |crossing| {
            ContactPoint {
                element: body.element_at(regions, place, crossing.position),
                crossing,
                height: rest_height(body, ground, cell.index, &crossing),
            }
        })
    };
    let mut points: Vec<ContactPoint> = body.mesh.cells.par_iter().enumerate().flat_map_iter(of_cell).collect();
    points.sort_by_key(|point| point.element);
    let depth = points.iter().map(|point| -point.height).fold(0.0, f64::max);
    if depth > DEEPEST_START * body.spacing() { Err(Error::InsideGround(depth)) } else { Ok(points) }
}

/// Sampling bevels the rim of a flat foot, which would make it tip too soon. A sample whose distance to the shape
/// equals its depth below the ground shows that the true foot touches there, so the points beside it are put down.
fn rest_height(body: &Body, ground: Ground, cell: usize, crossing: &Crossing) -> f64 {
    let (shape, height) = (&body.model.shape, |local| (body.position(cell, local) - ground.point).dot(ground.normal));
    let is_under_foot =
        |(local, value): (DVec3, f64)| value >= 0.0 && (value + height(local)).abs() < 1e-4 * body.spacing();
    let own = height(crossing.position);
    let is_near = own < body.spacing() / shape.subcells() as f64 && body.model.offsets.is_empty();
    if is_near && crossing.neighbours(shape.samples(cell), shape.subcells()).any(is_under_foot) {
        own.min(0.0)
    } else {
        own
    }
}

impl Body {
    /// The stiffness of the spring at one point.
    pub(crate) fn contact_stiffness(&self, element: usize) -> f64 {
        self.spring_stiffness(element) / self.model.shape.subcells().pow(2) as f64
    }
}

impl ContactPoint {
    /// The height that the point's spring closes. One that starts inside the ground is not thrown out.
    pub fn clearance(&self) -> f64 {
        self.height.max(0.0)
    }
}

impl Contact {
    /// The displacement at which the spring is slack.
    pub fn target(&self, body: &Body, ground: Ground) -> DVec3 {
        self.anchor - body.contact_points[self.point].clearance() * ground.normal
    }
}

impl Situation<'_> {
    /// Visits one term for each element of the range that has active points.
    pub fn contact_terms(&self, elements: Range<usize>, mut visit: impl FnMut(&Term<'_>)) {
        let Some(ground) = self.body.model.ground else { return };
        let (points, nodes) = (&self.body.contact_points, self.body.model.element.nodes());
        let element_of = |contact: &Contact| points[contact.point].element;
        let contacts = &self.state.contacts[within(&self.state.contacts, &elements, element_of)];
        for contacts in contacts.chunk_by(|a, b| element_of(a) == element_of(b)) {
            let element = element_of(&contacts[0]);
            let (stiffness, displacement) = (self.body.contact_stiffness(element), self.nodal(element));
            let (mut forces, mut matrix) = ([DVec3::ZERO; MAX_NODES], vec![0.0; nodes * nodes]);
            for contact in contacts {
                let shapes = self.body.shapes(points[contact.point].crossing.position);
                let force = stiffness * (contact.target(self.body, ground) - shapes.interpolate(&displacement));
                for ((total, row), value) in forces.iter_mut().zip(matrix.chunks_exact_mut(nodes)).zip(shapes.values())
                {
                    *total += value * force;
                    row.iter_mut().zip(shapes.values()).for_each(|(entry, other)| *entry += value * other);
                }
            }
            visit(&Term {
                element,
                source: Source::Ground,
                forces,
                stiffness: DVec3::splat(stiffness),
                matrix: &matrix,
            });
        }
    }

    fn contact_displacements(&self) -> Vec<DVec3> {
        let of_element = |points: &[ContactPoint]| {
            let nodal = self.nodal(points[0].element);
            points.iter().map(|point| self.body.shapes(point.crossing.position).interpolate(&nodal)).collect::<Vec<_>>()
        };
        self.body.contact_points.par_chunk_by(|a, b| a.element == b.element).flat_map_iter(of_element).collect()
    }
}

/// The active set during one solve.
pub(crate) struct ActiveSet {
    /// What each point would be as a contact.
    candidates: Vec<Contact>,
    active: Vec<bool>,
    changes: Vec<u8>,
}

impl ActiveSet {
    /// Starts from the contacts of the state, and any other points that touch.
    pub fn new(situation: Situation<'_>) -> Self {
        let (body, is_step) = (situation.body, situation.stage.inertia.is_some());
        let normal = body.model.ground.map_or(DVec3::Y, |ground| ground.normal);
        let (mut candidates, mut active) = (Vec::new(), Vec::new());
        let first_solve = situation.state.contacts.is_empty();
        for (point, displacement) in situation.contact_displacements().into_iter().enumerate() {
            let anchor = if is_step { displacement.reject_from_normalized(normal) } else { DVec3::ZERO };
            candidates.push(Contact { point, anchor, age: 0 });
            let height = body.contact_points[point].clearance() + displacement.dot(normal);
            active.push(first_solve && height <= TOUCHING * body.spacing());
        }
        for contact in &situation.state.contacts {
            candidates[contact.point] = Contact { age: contact.age + usize::from(is_step), ..*contact };
            active[contact.point] = true;
        }
        Self { changes: vec![0; active.len()], candidates, active }
    }

    pub fn contacts(&self) -> Vec<Contact> {
        self.candidates.iter().zip(&self.active).filter(|(_, active)| **active).map(|(contact, _)| *contact).collect()
    }

    /// Frees the points that pull and catches those that sink in. Returns whether any did.
    pub fn update(&mut self, situation: Situation<'_>) -> bool {
        let Some(ground) = situation.body.model.ground else { return false };
        let mut changed = false;
        for (point, displacement) in situation.contact_displacements().into_iter().enumerate() {
            let height = situation.body.contact_points[point].clearance() + displacement.dot(ground.normal);
            let presses =
                if self.active[point] { height <= 0.0 || self.changes[point] >= MAX_CHANGES } else { height < 0.0 };
            if presses != self.active[point] {
                (self.active[point], changed) = (presses, true);
                self.changes[point] += 1;
            }
        }
        changed
    }
}
