//! What can go wrong in choosing, loading or training a rule.

use std::io;
use std::path::PathBuf;

use crate::{Order, Rule};

/// Why a rule could not be chosen, loaded or trained.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// No rule has this name.
    #[error("unknown quadrature rule `{0}`; choose one of {names}", names = Rule::ALL.map(Rule::name).join(", "))]
    UnknownRule(String),
    /// No order has this name.
    #[error("unknown quadrature order `{0}`; choose 2 or 4")]
    UnknownOrder(String),
    /// Weights were given to, or asked of, a rule without a network.
    #[error("the `{0}` rule has no network; only `neural` and `neural-paper` have weights")]
    NoNetwork(Rule),
    /// The weights belong to another network.
    #[error(
        "the weights are for `{}` at order {}, but `{}` at order {} is needed; \
         train them with `nifem quadrature train --rule {} --order {}`",
        found.0, found.1, wanted.0, wanted.1, wanted.0, wanted.1
    )]
    WrongNetwork {
        /// What the file holds.
        found: (Rule, Order),
        /// What was asked for.
        wanted: (Rule, Order),
    },
    /// The file is damaged, of another version, or not a file of ours.
    #[error("not a usable weights file: {0}")]
    Format(String),
    /// A training setting is out of range.
    #[error("{0}")]
    Settings(String),
    /// A checkpoint cannot be resumed.
    #[error("cannot resume from {}: {cause}; remove the file or choose another checkpoint path", path.display())]
    Resume {
        /// The checkpoint.
        path: PathBuf,
        /// What is wrong with it.
        cause: String,
    },
    /// A checkpoint cannot be written.
    #[error("cannot write {}: {cause}", path.display())]
    Write {
        /// The checkpoint.
        path: PathBuf,
        /// What the system reported.
        cause: io::Error,
    },
    /// The loss stopped being finite.
    #[error("training diverged at step {0}; try a lower learning rate")]
    Diverged(u64),
}
