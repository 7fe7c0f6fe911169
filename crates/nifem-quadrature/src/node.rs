//! A quadrature point of eight cells at once.

use fearless_simd::prelude::*;
use nifem_base::simd::{Lanes, gather, splat};

use crate::{Order, Point};

/// The same quadrature point of eight cells, or its cotangent. Positions are measured from the
/// cell's centre.
#[derive(Clone, Copy)]
pub(crate) struct Node<S: Simd> {
    pub position: [Lanes<S>; 3],
    pub weight: Lanes<S>,
}

impl<S: Simd> Node<S> {
    /// A rule of this order, all zero.
    #[inline(always)]
    pub fn zeros(simd: S, order: Order) -> Vec<Self> {
        vec![Self::zero(simd); order.points()]
    }

    #[inline(always)]
    pub fn zero(simd: S) -> Self {
        Self {
            position: [splat(simd, 0.0); 3],
            weight: splat(simd, 0.0),
        }
    }

    /// The same point in every lane.
    #[inline(always)]
    pub fn splat(simd: S, point: &Point) -> Self {
        Self::gather(simd, 1, |_, i| {
            if i < 3 {
                point.position[i] - 0.5
            } else {
                point.weight
            }
        })
    }

    /// From `value(cell, i)`, where `i` runs over x, y, z and the weight.
    #[inline(always)]
    pub fn gather(simd: S, cells: usize, value: impl Fn(usize, usize) -> f64) -> Self {
        let mut node = Self::zero(simd);
        for axis in 0..3 {
            node.position[axis] = gather(simd, cells, |cell| value(cell, axis));
        }
        node.weight = gather(simd, cells, |cell| value(cell, 3));
        node
    }

    #[inline(always)]
    pub fn point(&self, lane: usize) -> Point {
        let [x, y, z] = &self.position;
        Point {
            position: [x[lane] + 0.5, y[lane] + 0.5, z[lane] + 0.5],
            weight: self.weight[lane],
        }
    }
}
