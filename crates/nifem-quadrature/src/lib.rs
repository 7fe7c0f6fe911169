//! Quadrature rules for cut cells: a cell's corner values and moments in, points and weights out.
//!
//! This crate is internal to nifem, and its interface may change in any release.
//!
//! The cell is [0, 1]³, corner `4x + 2y + z` holds a value of φ, and the material is where φ < 0.
//!
//! The default rule, [`Rule::Neural`], guarantees for the moments of any material that:
//! - the weights are positive, and every polynomial of total degree 2 is integrated exactly;
//! - the points are finite and move continuously, also as a cell appears or fills;
//! - scaling the corner values changes nothing;
//! - results are the same to the bit on any number of threads.
//!
//! Each pullback is the exact derivative of what its forward function computes. Points are trained
//! to stay in the cell, but are not forced to. Results differ by round-off between instruction
//! sets.
//!
//! ```
//! use nifem_quadrature::{Order, Quadrature, Rule, moments};
//!
//! // The material is x + y + z < 1, a sixth of the cell.
//! let corners = [[-1.0, 0.0, 0.0, 1.0, 0.0, 1.0, 1.0, 2.0]];
//! let mut exact = [0.0; 27];
//! moments(Order::Two, &corners, &mut exact);
//! let points = Quadrature::new(Rule::Neural, Order::Two)?.points(&corners, &exact);
//!
//! let integral: f64 = points.iter().map(|point| point.weight * point.position[0].powi(2)).sum();
//! assert!((integral - 1.0 / 60.0).abs() < 1e-12);
//! # Ok::<(), nifem_quadrature::Error>(())
//! ```

mod anchoring;
mod cells;
mod error;
mod evaluation;
mod lagrange;
mod moments;
mod network;
mod node;
mod order;
mod polynomial;
mod predictor;
mod quadrature;
mod rule;
mod subcells;
#[cfg(test)]
mod testing;
mod training;

pub use cells::Cells;
pub use error::Error;
pub use evaluation::{EVALUATION_CELLS, Evaluation, evaluate};
pub use moments::{moments, moments_pullback};
pub use order::{Order, Point, full_moments, gauss};
pub use quadrature::Quadrature;
pub use rule::{Precision, Rule};
pub use subcells::Subcells;
pub use training::{Progress, Settings, train};
