//! What a run writes to its folder of results.
//!
//! The files of one run replace those of the last all together, in [`OutputFolder::finish`], so a
//! run that fails leaves the earlier results whole. No file that a run reads is ever replaced.

mod appearance;
mod deformed;
mod design;
mod files;
mod folder;
mod history;
mod meshes;
mod picture;
mod report;
mod staging;

pub(crate) use design::DesignFiles;
pub(crate) use files::{CHECKPOINT, EARLIER};
pub(crate) use folder::OutputFolder;
pub(crate) use picture::preview_of;
pub(crate) use report::step_of_design;
pub(crate) use staging::{RunKind, holds_design};
