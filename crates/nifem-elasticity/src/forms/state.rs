//! The unknowns of a solve, and the conditions under which they are sought.

use glam::DVec3;

use super::discretization::Discretization;
use super::ground::Contact;
use crate::material::StoredState;
use crate::space::Place;

/// Draws a point of the material towards a goal.
#[derive(Clone, Copy, Debug)]
pub struct Spring {
    /// The point.
    pub place: Place,
    /// The displacement at which the spring is slack.
    pub goal: DVec3,
    /// In N/m.
    pub stiffness: f64,
}

/// The unknowns of a body.
#[derive(Clone, Debug)]
pub struct State {
    pub(crate) displacement: Vec<DVec3>,
    /// The pointwise unknowns, for each point of each batch. Empty if they follow from the
    /// displacement.
    pub(crate) points: Vec<StoredState>,
    pub(crate) contacts: Vec<Contact>,
    /// Sorted by element. Only a hurried step has any.
    pub(crate) springs: Vec<Spring>,
}

impl State {
    /// The body at rest.
    pub fn rest(discretization: &Discretization) -> Self {
        Self::displaced(vec![DVec3::ZERO; discretization.space.node_count()])
    }

    /// A start from the displacement of each node, such as another body's solution.
    pub fn displaced(displacement: Vec<DVec3>) -> Self {
        Self {
            displacement,
            points: Vec::new(),
            contacts: Vec::new(),
            springs: Vec::new(),
        }
    }

    /// The displacement of each node.
    pub fn displacement(&self) -> &[DVec3] {
        &self.displacement
    }

    /// Drops all that can be rebuilt from the displacement.
    pub(crate) fn compact(&self) -> Self {
        Self {
            contacts: self.contacts.clone(),
            ..Self::displaced(self.displacement.clone())
        }
    }
}

/// What acts on a body during one solve.
#[derive(Clone, Debug)]
pub struct Stage {
    /// A factor on each load.
    pub loads: Vec<f64>,
    /// A factor on each support's displacement.
    pub supports: Vec<f64>,
    /// Makes the solve a step of implicit Euler.
    pub inertia: Option<Inertia>,
}

impl Stage {
    /// Static equilibrium, with everything at full strength.
    pub fn full(discretization: &Discretization) -> Self {
        Self {
            loads: vec![1.0; discretization.model.loads.len()],
            supports: vec![1.0; discretization.model.supports.len()],
            inertia: None,
        }
    }
}

/// Where a body would be after a time step if no force acted.
#[derive(Clone, Debug)]
pub struct Inertia {
    /// The length of the step.
    pub step: f64,
    /// `u + step·v` at each node.
    pub prediction: Vec<DVec3>,
    /// The same for the factors of [`Stage::supports`].
    pub supports: Vec<f64>,
}
