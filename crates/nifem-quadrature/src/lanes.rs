//! Eight `f64` lanes, and the few functions on them that the SIMD library lacks.

use std::f64::consts::{LN_2, LOG2_E};

use fearless_simd::f64x8;
use fearless_simd::prelude::*;

use crate::{Order, Point};

pub(crate) const LANES: usize = 8;

pub(crate) type Lanes<S> = f64x8<S>;

#[inline(always)]
pub(crate) fn splat<S: Simd>(simd: S, value: f64) -> Lanes<S> {
    Lanes::splat(simd, value)
}

/// `value(cell)` for the first `cells` lanes. The other lanes repeat the last cell, so they stay
/// finite.
#[inline(always)]
pub(crate) fn gather<S: Simd>(simd: S, cells: usize, value: impl Fn(usize) -> f64) -> Lanes<S> {
    let mut lanes = [0.0; LANES];
    for lane in 0..LANES {
        lanes[lane] = value(lane.min(cells - 1));
    }
    Lanes::load_array(simd, lanes)
}

/// The same quadrature point of eight cells, or its cotangent. Positions are measured from the
/// cell's centre.
#[derive(Clone, Copy)]
pub(crate) struct Node<S: Simd> {
    pub position: [Lanes<S>; 3],
    pub weight: Lanes<S>,
}

impl<S: Simd> Node<S> {
    /// A rule of this order, all zero.
    #[inline(always)]
    pub fn zeros(simd: S, order: Order) -> Vec<Self> {
        vec![Self::zero(simd); order.points()]
    }

    #[inline(always)]
    pub fn zero(simd: S) -> Self {
        Self {
            position: [splat(simd, 0.0); 3],
            weight: splat(simd, 0.0),
        }
    }

    /// The same point in every lane.
    #[inline(always)]
    pub fn splat(simd: S, point: &Point) -> Self {
        Self::gather(simd, 1, |_, i| {
            if i < 3 {
                point.position[i] - 0.5
            } else {
                point.weight
            }
        })
    }

    /// From `value(cell, i)`, where `i` runs over x, y, z and the weight.
    #[inline(always)]
    pub fn gather(simd: S, cells: usize, value: impl Fn(usize, usize) -> f64) -> Self {
        let mut node = Self::zero(simd);
        for axis in 0..3 {
            node.position[axis] = gather(simd, cells, |cell| value(cell, axis));
        }
        node.weight = gather(simd, cells, |cell| value(cell, 3));
        node
    }

    #[inline(always)]
    pub fn point(&self, lane: usize) -> Point {
        let [x, y, z] = &self.position;
        Point {
            position: [x[lane] + 0.5, y[lane] + 0.5, z[lane] + 0.5],
            weight: self.weight[lane],
        }
    }
}

/// The value and the derivative at `x` of the polynomial with these coefficients, lowest first.
#[inline(always)]
pub(crate) fn horner<S: Simd, const N: usize>(
    coefficients: &[Lanes<S>; N],
    x: Lanes<S>,
) -> (Lanes<S>, Lanes<S>) {
    let mut slope = coefficients[N - 1];
    let mut value = slope.mul_add(x, coefficients[N - 2]);
    for i in (0..N - 2).rev() {
        slope = slope.mul_add(x, value);
        value = value.mul_add(x, coefficients[i]);
    }
    (value, slope)
}

/// eˣ for |x| < 700.
#[inline(always)]
pub(crate) fn exp<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    /// Adding this rounds to an integer, and leaves that integer's biased exponent in the low bits.
    const ROUND: f64 = (3u64 << 51) as f64 + 1023.0;
    const TAYLOR: [f64; 13] = {
        let mut terms = [1.0; 13];
        let mut i = 1;
        while i < terms.len() {
            terms[i] = terms[i - 1] / i as f64;
            i += 1;
        }
        terms
    };
    let shifted = x.mul_add(LOG2_E, ROUND);
    let rest = (shifted - ROUND).mul_add(-LN_2, x);
    let mut sum = splat(x.simd, TAYLOR[12]);
    for &term in TAYLOR[..12].iter().rev() {
        sum = sum.mul_add(rest, term);
    }
    sum * Lanes::from_bits(shifted.to_bits() << 52)
}

#[cfg(test)]
mod tests {
    use fearless_simd::{Level, dispatch};

    use super::*;

    #[test]
    fn exp_matches_the_standard_library() {
        for x in (-600..600).map(|i| f64::from(i) / 9.7) {
            let ours = dispatch!(Level::new(), simd => exp(splat(simd, x))[0]);
            assert!((ours / x.exp() - 1.0).abs() < 2e-14, "{x}");
        }
    }
}
