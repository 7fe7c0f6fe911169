//! What a design is to resemble: pictures, and a signed distance that is given or is fused from
//! their depths.
//!
//! A wall or a rod that is thinner than a cell keeps a layer of solid nodes, so it is not lost.

mod loss;
mod pictures;

use glam::DVec3;
pub(crate) use loss::ImageLoss;
use nifem_geometry::{Aabb, CutGrid, Grid};
pub(crate) use pictures::spiral;
pub use pictures::{Picture, coverage, orbit, photograph};

use crate::numerics::distance::{complete, lattice_values};
use crate::numerics::nodes::{Nodes, corner_position};

/// How far from the surface the distance is known, in cells.
const KNOWN_BAND: f64 = 16.0;
/// Nearer to a point of the surface than this many cells, a node's side is taken from that point's
/// normal.
const NEAR: f64 = 0.4;
/// A wall is thin if, `THIN_DEPTH` cells behind its face, the distance is again over
/// `THIN_CLEARANCE`.
const THIN_DEPTH: f64 = 1.25;
const THIN_CLEARANCE: f64 = 0.3;

/// The point of the surface that is nearest to a node, among those in the node's cells.
#[derive(Clone, Copy)]
struct Nearest {
    squared_distance: f64,
    /// Of the node over that point, along its normal.
    height: f64,
}

/// The shape to stay close to.
pub struct Target {
    pub(crate) nodes: Nodes,
    pub(crate) pictures: Vec<Picture>,
    /// At each node, in cells.
    pub(crate) distance: Vec<f64>,
    /// The nodes that stand for walls and rods too thin to be sure of holding any.
    pub(crate) thin: Vec<bool>,
    /// The length of its longest side, in cells.
    pub(crate) size: f64,
    /// Whether it is only a hull that the shape lies within.
    pub(crate) is_bound: bool,
}

impl Target {
    /// Knows only what the pictures show. Space that no camera sees through is solid, so it has no
    /// cavities.
    pub fn seen(grid: Grid, pictures: Vec<Picture>) -> Self {
        let nodes = Nodes::new(grid);
        let unseen = Nearest {
            squared_distance: f64::INFINITY,
            height: 0.0,
        };
        let mut nearest = vec![unseen; nodes.len()];
        for (point, normal) in pictures.iter().flat_map(Picture::points) {
            let cell = nodes.cell_at(point);
            let local = (point - grid.origin) / grid.spacing - cell.as_dvec3();
            for (corner, node) in nodes.corners(cell.to_array()).into_iter().enumerate() {
                let apart: DVec3 = corner_position(corner) - local;
                if apart.length_squared() < nearest[node].squared_distance {
                    nearest[node] = Nearest {
                        squared_distance: apart.length_squared(),
                        height: apart.dot(normal),
                    };
                }
            }
        }
        let values = nodes.map(|node| {
            let distance = nearest[node].squared_distance.sqrt();
            let height = nearest[node].height;
            let point = nodes.position(node);
            let is_free = pictures
                .iter()
                .any(|picture| picture.sees_past(point, 0.05 * grid.spacing));
            match (distance < NEAR, is_free) {
                (true, true) => height.abs(),
                (true, false) => height,
                (false, true) => distance,
                (false, false) => -distance,
            }
        });
        Self::new(nodes, pictures, &values)
    }

    /// Also knows the shape itself, sampled at the grid's nodes, with whatever the pictures cannot
    /// show.
    pub fn known(shape: &CutGrid, pictures: Vec<Picture>) -> Self {
        debug_assert_eq!(shape.subcells(), 1);
        Self::new(Nodes::new(*shape.grid()), pictures, &lattice_values(shape))
    }

    fn new(nodes: Nodes, pictures: Vec<Picture>, values: &[f64]) -> Self {
        let mut values = values.to_vec();
        let distance = complete(&nodes, &values, 2.0);
        let mut thin = vec![false; nodes.len()];
        for (point, normal) in pictures.iter().flat_map(Picture::points) {
            let behind = point - THIN_DEPTH * nodes.grid.spacing * normal;
            if nodes.value_at(&distance, behind) > THIN_CLEARANCE {
                thin[nodes.nearest(point - 0.1 * nodes.grid.spacing * normal)] = true;
            }
        }
        for (value, &is_thin) in values.iter_mut().zip(&thin) {
            if is_thin {
                *value = value.min(-0.15);
            }
        }
        Self {
            pictures,
            thin,
            is_bound: false,
            ..Self::bound(nodes, complete(&nodes, &values, KNOWN_BAND))
        }
    }

    /// Knows only that the shape lies within these distances.
    pub(crate) fn bound(nodes: Nodes, distance: Vec<f64>) -> Self {
        let solid = (0..nodes.len())
            .filter(|&node| distance[node] < 0.0)
            .map(|node| nodes.position(node));
        let size = (Aabb::around(solid).size().max_element() / nodes.grid.spacing).max(0.0) + 1.0;
        Self {
            nodes,
            pictures: Vec::new(),
            distance,
            thin: vec![false; nodes.len()],
            size,
            is_bound: true,
        }
    }

    /// The share of it whose mirror image across the middle of an axis lies more than a cell
    /// outside it.
    pub fn asymmetry(&self, axis: usize) -> f64 {
        let solid: Vec<usize> = (0..self.nodes.len())
            .filter(|&node| self.distance[node] < 0.0)
            .collect();
        let unmatched = solid
            .iter()
            .filter(|&&node| self.distance[self.nodes.image(node, axis)] > 1.0)
            .count();
        unmatched as f64 / solid.len().max(1) as f64
    }

    /// Whether each node lies in a void that the target encloses, other than a pinhole.
    pub(crate) fn hollows(&self) -> Vec<bool> {
        let nodes = &self.nodes;
        let mut is_open = vec![false; self.nodes.len()];
        nodes.flood(&[0], &mut is_open, |node| {
            self.distance[node] >= 0.0 || nodes.is_border(node)
        });
        let deep: Vec<usize> = (0..nodes.len())
            .filter(|&node| !is_open[node] && self.distance[node] > 0.5)
            .collect();
        let mut is_hollow = vec![false; nodes.len()];
        nodes.flood(&deep, &mut is_hollow, |node| {
            !is_open[node] && self.distance[node] >= 0.0
        });
        is_hollow
    }

    /// The grid that designs live on.
    pub fn grid(&self) -> Grid {
        self.nodes.grid
    }
}
