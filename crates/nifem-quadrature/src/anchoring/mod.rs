//! Makes a rule agree with the moments of the material, keeping its weights positive.
//!
//! An affine map matches the volume, the centroid and the covariance, and so every polynomial of
//! total degree 2. Quadratic elements reproduce a constant stress only if all 27 tensor-quadratic
//! moments are right, so at order 4 a few Newton corrections follow, and then the affine map once
//! more. The number of steps is fixed, which keeps the whole map smooth.

mod affine;
mod correction;
mod frame;

use affine::{align, align_pullback};
use correction::Correction;
use fearless_simd::prelude::*;
use fearless_simd_macros::simd;
use frame::MomentFrame;
use nifem_base::simd::{Lanes, splat};

use crate::Order;
use crate::node::Node;
use crate::order::{FULL_LINE, split_index};
use crate::polynomial::{Tensor, dot, flat, flat_mut, zeros};

/// A cell with less material than this has no shape to speak of, and is given that of a full cell.
const LEAST_VOLUME: f64 = 1e-100;

/// The number of corrections that the finished rule gets.
pub(crate) fn corrections(order: Order) -> usize {
    match order {
        Order::Two => 0,
        Order::Four => 4,
    }
}

/// Anchors eight cells at a time, and keeps what the pullback needs.
pub(crate) struct Anchoring<S: Simd> {
    volume: Lanes<S>,
    /// The material's moments, divided by its volume.
    target: Tensor<S, 3>,
    /// Where the corrections work, if there are any.
    frame: Option<MomentFrame<S>>,
    corrections: Vec<Correction<S>>,
    /// The nodes as given, after the corrections, and as returned but with unit mass.
    given: Vec<Node<S>>,
    corrected: Vec<Node<S>>,
    anchored: Vec<Node<S>>,
}

impl<S: Simd> Anchoring<S> {
    pub fn new(simd: S, order: Order, corrections: usize) -> Self {
        Self {
            volume: splat(simd, 0.0),
            target: zeros(simd),
            frame: None,
            corrections: (0..corrections).map(|_| Correction::new(simd)).collect(),
            given: Node::zeros(simd, order),
            corrected: Node::zeros(simd, order),
            anchored: Node::zeros(simd, order),
        }
    }

    #[simd]
    pub fn apply(&mut self, simd: S, moments: &Tensor<S, 3>, nodes: &mut [Node<S>]) {
        self.volume = moments[0][0][0].max(0.0);
        let present = self.volume.simd_gt(LEAST_VOLUME);
        let inverse = self.volume.recip();
        for (index, (target, &moment)) in flat_mut(&mut self.target)
            .iter_mut()
            .zip(flat(moments))
            .enumerate()
        {
            let [a, b, c] = split_index(index, 3);
            *target = present.select(
                moment * inverse,
                splat(simd, FULL_LINE[a] * FULL_LINE[b] * FULL_LINE[c]),
            );
        }
        self.given.copy_from_slice(nodes);
        if self.corrections.is_empty() {
            align(simd, &self.target, nodes);
        } else {
            let frame = self.frame.insert(MomentFrame::new(simd, &self.target));
            align(simd, &frame.target, nodes);
            for correction in &mut self.corrections {
                correction.apply(simd, &frame.target, nodes);
            }
            self.corrected.copy_from_slice(nodes);
            align(simd, &frame.target, nodes);
            frame.leave(nodes);
        }
        self.anchored.copy_from_slice(nodes);
        for node in nodes {
            node.weight *= self.volume;
        }
    }

    /// Turns `by_nodes` into the cotangent of the nodes that [`Self::apply`] was given, and returns
    /// the moments'.
    #[simd]
    pub fn pullback(&self, simd: S, by_nodes: &mut [Node<S>]) -> Tensor<S, 3> {
        let mut by_volume = splat(simd, 0.0);
        for (node, by) in self.anchored.iter().zip(&mut *by_nodes) {
            by_volume += by.weight * node.weight;
            by.weight *= self.volume;
        }
        let mut by_target = zeros(simd);
        if let Some(frame) = &self.frame {
            let by_frame = frame.leave_pullback(simd, &self.anchored, by_nodes);
            align_pullback(
                simd,
                &frame.target,
                &self.corrected,
                by_nodes,
                &mut by_target,
            );
            for correction in self.corrections.iter().rev() {
                correction.pullback(simd, by_nodes, &mut by_target);
            }
            align_pullback(simd, &frame.target, &self.given, by_nodes, &mut by_target);
            by_target = frame.new_pullback(simd, by_frame, &by_target);
        } else {
            align_pullback(simd, &self.target, &self.given, by_nodes, &mut by_target);
        }
        let inverse = self
            .volume
            .simd_gt(LEAST_VOLUME)
            .select(self.volume.recip(), splat(simd, 0.0));
        for by in flat_mut(&mut by_target) {
            *by *= inverse;
        }
        by_target[0][0][0] =
            by_volume - dot(simd, &flat(&by_target)[1..], &flat(&self.target)[1..]);
        by_target
    }
}
