//! Cut geometry: what the material is like in each cell of a grid. It knows nothing of elements or
//! materials.
//!
//! A cell's material falls into connected *pieces*, and each piece into *parts* that lie in the
//! same regions. [`CutGeometry`] gives each part's moments, which pieces meet through a face, and
//! points on the surface. Nothing outside this crate needs to know that these come from samples.
//!
//! - Moments are exact for the sampled shape, and continuous in the samples.
//! - Each quantity has a pullback to the samples.
//!
//! ```
//! use std::sync::Arc;
//!
//! use glam::DVec3;
//! use nifem_geometry::cut::CutGeometry;
//! use nifem_geometry::{CutGrid, Grid};
//! use nifem_quadrature::Order;
//!
//! // A slit a fifth of the cell wide parts it in two.
//! let grid = Grid { origin: DVec3::ZERO, spacing: 1.0, cells: [1; 3] };
//! let slit = CutGrid::from_fn(grid, 4, |point| 0.1 - (point.x - 0.5).abs());
//! let geometry = CutGeometry::new(Arc::new(slit), Order::Two, Vec::new());
//! let parts = geometry.partition().parts();
//! assert!(parts.len() == 2 && parts.iter().all(|part| (part.share - 0.4).abs() < 1e-12));
//! ```

mod cut_grid;
mod geometry;
mod partition;
mod sampled;
mod surface;

pub use cut_grid::CutGrid;
pub use geometry::{Clip, CutGeometry, Joint, ShapeCotangent};
pub use partition::{
    Divider, Interface, InterfacePoint, Label, MAX_DIVIDERS, Part, Partition, PartitionCotangent,
    PieceId, REACH, Reach,
};
pub use sampled::{Facet, Facing, LAYER, SurfacePoint, only_touches, reach};
pub use surface::Surface;
