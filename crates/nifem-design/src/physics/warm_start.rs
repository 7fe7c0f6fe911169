//! Carries a displacement from one design's body to the next.

use std::collections::HashMap;

use glam::{DVec3, IVec3};
use nifem_elasticity::{Discretization, Solution, State};
use serde::{Deserialize, Serialize};

/// After a warm start that had to be given up, this many solves start from rest.
const PAUSE: usize = 8;

/// The displacement of the last solve, on a grid that stays while the shape changes.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct WarmStart {
    /// The displacement at each node, by its place in half cells; empty for a start from rest.
    nodes: Vec<(IVec3, DVec3)>,
    pause: usize,
}

fn place(discretization: &Discretization, node: usize) -> IVec3 {
    let grid = discretization.model().shape.grid();
    (2.0 * (discretization.space().node_position(node) - grid.origin) / grid.spacing + 0.5)
        .as_ivec3()
}

impl WarmStart {
    /// The start for the solve after one that began from this.
    pub fn after(&self, solution: &Solution) -> Self {
        let pause = if solution.report.restarted {
            PAUSE
        } else {
            self.pause.saturating_sub(1)
        };
        let nodes = solution
            .state()
            .displacement()
            .iter()
            .enumerate()
            .filter(|_| pause == 0);
        Self {
            nodes: nodes
                .map(|(node, &displacement)| (place(solution.discretization(), node), displacement))
                .collect(),
            pause,
        }
    }

    /// New nodes are extrapolated from the old ones, along the axes where two lie in a row.
    pub fn state(&self, discretization: &Discretization) -> State {
        if self.nodes.is_empty() {
            return State::rest(discretization);
        }
        let mut known: HashMap<IVec3, DVec3> = self.nodes.iter().copied().collect();
        let mut missing: Vec<IVec3> = (0..discretization.space().node_count())
            .map(|node| place(discretization, node))
            .collect();
        let step = if discretization.model().element.nodes() == 8 {
            2
        } else {
            1
        };
        // Each round reaches one node further. The last ones copy a neighbour where no two lie in a
        // row.
        for least in [2, 2, 2, 2, 1, 1, 1] {
            missing.retain(|place| !known.contains_key(place));
            let guess = |&place: &IVec3| {
                let along = |direction: IVec3| {
                    let [near, far] =
                        [1, 2].map(|steps| known.get(&(place + steps * step * direction)));
                    if least == 1 {
                        near.copied()
                    } else {
                        Some(2.0 * near? - far?)
                    }
                };
                let guesses: Vec<DVec3> = IVec3::AXES
                    .into_iter()
                    .flat_map(|axis| [axis, -axis])
                    .filter_map(along)
                    .collect();
                (!guesses.is_empty())
                    .then(|| (place, guesses.iter().sum::<DVec3>() / guesses.len() as f64))
            };
            let guesses: Vec<_> = missing.iter().filter_map(guess).collect();
            known.extend(guesses);
        }
        let all: Option<Vec<DVec3>> = (0..discretization.space().node_count())
            .map(|node| known.get(&place(discretization, node)).copied())
            .collect();
        all.map_or_else(|| State::rest(discretization), State::displaced)
    }
}
