//! Fitting photographs, which have colour and a mask but no depth. It sees a design only as a mesh.
//!
//! A [`Survey`] checks that they agree and finds the object. Their visual [`Hull`] is where the
//! shape starts, and [`Photogrammetry`] then gives each step its loss against the
//! [`TrainingViews`]. It fits the appearance along with the shape, which ends up [`Textured`].

mod appearance;
mod consensus;
mod hull;
mod loss;
mod outline;
mod photogrammetry;
mod photograph;
mod settled;
mod studio;
mod survey;
mod textured;

pub(crate) use appearance::Appearance;
pub use hull::Hull;
pub use loss::TrainingViews;
pub(crate) use loss::{FitSettings, SurfaceLoss};
pub(crate) use photogrammetry::Photogrammetry;
pub use photograph::Photograph;
pub use settled::Settled;
pub use studio::studio_photographs;
pub use survey::{Mistake, Survey};
pub use textured::{Score, Textured};
