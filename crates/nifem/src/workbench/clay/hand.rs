//! Pulling on the clay.

use glam::DVec3;
use nifem_elasticity::Spring;

use super::lump::Lump;
use super::pose::SLIVER;
use super::sculpt::GRAVITY;

/// A hand holds about this many points. Fewer would pinch the surface.
const GRIP_POINTS: usize = 24;
/// Its springs stretch by at most this many times its radius. More would tear the clay.
const MOST_STRETCH: f64 = 2.5;

/// A hand on the clay, in SI.
#[derive(Clone, Copy)]
pub(super) struct Hand {
    pub lump: u64,
    pub rest: DVec3,
    pub radius: f64,
    pub goal: DVec3,
}

impl Hand {
    /// Springs that carry the patch under it along. They can lift the lump, unless that would all
    /// but tear it.
    pub fn springs(&self, lump: &Lump) -> Vec<Spring> {
        let rest = &lump.surface.mesh.vertices;
        let discretization = lump.solution.discretization();
        let distance = |vertex: &usize| rest[*vertex].distance(self.rest);
        let is_held =
            |vertex: &usize| distance(vertex) < self.radius && lump.cell_at(*vertex).fill > SLIVER;
        let near: Vec<usize> = (0..rest.len()).filter(is_held).collect();
        let Some(&middle) = near
            .iter()
            .min_by(|a, b| distance(a).total_cmp(&distance(b)))
        else {
            return Vec::new();
        };
        let pull = (self.goal - self.rest - lump.displacement[middle])
            .clamp_length_max(MOST_STRETCH * self.radius);
        let to_lift = 4.0 * discretization.mass() * GRAVITY / (MOST_STRETCH * self.radius);
        let of_patch = discretization.model().material.young * self.radius;
        let held = near.iter().step_by(near.len().div_ceil(GRIP_POINTS));
        let stiffness = to_lift.clamp(0.03 * of_patch, 0.4 * of_patch) / held.len() as f64;
        held.map(|&at| Spring {
            place: lump.surface.places[at],
            goal: lump.displacement[at] + pull,
            stiffness,
        })
        .collect()
    }
}
