//! Why a run could not be done, and where in its input the cause lies.

use std::fmt;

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

/// Where something was written, such as `scene.toml:14, support.0` or
/// `--set load.0.force=1, load.0.force`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Location(pub String);

impl Location {
    /// A whole file.
    pub(crate) fn file(path: &std::path::Path) -> Self {
        Self(path.display().to_string())
    }

    /// A command's argument, whose errors name their own file.
    pub(crate) fn named(name: &str) -> Self {
        Self(name.to_owned())
    }

    /// An error about what was written here.
    pub(crate) fn error(&self, message: impl Into<String>) -> SceneError {
        SceneError {
            location: self.clone(),
            message: message.into(),
        }
    }
}

impl fmt::Display for Location {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

/// A scene that cannot be read or makes no sense. It displays as the place, then the cause.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{location}: {message}")]
pub struct SceneError {
    location: Location,
    message: String,
}

impl SceneError {
    /// The cause, after the dotted key if there is one, for a reader who has no file to look in.
    pub(crate) fn without_file(&self) -> String {
        let key = self
            .location
            .0
            .rsplit_once(", ")
            .map(|(_, key)| key)
            .filter(|key| key.contains('.'));
        key.map_or_else(
            || self.message.clone(),
            |key| format!("{key}: {}", self.message),
        )
    }
}
