//! What the browser is shown, by the report and the workbench alike. Lengths are in the scene's
//! unit, and all else is SI.
//!
//! None of this is a stored format: a page and its data always come from the same build.

mod figure;
mod gradient;
mod packet;
pub(crate) mod page;
mod reduce;
mod surroundings;

pub(crate) use figure::{Figure, Reading, node_stress};
pub(crate) use gradient::benefit;
pub(crate) use packet::Packet;
pub(crate) use surroundings::{Marker, Surroundings};
