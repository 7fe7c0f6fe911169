//! One step down a multigrid hierarchy: trilinear interpolation from a lattice twice as coarse, and
//! its Galerkin matrix.

use std::ops::Range;

use fearless_simd::{Level, dispatch};
use glam::DMat3;
use rayon::prelude::*;

use crate::matrix::{Matrix, Rows};
use crate::sets::DisjointSets;
use crate::topology::{Topology, group};
use crate::vector::Triple;

/// The prolongation `P`. A fine node is the plain mean of its one, two, four or eight parents.
#[derive(Debug)]
pub(crate) struct Transfer {
    first_parent: Vec<usize>,
    parents: Vec<u32>,
    first_child: Vec<usize>,
    children: Vec<u32>,
    weights: Vec<f64>,
    /// How many fine layers make a coarse one.
    ratio: usize,
}

/// The axes along which a point lies midway between coarse points, as bits in the order of a cell's
/// corners.
fn odd_axes(point: [u32; 3]) -> usize {
    (4 * (point[0] & 1) + 2 * (point[1] & 1) + (point[2] & 1)) as usize
}

/// Builds the next coarser level.
///
/// A coarse lattice point gets one node for each connected group of the fine nodes around it, so
/// that pieces which are apart stay apart. Slot `8·node + side` stands for the parent of a fine
/// node on that side.
pub(crate) fn coarsen(fine: &Topology) -> (Topology, Transfer) {
    let mut sets = DisjointSets::new(8 * fine.points.len());
    let mut cells = Vec::new();
    for cell in fine.cells() {
        let base = fine.points[cell[0] as usize].map(|coordinate| coordinate / 2);
        let mut corners = [usize::MAX; 8];
        for &node in cell {
            let point = fine.points[node as usize];
            let odd = odd_axes(point);
            let low = odd_axes([0, 1, 2].map(|axis| point[axis] / 2 - base[axis]));
            for side in (0..8).filter(|side| side & !odd == 0) {
                let corner = &mut corners[low | side];
                let slot = 8 * node as usize + side;
                if *corner == usize::MAX {
                    *corner = slot;
                }
                sets.join(*corner, slot);
            }
        }
        cells.push(corners);
    }
    let (numbers, points) = sets.number(|slot| {
        let point = fine.points[slot / 8];
        let side = slot % 8;
        let parent = [0, 1, 2].map(|axis| point[axis] / 2 + (side as u32 >> (2 - axis) & 1));
        (side & !odd_axes(point) == 0).then_some(parent)
    });
    let mut cells: Vec<[u32; 8]> = cells
        .iter()
        .map(|corners| corners.map(|slot| numbers[slot]))
        .collect();
    cells.par_sort_unstable();
    cells.dedup();

    let links = (0..)
        .zip(&numbers)
        .filter(|(_, parent)| **parent != u32::MAX)
        .map(|(slot, &parent)| (slot / 8, parent));
    let (first_parent, parents) = group(fine.points.len(), links.clone());
    let (first_child, children) = group(points.len(), links.map(|(child, parent)| (parent, child)));
    let weights = first_parent
        .windows(2)
        .map(|range| 1.0 / (range[1] - range[0]) as f64)
        .collect();
    let ratio = 2 / fine.stride as usize;
    let transfer = Transfer {
        first_parent,
        parents,
        first_child,
        children,
        weights,
        ratio,
    };
    (
        Topology::new(points, cells.into_flattened(), 8, 1),
        transfer,
    )
}

impl Transfer {
    #[inline(always)]
    fn parents(&self, node: usize) -> &[u32] {
        &self.parents[self.first_parent[node]..self.first_parent[node + 1]]
    }

    /// `coarse ← Pᵀ·fine`.
    pub fn restrict(&self, fine: &[Triple], coarse: &mut [Triple]) {
        coarse
            .par_iter_mut()
            .with_min_len(1024)
            .enumerate()
            .for_each(|(node, sum)| {
                *sum = [0.0; 4];
                for &child in &self.children[self.first_child[node]..self.first_child[node + 1]] {
                    let weight = self.weights[child as usize];
                    let value = fine[child as usize];
                    (0..4).for_each(|axis| sum[axis] += weight * value[axis]);
                }
            });
    }

