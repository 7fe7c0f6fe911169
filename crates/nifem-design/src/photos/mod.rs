//! Fitting photographs, which have colour and a mask but no depth.
//!
//! A [`Survey`] checks that they agree and finds the object. Their visual hull is where the shape
//! starts, and an [`Album`] then gives each step its loss. The appearance is fitted with the shape,
//! and ends up [`Textured`].

mod appearance;
mod consensus;
mod finish;
mod hull;
mod loss;
mod outline;
mod photograph;
mod stages;
mod studio;
mod survey;

pub(crate) use appearance::{Appearance, AppearanceSlopes};
pub use finish::{Score, Textured};
pub use hull::Hull;
pub use loss::Album;
pub(crate) use loss::{Easel, Exposure};
pub use photograph::Photograph;
pub use stages::Settled;
pub use studio::studio_photographs;
pub use survey::{Mistake, Survey};
