//! The adjoint's passes over the quadrature points, for the loss, the stiffness, the inertia and
//! the weight.
//!
//! These share one pass, because the pullback of the points' geometry costs more than any of them.

use fearless_simd::Simd;
use fearless_simd::prelude::*;
use fearless_simd_macros::simd;
use glam::DVec3;
use nifem_base::simd::{LANES, Lanes, Tensor, Vector, splat};
use nifem_base::with_simd;
use nifem_linear::Entries;
use nifem_quadrature::Point;
use rayon::prelude::*;

use super::step::{AdjointStep, Cotangents, add_scaled};
use crate::analysis::Sample;
use crate::forms::{ElasticBatch, MassBatch, Stabilizer};
use crate::material::{Hessian, PointState, Tangent};
use crate::space::{BatchPoint, MAX_NODES};

/// Batches are handled this many at a time, which bounds the memory of their results.
const ROUND: usize = 512;

/// A quadrature point's unknowns, and the derivatives of the loss there.
struct LossPoint<S: Simd> {
    gradient: Tensor<S>,
    state: PointState<S>,
    by_weight: Lanes<S>,
    by_volume: Lanes<S>,
    by_displacement: Vector<S>,
    by_gradient: Tensor<S>,
    by_stress: Tensor<S>,
}

impl<S: Simd> LossPoint<S> {
    /// Also moves `point` there.
    #[simd]
    fn visit(
        batch: &ElasticBatch<'_, S>,
        step: AdjointStep<'_>,
        index: usize,
        point: &mut BatchPoint<S>,
    ) -> Self {
        let simd = batch.cells.simd;
        batch.cells.visit(index, point);
        let (gradient, state) = batch.state(index, point);
        let mut own = Self {
            gradient,
            state,
            by_weight: splat(simd, 0.0),
            by_volume: splat(simd, 0.0),
            by_displacement: Vector::zero(simd),
            by_gradient: Tensor::zero(simd),
            by_stress: Tensor::zero(simd),
        };
        let samples = Sample::lanes(batch, point, gradient, state.stress);
        for (lane, element) in batch.cells.elements.clone().enumerate() {
            let slopes = (step.loss.by_sample)(
                step.index,
                element * batch.cells.point_count() + index,
                &samples[lane],
            );
            own.by_weight[lane] = slopes.weight;
            own.by_volume[lane] = slopes.volume;
            own.by_displacement.set_lane(lane, slopes.displacement);
            own.by_gradient.set_lane(lane, slopes.gradient);
            own.by_stress.set_lane(lane, slopes.stress);
        }
        own
    }

    /// The cotangent of `∇u`, including what reaches it through the stress.
    #[inline(always)]
    fn by_whole_gradient(
        &self,
        batch: &ElasticBatch<'_, S>,
        by_stress: Tensor<S>,
        tangent: &mut Tangent<S>,
    ) -> Tensor<S> {
        if by_stress.dot(by_stress).simd_eq(0.0).all_true() {
            return self.by_gradient;
        }
        batch
            .material
            .linearize(&self.state, self.gradient, Hessian::Blend(0.0), tangent);
        self.by_gradient + tangent.apply(by_stress)
    }
}

