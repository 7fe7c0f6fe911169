//! Why a run could not be done.

use crate::SceneError;

/// Why a run gave no results.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The scene or a file that it names is wrong, or the problem is ill-posed.
    #[error(transparent)]
    Input(#[from] SceneError),
    /// The results could not be written, or the machine could not do the work.
    #[error("{0}")]
    System(String),
    /// The [`CancelToken`](crate::CancelToken) was used.
    #[error("cancelled")]
    Cancelled,
}

impl Error {
    pub(crate) fn system(cause: impl ToString) -> Self {
        Self::System(cause.to_string())
    }
}
