//! Where pixels' rays meet the triangles that they see: barycentrics, depth and normal, in double precision.
//!
//! There is no fused multiply-add here, so every instruction set gives the same bits.

use fearless_simd::{f64x8, mask64x8, prelude::*};
use glam::{DMat3, DVec3};
use nifem_geometry::Mesh;

use super::wide::{LANES, Lanes, Vectors};
use super::{NONE, View, bits, ones};

/// Below this ratio of its height, as the ray sees it, to its length, a triangle has no plane to speak of.
const DEGENERATE: f64 = 1e-8;
/// Pixels are gathered this many at a time, ahead of the arithmetic, so that their cache misses overlap.
const RUN: usize = 64;

/// Casts the rays of a view at the triangles that its pixel centres see.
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

    /// Hands `emit` the column, depth and normal of each pixel of row `y` that sees a triangle.
    #[inline(always)]
    pub fn cast<S: Simd>(&self, simd: S, y: usize, triangles: &[u32], mut emit: impl FnMut(usize, f64, DVec3)) {
        let mut run = Run::new();
        for (number, triangles) in triangles.chunks(RUN).enumerate() {
            let count = run.gather(self.mesh, number * RUN, triangles, bits(triangles, |&triangle| triangle != NONE));
            for (packet, columns) in run.columns[..count].chunks(LANES).enumerate() {
                let (depth, normal) = self.hits(simd, &run, packet, y).depth_and_normal(self.forward);
                let (depth, [nx, ny, nz]) = (depth.to_array(), normal.to_lanes());
                for (lane, &x) in columns.iter().enumerate() {
                    emit(x as usize, depth[lane], DVec3::new(nx[lane], ny[lane], nz[lane]));
                }
            }
        }
    }

    /// Adds the gradient by the vertices, given those by the depth and normal at each column of row `y`.
    #[inline(always)]
    pub fn pullback<S: Simd>(
        &self,
        simd: S,
        y: usize,
        triangles: &[u32],
        by_pixel: impl Fn(usize) -> (f64, DVec3),
        by_vertex: &mut [DVec3],
    ) {
        let mut run = Run::new();
        for (number, triangles) in triangles.chunks(RUN).enumerate() {
            let mut wanted = bits(triangles, |&triangle| triangle != NONE);
            for place in ones(wanted) {
                let (by_depth, by_normal) = by_pixel(number * RUN + place);
                wanted ^= u64::from((by_depth.abs() + by_normal.abs().element_sum()) == 0.0) << place;
            }
            let count = run.gather(self.mesh, number * RUN, triangles, wanted);
            for (packet, columns) in run.columns[..count].chunks(LANES).enumerate() {
                let (mut by_depth, mut by_normal) = ([0.0; LANES], Lanes::default());
                for (lane, &x) in columns.iter().enumerate() {
                    let (depth, DVec3 { x, y, z }) = by_pixel(x as usize);
                    (by_depth[lane], by_normal[0][lane], by_normal[1][lane], by_normal[2][lane]) = (depth, x, y, z);
                }
                let hits = self.hits(simd, &run, packet, y);
                let [a, b, c] = hits.pullback(f64x8::load_array(simd, by_depth), Vectors::load(simd, &by_normal));
                let by_corners = [a.to_lanes(), b.to_lanes(), c.to_lanes()];
                for lane in 0..columns.len() {
                    for (vertex, [x, y, z]) in run.vertices[packet * LANES + lane].into_iter().zip(&by_corners) {
                        by_vertex[vertex as usize] += DVec3::new(x[lane], y[lane], z[lane]);
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn hits<S: Simd>(&self, simd: S, run: &Run, packet: usize, y: usize) -> Hits<S> {
        let [a, b, c] = &run.corners[packet];
        let first = Vectors::load(simd, a);
        let sides = [Vectors::load(simd, b) - first, Vectors::load(simd, c) - first];
        let x = f64x8::from_fn(simd, |lane| f64::from(run.columns[packet * LANES + lane]));
        let leftmost = self.rays * DVec3::new(0.5, y as f64 + 0.5, 1.0);
        let ray = Vectors::splat(simd, leftmost) + Vectors::splat(simd, self.rays.x_axis) * x;
        let area = sides[0].cross(sides[1]);
        let (approach, size) = (area.dot(ray), sides[0].dot(sides[0]) + sides[1].dot(sides[1]));
        // The bounds on the size keep the squared area from underflow and overflow.
        let regular = approach.abs().simd_gt(size * DEGENERATE + 1e-140) & size.simd_lt(1e140);
        Hits { origin: first - Vectors::splat(simd, self.eye), sides, area, ray, approach, regular }
    }
}

/// Some pixels of a row, packed together.
struct Run {
    columns: [i32; RUN],
    vertices: [[u32; 3]; RUN],
    corners: [[Lanes; 3]; RUN / LANES],
}

impl Run {
    fn new() -> Self {
        Self { columns: [0; RUN], vertices: [[0; 3]; RUN], corners: Default::default() }
    }

    /// Takes the pixels whose bits are set in `wanted`, counted from column `left`, and returns how many they are.
    #[inline(always)]
    fn gather(&mut self, mesh: &Mesh, left: usize, triangles: &[u32], wanted: u64) -> usize {
        for ((column, vertices), place) in self.columns.iter_mut().zip(&mut self.vertices).zip(ones(wanted)) {
            (*column, *vertices) = ((left + place) as i32, mesh.triangles[triangles[place] as usize]);
        }
        let count = wanted.count_ones() as usize;
        for (n, vertices) in self.vertices[..count].iter().enumerate() {
            for ([x, y, z], &vertex) in self.corners[n / LANES].iter_mut().zip(vertices) {
                [x[n % LANES], y[n % LANES], z[n % LANES]] = mesh.vertices[vertex as usize].to_array();
            }
        }
        count
    }
}

/// Eight rays, each with its triangle.
struct Hits<S: Simd> {
    /// From the eye to the first corner.
    origin: Vectors<S>,
    /// From the first corner to the other two.
    sides: [Vectors<S>; 2],
    /// The cross product of the sides.
    area: Vectors<S>,
    /// The step along the ray that gains one unit of depth.
    ray: Vectors<S>,
    /// `area · ray`, which is negative for a front face.
    approach: f64x8<S>,
    /// Whether the triangle is not degenerate.
    regular: mask64x8<S>,
}

impl<S: Simd> Hits<S> {
    /// The depth, and the unit normal turned to the camera. A degenerate triangle faces the ray at its first corner.
    #[inline(always)]
    fn depth_and_normal(&self, forward: DVec3) -> (f64x8<S>, Vectors<S>) {
        let forward = Vectors::splat(self.approach.simd, forward);
        let (first, b, c) = (self.origin.dot(forward), self.sides[0].dot(forward), self.sides[1].dot(forward));
        // Visibility is rounded, so the ray may just miss a grazing triangle and meet its plane far away.
        let depth = self.area.dot(self.origin) / self.approach;
        let depth = depth.max(first + b.min(c).min(0.0)).min(first + b.max(c).max(0.0));
        let normal = Vectors::select(self.regular, self.area, self.ray);
        let scale = normal.dot(normal).sqrt().recip().copysign(-normal.dot(self.ray));
        (self.regular.select(depth, first), normal * scale)
    }

    /// The weights of the corners at the point that the ray meets.
    #[inline(always)]
    fn barycentrics(&self) -> [f64x8<S>; 3] {
        let moment = self.origin.cross(self.ray) * self.approach.recip();
        let (b, c) = (self.sides[1].dot(moment), -self.sides[0].dot(moment));
        [-(b + c) + 1.0, b, c]
    }

    /// The gradient by the corners. A degenerate triangle has none.
    #[inline(always)]
    fn pullback(&self, by_depth: f64x8<S>, by_normal: Vectors<S>) -> [Vectors<S>; 3] {
        let (by_point, [a, b, c]) = (self.area * (by_depth * self.approach.recip()), self.barycentrics());
        let scale = self.area.dot(self.area).sqrt().recip().copysign(-self.approach);
        let normal = self.area * scale;
        let by_area = (by_normal - normal * normal.dot(by_normal)) * scale;
        let (by_b, by_c) = (self.sides[1].cross(by_area), by_area.cross(self.sides[0]));
        let zero = Vectors::splat(scale.simd, DVec3::ZERO);
        [
            Vectors::select(self.regular, by_point * a - by_b - by_c, zero),
            Vectors::select(self.regular, by_point * b + by_b, zero),
            Vectors::select(self.regular, by_point * c + by_c, zero),
        ]
    }
}

#[cfg(test)]
mod tests {
    use fearless_simd::{Level, dispatch};

    use super::super::fixtures::view;
    use super::*;

    const BY_NORMAL: DVec3 = DVec3::new(0.3, -0.8, 0.5);

    /// The depth and normal at the middle pixel, and the gradient of the depth plus `BY_NORMAL · normal`.
    fn probe(corners: [DVec3; 3]) -> (f64, DVec3, [DVec3; 3]) {
        let mesh = Mesh { vertices: corners.to_vec(), triangles: vec![[0, 1, 2]] };
        let (caster, mut row) = (Caster::new(&mesh, &view(15, 15)), [NONE; 15]);
        let (mut found, mut by_corners) = ((0.0, DVec3::ZERO), [DVec3::ZERO; 3]);
        row[7] = 0;
        dispatch!(Level::new(), simd => caster.cast(simd, 7, &row, |_, depth, normal| found = (depth, normal)));
        dispatch!(Level::new(), simd => caster.pullback(simd, 7, &row, |_| (1.0, BY_NORMAL), &mut by_corners));
        (found.0, found.1, by_corners)
    }

    #[test]
    fn both_sides_match_a_scalar_ray_and_finite_differences() {
        let [a, b, c] = [DVec3::new(0.4, -1.0, -0.8), DVec3::new(-0.6, 1.1, -0.5), DVec3::new(0.1, 0.1, 1.2)];
        let (eye, front) = (view(15, 15).camera.eye, (b - a).cross(c - a).normalize());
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
                assert!(((loss(1e-6) - loss(-1e-6)) / 2e-6 - by_corners[corner][axis]).abs() < 1e-8);
            }
        }
    }

    #[test]
    fn degenerate_triangles_stay_finite() {
        let eye = view(15, 15).camera.eye;
        for [b, c] in [[DVec3::ZERO; 2], [DVec3::X, -DVec3::X], [DVec3::Z, 0.1 * eye]] {
            let (depth, normal, by_corners) = probe([DVec3::ZERO, b, c]);
            assert!((depth - eye.length()).abs() < 1e-12 && normal.abs_diff_eq(eye.normalize(), 1e-12));
            assert_eq!(by_corners, [DVec3::ZERO; 3]);
        }
    }
}
