//! The adjoint's passes over the quadrature points.

use fearless_simd::Simd;
use fearless_simd::prelude::*;
use fearless_simd_macros::simd;
use glam::DVec3;
use rayon::prelude::*;

use super::{Backward, Cotangents};
use crate::basis::{ElementKind, MAX_NODES, Nodal};
use crate::batch::{Batch, Point};
use crate::body::{Body, bits};
use crate::boundary::Source;
use crate::lanes::{LANES, Lane, Tensor, Vector, splat, with_simd};
use crate::local::{Fields, Hessian, Tangent};
use crate::solution::Sample;
use crate::stabilizer::Stabilizer;

/// Batches are handled this many at a time, which bounds the memory of their results.
const ROUND: usize = 512;

/// A quadrature point's unknowns, and the derivatives of the loss there.
struct Visit<S: Simd> {
    gradient: Tensor<S>,
    fields: Fields<S>,
    by_weight: Lane<S>,
    by_volume: Lane<S>,
    by_displacement: Vector<S>,
    by_gradient: Tensor<S>,
    by_stress: Tensor<S>,
}

impl<S: Simd> Visit<S> {
    /// The cotangent of `∇u`, including what reaches it through the stress.
    #[inline(always)]
    fn by_whole_gradient(
        &self,
        batch: &Batch<'_, S>,
        by_stress: Tensor<S>,
        tangent: &mut Tangent<S>,
    ) -> Tensor<S> {
        if by_stress.dot(by_stress).simd_eq(0.0).all_true() {
            return self.by_gradient;
        }
        batch
            .local
            .linearize(&self.fields, self.gradient, Hessian::Blend(0.0), tangent);
        self.by_gradient + tangent.apply(by_stress)
    }
}

/// The cotangents of one element.
struct Pulled {
    points: Vec<nifem_quadrature::Point>,
    offsets: [DVec3; 8],
    log_stiffness: f64,
    log_density: f64,
    share: f64,
    gravity: DVec3,
    /// By a uniform shift of the displacement, which is what a support prescribes.
    shift: DVec3,
    /// By a uniform shift of the displacement less its prediction.
    lag: DVec3,
    prediction: Vec<DVec3>,
}

/// Runs a kernel on every batch in parallel, and hands over each element's result in order.
fn for_each_element<T: Send>(
    body: &Body,
    kernel: impl Fn(usize) -> Vec<T> + Sync,
    mut take: impl FnMut(usize, T),
) {
    for first in (0..body.batches.len()).step_by(ROUND) {
        let round = first..body.batches.len().min(first + ROUND);
        let results: Vec<Vec<T>> = round.into_par_iter().map(&kernel).collect();
        (body.batches[first].start..)
            .zip(results.into_iter().flatten())
            .for_each(|(element, result)| take(element, result));
    }
}

/// Adds the free components of an element's nodal values to a vector.
pub(super) fn scatter(
    body: &Body,
    element: usize,
    values: impl IntoIterator<Item = DVec3>,
    vector: &mut [DVec3],
) {
    let element = &body.elements[element];
    body.mesh
        .nodes(element.cell)
        .iter()
        .zip(values)
        .for_each(|(&node, value)| vector[node as usize] += value * element.free());
}

fn lane_values<S: Simd>(values: &[Vector<S>], lane: usize) -> Vec<DVec3> {
    values.iter().map(|value| value.lane(lane)).collect()
}

