//! What nearly all masks allow, and which masks cut into the object.

use std::collections::HashSet;

use glam::{DVec3, IVec2};
use nifem_geometry::{Aabb, Grid};
use rayon::prelude::*;

use super::outline::Outline;
use super::survey::median;
use crate::numerics::nodes::Nodes;

const RESOLUTION: usize = 48;
/// A point is allowed while at most one view in this many denies it.
const TOLERANCE: usize = 8;
/// A view is suspect if it denies this share of those points, and this many times the usual share.
const SUSPECT_SHARE: f64 = 0.02;
const SUSPECT_FACTOR: f64 = 3.0;
/// It is wrong if, without those points, this share of the masks of some other views would show
/// nothing.
const MOST_LOST: f64 = 0.015;
const WITNESSES: usize = 16;

/// A point that is allowed.
struct Vote {
    point: DVec3,
    /// The views that deny it.
    deniers: Vec<usize>,
}

pub(super) struct Consensus {
    /// Round the points.
    pub bounds: Aabb,
    spacing: f64,
    votes: Vec<Vote>,
}

impl Consensus {
    /// Tries points throughout a box, and fails if none is allowed.
    pub fn new(outlines: &[Outline], bounds: Aabb) -> Option<Self> {
        let nodes = Nodes::new(Grid::spanning(bounds, RESOLUTION).ok()?);
        // However thin a part is, a node lies this near it.
        let slack = 0.9 * nodes.grid.spacing;
        let most = (outlines.len() + TOLERANCE / 4) / TOLERANCE;
        let vote = |node: usize| {
            let point = nodes.position(node);
            let mut deniers = Vec::new();
            let mut unknown = 0;
            for (view, distance) in outlines
                .iter()
                .map(|outline| outline.distance(point))
                .enumerate()
            {
                unknown += usize::from(distance.is_none());
                deniers.extend(distance.filter(|&distance| distance > slack).map(|_| view));
                if deniers.len() > most {
                    return None;
                }
            }
            (3 * unknown <= 2 * outlines.len()).then_some(Vote { point, deniers })
        };
        let votes: Vec<_> = (0..nodes.len()).into_par_iter().filter_map(vote).collect();
        let bounds = Aabb::around(votes.iter().map(|vote| vote.point)).grown(slack);
        (!votes.is_empty()).then_some(Self {
            bounds,
            spacing: nodes.grid.spacing,
            votes,
        })
    }

    /// Whether each view may shape the hull. One from a rare direction rightly denies much that the
    /// rest allow, but only a wrong one denies what their masks need.
    pub fn trusted(&self, outlines: &[Outline]) -> Vec<bool> {
        let mut denied = vec![0.0; outlines.len()];
        for &view in self.votes.iter().flat_map(|vote| &vote.deniers) {
            denied[view] += 1.0 / self.votes.len() as f64;
        }
        let limit = SUSPECT_SHARE.max(SUSPECT_FACTOR * median(denied.iter().copied()));
        let is_plain = |view: &usize| denied[*view] <= limit;
        let left: Vec<_> = self
            .votes
            .iter()
            .filter(|vote| !vote.deniers.iter().any(is_plain))
            .collect();
        let plain: Vec<usize> = (0..outlines.len()).filter(is_plain).collect();
        let witnesses = || {
            plain
                .iter()
                .step_by(plain.len().div_ceil(WITNESSES))
                .map(|&view| &outlines[view])
        };
        let lost = |suspect: usize, witness: &Outline| {
            let camera = witness.view.camera;
            let width =
                1.5 * self.spacing * camera.focal / camera.eye.distance(self.bounds.center());
            let bin = |vote: &&Vote| {
                (camera.project_f64(vote.point).truncate() / width)
                    .floor()
                    .as_ivec2()
            };
            let is_shown = |vote: &&&Vote| {
                witness
                    .distance(vote.point)
                    .is_some_and(|distance| distance < 0.0)
            };
            let needed: HashSet<IVec2> = left.iter().filter(is_shown).map(bin).collect();
            let kept: HashSet<IVec2> = left
                .iter()
                .filter(|vote| !vote.deniers.contains(&suspect))
                .map(bin)
                .collect();
            needed.difference(&kept).count() as f64 / needed.len().max(1) as f64
        };
        let is_right = |view| {
            witnesses().map(|witness| lost(view, witness)).sum::<f64>()
                < MOST_LOST * witnesses().count() as f64
        };
        (0..outlines.len())
            .into_par_iter()
            .map(|view| is_plain(&view) || is_right(view))
            .collect()
    }
}
