//! What a design must achieve, and whether it does.

pub(crate) mod controller;
pub(crate) mod review;
