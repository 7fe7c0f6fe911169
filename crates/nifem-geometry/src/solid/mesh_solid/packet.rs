//! Nearest triangles for eight neighbouring points at once, which share one walk through the tree.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};
use glam::DVec3;
use nifem_base::simd::{LANES, Lanes, StoredVector, Vector, splat};

use super::bvh::{Bvh, MAX_DEPTH};
use super::triangle::Triangle;

/// Points, and for each the nearest triangle found so far.
#[derive(Clone, Copy, Debug)]
pub(super) struct Packet {
    coordinates: StoredVector,
    /// Starts at the square of how far to look, which is zero in unused lanes.
    squared_distances: [f64; LANES],
    /// Indices as floats, to be selected by the same masks as the distances; negative for none.
    triangles: [f64; LANES],
}

impl Packet {
    /// Up to eight points, each with how far to look.
    pub fn new(queries: impl Iterator<Item = (DVec3, f64)>) -> Self {
        let mut packet = Self {
            coordinates: [[0.0; LANES]; 3],
            squared_distances: [0.0; LANES],
            triangles: [-1.0; LANES],
        };
        for (lane, (point, limit)) in queries.enumerate() {
            for axis in 0..3 {
                packet.coordinates[axis][lane] = point[axis];
            }
            packet.squared_distances[lane] = limit * limit;
        }
        packet
    }

    pub fn search(&mut self, level: Level, bvh: &Bvh) {
        dispatch!(level, simd => search(simd, bvh, self));
    }

    /// A lane's distance, which is its limit if no triangle is nearer, and that triangle.
    pub fn result(&self, lane: usize) -> (f64, Option<usize>) {
        (
            self.squared_distances[lane].sqrt(),
            (self.triangles[lane] >= 0.0).then_some(self.triangles[lane] as usize),
        )
    }
}

#[inline(always)]
fn search<S: Simd>(simd: S, bvh: &Bvh, packet: &mut Packet) {
    let points = Vector::load(simd, &packet.coordinates);
    let mut best = Lanes::from_slice(simd, &packet.squared_distances);
    let mut nearest = Lanes::from_slice(simd, &packet.triangles);
    let zero = splat(simd, 0.0);

    let mut stack = [0u32; MAX_DEPTH];
    let mut depth = usize::from(!bvh.nodes.is_empty());
    while depth > 0 {
        depth -= 1;
        let mut index = stack[depth];
        loop {
            let node = &bvh.nodes[index as usize];
            let mut to_box = zero;
            for axis in 0..3 {
                let below = splat(simd, node.bounds.min[axis]) - points.0[axis];
                let gap = below.max(points.0[axis] - node.bounds.max[axis]).max(zero);
                to_box += gap * gap;
            }
            if !to_box.simd_lt(best).any_true() {
                break;
            }
            if node.is_leaf() {
                for number in node.triangles() {
                    let triangle = &bvh.triangles[number];
                    let height = (points - Vector::splat(simd, triangle.corners[0]))
                        .dot_unfused(Vector::splat(simd, triangle.normal));
                    if (height * height).simd_lt(best).any_true() {
                        let squared = squared_distance(simd, triangle, points, height);
                        nearest = squared
                            .simd_lt(best)
                            .select(splat(simd, number as f64), nearest);
                        best = best.min(squared);
                    }
                }
                break;
            }
            // The nearer child goes first, and may spare the visit to the other.
            let axis = node.axis as usize;
            let lower = &bvh.nodes[index as usize + 1];
            let upper = &bvh.nodes[node.upper as usize];
            let below = 2.0 * packet.coordinates[axis][0]
                < lower.bounds.max.as_ref()[axis] + upper.bounds.min.as_ref()[axis];
            (index, stack[depth]) = if below {
                (index + 1, node.upper)
            } else {
                (node.upper, index + 1)
            };
            depth += 1;
        }
    }
    best.store_slice(&mut packet.squared_distances);
    nearest.store_slice(&mut packet.triangles);
}

/// The squared distance to a triangle, from points at `height` above its plane.
///
/// There is no fused multiply-add here, so every instruction set gives the same bits.
#[inline(always)]
fn squared_distance<S: Simd>(
    simd: S,
    triangle: &Triangle,
    points: Vector<S>,
    height: Lanes<S>,
) -> Lanes<S> {
    let zero = splat(simd, 0.0);
    let one = splat(simd, 1.0);
    let mut to_edges = splat(simd, f64::INFINITY);
    let mut inward = to_edges;
    for (from, to) in triangle.edges() {
        let edge = to - from;
        let relative = points - Vector::splat(simd, from);
        let scale = edge.length_squared().max(f64::MIN_POSITIVE).recip();
        let along = (relative.dot_unfused(Vector::splat(simd, edge)) * scale)
            .max(zero)
            .min(one);
        let across = relative - Vector::splat(simd, edge) * along;
        to_edges = to_edges.min(across.dot_unfused(across));
        inward = inward.min(relative.dot_unfused(Vector::splat(simd, triangle.normal.cross(edge))));
    }
    inward.simd_gt(zero).select(height * height, to_edges)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_a_scalar_search_of_every_triangle() {
        let mut random = fastrand::Rng::with_seed(3);
        let mut point = || DVec3::new(random.f64(), random.f64(), random.f64());
        let mut triangles: Vec<_> = (0..201)
            .map(|_| {
                let corner = point();
                Triangle::new(
                    [corner, corner + 0.2 * point(), corner - 0.2 * point()],
                    true,
                )
            })
            .collect();
        triangles.push(Triangle::new(
            [DVec3::ZERO, DVec3::splat(0.3), DVec3::ONE],
            true,
        ));
        let bvh = Bvh::new(&triangles);
        for _ in 0..100 {
            let points: [DVec3; LANES] = std::array::from_fn(|_| point());
            let mut packet = Packet::new(points.iter().map(|&point| (point, 0.1)));
            packet.search(Level::new(), &bvh);
            for (lane, &point) in points.iter().enumerate() {
                let expected = triangles
                    .iter()
                    .map(|t| t.nearest(point).distance(point))
                    .fold(0.1, f64::min);
                let (distance, triangle) = packet.result(lane);
                assert!((distance - expected).abs() < 1e-14);
                assert_eq!(triangle.is_some(), expected < 0.1);
            }
        }
    }
}
