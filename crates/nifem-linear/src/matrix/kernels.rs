//! The hot loops: matrix products and Gauss–Seidel sweeps, each in one pass over half of the
//! matrix.

use fearless_simd::prelude::*;
use fearless_simd::{Level, Simd, dispatch, f64x4};
use rayon::prelude::*;

use super::pattern::Task;
use super::vector::Triple;
use super::windows::windows;
use super::{Inverse, Matrix};

/// The rows of a block. Each has a stray fourth entry, which only ever meets the zero of a
/// [`Triple`].
#[inline(always)]
fn block_rows<S: Simd>(simd: S, values: &[f64], block: usize) -> [f64x4<S>; 3] {
    let block = &values[9 * block..9 * block + 10];
    let x = &block[0..4];
    let y = &block[3..7];
    let z = &block[6..10];
    [
        f64x4::from_slice(simd, x),
        f64x4::from_slice(simd, y),
        f64x4::from_slice(simd, z),
    ]
}

#[inline(always)]
fn spread<S: Simd>(simd: S, value: &Triple) -> [f64x4<S>; 3] {
    let mask = f64x4::load_array(simd, [1.0, 1.0, 1.0, 0.0]);
    [mask * value[0], mask * value[1], mask * value[2]]
}

#[inline(always)]
fn gather<S: Simd>(sums: &mut [f64x4<S>; 3], rows: &[f64x4<S>; 3], value: f64x4<S>) {
    for axis in 0..3 {
        sums[axis] = rows[axis].mul_add(value, sums[axis]);
    }
}

#[inline(always)]
fn scatter<S: Simd>(simd: S, target: &mut Triple, rows: &[f64x4<S>; 3], factors: &[f64x4<S>; 3]) {
    let product = rows[2].mul_add(
        factors[2],
        rows[1].mul_add(factors[1], rows[0] * factors[0]),
    );
    (f64x4::load_array_ref(simd, target) + product).store_array(target);
}

#[inline(always)]
fn multiply_rows<S: Simd>(simd: S, matrix: &Matrix, task: &Task, x: &[Triple], y: &mut [Triple]) {
    let pattern = &matrix.pattern;
    let offset = task.window.start;
    for node in task.rows.clone() {
        let row = pattern.row(node);
        let factors = spread(simd, &x[node]);
        let mut sums = [f64x4::splat(simd, 0.0); 3];
        for (block, &column) in (row.start..).zip(&pattern.columns[row.start..row.end - 1]) {
            let rows = block_rows(simd, &matrix.values, block);
            gather(
                &mut sums,
                &rows,
                f64x4::load_array_ref(simd, &x[column as usize]),
            );
            scatter(simd, &mut y[column as usize - offset], &rows, &factors);
        }
        gather(
            &mut sums,
            &block_rows(simd, &matrix.values, row.end - 1),
            f64x4::load_array_ref(simd, &x[node]),
        );
        // Only later rows scatter into this one, so it starts here.
        y[node - offset] = [
            sums[0].reduce_sum(),
            sums[1].reduce_sum(),
            sums[2].reduce_sum(),
            0.0,
        ];
    }
}

/// `y ← A·x`.
pub(crate) fn multiply(matrix: &Matrix, x: &[Triple], y: &mut [Triple]) {
    let bytes = size_of_val(&matrix.values[..])
        + size_of_val(&matrix.pattern.columns[..])
        + 2 * size_of_val(x);
    let _span = tracing::trace_span!("multiply", bytes).entered();
    for tasks in &matrix.pattern.phases {
        let parts = windows(y, tasks.iter().map(|task| task.window.clone()));
        parts.into_par_iter().zip(tasks).for_each(|(y, task)| {
            dispatch!(Level::new(), simd => multiply_rows(simd, matrix, task, x, y));
        });
    }
}

/// A block Gauss–Seidel smoother for `A·x = rhs`.
#[derive(Clone, Copy)]
pub(crate) struct Sweep<'a> {
    pub matrix: &'a Matrix,
    pub inverses: &'a [Inverse],
    pub rhs: &'a [Triple],
}

