//! Removes the negative eigenvalues of small symmetric matrices, by Jacobi rotations in SIMD lanes.

use std::ops::Range;

use fearless_simd::{Simd, prelude::*};
use fearless_simd_macros::simd;

use crate::lanes::{Dense, splat};

const MAX_SWEEPS: usize = 12;

/// Removes the share `amount` of the negative eigenvalues of the diagonal block `block`.
#[simd]
pub(crate) fn project<S: Simd>(simd: S, matrix: &mut Dense<S>, block: Range<usize>, amount: f64) {
    if is_definite(*matrix, block.clone()) {
        return;
    }
    let (values, vectors) = diagonalize(simd, *matrix, block.clone());
    for mode in block.clone() {
        let excess = values[mode][mode].min(0.0) * amount;
        for row in block.clone() {
            for column in block.clone() {
                matrix[row][column] -= excess * vectors[mode][row] * vectors[mode][column];
            }
        }
    }
}

/// Whether Gaussian elimination meets only positive pivots, in every lane.
#[inline(always)]
fn is_definite<S: Simd>(mut matrix: Dense<S>, block: Range<usize>) -> bool {
    for pivot in block.clone() {
        if !matrix[pivot][pivot].simd_gt(0.0).all_true() {
            return false;
        }
        let inverse = matrix[pivot][pivot].recip();
        for row in pivot + 1..block.end {
            let factor = matrix[pivot][row] * inverse;
            for column in row..block.end {
                let removed = factor * matrix[pivot][column];
                matrix[row][column] -= removed;
            }
        }
    }
    true
}

/// The matrix made diagonal, and its eigenvectors as rows.
#[simd]
pub(crate) fn diagonalize<S: Simd>(simd: S, mut matrix: Dense<S>, block: Range<usize>) -> (Dense<S>, Dense<S>) {
    let zero = splat(simd, 0.0);
    let mut vectors = [[zero; 9]; 9];
    for index in block.clone() {
        vectors[index][index] = splat(simd, 1.0);
    }
    for _ in 0..MAX_SWEEPS {
        let (mut on, mut off) = (zero, zero);
        for p in block.clone() {
            on = on.max(matrix[p][p].abs());
            for q in p + 1..block.end {
                off = off.max(matrix[p][q].abs());
            }
        }
        if off.simd_le(on * 1e-14).all_true() {
            break;
        }
        for p in block.clone() {
            for q in p + 1..block.end {
                // Entries that no longer matter are dropped before they turn subnormal, which is slow.
                let coupling = matrix[p][q].abs().simd_gt(on * 1e-20).select(matrix[p][q], zero);
                let gap = (matrix[q][q] - matrix[p][p]) * 0.5;
                let tangent = coupling / ((gap * gap + coupling * coupling).sqrt() + gap.abs() + 1e-300).copysign(gap);
                let cosine = (tangent * tangent + 1.0).sqrt().recip();
                let sine = tangent * cosine;
                let (low, high) = (matrix[p][p] - tangent * coupling, matrix[q][q] + tangent * coupling);
                for k in block.clone() {
                    let (a, b) = (matrix[p][k], matrix[q][k]);
                    (matrix[p][k], matrix[q][k]) = (cosine * a - sine * b, sine * a + cosine * b);
                    let (a, b) = (vectors[p][k], vectors[q][k]);
                    (vectors[p][k], vectors[q][k]) = (cosine * a - sine * b, sine * a + cosine * b);
                }
                for k in block.clone() {
                    (matrix[k][p], matrix[k][q]) = (matrix[p][k], matrix[q][k]);
                }
                (matrix[p][p], matrix[q][q], matrix[p][q], matrix[q][p]) = (low, high, zero, zero);
            }
        }
    }
    (matrix, vectors)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lanes::with_simd;

    #[test]
    fn a_matrix_with_known_eigenvalues_loses_the_negative_ones() {
        let mut rng = fastrand::Rng::with_seed(4);
        let normal: [f64; 9] = std::array::from_fn(|_| rng.f64() - 0.5);
        let square: f64 = normal.iter().map(|x| x * x).sum();
        let mirror = |i: usize, j: usize| f64::from(i == j) - 2.0 * normal[i] * normal[j] / square;
        let spectrum = [3.0, -2.0, 0.0, 1.0, 1.0, -0.5, 7.0, -2.0, 1e-3];
        let entry =
            |i, j, floor: f64| (0..9).map(|k| mirror(i, k) * floor.max(spectrum[k]) * mirror(j, k)).sum::<f64>();
        with_simd!(simd => {
            let mut matrix = std::array::from_fn(|i| std::array::from_fn(|j| splat(simd, entry(i, j, f64::MIN))));
            project(simd, &mut matrix, 0..9, 1.0);
            assert!((0..81).all(|k| (matrix[k / 9][k % 9][3] - entry(k / 9, k % 9, 0.0)).abs() < 1e-12));
        });
    }
}
