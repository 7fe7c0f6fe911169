//! One damped Newton step towards a target's 27 tensor-quadratic moments.
//!
//! Correcting the 27 weights alone has one solution, which is often not positive. So the points
//! move too, and the step is the smallest that meets the linearised conditions. It is then a
//! tensor-quadratic polynomial λ: each weight grows by the share λ(y) and each point moves along
//! ∇λ(y). The matrix of the system for λ consists of the rule's own tensor-quartic moments.

use fearless_simd::prelude::*;
use fearless_simd_macros::simd;
use nifem_base::simd::{Lanes, splat};

use super::affine::AXES;
use crate::Order;
use crate::node::Node;
use crate::order::split_index;
use crate::polynomial::{
    Tensor, dot, evaluate, flat, flat_mut, integrate, integrate_pullback, zeros,
};

/// How readily points move, compared with how readily weights change.
const MOBILITY: f64 = 1.0;
/// Leaves alone the polynomials that nearly vanish on the material, as across a thin wall.
const LEAST_DAMPING: f64 = 1e-7;
/// Damping by the squared residual bounds the step, yet keeps convergence quadratic (Yamashita and
/// Fukushima 2001).
const DAMPING: f64 = 0.3;

const SIZE: usize = 27;

/// Where each tensor-quadratic monomial lies in a flat `Tensor<_, 5>`, and its powers.
const MONOMIALS: [(usize, [usize; 3]); SIZE] = {
    let mut monomials = [(0, [0; 3]); SIZE];
    let mut i = 0;
    while i < SIZE {
        let [a, b, c] = split_index(i, 3);
        monomials[i] = (25 * a + 5 * b + c, [a, b, c]);
        i += 1;
    }
    monomials
};

/// The quartic moments, each with its factor, that sum to ∫ pᵢ pⱼ + mobility · ∇pᵢ · ∇pⱼ.
#[inline(always)]
fn gram_terms(i: usize, j: usize) -> [(usize, f64); 4] {
    let (first, p) = MONOMIALS[i];
    let (second, q) = MONOMIALS[j];
    let mut terms = [(first + second, 1.0); 4];
    for (axis, stride) in [25, 5, 1].into_iter().enumerate() {
        terms[axis] = (
            (first + second).saturating_sub(2 * stride),
            MOBILITY * (p[axis] * q[axis]) as f64,
        );
    }
    terms
}

/// A step, and what its pullback needs.
pub(super) struct Correction<S: Simd> {
    before: Vec<Node<S>>,
    residual: Tensor<S, 3>,
    /// The Cholesky factor of the system, with its diagonal inverted.
    factor: Vec<[Lanes<S>; SIZE]>,
    lambda: Tensor<S, 3>,
}

// Both changes saturate. A stray point of little weight hardly constrains λ, which can be enormous
// there.

/// A stand-in for 1 + t that stays between ⅓ and 3, and its derivative.
#[inline(always)]
fn growth<S: Simd>(t: Lanes<S>) -> (Lanes<S>, Lanes<S>) {
    let root = t.mul_add(t, 1.0).sqrt();
    let inverse = t.mul_add(-0.5, root).recip();
    (t.mul_add(0.5, root) * inverse, inverse * inverse / root)
}

/// The factor from ∇λ to a point's move, which keeps the move under one unit.
#[inline(always)]
fn reach<S: Simd>(simd: S, gradient: &[Lanes<S>; 3]) -> Lanes<S> {
    (dot(simd, gradient, gradient) + 1.0 / (MOBILITY * MOBILITY))
        .sqrt()
        .recip()
}

impl<S: Simd> Correction<S> {
    pub fn new(simd: S) -> Self {
        let factor = vec![[splat(simd, 0.0); SIZE]; SIZE];
        Self {
            before: Node::zeros(simd, Order::Four),
            residual: zeros(simd),
            factor,
            lambda: zeros(simd),
        }
    }

    #[simd]
    pub fn apply(&mut self, simd: S, target: &Tensor<S, 3>, nodes: &mut [Node<S>]) {
        self.before.copy_from_slice(nodes);
        let quartic = integrate::<S, 5>(simd, nodes);
        let quartic = flat(&quartic);
        let residual = flat_mut(&mut self.residual);
        for i in 0..SIZE {
            residual[i] = flat(target)[i] - quartic[MONOMIALS[i].0];
        }
        let damping = dot(simd, residual, residual).mul_add(DAMPING, LEAST_DAMPING);
        for (i, row) in self.factor.iter_mut().enumerate() {
            for j in 0..=i {
                row[j] = if i == j { damping } else { splat(simd, 0.0) };
                for (moment, factor) in gram_terms(i, j) {
                    row[j] = quartic[moment].mul_add(factor, row[j]);
                }
            }
        }
        factorise(simd, &mut self.factor, damping);
        self.lambda = self.residual;
        solve(simd, &self.factor, flat_mut(&mut self.lambda));
        for node in nodes {
            let (value, gradient) = evaluate(simd, &self.lambda, &node.position);
            node.weight *= growth(value).0;
            let reach = reach(simd, &gradient);
            for axis in 0..3 {
                node.position[axis] += gradient[axis] * reach;
            }
        }
    }

