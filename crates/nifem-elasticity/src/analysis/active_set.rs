//! Contact with the ground, by an active set: a point of the surface sticks while it presses, and
//! is free otherwise.
//!
//! Active points are held by springs as stiff as a support's, so a point presses exactly when it is
//! below the ground. A point that lands, or lifts and lands again, slides until the end of that
//! step. Sticking any sooner would pin it where the rest of a stiff body cannot follow, and lock in
//! a stress without bound.

use glam::DVec3;
use rayon::prelude::*;

use crate::forms::{Configuration, Contact, ContactPoint};

/// A point that has come and gone this often in one solve stays active, which ends any cycle.
const MAX_CHANGES: u8 = 9;

/// Such points may pull with this share of the force that the others press with.
const TOLERATED_PULL: f64 = 0.02;

/// The displacement of each point that may touch.
fn displacements(at: Configuration<'_>) -> Vec<DVec3> {
    let of_element = |points: &[ContactPoint]| {
        let nodal = at.displacement(points[0].element);
        points
            .iter()
            .map(|point| {
                at.space()
                    .shapes(point.surface.position)
                    .interpolate(&nodal)
            })
            .collect::<Vec<_>>()
    };
    at.discretization
        .contact_points
        .par_chunk_by(|a, b| a.element == b.element)
        .flat_map_iter(of_element)
        .collect()
}

/// The active set during one solve.
pub(super) struct ActiveSet {
    /// What each point would be as a contact.
    candidates: Vec<Contact>,
    active: Vec<bool>,
    changes: Vec<u8>,
    /// How far the points that the last update caught had sunk in, in cells.
    pub deepest: f64,
}

impl ActiveSet {
    /// Starts from the contacts of the state, and any other points that touch.
    pub fn new(at: Configuration<'_>) -> Self {
        let is_step = at.stage.inertia.is_some();
        let is_first_solve = at.state.contacts.is_empty();
        let normal = at
            .discretization
            .model
            .ground
            .map_or(DVec3::Y, |ground| ground.normal);
        let mut candidates = Vec::new();
        let mut active = Vec::new();
        for (point, displacement) in displacements(at).into_iter().enumerate() {
            let anchor = if is_step {
                displacement.reject_from_normalized(normal)
            } else {
                DVec3::ZERO
            };
            let height =
                at.discretization.contact_points[point].clearance() + displacement.dot(normal);
            let touches = is_first_solve && height <= 0.0;
            candidates.push(Contact {
                point,
                sticks: touches,
                anchor,
                age: 0,
            });
            active.push(touches);
        }
        for contact in &at.state.contacts {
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
    pub fn is_consistent(&self, at: Configuration<'_>) -> bool {
        let Some(ground) = at.discretization.model.ground else {
            return true;
        };
        let displacements = displacements(at);
        let mut pulling = 0.0;
        let mut pressing = 0.0;
        for contact in self.contacts() {
            let point = &at.discretization.contact_points[contact.point];
            let height = point.clearance() + displacements[contact.point].dot(ground.normal);
            let pull = at.discretization.spring_stiffness(point.element) * height;
            pulling += pull.max(0.0);
            pressing -= pull.min(0.0);
        }
        pulling <= TOLERATED_PULL * pressing
    }

    /// Frees the points that pull and catches those that sink in. Returns whether any did.
    pub fn update(&mut self, at: Configuration<'_>) -> bool {
        let Some(ground) = at.discretization.model.ground else {
            return false;
        };
        let mut changed = false;
        self.deepest = 0.0;
        for (index, displacement) in displacements(at).into_iter().enumerate() {
            let point = &at.discretization.contact_points[index];
            let height = point.clearance() + displacement.dot(ground.normal);
            let presses = if self.active[index] {
                height <= 0.0 || self.changes[index] >= MAX_CHANGES
            } else {
                height < 0.0
            };
            if presses != self.active[index] {
                changed = true;
                self.active[index] = presses;
                self.changes[index] += 1;
                self.deepest = self.deepest.max(-height / at.space().size(point.element));
                self.candidates[index].sticks = false;
            }
        }
        changed
    }
}
