//! Projects a mesh, and sorts the triangles that may cover a sample into bands of rows.

use std::ops::Range;

use glam::{Vec2, Vec4, Vec4Swizzles};
use nifem_geometry::Mesh;
use rayon::prelude::*;

use super::View;

/// The height of a band, in pixels. One band's buffers stay in the cache.
pub const ROWS: usize = 32;
/// Vertices and triangles go to the threads in groups of this many.
pub const GROUP: usize = 1 << 13;
/// More than single precision can misplace a point of the picture, in pixels.
pub const SLACK: f32 = 1.0 / 1024.0;
/// Triangles are culled in batches of this many, without branches: whether a small one holds a sample is a coin toss.
const BATCH: usize = 256;
/// Up to this width in pixels, testing a triangle's whole box costs less than trimming its rows.
const NARROW: u32 = 12;

/// Which faces are drawn.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sides {
    Front,
    Both,
}

/// A triangle, and the box of pixels whose samples it may cover.
#[derive(Clone, Copy, Debug, Default)]
pub struct Footprint {
    pub triangle: u32,
    /// Ordered as a front face's are.
    pub vertices: [u32; 3],
    /// Left, top, right and bottom; the last two are excluded.
    pub bounds: [u32; 4],
}

impl Footprint {
    /// The rows of the box that lie in a band.
    pub fn rows(&self, band: usize) -> Range<usize> {
        (self.bounds[1] as usize).max(band * ROWS)..(self.bounds[3] as usize).min((band + 1) * ROWS)
    }

    /// The columns to test in a row. A long sliver fills little of its box.
    #[inline]
    pub fn columns(&self, corners: &[Vec4; 3], row: usize) -> Range<usize> {
        let [left, _, right, _] = self.bounds;
        let columns = left as usize..right as usize;
        if right - left <= NARROW { columns } else { trim(columns, corners, row) }
    }
}

/// Leaves out the pixels that lie wholly outside one of a front face's edges.
fn trim(mut columns: Range<usize>, corners: &[Vec4; 3], row: usize) -> Range<usize> {
    for k in 0..3 {
        let [start, end] = [k, (k + 1) % 3].map(|corner| corners[corner].xy().as_dvec2());
        let slope = (end.x - start.x) / (end.y - start.y);
        let (middle, spread) = (start.x + slope * (row as f64 + 0.5 - start.y), 0.5 * slope.abs() + f64::from(SLACK));
        if end.y > start.y {
            columns.start = columns.start.max((middle - spread) as usize);
        } else if end.y < start.y {
            columns.end = columns.end.min((middle + spread + 1.0) as usize);
        }
    }
    columns
}

/// A projected mesh. Unlike [`Rasterizer`](crate::Rasterizer), it keeps its buffers from one picture to the next.
#[derive(Debug, Default)]
pub struct Bins {
    /// Each vertex's position in pixels and its nearness; NaN if it is not in front of the camera.
    pub points: Vec<Vec4>,
    /// Whether each triangle faces the camera and lies wholly in front of it.
    pub faces_front: Vec<bool>,
    /// By group and then by band.
    footprints: Vec<Vec<Vec<Footprint>>>,
}

impl Bins {
    /// Projects the vertices.
    pub fn project(&mut self, mesh: &Mesh, view: &View) {
        self.points.resize(mesh.vertices.len(), Vec4::NAN);
        self.points.par_chunks_mut(GROUP).zip(mesh.vertices.par_chunks(GROUP)).for_each(|(points, vertices)| {
            let camera = view.camera;
            for (point, &vertex) in points.iter_mut().zip(vertices) {
                let seen = camera.project(vertex).extend(0.0);
                *point = if seen.z > 0.0 && seen.abs().cmplt(Vec4::INFINITY).all() { seen } else { Vec4::NAN };
            }
        });
    }

