//! A network with the layers around it, as inference and training both run it.
//!
//! The network takes a block of cells at once. What follows it takes them eight at a time, one in
//! each SIMD lane.

use fearless_simd::prelude::*;
use fearless_simd_macros::simd;
use nifem_base::simd::{LANES, Lanes, gather, splat};

use crate::anchoring::Anchoring;
use crate::network::input::{Input, normalise, normalise_pullback};
use crate::network::output::{remap, remap_pullback};
use crate::network::trust::{trust, trust_pullback};
use crate::network::{Activations, BLOCK, Network, Real};
use crate::node::Node;
use crate::polynomial::{load, store};
use crate::{Order, Rule, gauss};

pub(crate) struct Predictor<'a, S: Simd, T> {
    rule: Rule,
    order: Order,
    network: &'a Network<T>,
    values: Activations<T>,
    cotangents: Activations<T>,
    gates: [f64; BLOCK],
    trusts: [f64; BLOCK],
    /// The cotangent of each gate times its trust.
    by_gates: [f64; BLOCK],
    /// Absent from the paper's rule.
    anchoring: Option<Anchoring<S>>,
    // The eight cells that were last placed.
    gate: Lanes<S>,
    raw: Vec<Node<S>>,
    remapped: Vec<Node<S>>,
}

impl<'a, S: Simd, T: Real> Predictor<'a, S, T> {
    pub fn new(
        simd: S,
        rule: Rule,
        order: Order,
        network: &'a Network<T>,
        corrections: usize,
    ) -> Self {
        Self {
            rule,
            order,
            network,
            values: network.activations(),
            cotangents: network.cotangents(),
            gates: [0.0; BLOCK],
            trusts: [1.0; BLOCK],
            by_gates: [0.0; BLOCK],
            anchoring: (rule == Rule::Neural).then(|| Anchoring::new(simd, order, corrections)),
            gate: splat(simd, 0.0),
            raw: Node::zeros(simd, order),
            remapped: Node::zeros(simd, order),
        }
    }

    /// Runs the network on up to [`BLOCK`] cells.
    #[simd]
    pub fn infer(&mut self, simd: S, corners: &[[f64; 8]]) {
        // Cells of zeros fill the last eight lanes.
        for cell in 0..corners.len().next_multiple_of(LANES) {
            let input = normalise(self.rule, corners.get(cell).unwrap_or(&[0.0; 8]));
            self.values
                .input(cell)
                .copy_from_slice(&input.values.map(T::from_f64));
            self.gates[cell] = input.gate;
        }
        self.network.forward(simd, corners.len(), &mut self.values);
    }

    /// Closes the gates of the block's cells whose `moments` describe other material than their
    /// corners do.
    pub fn distrust(&mut self, corners: &[[f64; 8]], moments: &[f64]) {
        for (cell, corners) in corners.iter().enumerate() {
            self.trusts[cell] = trust(corners, moments[cell * self.order.moments()]);
        }
    }

    /// Adds the pullback of [`Self::distrust`], once all the block's cells have been pulled back.
    pub fn distrust_pullback(
        &self,
        corners: &[[f64; 8]],
        moments: &[f64],
        by_corners: &mut [[f64; 8]],
        by_moments: &mut [f64],
    ) {
        for (cell, (corners, by_corners)) in corners.iter().zip(by_corners).enumerate() {
            let volume = cell * self.order.moments();
            let (terms, by_volume) = trust_pullback(
                corners,
                moments[volume],
                self.by_gates[cell] * self.gates[cell],
            );
            by_corners
                .iter_mut()
                .zip(terms)
                .for_each(|(sum, term)| *sum += term);
            by_moments[volume] += by_volume;
        }
    }

    /// Writes the rule of the block's eight cells from `first` on, given their `moments`.
    #[simd]
    pub fn place(&mut self, simd: S, first: usize, moments: &[f64], nodes: &mut [Node<S>]) {
        let (outputs, stride) = self.values.outputs(first);
        for (point, raw) in self.raw.iter_mut().enumerate() {
            *raw = Node::gather(simd, LANES, |cell, i| {
                outputs[cell * stride + 4 * point + i].into()
            });
        }
        self.gate = gather(simd, LANES, |cell| {
            self.gates[first + cell] * self.trusts[first + cell]
        });
        remap(
            simd,
            gauss(self.order),
            &self.raw,
            self.gate,
            &mut self.remapped,
        );
        nodes.copy_from_slice(&self.remapped);
        if let Some(anchoring) = &mut self.anchoring {
            anchoring.apply(simd, &load(simd, moments, self.order.degree() + 1), nodes);
        }
    }

    /// The pullback of the last [`Self::place`], which uses `by_nodes` as scratch. `by_moments` may
    /// be empty.
    #[simd]
    pub fn place_pullback(
        &mut self,
        simd: S,
        first: usize,
        by_nodes: &mut [Node<S>],
        by_moments: &mut [f64],
    ) {
        if let Some(anchoring) = &self.anchoring {
            store(
                &anchoring.pullback(simd, by_nodes),
                by_moments,
                self.order.degree() + 1,
            );
        }
        let by_gate = remap_pullback(
            simd,
            gauss(self.order),
            &self.raw,
            self.gate,
            &self.remapped,
            by_nodes,
        );
        by_gate.store_slice(&mut self.by_gates[first..first + LANES]);
        let (by_outputs, stride) = self.cotangents.outputs(first);
        for (cell, row) in by_outputs.chunks_exact_mut(stride).take(LANES).enumerate() {
            for (
                out,
                Node {
                    position: [x, y, z],
                    weight,
                },
            ) in row.as_chunks_mut().0.iter_mut().zip(&*by_nodes)
            {
                *out = [x[cell], y[cell], z[cell], weight[cell]].map(T::from_f64);
            }
        }
    }

    /// The pullback of [`Self::infer`] to the corners, once all the block's cells have been pulled
    /// back.
    pub fn corner_gradient(&mut self, simd: S, corners: &[[f64; 8]], by_corners: &mut [[f64; 8]]) {
        self.network
            .pullback(simd, corners.len(), &self.values, &mut self.cotangents);
        for (cell, (corners, by_corners)) in corners.iter().zip(by_corners).enumerate() {
            let by_values = self.cotangents.input(cell);
            let by_input = Input {
                values: std::array::from_fn(|i| by_values[i].into()),
                gate: self.by_gates[cell] * self.trusts[cell],
            };
            *by_corners = normalise_pullback(self.rule, corners, &by_input);
        }
    }

    /// Adds the pullback of a whole block to the parameters' `gradient`.
    pub fn add_parameter_gradient(&mut self, simd: S, gradient: &mut [T]) {
        self.network
            .pullback(simd, BLOCK, &self.values, &mut self.cotangents);
        self.network
            .add_gradient(simd, &self.values, &self.cotangents, gradient);
    }
}
