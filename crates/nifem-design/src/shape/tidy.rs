//! Removes floaters, fills cavities, and joins to the rest any piece that has come loose.

use std::collections::{HashSet, VecDeque};

use crate::numerics::nodes::Nodes;
use crate::problem::Problem;
use crate::shape::limits::{FIRM, Limits};

/// A piece is a floater unless it holds this many of the target's nodes.
const LEAST_PIECE: usize = 4;
/// Within a hull, whose nodes say less, it must hold this share of them.
const LEAST_SHARE: f64 = 0.003;
/// The most empty nodes that a bridge may cross.
const LONGEST_BRIDGE: usize = 3;
/// A support or the ground holds the nodes within this many cells.
const HOLD: f64 = 1.25;

/// What tidying did, and could not do.
pub(super) struct Tidied {
    /// How many pieces it joined to the rest.
    pub bridges: usize,
    /// The nodes of the pieces that are still loose.
    pub loose: Vec<usize>,
}

/// What the problem says about each node.
pub(super) struct Tidier {
    nodes: Nodes,
    is_target: Vec<bool>,
    least_piece: usize,
    /// Empty if nothing needs to be held.
    is_held: Vec<bool>,
    /// Nodes that are empty by right: the border, and what the limits keep hollow.
    voids: Vec<usize>,
}

impl Tidier {
    pub fn new(problem: &Problem, limits: &Limits) -> Self {
        let nodes = problem.target.nodes;
        let distance = &problem.target.distance;
        let is_target = nodes.map(|node| limits.clamp(node, distance[node]) < 0.0);
        let mut is_outside = vec![false; nodes.len()];
        nodes.flood(&[0], &mut is_outside, |node| !is_target[node]);
        let is_void = |&node: &usize| !is_outside[node] && limits.clamp(node, -1.0) >= 0.0;
        let is_held = problem.physics.as_ref().map_or(Vec::new(), |physics| {
            nodes.map(|node| {
                let model = &physics.model;
                let point = nodes.position(node);
                let reach = HOLD * nodes.grid.spacing;
                model
                    .supports
                    .iter()
                    .any(|support| support.region.distance(point) < reach)
                    || model
                        .ground
                        .is_some_and(|ground| (point - ground.point).dot(ground.normal) < reach)
            })
        });
        let share = if problem.target.is_bound {
            LEAST_SHARE
        } else {
            0.0
        };
        let least_piece =
            LEAST_PIECE.max((share * is_target.iter().filter(|&&own| own).count() as f64) as usize);
        Self {
            nodes,
            voids: (0..nodes.len()).filter(is_void).chain([0]).collect(),
            is_target,
            least_piece,
            is_held,
        }
    }

    pub fn tidy(&self, values: &mut [f64], limits: &Limits) -> Tidied {
        let _span = tracing::debug_span!("tidy").entered();
        let mut marked = vec![false; values.len()];
        let mut loose = Vec::new();
        let mut is_standing = vec![false; values.len()];
        for seed in 0..values.len() {
            if values[seed] >= 0.0 || marked[seed] {
                continue;
            }
            let piece = self
                .nodes
                .flood(&[seed], &mut marked, |node| values[node] < 0.0);
            if piece.iter().filter(|&&node| self.is_target[node]).count() < self.least_piece {
                for node in piece {
                    values[node] = (-values[node]).max(2.0 * FIRM);
                }
            } else if self.is_held.is_empty() || piece.iter().any(|&node| self.is_held[node]) {
                for node in piece {
                    is_standing[node] = true;
                }
            } else {
                loose.push(piece);
            }
        }
        let pieces = loose.len();
        // A piece that has been joined may bring another within reach.
        while let Some((index, bridge)) = loose
            .iter()
            .enumerate()
            .find_map(|(index, piece)| Some((index, self.bridge(piece, &is_standing, limits)?)))
        {
            for &node in &bridge {
                values[node] = limits.clamp(node, values[node].min(-2.0 * FIRM));
            }
            for node in bridge.into_iter().chain(loose.swap_remove(index)) {
                is_standing[node] = true;
            }
        }

        self.fill_cavities(values);
        Tidied {
            bridges: pieces - loose.len(),
            loose: loose.concat(),
        }
    }

    /// Fills every void that is not open to one that is empty by right.
    fn fill_cavities(&self, values: &mut [f64]) {
        let mut is_open = vec![false; values.len()];
        self.nodes
            .flood(&self.voids, &mut is_open, |node| values[node] >= 0.0);
        for (value, is_open) in values.iter_mut().zip(is_open) {
            if *value >= 0.0 && !is_open {
                *value = -value.max(2.0 * FIRM);
            }
        }
    }

    /// The nodes of all the shortest paths from a piece to one that stands, through nodes that may
    /// be solid.
    fn bridge(&self, piece: &[usize], is_standing: &[bool], limits: &Limits) -> Option<Vec<usize>> {
        let mut seen: HashSet<usize> = piece.iter().copied().collect();
        let mut paths: VecDeque<Vec<usize>> = piece.iter().map(|&node| vec![node]).collect();
        let mut bridges = Vec::new();
        let mut longest = usize::MAX;
        while let Some(path) = paths.pop_front().filter(|path| path.len() <= longest) {
            for next in self.nodes.neighbours(path[path.len() - 1]) {
                if is_standing[next] {
                    longest = path.len();
                    bridges.extend(path.iter().chain([&next]));
                } else if path.len() <= LONGEST_BRIDGE
                    && limits.clamp(next, -1.0) < 0.0
                    && seen.insert(next)
                {
                    paths.push_back([&path[..], &[next]].concat());
                }
            }
        }
        Some(bridges).filter(|nodes| !nodes.is_empty())
    }
}
