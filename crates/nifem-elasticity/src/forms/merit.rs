//! What part of a Newton step does to the merit function and to the solution. Each form measures
//! its own share.
//!
//! The merit is the energy plus `Σ w·ρ·‖F − R·S‖`, where `ρ` is a little more than the stress at
//! each point, or Young's modulus in the paper's variant. That guarantees progress, but takes the
//! second-order violation that every rotation leaves as a first-order cost, and so cuts good steps
//! of a slender part a hundredfold. The augmented Lagrangian, the energy plus
//! `Σ w·(σ⁺ : C + ‖σ⁺‖·‖C‖²/2)`, does not, and is measured too.

use std::ops::Add;

use glam::DVec3;

/// A Newton step, and the share of it to take.
#[derive(Clone, Copy)]
pub(crate) struct Step<'a> {
    pub displacement: &'a [DVec3],
    pub length: f64,
}

/// The integrals of the squares of a field's change, and of the field afterwards.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Squares {
    pub change: f64,
    pub whole: f64,
}

impl Squares {
    fn ratio(self) -> f64 {
        if self.change == 0.0 {
            0.0
        } else {
            (self.change / self.whole).sqrt().min(1.0)
        }
    }
}

impl Add for Squares {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self {
            change: self.change + other.change,
            whole: self.whole + other.whole,
        }
    }
}

/// Integrals over the body.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct StepMeasure {
    /// The change of the merit, and its slope at the start of the step.
    pub change: f64,
    pub slope: f64,
    /// The change of the augmented Lagrangian.
    pub lagrangian_change: f64,
    /// Twice the elastic and kinetic energy afterwards: the scale of the problem.
    pub work: f64,
    /// Of the displacement and its gradient.
    pub motion: Squares,
    /// Of the stress. A falling body has none, so the forces on each cell count towards the whole.
    pub stress: Squares,
    /// The largest norm of the whole step's gradient.
    pub steepest: f64,
}

impl StepMeasure {
    /// That of an energy which is quadratic along the step.
    pub fn quadratic(slope: f64, curvature: f64, length: f64) -> Self {
        let change = (slope + 0.5 * length * curvature) * length;
        Self {
            change,
            slope,
            lagrangian_change: change,
            ..Self::default()
        }
    }

    /// The size of the step that was taken, relative to the solution.
    pub fn size(&self) -> f64 {
        self.motion.ratio().max(self.stress.ratio())
    }
}

impl Add for StepMeasure {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self {
            change: self.change + other.change,
            slope: self.slope + other.slope,
            lagrangian_change: self.lagrangian_change + other.lagrangian_change,
            work: self.work + other.work,
            motion: self.motion + other.motion,
            stress: self.stress + other.stress,
            steepest: self.steepest.max(other.steepest),
        }
    }
}
