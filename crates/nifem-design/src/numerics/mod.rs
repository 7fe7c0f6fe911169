//! Fields on a grid's nodes, and steps of gradient descent.

pub(crate) mod adam;
pub(crate) mod distance;
pub(crate) mod nodes;
pub(crate) mod preconditioner;
