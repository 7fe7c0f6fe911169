//! The interpolation from a coarse level to a fine one, and the Galerkin matrix that it gives.

use std::ops::Range;

use fearless_simd::{Level, dispatch};
use glam::DMat3;
use nifem_base::Groups;
use rayon::prelude::*;

use crate::matrix::vector::Triple;
use crate::matrix::{Matrix, Rows};

/// One entry of the prolongation `P`.
#[derive(Clone, Copy, Debug)]
pub struct Link {
    /// The fine node.
    pub child: u32,
    /// The coarse node.
    pub parent: u32,
    /// The share of the parent's value that the child gets.
    pub weight: f32,
}

/// The links of each node of one level: the nodes at their other ends, and their weights.
#[derive(Debug)]
struct Relatives {
    nodes: Groups,
    weights: Vec<f32>,
}

impl Relatives {
    /// `ends` gives a link's node on this level, and then the other.
    fn new(count: usize, links: &[Link], ends: impl Fn(&Link) -> (u32, u32) + Copy) -> Self {
        let order = Groups::new(
            count,
            (0..).zip(links).map(|(index, link)| (ends(link).0, index)),
        );
        Self {
            nodes: Groups::new(count, links.iter().map(ends)),
            weights: order
                .items()
                .iter()
                .map(|&index| links[index as usize].weight)
                .collect(),
        }
    }

    #[inline(always)]
    fn of(&self, node: usize) -> impl Iterator<Item = (usize, f64)> {
        let weights = &self.weights[self.nodes.range(node)];
        self.nodes
            .of(node)
            .iter()
            .zip(weights)
            .map(|(&other, &weight)| (other as usize, f64::from(weight)))
    }
}

/// The prolongation `P`, and its transpose.
#[derive(Debug)]
pub struct Transfer {
    parents: Relatives,
    children: Relatives,
    /// How many fine layers make a coarse one.
    ratio: usize,
}

impl Transfer {
    /// Takes the numbers of fine and of coarse nodes. The parents of a node in fine layer `i` must
    /// lie in coarse layer `i / ratio` or the next.
    pub fn new(children: usize, parents: usize, links: &[Link], ratio: usize) -> Self {
        Self {
            parents: Relatives::new(children, links, |link| (link.child, link.parent)),
            children: Relatives::new(parents, links, |link| (link.parent, link.child)),
            ratio,
        }
    }

    /// `coarse ← Pᵀ·fine`.
    pub(crate) fn restrict(&self, fine: &[Triple], coarse: &mut [Triple]) {
        coarse
            .par_iter_mut()
            .with_min_len(1024)
            .enumerate()
            .for_each(|(node, sum)| {
                *sum = [0.0; 4];
                for (child, weight) in self.children.of(node) {
                    let value = fine[child];
                    (0..4).for_each(|axis| sum[axis] += weight * value[axis]);
                }
            });
    }

    /// `fine ← fine − P·coarse`.
    pub(crate) fn correct(&self, coarse: &[Triple], fine: &mut [Triple]) {
        fine.par_iter_mut()
            .with_min_len(4096)
            .enumerate()
            .for_each(|(node, value)| {
                for (parent, weight) in self.parents.of(node) {
                    (0..4).for_each(|axis| value[axis] -= weight * coarse[parent][axis]);
                }
            });
    }

    /// `coarse ← Pᵀ·fine·P`.
    pub(crate) fn galerkin(&self, fine: &Matrix, coarse: &mut Matrix) {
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
            (chosen, rows)
                .into_par_iter()
                .with_max_len(1)
                .for_each(|(layer, mut rows)| {
                    let fine_rows = fine
                        .pattern
                        .nodes_of(self.ratio * layer..self.ratio * (layer + 1));
                    let mut places = vec![u16::MAX; nodes - rows.first_node()];
                    dispatch!(Level::new(), _ => {
                        self.project_rows(fine, fine_rows, &mut rows, &mut places);
                    });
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
        // One row of `L·P`. `places` says where each coarse column is in it.
        let mut product: Vec<(usize, DMat3)> = Vec::new();
        for node in fine_rows {
            for index in fine.pattern.row(node) {
                let column = fine.pattern.columns[index] as usize;
                let share = if column == node { 0.5 } else { 1.0 };
                let block = fine.block(index);
                for (parent, weight) in self.parents.of(column) {
                    let place = &mut places[parent - offset];
                    if *place == u16::MAX {
                        *place = product.len() as u16;
                        product.push((parent, block * (share * weight)));
                    } else {
                        product[*place as usize].1 += block * (share * weight);
                    }
                }
            }
            for (column, block) in product.drain(..) {
                places[column - offset] = u16::MAX;
                for (row, weight) in self.parents.of(node) {
                    let block = if row == column {
                        block + block.transpose()
                    } else {
                        block
                    };
                    coarse.add_between(row, column, &(block * weight));
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::multigrid::Level;
    use crate::testing::{Cube, distance, plain_product, random_vector, spring_matrix};

    #[test]
    fn galerkin_matrix_is_the_triple_product() {
        let cube = Cube::new(20);
        let fine = spring_matrix(cube.topology(), |_| 1.0);
        let coarsening = cube.coarsen().unwrap();
        let transfer = coarsening.transfer;
        let mut coarse = Matrix::zeros(coarsening.level.topology());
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
}
