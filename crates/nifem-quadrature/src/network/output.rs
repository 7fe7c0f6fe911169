//! From the network's outputs to points and weights (the paper's Algorithm 3).

use fearless_simd::prelude::*;
use fearless_simd_macros::simd;
use nifem_base::simd::{Lanes, exp, splat};

use crate::Point;
use crate::node::Node;

/// Outputs are clamped here, where tanh has long been flat, so that no input makes a weight
/// overflow or vanish.
const LIMIT: f64 = 20.0;

/// Offsets each Gauss point by tanh, and scales its weight by exp, of `gate` times its four `raw`
/// outputs.
#[simd]
pub(crate) fn remap<S: Simd>(
    simd: S,
    gauss: &[Point],
    raw: &[Node<S>],
    gate: Lanes<S>,
    nodes: &mut [Node<S>],
) {
    for ((point, raw), node) in gauss.iter().zip(raw).zip(nodes) {
        *node = Node::splat(simd, point);
        for axis in 0..3 {
            let growth = exp((raw.position[axis] * gate).max(-LIMIT).min(LIMIT) * 2.0);
            node.position[axis] += (growth - 1.0) / (growth + 1.0);
        }
        node.weight *= exp((raw.weight * gate).max(-LIMIT).min(LIMIT));
    }
}

/// Turns `by_nodes` into the cotangent of `raw`, and returns that of the gate.
#[simd]
pub(crate) fn remap_pullback<S: Simd>(
    simd: S,
    gauss: &[Point],
    raw: &[Node<S>],
    gate: Lanes<S>,
    nodes: &[Node<S>],
    by_nodes: &mut [Node<S>],
) -> Lanes<S> {
    let zero = splat(simd, 0.0);
    let mut by_gate = zero;
    for (((point, raw), node), by) in gauss.iter().zip(raw).zip(nodes).zip(by_nodes) {
        for axis in 0..3 {
            let tanh = node.position[axis] - (point.position[axis] - 0.5);
            let by_gated = by.position[axis] * tanh.mul_add(-tanh, 1.0);
            by_gate += by_gated * raw.position[axis];
            by.position[axis] = by_gated * gate;
        }
        let by_gated = (raw.weight * gate)
            .abs()
            .simd_lt(LIMIT)
            .select(by.weight * node.weight, zero);
        by_gate += by_gated * raw.weight;
        by.weight = by_gated * gate;
    }
    by_gate
}
