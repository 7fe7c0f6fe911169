//! The nearest triangle at each pixel centre, in single precision.

use glam::Vec4;
use nifem_geometry::Mesh;
use rayon::prelude::*;

use super::bins::{Bins, Sides};
use super::{NONE, View};
use crate::raster::edge_functions;

const LANES: usize = 4;

/// What each pixel centre sees.
#[derive(Debug, Default)]
pub struct Visibility {
    /// The nearest triangle, or [`NONE`], row by row. Of equally near ones it is the first.
    pub triangles: Vec<u32>,
    /// The projected mesh.
    pub bins: Bins,
    bands: Vec<DepthBuffer>,
}

impl Visibility {
    /// Draws a mesh.
    pub fn draw(&mut self, mesh: &Mesh, view: &View, sides: Sides) {
        self.bins.project(mesh, view);
        self.bins.sort(mesh, view, sides, 0.0);
        self.triangles.resize(view.pixels(), NONE);
        self.bands.resize_with(view.pixels().div_ceil(view.band_pixels()), DepthBuffer::default);
        let work = self.triangles.par_chunks_mut(view.band_pixels()).zip(&mut self.bands);
        work.enumerate().for_each(|(number, (triangles, buffer))| {
            buffer.clear(triangles.len());
            draw_band(&self.bins, number, view.width, &mut buffer.nearness, &mut buffer.triangles);
            triangles.copy_from_slice(&buffer.triangles[..triangles.len()]);
        });
    }
}

/// One band's pixels, padded so that four can be read from any of them.
#[derive(Debug, Default)]
struct DepthBuffer {
    nearness: Vec<f32>,
    triangles: Vec<u32>,
}

impl DepthBuffer {
    fn clear(&mut self, pixels: usize) {
        self.nearness.clear();
        self.nearness.resize(pixels + LANES, 0.0);
        self.triangles.clear();
        self.triangles.resize(pixels + LANES, NONE);
    }
}

/// Tests four pixels of a row at a time.
fn draw_band(bins: &Bins, number: usize, width: usize, nearest: &mut [f32], triangles: &mut [u32]) {
    let top = number * super::bins::ROWS;
    for footprint in bins.band(number) {
        let corners = bins.corners(footprint);
        let [a, b, c] = corners;
        for y in footprint.rows(number) {
            let columns = footprint.columns(&corners, y);
            let (sample_y, end) = (Vec4::splat(y as i32 as f32 + 0.5), Vec4::splat(columns.end as i32 as f32));
            let mut x = columns.start;
            while x < columns.end {
                let sample_x = x as i32 as f32 + Vec4::new(0.5, 1.5, 2.5, 3.5);
                let [u, v, w] = edge_functions([a.x, b.x, c.x], [a.y, b.y, c.y], sample_x, sample_y);
                let nearness = (u * a.z + v * b.z + w * c.z) / (u + v + w);
                let pixel = (y - top) * width + x;
                let (nearest, seen) = (&mut nearest[pixel..pixel + LANES], &mut triangles[pixel..pixel + LANES]);
                let before = Vec4::from_slice(nearest);
                let wins = u.min(v).min(w).cmpge(Vec4::ZERO) & nearness.cmpgt(before) & sample_x.cmplt(end);
                Vec4::select(wins, nearness, before).write_to_slice(nearest);
                // The numbers ride in float lanes, which a select copies bit for bit.
                let numbers = Vec4::from_array(std::array::from_fn(|lane| f32::from_bits(seen[lane])));
                let numbers = Vec4::select(wins, Vec4::splat(f32::from_bits(footprint.triangle)), numbers);
                seen.copy_from_slice(&numbers.to_array().map(f32::to_bits));
                x += LANES;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use glam::Vec2;

    use super::super::fixtures::{plain_nearest, soup, view};
    use super::*;

    #[test]
    fn bands_match_a_plain_search() {
        let (mesh, view) = (soup(), view(45, 70));
        for sides in [Sides::Front, Sides::Both] {
            let mut visibility = Visibility::default();
            visibility.draw(&mesh, &view, sides);
            for (pixel, &triangle) in visibility.triangles.iter().enumerate() {
                let centre = Vec2::new((pixel % view.width) as f32, (pixel / view.width) as f32) + 0.5;
                assert_eq!(triangle, plain_nearest(&mesh, &view, sides, centre), "at {centre}");
            }
        }
    }
}
