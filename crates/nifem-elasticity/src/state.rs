//! The unknowns of a solve, and the conditions under which they are sought.

use glam::DVec3;

use crate::body::Body;
use crate::contact::Contact;
use crate::live::Spring;
use crate::local::StoredFields;

/// The unknowns of a body.
#[derive(Clone, Debug)]
pub struct State {
    pub(crate) displacement: Vec<DVec3>,
    /// For each point of each batch. Empty if they follow from the displacement.
    pub(crate) fields: Vec<StoredFields>,
    pub(crate) contacts: Vec<Contact>,
    /// Sorted by element. Only a hurried step has any.
    pub(crate) springs: Vec<Spring>,
}

impl State {
    /// The body at rest.
    pub fn rest(body: &Body) -> Self {
        Self::displaced(vec![DVec3::ZERO; body.node_count()])
    }

    /// A start from the displacement of each node, such as another body's solution.
    pub fn displaced(displacement: Vec<DVec3>) -> Self {
        Self {
            displacement,
            fields: Vec::new(),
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
    pub fn full(body: &Body) -> Self {
        Self {
            loads: vec![1.0; body.model.loads.len()],
            supports: vec![1.0; body.model.supports.len()],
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
