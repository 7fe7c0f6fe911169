//! Internal to nifem: cameras, rasterisation and shading, on the CPU.
//!
//! [`preview`] draws a deformed surface coloured by stress. The picture is the same for any number of threads, and
//! no position or stress, finite or not, makes it fail. The rasteriser leaves no gaps between triangles that share
//! an edge. It does not clip: triangles that reach behind the camera are dropped.
//!
//! ```
//! use glam::DVec3;
//! use nifem_render::{Preview, preview};
//!
//! let image = preview(&Preview {
//!     positions: &[DVec3::ZERO, DVec3::X, DVec3::Y, DVec3::Z],
//!     triangles: &[[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]],
//!     stress: &[0.0, 1e6, 2e6, 3e6],
//!     title: "A tetrahedron",
//!     ..Preview::default()
//! });
//! assert_eq!(image.rgb.len(), 3 * image.width * image.height);
//! ```

mod camera;
mod canvas;
mod preview;
mod raster;

pub use camera::Camera;
pub use canvas::Image;
pub use preview::{Peak, Preview, preview};
pub use raster::{BAND_ROWS, Band, Rasterizer, SAMPLES};
