//! Pictures of triangle soups, to fit a closed mesh to.

use glam::{Vec3, Vec4};
use nifem_geometry::Mesh;
use rayon::prelude::*;

use super::bins::{Bins, ROWS, Sides};
use super::interpolation::Caster;
use super::visibility::Visibility;
use super::{NONE, View};
use crate::raster::edge_functions;

/// The samples of a pixel, one in each sixteenth of its width and of its height: x, then y, four at a time.
const SAMPLES: [[Vec4; 2]; 4] = [samples(0), samples(4), samples(8), samples(12)];
/// How far the samples lie from the centre, along each axis.
const SPREAD: f32 = 15.0 / 32.0;

/// A scrambled Hammersley set. A lattice would resolve the edges along its own rows coarsely.
const fn samples(n: u8) -> [Vec4; 2] {
    const fn x(n: u8) -> f32 {
        (n as f32 + 0.5) / 16.0
    }
    const fn y(n: u8) -> f32 {
        x((n.reverse_bits() >> 4) ^ 0b0101)
    }
    [Vec4::new(x(n), x(n + 1), x(n + 2), x(n + 3)), Vec4::new(y(n), y(n + 1), y(n + 2), y(n + 3))]
}

/// Compact row-major images, laid out like [`Maps`](crate::Maps).
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Snapshot {
    /// The share of a pixel's 16 samples that are covered.
    pub mask: Vec<f32>,
    /// The distance along the optical axis at the pixel centre, in world units; zero where it sees nothing.
    pub depth: Vec<f32>,
    /// The unit face normal at the pixel centre, turned to the camera; zero where it sees nothing.
    pub normals: Vec<Vec3>,
}

/// Draws both sides of any triangles that lie wholly in front of the camera.
pub fn snapshot(mesh: &Mesh, view: &View) -> Snapshot {
    let mut visibility = Visibility::default();
    visibility.draw(mesh, view, Sides::Both);
    let Visibility { triangles, mut bins, .. } = visibility;
    bins.sort(mesh, view, Sides::Both, SPREAD);

    let (pixels, band, caster) = (view.pixels(), view.band_pixels(), Caster::new(mesh, view));
    let (mut mask, mut depth, mut normals) = (vec![0.0; pixels], vec![0.0; pixels], vec![Vec3::ZERO; pixels]);
    let maps = (mask.par_chunks_mut(band), depth.par_chunks_mut(band), normals.par_chunks_mut(band));
    triangles.par_chunks(band).zip(maps).enumerate().for_each(|(number, (triangles, (mask, depth, normals)))| {
        let mut covered = vec![0; triangles.len()];
        cover_band(&bins, number, view.width, &mut covered);
        for (pixel, &triangle) in triangles.iter().enumerate() {
            mask[pixel] = covered[pixel].count_ones() as f32 / 16.0;
            if triangle != NONE {
                let hit = caster.hit(triangle, pixel % view.width, number * ROWS + pixel / view.width);
                let (distance, normal) = hit.depth_and_normal();
                (depth[pixel], normals[pixel]) = (distance as f32, normal.as_vec3());
            }
        }
    });
    Snapshot { mask, depth, normals }
}

/// Sets a bit for each covered sample of a band. Coverage needs no depth, so full pixels are skipped.
fn cover_band(bins: &Bins, number: usize, width: usize, covered: &mut [u16]) {
    for footprint in bins.band(number) {
        let corners = bins.corners(footprint);
        let [a, b, c] = corners;
        for y in footprint.rows(number) {
            let row = &mut covered[(y - number * ROWS) * width..][..width];
            for x in footprint.columns(&corners, y) {
                if row[x] == u16::MAX {
                    continue;
                }
                let (left, top) = (x as i32 as f32, y as i32 as f32);
                let (xs, ys) = ([a.x - left, b.x - left, c.x - left], [a.y - top, b.y - top, c.y - top]);
                for (n, [sample_x, sample_y]) in SAMPLES.into_iter().enumerate() {
                    let [u, v, w] = edge_functions(xs, ys, sample_x, sample_y);
                    row[x] |= (u.min(v).min(w).cmpge(Vec4::ZERO).bitmask() as u16) << (4 * n);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use glam::Vec2;

    use super::super::fixtures::{plain_nearest, render, rough_ball, soup, view};
    use super::*;

    #[test]
    fn coverage_matches_a_plain_search() {
        let (mesh, view) = (soup(), view(30, 40));
        for (pixel, coverage) in snapshot(&mesh, &view).mask.into_iter().enumerate() {
            let corner = Vec2::new((pixel % view.width) as f32, (pixel / view.width) as f32);
            let samples = (0..16).map(|n| corner + Vec2::from(SAMPLES[n / 4].map(|lanes| lanes[n % 4])));
            let covered = samples.filter(|&sample| plain_nearest(&mesh, &view, Sides::Both, sample) != NONE).count();
            assert_eq!(16.0 * coverage, covered as f32, "at {corner}");
        }
    }

    #[test]
    fn flipped_and_doubled_faces_look_like_the_closed_mesh() {
        let (mut mesh, view) = (rough_ball(10), view(50, 44));
        let (maps, clean) = (render(&mesh, &view), snapshot(&mesh, &view));
        mesh.triangles.extend_from_within(..300);
        mesh.triangles.iter_mut().step_by(2).for_each(|triangle| triangle.swap(0, 1));
        let damaged = snapshot(&mesh, &view);
        assert_eq!(damaged.mask, clean.mask);
        for pixel in 0..view.pixels() {
            assert!((damaged.depth[pixel] - maps.depth[pixel] as f32).abs() < 1e-5);
            assert!(damaged.normals[pixel].abs_diff_eq(maps.normals[pixel].as_vec3(), 1e-5));
        }
    }
}
