//! Takes part of a Newton step, and measures what it does to the merit function and to the
//! solution.
//!
//! The merit is the energy plus `Σ w·ρ·‖F − R·S‖`, where `ρ` is a little more than the stress at
//! each point, or Young's modulus in the paper's variant. That guarantees progress, but takes the
//! second-order violation that every rotation leaves as a first-order cost, and so cuts good steps
//! of a slender part a hundredfold. The augmented Lagrangian, the energy plus
//! `Σ w·(σ⁺ : C + ‖σ⁺‖·‖C‖²/2)`, does not, and is measured too.

use fearless_simd::Simd;
use fearless_simd::prelude::*;
use fearless_simd_macros::simd;
use glam::DVec3;
use rayon::prelude::*;

use crate::batch::{Batch, Point, Situation};
use crate::boundary::spring_forces;
use crate::lanes::{Tensor, splat, with_simd};
use crate::local::{Fields, Hessian, StoredFields, Tangent};
use crate::model::Formulation;
use crate::stabilizer::Stabilizer;

/// Stresses below this share of `E·(‖∇u‖ + |u|/h)` are round-off.
const NOISE: f64 = 1e-14;

/// Integrals over the body.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Outcome {
    /// The change of the merit, and its slope at the start of the step.
    pub change: f64,
    pub slope: f64,
    /// The change of the augmented Lagrangian.
    pub lagrangian_change: f64,
    /// Twice the elastic and kinetic energy afterwards: the scale of the problem.
    pub work: f64,
    /// The squares of the step and of the displacement afterwards, with their gradients.
    motion: [f64; 2],
    /// The squares of the change of stress and of the stress afterwards.
    stress: [f64; 2],
    /// The largest norm of the whole step's gradient.
    pub steepest: f64,
}

impl Outcome {
    fn add(self, other: Self) -> Self {
        Self {
            change: self.change + other.change,
            slope: self.slope + other.slope,
            lagrangian_change: self.lagrangian_change + other.lagrangian_change,
            work: self.work + other.work,
            motion: [0, 1].map(|index| self.motion[index] + other.motion[index]),
            stress: [0, 1].map(|index| self.stress[index] + other.stress[index]),
            steepest: self.steepest.max(other.steepest),
        }
    }

    /// The size of the step that was taken, relative to the solution.
    pub fn size(&self) -> f64 {
        let ratio = |[change, whole]: [f64; 2]| {
            if change == 0.0 {
                0.0
            } else {
                (change / whole).sqrt().min(1.0)
            }
        };
        ratio(self.motion).max(ratio(self.stress))
    }
}

/// A Newton step, and the share of it to take.
#[derive(Clone, Copy)]
pub(crate) struct Step<'a> {
    pub displacement: &'a [DVec3],
    pub length: f64,
    pub hessian: Hessian,
}

