//! Compares a gradient with finite differences, along one random direction for each kind of input.

use std::sync::Arc;

use nifem_elasticity::{Body, Model, Settings};

use crate::Error;
use crate::options::Job;
use crate::pipeline::sensitivity::Sensitivity;
use crate::pipeline::setup::Setup;
use crate::pipeline::solve::{SolveRequest, Solved};
use crate::results::summary::GradientCheck;

/// The tolerance of the solves that are compared.
pub(crate) const TOLERANCE: f64 = 1e-10;
/// In cells for the shape, and in the logarithm for stiffness.
const STEP: f64 = 1e-5;

/// Between 0.5 and 1.5, so that the slope is not a small difference of large terms.
fn weight(index: [u32; 3]) -> f64 {
    let seed = index.into_iter().fold(0, |seed, part| {
        fastrand::Rng::with_seed(seed ^ u64::from(part)).u64(..)
    });
    0.5 + fastrand::Rng::with_seed(seed).f64()
}

/// Gives nothing if a solve of a changed model does not converge.
pub(crate) fn check(
    job: &Job<'_>,
    setup: &Setup<'_>,
    settings: Settings,
    solved: &Solved,
    found: &Sensitivity,
) -> Result<Option<GradientCheck>, Error> {
    let cut = setup.cut();
    let side = setup.cut().subcells() as u32 + 1;
    let cut_cells = cut
        .cells()
        .iter()
        .enumerate()
        .filter(|(index, _)| !cut.samples(*index).is_empty());
    let samples = cut_cells.flat_map(|(_, cell)| {
        (0..side.pow(3))
            .map(move |at| [at / side / side, at / side % side, at % side])
            .map(move |at| [0, 1, 2].map(|axis| cell[axis] * (side - 1) + at[axis]))
    });
    let inward: Vec<f64> = samples
        .map(|index| weight(index) * cut.grid().spacing)
        .collect();
    let stiffer: Vec<f64> = cut.cells().iter().copied().map(weight).collect();

    let value = |change: &dyn Fn(&mut Model, f64), step: f64| {
        let mut model = setup.body.model().clone();
        change(&mut model, step);
        let body = Arc::new(Body::new(model).map_err(|error| setup.explain(error))?);
        // Which contacts stick depends on the way there, so a body on the ground starts from rest
        // again.
        let guess = setup
            .scene
            .ground
            .is_none()
            .then(|| solved.last().state().displacement());
        let request = SolveRequest {
            body,
            settings,
            guess,
            keep_steps: false,
        };
        let again = Solved::new(job, setup, request, &mut |_, _| Ok(()))?;
        Ok::<_, Error>(again.failure.is_none().then(|| {
            found
                .objective
                .value(&nifem_elasticity::Magnitudes::of(again.last()))
        }))
    };
    // One-sided, and inward: a face on a grid plane has no cells beyond it to move into.
    let error =
        |slopes: &[f64], direction: &[f64], change: &dyn Fn(&mut Model, f64)| {
            let predicted: f64 = slopes
                .iter()
                .zip(direction)
                .map(|(slope, weight)| slope * weight)
                .sum();
            Ok::<_, Error>(value(change, STEP)?.zip(value(change, 2.0 * STEP)?).map(
                |(near, far)| {
                    let measured = (4.0 * near - far - 3.0 * found.value) / (2.0 * STEP);
                    // A slope that should be zero is compared with the objective instead.
                    (predicted - measured).abs()
                        / measured
                            .abs()
                            .max(predicted.abs())
                            .max(1e-3 * found.value)
                            .max(f64::MIN_POSITIVE)
                },
            ))
        };
    let shape_error = error(&found.gradient.samples, &inward, &|model, step| {
        let values = Arc::make_mut(&mut model.shape).values_mut();
        values
            .iter_mut()
            .zip(&inward)
            .for_each(|(value, weight)| *value += step * weight);
    })?;
    let stiffness_error = error(&found.gradient.log_stiffness, &stiffer, &|model, step| {
        model.stiffness = stiffer.iter().map(|weight| (step * weight).exp()).collect();
    })?;
    Ok(shape_error
        .zip(stiffness_error)
        .map(|(shape_error, stiffness_error)| GradientCheck {
            shape_error,
            stiffness_error,
        }))
}
