//! Finds the edge at which coverage ends between each covered pixel centre and an empty one beside
//! it.
//!
//! That edge seldom belongs to the triangle seen at the centre, because triangles shrink to nothing
//! at an outline. So every silhouette edge is tried against the rows and columns of centres that it
//! crosses.

use glam::Vec4Swizzles;
use rayon::prelude::*;

use super::batches::{BATCH, bits, ones, warm};
use super::bins::{GROUP, SLACK, pixel_bounds};
use super::visibility::Visibility;
use super::{ClosedMesh, NONE, View};

/// An edge bounds the surface at a pixel unless that lies this many pixels' widths behind it, and
/// hides the one beside it if that lies this many further back. A round surface may come any way
/// forward within a pixel of its edge.
const SAME_SURFACE: f32 = 4.0;
const LEAST_STEP: f32 = 1.0;

/// A silhouette edge that passes between two adjacent pixel centres.
#[derive(Clone, Copy, Debug)]
pub struct Crossing {
    /// The pixel whose centre is covered.
    pub inside: usize,
    /// The pixel whose centre is not, or sees another surface behind.
    pub outside: usize,
    /// 0 if they share a row, and 1 if they share a column.
    pub axis: usize,
    /// The edge's vertices.
    pub edge: [u32; 2],
    /// Roughly how far the edge is from the empty centre, in pixels.
    gap: f32,
}

/// The outline of a picture.
#[derive(Debug, Default)]
pub struct Silhouette {
    /// The outermost crossing of each pair of pixels.
    pub crossings: Vec<Crossing>,
    /// All crossings, by group of triangles.
    candidates: Vec<Vec<Crossing>>,
}

impl Silhouette {
    /// Traces the outline of the surface that `visibility` has drawn. Given the depth at each
    /// pixel, it also finds the edges that lie in front of more of the surface.
    pub fn trace(
        &mut self,
        surface: ClosedMesh,
        view: &View,
        visibility: &Visibility,
        depths: &[f32],
    ) {
        let triangles = &surface.mesh.triangles;
        let faces_front = &visibility.bins.faces_front[..];
        assert_eq!(
            surface.neighbours.len(),
            triangles.len(),
            "each triangle needs its neighbours"
        );
        let groups = triangles.len().div_ceil(GROUP);
        self.candidates
            .resize_with(groups.max(self.candidates.len()), Vec::new);
        let work = (
            triangles.par_chunks(GROUP),
            surface.neighbours.par_chunks(GROUP),
            faces_front.par_chunks(GROUP),
        );
        work.into_par_iter().zip(&mut self.candidates).for_each(
            |((triangles, neighbours, fronts), found)| {
                found.clear();
                warm(neighbours, |across| across[0].into());
                warm(triangles, |vertices| vertices[0].into());
                let is_front =
                    |triangle: u32| faces_front.get(triangle as usize).copied().unwrap_or(false);
                for ((triangles, neighbours), fronts) in triangles
                    .chunks(BATCH)
                    .zip(neighbours.chunks(BATCH))
                    .zip(fronts.chunks(BATCH))
                {
                    // On a crumpled surface most edges are silhouettes, but few have an empty pixel
                    // beside them.
                    let mut edges = [0u64; 3];
                    for place in ones(bits(fronts, |&front| front)) {
                        (0..3).for_each(|k| {
                            edges[k] |= u64::from(!is_front(neighbours[place][k])) << place
                        });
                    }
                    for (k, mut kept) in edges.into_iter().enumerate() {
                        let edge =
                            |place: usize| [triangles[place][k], triangles[place][(k + 1) % 3]];
                        if depths.is_empty() {
                            ones(kept).for_each(|place| {
                                kept ^= u64::from(is_buried(edge(place), view, visibility)) << place
                            });
                        }
                        ones(kept)
                            .for_each(|place| cross(edge(place), view, visibility, depths, found));
                    }
                }
            },
        );
        self.crossings.clear();
        self.crossings
            .extend(self.candidates[..groups].iter().flatten());
        // Gaps are not negative, so their bits sort as they do.
        self.crossings.sort_unstable_by_key(|found| {
            (found.inside, found.outside, found.gap.to_bits(), found.edge)
        });
        self.crossings
            .dedup_by_key(|found| (found.inside, found.outside));
    }
}

/// Whether an edge passes between no centres, or only between covered ones. It may say no when in
/// doubt.
#[inline(always)]
fn is_buried(edge: [u32; 2], view: &View, visibility: &Visibility) -> bool {
    let start = visibility.bins.points[edge[0] as usize];
    let end = visibility.bins.points[edge[1] as usize];
    let [left, top, right, bottom] = pixel_bounds(start.min(end), start.max(end), 0.0, view.size());
    let corner = (top as usize * view.width + left as usize).wrapping_sub(view.width + 1);
    let around = visibility
        .triangles
        .get(corner..corner.wrapping_add(2 * view.width + 3));
    let full = |row: &[u32]| (row[0] != NONE) & (row[1] != NONE) & (row[2] != NONE);
    let covered = around
        .is_some_and(|rows| full(rows) & full(&rows[view.width..]) & full(&rows[2 * view.width..]));
    (left == right) & (top == bottom) | (right - left <= 1) & (bottom - top <= 1) & covered
}

/// Adds the places where a front face's edge has a covered centre on the face's side and an empty
/// or farther one on the other.
fn cross(
    edge: [u32; 2],
    view: &View,
    visibility: &Visibility,
    depths: &[f32],
    found: &mut Vec<Crossing>,
) {
    let [start, end] = edge.map(|vertex| visibility.bins.points[vertex as usize]);
    let bounds = pixel_bounds(start.min(end), start.max(end), 0.0, view.size());
    let nearness = [start.z, end.z];
    let hides = |fraction: f64, inside: usize, outside: usize| {
        let depth = (nearness[0] + fraction as f32 * (nearness[1] - nearness[0])).recip();
        let width = depth / view.camera.focal as f32;
        depths.get(inside).is_some_and(|&own| {
            own - depth < SAME_SURFACE * width
                && depths[outside] > own.max(depth) + LEAST_STEP * width
        })
    };
    let start = start.xy().as_dvec2();
    let step = end.xy().as_dvec2() - start;
    let sizes = [view.width, view.height];
    let strides = [1, view.width];
    let outward = step.perp();
    for (axis, other) in [(0, 1), (1, 0)] {
        if step[other] == 0.0 {
            continue;
        }
        for line in bounds[other]..bounds[other + 2] {
            let fraction = ((f64::from(line) + 0.5 - start[other]) / step[other]).clamp(0.0, 1.0);
            let place = start[axis] + fraction * step[axis] - 0.5;
            // An edge that runs through a centre may end the coverage on either side of it.
            let [first, last] =
                [-SLACK, SLACK].map(|slack| (place + 1.0 + f64::from(slack)) as u32 as usize);
            for after in first.max(1)..(last + 1).min(sizes[axis]) {
                let (inner, outer) = if outward[axis] > 0.0 {
                    (after - 1, after)
                } else {
                    (after, after - 1)
                };
                let [inside, outside] =
                    [inner, outer].map(|at| at * strides[axis] + line as usize * strides[other]);
                let is_empty = |pixel: usize| visibility.triangles[pixel] == NONE;
                if !is_empty(inside) && (is_empty(outside) || hides(fraction, inside, outside)) {
                    found.push(Crossing {
                        inside,
                        outside,
                        axis,
                        edge,
                        gap: (place - outer as f64).abs() as f32,
                    });
                }
            }
        }
    }
}
