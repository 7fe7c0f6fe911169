//! The direct solver: faer's sparse Cholesky factorisation, of the matrix scaled to a unit
//! diagonal.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::SupernodalThreshold;
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, LltRef, SymbolicCholesky, SymmetricOrdering,
    factorize_symbolic_cholesky,
};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMat};
use faer::{Conj, MatMut, Par, Side};
use nifem_base::Groups;

use super::dissection::ABSENT;
use crate::failure::Failure;
use crate::matrix::vector::Triple;
use crate::matrix::{Matrix, Pattern};

/// Shifts of the unit diagonal, tried in turn. Coarse matrices can be singular, but a shift also
/// ties a very stiff region to the ground, so the first is barely above round-off.
const SHIFTS: [f64; 2] = [2e-14, 1e-10];

pub(crate) struct Cholesky {
    places: Vec<u32>,
    /// The blocks of each block column of the lower triangle, in elimination order.
    column_blocks: Groups,
    /// The row of each of the matrix's blocks.
    rows: Vec<u32>,
    structure: SymbolicSparseColMat<u32>,
    symbolic: SymbolicCholesky<u32>,
    factor: Vec<f64>,
    scales: Vec<[f64; 3]>,
    permuted: Vec<[f64; 3]>,
    scratch: MemBuffer,
}

impl Cholesky {
    /// Analyses a pattern for an order of elimination, which may leave nodes out.
    pub fn new(pattern: &Pattern, places: Vec<u32>) -> Result<Self, Failure> {
        let nodes = places.iter().filter(|&&place| place != ABSENT).count();
        let unknowns = 3 * nodes;
        u32::try_from(9 * pattern.columns.len()).map_err(|_| Failure::OutOfMemory)?;
        let rows: Vec<u32> = pattern.entries().map(|(row, _, _)| row as u32).collect();
        let ends = |block: u32| {
            [rows[block as usize], pattern.columns[block as usize]].map(|n| places[n as usize])
        };
        let present = (0..rows.len() as u32).filter(|&block| !ends(block).contains(&ABSENT));
        let blocks = present.map(|block| (ends(block)[0].min(ends(block)[1]), block));
        let mut column_blocks = Groups::new(nodes, blocks);
        let mut starts = vec![0];
        let mut indices = Vec::with_capacity(9 * column_blocks.items().len());
        for column in 0..nodes {
            let blocks = column_blocks.of_mut(column);
            let below = |block: u32| ends(block)[0].max(ends(block)[1]);
            blocks.sort_unstable_by_key(|&block| below(block));
            for axis in 0..3 {
                indices.extend(
                    blocks
                        .iter()
                        .flat_map(|&block| (0..3).map(move |a| 3 * below(block) + a))
                        .skip(axis),
                );
                starts.push(indices.len() as u32);
            }
        }
        let structure =
            SymbolicSparseColMat::new_checked(unknowns, unknowns, starts, None, indices);
        let threshold = SupernodalThreshold::FORCE_SUPERNODAL;
        let params = CholeskySymbolicParams {
            supernodal_flop_ratio_threshold: threshold,
            ..Default::default()
        };
        // faer analyses the upper triangle, which it forms only when it is given a permutation.
        let identity: Vec<u32> = (0..unknowns as u32).collect();
        let order = SymmetricOrdering::Custom(faer::perm::PermRef::new_checked(
            &identity, &identity, unknowns,
        ));
        let symbolic = factorize_symbolic_cholesky(structure.as_ref(), Side::Lower, order, params)
            .map_err(|_| Failure::OutOfMemory)?;
        let mut factor = Vec::new();
        factor
            .try_reserve_exact(symbolic.len_val())
            .map_err(|_| Failure::OutOfMemory)?;
        factor.resize(symbolic.len_val(), 0.0);
        let needs = symbolic.factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default());
        let scratch =
            MemBuffer::try_new(needs.or(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq)))
                .map_err(|_| Failure::OutOfMemory)?;
        let scales = vec![[0.0; 3]; pattern.nodes()];
        let permuted = vec![[0.0; 3]; nodes];
        Ok(Self {
            places,
            column_blocks,
            rows,
            structure,
            symbolic,
            factor,
            scales,
            permuted,
            scratch,
        })
    }

    pub fn factorize(&mut self, matrix: &Matrix) -> Result<(), Failure> {
        let _span = tracing::debug_span!("factorize").entered();
        for (node, scales) in self.scales.iter_mut().enumerate() {
            let diagonal = matrix.diagonal_block(node).diagonal();
            if !diagonal.to_array().iter().all(|&entry| entry >= 0.0) {
                return Err(Failure::Indefinite);
            }
            *scales = diagonal.to_array().map(|entry| {
                if entry == 0.0 {
                    0.0
                } else {
                    entry.sqrt().recip()
                }
            });
        }
        let mut values = self.scaled_values(matrix);
        for shift in SHIFTS {
            let starts = self.structure.col_ptr();
            starts[..starts.len() - 1]
                .iter()
                .for_each(|&diagonal| values[diagonal as usize] = 1.0 + shift);
            let outcome = self.symbolic.factorize_numeric_llt(
                &mut self.factor,
                SparseColMatRef::new(self.structure.as_ref(), &values),
                Side::Lower,
                Default::default(),
                Par::Seq,
                MemStack::new(&mut self.scratch),
                Default::default(),
            );
            if outcome.is_ok() {
                return Ok(());
            }
        }
        Err(Failure::Indefinite)
    }

    fn scaled_values(&self, matrix: &Matrix) -> Vec<f64> {
        let mut values = Vec::with_capacity(self.structure.row_idx().len());
        for place in 0..self.permuted.len() {
            for axis in 0..3 {
                for (count, &index) in self.column_blocks.of(place).iter().enumerate() {
                    let index = index as usize;
                    let row = self.rows[index] as usize;
                    let column = matrix.pattern.columns[index] as usize;
                    let (block, below, beside) = if self.places[row] >= self.places[column] {
                        (matrix.block(index).col(axis), row, column)
                    } else {
                        (matrix.block(index).row(axis), column, row)
                    };
                    let first = if count == 0 { axis } else { 0 };
                    values.extend(
                        (first..3)
                            .map(|a| self.scales[below][a] * block[a] * self.scales[beside][axis]),
                    );
                }
            }
        }
        values
    }

    /// The solution is zero at the nodes that were left out.
    pub fn solve(&mut self, rhs: &[Triple], solution: &mut [Triple]) {
        for (node, &place) in self
            .places
            .iter()
            .enumerate()
            .filter(|(_, place)| **place != ABSENT)
        {
            self.permuted[place as usize] =
                [0, 1, 2].map(|axis| self.scales[node][axis] * rhs[node][axis]);
        }
        let unknowns = 3 * self.permuted.len();
        let column =
            MatMut::from_column_major_slice_mut(self.permuted.as_flattened_mut(), unknowns, 1);
        let stack = MemStack::new(&mut self.scratch);
        LltRef::new(&self.symbolic, &self.factor).solve_in_place_with_conj(
            Conj::No,
            column,
            Par::Seq,
            stack,
        );
        for ((value, &place), scales) in solution.iter_mut().zip(&self.places).zip(&self.scales) {
            let [x, y, z] = self
                .permuted
                .get(place as usize)
                .copied()
                .unwrap_or_default();
            *value = [x * scales[0], y * scales[1], z * scales[2], 0.0];
        }
    }
}
