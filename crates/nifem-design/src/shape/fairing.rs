//! Smooths what has grown. No picture shows how such a surface should look, and Adam would leave it
//! rippled.

use glam::DVec2;

use crate::numerics::Interval;
use crate::numerics::distance::BAND;
use crate::numerics::nodes::Nodes;
use crate::numerics::preconditioner::Preconditioner;
use crate::problem::Problem;
use crate::shape::Parameters;
use crate::target::Target;

/// The movement, in cells, over which a surface comes to count as new. With less, the error of the
/// fit would count too, and the original's edges would be rounded off.
const NEW: Interval = Interval { min: 0.4, max: 0.9 };
/// The deviation of the blur that tells ripples from curves, in cells.
const SCALE: f64 = 1.0;

pub(super) struct Fairing {
    nodes: Nodes,
    blur: Preconditioner,
    /// How new the surface is near each node, from 0 to 1.
    newness: Vec<f64>,
}

impl Fairing {
    pub fn new(target: &Target, values: &[f64]) -> Self {
        let blur = Preconditioner::new(target.nodes, SCALE, [false; 3]);
        // Only nodes beside the surface say how far it has moved.
        let vote = |node: usize| {
            let moved = (values[node] - target.distance[node]).abs();
            (1.0 - values[node].abs()).max(0.0) * DVec2::new(NEW.ramp(moved), 1.0)
        };
        let votes = blur.blurred(&target.nodes.map(vote));
        Self {
            nodes: target.nodes,
            newness: target
                .nodes
                .map(|node| votes[node].x / (votes[node].y + 1e-3)),
            blur,
        }
    }

    pub fn newness_of(&self, cell: [u32; 3]) -> f64 {
        self.nodes
            .corners(cell)
            .iter()
            .map(|&node| self.newness[node])
            .sum::<f64>()
            / 8.0
    }

    /// Takes a share, at most one, of the ripples out of the values, and of the offsets and weights
    /// that sharpen them.
    ///
    /// A blur would shrink every rib. This removes only what a blur removes twice over, which
    /// leaves plain curves alone.
    pub fn apply(
        &self,
        problem: &Problem,
        parameters: &mut Parameters,
        cells: &[[u32; 3]],
        share: f64,
    ) {
        let nodes = &self.nodes;
        let detail = |field: &[f64]| {
            let smooth = self.blur.blurred(field);
            nodes.map(|node| field[node] - smooth[node])
        };
        // The blur sees zeros beyond the grid, so the outside is made zero too.
        let ripples = detail(&detail(&nodes.map(|node| parameters.values[node] - BAND)));
        parameters.values = nodes.map(|node| {
            // The crest of the distance within a thin rod looks like a ripple, and the rod must not
            // be eaten for it.
            let value = parameters.values[node];
            let original = if problem.settings.goals.is_lightening() {
                BAND
            } else {
                problem.target.distance[node]
            };
            (value - share * self.newness[node] * ripples[node]).min(value.max(original))
        });
        let share = 0.5 * share;
        for (offset, newness) in parameters.offsets.iter_mut().zip(&self.newness) {
            *offset *= 1.0 - share * newness;
        }
        for (weights, &cell) in parameters.weights.iter_mut().zip(cells) {
            let kept = 1.0 - share * self.newness_of(cell);
            for weight in weights {
                *weight *= kept;
            }
        }
    }
}
