//! Axis-aligned boxes.

use glam::DVec3;

/// An axis-aligned box. Its bounds may be infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Aabb {
    /// The lowest corner.
    pub min: DVec3,
    /// The highest corner.
    pub max: DVec3,
}
