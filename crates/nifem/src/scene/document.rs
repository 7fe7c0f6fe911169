//! A scene's text as a tree of values that remember where they were written.

use std::io::Read;
use std::path::Path;
use std::rc::Rc;

use nifem_io::Text;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::error::{Location, SceneError};

/// No scene is this large, but a mesh passed in its place may be.
const MAX_BYTES: u64 = 16 << 20;

#[derive(Clone, Debug)]
pub(super) enum Origin {
    /// A file, or a line of it.
    File { name: Rc<str>, line: Option<usize> },
    /// A `--set` argument.
    Override(Rc<str>),
    /// An argument of a program, and the folder that its paths start from.
    Given {
        name: &'static str,
        directory: Rc<Path>,
    },
}

impl Origin {
    /// The place of the value with a dotted key, which may be empty.
    pub fn location(&self, key: &str) -> Location {
        let origin = match self {
            Self::File {
                name,
                line: Some(line),
            } => format!("{name}:{line}"),
            Self::File { name, line: None } => name.to_string(),
            Self::Override(argument) if argument.split('=').next() == Some(key) => {
                return Location(format!("--set {argument}"));
            }
            Self::Override(argument) => format!("--set {argument}"),
            Self::Given { name, .. } => (*name).to_owned(),
        };
        Location(if key.is_empty() {
            origin
        } else {
            format!("{origin}, {key}")
        })
    }
}

#[derive(Clone, Debug)]
pub(super) struct Node {
    pub value: Value,
    pub origin: Origin,
}

#[derive(Clone, Debug)]
pub(super) enum Value {
    Number(f64),
    Text(String),
    Boolean(bool),
    List(Vec<Node>),
    /// Entries in the order in which they were written.
    Table(Vec<(String, Node)>),
}

impl Node {
    /// A checksum of the values, which checkpoints keep: it must never change for the same scene.
    pub fn fingerprint(&self) -> u32 {
        let words = |kind: u8, words: Vec<u32>| {
            [kind]
                .into_iter()
                .chain(words.into_iter().flat_map(u32::to_le_bytes))
                .collect()
        };
        let bytes: Vec<u8> = match &self.value {
            Value::Number(number) => number.to_le_bytes().to_vec(),
            Value::Text(text) => text.as_bytes().to_vec(),
            Value::Boolean(boolean) => vec![u8::from(*boolean)],
            Value::List(items) => words(b'[', items.iter().map(Self::fingerprint).collect()),
            Value::Table(entries) => {
                let mut sorted: Vec<_> = entries.iter().collect();
                sorted.sort_by_key(|(key, _)| key);
                words(
                    b'{',
                    sorted
                        .iter()
                        .flat_map(|(key, node)| {
                            [crc32fast::hash(key.as_bytes()), node.fingerprint()]
                        })
                        .collect(),
                )
            }
        };
        crc32fast::hash(&bytes)
    }

    /// The values alone. JSON has no infinity, so that becomes the text `inf` or `-inf`.
    pub fn to_json(&self) -> serde_json::Value {
        match &self.value {
            Value::Number(number) if number.is_infinite() => number.to_string().into(),
            Value::Number(number) => (*number).into(),
            Value::Text(text) => text.as_str().into(),
            Value::Boolean(boolean) => (*boolean).into(),
            Value::List(items) => items.iter().map(Self::to_json).collect(),
            Value::Table(entries) => entries
                .iter()
                .map(|(key, node)| (key.clone(), node.to_json()))
                .collect(),
        }
    }

    /// The first text in it that is not ASCII.
    fn accented(&self) -> Option<(&Origin, &str)> {
        match &self.value {
            Value::Text(text) if !text.is_ascii() => Some((&self.origin, text)),
            Value::List(items) => items.iter().find_map(Self::accented),
            Value::Table(entries) => entries.iter().find_map(|(_, node)| node.accented()),
            _ => None,
        }
    }

    /// Converts a TOML value; `origin` maps a byte offset in its text to a place.
    pub fn from_toml(value: &Spanned<DeValue>, origin: &impl Fn(usize) -> Origin) -> Self {
        let converted = match value.get_ref() {
            DeValue::String(text) => Value::Text(text.to_string()),
            DeValue::Integer(integer) if integer.radix() != 10 => Value::Number(
                i64::from_str_radix(integer.as_str(), integer.radix())
                    .map_or(f64::NAN, |n| n as f64),
            ),
            DeValue::Integer(integer) => {
                Value::Number(integer.as_str().parse().unwrap_or(f64::NAN))
            }
            DeValue::Float(float) => Value::Number(float.as_str().parse().unwrap_or(f64::NAN)),
            DeValue::Boolean(boolean) => Value::Boolean(*boolean),
            DeValue::Datetime(datetime) => Value::Text(datetime.to_string()),
            DeValue::Array(items) => Value::List(
                items
                    .iter()
                    .map(|item| Self::from_toml(item, origin))
                    .collect(),
            ),
            DeValue::Table(table) => table_from_toml(table, origin),
        };
        Self {
            value: converted,
            origin: origin(value.span().start),
        }
    }
}

