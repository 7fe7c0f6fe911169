//! How far the clay may be taken and still be simulated live. Lengths and volumes are in cells.

/// No more can be added beyond this, or the steps would fall behind the display.
pub(super) const MOST_VOLUME: f64 = 10_000.0;
pub(super) const MOST_LUMPS: usize = 32;
/// A smaller piece is dropped.
pub(super) const CRUMB: f64 = 2.0;
/// A piece that is this many times the clay's size away has left for good.
pub(super) const HORIZON: f64 = 10.0;

/// A smaller brush would leave no mark on the grid.
pub(super) const LEAST_RADIUS: f64 = 1.0;
pub(super) const MOST_RADIUS: f64 = 10.0;

/// Firmness is Young's modulus over the pressure under a column of the clay as tall as it is long.
/// Softer clay collapses, and firmer clay does not move to be seen.
pub(super) const LEAST_FIRMNESS: f64 = 20.0;
pub(super) const USUAL_FIRMNESS: f64 = 300.0;
pub(super) const MOST_FIRMNESS: f64 = 20_000.0;
