//! Signed distances given at the nodes of a user's grid.

use crate::Aabb;

/// Signed distances at the nodes of a regular grid, negative inside.
#[derive(Clone, Debug, PartialEq)]
pub struct SdfGrid {
    /// The box that the nodes span.
    pub bounds: Aabb,
    /// The number of nodes along each axis.
    pub nodes: [usize; 3],
    /// Node values, indexed `[x][y][z]`.
    pub values: Vec<f64>,
}
