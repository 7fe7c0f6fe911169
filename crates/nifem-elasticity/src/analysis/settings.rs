//! How to solve, and who watches.

use glam::DVec3;
use nifem_linear::Method;

use super::solution::Report;
use crate::material::{Formulation, Projection};

/// How to solve.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Settings {
    /// The unknowns. The linear law always uses the displacement alone.
    pub formulation: Formulation,
    /// Selects the paper's projected Hessian and merit function in place of the exact Hessian.
    pub projection: Option<Projection>,
    /// The linear solver.
    pub linear: Method,
    /// The limit on Newton steps.
    pub max_iterations: usize,
    /// The relative error of displacement and stress to stop at.
    pub tolerance: f64,
    /// For the many solves of an optimisation: every linear system is solved only to the tolerance,
    /// a nearly linear step is not confirmed by another, an equilibrium is not tested for
    /// stability, and the adjoint, which must follow at once, reuses the last step's matrix and
    /// preconditioner.
    pub is_rough: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            formulation: Formulation::Mixed,
            projection: None,
            linear: Method::Auto,
            max_iterations: 200,
            tolerance: 1e-5,
            is_rough: false,
        }
    }
}

/// Watches a solve, and may stop it.
pub trait Monitor {
    /// Asked often; `true` ends the work with [`Error::Cancelled`](crate::Error::Cancelled).
    fn is_cancelled(&self) -> bool {
        false
    }

    /// Called after each Newton step, with the displacement of each node.
    fn step_taken(&self, _report: &Report, _displacement: &[DVec3]) {}
}

impl Monitor for () {}
