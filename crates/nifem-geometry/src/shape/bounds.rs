//! The box around a shape, tightened by branch and bound where solids remove material.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use glam::{BVec3, DVec3};

use super::{Body, Shape, combine, radius};
use crate::aabb::Aabb;
use crate::grid::corner;
use crate::solid::Solid;

/// How many blocks are examined for each face of the box. Stopping early leaves it loose, never too
/// small.
const BUDGET: usize = 4000;

impl Shape {
    pub(super) fn thickened_bounds(&self) -> Aabb {
        let base = match &*self.body {
            Body::Nothing if self.thicken != 0.0 => {
                return self
                    .with_thicken(0.0)
                    .thickened_bounds()
                    .grown(self.thicken);
            }
            Body::Nothing => Aabb::EMPTY,
            Body::Mesh(mesh) => mesh.bounds().grown(self.thicken),
            Body::Sdf(sdf) => sdf.solid_bounds(self.thicken),
        };
        let loose = self.solids.bounds_applied_to(base);
        if self.only_adds() || loose.is_empty() {
            return loose;
        }

        // Blocks are split at these planes first, which makes the result exact for boxes.
        let boxes: Vec<Aabb> = self
            .solids
            .solids
            .iter()
            .map(|(_, solid)| solid.bounds())
            .chain([base])
            .collect();
        let planes = [0, 1, 2].map(|axis| {
            let planes = boxes
                .iter()
                .flat_map(|bounds| [bounds.min[axis], bounds.max[axis]]);
            planes.filter(|plane| plane.is_finite()).collect::<Vec<_>>()
        });
        // Material that gets this far goes on for ever.
        let horizon = 2.0
            * planes
                .iter()
                .flatten()
                .fold(f64::MIN_POSITIVE.sqrt(), |far, plane| plane.abs().max(far));
        let mut tight = loose.intersection(Aabb::around([DVec3::ZERO]).grown(horizon));
        for axis in 0..3 {
            let Some(max) = self.extreme(tight, axis, true, &planes) else {
                return Aabb::EMPTY;
            };
            let Some(min) = self.extreme(tight, axis, false, &planes) else {
                return Aabb::EMPTY;
            };
            tight.min[axis] = min;
            tight.max[axis] = max;
        }
        if tight.min.min(-tight.max).min_element() <= -horizon {
            Aabb::EVERYTHING
        } else {
            tight
        }
    }

    /// The highest or lowest coordinate within `bounds` at which there may be material.
    fn extreme(
        &self,
        bounds: Aabb,
        axis: usize,
        highest: bool,
        planes: &[Vec<f64>; 3],
    ) -> Option<f64> {
        let face = |block: Aabb| {
            if highest {
                block.max[axis]
            } else {
                block.min[axis]
            }
        };
        let entry = |block, depth| Entry {
            reach: if highest { face(block) } else { -face(block) },
            depth,
            block,
        };
        let mut queue = BinaryHeap::from([entry(bounds, 0)]);
        for _ in 0..BUDGET {
            let Entry { block, depth, .. } = queue.pop()?;
            match self.classify_interior(block) {
                Some(false) => {}
                None if block.size().max_element() > 1e-5 * bounds.size().max_element() => {
                    queue.extend(split(block, planes).map(|half| entry(half, depth + 1)));
                }
                _ => return Some(face(block)),
            }
        }
        queue.pop().map(|entry| face(entry.block))
    }

    /// Classifies a block without its faces, so that a solid subtracted flush with it leaves
    /// nothing.
    fn classify_interior(&self, block: Aabb) -> Option<bool> {
        let round_off = 1e-12 * block.min.abs().max(block.max.abs()).max_element();
        let interior = block.grown(-round_off);
        let classify = |solid: &Solid| {
            let corner = |number| {
                DVec3::select(
                    BVec3::from_array(corner(number).map(|bit| bit == 1)),
                    block.max,
                    block.min,
                )
            };
            if (0..8).all(|number| solid.distance(corner(number)) <= round_off) {
                Some(true)
            } else {
                (!solid.bounds().touches(&interior)
                    || solid.distance(block.center()) > radius(block))
                .then_some(false)
            }
        };
        self.solids
            .solids
            .iter()
            .fold(self.classify_base(block), |before, (op, solid)| {
                combine(*op, before, classify(solid))
            })
    }
}

fn split(block: Aabb, planes: &[Vec<f64>; 3]) -> [Aabb; 2] {
    let crossing = |axis: usize| {
        let plane = planes[axis]
            .iter()
            .find(|&&plane| block.min[axis] < plane && plane < block.max[axis]);
        plane.map(|&plane| (axis, plane))
    };
    let longest = block.size().max_position();
    let (axis, plane) = (0..3)
        .find_map(crossing)
        .unwrap_or((longest, block.center()[longest]));
    let [mut lower, mut upper] = [block; 2];
    lower.max[axis] = plane;
    upper.min[axis] = plane;
    [lower, upper]
}

/// Blocks that reach farthest come first, and among those the smallest, so that a real face is
/// confirmed quickly.
#[derive(PartialEq)]
struct Entry {
    reach: f64,
    depth: u32,
    block: Aabb,
}

impl Eq for Entry {}

impl Ord for Entry {
    fn cmp(&self, other: &Self) -> Ordering {
        self.reach
            .total_cmp(&other.reach)
            .then(self.depth.cmp(&other.depth))
    }
}

impl PartialOrd for Entry {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
