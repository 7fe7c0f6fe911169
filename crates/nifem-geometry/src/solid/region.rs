//! Regions composed of solids.

use glam::DVec3;

use crate::aabb::Aabb;
use crate::solid::Solid;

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
        Self {
            solids: vec![(Op::Add, solid)],
        }
    }
}

impl Op {
    /// The signed distance after applying a solid at distance `solid` to a shape at distance
    /// `before`.
    pub(crate) fn apply(self, before: f64, solid: f64) -> f64 {
        match self {
            Self::Add => before.min(solid),
            Self::Subtract => before.max(-solid),
            Self::Intersect => before.max(solid),
        }
    }
}

impl Region {
    /// A signed distance, negative inside and never more than the true one in size. It may be
    /// infinite.
    pub fn distance(&self, point: DVec3) -> f64 {
        self.applied_to(f64::INFINITY, point)
    }

    /// The signed distance and its unit gradient.
    pub fn distance_and_normal(&self, point: DVec3) -> (f64, DVec3) {
        self.solids
            .iter()
            .fold((f64::INFINITY, DVec3::X), |before, (op, solid)| {
                let (distance, normal) = solid.distance_and_normal(point);
                match op.apply(before.0, distance) {
                    after if after == before.0 => before,
                    after => (after, if *op == Op::Subtract { -normal } else { normal }),
                }
            })
    }

    /// A box around the region, which may be empty or infinite. Subtractions do not shrink it.
    pub fn bounds(&self) -> Aabb {
        self.bounds_applied_to(Aabb::EMPTY)
    }

    /// The region with every face moved outward by `margin`. Edges stay sharp.
    pub fn grown(&self, margin: f64) -> Self {
        let grow = |&(op, solid): &(Op, Solid)| {
            (
                op,
                solid.grown(if op == Op::Subtract { -margin } else { margin }),
            )
        };
        Self {
            solids: self.solids.iter().map(grow).collect(),
        }
    }

    /// The signed distance after applying the solids to a shape at distance `base`.
    pub(crate) fn applied_to(&self, base: f64, point: DVec3) -> f64 {
        self.solids.iter().fold(base, |before, (op, solid)| {
            op.apply(before, solid.distance(point))
        })
    }

    /// A box around the result of applying the solids to a shape within `base`.
    pub(crate) fn bounds_applied_to(&self, base: Aabb) -> Aabb {
        self.solids
            .iter()
            .fold(base, |before, (op, solid)| match op {
                Op::Add => before.union(solid.bounds()),
                Op::Subtract => before,
                Op::Intersect if before.touches(&solid.bounds()) => {
                    before.intersection(solid.bounds())
                }
                Op::Intersect => Aabb::EMPTY,
            })
    }
}
