//! Gradients by the adjoint method, at the cost of one linear solve for each step.
//!
//! With `f(u, p) = 0` the balance of forces and `K·λ = ∂L/∂u`, the gradient is `∂(L + λ·f)/∂p`. At
//! equilibrium the mixed formulations condense to the same `K` and `f` as the plain one, so one
//! adjoint serves all.

mod boundary;
mod geometry;
mod kernels;
mod readings;

use glam::DVec3;
use nifem_linear::Accuracy;
use nifem_quadrature::Point;

use crate::body::Body;
use crate::error::Error;
use crate::local::Hessian;
use crate::locate::Place;
use crate::newton::{BLENDS, Monitor, Solver, Verdict, verdict};
use crate::solution::{Sample, Solution};
use crate::traction::Traction;

/// The derivatives of a loss, which may be any function of displacement and stress.
#[derive(Clone, Copy)]
pub struct Loss<'a> {
    /// Takes the index of a step, that of a point in [`Solution::map_samples`], and the sample
    /// there.
    pub by_sample: &'a (dyn Fn(usize, usize, &Sample) -> Sample + Sync),
    /// By the last step's [`crate::State::displacement`]; empty for none.
    pub by_node: &'a [DVec3],
    /// By the last step's displacement at some places.
    pub by_place: &'a [(Place, DVec3)],
    /// By the force of each of the last step's [`Solution::reactions`]; empty for none.
    pub by_reaction: &'a [DVec3],
    /// Takes each load to stay as it is on the nodes while the shape changes, in place of being
    /// spread anew. The loads then get no gradient of their own.
    pub dead_loads: bool,
}

impl<'a> Loss<'a> {
    /// A loss that depends on the samples alone.
    pub fn of_samples(by_sample: &'a (dyn Fn(usize, usize, &Sample) -> Sample + Sync)) -> Self {
        Self {
            by_sample,
            by_node: &[],
            by_place: &[],
            by_reaction: &[],
            dead_loads: false,
        }
    }
}

/// The derivatives of a loss by a [`crate::Model`].
#[derive(Clone, Debug)]
pub struct Gradient {
    /// By the samples of the shape, in their own layout.
    pub samples: Vec<f64>,
    /// By the offsets of the corners of each cell of the shape.
    pub offsets: Vec<[DVec3; 8]>,
    /// By the logarithm of Young's modulus in each cell of the shape.
    pub log_stiffness: Vec<f64>,
    /// By the logarithm of the density in each cell of the shape.
    pub log_density: Vec<f64>,
    /// By the force of each load; zero for a pressure.
    pub forces: Vec<DVec3>,
    /// By the pressure of each load; zero for a force.
    pub pressures: Vec<f64>,
    /// By the displacement of each support.
    pub supports: Vec<DVec3>,
    /// By gravity.
    pub gravity: DVec3,
    /// By a further force on each node, throughout.
    pub node_forces: Vec<DVec3>,
    /// By the rest position of each of [`Loss::by_place`].
    pub places: Vec<DVec3>,
    /// Whether every step had a positive definite exact Hessian. If not, the gradient is only an
    /// approximation.
    pub is_exact: bool,
}

/// The cotangents of what a body was built from, summed over the steps.
struct Cotangents {
    points: Vec<Point>,
    /// Of each element's share of its cell, and of its interfaces.
    shares: Vec<f64>,
    interfaces: Vec<Vec<(usize, Vec<f64>)>>,
    tractions: Vec<Traction>,
    contact_positions: Vec<DVec3>,
    gradient: Gradient,
}

impl Cotangents {
    fn zeros(body: &Body) -> Self {
        let model = &body.model;
        let cells = body.model.shape.cells().len();
        let zero_matrix =
            |(support, matrix): &(usize, Vec<f64>)| (*support, vec![0.0; matrix.len()]);
        let zero_traction = |own: &Traction| Traction {
            area: 0.0,
            integrals: vec![(DVec3::ZERO, 0.0); own.integrals.len()],
            ..*own
        };
        Self {
            points: body.rules.zero_cotangents(),
            shares: vec![0.0; body.elements.len()],
            interfaces: (0..body.elements.len())
                .map(|index| {
                    body.part(index)
                        .interfaces
                        .iter()
                        .map(zero_matrix)
                        .collect()
                })
                .collect(),
            tractions: body.tractions.iter().map(zero_traction).collect(),
            contact_positions: vec![DVec3::ZERO; body.contact_points.len()],
            gradient: Gradient {
                samples: vec![0.0; model.shape.values().len()],
                offsets: vec![[DVec3::ZERO; 8]; cells],
                log_stiffness: vec![0.0; cells],
                log_density: vec![0.0; cells],
                forces: vec![DVec3::ZERO; model.loads.len()],
                pressures: vec![0.0; model.loads.len()],
                supports: vec![DVec3::ZERO; model.supports.len()],
                gravity: DVec3::ZERO,
                node_forces: vec![DVec3::ZERO; body.node_count()],
                places: Vec::new(),
                is_exact: true,
            },
        }
    }
}

