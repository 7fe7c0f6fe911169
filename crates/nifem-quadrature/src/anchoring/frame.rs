//! Coordinates in which the material has zero mean and about unit variance along each axis.
//!
//! Shifting and scaling the axes keeps tensor-quadratic polynomials tensor-quadratic, which
//! shearing would not.

use fearless_simd::prelude::*;
use fearless_simd_macros::simd;
use nifem_base::simd::{Lanes, splat};

use super::affine::AXES;
use crate::node::Node;
use crate::order::split_index;
use crate::polynomial::{Matrix, Tensor, flat, flat_mut, transform};

/// The least unit of length, in cells. Moments are given about the cell's centre, so a smaller unit
/// would magnify their round-off: at this one it reaches about 1e-6 in x²y²z².
const LEAST_SCALE: f64 = 0.01;

pub(super) struct MomentFrame<S: Simd> {
    origin: [Lanes<S>; 3],
    scale: [Lanes<S>; 3],
    /// The target's moments in this frame.
    pub target: Tensor<S, 3>,
}

/// Row `a` holds the coefficients of ((x − origin) / scale)ᵃ.
#[inline(always)]
fn powers<S: Simd>(origin: Lanes<S>, scale: Lanes<S>) -> Matrix<S, 3> {
    let zero = splat(origin.simd, 0.0);
    let one = splat(origin.simd, 1.0);
    let slope = scale.recip();
    let offset = -origin / scale;
    [
        [one, zero, zero],
        [offset, slope, zero],
        [offset * offset, offset * slope * 2.0, slope * slope],
    ]
}

impl<S: Simd> MomentFrame<S> {
    /// The frame of a `target` of unit mass.
    #[simd]
    pub fn new(simd: S, target: &Tensor<S, 3>) -> Self {
        let [mut origin, mut scale] = [[splat(simd, 0.0); 3]; 2];
        let mut maps = [[origin; 3]; 3];
        for i in 0..3 {
            origin[i] = flat(target)[AXES[i]];
            let variance = flat(target)[2 * AXES[i]] - origin[i] * origin[i];
            scale[i] = (variance.max(0.0) + LEAST_SCALE * LEAST_SCALE).sqrt();
            maps[i] = powers(origin[i], scale[i]);
        }
        Self {
            origin,
            scale,
            target: transform(simd, maps.each_ref(), target),
        }
    }

    /// Moves nodes from this frame to the cell's.
    #[inline(always)]
    pub fn leave(&self, nodes: &mut [Node<S>]) {
        for node in nodes {
            for i in 0..3 {
                node.position[i] = node.position[i].mul_add(self.scale[i], self.origin[i]);
            }
        }
    }

    /// Turns `by_nodes` into the cotangent of the nodes in this frame, given the `nodes` in the
    /// cell's. Returns the cotangents of the origin and of the scale's logarithm.
    #[inline(always)]
    pub fn leave_pullback(
        &self,
        simd: S,
        nodes: &[Node<S>],
        by_nodes: &mut [Node<S>],
    ) -> [[Lanes<S>; 3]; 2] {
        let [mut by_origin, mut by_log_scale] = [[splat(simd, 0.0); 3]; 2];
        for (node, by) in nodes.iter().zip(by_nodes) {
            for i in 0..3 {
                by_origin[i] += by.position[i];
                by_log_scale[i] += by.position[i] * (node.position[i] - self.origin[i]);
                by.position[i] *= self.scale[i];
            }
        }
        [by_origin, by_log_scale]
    }

    /// The cotangent of the target that [`Self::new`] was given.
    #[simd]
    pub fn new_pullback(
        &self,
        simd: S,
        by_frame: [[Lanes<S>; 3]; 2],
        by_target: &Tensor<S, 3>,
    ) -> Tensor<S, 3> {
        let [mut by_origin, mut by_log_scale] = by_frame;
        let mut transposed = [[by_origin; 3]; 3];
        for i in 0..3 {
            let map = powers(self.origin[i], self.scale[i]);
            for entry in 0..9 {
                transposed[i][entry / 3][entry % 3] = map[entry % 3][entry / 3];
            }
        }
        let mut by_original = transform(simd, transposed.each_ref(), by_target);
        for i in 0..3 {
            let inverse = self.scale[i].recip();
            for (index, &by) in flat(by_target).iter().enumerate() {
                let power = split_index(index, 3)[i];
                if power > 0 {
                    by_origin[i] -=
                        by * power as f64 * flat(&self.target)[index - AXES[i]] * inverse;
                    by_log_scale[i] -= by * power as f64 * flat(&self.target)[index];
                }
            }
            let by_variance = by_log_scale[i] * inverse * inverse * 0.5;
            flat_mut(&mut by_original)[2 * AXES[i]] += by_variance;
            flat_mut(&mut by_original)[AXES[i]] +=
                by_origin[i] - by_variance * self.origin[i] * 2.0;
        }
        by_original
    }
}
