//! Contact with the ground, by an active set: a point of the surface sticks while it presses, and
//! is free otherwise.
//!
//! Active points are held by springs as stiff as a support's, so a point presses exactly when it is
//! below the ground. A point that lands, or lifts and lands again, slides until the end of that
//! step. Sticking any sooner would pin it where the rest of a stiff body cannot follow, and lock in
//! a stress without bound.

use std::collections::HashMap;
use std::ops::Range;

use glam::{DMat3, DVec3};
use nifem_linear::DisjointSets;
use rayon::prelude::*;

use crate::basis::MAX_NODES;
use crate::batch::Situation;
use crate::body::Body;
use crate::boundary::{Source, Term, within};
use crate::cut::{Crossing, Regions, crossings};
use crate::error::Error;
use crate::matrices::outer;
use crate::model::Ground;
use crate::restraint::REACH;

/// The ground reaches this many cells above its plane, so that a flat foot touches all over despite
/// round-off.
const TOUCHING: f64 = 1e-3;

/// The surface may start this many cells inside the ground, as a curved or thickened one that rests
/// on it does.
const DEEPEST_START: f64 = 0.05;

/// A point that has come and gone this often in one solve stays active, which ends any cycle.
const MAX_CHANGES: u8 = 9;

/// Such points may pull with this share of the force that the others press with.
const TOLERATED_PULL: f64 = 0.02;

/// A point of the surface that may touch the ground.
pub(crate) struct ContactPoint {
    pub element: usize,
    pub crossing: Crossing,
    /// Its height at rest.
    pub height: f64,
    /// The lowest point of its foot, if its height is measured from there.
    pub datum: Option<usize>,
}

/// A point that presses on the ground.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Contact {
    pub point: usize,
    pub sticks: bool,
    /// Its displacement along the ground when it began to stick.
    pub anchor: DVec3,
    /// How many time steps it has stuck for, before this one.
    pub age: usize,
}

/// The points where the surface crosses the lattice of samples, sorted by element.
pub(crate) fn points(body: &Body) -> Result<Vec<ContactPoint>, Error> {
    let Some(ground) = body.model.ground else {
        return Ok(Vec::new());
    };
    let shape = &body.model.shape;
    let regions = &Regions::new(&body.model);
    let of_cell = |(place, cell): (usize, &crate::mesh::Cell)| {
        let cell = *cell;
        let surface = crossings(shape.samples(cell.index), shape.subcells());
        surface
            .filter(move |at| body.cuts[cell.index].pieces[at.subcell] == cell.piece)
            .map(move |crossing| ContactPoint {
                element: body.element_at(regions, place, crossing.position),
                crossing,
                height: rest_height(body, ground, cell.index, &crossing)
                    - TOUCHING * body.spacing(),
                datum: None,
            })
    };
    let mut points: Vec<ContactPoint> = body
        .mesh
        .cells
        .par_iter()
        .enumerate()
        .flat_map_iter(of_cell)
        .collect();
    points.sort_by_key(|point| point.element);
    if !body.model.dynamic && body.model.supports.is_empty() {
        put_feet_down(body, &mut points);
    }
    let depth = points.iter().map(|point| -point.height).fold(0.0, f64::max);
    if depth > DEEPEST_START * body.spacing() {
        Err(Error::InsideGround(depth))
    } else {
        Ok(points)
    }
}

