//! What release 1 (commit 7f14f34) promised, tested through its public names, its scenes and its
//! stored files alone. `api.txt` is its list of public names.
//!
//! Never edit this folder: a failure here means that a change breaks a user's program. It is closed
//! to the formatter and to the lints for that reason, and `.ci/released.py` checks its checksums.
//! The tests assert names, types, exit statuses and physics to a few percent, and neither digits nor
//! wording, so that results may get better.

#![allow(warnings, clippy::all)]

#[rustfmt::skip]
mod commands;
#[rustfmt::skip]
mod library;
#[rustfmt::skip]
mod sandbox;
#[rustfmt::skip]
mod scenes;
#[rustfmt::skip]
mod stored;
