//! Up to eight elements of one size, in the lanes of SIMD vectors, and the geometry at their
//! quadrature points.

use std::ops::Range;

use fearless_simd::Simd;
use fearless_simd::prelude::*;
use fearless_simd_macros::simd;
use glam::DVec3;
use nifem_base::simd::{LANES, Lanes, Tensor, Vector, splat};

use super::basis::{ElementKind, MAX_NODES, Nodal};

/// The position and weight of a quadrature point of each element of a batch.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(super) struct StoredPoint {
    pub position: [[f64; LANES]; 3],
    pub weight: [f64; LANES],
}

/// Lanes beyond the last element repeat it with no weight, so that their arithmetic stays finite.
pub(crate) struct Batch<'a, S: Simd> {
    pub simd: S,
    pub kind: ElementKind,
    pub elements: Range<usize>,
    /// The length of their cells' edges.
    pub size: f64,
    /// How far their corners have moved, unless the grid is regular.
    pub offsets: Option<Box<[Vector<S>; 8]>>,
    pub(super) points: &'a [StoredPoint],
}

/// A quadrature point of each element.
#[derive(Clone, Copy)]
pub(crate) struct BatchPoint<S: Simd> {
    nodes: usize,
    /// In the unit cell.
    pub position: [Lanes<S>; 3],
    pub weight: Lanes<S>,
    /// The determinant of the cell's map, and the weight times that.
    pub scale: Lanes<S>,
    pub volume: Lanes<S>,
    /// `J⁻ᵀ`, which turns a gradient in the unit cell into one in space.
    pub to_space: Tensor<S>,
    /// Each shape function's value and its gradient in space.
    functions: Nodal<[Lanes<S>; 4]>,
}

impl<S: Simd> ExtractToken for Batch<'_, S> {
    type S = S;
    #[inline(always)]
    fn token(&self) -> S {
        self.simd
    }
}

impl<S: Simd> Batch<'_, S> {
    #[inline(always)]
    pub fn nodes(&self) -> usize {
        self.kind.nodes()
    }

    #[inline(always)]
    pub fn point_count(&self) -> usize {
        self.points.len()
    }

    /// The element in a lane.
    #[inline(always)]
    pub fn element(&self, lane: usize) -> usize {
        (self.elements.start + lane).min(self.elements.end - 1)
    }

    /// Room for [`Self::visit`] to write to: a point is too large to return.
    #[inline(always)]
    pub fn new_point(&self) -> BatchPoint<S> {
        BatchPoint::new(self.simd, self.kind)
    }

    /// Moves `point` to a quadrature point.
    #[inline(always)]
    pub fn visit(&self, index: usize, point: &mut BatchPoint<S>) {
        let StoredPoint { position, weight } = &self.points[index];
        self.place(
            Lanes::load_array_ref(self.simd, weight),
            Vector::load(self.simd, position).0,
            point,
        );
    }

    /// Moves `point` anywhere in the unit cell.
    #[simd]
    pub fn place(&self, weight: Lanes<S>, position: [Lanes<S>; 3], point: &mut BatchPoint<S>) {
        let zero = Tensor::zero(self.simd);
        if let Some(offsets) = &self.offsets {
            ElementKind::Trilinear.evaluate(position, &mut point.functions);
            let mut jacobian = zero.shifted(splat(self.simd, self.size));
            for corner in 0..8 {
                jacobian.add_outer(offsets[corner], point.gradient(corner));
            }
            let (cofactors, determinant) = jacobian.cofactors();
            point.scale = determinant;
            point.to_space = cofactors * determinant.recip();
        } else {
            point.scale = splat(self.simd, self.size.powi(3));
            point.to_space = zero.shifted(splat(self.simd, self.size.recip()));
        }
        point.position = position;
        point.weight = weight;
        point.volume = weight * point.scale;
        self.kind.evaluate(position, &mut point.functions);
        for node in 0..self.nodes() {
            let gradient = point.gradient(node);
            let gradient = if self.offsets.is_some() {
                point.to_space.apply(gradient)
            } else {
                gradient * self.size.recip()
            };
            point.functions[node][1..].copy_from_slice(&gradient.0);
        }
    }

    /// The pullback of [`Self::place`]: adds to the corners' cotangents, and returns that of the
    /// point's position. The cotangents of the functions are used up.
    #[inline(always)]
    pub fn pullback(
        &self,
        point: &BatchPoint<S>,
        by_functions: &mut Nodal<[Lanes<S>; 4]>,
        by_volume: Lanes<S>,
        by_offsets: &mut [Vector<S>; 8],
    ) -> Vector<S> {
        let mut by_jacobian = point.to_space * (by_volume * point.volume);
        for node in 0..self.nodes() {
            let [_, x, y, z] = by_functions[node];
            let in_cell = point.to_space.apply_transposed(Vector([x, y, z]));
            by_jacobian.add_outer(point.gradient(node), in_cell * -1.0);
            by_functions[node][1..].copy_from_slice(&in_cell.0);
        }
        let mut by_position = Vector(self.kind.pullback(point.position, by_functions));
        ElementKind::Trilinear.evaluate(point.position, by_functions);
        for corner in 0..8 {
            let [_, x, y, z] = by_functions[corner];
            by_offsets[corner] += by_jacobian.apply(Vector([x, y, z]));
        }
        if let Some(offsets) = &self.offsets {
            for corner in 0..8 {
                let Vector([x, y, z]) = by_jacobian.apply_transposed(offsets[corner]);
                by_functions[corner] = [splat(self.simd, 0.0), x, y, z];
            }
            by_position += Vector(ElementKind::Trilinear.pullback(point.position, by_functions));
        }
        by_position
    }

    /// Hands `visit` each element, with its own lane of some values at the nodes.
    #[inline(always)]
    pub fn unpack(&self, values: &Nodal<Vector<S>>, mut visit: impl FnMut(usize, &[DVec3])) {
        let mut own = [DVec3::ZERO; MAX_NODES];
        for (lane, element) in self.elements.clone().enumerate() {
            for node in 0..self.nodes() {
                own[node] = values[node].lane(lane);
            }
            visit(element, &own[..self.nodes()]);
        }
    }
}

