//! The `nifem` command, run as a user would.

mod bad_input;
mod engineering;
mod harness;
mod results;