    /// `fine ← fine − P·coarse`.
    pub fn correct(&self, coarse: &[Triple], fine: &mut [Triple]) {
        fine.par_iter_mut()
            .with_min_len(4096)
            .enumerate()
            .for_each(|(node, value)| {
                for &parent in self.parents(node) {
                    (0..4).for_each(|axis| {
                        value[axis] -= self.weights[node] * coarse[parent as usize][axis]
                    });
                }
            });
    }

    /// `coarse ← Pᵀ·fine·P`.
    pub fn galerkin(&self, fine: &Matrix, coarse: &mut Matrix) {
        coarse.values.fill(0.0);
        let layers = coarse.pattern.layer_starts.len() - 1;
        let nodes = coarse.pattern.nodes();
        // The fine rows over one coarse layer reach the coarse layers on either side of it.
        for phase in 0..3 {
            let chosen: Vec<usize> = (phase..layers).step_by(3).collect();
            let rows = coarse.rows(
                chosen
                    .iter()
                    .map(|layer| layer.saturating_sub(1)..layer + 2),
            );
            (chosen, rows).into_par_iter().with_max_len(1).for_each(|(layer, mut rows)| {
                let fine_rows = fine.pattern.nodes_of(self.ratio * layer..self.ratio * (layer + 1));
                let mut places = vec![u16::MAX; nodes - rows.first_node()];
                dispatch!(Level::new(), _ => self.project_rows(fine, fine_rows, &mut rows, &mut places));
            });
        }
    }

    /// With `A = L + Lᵀ`, where `L` is the stored half with its diagonal halved, adds `Pᵀ·L·P` and
    /// its transpose.
    #[inline(always)]
    fn project_rows(
        &self,
        fine: &Matrix,
        fine_rows: Range<usize>,
        coarse: &mut Rows<'_>,
        places: &mut [u16],
    ) {
        let offset = coarse.first_node();
        let mut product: Vec<(usize, DMat3)> = Vec::new();
        for node in fine_rows {
            for index in fine.pattern.row(node) {
                let column = fine.pattern.columns[index] as usize;
                let share = if column == node { 0.5 } else { 1.0 };
                let block = fine.block(index) * (share * self.weights[node] * self.weights[column]);
                for &parent in self.parents(column) {
                    let place = &mut places[parent as usize - offset];
                    if *place == u16::MAX {
                        *place = product.len() as u16;
                        product.push((parent as usize, block));
                    } else {
                        product[*place as usize].1 += block;
                    }
                }
            }
            for (column, block) in product.drain(..) {
                places[column - offset] = u16::MAX;
                for &row in self.parents(node) {
                    let block = if row as usize == column {
                        block + block.transpose()
                    } else {
                        block
                    };
                    coarse.add_between(row as usize, column, &block);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{distance, plain_product, random_vector, spring_matrix, two_prongs};

    #[test]
    fn galerkin_matrix_is_the_triple_product() {
        let topology = two_prongs(20);
        let fine = spring_matrix(&topology, |_| 1.0);
        let (coarse_topology, transfer) = coarsen(&topology);
        let mut coarse = Matrix::zeros(&coarse_topology);
        transfer.galerkin(&fine, &mut coarse);

        let x = random_vector(coarse.pattern.nodes(), 3);
        let mut lifted = vec![[0.0; 4]; fine.pattern.nodes()];
        let mut expected = x.clone();
        transfer.correct(&x, &mut lifted);
        transfer.restrict(&plain_product(&fine, &lifted), &mut expected);
        expected
            .as_flattened_mut()
            .iter_mut()
            .for_each(|value| *value = -*value);
        assert!(distance(&plain_product(&coarse, &x), &expected) < 1e-13);
    }

    #[test]
    fn prongs_stay_apart_on_the_coarse_level() {
        let (coarse, _) = coarsen(&two_prongs(20));
        let nodes_at = |point| {
            coarse
                .points
                .iter()
                .filter(|other| **other == point)
                .count()
        };
        assert_eq!((nodes_at([0, 5, 2]), nodes_at([8, 5, 2])), (1, 2));
    }
}
