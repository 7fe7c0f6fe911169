//! A fit begins on a coarse grid, goes on on a fine one, and then hands its shape and appearance to
//! the physics.

use nifem_geometry::{Grid, Mesh};

use super::Exposure;
use crate::history::State;
use crate::optimizer::Optimizer;
use crate::shape::limits::BAND;
use crate::shape::schedule::{Schedule, fading};
use crate::{Error, checkpoint};

/// The shares of the fit from which each of the texture's layers is fitted.
const LAYERS_FROM: [f64; 4] = [0.0, 0.0, 0.0, 0.3];
/// The share of the fit that is done on the coarse grid.
const COARSE_SHARE: f64 = 0.45;
/// Interpolation rounds off thin parts, so on the fine grid they start this many cells thicker.
const THICKENING: f64 = 0.2;
/// See [`Exposure`].
const RATE: f64 = 0.08;
const LEAST_COSINE: f64 = 0.15;
const GLARE: f64 = 0.2;
const BENDING: f64 = 0.003;

/// The shape that photographs alone gave.
#[derive(Clone, Debug)]
pub struct Settled {
    /// Its surface.
    pub mesh: Mesh,
    /// The steps that it took.
    pub steps: usize,
}

impl Settled {
    /// The one that a checkpoint of the physics stage started from.
    pub fn in_checkpoint(bytes: &[u8], fingerprint: u32) -> Result<Option<Self>, Error> {
        let settled = checkpoint::decode(bytes, fingerprint)?.settled;
        Ok(settled.map(|(vertices, triangles, steps)| Self {
            mesh: Mesh {
                vertices,
                triangles,
            },
            steps,
        }))
    }
}

impl Schedule {
    /// The first iteration on the finer grid.
    pub(crate) fn finer_from(&self) -> usize {
        ((COARSE_SHARE * self.physics_from as f64) as usize).max(1)
    }

    pub(crate) fn exposure(&self, iteration: usize) -> Exposure {
        let share = if iteration < self.physics_from {
            self.share(iteration)
        } else {
            1.0
        };
        Exposure {
            rate: RATE * fading(share, 0.3, 0.1),
            layers: LAYERS_FROM.iter().filter(|&&from| share >= from).count(),
            samples: 1,
            moves_shape: true,
            least_cosine: LEAST_COSINE,
            glare: GLARE,
            bending: if share < 1.0 { BENDING } else { 0.0 },
        }
    }
}

impl Optimizer {
    /// Moves to the finer grid, if there is one and a run with so many steps behind it is there.
    /// With `carry`, the design comes along.
    pub(crate) fn refine(&mut self, steps: usize, carry: bool) {
        let Some(finer) = self
            .problem
            .finer
            .take_if(|_| steps >= self.schedule.finer_from())
        else {
            return;
        };
        let coarse = std::mem::replace(&mut self.problem.target, finer);
        let old = std::mem::take(&mut self.state);
        self.restart();
        if carry {
            let nodes = &self.problem.target.nodes;
            let hull = &self.problem.target.distance;
            let ratio = coarse.grid().spacing / nodes.grid.spacing;
            // The finer hull opens the holes that the coarse one could not show.
            self.state.parameters.values = nodes.map(|node| {
                let value = ratio
                    * coarse
                        .nodes
                        .interpolate(&old.parameters.values, nodes.position(node))
                        .0;
                (value - THICKENING).max(hull[node]).clamp(-BAND, BAND)
            });
            self.inherit(old, coarse.grid());
            self.settle(true);
        }
    }

    /// Takes over the history and the appearance of the fit that this run's [`Settled`] shape came
    /// from.
    pub fn follow(&mut self, fit: Self) {
        self.inherit(fit.state, fit.problem.target.grid());
    }

    fn inherit(
        &mut self,
        State {
            history,
            mut frames,
            appearance,
            ..
        }: State,
        from: Grid,
    ) {
        let to = self.problem.target.grid();
        for vertex in frames.iter_mut().flat_map(|frame| &mut frame.vertices) {
            *vertex = ((from.origin + from.spacing * vertex.as_dvec3() - to.origin) / to.spacing)
                .as_vec3();
        }
        self.state.history = history;
        self.state.frames = frames;
        self.state.appearance = appearance;
    }
}
