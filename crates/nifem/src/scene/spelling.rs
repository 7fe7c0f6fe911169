//! What a misspelt name was meant to be.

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