    /// Sorts the projected triangles, for samples that lie within `spread` of a pixel's centre along each axis.
    pub fn sort(&mut self, mesh: &Mesh, view: &View, sides: Sides, spread: f32) {
        let groups = mesh.triangles.len().div_ceil(GROUP);
        self.faces_front.resize(mesh.triangles.len(), false);
        self.footprints.resize_with(groups.max(self.footprints.len()), Vec::new);
        for bands in &mut self.footprints {
            bands.resize_with(view.height.div_ceil(ROWS), Vec::new);
            bands.iter_mut().for_each(Vec::clear);
        }
        let size = Vec2::new(view.width as f32, view.height as f32);
        let culler = Culler { points: &self.points, size, sides, spread };
        let work = (mesh.triangles.par_chunks(GROUP), self.faces_front.par_chunks_mut(GROUP), &mut self.footprints);
        work.into_par_iter().enumerate().for_each(|(group, (triangles, faces_front, bands))| {
            let mut kept = [Footprint::default(); BATCH];
            for (batch, (triangles, faces_front)) in
                triangles.chunks(BATCH).zip(faces_front.chunks_mut(BATCH)).enumerate()
            {
                let count = culler.cull(triangles, (group * GROUP + batch * BATCH) as u32, faces_front, &mut kept);
                for footprint in &kept[..count] {
                    let [_, top, _, bottom] = footprint.bounds.map(|bound| bound as usize);
                    bands[top / ROWS..bottom.div_ceil(ROWS)].iter_mut().for_each(|band| band.push(*footprint));
                }
            }
        });
    }

    /// The triangles that touch a band, in the mesh's order.
    pub fn band(&self, number: usize) -> impl Iterator<Item = &Footprint> {
        self.footprints.iter().flat_map(move |bands| &bands[number])
    }

    /// A triangle's projected corners.
    #[inline]
    pub fn corners(&self, footprint: &Footprint) -> [Vec4; 3] {
        let [a, b, c] = footprint.vertices;
        [self.points[a as usize], self.points[b as usize], self.points[c as usize]]
    }
}

struct Culler<'a> {
    points: &'a [Vec4],
    size: Vec2,
    sides: Sides,
    spread: f32,
}

impl Culler<'_> {
    /// Moves the triangles worth drawing, numbered from `first`, to the start of `kept`, and counts them.
    fn cull(&self, triangles: &[[u32; 3]], first: u32, faces_front: &mut [bool], kept: &mut [Footprint]) -> usize {
        let mut count = 0;
        for ((&[i, j, k], faces_front), triangle) in triangles.iter().zip(faces_front).zip(first..) {
            let [a, b, c] = [self.points[i as usize], self.points[j as usize], self.points[k as usize]];
            let area = (c - a).xy().perp_dot((b - a).xy());
            let bounds = pixel_bounds(a.min(b).min(c), a.max(b).max(c), self.spread, self.size);
            *faces_front = area > 0.0;
            let drawn = *faces_front | (self.sides == Sides::Both) & (area < 0.0);
            let (j, k) = std::hint::select_unpredictable(*faces_front, (j, k), (k, j));
            kept[count] = Footprint { triangle, vertices: [i, j, k], bounds };
            count += usize::from(drawn & (bounds[0] < bounds[2]) & (bounds[1] < bounds[3]));
        }
        count
    }
}

/// The pixels of a picture whose centres lie within `spread` of a box, as in [`Footprint::bounds`].
#[inline]
pub fn pixel_bounds(min: Vec4, max: Vec4, spread: f32, size: Vec2) -> [u32; 4] {
    // Adding 2²³ rounds into the low bits, all four at once; a cast would saturate each lane on its own.
    const SHIFT: f32 = (1 << 23) as f32;
    let bounds = Vec4::new(min.x, min.y, max.x, max.y) + (spread + SLACK) * Vec4::new(-1.0, -1.0, 1.0, 1.0);
    let shifted = bounds.max(Vec4::ZERO).min(Vec4::from((size, size))) + SHIFT;
    shifted.to_array().map(|bound| bound.to_bits().wrapping_sub(SHIFT.to_bits()))
}
