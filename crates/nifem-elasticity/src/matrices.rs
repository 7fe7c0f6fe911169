//! What glam's matrices lack.

use glam::{DMat3, DVec3};

/// `a·bᵀ`.
pub(crate) fn outer(a: DVec3, b: DVec3) -> DMat3 {
    DMat3::from_cols(a * b.x, a * b.y, a * b.z)
}

/// `det(M)·M⁻ᵀ`, which maps areas.
pub(crate) fn cofactors(
    DMat3 {
        x_axis: x,
        y_axis: y,
        z_axis: z,
    }: DMat3,
) -> DMat3 {
    DMat3::from_cols(y.cross(z), z.cross(x), x.cross(y))
}

/// The Frobenius norm.
pub(crate) fn norm(matrix: DMat3) -> f64 {
    matrix
        .to_cols_array()
        .iter()
        .map(|entry| entry * entry)
        .sum::<f64>()
        .sqrt()
}
