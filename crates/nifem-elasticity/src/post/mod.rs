//! What is read from a solution: stress anywhere, the means over cells, reactions, and the paper's
//! loss.
//!
//! None of it changes the solution, or needs the solver that found it.

mod fit;
mod means;
mod objective;
mod reactions;
mod recovery;
mod surface;
mod terms;

pub use means::{CellMean, cell_means, cell_means_pullback};
pub use objective::{Magnitudes, Objective};
pub use reactions::{Reaction, reactions};
pub use recovery::{CellSummary, Recovery, von_mises};
pub use surface::surface_places;
pub use terms::Terms;
