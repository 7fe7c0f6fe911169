//! Live clay: a shape that is edited while it moves.
//!
//! A brush is given on the deformed body, and changes the rest shape under it. The body is then
//! discretised anew, and takes over the old one's motion. Only the `engine` knows the time of day,
//! so the same edits and steps always give the same clay.

mod brush;
mod casting;
mod engine;
mod field;
mod hand;
mod history;
mod limits;
mod lump;
mod pose;
mod sculpt;
mod state;
mod stroke;
#[cfg(test)]
mod tests;
mod view;

pub(crate) use casting::{Starter, cast};
pub(crate) use engine::{ClayRequest, Engine};
pub(crate) use sculpt::Sculpt;
