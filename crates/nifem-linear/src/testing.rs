//! Test problems and plain twins of the kernels.

use std::collections::BTreeMap;

use glam::{DMat3, DVec3};

use crate::vector::{Triple, pad};
use crate::{Matrix, Topology};

/// A cube of cells, slit along y = size / 2 from x = 4 on, so that the nodes on the slit come in
/// pairs.
pub fn two_prongs(size: u32) -> Topology {
    let cells =
        (0..size.pow(3)).map(|index| [index / size / size, index / size % size, index % size]);
    let corners: Vec<([u32; 3], bool)> = cells
        .flat_map(|[x, y, z]| (0..8).map(move |c| ([x + c / 4, y + c / 2 % 2, z + c % 2], y)))
        .map(|(point, y)| (point, point[0] > 4 && point[1] == size / 2 && y < size / 2))
        .collect();
    let mut numbers: BTreeMap<_, u32> = corners.iter().map(|&corner| (corner, 0)).collect();
    numbers
        .values_mut()
        .zip(0..)
        .for_each(|(number, next)| *number = next);
    let points = numbers.keys().map(|(point, _)| *point).collect();
    Topology::new(
        points,
        corners.iter().map(|corner| numbers[corner]).collect(),
        8,
        1,
    )
}

/// Springs between all corners of each cell, with blocks that are not symmetric, and the first
/// layer tied down.
pub fn fill_springs(
    matrix: &mut Matrix,
    topology: &Topology,
    stiffness: impl Fn(u32) -> f64 + Sync,
) {
    let point = |node: u32| DVec3::from_array(topology.points[node as usize].map(f64::from));
    let frame = |node: u32| DMat3::from_rotation_z(0.01 * point(node).element_sum());
    let mut slabs = vec![(); topology.layer_starts().len() - 2];
    matrix.by_slabs(
        &mut vec![DVec3::ZERO; topology.points.len()],
        &mut slabs,
        |slab, rows, _, _| {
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
        },
    );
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
