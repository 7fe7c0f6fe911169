//! The differentiable rasteriser, after Laine et al. 2020, in three stages: [`visibility`] finds
//! the triangle at each pixel centre, [`interpolation`] meets it with the pixel's ray, and
//! [`antialiasing`] blends pixels across the outline that [`silhouette`] finds.

mod adjacency;
mod antialiasing;
mod batches;
mod bins;
mod colour;
#[cfg(test)]
pub(crate) mod fixtures;
mod frame;
mod hits;
mod interpolation;
mod normals;
mod silhouette;
mod snapshot;
mod visibility;

pub use adjacency::{ClosedMesh, neighbours};
pub use colour::{ColourFrame, Hit, VertexSlopes};
pub use frame::{Frame, Maps};
use glam::Vec2;
pub use normals::SmoothNormals;
pub use snapshot::{Snapshot, snapshot};

use crate::Camera;

/// Stands for no triangle, at a pixel or across an edge.
const NONE: u32 = u32::MAX;

/// A camera and the size of its picture. Pixel (x, y) has its centre at (x + 0.5, y + 0.5).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct View {
    /// The camera.
    pub camera: Camera,
    /// The number of columns.
    pub width: usize,
    /// The number of rows.
    pub height: usize,
}

impl View {
    /// The same picture with each pixel divided along both sides.
    pub fn finer(&self, by: usize) -> Self {
        let focal = self.camera.focal * by as f64;
        let principal_point = self.camera.principal_point * by as f64;
        Self {
            camera: Camera {
                focal,
                principal_point,
                ..self.camera
            },
            width: self.width * by,
            height: self.height * by,
        }
    }

    /// Their number.
    pub fn pixels(&self) -> usize {
        self.width * self.height
    }

    fn size(&self) -> Vec2 {
        Vec2::new(self.width as f32, self.height as f32)
    }

    /// The number of pixels in a full band. It is never zero, so that an empty picture can be split
    /// too.
    fn band_pixels(&self) -> usize {
        bins::ROWS * self.width.max(1)
    }
}
