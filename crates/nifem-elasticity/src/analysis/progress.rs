//! Estimates, from the sizes of its steps, how far Newton's method is from the solution.

use crate::forms::StepMeasure;

/// The paper's variant converges linearly and unevenly, so this slow rate is assumed of it.
const PROJECTED_RATE: f64 = 0.95;
/// A step of under this size starts near an equilibrium.
const NEAR: f64 = 0.02;
/// A solve is in a valley if, over this many steps, those that are near leave the energy the same
/// to this share.
const VALLEY_STEPS: usize = 30;
const VALLEY_FLATNESS: f64 = 2e-3;

/// What a step says about the error.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum StepKind {
    /// A whole step on the exact Hessian, whose linear solve left this error.
    Newton { linear_error: f64 },
    /// A step of the paper's variant.
    Projected,
    /// A shortened step, or one on a stiffened Hessian: it may be far smaller than the error.
    Damped,
    /// One whose linear solve stalled, which may be far smaller too.
    Stalled,
    /// The problem itself has changed.
    NewContacts,
}

/// Since which step the energy has stayed near which value.
#[derive(Clone, Copy)]
struct Plateau {
    since: usize,
    work: f64,
}

#[derive(Default)]
pub(crate) struct Progress {
    last: Option<StepMeasure>,
    was_newton: bool,
    steps: usize,
    plateau: Option<Plateau>,
    is_in_valley: bool,
}

impl Progress {
    /// Takes note of a step, and returns the relative error that is likely to remain.
    pub fn record(&mut self, measure: StepMeasure, length: f64, kind: StepKind) -> f64 {
        let size = measure.size();
        let comparable = self.last.filter(|_| self.was_newton);
        let rate = comparable.map_or(0.5, |last| {
            (size / last.size().max(f64::MIN_POSITIVE)).min(0.99)
        });
        self.last = Some(measure);
        self.was_newton = matches!(kind, StepKind::Newton { .. });
        self.steps += 1;
        self.is_in_valley = false;
        if size < NEAR
            && length == 1.0
            && matches!(kind, StepKind::Newton { .. } | StepKind::Damped)
        {
            let is_level =
                |plateau: &Plateau| (measure.work / plateau.work - 1.0).abs() < VALLEY_FLATNESS;
            let plateau = self.plateau.filter(is_level).unwrap_or(Plateau {
                since: self.steps,
                work: measure.work,
            });
            self.plateau = Some(plateau);
            self.is_in_valley =
                self.steps >= plateau.since + VALLEY_STEPS && size < VALLEY_FLATNESS;
        }
        match kind {
            StepKind::Newton { linear_error } => {
                (size * rate / (1.0 - rate)).max(linear_error).min(1.0)
            }
            StepKind::Projected => (size / length / (1.0 - PROJECTED_RATE)).min(1.0),
            StepKind::Damped | StepKind::Stalled | StepKind::NewContacts => 1.0,
        }
    }

    pub fn last(&self) -> Option<StepMeasure> {
        self.last
    }

    pub fn is_near(&self) -> bool {
        self.was_newton && self.last.is_some_and(|last| last.size() < NEAR)
    }

    /// Along a valley of equal energy, such as a buckled round column's, the steps never end.
    pub fn is_in_valley(&self) -> bool {
        self.is_in_valley
    }
}