fn table_from_toml(table: &DeTable, origin: &impl Fn(usize) -> Origin) -> Value {
    let mut entries: Vec<_> = table.iter().collect();
    entries.sort_by_key(|(key, _)| key.span().start);
    Value::Table(
        entries
            .into_iter()
            .map(|(key, value)| (key.get_ref().to_string(), Node::from_toml(value, origin)))
            .collect(),
    )
}

/// Parses the text of the file called `name`.
pub(super) fn parse(text: &str, name: &str) -> Result<Node, SceneError> {
    // The end-of-file mark of DOS and the line endings of classic Mac OS are not TOML, but their
    // meaning is plain.
    let text = text
        .trim_start_matches('\u{feff}')
        .trim_end_matches('\u{1a}')
        .replace("\r\n", "\n")
        .replace('\r', "\n");
    let name: Rc<str> = name.into();
    let line_ends: Vec<usize> = text.match_indices('\n').map(|(offset, _)| offset).collect();
    let line_at = |offset| line_ends.partition_point(|&end| end < offset);
    let origin = |offset| Origin::File {
        name: name.clone(),
        line: Some(line_at(offset) + 1),
    };
    match DeTable::parse(&text) {
        Ok(table) => Ok(Node {
            value: table_from_toml(table.get_ref(), &origin),
            origin: Origin::File { name, line: None },
        }),
        Err(error) => {
            let offset = error.span().map_or(0, |span| span.start);
            let line = text.lines().nth(line_at(offset)).unwrap_or_default().trim();
            let excerpt: String = line
                .chars()
                .take(80)
                .map(|c| if c.is_control() { ' ' } else { c })
                .collect();
            let hint = syntax_hint(line).map_or(String::new(), |hint| format!("; {hint}"));
            Err(origin(offset).location("").error(format!(
                "this is not valid TOML: {}, in `{excerpt}`{hint}",
                error.message()
            )))
        }
    }
}

/// The likely cause of a syntax error, for the mistakes that people make in scenes.
fn syntax_hint(line: &str) -> Option<&'static str> {
    let value = line.split('#').next()?.split_once('=')?.1.trim();
    let digits_around = |comma: usize| {
        value[..comma].ends_with(|c: char| c.is_ascii_digit())
            && value[comma + 1..].starts_with(|c: char| c.is_ascii_digit())
    };
    let has_unit = |item: &str| {
        let unit = item
            .trim()
            .trim_start_matches(|c: char| c.is_ascii_digit() || "+-.".contains(c));
        item.contains(|c: char| c.is_ascii_digit())
            && unit.len() < item.trim().len()
            && unit.trim().starts_with(char::is_alphabetic)
            && item.trim().parse::<f64>().is_err()
    };
    if value.starts_with('"') && value.contains('\\') {
        Some("write a Windows path in single quotes, or with forward slashes")
    } else if line.contains(['“', '”', '‘', '’']) {
        Some("use straight quotes")
    } else if line.contains(|c: char| c.is_whitespace() && !c.is_ascii()) {
        Some("the line has a non-breaking space; type a plain one")
    } else if !value.contains('[')
        && value
            .match_indices(',')
            .any(|(comma, _)| digits_around(comma))
    {
        Some("write numbers with a decimal point, and with no commas")
    } else if value.split(['[', ']', ',', '=', '}']).any(has_unit) {
        Some("put a number with a unit in quotes, as in \"70 GPa\"")
    } else {
        None
    }
}

/// Reads a scene's file, which its messages call `name`. Also gives a warning if its encoding had
/// to be guessed.
pub(super) fn load(path: &Path, name: &str) -> Result<(Node, Option<String>), SceneError> {
    let location = Location::file(path);
    let mut bytes = Vec::new();
    let read =
        std::fs::File::open(path).and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes));
    read.map_err(|error| location.error(format!("cannot read the scene: {error}")))?;
    let Text { text, is_guessed } = nifem_io::decode_text(&bytes);
    let text = text.trim_end_matches('\0');
    if text.contains('\0') || nifem_io::MeshFormat::of(path).is_ok() {
        let cause = "a scene is a TOML text file, which names its mesh in `shape.mesh`; `nifem \
                     new MESH` writes one";
        return Err(location.error(format!("this is not a scene: {cause}")));
    } else if bytes.len() as u64 > MAX_BYTES {
        return Err(location.error(format!(
            "the file is larger than the limit for a scene, {MAX_BYTES} bytes"
        )));
    }
    let document = parse(text, name)?;
    let doubt = document
        .accented()
        .filter(|_| is_guessed)
        .map(|(origin, text)| {
            let location = origin.location("");
            format!(
                "{location}: the file is not Unicode, so {text:?} was read as Windows-1252; if \
                 that is wrong, save it as UTF-8"
            )
        });
    Ok((document, doubt))
}
