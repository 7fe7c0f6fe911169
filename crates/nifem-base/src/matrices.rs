//! What glam's matrices lack.

use glam::{DMat3, DVec3};

/// `a·bᵀ`.
#[inline]
pub fn outer(a: DVec3, b: DVec3) -> DMat3 {
    DMat3::from_cols(a * b.x, a * b.y, a * b.z)
}

/// `det(M)·M⁻ᵀ`, which maps areas.
#[inline]
pub fn cofactors(
    DMat3 {
        x_axis: x,
        y_axis: y,
        z_axis: z,
    }: DMat3,
) -> DMat3 {
    DMat3::from_cols(y.cross(z), z.cross(x), x.cross(y))
}

/// The Frobenius norm.
#[inline]
pub fn norm(matrix: DMat3) -> f64 {
    matrix
        .to_cols_array()
        .iter()
        .map(|entry| entry * entry)
        .sum::<f64>()
        .sqrt()
}

/// `a : b`, the sum of the products of their entries.
#[inline]
pub fn contract(a: DMat3, b: DMat3) -> f64 {
    (0..3).map(|column| a.col(column).dot(b.col(column))).sum()
}
