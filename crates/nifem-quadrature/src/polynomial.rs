//! Tensor-product polynomials with `N` powers along each axis, and their moments, for eight cells
//! at a time.

use fearless_simd::prelude::*;
use fearless_simd_macros::simd;
use nifem_base::simd::{Lanes, horner, splat};

use crate::node::Node;

/// Moments, or the coefficients of a polynomial, indexed by the powers of x, y and z.
pub(crate) type Tensor<S, const N: usize> = [[[Lanes<S>; N]; N]; N];

/// A linear map along one axis of a [`Tensor`].
pub(crate) type Matrix<S, const N: usize> = [[Lanes<S>; N]; N];

#[inline(always)]
pub(crate) fn zeros<S: Simd, const N: usize>(simd: S) -> Tensor<S, N> {
    [[[splat(simd, 0.0); N]; N]; N]
}

#[inline(always)]
pub(crate) fn flat<S: Simd, const N: usize>(tensor: &Tensor<S, N>) -> &[Lanes<S>] {
    tensor.as_flattened().as_flattened()
}

#[inline(always)]
pub(crate) fn flat_mut<S: Simd, const N: usize>(tensor: &mut Tensor<S, N>) -> &mut [Lanes<S>] {
    tensor.as_flattened_mut().as_flattened_mut()
}

#[inline(always)]
pub(crate) fn dot<S: Simd>(simd: S, a: &[Lanes<S>], b: &[Lanes<S>]) -> Lanes<S> {
    let mut sum = splat(simd, 0.0);
    for (a, b) in a.iter().zip(b) {
        sum = a.mul_add(*b, sum);
    }
    sum
}

/// The moments that a rule gives.
#[simd]
pub(crate) fn integrate<S: Simd, const N: usize>(simd: S, nodes: &[Node<S>]) -> Tensor<S, N> {
    let mut moments = zeros::<S, N>(simd);
    // One plane at a time, so that its sums stay in registers.
    for a in 0..N {
        let mut plane = [[splat(simd, 0.0); N]; N];
        for &Node {
            position: [x, y, z],
            mut weight,
        } in nodes
        {
            for _ in 0..a {
                weight *= x;
            }
            let mut powers = [splat(simd, 1.0); N];
            for c in 1..N {
                powers[c] = powers[c - 1] * z;
            }
            for row in &mut plane {
                for c in 0..N {
                    row[c] = weight.mul_add(powers[c], row[c]);
                }
                weight *= y;
            }
        }
        moments[a] = plane;
    }
    moments
}

/// Adds the pullback of [`integrate`] to `by_nodes`.
#[simd]
pub(crate) fn integrate_pullback<S: Simd, const N: usize>(
    simd: S,
    nodes: &[Node<S>],
    by_moments: &Tensor<S, N>,
    by_nodes: &mut [Node<S>],
) {
    for (node, by_node) in nodes.iter().zip(by_nodes) {
        let (value, gradient) = evaluate(simd, by_moments, &node.position);
        by_node.weight += value;
        for axis in 0..3 {
            by_node.position[axis] += gradient[axis] * node.weight;
        }
    }
}

/// A polynomial's value and gradient.
#[inline(always)]
pub(crate) fn evaluate<S: Simd, const N: usize>(
    simd: S,
    coefficients: &Tensor<S, N>,
    &[x, y, z]: &[Lanes<S>; 3],
) -> (Lanes<S>, [Lanes<S>; 3]) {
    let [mut value, mut by_x, mut by_y, mut by_z] = [splat(simd, 0.0); 4];
    for plane in coefficients.iter().rev() {
        let [mut line, mut line_by_z] = [[x; N]; 2];
        for b in 0..N {
            (line[b], line_by_z[b]) = horner(&plane[b], z);
        }
        let (term, term_by_y) = horner(&line, y);
        by_x = by_x.mul_add(x, value);
        by_y = by_y.mul_add(x, term_by_y);
        by_z = by_z.mul_add(x, horner(&line_by_z, y).0);
        value = value.mul_add(x, term);
    }
    (value, [by_x, by_y, by_z])
}

/// Applies one matrix along each axis.
#[simd]
pub(crate) fn transform<S: Simd, const N: usize>(
    simd: S,
    matrices: [&Matrix<S, N>; 3],
    tensor: &Tensor<S, N>,
) -> Tensor<S, N> {
    let mut current = *tensor;
    // Each pass maps the last axis and moves it to the front, so three passes restore the order.
    for matrix in matrices.into_iter().rev() {
        let previous = current;
        for (row, plane) in matrix.iter().zip(&mut current) {
            for (out, line) in plane
                .as_flattened_mut()
                .iter_mut()
                .zip(previous.as_flattened())
            {
                *out = dot(simd, row, line);
            }
        }
    }
    current
}

/// The same matrix in every lane.
#[inline(always)]
pub(crate) fn splat_matrix<S: Simd, const N: usize>(
    simd: S,
    entry: impl Fn(usize, usize) -> f64,
) -> Matrix<S, N> {
    let mut matrix = [[splat(simd, 0.0); N]; N];
    for row in 0..N {
        for column in 0..N {
            matrix[row][column] = splat(simd, entry(row, column));
        }
    }
    matrix
}

/// The moments with up to `N` powers of up to eight cells, from the flat layout with `powers`
/// powers.
#[simd]
pub(crate) fn load<S: Simd, const N: usize>(
    simd: S,
    moments: &[f64],
    powers: usize,
) -> Tensor<S, N> {
    let mut tensor = zeros::<S, N>(simd);
    let cells = moments.chunks_exact(powers.pow(3));
    let last = cells.clone().next_back();
    for (lane, cell) in cells.chain(last.into_iter().cycle()).take(8).enumerate() {
        for a in 0..N {
            for b in 0..N {
                for (lanes, &moment) in tensor[a][b]
                    .iter_mut()
                    .zip(&cell[(a * powers + b) * powers..][..N])
                {
                    lanes[lane] = moment;
                }
            }
        }
    }
    tensor
}

/// The transpose of [`load`]. Higher moments are left as they are.
pub(crate) fn store<S: Simd, const N: usize>(
    tensor: &Tensor<S, N>,
    moments: &mut [f64],
    powers: usize,
) {
    for (lane, cell) in moments.chunks_exact_mut(powers.pow(3)).enumerate() {
        for a in 0..N {
            for b in 0..N {
                for (lanes, moment) in tensor[a][b]
                    .iter()
                    .zip(&mut cell[(a * powers + b) * powers..][..N])
                {
                    *moment = lanes[lane];
                }
            }
        }
    }
}
