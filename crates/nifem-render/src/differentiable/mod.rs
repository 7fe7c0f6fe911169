//! The differentiable rasteriser, after Laine et al. 2020, in three stages: [`visibility`] finds the triangle at each
//! pixel centre, [`interpolation`] meets it with the pixel's ray, and [`antialiasing`] blends pixels across the
//! outline that [`silhouette`] finds.

mod adjacency;
mod antialiasing;
mod batches;
mod bins;
#[cfg(test)]
mod fixtures;
mod frame;
mod hits;
mod interpolation;
mod silhouette;
mod snapshot;
mod visibility;
mod wide;

pub use adjacency::{ClosedMesh, neighbours};
pub use frame::{Frame, Maps};
pub use snapshot::{Snapshot, snapshot};

use glam::Vec2;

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
    fn pixels(&self) -> usize {
        self.width * self.height
    }

    fn size(&self) -> Vec2 {
        Vec2::new(self.width as f32, self.height as f32)
    }

    /// The number of pixels in a full band. It is never zero, so that an empty picture can be split too.
    fn band_pixels(&self) -> usize {
        bins::ROWS * self.width.max(1)
    }
}
