//! Where a pixel's ray meets the triangle that it sees: barycentrics, depth and normal, in double precision.

use glam::{DMat3, DVec3};
use nifem_geometry::Mesh;

use super::View;

/// Below this ratio of its height, as the ray sees it, to its length, a triangle has no plane to speak of.
const DEGENERATE: f64 = 1e-8;

/// Casts the rays of a view at a mesh.
#[derive(Clone, Copy)]
pub struct Caster<'a> {
    mesh: &'a Mesh,
    eye: DVec3,
    forward: DVec3,
    rays: DMat3,
}

impl<'a> Caster<'a> {
    pub fn new(mesh: &'a Mesh, view: &View) -> Self {
        Self { mesh, eye: view.camera.eye, forward: -view.camera.rotation.row(2), rays: view.camera.rays() }
    }

    /// Meets a triangle with the ray through a pixel's centre.
    #[inline(always)]
    pub fn hit(&self, triangle: u32, x: usize, y: usize) -> Hit {
        let [i, j, k] = self.mesh.triangles[triangle as usize];
        let corner = |vertex: u32| self.mesh.vertices[vertex as usize];
        let (a, b, c) = (corner(i), corner(j), corner(k));
        let sides = [b - a, c - a];
        let ray = self.rays * DVec3::new(x as i32 as f64 + 0.5, y as i32 as f64 + 0.5, 1.0);
        let area = sides[0].cross(sides[1]);
        Hit { origin: a - self.eye, sides, area, ray, approach: area.dot(ray), forward: self.forward }
    }
}

/// A ray and a triangle.
pub struct Hit {
    /// From the eye to the first corner.
    origin: DVec3,
    /// From the first corner to the other two.
    sides: [DVec3; 2],
    /// The cross product of the sides.
    area: DVec3,
    /// The step along the ray that gains one unit of depth.
    ray: DVec3,
    /// `area · ray`, which is negative for a front face.
    approach: f64,
    forward: DVec3,
}

impl Hit {
    #[inline(always)]
    fn is_regular(&self) -> bool {
        let size = self.sides[0].length_squared() + self.sides[1].length_squared();
        self.approach.abs() > DEGENERATE * size + 1e-140
    }

    /// The depth, and the unit normal turned to the camera. A degenerate triangle faces the ray at its first corner.
    #[inline(always)]
    pub fn depth_and_normal(&self) -> (f64, DVec3) {
        let first = self.origin.dot(self.forward);
        if !self.is_regular() {
            return (first, -self.ray.normalize());
        }
        // Visibility is rounded, so the ray may just miss a grazing triangle and meet its plane far away.
        let (b, c) = (self.sides[0].dot(self.forward), self.sides[1].dot(self.forward));
        let depth = self.area.dot(self.origin) / self.approach;
        let depth = lesser(greater(depth, first + lesser(lesser(b, c), 0.0)), first + greater(greater(b, c), 0.0));
        (depth, self.area * self.area.length_recip().copysign(-self.approach))
    }

    /// The weights of the corners at the point that the ray meets, for a triangle that is not degenerate.
    #[inline(always)]
    fn barycentrics(&self) -> [f64; 3] {
        let moment = self.origin.cross(self.ray) * self.approach.recip();
        let (b, c) = (self.sides[1].dot(moment), -self.sides[0].dot(moment));
        [1.0 - b - c, b, c]
    }

    /// The gradient by the corners. A degenerate triangle has none.
    #[inline(always)]
    pub fn pullback(&self, by_depth: f64, by_normal: DVec3) -> [DVec3; 3] {
        if !self.is_regular() {
            return [DVec3::ZERO; 3];
        }
        let (by_point, [a, b, c]) = (by_depth * self.approach.recip() * self.area, self.barycentrics());
        let mut by_corners = [a * by_point, b * by_point, c * by_point];
        if by_normal != DVec3::ZERO {
            let scale = self.area.length_recip().copysign(-self.approach);
            let by_area = scale * by_normal.reject_from_normalized(scale * self.area);
            let (by_b, by_c) = (self.sides[1].cross(by_area), by_area.cross(self.sides[0]));
            by_corners = [by_corners[0] - by_b - by_c, by_corners[1] + by_b, by_corners[2] + by_c];
        }
        by_corners
    }
}

// `f64::min` and `f64::max` spend three more instructions on NaN.
fn lesser(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

fn greater(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[cfg(test)]
mod tests {
    use super::super::fixtures::view;
    use super::*;

    fn triangle(corners: [DVec3; 3]) -> Mesh {
        Mesh { vertices: corners.to_vec(), triangles: vec![[0, 1, 2]] }
    }

    #[test]
    fn the_pullback_matches_finite_differences_from_both_sides() {
        let (view, by_normal) = (view(16, 16), DVec3::new(0.3, -0.8, 0.5));
        let [a, b, c] = [DVec3::new(0.4, -1.0, -0.8), DVec3::new(-0.6, 1.1, -0.5), DVec3::new(0.1, 0.1, 1.2)];
        for corners in [[a, b, c], [a, c, b]] {
            let hit = Caster::new(&triangle(corners), &view).hit(0, 8, 7);
            let point: DVec3 = hit.barycentrics().iter().zip(corners).map(|(&weight, corner)| weight * corner).sum();
            let (depth, normal) = hit.depth_and_normal();
            assert!(view.camera.project_f64(point).abs_diff_eq(DVec3::new(8.5, 7.5, depth.recip()), 1e-12));
            assert!(normal.is_normalized() && normal.dot(view.camera.eye - point) > 0.0);
            for (corner, axis) in (0..9).map(|n| (n / 3, n % 3)) {
                let loss = |step: f64| {
                    let mut moved = corners;
                    moved[corner][axis] += step;
                    let (depth, normal) = Caster::new(&triangle(moved), &view).hit(0, 8, 7).depth_and_normal();
                    0.7 * depth + normal.dot(by_normal)
                };
                assert!(((loss(1e-6) - loss(-1e-6)) / 2e-6 - hit.pullback(0.7, by_normal)[corner][axis]).abs() < 1e-8);
            }
        }
    }

    #[test]
    fn degenerate_triangles_stay_finite() {
        let view = view(15, 15);
        for corners in
            [[DVec3::ZERO; 3], [DVec3::ZERO, DVec3::X, -DVec3::X], [DVec3::ZERO, DVec3::Z, 0.1 * view.camera.eye]]
        {
            let hit = Caster::new(&triangle(corners), &view).hit(0, 7, 7);
            let (depth, normal) = hit.depth_and_normal();
            assert!((depth - view.camera.eye.length()).abs() < 1e-12 && normal.is_normalized());
            assert_eq!(hit.pullback(1.0, DVec3::ONE), [DVec3::ZERO; 3]);
        }
    }
}
