//! The matrix and the right-hand side of a Newton step.

use std::ops::Range;

use fearless_simd::Simd;
use fearless_simd_macros::simd;
use glam::{DMat3, DVec3};
use nifem_linear::{Matrix, Rows};

use crate::basis::MAX_NODES;
use crate::batch::{Batch, Point, Situation};
use crate::lanes::{Dense, Tensor, Vector, splat, with_simd};
use crate::local::{Hessian, Tangent};
use crate::stabilizer::Stabilizer;

impl Situation<'_> {
    /// Writes `A + Σ w·∇Nᵀ·D·∇N` and `b − A·u − Σ w·∇Nᵀ·σ₀`.
    pub fn assemble(&self, hessian: Hessian, matrix: &mut Matrix, rhs: &mut [DVec3]) {
        let _span = tracing::debug_span!("assemble").entered();
        matrix.by_slabs(
            rhs,
            &mut self.body.slabs.clone(),
            |_, rows, rhs, batches| {
                with_simd!(simd => self.add_batches(simd, batches.clone(), hessian, rows, rhs));
                if let [first, .., last] | [first @ last] = &self.body.batches[batches.clone()] {
                    self.add_boundary(first.start..last.end, rows, rhs);
                }
            },
        );
    }

    #[simd]
    fn add_batches<S: Simd>(
        &self,
        simd: S,
        batches: Range<usize>,
        hessian: Hessian,
        rows: &mut Rows<'_>,
        rhs: &mut [DVec3],
    ) {
        let count = self.body.points_per_element();
        let mut points = vec![Point::new(simd, self.body.model.element); count];
        let mut tangents = vec![[[splat(simd, 0.0); 9]; 9]; count];
        let mut columns = vec![[Tensor::zero(simd); 3]; count];
        let mut tangent = Tangent::new(simd);
        // The blocks of whole cells at rest, and their material. Most of a bulky body's first
        // matrix is these.
        let mut plain = Vec::new();
        let mut plain_material = None;
        for index in batches {
            let batch = Batch::new(simd, *self, index);
            let mut forces = [Vector::zero(simd); MAX_NODES];
            let last = if batch.is_at_rest() { 0 } else { count - 1 };
            for (index, point) in points.iter_mut().enumerate() {
                batch.visit(index, point);
                if index <= last {
                    let (gradient, fields) = batch.fields(index, point);
                    batch
                        .local
                        .linearize(&fields, gradient, hessian, &mut tangent);
                    tangent.write_dense(simd, &mut tangents[index]);
                }
                point.spread(
                    batch.net_force(point) * point.volume,
                    tangent.stress * -point.volume,
                    &mut forces,
                );
            }
            let stabilizer = Stabilizer::new(&batch);
            stabilizer.add_forces(&batch, &mut forces);
            batch.scatter(&forces, rows.first_node(), rhs);

            let material = if last == 0 {
                batch.plain_material()
            } else {
                None
            };
            if material.is_some() && material == plain_material {
                for element in &self.body.elements[batch.elements.clone()] {
                    plain
                        .iter()
                        .for_each(|(pair, block)| rows.add(element.cell, *pair, block));
                }
                continue;
            } else if material.is_some() {
                plain_material = material;
                plain.clear();
            }
            for j in 0..batch.nodes() {
                for index in 0..count {
                    columns[index] = contract(
                        &tangents[index.min(last)],
                        points[index].gradient(j) * points[index].volume,
                    );
                }
                for i in j..batch.nodes() {
                    let mut diagonal = stabilizer.entry(i, j) * batch.stabilization;
                    if self.stage.inertia.is_some() {
                        for point in &points {
                            diagonal +=
                                point.value(i) * point.value(j) * point.volume * batch.inertia;
                        }
                    }
                    let block = block(&points, &columns, i).shifted(diagonal);
                    if material.is_some() {
                        plain.push(([i, j], block.lane(0)));
                    }
                    for (lane, element) in self.body.elements[batch.elements.clone()]
                        .iter()
                        .enumerate()
                    {
                        let mut block = block.lane(lane);
                        if element.held != [None; 3] {
                            block = DMat3::from_diagonal(element.free())
                                * block
                                * DMat3::from_diagonal(element.free());
                        }
                        rows.add(element.cell, [i, j], &block);
                    }
                }
            }
        }
    }

    fn add_boundary(&self, elements: Range<usize>, rows: &mut Rows<'_>, rhs: &mut [DVec3]) {
        self.boundary_terms(elements, |term| {
            let element = &self.body.elements[term.element];
            let nodes = self.body.mesh.nodes(element.cell);
            let free = element.free();
            for (&node, force) in nodes.iter().zip(term.forces) {
                rhs[node as usize - rows.first_node()] += force * free;
            }
            let stiffness =
                DMat3::from_diagonal(free) * term.stiffness * DMat3::from_diagonal(free);
            for (i, row) in term.matrix.chunks_exact(nodes.len()).enumerate() {
                for j in 0..=i {
                    rows.add(element.cell, [i, j], &(stiffness * row[j]));
                }
            }
        });
    }
}

/// For each axis `k`, the matrix `Σₗ D[a, k; b, l]·gradient[l]` over `a` and `b`.
#[inline(always)]
fn contract<S: Simd>(tangent: &Dense<S>, gradient: Vector<S>) -> [Tensor<S>; 3] {
    let mut result = [Tensor::zero(gradient.0[0].simd); 3];
    for a in 0..3 {
        for k in 0..3 {
            result[k].0[a] = Tensor::from_entries(tangent[3 * a + k]).apply(gradient);
        }
    }
    result
}

/// The stiffness between node `i` and the node whose contractions are `columns`.
#[inline(always)]
fn block<S: Simd>(points: &[Point<S>], columns: &[[Tensor<S>; 3]], i: usize) -> Tensor<S> {
    let mut block = Tensor::zero(points[0].weight.simd);
    for (point, column) in points.iter().zip(columns) {
        for k in 0..3 {
            for a in 0..3 {
                block.0[a] = column[k].0[a].mul_add(point.gradient(i).0[k], block.0[a]);
            }
        }
    }
    block
}
