//! The connected pieces of material in a cell, and where its surface crosses the lattice of
//! samples.

use glam::{DVec3, UVec3};
use nifem_geometry::{CutGrid, Region};
use nifem_linear::DisjointSets;
use rayon::prelude::*;

/// The piece of a sub-cell without material.
pub(crate) const NO_PIECE: u8 = u8::MAX;

/// The points of a cubic lattice, in the order in which they are stored.
pub(crate) fn lattice(size: usize) -> impl Iterator<Item = [usize; 3]> + Clone {
    (0..size).flat_map(move |x| (0..size).flat_map(move |y| (0..size).map(move |z| [x, y, z])))
}

/// The indices among a cell's samples of a sub-cell's corners, or of the cell's own if `span` is
/// `subcells`.
#[inline]
pub(crate) fn corner_samples(subcells: usize, [x, y, z]: [usize; 3], span: usize) -> [usize; 8] {
    let side = subcells + 1;
    let first = (x * side + y) * side + z;
    let x = span * side * side;
    let y = span * side;
    let z = span;
    [
        first,
        first + z,
        first + y,
        first + y + z,
        first + x,
        first + x + z,
        first + x + y,
        first + x + y + z,
    ]
}

/// The piece of each sub-cell. All material within one sub-cell counts as connected.
pub(super) fn label_subcells(samples: &[f64], subcells: usize) -> Vec<u8> {
    let mut sets = DisjointSets::new(samples.len());
    let first_inside = |subcell| {
        let mut inside = corner_samples(subcells, subcell, 1)
            .into_iter()
            .filter(|&sample| samples[sample] < 0.0);
        let first = inside.next()?;
        inside.for_each(|other| sets.join(first, other));
        Some(first)
    };
    let firsts: Vec<Option<usize>> = lattice(subcells).map(first_inside).collect();
    let mut roots = Vec::new();
    let mut piece_of = |sample: usize| {
        let root = sets.root(sample);
        let piece = roots
            .iter()
            .position(|&known| known == root)
            .unwrap_or_else(|| {
                roots.push(root);
                roots.len() - 1
            });
        piece.min(usize::from(NO_PIECE) - 1) as u8
    };
    firsts
        .into_iter()
        .map(|first| first.map_or(NO_PIECE, &mut piece_of))
        .collect()
}

/// A point where the surface crosses the edge between two samples of a cell.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Crossing {
    /// In the unit cell.
    pub position: DVec3,
    /// A sub-cell that has this edge.
    pub subcell: usize,
    axis: usize,
    ends: [usize; 2],
}

pub(crate) fn crossings(samples: &[f64], subcells: usize) -> impl Iterator<Item = Crossing> {
    let side = if samples.is_empty() { 0 } else { subcells + 1 };
    lattice(side).enumerate().flat_map(move |(low, node)| {
        (0..3)
            .filter(move |&axis| node[axis] < subcells)
            .filter_map(move |axis| {
                let high = low + side.pow(2 - axis as u32);
                ((samples[low] < 0.0) != (samples[high] < 0.0)).then(|| {
                    let mut position = DVec3::from_array(node.map(|index| index as f64));
                    position[axis] += samples[low] / (samples[low] - samples[high]);
                    let subcell = node
                        .iter()
                        .fold(0, |sum, &index| sum * subcells + index.min(subcells - 1));
                    Crossing {
                        position: position / subcells as f64,
                        subcell,
                        axis,
                        ends: [low, high],
                    }
                })
            })
    })
}

impl Crossing {
    /// The lattice neighbours of its end in the material, within the cell: their positions and
    /// their values.
    pub fn neighbours(
        &self,
        samples: &[f64],
        subcells: usize,
    ) -> impl Iterator<Item = (DVec3, f64)> {
        let side = subcells + 1;
        let inside = self.ends[usize::from(samples[self.ends[1]] < 0.0)];
        let node = move |at: usize| [at / side / side, at / side % side, at % side];
        let along = move |axis: usize| {
            let step = side.pow(2 - axis as u32);
            let place = node(inside)[axis];
            (place > 0)
                .then(|| inside - step)
                .into_iter()
                .chain((place < subcells).then_some(inside + step))
        };
        (0..3).flat_map(along).map(move |at| {
            (
                DVec3::from_array(node(at).map(|i| i as f64)) / subcells as f64,
                samples[at],
            )
        })
    }

    /// Adds the cotangents of the samples, given that of the position.
    pub fn pullback(&self, samples: &[f64], subcells: usize, cotangent: DVec3, out: &mut [f64]) {
        let [low, high] = self.ends;
        let scale = cotangent[self.axis] / subcells as f64 / (samples[low] - samples[high]).powi(2);
        out[low] -= scale * samples[high];
        out[high] += scale * samples[low];
    }
}

/// The least signed distance from the region to the material, if that is under a cell; otherwise
/// something larger.
pub(crate) fn nearest_gap(shape: &CutGrid, region: &Region) -> f64 {
    let grid = shape.grid();
    let subcells = shape.subcells();
    let gap_of = |(index, &cell): (usize, &[u32; 3])| {
        let distance = |local| region.distance(grid.point(cell, local));
        let samples = shape.samples(index);
        let centre = distance(DVec3::splat(0.5));
        if centre > 2.0 * grid.spacing {
            return centre;
        } else if centre < -grid.spacing {
            return -grid.spacing;
        }
        let steps = if samples.is_empty() {
            subcells.max(4)
        } else {
            subcells
        };
        let inside = lattice(steps + 1)
            .enumerate()
            .filter(|(sample, _)| samples.get(*sample).is_none_or(|&x| x < 0.0));
        let inside = inside
            .map(|(_, node)| UVec3::from_array(node.map(|i| i as u32)).as_dvec3() / steps as f64);
        let surface = crossings(samples, subcells).map(|crossing| crossing.position);
        inside
            .chain(surface)
            .map(distance)
            .fold(f64::INFINITY, f64::min)
    };
    // No point of a cell is nearer than its centre by more than this.
    let reach = 0.87 * grid.spacing;
    let nearer = |least: f64, (index, cell): (usize, &[u32; 3])| {
        let may_be_nearer = least > -grid.spacing
            && region.distance(grid.point(*cell, DVec3::splat(0.5))) - reach < least;
        if may_be_nearer {
            least.min(gap_of((index, cell)))
        } else {
            least
        }
    };
    let chunks = shape
        .cells()
        .par_iter()
        .enumerate()
        .fold_chunks(1024, || f64::INFINITY, nearer);
    chunks.reduce(|| f64::INFINITY, f64::min)
}
