//! The image losses: mask, depth and normals against the target's pictures.
//!
//! Each is an integral over the picture, in cells, so that the depth term is the volume by which
//! the surface in view is out of place.

use glam::DVec3;
use nifem_geometry::Grid;
use nifem_render::{ClosedMesh, Frame, Maps};
use rayon::prelude::*;

use crate::numerics::huber;
use crate::target::Picture;

/// A wrong silhouette counts as this many cells of depth, as in FlexiCubes' published settings.
const MASK_WEIGHT: f64 = 3.0;
/// A normal that is off by a radian counts as this many.
const NORMAL_WEIGHT: f64 = 0.3;
/// Errors below these, in coverage and in cells, are squared, so that the optimiser can come to
/// rest.
const MASK_KNEE: f64 = 0.2;
const DEPTH_KNEE: f64 = 0.05;
/// A surface this many cells behind the target's is another one, seen through a gap, and is not
/// drawn forward.
const FARTHEST: f64 = 2.0;
/// Normals are compared only between surfaces within this many cells.
const SAME_SURFACE: f64 = 0.5;

/// The buffers of one view, which are reused from step to step.
#[derive(Default)]
struct ViewBuffers {
    frame: Frame,
    by_maps: Maps,
    by_vertex: Vec<DVec3>,
}

impl ViewBuffers {
    /// `area` is what a pixel counts for.
    fn compare(
        &mut self,
        surface: ClosedMesh<'_>,
        picture: &Picture,
        spacing: f64,
        area: f64,
    ) -> f64 {
        self.frame.render(surface, &picture.view);
        let maps = self.frame.maps();
        let seen = &picture.seen;
        let slopes = &mut self.by_maps;
        let pixels = maps.mask.len();
        slopes.mask.resize(pixels, 0.0);
        slopes.depth.resize(pixels, 0.0);
        slopes.normals.resize(pixels, DVec3::ZERO);
        let mut loss = 0.0;
        for pixel in 0..pixels {
            let (value, slope) = huber(maps.mask[pixel] - f64::from(seen.mask[pixel]), MASK_KNEE);
            loss += MASK_WEIGHT * value;
            slopes.mask[pixel] = area * MASK_WEIGHT * slope;
            slopes.depth[pixel] = 0.0;
            slopes.normals[pixel] = DVec3::ZERO;
            if maps.depth[pixel] == 0.0 || seen.depth[pixel] == 0.0 {
                continue;
            }
            let behind = (maps.depth[pixel] - f64::from(seen.depth[pixel])) / spacing;
            let (value, slope) = huber(behind.min(FARTHEST), DEPTH_KNEE);
            loss += value;
            if behind < FARTHEST {
                slopes.depth[pixel] = area * slope / spacing;
            }
            if behind.abs() < SAME_SURFACE {
                let apart = maps.normals[pixel] - seen.normals[pixel].as_dvec3();
                let size = (apart.length_squared() + 0.01).sqrt();
                loss += NORMAL_WEIGHT * (size - 0.1);
                slopes.normals[pixel] = area * NORMAL_WEIGHT * apart / size;
            }
        }
        self.by_vertex.clear();
        self.by_vertex
            .resize(surface.mesh.vertices.len(), DVec3::ZERO);
        self.frame
            .pullback(surface, &picture.view, &self.by_maps, &mut self.by_vertex);
        area * loss
    }
}

/// Compares a surface with pictures. It holds only buffers.
#[derive(Default)]
pub(crate) struct ImageLoss {
    views: Vec<ViewBuffers>,
}

impl ImageLoss {
    /// The mean loss over some pictures of a grid's contents, whose gradient is added to
    /// `by_vertex`.
    pub fn compare(
        &mut self,
        surface: ClosedMesh<'_>,
        pictures: &[&Picture],
        grid: Grid,
        by_vertex: &mut [DVec3],
    ) -> f64 {
        let _span = tracing::debug_span!("render").entered();
        self.views.resize_with(pictures.len(), ViewBuffers::default);
        let of_view = |(buffers, picture): (&mut ViewBuffers, &&Picture)| {
            let camera = picture.view.camera;
            let width = camera.eye.distance(grid.bounds().center()) / camera.focal / grid.spacing;
            let area = width * width / pictures.len() as f64;
            buffers.compare(surface, picture, grid.spacing, area)
        };
        let losses: Vec<f64> = self
            .views
            .par_iter_mut()
            .zip(pictures)
            .map(of_view)
            .collect();
        for view in &self.views {
            for (sum, slope) in by_vertex.iter_mut().zip(&view.by_vertex) {
                *sum += slope;
            }
        }
        losses.iter().sum()
    }
}
