//! Pictures of triangle soups, to fit a closed mesh to.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f32x16};
use glam::{DVec3, Vec2, Vec3, Vec4};
use nifem_geometry::Mesh;
use rayon::prelude::*;

use super::View;
use super::batches::{BATCH, ones};
use super::bins::{Culler, GROUP, Sides};
use super::interpolation::Caster;
use super::visibility::{Fragment, Visibility};

/// How far the samples lie from their pixel's centre, along each axis.
const SPREAD: f32 = 15.0 / 32.0;

/// One of a pixel's 16 samples. They form a scrambled Hammersley set: a lattice would resolve the
/// edges along its own rows coarsely.
#[inline(always)]
fn sample(number: usize) -> Vec2 {
    (Vec2::new(
        number as f32,
        f32::from(((number as u8).reverse_bits() >> 4) ^ 0b0101),
    ) + 0.5)
        / 16.0
}

/// Compact row-major images, laid out like [`Maps`](crate::Maps).
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Snapshot {
    /// The share of a pixel's 16 samples that are covered.
    pub mask: Vec<f32>,
    /// The distance along the optical axis at the pixel centre, in world units; zero where it sees
    /// nothing.
    pub depth: Vec<f32>,
    /// The unit face normal at the pixel centre, turned to the camera; zero where it sees nothing.
    pub normals: Vec<Vec3>,
}

/// Draws both sides of any triangles that lie wholly in front of the camera.
pub fn snapshot(mesh: &Mesh, view: &View) -> Snapshot {
    let mut visibility = Visibility::default();
    visibility.draw(mesh, view, Sides::Both);
    let covered = cover(mesh, &visibility.bins.points, view);
    let mask = covered
        .iter()
        .map(|samples| samples.count_ones() as f32 / 16.0)
        .collect();

    let caster = Caster::new(mesh, view);
    let band = view.band_pixels();
    let mut depth = vec![0.0; view.pixels()];
    let mut normals = vec![Vec3::ZERO; view.pixels()];
    let work = (
        &visibility.fragments,
        depth.par_chunks_mut(band),
        normals.par_chunks_mut(band),
    );
    work.into_par_iter()
        .enumerate()
        .for_each(|(number, (fragments, depth, normals))| {
            let emit = |fragment: &Fragment, distance, normal: DVec3| {
                let pixel = fragment.pixel(view.width) - number * band;
                depth[pixel] = distance as f32;
                normals[pixel] = normal.as_vec3();
            };
            dispatch!(Level::new(), simd => caster.cast(simd, fragments, emit));
        });
    Snapshot {
        mask,
        depth,
        normals,
    }
}

/// A bit for each covered sample of each pixel. Coverage has no order, so each thread fills a
/// picture of its own.
fn cover(mesh: &Mesh, points: &[Vec4], view: &View) -> Vec<u16> {
    let culler = Culler {
        points,
        size: view.size(),
        sides: Sides::Both,
        spread: SPREAD,
    };
    let draw = |triangles: &[[u32; 3]]| {
        let mut covered = vec![0; view.pixels()];
        dispatch!(Level::new(), simd => cover_samples(simd, &culler, triangles, view.width, &mut covered));
        covered
    };
    let merge = |a: Vec<u16>, b: Vec<u16>| a.into_iter().zip(b).map(|(a, b)| a | b).collect();
    let share = mesh
        .triangles
        .len()
        .div_ceil(rayon::current_num_threads())
        .max(GROUP);
    mesh.triangles
        .par_chunks(share)
        .map(draw)
        .reduce_with(merge)
        .unwrap_or_else(|| vec![0; view.pixels()])
}

#[inline(always)]
fn cover_samples<S: Simd>(
    simd: S,
    culler: &Culler,
    triangles: &[[u32; 3]],
    width: usize,
    covered: &mut [u16],
) {
    let sample_x = f32x16::from_fn(simd, |n| sample(n).x);
    let sample_y = f32x16::from_fn(simd, |n| sample(n).y);
    let mut faces_front = [false; BATCH];
    let mut bounds = [[0; 4]; BATCH];
    for triangles in triangles.chunks(BATCH) {
        let mut kept = culler.cull(triangles, &mut faces_front, &mut bounds);
        // Most small triangles lie behind or before pixels that are full already.
        for place in ones(kept) {
            let [left, top, right, bottom] = bounds[place];
            let row = |y: u32| {
                covered[y as usize * width + left as usize]
                    & covered[y as usize * width + right as usize - 1]
            };
            kept ^= u64::from(
                (right - left <= 2)
                    & (bottom - top <= 2)
                    & (row(top) & row(bottom - 1) == u16::MAX),
            ) << place;
        }
        for place in ones(kept) {
            let footprint =
                culler.footprint(0, triangles[place], faces_front[place], bounds[place]);
            for y in footprint.bounds[1] as usize..footprint.bounds[3] as usize {
                for x in footprint.columns(y..y + 1) {
                    let [u, v, w] = footprint
                        .edge_functions(sample_x + x as i32 as f32, sample_y + y as i32 as f32);
                    covered[y * width + x] |= u.min(v).min(w).simd_ge(0.0).to_bitmask() as u16;
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::NONE;
    use super::super::fixtures::{plain_nearest, render, rough_ball, soup, view};
    use super::*;

    #[test]
    fn coverage_matches_a_plain_search() {
        let mesh = soup();
        let view = view(30, 40);
        for (pixel, coverage) in snapshot(&mesh, &view).mask.into_iter().enumerate() {
            let corner = Vec2::new((pixel % view.width) as f32, (pixel / view.width) as f32);
            let samples = (0..16).map(|n| corner + sample(n));
            let covered = samples
                .filter(|&sample| plain_nearest(&mesh, &view, Sides::Both, sample) != NONE)
                .count();
            assert_eq!(16.0 * coverage, covered as f32, "at {corner}");
        }
    }

    #[test]
    fn flipped_and_doubled_faces_look_like_the_closed_mesh() {
        let mut mesh = rough_ball(10);
        let view = view(50, 44);
        let maps = render(&mesh, &view);
        let clean = snapshot(&mesh, &view);
        mesh.triangles.extend_from_within(..300);
        mesh.triangles
            .iter_mut()
            .step_by(2)
            .for_each(|triangle| triangle.swap(0, 1));
        let damaged = snapshot(&mesh, &view);
        assert_eq!(damaged.mask, clean.mask);
        for pixel in 0..view.pixels() {
            assert!((damaged.depth[pixel] - maps.depth[pixel] as f32).abs() < 1e-5);
            assert!(damaged.normals[pixel].abs_diff_eq(maps.normals[pixel].as_vec3(), 1e-5));
        }
    }
}
