//! `--set KEY=VALUE`: edits to the tree, made before anything in it is checked.

use toml::de::DeValue;

use super::document::{Node, Origin, Value};
use crate::error::SceneError;

/// No key of a scene has more parts than this.
const MAX_DEPTH: usize = 12;

fn is_key(key: &str) -> bool {
    key.split('.').all(|part| !part.trim().is_empty())
        && key.split('.').count() <= MAX_DEPTH
        && !key.contains('[')
}

pub(super) fn apply(root: &mut Node, argument: &str) -> Result<(), SceneError> {
    let origin = Origin::Override(argument.into());
    let fail = |message: String| origin.location("").error(message);
    let (key, text) = argument.split_once('=').unwrap_or_default();
    if !is_key(key) || text.trim().is_empty() {
        return Err(fail(
            "expected KEY=VALUE, such as grid.resolution=32 or load.0.force=[0,-10,0]".into(),
        ));
    }
    set(root, key, parse_value(text.trim(), &origin).map_err(fail)?)
}

/// Sets the value at a dotted key, creating the tables on the way. An index equal to a list's
/// length appends to it.
pub(super) fn set(root: &mut Node, key: &str, value: Node) -> Result<(), SceneError> {
    let origin = value.origin.clone();
    let parts: Vec<&str> = key.split('.').map(str::trim).collect();
    let fail = |message: String| origin.location("").error(message);
    if !is_key(key) {
        return Err(fail(format!(
            "{key:?} is not a dotted key, such as grid.resolution or load.0.force"
        )));
    }
    let mut node = root;
    for (depth, part) in parts.iter().enumerate() {
        let parent = parts[..depth].join(".");
        let index = part.parse::<usize>().ok().filter(|_| depth > 0);
        // Wherever a list is expected, one table may stand for a list of one.
        if let (Some(_), Value::Table(entries)) = (index, &node.value) {
            node.value = Value::List(if entries.is_empty() {
                Vec::new()
            } else {
                vec![node.clone()]
            });
        }
        let blank = Node {
            value: Value::Table(Vec::new()),
            origin: origin.clone(),
        };
        node = match (&mut node.value, index) {
            (Value::Table(entries), _) => {
                let position = entries
                    .iter()
                    .position(|(name, _)| name == part)
                    .unwrap_or(entries.len());
                entries.extend((position == entries.len()).then(|| (part.to_string(), blank)));
                &mut entries[position].1
            }
            (Value::List(items), Some(index)) => {
                let count = items.len();
                items.extend((index == count).then_some(blank));
                let missing = || {
                    format!(
                        "`{parent}` has no entry {index}: entries count from 0, and {count} adds \
                         one"
                    )
                };
                items.get_mut(index).ok_or_else(|| fail(missing()))?
            }
            (Value::List(_), None) => {
                return Err(fail(format!(
                    "`{parent}` is a list; name an entry by its number, as in `{parent}.0.{part}`"
                )));
            }
            _ => {
                return Err(fail(format!(
                    "`{parent}` is a single value, and has no `{part}`"
                )));
            }
        };
    }
    *node = value;
    Ok(())
}

/// A TOML value, or else a bare string. A shell removes quotes, so a flat list's items may be bare
/// too.
fn parse_value(text: &str, origin: &Origin) -> Result<Node, String> {
    let flat_list = text
        .strip_prefix('[')
        .and_then(|rest| rest.strip_suffix(']'))
        .filter(|items| !items.contains(['[', '{']));
    let value = match (DeValue::parse(text), flat_list) {
        (Ok(value), _) => return Ok(Node::from_toml(&value, &|_| origin.clone())),
        (_, Some(items)) => Value::List(
            items
                .split(',')
                .map(|item| parse_value(item.trim(), origin))
                .collect::<Result<_, _>>()?,
        ),
        (Err(error), _) if text.starts_with(['[', '{']) => {
            return Err(format!("the value is not valid TOML: {}", error.message()));
        }
        // A quoted Windows path is not a TOML string.
        _ => Value::Text(
            text.strip_prefix('"')
                .and_then(|rest| rest.strip_suffix('"'))
                .unwrap_or(text)
                .to_owned(),
        ),
    };
    Ok(Node {
        value,
        origin: origin.clone(),
    })
}
