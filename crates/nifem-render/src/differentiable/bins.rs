//! Projects a mesh, and sorts the triangles that may cover a sample into bands of rows.

use std::ops::Range;

use fearless_simd::{Level, Simd, dispatch, f32x16};
use glam::{Vec2, Vec3, Vec3Swizzles, Vec4, Vec4Swizzles};
use nifem_geometry::Mesh;
use rayon::prelude::*;

use super::View;
use super::batches::{BATCH, ones};

/// The height of a band, in pixels. One band's buffers stay in the cache.
pub const ROWS: usize = 16;
/// Vertices and triangles go to the threads in groups of this many.
pub const GROUP: usize = 1 << 13;
/// More than single precision can misplace a point of the picture, in pixels.
pub const SLACK: f32 = 1.0 / 1024.0;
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
    /// Positions in pixels and nearness, ordered as a front face's are.
    pub corners: [Vec3; 3],
    /// Left, top, right and bottom; the last two are excluded.
    pub bounds: [u32; 4],
}

impl Footprint {
    /// The rows of the box that lie in a band.
    pub fn rows(&self, band: usize) -> Range<usize> {
        (self.bounds[1] as usize).max(band * ROWS)..(self.bounds[3] as usize).min((band + 1) * ROWS)
    }

    /// Twice the areas that sixteen samples span with the edges opposite the corners; none is
    /// negative inside. Neighbours get exactly opposite signs on the edge that they share.
    #[inline(always)]
    pub fn edge_functions<S: Simd>(&self, x: f32x16<S>, y: f32x16<S>) -> [f32x16<S>; 3] {
        let [a, b, c] = self.corners;
        let ax = x - a.x;
        let bx = x - b.x;
        let cx = x - c.x;
        let ay = y - a.y;
        let by = y - b.y;
        let cy = y - c.y;
        [cx * by - cy * bx, ax * cy - ay * cx, bx * ay - by * ax]
    }

    /// The columns to test in some rows. A long sliver fills little of its box.
    #[inline(always)]
    pub fn columns(&self, rows: Range<usize>) -> Range<usize> {
        let [left, _, right, _] = self.bounds;
        let columns = left as usize..right as usize;
        if right - left <= NARROW {
            columns
        } else {
            trim(columns, &self.corners, rows)
        }
    }
}

/// Leaves out the pixels that lie wholly outside one of a front face's edges.
fn trim(mut columns: Range<usize>, corners: &[Vec3; 3], rows: Range<usize>) -> Range<usize> {
    for k in 0..3 {
        let [start, end] = [k, (k + 1) % 3].map(|corner| corners[corner].xy().as_dvec2());
        let slope = (end.x - start.x) / (end.y - start.y);
        let middle = start.x + slope * (0.5 * (rows.start + rows.end) as f64 - start.y);
        let spread = 0.5 * rows.len() as f64 * slope.abs() + f64::from(SLACK);
        if end.y > start.y {
            columns.start = columns.start.max((middle - spread) as usize);
        } else if end.y < start.y {
            columns.end = columns.end.min((middle + spread + 1.0) as usize);
        }
    }
    columns
}

/// A projected mesh. Unlike [`Rasterizer`](crate::Rasterizer), it keeps its buffers from one
/// picture to the next.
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
        self.points
            .par_chunks_mut(GROUP)
            .zip(mesh.vertices.par_chunks(GROUP))
            .for_each(|(points, vertices)| {
                let camera = view.camera;
                for (point, &vertex) in points.iter_mut().zip(vertices) {
                    let seen = camera.project(vertex).extend(0.0);
                    *point = if seen.z > 0.0 && seen.abs().cmplt(Vec4::INFINITY).all() {
                        seen
                    } else {
                        Vec4::NAN
                    };
                }
            });
    }

    /// Sorts the projected triangles that may cover a pixel centre.
    pub fn sort(&mut self, mesh: &Mesh, view: &View, sides: Sides) {
        let groups = mesh.triangles.len().div_ceil(GROUP);
        self.faces_front.resize(mesh.triangles.len(), false);
        self.footprints
            .resize_with(groups.max(self.footprints.len()), Vec::new);
        for bands in &mut self.footprints {
            bands.resize_with(view.height.div_ceil(ROWS), Vec::new);
            bands.iter_mut().for_each(Vec::clear);
        }
        let culler = Culler {
            points: &self.points,
            size: view.size(),
            sides,
            spread: 0.0,
        };
        let work = (
            mesh.triangles.par_chunks(GROUP),
            self.faces_front.par_chunks_mut(GROUP),
            &mut self.footprints,
        );
        work.into_par_iter().enumerate().for_each(|(group, (triangles, faces_front, bands))| {
            dispatch!(Level::new(), _ => culler.sort(group * GROUP, triangles, faces_front, bands));
        });
    }

    /// The triangles that touch a band, in the mesh's order.
    pub fn band(&self, number: usize) -> impl Iterator<Item = &[Footprint]> {
        self.footprints.iter().map(move |bands| &bands[number][..])
    }
}

