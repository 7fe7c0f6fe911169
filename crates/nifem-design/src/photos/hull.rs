//! The visual hull (Laurentini 1994): all that lies within every mask.

use glam::DVec3;
use nifem_geometry::{FlexiCubes, FlexiField, Grid, Mesh};
use rayon::prelude::*;

use super::Photograph;
use super::outline::Outline;
use crate::numerics::distance::BAND;
use crate::numerics::nodes::Nodes;
use crate::target::{Target, spiral};

/// The hull is grown by this many cells, so that a rod between the nodes is less likely to be lost.
const GROWTH: f64 = 0.1;
/// A camera sees a surface that faces it by this cosine.
const SURFACE_SEEN: f64 = 0.25;
/// The same for a whole side of the object.
const SIDE_SEEN: f64 = 0.5;
/// The sides that are tried, besides those of the axes.
const SIDES: usize = 2000;

/// The masks of some photographs.
pub struct Hull {
    pub(super) outlines: Vec<Outline>,
}

impl Hull {
    /// Trusts every one.
    pub fn new(photographs: &[Photograph]) -> Self {
        Self {
            outlines: photographs.par_iter().map(Outline::new).collect(),
        }
    }

    /// The hull as something to start from.
    pub fn target(&self, grid: Grid) -> Target {
        let nodes = Nodes::new(grid);
        Target::bound(nodes, self.values(&nodes))
    }

    pub(super) fn mesh(&self, grid: Grid) -> Mesh {
        let values = self.values(&Nodes::new(grid));
        let field = FlexiField {
            values: &values,
            offsets: &[],
            weights: &[],
        };
        FlexiCubes::new(grid, &values).map_or(Mesh::default(), |cubes| cubes.export(field))
    }

    /// About the signed distance, in cells.
    fn values(&self, nodes: &Nodes) -> Vec<f64> {
        let value = |node: usize| {
            let point = nodes.position(node);
            let mut farthest = -BAND;
            let mut unknown = 0;
            for outline in &self.outlines {
                match outline
                    .distance(point)
                    .map(|distance| distance / nodes.grid.spacing - GROWTH)
                {
                    Some(distance) if distance >= BAND => return BAND,
                    Some(distance) => farthest = farthest.max(distance),
                    None => unknown += 1,
                }
            }
            // A corner of space that few pictures take in is not the object.
            if nodes.is_border(node) || 3 * unknown > 2 * self.outlines.len() {
                farthest.max(0.5)
            } else {
                farthest
            }
        };
        self.trimmed(nodes, &nodes.map(value))
    }

    /// On a side that no camera faces, such as the underside, the cones meet in a spike. It is cut
    /// off by the planes that touch what is seen.
    fn trimmed(&self, nodes: &Nodes, values: &[f64]) -> Vec<f64> {
        let is_seen = |point: DVec3, normal: DVec3, cosine: f64| {
            self.outlines.iter().any(|own| {
                (own.view.camera.eye - point)
                    .normalize_or_zero()
                    .dot(normal)
                    > cosine
            })
        };
        let on_surface = |node: usize| {
            let normal = nodes.normal_at(values, nodes.position(node));
            let point = nodes.position(node) - values[node] * nodes.grid.spacing * normal;
            is_seen(point, normal, SURFACE_SEEN).then_some(point)
        };
        let near = (0..nodes.len())
            .into_par_iter()
            .filter(|&node| (-0.9..0.3).contains(&values[node]));
        let points: Vec<DVec3> = near.filter_map(on_surface).collect();
        let middle = nodes.grid.bounds().center();
        let sides = spiral(SIDES, 0.0)
            .chain(DVec3::AXES)
            .chain(DVec3::AXES.map(|axis| -axis));
        let unseen: Vec<DVec3> = sides
            .filter(|&side| !is_seen(middle, side, SIDE_SEEN))
            .collect();
        let touching = |&side: &DVec3| {
            Some((
                side,
                points
                    .iter()
                    .map(|point| point.dot(side))
                    .reduce(f64::max)?,
            ))
        };
        let planes: Vec<(DVec3, f64)> = unseen.par_iter().filter_map(touching).collect();
        nodes.map(|node| {
            let point = nodes.position(node);
            let planes = if values[node] < BAND {
                &planes[..]
            } else {
                &[]
            };
            let heights = planes
                .iter()
                .map(|(side, reach)| (point.dot(*side) - reach) / nodes.grid.spacing);
            heights.fold(values[node], f64::max).min(BAND)
        })
    }
}
