//! Removes the negative eigenvalues of small symmetric matrices, by Jacobi rotations in SIMD lanes.

use fearless_simd::Simd;
use fearless_simd::prelude::*;
use fearless_simd_macros::simd;
use nifem_base::simd::{Dense, Lanes, splat};

const MAX_SWEEPS: usize = 12;

type Square<S, const N: usize> = [[Lanes<S>; N]; N];

/// Removes the share `amount` of the negative eigenvalues of the diagonal block of size `N` that
/// starts at `first`.
#[simd]
pub(crate) fn project<S: Simd, const N: usize>(
    simd: S,
    matrix: &mut Dense<S>,
    first: usize,
    amount: f64,
) {
    let mut block = [[splat(simd, 0.0); N]; N];
    for row in 0..N {
        block[row].copy_from_slice(&matrix[first + row][first..first + N]);
    }
    if is_definite(block) {
        return;
    }
    let (values, vectors) = diagonalize(simd, block);
    for mode in 0..N {
        let excess = values[mode][mode].min(0.0) * amount;
        for row in 0..N {
            for column in 0..N {
                matrix[first + row][first + column] -=
                    excess * vectors[mode][row] * vectors[mode][column];
            }
        }
    }
}

/// Whether Gaussian elimination meets only positive pivots, in every lane.
#[inline(always)]
fn is_definite<S: Simd, const N: usize>(mut matrix: Square<S, N>) -> bool {
    for pivot in 0..N {
        if !matrix[pivot][pivot].simd_gt(0.0).all_true() {
            return false;
        }
        let inverse = matrix[pivot][pivot].recip();
        for row in pivot + 1..N {
            let factor = matrix[pivot][row] * inverse;
            for column in row..N {
                let removed = factor * matrix[pivot][column];
                matrix[row][column] -= removed;
            }
        }
    }
    true
}

/// The matrix made diagonal, and its eigenvectors as rows.
#[simd]
pub(crate) fn diagonalize<S: Simd, const N: usize>(
    simd: S,
    mut matrix: Square<S, N>,
) -> (Square<S, N>, Square<S, N>) {
    let zero = splat(simd, 0.0);
    let mut vectors = [[zero; N]; N];
    for index in 0..N {
        vectors[index][index] = splat(simd, 1.0);
    }
    for _ in 0..MAX_SWEEPS {
        let mut on = zero;
        let mut off = zero;
        for p in 0..N {
            on = on.max(matrix[p][p].abs());
            for q in p + 1..N {
                off = off.max(matrix[p][q].abs());
            }
        }
        if off.simd_le(on * 1e-14).all_true() {
            break;
        }
        for p in 0..N {
            for q in p + 1..N {
                // Entries that no longer matter are dropped before they turn subnormal, which is
                // slow.
                let coupling = matrix[p][q]
                    .abs()
                    .simd_gt(on * 1e-20)
                    .select(matrix[p][q], zero);
                let gap = (matrix[q][q] - matrix[p][p]) * 0.5;
                let tangent = coupling
                    / ((gap * gap + coupling * coupling).sqrt() + gap.abs() + 1e-300).copysign(gap);
                let cosine = (tangent * tangent + 1.0).sqrt().recip();
                let sine = tangent * cosine;
                let low = matrix[p][p] - tangent * coupling;
                let high = matrix[q][q] + tangent * coupling;
                for k in 0..N {
                    let a = matrix[p][k];
                    let b = matrix[q][k];
                    matrix[p][k] = cosine * a - sine * b;
                    matrix[q][k] = sine * a + cosine * b;
                    let a = vectors[p][k];
                    let b = vectors[q][k];
                    vectors[p][k] = cosine * a - sine * b;
                    vectors[q][k] = sine * a + cosine * b;
                }
                for k in 0..N {
                    matrix[k][p] = matrix[p][k];
                    matrix[k][q] = matrix[q][k];
                }
                matrix[p][p] = low;
                matrix[q][q] = high;
                matrix[p][q] = zero;
                matrix[q][p] = zero;
            }
        }
    }
    (matrix, vectors)
}

#[cfg(test)]
mod tests {
    use nifem_base::with_simd;

    use super::*;

    #[test]
    fn a_matrix_with_known_eigenvalues_loses_the_negative_ones() {
        let mut rng = fastrand::Rng::with_seed(4);
        let normal: [f64; 9] = std::array::from_fn(|_| rng.f64() - 0.5);
        let square: f64 = normal.iter().map(|x| x * x).sum();
        let mirror = |i: usize, j: usize| f64::from(i == j) - 2.0 * normal[i] * normal[j] / square;
        let spectrum = [3.0, -2.0, 0.0, 1.0, 1.0, -0.5, 7.0, -2.0, 1e-3];
        let entry = |i, j, floor: f64| {
            (0..9)
                .map(|k| mirror(i, k) * floor.max(spectrum[k]) * mirror(j, k))
                .sum::<f64>()
        };
        with_simd!(simd => {
            let row = |i| std::array::from_fn(|j| splat(simd, entry(i, j, f64::MIN)));
            let mut matrix = std::array::from_fn(row);
            project::<_, 9>(simd, &mut matrix, 0, 1.0);
            let error = |i: usize, j: usize| (matrix[i][j][3] - entry(i, j, 0.0)).abs();
            assert!((0..81).all(|k| error(k / 9, k % 9) < 1e-12));
        });
    }
}