/// Finds the projected triangles that may cover a sample.
pub struct Culler<'a> {
    pub points: &'a [Vec4],
    /// The picture's width and height.
    pub size: Vec2,
    pub sides: Sides,
    /// How far samples lie from their pixel's centre, along each axis.
    pub spread: f32,
}

impl Culler<'_> {
    /// Sorts triangles, numbered from `first`, into bands.
    #[inline(always)]
    fn sort(
        &self,
        first: usize,
        triangles: &[[u32; 3]],
        faces_front: &mut [bool],
        bands: &mut [Vec<Footprint>],
    ) {
        let mut bounds = [[0; 4]; BATCH];
        for (batch, (triangles, faces_front)) in triangles
            .chunks(BATCH)
            .zip(faces_front.chunks_mut(BATCH))
            .enumerate()
        {
            for place in ones(self.cull(triangles, faces_front, &mut bounds)) {
                let triangle = (first + batch * BATCH + place) as u32;
                let footprint = self.footprint(
                    triangle,
                    triangles[place],
                    faces_front[place],
                    bounds[place],
                );
                let [_, top, _, bottom] = bounds[place];
                for band in &mut bands[top as usize / ROWS..(bottom as usize).div_ceil(ROWS)] {
                    band.push(footprint);
                }
            }
        }
    }

    /// Measures a batch of triangles, and returns a bit for each that is worth drawing.
    #[inline(always)]
    pub fn cull(
        &self,
        triangles: &[[u32; 3]],
        faces_front: &mut [bool],
        bounds: &mut [[u32; 4]; BATCH],
    ) -> u64 {
        let mut kept = 0;
        for (place, ((&[i, j, k], faces_front), bounds)) in
            triangles.iter().zip(faces_front).zip(bounds).enumerate()
        {
            let a = self.points[i as usize];
            let b = self.points[j as usize];
            let c = self.points[k as usize];
            let area = (c - a).xy().perp_dot((b - a).xy());
            *bounds = pixel_bounds(a.min(b).min(c), a.max(b).max(c), self.spread, self.size);
            *faces_front = area > 0.0;
            let drawn = *faces_front | (self.sides == Sides::Both) & (area < 0.0);
            kept |= u64::from(drawn & (bounds[0] < bounds[2]) & (bounds[1] < bounds[3])) << place;
        }
        kept
    }

    /// The footprint of a triangle that [`Self::cull`] has measured.
    #[inline(always)]
    pub fn footprint(
        &self,
        triangle: u32,
        [i, j, k]: [u32; 3],
        faces_front: bool,
        bounds: [u32; 4],
    ) -> Footprint {
        let (j, k) = std::hint::select_unpredictable(faces_front, (j, k), (k, j));
        let corner = |vertex: u32| self.points[vertex as usize].xyz();
        Footprint {
            triangle,
            corners: [corner(i), corner(j), corner(k)],
            bounds,
        }
    }
}

/// The pixels of a picture whose centres lie within `spread` of a box, as in [`Footprint::bounds`].
#[inline]
pub fn pixel_bounds(min: Vec4, max: Vec4, spread: f32, size: Vec2) -> [u32; 4] {
    // Adding 2²³ rounds into the low bits, all four at once; a cast would saturate each lane on its
    // own.
    const SHIFT: f32 = (1 << 23) as f32;
    let bounds =
        Vec4::new(min.x, min.y, max.x, max.y) + (spread + SLACK) * Vec4::new(-1.0, -1.0, 1.0, 1.0);
    let shifted = bounds.max(Vec4::ZERO).min(Vec4::from((size, size))) + SHIFT;
    shifted
        .to_array()
        .map(|bound| bound.to_bits().wrapping_sub(SHIFT.to_bits()))
}
