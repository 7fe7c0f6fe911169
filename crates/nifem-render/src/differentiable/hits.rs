//! Where rays meet triangles, eight at a time: barycentrics, depth and normal, in double precision.
//!
//! There is no fused multiply-add here, so every instruction set gives the same bits.

use fearless_simd::mask64x8;
use fearless_simd::prelude::*;
use glam::DVec3;
use nifem_base::simd::{Lanes, Vector};

/// Below this ratio of its height, as the ray sees it, to its length, a triangle has no plane to
/// speak of.
const DEGENERATE: f64 = 1e-8;

/// Eight rays, each with its triangle.
pub struct Hits<S: Simd> {
    /// From the eye to the first corner.
    origin: Vector<S>,
    /// From the first corner to the other two.
    sides: [Vector<S>; 2],
    /// The cross product of the sides.
    area: Vector<S>,
    /// The step along the ray that gains one unit of depth.
    ray: Vector<S>,
    /// `area · ray`, which is negative for a front face.
    approach: Lanes<S>,
    /// Whether the triangle is not degenerate.
    regular: mask64x8<S>,
}

impl<S: Simd> Hits<S> {
    /// Takes the triangles' corners, and the steps from the eye that gain one unit of depth.
    #[inline(always)]
    pub fn new([a, b, c]: [Vector<S>; 3], eye: Vector<S>, ray: Vector<S>) -> Self {
        let sides = [b - a, c - a];
        let area = sides[0].cross_unfused(sides[1]);
        let approach = area.dot_unfused(ray);
        let size = sides[0].dot_unfused(sides[0]) + sides[1].dot_unfused(sides[1]);
        // The bounds on the size keep the squared area from underflow and overflow.
        let regular = approach.abs().simd_gt(size * DEGENERATE + 1e-140) & size.simd_lt(1e140);
        Self {
            origin: a - eye,
            sides,
            area,
            ray,
            approach,
            regular,
        }
    }

    /// The depth, and the unit normal turned to the camera. A degenerate triangle faces the ray at
    /// its first corner.
    #[inline(always)]
    pub fn depth_and_normal(&self, forward: DVec3) -> (Lanes<S>, Vector<S>) {
        let forward = Vector::splat(self.approach.simd, forward);
        let first = self.origin.dot_unfused(forward);
        let b = self.sides[0].dot_unfused(forward);
        let c = self.sides[1].dot_unfused(forward);
        // Visibility is rounded, so the ray may just miss a grazing triangle and meet its plane far
        // away.
        let depth = self.area.dot_unfused(self.origin) / self.approach;
        let depth = depth
            .max(first + b.min(c).min(0.0))
            .min(first + b.max(c).max(0.0));
        let normal = Vector::select(self.regular, self.area, self.ray);
        let scale = normal
            .dot_unfused(normal)
            .sqrt()
            .recip()
            .copysign(-normal.dot_unfused(self.ray));
        (self.regular.select(depth, first), normal * scale)
    }

    /// The weights of the corners at the point that the ray meets.
    #[inline(always)]
    pub fn barycentrics(&self) -> [Lanes<S>; 3] {
        let moment = self.origin.cross_unfused(self.ray) * self.approach.recip();
        let b = self.sides[1].dot_unfused(moment);
        let c = -self.sides[0].dot_unfused(moment);
        [-(b + c) + 1.0, b, c]
    }

    /// The gradient by the corners. A degenerate triangle has none.
    #[inline(always)]
    pub fn pullback(&self, by_depth: Lanes<S>, by_normal: Vector<S>) -> [Vector<S>; 3] {
        let by_point = self.area * (by_depth * self.approach.recip());
        let [a, b, c] = self.barycentrics();
        let scale = self
            .area
            .dot_unfused(self.area)
            .sqrt()
            .recip()
            .copysign(-self.approach);
        let normal = self.area * scale;
        let by_area = (by_normal - normal * normal.dot_unfused(by_normal)) * scale;
        let by_b = self.sides[1].cross_unfused(by_area);
        let by_c = by_area.cross_unfused(self.sides[0]);
        let zero = Vector::splat(scale.simd, DVec3::ZERO);
        [
            Vector::select(self.regular, by_point * a - by_b - by_c, zero),
            Vector::select(self.regular, by_point * b + by_b, zero),
            Vector::select(self.regular, by_point * c + by_c, zero),
        ]
    }
}

#[cfg(test)]
mod tests {
    use fearless_simd::{Level, dispatch};
    use nifem_geometry::Mesh;

    use super::super::fixtures::view;
    use super::super::interpolation::Caster;
    use super::super::visibility::Fragment;
    use super::*;

    const BY_NORMAL: DVec3 = DVec3::new(0.3, -0.8, 0.5);

    /// The depth and normal at the middle pixel, and the gradient of the depth plus
    /// `BY_NORMAL · normal`.
    fn probe(corners: [DVec3; 3]) -> (f64, DVec3, [DVec3; 3]) {
        let mesh = Mesh {
            vertices: corners.to_vec(),
            triangles: vec![[0, 1, 2]],
        };
        let caster = Caster::new(&mesh, &view(15, 15));
        let pixel = [Fragment {
            x: 7,
            y: 7,
            vertices: [0, 1, 2],
        }];
        let mut found = (0.0, DVec3::ZERO);
        let mut by_corners = [DVec3::ZERO; 3];
        dispatch!(Level::new(), simd => caster.cast(simd, &pixel, |_, depth, normal| found = (depth, normal)));
        dispatch!(Level::new(), simd => caster.pullback(simd, &pixel, |_| (1.0, BY_NORMAL), &mut by_corners));
        (found.0, found.1, by_corners)
    }

    #[test]
    fn both_sides_match_a_scalar_ray_and_finite_differences() {
        let a = DVec3::new(0.4, -1.0, -0.8);
        let b = DVec3::new(-0.6, 1.1, -0.5);
        let c = DVec3::new(0.1, 0.1, 1.2);
        let eye = view(15, 15).camera.eye;
        let front = (b - a).cross(c - a).normalize();
        for corners in [[a, b, c], [a, c, b]] {
            let (depth, normal, by_corners) = probe(corners);
            assert!((depth - front.dot(eye - a) / front.dot(eye.normalize())).abs() < 1e-12);
            assert!(normal.abs_diff_eq(front, 1e-12));
            for (corner, axis) in (0..9).map(|n| (n / 3, n % 3)) {
                let loss = |step: f64| {
                    let mut moved = corners;
                    moved[corner][axis] += step;
                    let (depth, normal, _) = probe(moved);
                    depth + normal.dot(BY_NORMAL)
                };
                assert!(
                    ((loss(1e-6) - loss(-1e-6)) / 2e-6 - by_corners[corner][axis]).abs() < 1e-8
                );
            }
        }
    }

    #[test]
    fn degenerate_triangles_stay_finite() {
        let eye = view(15, 15).camera.eye;
        for [b, c] in [
            [DVec3::ZERO; 2],
            [DVec3::X, -DVec3::X],
            [DVec3::Z, 0.1 * eye],
        ] {
            let (depth, normal, by_corners) = probe([DVec3::ZERO, b, c]);
            assert!(
                (depth - eye.length()).abs() < 1e-12 && normal.abs_diff_eq(eye.normalize(), 1e-12)
            );
            assert_eq!(by_corners, [DVec3::ZERO; 3]);
        }
    }
}
