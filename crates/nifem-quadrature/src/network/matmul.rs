//! The one matrix product that inference and training share.
//!
//! The matrices are small and their shapes are ours to choose, so the kernel needs no packing and
//! no edge cases, and it applies the bias and the ReLU while a tile is still in registers.

use fearless_simd::SimdFloatElement;
use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

/// Every product has a multiple of this many rows.
pub(super) const ROW_MULTIPLE: usize = 8;
/// Every product has a multiple of this many columns: two of the widest vectors.
pub(super) const COLUMN_MULTIPLE: usize = 32;

/// `f32` or `f64`.
pub(crate) trait Real: SimdFloatElement + Into<f64> + Send + Sync {
    type Vector<S: Simd>: SimdFloat<S, Element = Self>;
    fn from_f64(value: f64) -> Self;
}

impl Real for f32 {
    type Vector<S: Simd> = S::f32s;
    #[inline(always)]
    fn from_f64(value: f64) -> Self {
        value as f32
    }
}

impl Real for f64 {
    type Vector<S: Simd> = S::f64s;
    #[inline(always)]
    fn from_f64(value: f64) -> Self {
        value
    }
}

/// What becomes of the product.
#[derive(Clone, Copy)]
pub(super) enum Finish<'a, T> {
    /// It is stored.
    Store,
    /// It is added to the output.
    Add,
    /// This row is added to each of its rows.
    Bias(&'a [T]),
    /// The same, and negative results become zero.
    Rectify(&'a [T]),
    /// It is kept where this matrix is positive, and is zero elsewhere.
    Where(&'a [T]),
}

/// `out = left · right`, with `right` and `out` row-major and `columns` wide. `left` is row-major,
/// or column-major if `TRANSPOSED`. Each entry is summed in the same order wherever it lies, so a
/// row's result depends on that row alone.
#[simd]
pub(super) fn multiply<S: Simd, T: Real, const TRANSPOSED: bool>(
    simd: S,
    left: &[T],
    right: &[T],
    columns: usize,
    finish: Finish<T>,
    out: &mut [T],
) {
    // Only AVX-512 has both the width and the 32 registers for the taller tile.
    if S::f32s::LEN == 16 {
        multiply_tiles::<S, T, TRANSPOSED, 8>(simd, left, right, columns, finish, out);
    } else {
        multiply_tiles::<S, T, TRANSPOSED, 4>(simd, left, right, columns, finish, out);
    }
}

#[inline(always)]
fn multiply_tiles<S: Simd, T: Real, const TRANSPOSED: bool, const ROWS: usize>(
    simd: S,
    left: &[T],
    right: &[T],
    columns: usize,
    finish: Finish<T>,
    out: &mut [T],
) {
    let rows = out.len() / columns;
    let depth = right.len() / columns;
    let width = T::Vector::<S>::LEN;
    assert!(rows.is_multiple_of(ROW_MULTIPLE) && columns.is_multiple_of(COLUMN_MULTIPLE));
    assert_eq!(left.len(), rows * depth);
    let zero = T::Vector::splat(simd, T::default());
    for row in (0..rows).step_by(ROWS) {
        let mut lines = [left; ROWS];
        for r in 0..ROWS {
            lines[r] = &left[(row + r) * depth..][..depth];
        }
        for column in (0..columns).step_by(2 * width) {
            let mut tile = [[zero; 2]; ROWS];
            for k in 0..depth {
                let pair = &right[k * columns + column..][..2 * width];
                let pair = [
                    T::Vector::from_slice(simd, &pair[..width]),
                    T::Vector::from_slice(simd, &pair[width..]),
                ];
                let across = if TRANSPOSED {
                    &left[k * rows + row..][..ROWS]
                } else {
                    left
                };
                for r in 0..ROWS {
                    let factor =
                        T::Vector::splat(simd, if TRANSPOSED { across[r] } else { lines[r][k] });
                    tile[r] = [
                        factor.mul_add(pair[0], tile[r][0]),
                        factor.mul_add(pair[1], tile[r][1]),
                    ];
                }
            }
            for (index, &sum) in tile.as_flattened().iter().enumerate() {
                let column = column + index % 2 * width;
                let at = (row + index / 2) * columns + column;
                let result = match finish {
                    Finish::Store => sum,
                    Finish::Add => sum + T::Vector::from_slice(simd, &out[at..][..width]),
                    Finish::Bias(bias) => {
                        sum + T::Vector::from_slice(simd, &bias[column..][..width])
                    }
                    Finish::Rectify(bias) => {
                        (sum + T::Vector::from_slice(simd, &bias[column..][..width])).max(zero)
                    }
                    Finish::Where(mask) => T::Vector::from_slice(simd, &mask[at..][..width])
                        .simd_gt(zero)
                        .select(sum, zero),
                };
                result.store_slice(&mut out[at..][..width]);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{distance, levels, noise};

    #[test]
    fn matches_the_scalar_product_on_every_instruction_set() {
        let mut rng = fastrand::Rng::with_seed(1);
        let rows = 16;
        let depth = 5;
        let columns = 64;
        let [left, right, other] =
            [rows * depth, depth * columns, rows * columns].map(|len| noise(&mut rng, len));
        let transposed: Vec<_> = (0..left.len())
            .map(|i| left[i % rows * depth + i / rows])
            .collect();
        let finishes = [
            Finish::Store,
            Finish::Add,
            Finish::Bias(&other),
            Finish::Rectify(&other),
            Finish::Where(&other),
        ];
        for finish in finishes {
            let entry = |at: usize| {
                let sum: f64 = (0..depth)
                    .map(|k| left[at / columns * depth + k] * right[k * columns + at % columns])
                    .sum();
                match finish {
                    Finish::Store => sum,
                    Finish::Add => sum + other[at],
                    Finish::Bias(bias) => sum + bias[at % columns],
                    Finish::Rectify(bias) => (sum + bias[at % columns]).max(0.0),
                    Finish::Where(mask) => sum * f64::from(mask[at] > 0.0),
                }
            };
            let expected: Vec<_> = (0..other.len()).map(entry).collect();
            for level in levels() {
                let mut plain = other.clone();
                let mut turned = other.clone();
                fearless_simd::dispatch!(level, simd => {
                    multiply::<_, f64, false>(simd, &left, &right, columns, finish, &mut plain);
                    multiply::<_, f64, true>(simd, &transposed, &right, columns, finish, &mut turned);
                });
                assert!(distance(&plain, &expected) < 1e-13);
                assert_eq!(plain, turned);
            }
        }
    }
}
