//! From a scene to a solution.

pub(crate) mod diagnosis;
pub(crate) mod fields;
pub(crate) mod grid_choice;
pub(crate) mod sensitivity;
pub(crate) mod setup;
pub(crate) mod solve;
