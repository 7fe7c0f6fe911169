//! Test problems and plain twins of the kernels.

use glam::{DMat3, DVec3};

use crate::matrix::vector::{Triple, pad};
use crate::{Coarsening, Level, Link, Matrix, Topology, Transfer};

/// A cube of cells, whose coarser levels halve it.
pub struct Cube {
    size: u32,
    topology: Topology,
}

fn lattice(side: u32) -> impl Iterator<Item = [u32; 3]> {
    (0..side.pow(3)).map(move |index| [index / side / side, index / side % side, index % side])
}

fn node(size: u32, [x, y, z]: [u32; 3]) -> u32 {
    (x * (size + 1) + y) * (size + 1) + z
}

impl Cube {
    pub fn new(size: u32) -> Self {
        let corners = |[x, y, z]: [u32; 3]| {
            lattice(2).map(move |[i, j, k]| node(size, [x + i, y + j, z + k]))
        };
        let cells = lattice(size).flat_map(corners).collect();
        Self {
            size,
            topology: Topology::new(lattice(size + 1).collect(), cells, 8, 1),
        }
    }
}

impl Level for Cube {
    fn topology(&self) -> &Topology {
        &self.topology
    }

    fn coarsen(&self) -> Option<Coarsening> {
        let coarse = Self::new(self.size.div_ceil(2));
        let mut links = Vec::new();
        for (child, position) in (0..).zip(self.topology.positions()) {
            let odd = position.map(|coordinate| coordinate % 2);
            for side in lattice(2).filter(|side| (0..3).all(|axis| side[axis] <= odd[axis])) {
                let parent = node(
                    coarse.size,
                    [0, 1, 2].map(|axis| position[axis] / 2 + side[axis]),
                );
                let weight = 0.5_f32.powi(odd.iter().sum::<u32>() as i32);
                links.push(Link {
                    child,
                    parent,
                    weight,
                });
            }
        }
        let [children, parents] = [self, &coarse].map(|cube| cube.topology.positions().len());
        (self.size > 1).then(|| Coarsening {
            level: Box::new(coarse),
            transfer: Transfer::new(children, parents, &links, 2),
        })
    }
}

/// Springs between all corners of each cell, with blocks that are not symmetric, and the first
/// layer tied down.
pub fn fill_springs(
    matrix: &mut Matrix,
    topology: &Topology,
    stiffness: impl Fn(u32) -> f64 + Sync,
) {
    let point = |node: u32| DVec3::from_array(topology.positions()[node as usize].map(f64::from));
    let frame = |node: u32| DMat3::from_rotation_z(0.01 * point(node).element_sum());
    let mut unused = vec![DVec3::ZERO; topology.positions().len()];
    matrix.assemble(&mut unused, |slab, rows, _| {
        for cell in topology
            .cells()
            .filter(|cell| topology.layer(cell[0] as usize) == slab)
        {
            for (index, &a) in cell.iter().enumerate() {
                for &b in &cell[..index] {
                    let along = (point(a) - point(b)).normalize();
                    let spring =
                        DMat3::from_cols(along * along.x, along * along.y, along * along.z);
                    for (i, j, sign) in [(a, a, 1.0), (b, b, 1.0), (a, b, -1.0)] {
                        let block = frame(i).transpose()
                            * spring
                            * frame(j)
                            * (sign * stiffness(slab as u32));
                        rows.add_between(i as usize, j as usize, &block);
                    }
                }
                if point(a).x == 0.0 {
                    rows.add_between(a as usize, a as usize, &DMat3::IDENTITY);
                }
            }
        }
    });
}

pub fn spring_matrix(topology: &Topology, stiffness: impl Fn(u32) -> f64 + Sync) -> Matrix {
    let mut matrix = Matrix::zeros(topology);
    fill_springs(&mut matrix, topology, stiffness);
    matrix
}

pub fn plain_product(matrix: &Matrix, x: &[Triple]) -> Vec<Triple> {
    let mut product = vec![DVec3::ZERO; x.len()];
    for (row, column, index) in matrix.pattern.entries() {
        product[row] += matrix.block(index) * DVec3::from_slice(&x[column]);
        if row != column {
            product[column] += matrix.block(index).transpose() * DVec3::from_slice(&x[row]);
        }
    }
    product.into_iter().map(pad).collect()
}

pub fn random_vector(nodes: usize, seed: u64) -> Vec<Triple> {
    let mut rng = fastrand::Rng::with_seed(seed);
    (0..nodes)
        .map(|_| [rng.f64() - 0.5, rng.f64() - 0.5, rng.f64() - 0.5, 0.0])
        .collect()
}

/// The norm of `a − b` over that of `b`.
pub fn distance(a: &[Triple], b: &[Triple]) -> f64 {
    let pairs = a.as_flattened().iter().zip(b.as_flattened());
    (pairs.clone().map(|(a, b)| (a - b).powi(2)).sum::<f64>()
        / pairs.map(|(_, b)| b * b).sum::<f64>())
    .sqrt()
}