    /// Turns `by_nodes` into the cotangent of the nodes that [`Self::apply`] was given, and adds to
    /// `by_target`.
    #[simd]
    pub fn pullback(&self, simd: S, by_nodes: &mut [Node<S>], by_target: &mut Tensor<S, 3>) {
        let mut by_lambda = self.move_pullback(simd, by_nodes);
        let adjoint = flat_mut(&mut by_lambda);
        solve(simd, &self.factor, adjoint);
        let lambda = flat(&self.lambda);
        let by_damping = -dot(simd, adjoint, lambda);
        let mut by_quartic = zeros::<S, 5>(simd);
        let by_moments = flat_mut(&mut by_quartic);
        for i in 0..SIZE {
            let by_residual = adjoint[i] + by_damping * flat(&self.residual)[i] * (2.0 * DAMPING);
            flat_mut(by_target)[i] += by_residual;
            by_moments[MONOMIALS[i].0] -= by_residual;
            for j in 0..=i {
                let by_entry = (adjoint[i] * lambda[j] + adjoint[j] * lambda[i])
                    * if i == j { -0.5 } else { -1.0 };
                for (moment, factor) in gram_terms(i, j) {
                    by_moments[moment] = by_entry.mul_add(factor, by_moments[moment]);
                }
            }
        }
        integrate_pullback(simd, &self.before, &by_quartic, by_nodes);
    }

    /// The pullback of moving the nodes by a fixed λ. Returns the cotangent of λ.
    #[inline(always)]
    fn move_pullback(&self, simd: S, by_nodes: &mut [Node<S>]) -> Tensor<S, 3> {
        // A rule whose weights are the cotangents of λ at its points has the cotangent of λ as its
        // moments.
        let mut probes = [Node::zero(simd); SIZE];
        let mut by_gradients = [[splat(simd, 0.0); 3]; SIZE];
        for (q, (node, by)) in self.before.iter().zip(&mut *by_nodes).enumerate() {
            let (value, gradient) = evaluate(simd, &self.lambda, &node.position);
            let (growth, slope) = growth(value);
            let reach = reach(simd, &gradient);
            let along = dot(simd, &by.position, &gradient) * reach * reach;
            probes[q] = Node {
                position: node.position,
                weight: by.weight * node.weight * slope,
            };
            by.weight *= growth;
            for axis in 0..3 {
                by_gradients[q][axis] = (by.position[axis] - along * gradient[axis]) * reach;
                by.position[axis] += probes[q].weight * gradient[axis];
            }
        }
        let mut by_lambda = integrate::<S, 3>(simd, &probes);
        // The same for each of λ's partial derivatives.
        for axis in 0..3 {
            for (probe, by_gradient) in probes.iter_mut().zip(&by_gradients) {
                probe.weight = by_gradient[axis];
            }
            let by_derivative = integrate::<S, 3>(simd, &probes);
            let mut derivative = zeros::<S, 3>(simd);
            for (i, (_, powers)) in MONOMIALS.iter().enumerate() {
                if powers[axis] > 0 {
                    flat_mut(&mut derivative)[i - AXES[axis]] =
                        flat(&self.lambda)[i] * powers[axis] as f64;
                    flat_mut(&mut by_lambda)[i] +=
                        flat(&by_derivative)[i - AXES[axis]] * powers[axis] as f64;
                }
            }
            for (probe, by) in probes.iter().zip(&mut *by_nodes) {
                let (_, curvature) = evaluate(simd, &derivative, &probe.position);
                for other in 0..3 {
                    by.position[other] += curvature[other] * probe.weight;
                }
            }
        }
        by_lambda
    }
}

/// Cholesky's factorisation of the lower triangle, in place. No pivot of a damped Gram matrix is
/// below the damping.
#[simd]
fn factorise<S: Simd>(simd: S, rows: &mut [[Lanes<S>; SIZE]], damping: Lanes<S>) {
    for j in 0..SIZE {
        let (above, below) = rows.split_at_mut(j + 1);
        let pivot_row = &mut above[j];
        let pivot = pivot_row[j] - dot(simd, &pivot_row[..j], &pivot_row[..j]);
        pivot_row[j] = pivot.max(damping * 0.5).sqrt().recip();
        for row in below {
            row[j] = (row[j] - dot(simd, &row[..j], &pivot_row[..j])) * pivot_row[j];
        }
    }
}

#[simd]
fn solve<S: Simd>(simd: S, factor: &[[Lanes<S>; SIZE]], values: &mut [Lanes<S>]) {
    for (i, row) in factor.iter().enumerate() {
        values[i] = (values[i] - dot(simd, &row[..i], &values[..i])) * row[i];
    }
    for (i, row) in factor.iter().enumerate().rev() {
        let solved = values[i] * row[i];
        values[i] = solved;
        for (value, &entry) in values[..i].iter_mut().zip(row) {
            *value = entry.mul_add(-solved, *value);
        }
    }
}
