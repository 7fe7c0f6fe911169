//! A z-buffer rasteriser that finds the nearest triangle at four samples of each pixel, a band of
//! rows at a time.

use glam::{Vec2, Vec3, Vec4};
use rayon::prelude::*;

/// The height of a band, in pixels. One band's buffers stay in the cache.
pub const BAND_ROWS: usize = 12;
/// The samples within a pixel: a rotated grid, which gives upright and level edges four steps of
/// coverage.
pub const SAMPLES: [Vec2; 4] = [
    Vec2::new(0.375, 0.125),
    Vec2::new(0.875, 0.375),
    Vec2::new(0.125, 0.625),
    Vec2::new(0.625, 0.875),
];
/// Triangles are sorted into bands in groups of this many, on all threads.
const GROUP: usize = 1 << 15;

/// The front faces of a projected mesh, sorted into the bands that they touch.
pub struct Rasterizer<'a> {
    vertices: &'a [Vec3],
    triangles: &'a [[u32; 3]],
    width: usize,
    /// Triangle numbers, by group and then by band.
    bins: Vec<Vec<Vec<u32>>>,
}

/// What is seen at each sample of a band's pixels, row by row.
#[derive(Clone, Debug, Default)]
pub struct Band {
    /// The inverse of the depth; zero where there is no triangle.
    pub nearness: Vec<Vec4>,
    /// The number of the nearest triangle, where there is one.
    pub triangles: Vec<[u32; 4]>,
}

impl<'a> Rasterizer<'a> {
    /// Takes `vertices` from [`Camera::project`](crate::Camera::project), and triangles that are
    /// counter-clockwise seen from the front.
    pub fn new(
        vertices: &'a [Vec3],
        triangles: &'a [[u32; 3]],
        width: usize,
        height: usize,
    ) -> Self {
        let sort = |(group, triangles): (usize, &[[u32; 3]])| {
            let mut bins = vec![Vec::new(); height.div_ceil(BAND_ROWS)];
            for (triangle, number) in triangles.iter().zip((group * GROUP) as u32..) {
                let [a, b, c] = triangle.map(|vertex| vertices[vertex as usize]);
                let min = a.min(b).min(c);
                let max = a.max(b).max(c);
                let faces_front = (c - a).truncate().perp_dot((b - a).truncate()) > 0.0;
                if faces_front && min.z > 0.0 && (a + b + c).is_finite() {
                    let [first, last] = [min.y, max.y].map(|y| y as usize / BAND_ROWS);
                    bins.iter_mut()
                        .take(last + 1)
                        .skip(first)
                        .for_each(|bin| bin.push(number));
                }
            }
            bins
        };
        Self {
            vertices,
            triangles,
            width,
            bins: triangles.par_chunks(GROUP).enumerate().map(sort).collect(),
        }
    }

    /// Draws the band with this number from the top.
    pub fn draw(&self, number: usize, band: &mut Band) {
        band.nearness.clear();
        band.nearness.resize(self.width * BAND_ROWS, Vec4::ZERO);
        band.triangles.resize(self.width * BAND_ROWS, [0; 4]);
        let top = (number * BAND_ROWS) as i32;
        let [sample_x, sample_y] =
            [0, 1].map(|axis| Vec4::from_array(SAMPLES.map(|sample| sample[axis])));
        for &triangle in self.bins.iter().flat_map(|group| &group[number]) {
            let [a, b, c] = self.corners(triangle);
            let min = a.min(b).min(c);
            let max = a.max(b).max(c);
            // Pixels whose samples may be covered; samples keep an eighth of a pixel from its
            // border.
            let first = (min + 0.125).as_ivec3();
            let end = (max + 0.875).as_ivec3();
            for y in first.y.max(top)..end.y.min(top + BAND_ROWS as i32) {
                let [ay, by, cy] = [a.y, b.y, c.y].map(|corner| corner - (sample_y + y as f32));
                for x in first.x.max(0)..end.x.min(self.width as i32) {
                    let [ax, bx, cx] = [a.x, b.x, c.x].map(|corner| corner - (sample_x + x as f32));
                    // Neighbours get these with exactly opposite signs on the edge that they share.
                    let u = cx * by - cy * bx;
                    let v = ax * cy - ay * cx;
                    let w = bx * ay - by * ax;
                    let nearness = (u * a.z + v * b.z + w * c.z) / (u + v + w);
                    let pixel = (y - top) as usize * self.width + x as usize;
                    let wins =
                        u.min(v).min(w).cmpge(Vec4::ZERO) & nearness.cmpgt(band.nearness[pixel]);
                    band.nearness[pixel] = Vec4::select(wins, nearness, band.nearness[pixel]);
                    let mask = <[u32; 4]>::from(wins);
                    let seen = band.triangles[pixel];
                    band.triangles[pixel] =
                        std::array::from_fn(|s| triangle & mask[s] | seen[s] & !mask[s]);
                }
            }
        }
    }

