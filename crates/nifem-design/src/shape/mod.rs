//! A shape as a FlexiCubes surface: its parameters, the losses and the model that they give, and
//! the step that moves them.
//!
//! After [`ShapeOptimizer::settle`] the parameters are symmetric if that was asked for and within
//! their limits. Once it has also tidied them, there is no floater and no new cavity, and no cell
//! is folded.

mod balance;
pub(crate) mod coupling;
mod fairing;
mod likeness;
mod limits;
mod parameters;
mod schedule;
mod tidy;
mod update;

pub(crate) use balance::{Drift, Volume};
pub(crate) use likeness::{Likeness, LikenessLoss, volume_slopes};
pub(crate) use parameters::{Activated, Parameters, RawWeights};
pub(crate) use schedule::Schedule;
pub(crate) use update::{Gradients, ShapeOptimizer};

/// Gradients far below this, in cubic cells, are noise. Adam would otherwise follow them with full
/// steps, and a larger floor slows the nodes that feel only a weak pull.
const GRADIENT_FLOOR: f64 = 1e-2;
