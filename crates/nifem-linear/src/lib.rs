//! Internal to nifem: symmetric systems of 3×3 blocks whose nodes lie on a lattice.
//!
//! - Results are bit-identical for any number of threads.
//! - Several nodes may share a lattice point. They stay apart on every multigrid level until a cell
//!   joins them.
//! - An unknown whose diagonal entry is zero is inactive: its row and column must be zero, and so
//!   is its solution.
//! - A matrix that is not positive definite is reported as [`Failure::Indefinite`] when the solve
//!   runs into it.
//!
//! ```
//! use glam::{DMat3, DVec3};
//! use nifem_linear::{Accuracy, Method, Solver, Topology};
//!
//! let corners = (0..8).map(|c| [c / 4, c / 2 % 2, c % 2]).collect();
//! let mut solver = Solver::new(Topology::new(corners, (0..8).collect(), 8, 1), Method::Auto);
//! solver.assemble(|matrix| {
//!     matrix.by_slabs(&mut [DVec3::ZERO; 8], &mut [()], |_, rows, _, _| {
//!         (0..8).for_each(|node| rows.add(0, [node, node], &(2.0 * DMat3::IDENTITY)));
//!     });
//! });
//! let mut solution = [DVec3::ZERO; 8];
//! solver.solve(&[DVec3::ONE; 8], &mut solution, Accuracy::relative(1e-10), &|| false).unwrap();
//! assert!(solution[0].abs_diff_eq(DVec3::splat(0.5), 1e-12));
//! ```

mod cg;
mod cholesky;
mod coarsen;
mod dissection;
mod kernels;
mod matrix;
mod multigrid;
mod pattern;
mod sets;
mod solver;
#[cfg(test)]
mod testing;
mod topology;
mod vector;
mod windows;

pub use cg::{Accuracy, Failure};
pub use matrix::{Matrix, Rows};
pub use sets::DisjointSets;
pub use solver::{Method, Solver};
pub use topology::{Topology, group};
