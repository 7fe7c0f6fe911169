//! Solids, and regions composed of them.

use glam::DVec3;

use crate::Aabb;

/// A primitive solid.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Solid {
    /// An axis-aligned box, whose bounds may be infinite.
    Box(Aabb),
    /// A ball.
    Sphere {
        /// Its centre.
        center: DVec3,
        /// Its radius.
        radius: f64,
    },
    /// A cylinder with flat ends.
    Cylinder {
        /// The centre of one end.
        from: DVec3,
        /// The centre of the other end.
        to: DVec3,
        /// Its radius.
        radius: f64,
    },
}

/// How a solid combines with what came before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Op {
    /// Union.
    Add,
    /// Difference.
    Subtract,
    /// Intersection.
    Intersect,
}

/// Solids applied in order to empty space.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Region {
    /// The solids, each with the way it is applied.
    pub solids: Vec<(Op, Solid)>,
}

impl From<Solid> for Region {
    fn from(solid: Solid) -> Self {
        Self { solids: vec![(Op::Add, solid)] }
    }
}

impl Region {
    /// A signed distance, negative inside and never more than the true one in size. It may be infinite.
    pub fn distance(&self, _point: DVec3) -> f64 {
        todo!()
    }

    /// The signed distance and its unit gradient.
    pub fn distance_and_normal(&self, _point: DVec3) -> (f64, DVec3) {
        todo!()
    }
}
