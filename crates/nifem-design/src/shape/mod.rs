//! A FlexiCubes surface, and how it moves.

pub(crate) mod balance;
pub(crate) mod coupling;
pub(crate) mod fairing;
pub(crate) mod likeness;
pub(crate) mod limits;
pub(crate) mod parameters;
pub(crate) mod schedule;
pub(crate) mod tidy;
pub(crate) mod update;