/// Where the pointwise unknowns after a step go. It stays empty if the formulation has none.
pub(crate) enum Target<'a> {
    Spare(&'a mut Vec<StoredFields>),
    /// Over the unknowns before it, which have been taken out of the state.
    InPlace(&'a mut Vec<StoredFields>),
}

impl Situation<'_> {
    pub fn try_step(&self, step: Step<'_>, target: Target<'_>) -> Outcome {
        let is_in_place = matches!(target, Target::InPlace(_));
        let (Target::Spare(fields) | Target::InPlace(fields)) = target;
        let _span = tracing::debug_span!("try_step").entered();
        let count = if self.formulation == Formulation::Displacement {
            0
        } else {
            self.body.points.len()
        };
        fields.truncate(count);
        fields.par_extend(rayon::iter::repeat_n(
            StoredFields::default(),
            count - fields.len(),
        ));
        let mut chunks: Vec<&mut [StoredFields]> =
            fields.chunks_mut(self.body.points_per_element()).collect();
        chunks.resize_with(self.body.batches.len(), Default::default);
        let length = self.body.length();
        let of_batch = |(index, fields): (usize, &mut [StoredFields])| {
            let mut outcome = with_simd!(simd => self.try_batch(simd, index, step, length, (fields, is_in_place)));
            self.add_boundary_work(index, step, &mut outcome);
            outcome
        };
        let outcomes: Vec<Outcome> = chunks.into_par_iter().enumerate().map(of_batch).collect();
        outcomes.into_iter().fold(Outcome::default(), Outcome::add)
    }

    #[simd]
    fn try_batch<S: Simd>(
        &self,
        simd: S,
        index: usize,
        step: Step<'_>,
        body_length: f64,
        (out, is_in_place): (&mut [StoredFields], bool),
    ) -> Outcome {
        let batch = Batch::new(simd, *self, index);
        let zero = splat(simd, 0.0);
        let nodal_step = batch.gather(simd, step.displacement, &[]);
        let length = step.length;
        let spacing = self.body.spacing();
        let young = batch.local.moduli.young;
        // The forces that are linear in the displacement change the energy by
        // `linear·length + quadratic·length²/2`.
        let [
            mut change,
            mut slope,
            mut linear,
            mut quadratic,
            mut work,
            mut steepest,
        ] = [zero; 6];
        let mut motion = [zero; 2];
        let mut stress = [zero; 2];
        let mut lagrangian = zero;
        let mut tangent = Tangent::new(simd);
        let mut point = Point::new(simd, self.body.model.element);
        let is_at_rest = !is_in_place && batch.is_at_rest();
        let mut gradient = Tensor::zero(simd);
        let mut fields = Fields::load(simd, &StoredFields::default());
        for index in 0..self.body.points_per_element() {
            batch.visit(index, &mut point);
            if index == 0 || !is_at_rest {
                (gradient, fields) = match is_in_place {
                    true => (
                        point.slope(&batch.displacement),
                        Fields::load(simd, &out[index]),
                    ),
                    false => batch.fields(index, &point),
                };
                if batch.local.is_mixed() {
                    batch
                        .local
                        .linearize(&fields, gradient, step.hessian, &mut tangent);
                }
            }
            let volume = point.volume;
            let shift = point.interpolate(&nodal_step);
            let turn = point.slope(&nodal_step);
            let trial = batch
                .local
                .advance(&fields, [gradient, turn], length, &tangent);
            if let Some(stored) = out.get_mut(index) {
                trial.fields.store(stored);
            }
            let weight = if let Hessian::Paper { .. } = step.hessian {
                young
            } else {
                trial.multiplier * 1.1
            };
            change += (trial.energy[1] - trial.energy[0]
                + weight * (trial.violation[1] - trial.violation[0]))
                * volume;
            let [before, after] = trial.violation;
            let rise = trial.energy[1] - trial.energy[0] + trial.work[1] - trial.work[0];
            lagrangian +=
                (rise + trial.multiplier * (after * after - before * before) * 0.5) * volume;
            slope += (trial.slope - weight * trial.violation[0]) * volume;
            linear -= batch.net_force(&point).dot(shift) * volume;
            quadratic += shift.dot(shift) * batch.inertia * volume;

            let lag = batch.lag(&point) + shift * length;
            work += (trial.energy[1].abs() * 2.0 + lag.dot(lag) * batch.inertia) * volume;
            let moved = point.interpolate(&batch.displacement) + shift * length;
            let turned = gradient + turn * length;
            motion[0] += (turn.dot(turn) + shift.dot(shift) * body_length.powi(-2))
                * volume
                * length.powi(2);
            motion[1] += (turned.dot(turned) + moved.dot(moved) * body_length.powi(-2)) * volume;
            let noise = (turned.norm() + moved.dot(moved).sqrt() * spacing.recip()) * young * NOISE;
            let difference = ((trial.fields.stress - fields.stress).norm() - noise).max(0.0);
            // A falling body has no stress, so the forces on a cell set the least scale.
            let forces =
                batch.force.dot(batch.force) + lag.dot(lag) * batch.inertia * batch.inertia;
            stress[0] += difference * difference * volume;
            stress[1] +=
                (trial.fields.stress.dot(trial.fields.stress) + forces * spacing.powi(2)) * volume;
            steepest = steepest.max(point.weight.simd_gt(1e-4).select(turn.dot(turn), zero));
        }
        if batch.is_stabilized() {
            let product = Stabilizer::new(&batch).apply(simd, &nodal_step);
            for node in 0..batch.nodes() {
                linear += product[node].dot(batch.displacement[node] - batch.displacement[0])
                    * batch.stabilization;
                quadratic +=
                    product[node].dot(nodal_step[node] - nodal_step[0]) * batch.stabilization;
            }
        }
        let external = (linear + quadratic * (0.5 * length)) * length;
        Outcome {
            change: (change + external).reduce_sum(),
            lagrangian_change: (lagrangian + external).reduce_sum(),
            slope: (slope + linear).reduce_sum(),
            work: work.reduce_sum(),
            motion: [motion[0].reduce_sum(), motion[1].reduce_sum()],
            stress: [stress[0].reduce_sum(), stress[1].reduce_sum()],
            steepest: steepest.reduce_max().sqrt(),
        }
    }

    fn add_boundary_work(&self, batch: usize, step: Step<'_>, outcome: &mut Outcome) {
        let nodes = self.body.model.element.nodes();
        self.boundary_terms(self.body.batches[batch].clone(), |term| {
            let shifts = self.body.nodal(term.element, step.displacement, &[]);
            let work = |forces: &[DVec3]| {
                forces
                    .iter()
                    .zip(&shifts[..nodes])
                    .map(|(f, u)| f.dot(*u))
                    .sum::<f64>()
            };
            let linear = -work(&term.forces);
            let quadratic = work(&spring_forces(nodes, term.stiffness, term.matrix, &shifts));
            let change = (linear + 0.5 * step.length * quadratic) * step.length;
            outcome.change += change;
            outcome.lagrangian_change += change;
            outcome.slope += linear;
        });
    }
}
