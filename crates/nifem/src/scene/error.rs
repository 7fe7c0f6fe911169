//! Errors, and the places in a scene that they point to.

use std::fmt;

/// Where something was written, such as `scene.toml:14, support.0` or
/// `--set load.0.force=1, load.0.force`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Location(pub(super) String);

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

/// The candidate that `name` is most likely a misspelling of.
pub(super) fn nearest<'a>(
    name: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    let name = name.to_lowercase();
    let likeness = |candidate: &str| strsim::jaro_winkler(&name, &candidate.to_lowercase());
    candidates
        .into_iter()
        .filter(|candidate| likeness(candidate) > 0.75)
        .min_by(|a, b| likeness(b).total_cmp(&likeness(a)))
}

/// What to write in place of an unknown name.
pub(super) fn suggestion(name: &str, valid: &[&str]) -> String {
    let list = valid.join(", ");
    match nearest(name, valid.iter().copied()) {
        Some(nearest) => format!("did you mean `{nearest}`? (valid: {list})"),
        None => format!("use one of: {list}"),
    }
}
