//! What a surface looks like, after Munkberg et al. 2022: a metallic-roughness material that varies
//! in space, lit by a distant environment through the split-sum approximation. Nothing casts a
//! shadow or lights anything else.

mod atlas;
mod light;
mod reflectance;
mod shader;
mod texture;

pub use atlas::Atlas;
pub use light::{Environment, Lighting};
pub use shader::{Material, Shaded, from_srgb, to_srgb};
pub use texture::{Channels, Layer, Texture};

/// The lowest roughness. A sharper reflection would need a finer environment.
const LEAST_ROUGHNESS: f64 = 0.25;
