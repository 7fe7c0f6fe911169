//! The simulation inside the loop.

pub(crate) mod solve;
pub(crate) mod tilt;
pub(crate) mod warm_start;
