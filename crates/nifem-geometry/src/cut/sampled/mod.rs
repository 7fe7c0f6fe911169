//! Cut cells from samples of a signed distance, which is trilinear in each sub-cell.
//!
//! Everything is differentiable by the samples. A wall or a gap thinner than a sub-cell may be
//! lost, and sharp edges are bevelled by about one.

mod crossings;
mod cutter;
mod dual;
mod facets;
mod flush;
mod gap;
mod lattice;
mod pieces;
mod regions;
mod voxels;

pub use crossings::SurfacePoint;
pub(super) use crossings::{crossings, normal_at};
pub(super) use cutter::Cutter;
pub(super) use facets::visit_facets;
pub use facets::{Facet, Facing};
pub(super) use flush::Extrusion;
pub(super) use gap::nearest_gap;
pub use gap::{only_touches, reach};
pub(super) use lattice::{HALF_DIAGONAL, corner_samples};
pub(super) use pieces::Pieces;
pub use regions::LAYER;
pub(super) use regions::label_at;
