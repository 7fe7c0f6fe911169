//! What can be wrong with a shape or a grid.

/// The most cells that a grid may have along an axis.
pub(crate) const MAX_CELLS: usize = 4096;

/// A shape or a grid that cannot be sampled.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum GeometryError {
    /// The shape holds no material.
    #[error(
        "the shape is empty: check the order of its solids, and that what is subtracted leaves \
         something"
    )]
    Empty,
    /// The shape has no end.
    #[error(
        "the shape is unbounded: give its boxes finite bounds, or intersect it with a finite solid"
    )]
    Unbounded,
    /// The mesh has no triangle with three distinct corners.
    #[error("the mesh has no triangles")]
    NoTriangles,
    /// A triangle's corner is missing or not finite.
    #[error("triangle {0} of the mesh has a corner that is missing or not a finite point")]
    BadTriangle(usize),
    /// An SDF grid's nodes, values and bounds do not describe a grid.
    #[error(
        "an SDF grid needs two or more nodes along each axis, a value for each, and finite bounds \
         with min < max"
    )]
    SdfLayout,
    /// An SDF grid holds NaN or infinity.
    #[error("the SDF grid's value at node {0:?} is not a finite number")]
    SdfNotFinite([usize; 3]),
    /// An SDF grid is never negative.
    #[error(
        "the SDF grid has no zero crossing: no value is negative. Inside must be negative; for a \
         density or an occupancy, save threshold - density"
    )]
    SdfNeverNegative,
    /// An SDF grid is negative everywhere.
    #[error("the SDF grid has no zero crossing: every value is negative. Outside must be positive")]
    SdfAlwaysNegative,
    /// A grid's bounds are infinite, inverted or a single point.
    #[error("the grid's bounds must be finite and have a size")]
    GridBounds,
    /// A grid has no cells or too many.
    #[error("the grid would have {0} cells along an axis; it must have 1 to {max}", max = MAX_CELLS)]
    GridSize(f64),
    /// A field has more or fewer values than its grid has nodes.
    #[error("the field has {values} values, but its grid has {nodes} nodes")]
    NodeCount {
        /// The number of values given.
        values: usize,
        /// The number of the grid's nodes.
        nodes: usize,
    },
    /// A field is negative on its grid's border, so its surface would be open.
    #[error(
        "the shape reaches the grid's border at node {0:?}: keep the values there positive, or \
         enlarge the grid"
    )]
    InsideAtBorder([usize; 3]),
}
