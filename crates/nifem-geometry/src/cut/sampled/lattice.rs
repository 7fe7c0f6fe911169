//! Where a cell's samples and sub-cells are stored.

/// No point of a cell is farther than this many cells from its centre.
pub const HALF_DIAGONAL: f64 = 0.87;

/// The points of a cubic lattice, in the order in which they are stored.
pub fn lattice(size: usize) -> impl Iterator<Item = [usize; 3]> + Clone {
    (0..size).flat_map(move |x| (0..size).flat_map(move |y| (0..size).map(move |z| [x, y, z])))
}

/// The indices among a cell's samples of a sub-cell's corners, or of the cell's own if `span` is
/// `subcells`.
#[inline]
pub fn corner_samples(subcells: usize, [x, y, z]: [usize; 3], span: usize) -> [usize; 8] {
    let side = subcells + 1;
    let first = (x * side + y) * side + z;
    let x = span * side * side;
    let y = span * side;
    let z = span;
    [
        first,
        first + z,
        first + y,
        first + y + z,
        first + x,
        first + x + z,
        first + x + y,
        first + x + y + z,
    ]
}