    /// The weights of a triangle's vertices at a point of the picture that it covers, corrected for
    /// perspective.
    pub fn barycentrics(&self, triangle: u32, point: Vec2) -> Vec3 {
        let corners = self.corners(triangle);
        let [a, b, c] = corners.map(|corner| corner.truncate() - point);
        let weights = Vec3::new(c.perp_dot(b), a.perp_dot(c), b.perp_dot(a))
            * Vec3::from_array(corners.map(|corner| corner.z));
        weights / weights.element_sum()
    }

    fn corners(&self, triangle: u32) -> [Vec3; 3] {
        self.triangles[triangle as usize].map(|vertex| self.vertices[vertex as usize])
    }
}

#[cfg(test)]
mod tests {
    use glam::{DVec2, DVec3};

    use super::*;
    use crate::Camera;

    fn draw(vertices: &[Vec3], triangles: &[[u32; 3]]) -> Band {
        let mut band = Band::default();
        Rasterizer::new(vertices, triangles, 16, BAND_ROWS).draw(0, &mut band);
        band
    }

    #[test]
    fn a_fan_covers_every_sample_and_a_nearer_triangle_hides_it() {
        let rim = [(-9.3, -7.1), (-8.0, 30.7), (33.1, 29.0), (25.375, -14.875)]
            .map(|(x, y)| Vec3::new(x, y, 1.0));
        let near = [(0.0, 0.0), (0.0, 8.0), (8.1, 0.0)].map(|(x, y)| Vec3::new(x, y, 2.0));
        let vertices = [&rim[..], &[Vec3::new(5.375, 5.125, 1.0)], &near].concat();
        let band = draw(
            &vertices,
            &[[0, 1, 4], [1, 2, 4], [5, 6, 7], [2, 3, 4], [3, 0, 4]],
        );
        assert!(
            band.nearness
                .iter()
                .all(|samples| samples.min_element() > 0.99)
        );
        let hidden = band
            .triangles
            .as_flattened()
            .iter()
            .filter(|&&triangle| triangle == 2)
            .count();
        assert!((hidden as f32 / 4.0 - 32.4).abs() < 1.0);
        assert!(
            draw(&near, &[[0, 2, 1]])
                .nearness
                .iter()
                .all(|&samples| samples == Vec4::ZERO)
        );
    }

    #[test]
    fn barycentrics_undo_the_perspective() {
        let corners = [
            DVec3::new(-1.0, -1.0, 2.0),
            DVec3::new(1.0, -1.0, -3.0),
            DVec3::Y,
        ];
        let camera = Camera::looking_at(4.0 * DVec3::Z, DVec3::ZERO, DVec3::Y);
        let camera = camera.framing(corners.into_iter(), DVec2::ZERO, DVec2::splat(12.0));
        let vertices = corners.map(|corner| camera.project(corner));
        let point = camera
            .project(0.2 * corners[0] + 0.3 * corners[1] + 0.5 * corners[2])
            .truncate();
        let weights = Rasterizer::new(&vertices, &[[0, 1, 2]], 12, 12).barycentrics(0, point);
        assert!(weights.abs_diff_eq(Vec3::new(0.2, 0.3, 0.5), 1e-5));
    }
}