/// Sampling lifts a round foot off the ground by a little. A body that has nothing else to stand on
/// is taken to touch with each foot that comes within a support's reach.
fn put_feet_down(body: &Body, points: &mut [ContactPoint]) {
    let mut near: Vec<usize> = (0..points.len())
        .filter(|&point| points[point].height < REACH * body.spacing())
        .collect();
    near.sort_by(|&a, &b| points[a].height.total_cmp(&points[b].height));
    let nodes = |point: &ContactPoint| body.mesh.nodes(body.elements[point.element].cell);
    let mut feet = DisjointSets::new(body.node_count());
    for nodes in near.iter().map(|&point| nodes(&points[point])) {
        nodes
            .iter()
            .for_each(|&node| feet.join(nodes[0] as usize, node as usize));
    }
    let mut lowest = HashMap::new();
    for point in near {
        let foot = feet.root(nodes(&points[point])[0] as usize);
        let (datum, height) = *lowest
            .entry(foot)
            .or_insert((point, points[point].height + TOUCHING * body.spacing()));
        if height > 0.0 {
            points[point].height = points[point].height - height;
            points[point].datum = Some(datum);
        }
    }
}

/// Sampling bevels the rim of a flat foot, which would make it tip too soon. A sample whose
/// distance to the shape equals its depth below the ground shows that the true foot touches there,
/// so the points beside it are put down.
fn rest_height(body: &Body, ground: Ground, cell: usize, crossing: &Crossing) -> f64 {
    let shape = &body.model.shape;
    let height = |local| (body.position(cell, local) - ground.point).dot(ground.normal);
    let is_under_foot = |(local, value): (DVec3, f64)| {
        value >= 0.0 && (value + height(local)).abs() < 1e-4 * body.spacing()
    };
    let own = height(crossing.position);
    let is_near = own < body.spacing() / shape.subcells() as f64 && body.model.offsets.is_empty();
    if is_near
        && crossing
            .neighbours(shape.samples(cell), shape.subcells())
            .any(is_under_foot)
    {
        own.min(0.0)
    } else {
        own
    }
}

impl ContactPoint {
    /// The height that the point's spring closes. One that starts inside the ground is not thrown
    /// out.
    pub fn clearance(&self) -> f64 {
        self.height.max(0.0)
    }
}

impl Contact {
    pub fn stiffness(&self, body: &Body, ground: Ground) -> DMat3 {
        let stiffness = body.spring_stiffness(body.contact_points[self.point].element)
            / body.model.shape.subcells().pow(2) as f64;
        stiffness
            * if self.sticks {
                DMat3::IDENTITY
            } else {
                outer(ground.normal, ground.normal)
            }
    }

    /// The displacement at which the spring is slack.
    pub fn target(&self, body: &Body, ground: Ground) -> DVec3 {
        self.anchor - body.contact_points[self.point].clearance() * ground.normal
    }
}

impl Situation<'_> {
    /// Visits one term for each run of active points that share their element and their stiffness.
    pub fn contact_terms(&self, elements: Range<usize>, mut visit: impl FnMut(&Term<'_>)) {
        let Some(ground) = self.body.model.ground else {
            return;
        };
        let points = &self.body.contact_points;
        let nodes = self.body.model.element.nodes();
        let element_of = |contact: &Contact| points[contact.point].element;
        let contacts = &self.state.contacts[within(&self.state.contacts, &elements, element_of)];
        for contacts in
            contacts.chunk_by(|a, b| (element_of(a), a.sticks) == (element_of(b), b.sticks))
        {
            let element = element_of(&contacts[0]);
            let stiffness = contacts[0].stiffness(self.body, ground);
            let displacement = self.nodal(element);
            let mut forces = [DVec3::ZERO; MAX_NODES];
            let mut matrix = vec![0.0; nodes * nodes];
            for contact in contacts {
                let shapes = self.body.shapes(points[contact.point].crossing.position);
                let force = stiffness
                    * (contact.target(self.body, ground) - shapes.interpolate(&displacement));
                for ((total, row), value) in forces
                    .iter_mut()
                    .zip(matrix.chunks_exact_mut(nodes))
                    .zip(shapes.values())
                {
                    *total += value * force;
                    row.iter_mut()
                        .zip(shapes.values())
                        .for_each(|(entry, other)| *entry += value * other);
                }
            }
            visit(&Term {
                element,
                source: Source::Ground,
                forces,
                stiffness,
                matrix: &matrix,
            });
        }
    }

    fn contact_displacements(&self) -> Vec<DVec3> {
        let of_element = |points: &[ContactPoint]| {
            let nodal = self.nodal(points[0].element);
            points
                .iter()
                .map(|point| {
                    self.body
                        .shapes(point.crossing.position)
                        .interpolate(&nodal)
                })
                .collect::<Vec<_>>()
        };
        self.body
            .contact_points
            .par_chunk_by(|a, b| a.element == b.element)
            .flat_map_iter(of_element)
            .collect()
    }
}

