//! Internal to nifem: grids, signed distances, solids and triangle meshes.

mod aabb;
mod cut_grid;
mod grid;
mod mesh;
mod region;
mod sdf_grid;
mod solid;

pub use aabb::Aabb;
pub use cut_grid::CutGrid;
pub use grid::Grid;
pub use mesh::Mesh;
pub use region::{Op, Region};
pub use sdf_grid::SdfGrid;
pub use solid::Solid;
