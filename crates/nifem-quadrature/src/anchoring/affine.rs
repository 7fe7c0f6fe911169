//! The affine map that gives a rule unit mass and a target's centroid and covariance.

use fearless_simd::prelude::*;
use fearless_simd_macros::simd;
use nifem_base::simd::{Lanes, splat};

use crate::node::Node;
use crate::polynomial::{
    Matrix, Tensor, dot, flat, flat_mut, integrate, integrate_pullback, zeros,
};

/// Added to each variance: a little above the round-off in a covariance taken about the cell's
/// centre.
const JITTER: f64 = 1e-14;

/// Where the first moment along each axis lies in a flat `Tensor<_, 3>`. Adding indices multiplies
/// monomials.
pub(super) const AXES: [usize; 3] = [9, 3, 1];

/// The mass, the centroid and the Cholesky factor of the covariance.
struct Spread<S: Simd> {
    mass: Lanes<S>,
    centroid: [Lanes<S>; 3],
    factor: Matrix<S, 3>,
}

impl<S: Simd> Spread<S> {
    #[inline(always)]
    fn zero(simd: S) -> Self {
        let zero = splat(simd, 0.0);
        Self {
            mass: zero,
            centroid: [zero; 3],
            factor: [[zero; 3]; 3],
        }
    }

    /// L⁻¹ (position − centroid).
    #[inline(always)]
    fn whiten(&self, position: &[Lanes<S>; 3], inverse_diagonal: &[Lanes<S>; 3]) -> [Lanes<S>; 3] {
        let mut white = *position;
        for i in 0..3 {
            let known = dot(self.mass.simd, &self.factor[i][..i], &white[..i]);
            white[i] = (position[i] - self.centroid[i] - known) * inverse_diagonal[i];
        }
        white
    }

    #[inline(always)]
    fn inverse_diagonal(&self) -> [Lanes<S>; 3] {
        [
            self.factor[0][0].recip(),
            self.factor[1][1].recip(),
            self.factor[2][2].recip(),
        ]
    }
}

#[simd]
fn spread<S: Simd>(simd: S, moments: &Tensor<S, 3>) -> Spread<S> {
    let moments = flat(moments);
    let inverse = moments[0].recip();
    let Spread {
        mut centroid,
        mut factor,
        ..
    } = Spread::zero(simd);
    for i in 0..3 {
        centroid[i] = moments[AXES[i]] * inverse;
        for j in 0..=i {
            let covariance = moments[AXES[i] + AXES[j]] * inverse - centroid[i] * centroid[j];
            let rest = covariance - dot(simd, &factor[i][..j], &factor[j][..j]);
            factor[i][j] = if i == j {
                (rest + JITTER).max(JITTER / 2.0).sqrt()
            } else {
                rest / factor[j][j]
            };
        }
    }
    Spread {
        mass: moments[0],
        centroid,
        factor,
    }
}

/// Adds the pullback of [`spread`] to `by_moments`.
#[simd]
fn spread_pullback<S: Simd>(
    simd: S,
    moments: &Tensor<S, 3>,
    spread: &Spread<S>,
    mut by: Spread<S>,
    by_moments: &mut Tensor<S, 3>,
) {
    let moments = flat(moments);
    let by_moments = flat_mut(by_moments);
    let Spread {
        mass,
        centroid,
        factor,
    } = spread;
    let inverse = mass.recip();
    for i in (0..3).rev() {
        for j in (0..=i).rev() {
            let mut by_rest = by.factor[i][j] / factor[j][j];
            if i == j {
                by_rest = factor[i][i]
                    .simd_gt((JITTER / 2.0).sqrt())
                    .select(by_rest * 0.5, splat(simd, 0.0));
            } else {
                by.factor[j][j] -= by_rest * factor[i][j];
            }
            for k in 0..j {
                by.factor[i][k] -= by_rest * factor[j][k];
                by.factor[j][k] -= by_rest * factor[i][k];
            }
            by.centroid[i] -= by_rest * centroid[j];
            by.centroid[j] -= by_rest * centroid[i];
            by_moments[AXES[i] + AXES[j]] += by_rest * inverse;
            by.mass -= by_rest * moments[AXES[i] + AXES[j]] * inverse * inverse;
        }
        by_moments[AXES[i]] += by.centroid[i] * inverse;
        by.mass -= by.centroid[i] * centroid[i] * inverse;
    }
    by_moments[0] += by.mass;
}

/// Whitens the points under their own weights, then colours them with the target's covariance.
#[simd]
pub(super) fn align<S: Simd>(simd: S, target: &Tensor<S, 3>, nodes: &mut [Node<S>]) {
    let from = spread(simd, &integrate(simd, nodes));
    let to = spread(simd, target);
    let inverse_mass = from.mass.recip();
    let inverse_diagonal = from.inverse_diagonal();
    for node in nodes {
        let white = from.whiten(&node.position, &inverse_diagonal);
        for i in 0..3 {
            node.position[i] = to.centroid[i] + dot(simd, &to.factor[i][..=i], &white);
        }
        node.weight *= inverse_mass;
    }
}

/// Turns `by_nodes` into the cotangent of the `nodes` that [`align`] was given, and adds to
/// `by_target`.
#[simd]
pub(super) fn align_pullback<S: Simd>(
    simd: S,
    target: &Tensor<S, 3>,
    nodes: &[Node<S>],
    by_nodes: &mut [Node<S>],
    by_target: &mut Tensor<S, 3>,
) {
    let source = integrate(simd, nodes);
    let from = spread(simd, &source);
    let to = spread(simd, target);
    let inverse_mass = from.mass.recip();
    let inverse_diagonal = from.inverse_diagonal();
    let mut by_from = Spread::zero(simd);
    let mut by_to = Spread::zero(simd);
    for (node, by) in nodes.iter().zip(&mut *by_nodes) {
        let white = from.whiten(&node.position, &inverse_diagonal);
        let by_aligned = by.position;
        for i in (0..3).rev() {
            let mut by_white = by_aligned[i] * to.factor[i][i];
            for k in i + 1..3 {
                by_white += by_aligned[k] * to.factor[k][i] - by.position[k] * from.factor[k][i];
            }
            by.position[i] = by_white * inverse_diagonal[i];
            by_to.centroid[i] += by_aligned[i];
            by_from.centroid[i] -= by.position[i];
            for j in 0..=i {
                by_to.factor[i][j] += by_aligned[i] * white[j];
                by_from.factor[i][j] -= by.position[i] * white[j];
            }
        }
        by.weight *= inverse_mass;
        by_from.mass -= by.weight * node.weight * inverse_mass;
    }
    let mut by_source = zeros(simd);
    spread_pullback(simd, &source, &from, by_from, &mut by_source);
    spread_pullback(simd, target, &to, by_to, by_target);
    integrate_pullback(simd, nodes, &by_source, by_nodes);
}