impl<S: Simd> BatchPoint<S> {
    #[inline(always)]
    pub fn new(simd: S, kind: ElementKind) -> Self {
        let zero = splat(simd, 0.0);
        let to_space = Tensor::zero(simd);
        let nodes = kind.nodes();
        let functions = [[zero; 4]; MAX_NODES];
        Self {
            nodes,
            position: [zero; 3],
            weight: zero,
            scale: zero,
            volume: zero,
            to_space,
            functions,
        }
    }

    #[inline(always)]
    pub fn value(&self, node: usize) -> Lanes<S> {
        self.functions[node][0]
    }

    #[inline(always)]
    pub fn gradient(&self, node: usize) -> Vector<S> {
        let [_, x, y, z] = self.functions[node];
        Vector([x, y, z])
    }

    #[inline(always)]
    pub fn interpolate(&self, field: &Nodal<Vector<S>>) -> Vector<S> {
        let mut sum = field[0] * self.value(0);
        for node in 1..self.nodes {
            sum = field[node].mul_add(self.value(node), sum);
        }
        sum
    }

    /// The gradient of a field. Differences make it exactly zero for a translation.
    #[inline(always)]
    pub fn slope(&self, field: &Nodal<Vector<S>>) -> Tensor<S> {
        let mut sum = Tensor::zero(self.weight.simd);
        for node in 1..self.nodes {
            sum.add_outer(field[node] - field[0], self.gradient(node));
        }
        sum
    }

    /// The transpose of [`Self::interpolate`]: adds `Nᵢ·value` to each node.
    #[inline(always)]
    pub fn spread_value(&self, value: Vector<S>, field: &mut Nodal<Vector<S>>) {
        for node in 0..self.nodes {
            field[node] = value.mul_add(self.value(node), field[node]);
        }
    }

    /// The transpose of [`Self::slope`]: adds `slope·∇Nᵢ` to each node.
    #[inline(always)]
    pub fn spread_slope(&self, slope: Tensor<S>, field: &mut Nodal<Vector<S>>) {
        for node in 0..self.nodes {
            field[node] += slope.apply(self.gradient(node));
        }
    }
}