/// One step of the backward pass.
#[derive(Clone, Copy)]
struct Backward<'a> {
    steps: &'a [Solution],
    index: usize,
    loss: Loss<'a>,
}

impl Solver {
    /// The gradient of a loss over a static solution of this solver's body, or over all time steps
    /// from rest.
    pub fn gradient(
        &mut self,
        steps: &[Solution],
        loss: Loss<'_>,
        monitor: &dyn Monitor,
    ) -> Result<Gradient, Error> {
        let body = self.body.clone();
        debug_assert!(
            steps
                .iter()
                .all(|step| std::sync::Arc::ptr_eq(&step.body, &body))
        );
        let mut cotangents = Cotangents::zeros(&body);
        // What later steps add to `∂L/∂u` of each step.
        let mut later = vec![vec![DVec3::ZERO; body.node_count()]; steps.len()];
        if let Some(last) = later.last_mut() {
            add_scaled(last, 1.0, loss.by_node);
        }
        while let Some(mut rhs) = later.pop() {
            let backward = Backward {
                steps,
                index: later.len(),
                loss,
            };
            backward.add_loss_forces(&mut rhs);
            backward.add_reading_forces(&mut rhs);
            // Most of the energy of a reaction's adjoint is in the stiff springs, where it says
            // nothing.
            let margin = if loss.by_reaction.is_empty() {
                1.0
            } else {
                1e-2
            };
            let (adjoint, is_exact) =
                self.solve_adjoint(&steps[backward.index], &rhs, margin, monitor)?;
            let _span = tracing::debug_span!("pullback").entered();
            cotangents.gradient.is_exact &= is_exact;
            add_scaled(&mut cotangents.gradient.node_forces, 1.0, &adjoint);
            let extents = match loss.dead_loads {
                true => vec![0.0; body.model.loads.len()],
                false => backward.pull_loads(&adjoint, &mut cotangents),
            };
            let by_prediction = backward.pull_elements(&adjoint, &extents, &mut cotangents);
            backward.pull_supports(&adjoint, &mut cotangents);
            backward.pull_contacts(&adjoint, &mut cotangents, &mut later);
            backward.pull_places(&mut cotangents);

            // The prediction is `uₙ₋₁ + ratio·(uₙ₋₁ − uₙ₋₂)`.
            let length = |index: usize| {
                steps[index]
                    .stage
                    .inertia
                    .as_ref()
                    .map_or(1.0, |inertia| inertia.step)
            };
            for (back, earlier) in later.iter_mut().rev().take(2).enumerate() {
                let ratio = length(backward.index) / length(backward.index - 1);
                add_scaled(earlier, [1.0 + ratio, -ratio][back], &by_prediction);
            }
        }
        Ok(geometry::finish(&body, cotangents))
    }

    /// Makes the next solve independent of the preconditioner that the last one left.
    pub fn forget(&mut self) {
        self.linear.forget();
    }

    /// After a truncated solve the exact Hessian may be indefinite; it is then projected, as little
    /// as will do.
    fn solve_adjoint(
        &mut self,
        step: &Solution,
        rhs: &[DVec3],
        margin: f64,
        monitor: &dyn Monitor,
    ) -> Result<(Vec<DVec3>, bool), Error> {
        let loosest = if self.settings.is_rough { 1.0 } else { 1e-5 };
        let accuracy = Accuracy::relative(
            margin * self.settings.tolerance.min(loosest) / self.contrast.sqrt(),
        );
        let mut adjoint = vec![DVec3::ZERO; rhs.len()];
        for blend in BLENDS {
            if blend > 0.0 || self.hessian_at.as_ref() != Some(&step.state.displacement) {
                self.hessian_at = None;
                self.assemble(step.situation(), Hessian::Blend(blend));
            }
            if verdict(
                self.linear
                    .solve(rhs, &mut adjoint, accuracy, &|| monitor.is_cancelled()),
            )? == Verdict::Solved
            {
                return Ok((adjoint, blend == 0.0));
            }
            self.linear.forget();
        }
        Err(Error::Adjoint)
    }
}

fn add_scaled(sum: &mut [DVec3], factor: f64, values: &[DVec3]) {
    sum.iter_mut()
        .zip(values)
        .for_each(|(sum, &value)| *sum += factor * value);
}