impl Sweep<'_> {
    /// Sweeps forward from `x = 0`, and leaves `A·x − rhs` in `later`.
    pub fn forward(self, x: &mut [Triple], later: &mut [Triple]) {
        later.fill([0.0; 4]);
        self.matrix
            .pattern
            .phases
            .iter()
            .for_each(|tasks| self.phase::<false>(tasks, x, later));
    }

    /// Sweeps backward from the given `x`, with `later` as scratch.
    pub fn backward(self, x: &mut [Triple], later: &mut [Triple]) {
        later.fill([0.0; 4]);
        self.matrix
            .pattern
            .phases
            .iter()
            .rev()
            .for_each(|tasks| self.phase::<true>(tasks, x, later));
    }

    fn phase<const BACKWARD: bool>(self, tasks: &[Task], x: &mut [Triple], later: &mut [Triple]) {
        let ranges = || tasks.iter().map(|task| task.window.clone());
        (windows(x, ranges()), windows(later, ranges()), tasks)
            .into_par_iter()
            .for_each(|(x, later, task)| {
                dispatch!(Level::new(), simd => self.rows::<_, BACKWARD>(simd, task, x, later));
            });
    }

    /// `later[i]` collects what the rows after `i` contribute to it, from the values that this
    /// sweep gave them.
    #[inline(always)]
    fn rows<S: Simd, const BACKWARD: bool>(
        self,
        simd: S,
        task: &Task,
        x: &mut [Triple],
        later: &mut [Triple],
    ) {
        let pattern = &self.matrix.pattern;
        let values = &self.matrix.values[..];
        let offset = task.window.start;
        for step in 0..task.rows.len() {
            let node = if BACKWARD {
                task.rows.end - 1 - step
            } else {
                task.rows.start + step
            };
            let row = pattern.row(node);
            let earlier = &pattern.columns[row.start..row.end - 1];
            let mut sums = [f64x4::splat(simd, 0.0); 3];
            for index in 0..earlier.len() {
                // Memory is read in one direction throughout, which the prefetcher follows.
                let index = if BACKWARD {
                    earlier.len() - 1 - index
                } else {
                    index
                };
                let value = f64x4::load_array_ref(simd, &x[earlier[index] as usize - offset]);
                gather(
                    &mut sums,
                    &block_rows(simd, values, row.start + index),
                    value,
                );
            }
            let mut solved = f64x4::splat(simd, 0.0);
            for axis in 0..3 {
                let rest =
                    self.rhs[node][axis] - later[node - offset][axis] - sums[axis].reduce_sum();
                solved += f64x4::load_array_ref(simd, &self.inverses[node][axis]) * rest;
            }
            solved.store_array(&mut x[node - offset]);
            let factors = spread(simd, &solved.to_array());
            for (block, &column) in (row.start..).zip(earlier) {
                scatter(
                    simd,
                    &mut later[column as usize - offset],
                    &block_rows(simd, values, block),
                    &factors,
                );
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Level;
    use crate::testing::{Cube, distance, plain_product, random_vector, spring_matrix};

    #[test]
    fn product_matches_its_scalar_twin() {
        let matrix = spring_matrix(Cube::new(24).topology(), |_| 1.0);
        assert!(
            matrix.pattern.phases[1].len() > 1,
            "the test must cross separators"
        );
        let x = random_vector(matrix.pattern.nodes(), 1);
        let mut y = random_vector(x.len(), 2);
        multiply(&matrix, &x, &mut y);
        assert!(distance(&y, &plain_product(&matrix, &x)) < 1e-13);
    }

    #[test]
    fn forward_sweep_leaves_its_residual() {
        let matrix = spring_matrix(Cube::new(24).topology(), |_| 1.0);
        let rhs = random_vector(matrix.pattern.nodes(), 1);
        let inverses = matrix.diagonal_inverses().unwrap();
        let mut x = rhs.clone();
        let mut excess = rhs.clone();
        Sweep {
            matrix: &matrix,
            inverses: &inverses,
            rhs: &rhs,
        }
        .forward(&mut x, &mut excess);
        crate::matrix::vector::combine(&mut excess, 1.0, 1.0, &rhs);
        assert!(distance(&excess, &plain_product(&matrix, &x)) < 1e-13);
    }
}
