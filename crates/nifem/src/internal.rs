//! What the command and the Python package need beyond the public API. It may change in any release.

pub use crate::command::command;
