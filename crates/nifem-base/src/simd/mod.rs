//! Eight `f64` lanes, and what `fearless_simd` lacks for them.
//!
//! Everything here is inlined into `#[simd]` functions, which are compiled once for each
//! instruction set. Closures and `array::map` would not be, so kernels use plain loops.
//!
//! ```
//! use glam::DVec3;
//! use nifem_base::simd::Vector;
//!
//! let length = nifem_base::with_simd!(simd => {
//!     let vector = Vector::splat(simd, DVec3::new(1.0, 2.0, 2.0));
//!     vector.dot(vector)[5].sqrt()
//! });
//! assert_eq!(length, 3.0);
//! ```

mod tensor;

use std::f64::consts::{LN_2, LOG2_E};

use fearless_simd::f64x8;
use fearless_simd::prelude::*;
pub use tensor::{Dense, StoredVector, Tensor, Vector, multiply};

/// How many things a kernel handles at once.
pub const LANES: usize = 8;

/// One number for each of them.
pub type Lanes<S> = f64x8<S>;

/// Runs a kernel with the widest instructions that this processor has. SSE4 would add nothing to
/// SSE2 but code.
#[cfg(target_arch = "x86_64")]
#[macro_export]
macro_rules! with_simd {
    ($simd:ident => $kernel:expr) => {{
        let level = fearless_simd::Level::new();
        if let Some($simd) = level.as_avx512() {
            $kernel
        } else if let Some($simd) = level.as_avx2() {
            $kernel
        } else {
            let $simd = level.as_sse2().expect("x86-64 includes SSE2");
            $kernel
        }
    }};
}

/// Runs a kernel with the widest instructions that this processor has.
#[cfg(not(target_arch = "x86_64"))]
#[macro_export]
macro_rules! with_simd {
    ($simd:ident => $kernel:expr) => {
        fearless_simd::dispatch!(fearless_simd::Level::new(), $simd => $kernel)
    };
}

/// The same number in every lane.
#[inline(always)]
pub fn splat<S: Simd>(simd: S, value: f64) -> Lanes<S> {
    Lanes::splat(simd, value)
}

/// `value(lane)` for the first `count` lanes. The others repeat the last, so they stay finite.
#[inline(always)]
pub fn gather<S: Simd>(simd: S, count: usize, value: impl Fn(usize) -> f64) -> Lanes<S> {
    let mut lanes = [0.0; LANES];
    for lane in 0..LANES {
        lanes[lane] = value(lane.min(count - 1));
    }
    Lanes::load_array(simd, lanes)
}

/// The value and the derivative at `x` of the polynomial with these coefficients, lowest first.
#[inline(always)]
pub fn horner<S: Simd, const N: usize>(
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
pub fn exp<S: Simd>(x: Lanes<S>) -> Lanes<S> {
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
    use super::*;

    #[test]
    fn exp_matches_the_standard_library() {
        for x in (-600..600).map(|i| f64::from(i) / 9.7) {
            let ours = crate::with_simd!(simd => exp(splat(simd, x))[0]);
            assert!((ours / x.exp() - 1.0).abs() < 2e-14, "{x}");
        }
    }
}
