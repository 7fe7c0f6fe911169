//! Turns goals into the change of volume that each step should make.
//!
//! The loop simulates corner values, while goals are judged on the exported mesh, so the loop's
//! figures are scaled by how they compared at the last such verdict.

use serde::{Deserialize, Serialize};

use crate::problem::Goals;
use crate::shape::schedule::Schedule;

/// The loop aims this far inside the goals of volume and of strength.
const MARGINS: [f64; 2] = [0.005, 0.02];
/// The share of the gap to the volume's limit that one step closes.
const VOLUME_GAIN: f64 = 0.25;
/// The relative growth in one step for each unit of the logarithm of the shortfall in strength.
const STRENGTH_GAIN: f64 = 0.02;
/// The share of the physics stage within which the volume may reach its limit.
const GROWTH_SHARE: f64 = 0.35;
/// With no limit on the volume, the pace is that for this one.
const USUAL_VOLUME: f64 = 3.0;
/// The weight of each new solve in the running figures, which jitter shakes.
const SMOOTHING: f64 = 0.2;

/// What a fresh simulation of an exported design found.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Verdict {
    /// Whether it found an equilibrium. If not, only the volume means anything.
    pub stands: bool,
    /// In m³.
    pub volume: f64,
    /// In metres.
    pub max_displacement: f64,
    /// If there is a strength, and any stress.
    pub safety_factor: Option<f64>,
}

impl Goals {
    /// For volume, displacement and safety, how many times too large or too weak a design is: over
    /// one misses.
    pub fn ratios(&self, verdict: &Verdict, original_volume: f64) -> [Option<f64>; 3] {
        [
            self.max_volume
                .map(|times| verdict.volume / (times * original_volume)),
            self.max_displacement
                .map(|limit| verdict.max_displacement / limit),
            self.min_safety_factor
                .map(|least| verdict.safety_factor.map_or(0.0, |factor| least / factor)),
        ]
    }

    /// The ratios of volume and of strength, or one where they are met. So a design that keeps to
    /// its material is nearer to the goals than a stronger one that does not.
    pub(crate) fn shortfall(&self, verdict: &Verdict, original_volume: f64) -> [f64; 2] {
        let [volume, displacement, safety] = self
            .ratios(verdict, original_volume)
            .map(|ratio| ratio.unwrap_or(0.0).max(1.0));
        if verdict.stands {
            [volume, displacement.max(safety)]
        } else {
            [f64::INFINITY; 2]
        }
    }

    /// Whether material must be taken away.
    pub(crate) fn is_lightening(&self) -> bool {
        self.max_volume.is_some_and(|limit| limit <= 1.0)
    }

    pub(crate) fn asks_for_strength(&self) -> bool {
        self.max_displacement.or(self.min_safety_factor).is_some()
    }
}

/// What the loop believes about its design.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Gauge {
    /// The running logarithms of the loop's largest displacement and of its stress norm, at the
    /// full time step.
    running: Option<[f64; 2]>,
    /// The logarithm of the true volume over the loop's.
    volume_bias: f64,
    /// What to add to `running` to get the logarithm of each strength goal's ratio.
    strength_bias: [Option<f64>; 2],
    /// The running logarithm of the size of the physics gradient.
    gradient_size: Option<f64>,
    /// Whether the last verdict found the design fallen.
    has_fallen: bool,
}

impl Gauge {
    pub fn observe(&mut self, displacement: f64, stress_norm: f64) {
        let new = [displacement, stress_norm].map(|value| value.max(f64::MIN_POSITIVE).ln());
        // A fall that is over says nothing about the next design.
        let follow = |old: f64, new: f64| {
            if old - new > 1.0 {
                new
            } else {
                old + SMOOTHING * (new - old)
            }
        };
        self.running = Some(
            self.running
                .map_or(new, |old| [0, 1].map(|i| follow(old[i], new[i]))),
        );
    }

    /// Takes note of the size of a gradient, and returns the geometric mean of the recent ones.
    pub fn usual_size(&mut self, size: f64) -> f64 {
        let new = size.max(f64::MIN_POSITIVE).ln();
        self.gradient_size
            .insert(
                self.gradient_size
                    .map_or(new, |old| old + SMOOTHING * (new - old)),
            )
            .exp()
    }

