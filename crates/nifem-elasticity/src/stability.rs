//! Tests whether an equilibrium is stable, and leaves one that is not.

use glam::DVec3;
use nifem_linear::Accuracy;

use crate::batch::Situation;
use crate::error::Error;
use crate::local::Hessian;
use crate::model::Law;
use crate::newton::{BLENDS, Monitor, NEUTRAL, Solver, Verdict, verdict};
use crate::solution::Solution;
use crate::trial::{Step, Target};

/// The largest gradient of the displacement that pushes a body off an unstable equilibrium.
const PUSH: f64 = 0.2;

impl Solver {
    /// Solves for random forces, which excite every mode, and so meets any negative curvature.
    fn shake(&mut self, monitor: &dyn Monitor) -> Result<Verdict, Error> {
        let mut rng = fastrand::Rng::with_seed(0);
        for (force, stiffness) in self.rhs.iter_mut().zip(self.linear.diagonal()) {
            *force = (DVec3::new(rng.f64(), rng.f64(), rng.f64()) - 0.5)
                * stiffness.abs().map(f64::sqrt);
        }
        verdict(
            self.linear
                .solve(&self.rhs, &mut self.step, Accuracy::relative(3e-3), &|| {
                    monitor.is_cancelled()
                }),
        )
    }

    /// `is_assembled` says that the matrix of the last step will serve.
    pub(crate) fn is_stable(
        &mut self,
        situation: Situation<'_>,
        is_assembled: bool,
        monitor: &dyn Monitor,
    ) -> Result<bool, Error> {
        let _span = tracing::debug_span!("stability").entered();
        if self.body.model.law == Law::Linear
            || is_assembled && self.shake(monitor)? == Verdict::Solved
        {
            return Ok(true);
        }
        self.linear.forget();
        self.hessian_at = None;
        self.assemble(situation, Hessian::Blend(BLENDS[NEUTRAL]));
        Ok(self.shake(monitor)? == Verdict::Solved)
    }

    /// Pushes the body along its softest mode, found by inverse iteration on the first blend that
    /// is positive definite.
    pub(crate) fn push(
        &mut self,
        solution: &mut Solution,
        monitor: &dyn Monitor,
    ) -> Result<bool, Error> {
        for blend in &BLENDS[NEUTRAL + 1..] {
            let hessian = Hessian::Blend(*blend);
            self.linear.forget();
            self.assemble(solution.situation(), hessian);
            if self.shake(monitor)? == Verdict::Indefinite {
                continue;
            }
            self.rhs = self
                .step
                .iter()
                .zip(self.linear.diagonal())
                .map(|(&step, stiffness)| step * stiffness)
                .collect();
            verdict(self.linear.solve(
                &self.rhs,
                &mut self.step,
                Accuracy::relative(1e-2),
                &|| monitor.is_cancelled(),
            ))?;
            let whole = Step {
                displacement: &self.step,
                length: 0.0,
                hessian,
            };
            let scale = PUSH
                / solution
                    .situation()
                    .try_step(whole, Target::Spare(&mut self.spare_fields))
                    .steepest;
            if !scale.is_finite() {
                break;
            }
            self.step.iter_mut().for_each(|step| *step *= scale);
            let scaled = Step {
                displacement: &self.step,
                length: 1.0,
                hessian,
            };
            let outcome = solution
                .situation()
                .try_step(scaled, Target::Spare(&mut self.spare_fields));
            self.commit(&mut solution.state, 1.0, &outcome);
            return Ok(true);
        }
        Ok(false)
    }
}