impl Backward<'_> {
    pub(super) fn body(&self) -> &Body {
        &self.steps[self.index].body
    }

    #[simd]
    fn visit<S: Simd>(&self, batch: &Batch<'_, S>, index: usize, point: &mut Point<S>) -> Visit<S> {
        batch.visit(index, point);
        let (gradient, fields) = batch.fields(index, point);
        let simd = batch.simd;
        let mut visit = Visit {
            gradient,
            fields,
            by_weight: splat(simd, 0.0),
            by_volume: splat(simd, 0.0),
            by_displacement: Vector::zero(simd),
            by_gradient: Tensor::zero(simd),
            by_stress: Tensor::zero(simd),
        };
        let samples = Sample::lanes(batch, point, [gradient, fields.stress]);
        for (lane, element) in batch.elements.clone().enumerate() {
            let slopes = (self.loss.by_sample)(
                self.index,
                element * batch.body.points_per_element() + index,
                &samples[lane],
            );
            visit.by_weight[lane] = slopes.weight;
            visit.by_volume[lane] = slopes.volume;
            visit.by_displacement.set_lane(lane, slopes.displacement);
            visit.by_gradient.set_lane(lane, slopes.gradient);
            visit.by_stress.set_lane(lane, slopes.stress);
        }
        visit
    }

    /// Adds `∂L/∂u`.
    pub(super) fn add_loss_forces(&self, rhs: &mut [DVec3]) {
        let _span = tracing::debug_span!("loss_forces").entered();
        let kernel = |index| with_simd!(simd => self.batch_loss_forces(simd, index));
        for_each_element(self.body(), kernel, |element, forces| {
            scatter(self.body(), element, forces, rhs)
        });
    }

    #[simd]
    fn batch_loss_forces<S: Simd>(&self, simd: S, index: usize) -> Vec<Vec<DVec3>> {
        let batch = Batch::new(simd, self.steps[self.index].situation(), index);
        let mut point = Point::new(simd, batch.body.model.element);
        let mut forces = [Vector::zero(simd); MAX_NODES];
        let mut tangent = Tangent::new(simd);
        for index in 0..batch.body.points_per_element() {
            let visit = self.visit(&batch, index, &mut point);
            point.spread(
                visit.by_displacement,
                visit.by_whole_gradient(&batch, visit.by_stress, &mut tangent),
                &mut forces,
            );
        }
        (0..batch.elements.len())
            .map(|lane| lane_values(&forces[..batch.nodes()], lane))
            .collect()
    }

    /// Adds the elements' cotangents, given those of the loads' extents. Returns that of the
    /// prediction.
    pub(super) fn pull_elements(
        &self,
        adjoint: &[DVec3],
        extents: &[f64],
        out: &mut Cotangents,
    ) -> Vec<DVec3> {
        let body = self.body();
        let stage = &self.steps[self.index].stage;
        let mut by_prediction = vec![DVec3::ZERO; adjoint.len()];
        let kernel = |index| with_simd!(simd => self.pull_batch(simd, index, adjoint, extents));
        for_each_element(body, kernel, |index, pulled| {
            let element = &body.elements[index];
            let gradient = &mut out.gradient;
            if let Some(offset) = body
                .rules
                .offset(&body.model, element.grid_cell, element.part)
            {
                for (sum, point) in out.points[offset..].iter_mut().zip(pulled.points) {
                    sum.position = [0, 1, 2].map(|axis| sum.position[axis] + point.position[axis]);
                    sum.weight += point.weight;
                }
            }
            super::add_scaled(
                &mut gradient.offsets[element.grid_cell],
                1.0,
                &pulled.offsets,
            );
            gradient.log_stiffness[element.grid_cell] += pulled.log_stiffness;
            gradient.log_density[element.grid_cell] += pulled.log_density;
            gradient.gravity += pulled.gravity;
            for (axis, support) in element.held.into_iter().enumerate() {
                if let Some(support) = support.map(usize::from) {
                    gradient.supports[support][axis] +=
                        stage.supports[support] * pulled.shift[axis];
                    let predicted = stage
                        .inertia
                        .as_ref()
                        .map_or(0.0, |inertia| inertia.supports[support]);
                    gradient.supports[support][axis] +=
                        (stage.supports[support] - predicted) * pulled.lag[axis];
                }
            }
            out.shares[index] += pulled.share;
            scatter(body, index, pulled.prediction, &mut by_prediction);
        });
        by_prediction
    }

    #[simd]
    fn pull_batch<S: Simd>(
        &self,
        simd: S,
        index: usize,
        adjoint: &[DVec3],
        extents: &[f64],
    ) -> Vec<Pulled> {
        let batch = Batch::new(simd, self.steps[self.index].situation(), index);
        let body = batch.body;
        let zero = splat(simd, 0.0);
        let none = Vector::zero(simd);
        let mut adjoint = batch.gather(simd, adjoint, &[]);
        let mut by_extent = zero;
        let mut gravity = none;
        let mut dead_force = none;
        let mut held_shift = none;
        for lane in 0..LANES {
            by_extent[lane] = bits(body.elements[batch.element(lane)].loads)
                .map(|load| extents[load])
                .sum();
            gravity.set_lane(lane, body.model.gravity);
            held_shift.set_lane(lane, self.shift(batch.element(lane), Source::Load));
            if self.loss.dead_loads {
                dead_force.set_lane(
                    lane,
                    self.steps[self.index]
                        .situation()
                        .load_force(batch.element(lane)),
                );
            }
        }
        for node in 0..batch.nodes() {
            adjoint[node] += held_shift;
        }
        let [mut log_stiffness, mut log_density] = [zero; 2];
        let [mut by_gravity, mut shift, mut lag] = [none; 3];
        let mut offsets = [none; 8];
        let mut prediction = [none; MAX_NODES];
        let mut point = Point::new(simd, body.model.element);
        let mut points = Vec::with_capacity(27);
        let mut tangent = Tangent::new(simd);
        let mut by_functions = [[zero; 4]; MAX_NODES];
        for index in 0..body.points_per_element() {
            // `λ·f` is the sum of `volume·(force·λ − stress : ∇λ)`.
            let visit = self.visit(&batch, index, &mut point);
            let value = point.interpolate(&adjoint);
            let slope = point.slope(&adjoint);
            let volume = point.volume;
            let force = batch.net_force(&point) - dead_force;
            let by_stress = visit.by_stress - slope * volume;
            let by_volume =
                visit.by_volume + by_extent + force.dot(value) - visit.fields.stress.dot(slope);
            let by_gradient = visit.by_whole_gradient(&batch, by_stress, &mut tangent);
            let by_lag = value * -(volume * batch.inertia);
            log_stiffness += by_stress.dot(visit.fields.stress);
            log_density +=
                gravity.dot(value) * batch.density * volume + by_lag.dot(batch.lag(&point));
            by_gravity += value * (batch.density * volume);
            shift += visit.by_displacement;
            lag += by_lag;

            for node in 0..batch.nodes() {
                let displacement = batch.displacement[node];
                let mut by_value =
                    visit.by_displacement.dot(displacement) + force.dot(adjoint[node]) * volume;
                if let Some(lag) = &batch.lag {
                    by_value += by_lag.dot(lag[node]);
                    prediction[node] = by_lag.mul_add(-point.value(node), prediction[node]);
                }
                let Vector([x, y, z]) = by_gradient
                    .apply_transposed(displacement - batch.displacement[0])
                    - visit
                        .fields
                        .stress
                        .apply_transposed(adjoint[node] - adjoint[0])
                        * volume;
                by_functions[node] = [by_value, x, y, z];
            }
            let by_position =
                pull_geometry(&batch, &point, &mut by_functions, by_volume, &mut offsets);
            points.push((by_position, visit.by_weight + by_volume * point.scale));
        }

        let mut hourglass = zero;
        if batch.is_stabilized() {
            let stabilizer = Stabilizer::new(&batch);
            let product = stabilizer.apply(simd, &batch.displacement);
            for node in 0..batch.nodes() {
                hourglass += product[node].dot(adjoint[node] - adjoint[0]);
            }
            log_stiffness -= hourglass * batch.stabilization;
            stabilizer.pullback(
                &batch,
                [&adjoint, &batch.displacement],
                -batch.stabilization,
                &mut offsets,
            );
        }
        let of_lane = |(lane, element): (usize, &crate::body::Element)| Pulled {
            points: (points.iter())
                .map(|(at, weight)| nifem_quadrature::Point {
                    position: at.lane(lane).to_array(),
                    weight: weight[lane],
                })
                .collect(),
            offsets: std::array::from_fn(|corner| offsets[corner].lane(lane)),
            log_stiffness: log_stiffness[lane],
            log_density: log_density[lane],
            share: -hourglass[lane]
                * element.material.young
                * body.spacing()
                * (1.0 - 2.0 * element.share),
            gravity: by_gravity.lane(lane),
            shift: shift.lane(lane),
            lag: lag.lane(lane),
            prediction: lane_values(
                &prediction[..if batch.lag.is_some() {
                    batch.nodes()
                } else {
                    0
                }],
                lane,
            ),
        };
        body.elements[batch.elements.clone()]
            .iter()
            .enumerate()
            .map(of_lane)
            .collect()
    }
}

