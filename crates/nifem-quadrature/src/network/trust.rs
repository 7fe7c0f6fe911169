//! How far the network's rule applies to material that its inputs only partly describe.
//!
//! The network sees the corners, while the moments may come from finer sub-cells. Where a thin wall
//! passes between the corners it predicts points for the wrong shape, and anchoring those is much
//! worse than anchoring the Gauss points. The two volumes tell the cases apart. In training they
//! are equal, and the trust is 1.

use crate::{Order, moments, moments_pullback};

/// The mismatch, (given − own) / (given + own), at which the trust is a half.
const HALF_TRUST: f64 = 0.2;

/// The given volume less the corners' own, in units of the difference that halves the trust; and
/// that unit.
fn compare(corners: &[f64; 8], volume: f64) -> [f64; 2] {
    let mut own = [0.0; Order::Two.moments()];
    moments(Order::Two, &[*corners], &mut own);
    let unit = HALF_TRUST * (volume.max(0.0) + own[0] + 1e-100);
    [(volume.max(0.0) - own[0]) / unit, unit]
}

/// A factor on the gate, from 1 where the corners enclose the given `volume` down to nearly 0.
pub(crate) fn trust(corners: &[f64; 8], volume: f64) -> f64 {
    let [mismatch, _] = compare(corners, volume);
    (1.0 + mismatch.powi(4)).recip()
}

/// The cotangents of the corners and of the volume.
pub(crate) fn trust_pullback(corners: &[f64; 8], volume: f64, by_trust: f64) -> ([f64; 8], f64) {
    let [mismatch, unit] = compare(corners, volume);
    let by_difference =
        -4.0 * by_trust * mismatch.powi(3) / (1.0 + mismatch.powi(4)).powi(2) / unit;
    let by_sum = -by_difference * mismatch * HALF_TRUST;
    let mut by_own = [0.0; Order::Two.moments()];
    let mut by_corners = [[0.0; 8]];
    by_own[0] = by_sum - by_difference;
    moments_pullback(Order::Two, &[*corners], &by_own, &mut by_corners);
    (by_corners[0], by_sum + by_difference)
}