    pub fn needs_verdict(&self, goals: &Goals) -> bool {
        goals.asks_for_strength()
            && self.running.is_some()
            && self.strength_bias == [None; 2]
            && !self.has_fallen
    }

    pub fn calibrate(&mut self, goals: &Goals, verdict: &Verdict, own_volume: f64) {
        self.has_fallen = !verdict.stands;
        if verdict.volume > 0.0 {
            self.volume_bias = (verdict.volume / own_volume).ln();
        }
        if let Some(running) = self.running.filter(|_| verdict.stands) {
            let [_, ratios @ ..] = goals.ratios(verdict, 1.0);
            self.strength_bias =
                [0, 1].map(|i| ratios[i].map(|ratio| ratio.max(1e-9).ln() - running[i]));
        }
    }

    /// The logarithm of how many times too weak the design is, if strength is a goal.
    pub fn weakness(&self, goals: &Goals, is_held_back: bool) -> Option<f64> {
        let known = (0..2)
            .filter_map(|i| Some(self.strength_bias[i]? + self.running?[i]))
            .reduce(f64::max);
        let unknown = f64::from(is_held_back || self.has_fallen);
        let weakness = known
            .filter(|_| unknown == 0.0)
            .map_or(unknown, |known| known + MARGINS[1]);
        goals
            .asks_for_strength()
            .then_some(weakness.clamp(-1.0, 1.0))
    }

    /// The relative change of volume for the next step. `volume` is the loop's, over the
    /// original's.
    pub fn growth(
        &self,
        goals: &Goals,
        schedule: &Schedule,
        volume: f64,
        weakness: Option<f64>,
    ) -> f64 {
        let span = goals.max_volume.unwrap_or(USUAL_VOLUME).ln().abs().max(0.1);
        let pace = span / (GROWTH_SHARE * schedule.physics_steps());
        let room = goals
            .max_volume
            .map(|limit| VOLUME_GAIN * ((limit / volume).ln() - self.volume_bias - MARGINS[0]));
        let need = weakness.map(|weakness| STRENGTH_GAIN.max(pace) * weakness);
        room.into_iter()
            .chain(need)
            .fold(pace, f64::min)
            .max(-pace.max(0.01))
    }
}

/// The change of volume that a step makes beyond what its gradients foretell: through fairing,
/// offsets and limits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Drift {
    /// The volume that the last step should have led to, and that step's size.
    expected: Option<(f64, f64)>,
    per_step_size: f64,
}

impl Drift {
    /// Learns from the volume that the last step did lead to, and returns the drift for a step of
    /// unit size.
    pub fn estimate(&mut self, volume: f64) -> f64 {
        if let Some((expected, size)) = self.expected.take() {
            self.per_step_size += SMOOTHING * ((volume - expected) / size - self.per_step_size);
        }
        self.per_step_size
    }

    pub fn expect(&mut self, volume: f64, step_size: f64) {
        self.expected = Some((volume, step_size));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn growth_stops_at_the_first_goal_that_is_reached_in_truth() {
        let schedule = Schedule {
            iterations: 100,
            physics_from: 0,
            travel: 1.0,
            warming: 0.0,
        };
        let goals = Goals {
            max_volume: Some(2.0),
            max_displacement: Some(1.0),
            min_safety_factor: None,
        };
        for (sag_at_first, volume_at_last) in [(4.0, 4_f64.cbrt()), (40.0, 2.0)] {
            let mut gauge = Gauge::default();
            let mut volume = 1.0_f64;
            for step in 0..400 {
                // The loop sees half the sag, and a tenth less volume.
                let sag = sag_at_first / volume.powi(3);
                gauge.observe(0.5 * sag, 1.0);
                if step % 50 == 0 {
                    let verdict = Verdict {
                        stands: true,
                        volume,
                        max_displacement: sag,
                        safety_factor: None,
                    };
                    gauge.calibrate(&goals, &verdict, 0.9 * volume);
                }
                volume *= gauge
                    .growth(
                        &goals,
                        &schedule,
                        0.9 * volume,
                        gauge.weakness(&goals, false),
                    )
                    .exp();
            }
            assert!((volume / volume_at_last - 1.0).abs() < 0.01, "{volume}");
        }
    }
}
