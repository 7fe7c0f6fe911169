//! The regular grid of cubic cells.

use glam::DVec3;

/// A regular grid of cubic cells.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Grid {
    /// The lowest corner of cell `[0, 0, 0]`.
    pub origin: DVec3,
    /// The length of a cell's edge.
    pub spacing: f64,
    /// The number of cells along each axis.
    pub cells: [usize; 3],
}

impl Grid {
    /// The position of the point at `local`, in `[0, 1]³`, of a cell.
    pub fn point(&self, cell: [u32; 3], local: DVec3) -> DVec3 {
        self.origin + (DVec3::from_array(cell.map(f64::from)) + local) * self.spacing
    }
}