/// The cotangents of one element.
struct ElementCotangent {
    points: Vec<Point>,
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

/// Adds `∂L/∂u`.
pub(super) fn add_loss_forces(step: AdjointStep<'_>, rhs: &mut [DVec3]) {
    let _span = tracing::debug_span!("loss_forces").entered();
    let space = step.at().space();
    let forces = space.dofs.topology().assemble_vector(|slab, entries| {
        for index in space.slabs[slab].clone() {
            with_simd!(simd => add_batch_forces(simd, step, index, entries));
        }
    });
    add_scaled(rhs, 1.0, &forces);
}

#[simd]
fn add_batch_forces<S: Simd>(simd: S, step: AdjointStep<'_>, index: usize, out: &mut Entries<'_>) {
    let at = step.at();
    let batch = ElasticBatch::new(simd, at, index);
    let mut point = batch.cells.new_point();
    let mut forces = [Vector::zero(simd); MAX_NODES];
    let mut tangent = Tangent::new(simd);
    for index in 0..batch.cells.point_count() {
        let loss = LossPoint::visit(&batch, step, index, &mut point);
        point.spread_value(loss.by_displacement, &mut forces);
        point.spread_slope(
            loss.by_whole_gradient(&batch, loss.by_stress, &mut tangent),
            &mut forces,
        );
    }
    batch.cells.unpack(&forces, |element, forces| {
        at.scatter(element, forces.iter().copied(), out)
    });
}

/// Adds the elements' cotangents, and returns that of the prediction.
pub(super) fn pull(step: AdjointStep<'_>, adjoint: &[DVec3], out: &mut Cotangents) -> Vec<DVec3> {
    let at = step.at();
    let space = at.space();
    let mut by_prediction = vec![DVec3::ZERO; adjoint.len()];
    for first in (0..space.batches.len()).step_by(ROUND) {
        let round = first..space.batches.len().min(first + ROUND);
        let kernel = |index| with_simd!(simd => pull_batch(simd, step, index, adjoint));
        let results: Vec<_> = round.clone().into_par_iter().map(kernel).collect();
        for (element, own) in space.elements_in(&round).zip(results.into_iter().flatten()) {
            let cell = space.elements[element].cell;
            space
                .rules
                .add_cotangents(space.part(element), own.points, &mut out.space.points);
            add_scaled(&mut out.space.offsets[cell], 1.0, &own.offsets);
            out.space.shares[element] += own.share;
            out.gradient.log_stiffness[cell] += own.log_stiffness;
            out.gradient.log_density[cell] += own.log_density;
            out.gradient.gravity += own.gravity;
            step.pull_held(element, own.shift + own.lag, &mut out.gradient);
            if let Some(inertia) = &at.stage.inertia {
                for (axis, support) in at.discretization.supports.held[element].axes() {
                    out.gradient.supports[support][axis] -=
                        inertia.supports[support] * own.lag[axis];
                }
                at.scatter(
                    element,
                    own.prediction,
                    &mut Entries::new(0, &mut by_prediction),
                );
            }
        }
    }
    by_prediction
}

#[simd]
fn pull_batch<S: Simd>(
    simd: S,
    step: AdjointStep<'_>,
    index: usize,
    adjoint: &[DVec3],
) -> Vec<ElementCotangent> {
    let at = step.at();
    let batch = ElasticBatch::new(simd, at, index);
    let cells = &batch.cells;
    let mass = MassBatch::new(cells, at);
    let gravity = Vector::splat(simd, at.discretization.model.gravity);
    let zero = splat(simd, 0.0);
    let none = Vector::zero(simd);
    let mut adjoint = at.gather_variation(cells, adjoint);
    let mut held_shift = none;
    for lane in 0..LANES {
        held_shift.set_lane(lane, step.shift(cells.element(lane), None));
    }
    for node in 0..cells.nodes() {
        adjoint[node] += held_shift;
    }

    let [mut log_stiffness, mut log_density] = [zero; 2];
    let [mut by_gravity, mut shift, mut lag] = [none; 3];
    let mut offsets = [none; 8];
    let mut prediction = [none; MAX_NODES];
    let mut points = Vec::with_capacity(cells.point_count());
    let mut point = cells.new_point();
    let mut tangent = Tangent::new(simd);
    let mut by_functions = [[zero; 4]; MAX_NODES];
    for index in 0..cells.point_count() {
        // `λ·f` is the sum of `volume·(force·λ − stress : ∇λ)`.
        let loss = LossPoint::visit(&batch, step, index, &mut point);
        let stress = loss.state.stress;
        let volume = point.volume;
        let value = point.interpolate(&adjoint);
        let slope = point.slope(&adjoint);
        let force = gravity * mass.density - mass.lag_at(&point) * mass.inertia;
        let by_stress = loss.by_stress - slope * volume;
        let by_volume = loss.by_volume + force.dot(value) - stress.dot(slope);
        let by_gradient = loss.by_whole_gradient(&batch, by_stress, &mut tangent);
        let by_lag = value * -(volume * mass.inertia);
        log_stiffness += by_stress.dot(stress);
        log_density += force.dot(value) * volume;
        by_gravity += value * (mass.density * volume);
        shift += loss.by_displacement;
        lag += by_lag;

        for node in 0..cells.nodes() {
            let displacement = batch.displacement[node];
            let mut by_value =
                loss.by_displacement.dot(displacement) + force.dot(adjoint[node]) * volume;
            if let Some(lag) = &mass.lag {
                by_value += by_lag.dot(lag[node]);
                prediction[node] = by_lag.mul_add(-point.value(node), prediction[node]);
            }
            let Vector([x, y, z]) = by_gradient
                .apply_transposed(displacement - batch.displacement[0])
                - stress.apply_transposed(adjoint[node] - adjoint[0]) * volume;
            by_functions[node] = [by_value, x, y, z];
        }
        let by_position = cells.pullback(&point, &mut by_functions, by_volume, &mut offsets);
        points.push((by_position, loss.by_weight + by_volume * point.scale));
    }

    let mut hourglass = zero;
    if batch.is_stabilized() {
        let stabilizer = Stabilizer::new(cells);
        let product = stabilizer.apply(simd, &batch.displacement);
        for node in 0..cells.nodes() {
            hourglass += product[node].dot(adjoint[node] - adjoint[0]);
        }
        log_stiffness -= hourglass * batch.stabilization;
        stabilizer.pullback(
            cells,
            [&adjoint, &batch.displacement],
            -batch.stabilization,
            &mut offsets,
        );
    }
    let by_fullness = -hourglass * batch.material.moduli.young * cells.size;
    let predicted = &prediction[..if mass.lag.is_some() { cells.nodes() } else { 0 }];
    let of_lane = |(lane, element): (usize, usize)| ElementCotangent {
        points: points
            .iter()
            .map(|(at, weight)| Point {
                position: at.lane(lane).to_array(),
                weight: weight[lane],
            })
            .collect(),
        offsets: std::array::from_fn(|corner| offsets[corner].lane(lane)),
        log_stiffness: log_stiffness[lane],
        log_density: log_density[lane],
        // The stabiliser goes as `share·(1 − share)`.
        share: by_fullness[lane] * (1.0 - 2.0 * at.space().elements[element].share),
        gravity: by_gravity.lane(lane),
        shift: shift.lane(lane),
        lag: lag.lane(lane),
        prediction: predicted.iter().map(|value| value.lane(lane)).collect(),
    };
    cells.elements.clone().enumerate().map(of_lane).collect()
}