/// The pullback of [`Batch::place`]: adds to the corners' cotangents, and returns that of the
/// point's position.
#[inline(always)]
fn pull_geometry<S: Simd>(
    batch: &Batch<'_, S>,
    point: &Point<S>,
    by_functions: &mut Nodal<[Lane<S>; 4]>,
    by_volume: Lane<S>,
    offsets: &mut [Vector<S>; 8],
) -> Vector<S> {
    let mut by_jacobian = point.to_space * (by_volume * point.volume);
    for node in 0..batch.nodes() {
        let [_, x, y, z] = by_functions[node];
        let in_cell = point.to_space.apply_transposed(Vector([x, y, z]));
        by_jacobian.add_outer(point.gradient(node), in_cell * -1.0);
        by_functions[node][1..].copy_from_slice(&in_cell.0);
    }
    let mut by_position = Vector(
        batch
            .body
            .model
            .element
            .pullback(point.position, by_functions),
    );
    ElementKind::Trilinear.evaluate(point.position, by_functions);
    for corner in 0..8 {
        let [_, x, y, z] = by_functions[corner];
        offsets[corner] += by_jacobian.apply(Vector([x, y, z]));
    }
    if let Some(moved) = &batch.offsets {
        for corner in 0..8 {
            let Vector([x, y, z]) = by_jacobian.apply_transposed(moved[corner]);
            by_functions[corner] = [splat(batch.simd, 0.0), x, y, z];
        }
        by_position += Vector(ElementKind::Trilinear.pullback(point.position, by_functions));
    }
    by_position
}
