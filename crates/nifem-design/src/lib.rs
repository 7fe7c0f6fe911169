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

mod checkpoint;
mod error;
mod export;
mod goals;
mod history;
mod numerics;
mod optimizer;
mod photos;
mod physics;
mod problem;
mod shape;
mod stiffening;
mod target;

pub use error::Error;
pub use export::Export;
pub use goals::controller::Verdict;
pub use goals::review::Judge;
pub use history::{Frame, PhysicsRecord, Record, Setbacks};
pub use numerics::distance::signed_distance;
pub use optimizer::Optimizer;
pub use photos::{
    Album, Hull, Mistake, Photograph, Score, Settled, Survey, Textured, studio_photographs,
};
pub use physics::warm_start::WarmStart;
pub use problem::{Goals, Physics, Problem, Settings};
pub use target::Target;
pub use target::pictures::{Picture, coverage, orbit, photograph};