/// The active set during one solve.
pub(crate) struct ActiveSet {
    /// What each point would be as a contact.
    candidates: Vec<Contact>,
    active: Vec<bool>,
    changes: Vec<u8>,
    /// How far the points that the last update caught had sunk in.
    pub deepest: f64,
}

impl ActiveSet {
    /// Starts from the contacts of the state, and any other points that touch.
    pub fn new(situation: Situation<'_>) -> Self {
        let body = situation.body;
        let is_step = situation.stage.inertia.is_some();
        let normal = body.model.ground.map_or(DVec3::Y, |ground| ground.normal);
        let mut candidates = Vec::new();
        let mut active = Vec::new();
        let first_solve = situation.state.contacts.is_empty();
        for (point, displacement) in situation.contact_displacements().into_iter().enumerate() {
            let anchor = if is_step {
                displacement.reject_from_normalized(normal)
            } else {
                DVec3::ZERO
            };

            let height = body.contact_points[point].clearance() + displacement.dot(normal);
            let touches = first_solve && height <= 0.0;
            candidates.push(Contact {
                point,
                sticks: touches,
                anchor,
                age: 0,
            });
            active.push(touches);
        }
        for contact in &situation.state.contacts {
            let candidate = &mut candidates[contact.point];
            *candidate = if contact.sticks {
                Contact {
                    age: contact.age + usize::from(is_step),
                    ..*contact
                }
            } else {
                Contact {
                    sticks: is_step,
                    ..*candidate
                }
            };
            active[contact.point] = true;
        }
        Self {
            changes: vec![0; active.len()],
            candidates,
            active,
            deepest: 0.0,
        }
    }

    pub fn contacts(&self) -> Vec<Contact> {
        self.candidates
            .iter()
            .zip(&self.active)
            .filter(|(_, active)| **active)
            .map(|(contact, _)| *contact)
            .collect()
    }

    /// Whether the points that were made to stay are not holding the body down.
    pub fn is_consistent(&self, situation: Situation<'_>) -> bool {
        let (Some(ground), body) = (situation.body.model.ground, situation.body) else {
            return true;
        };
        let displacements = situation.contact_displacements();
        let mut pulls = [0.0; 2];
        for contact in self.contacts() {
            let point = &body.contact_points[contact.point];
            let pull = body.spring_stiffness(point.element)
                * (point.clearance() + displacements[contact.point].dot(ground.normal));
            pulls[usize::from(pull > 0.0)] += pull.abs();
        }
        pulls[1] <= TOLERATED_PULL * pulls[0]
    }

    /// Frees the points that pull and catches those that sink in. Returns whether any did.
    pub fn update(&mut self, situation: Situation<'_>) -> bool {
        let Some(ground) = situation.body.model.ground else {
            return false;
        };
        let mut changed = false;
        self.deepest = 0.0;
        for (point, displacement) in situation.contact_displacements().into_iter().enumerate() {
            let height =
                situation.body.contact_points[point].clearance() + displacement.dot(ground.normal);
            let presses = if self.active[point] {
                height <= 0.0 || self.changes[point] >= MAX_CHANGES
            } else {
                height < 0.0
            };
            if presses != self.active[point] {
                self.active[point] = presses;
                changed = true;
                self.changes[point] += 1;
                self.deepest = self.deepest.max(-height);
                self.candidates[point].sticks = false;
            }
        }
        changed
    }
}
