//! What one solve hands to the next: the time step, the warm start and the tilt.

use nifem_elasticity::{Gradient, Model, Monitor};
use nifem_geometry::Aabb;

use crate::physics::jitter::jitter;
use crate::physics::solve::{self, Scales, Solve};
use crate::physics::{Physics, Response, Setback, Tilt, WarmStart};

/// A design that moves farther than this share of its size is given a shorter time step. The
/// gradient of a body that has collapsed says little of how to hold it up.
const FARTHEST: f64 = 0.2;
/// How far the time step's growth is undone after a solve that failed. With less, the next solve
/// is likely to fail too.
const RETREAT: f64 = 0.15;
/// Moved nodes strain a warm start in proportion to how far it has turned. So it is used only where
/// the rotation is under this many times the largest strain, and never on the ground, whose
/// contacts are new each time.
const WARM_ROTATION: f64 = 5.0;

/// Simulates one design after another, under a time step that grows as they come to bear it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Simulator {
    /// Once the first solve has fixed them.
    pub scales: Option<Scales>,
    /// How far the time step has grown, from 0 to 1.
    pub ramp: f64,
    /// Whether the design could not bear the last growth.
    pub is_held_back: bool,
    pub warm_start: WarmStart,
    pub tilt: Tilt,
}

impl Simulator {
    /// Solves a design's model, whose material lies within `bounds`, and gives the gradient of the
    /// loss by that model. Follow it with [`Self::advance`] or [`Self::retreat`].
    ///
    /// `dead_loads` gives a design no credit for moving its material, and with it the load, nearer
    /// to the supports.
    pub fn solve(
        &mut self,
        physics: &Physics,
        mut model: Model,
        bounds: Aabb,
        dead_loads: bool,
        rng: &mut fastrand::Rng,
        monitor: &dyn Monitor,
    ) -> Result<(Response, Gradient), Setback> {
        jitter(&mut model, &physics.jitter, bounds, rng);
        self.tilt.apply(&mut model);
        let discretization = solve::discretize(model)?;
        let scales = match self.scales {
            Some(scales) => scales,
            None => Scales::measure(
                physics,
                &discretization,
                bounds.size().max_element(),
                monitor,
            )?,
        };
        self.scales = Some(scales);
        let solve = Solve {
            physics,
            scales,
            ramp: self.ramp,
            warm_start: &self.warm_start,
            dead_loads,
        };
        solve.run(&discretization, monitor)
    }

    /// Of the next solve, in seconds; none if it is static.
    pub fn time_step(&self) -> Option<f64> {
        self.scales?.time_step(self.ramp)
    }

    /// Whether the time step has grown to its full length.
    pub fn is_at_full_load(&self) -> bool {
        self.ramp == 1.0
    }

    /// After a solve that succeeded, grows the time step by `ramp_step`, or shortens it if the
    /// design moved too far. Returns whether it did. A design may move as far as it is `allowed`
    /// to.
    pub fn advance(&mut self, response: &Response, ramp_step: f64, allowed: Option<f64>) -> bool {
        let discretization = response.solution.discretization();
        let model = discretization.model();
        let nodes = (0..discretization.space().node_count())
            .map(|node| discretization.space().node_position(node));
        let size = Aabb::around(nodes).size().max_element();
        let prescribed = model
            .supports
            .iter()
            .map(|support| support.displacement.length());
        let expected = prescribed.chain(allowed).fold(0.0, f64::max);
        let is_far = response.largest.displacement > (FARTHEST * size).max(2.0 * expected);
        let change = if is_far { -ramp_step } else { ramp_step };
        self.ramp = (self.ramp + change).clamp(0.0, 1.0);
        self.is_held_back = is_far || (self.is_held_back && self.ramp < 1.0);

        self.tilt.follow(&response.solution);
        let rotation =
            response.largest.displacement / model.shape.grid().bounds().size().max_element();
        let strain = response.largest.stress / model.material.young;
        self.warm_start = if rotation < WARM_ROTATION * strain && model.ground.is_none() {
            self.warm_start.after(&response.solution)
        } else {
            WarmStart::default()
        };
        is_far
    }

    /// After a setback, makes the next solve easier.
    pub fn retreat(&mut self, setback: &Setback) {
        if matches!(setback, Setback::Unsolved) {
            self.ramp = (self.ramp - RETREAT).max(0.0);
            self.is_held_back = true;
        }
        self.warm_start = WarmStart::default();
    }
}
