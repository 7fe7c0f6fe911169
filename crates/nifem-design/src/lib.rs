//! Internal to nifem: the losses, the optimiser, and the loop that reshapes a part or recovers it
//! from pictures.
//!
//! A [`Problem`] holds a [`Target`] to resemble and the [`Physics`] to bear. An [`Optimizer`] moves
//! a FlexiCubes surface between the two, one [`Optimizer::step`] at a time.
//!
//! - Results are bit-identical for any number of threads, and across a checkpoint.
//! - An empty region, a loose piece or a failed solve costs one step, and is counted in
//!   [`Setbacks`].
//! - An [`Export`] is closed and manifold, and has no piece or cavity that the target lacks. It may
//!   touch itself.
//! - The optimum is a local one, and material grows only from the surface that is there.

mod adam;
mod balance;
mod checkpoint;
mod coupling;
mod distance;
mod error;
mod export;
mod fairing;
mod goals;
mod images;
mod judging;
mod likeness;
mod limits;
mod nodes;
mod optimizer;
mod parameters;
mod photos;
mod physics;
mod preconditioner;
mod preflight;
mod problem;
mod schedule;
mod start;
mod state;
mod stiffening;
mod target;
#[cfg(test)]
mod tests;
mod tidy;
mod tilt;
mod update;
mod views;
mod warm;

pub use distance::signed_distance;
pub use error::Error;
pub use export::Export;
pub use goals::Verdict;
pub use judging::Judge;
pub use optimizer::Optimizer;
pub use photos::{
    Album, Hull, Mistake, Photograph, Score, Settled, Survey, Textured, studio_photographs,
};
pub use problem::{Goals, Physics, Problem, Settings};
pub use state::{Frame, PhysicsRecord, Record, Setbacks};
pub use target::Target;
pub use views::{Picture, coverage, orbit, photograph};
pub use warm::WarmStart;
