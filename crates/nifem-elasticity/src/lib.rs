//! Internal to nifem: differentiable elasticity on a grid that the shape cuts.
//!
//! A [`Model`] becomes a [`Body`], a [`Solver`] finds its [`Solution`], and [`Solver::gradient`]
//! leads back.
//!
//! - A solve that reports [`Stop::Converged`] has found a stable equilibrium.
//! - Results are bit-identical for any number of threads.
//! - Results and gradients are continuous in the shape, except where pieces join or part and where
//!   contacts change.
//! - The body does not collide with itself.
//!
//! ```
//! use std::sync::Arc;
//!
//! use glam::{BVec3, DVec3};
//! use nifem_elasticity::*;
//! use nifem_geometry::{CutGrid, Grid, Solid};
//! use nifem_quadrature::{Order, Quadrature, Rule};
//!
//! let grid = Grid { origin: DVec3::splat(-1.0), spacing: 0.25, cells: [8; 3] };
//! let ball = Arc::new(CutGrid::from_fn(grid, 2, |point| point.length() - 0.9));
//! let quadrature = Quadrature::new(Rule::Neural, Order::Two)?;
//! let rubber = Material { young: 1e6, poisson: 0.4, density: 1000.0 };
//! let mut model = Model::new(ball, ElementKind::Trilinear, quadrature, rubber);
//! model.gravity = DVec3::new(0.0, -9.81, 0.0);
//! let region = Solid::Sphere { center: DVec3::NEG_Y, radius: 0.5 }.into();
//! model.supports.push(Support::new(region, BVec3::TRUE, DVec3::ZERO));
//!
//! let body = Arc::new(Body::new(model)?);
//! let solution = Solver::new(body.clone(), Settings::default()).solve(Stage::full(&body), State::rest(&body), &())?;
//! assert!((solution.reactions()[0].force.y / (9.81 * body.mass()) - 1.0).abs() < 1e-5);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod adjoint;
mod assembly;
mod basis;
mod batch;
mod body;
mod boundary;
mod contact;
mod cut;
mod dual;
mod error;
mod facets;
mod fit;
mod lanes;
mod live;
mod local;
mod locate;
mod matrices;
mod means;
mod mesh;
mod model;
mod newton;
mod objective;
mod outline;
mod progress;
mod reactions;
mod recovery;
mod restraint;
mod solution;
mod stability;
mod stabilizer;
mod state;
mod time;
mod traction;
mod trial;

pub use adjoint::{Gradient, Loss};
pub use basis::ElementKind;
pub use body::Body;
pub use error::{Error, Motion};
pub use live::Spring;
pub use locate::Place;
pub use means::CellMean;
pub use model::{
    Action, Facing, Formulation, Ground, Law, Load, Material, Model, Projection, Support, Zone,
};
pub use newton::{Monitor, Settings, Solver};
pub use nifem_linear::Method;
pub use objective::{Magnitudes, Objective};
pub use outline::CellOutline;
pub use reactions::Reaction;
pub use recovery::{CellSummary, Recovery, von_mises};
pub use restraint::LoosePiece;
pub use solution::{Report, Sample, Solution, Stop};
pub use state::{Inertia, Stage, State};
pub use time::{Ramps, Stepper};
