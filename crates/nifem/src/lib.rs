//! A differentiable elasticity simulator for shapes that change.

mod scene;

pub use scene::{Scene, SceneError};
