//! The Stanford polygon format: ASCII, and binary in either byte order.

use super::builder::Builder;
use crate::error::Problem;
use crate::limits::TRIANGLES;
use crate::text::{Line, Words, lines, narrow, quote};

#[derive(Clone, Copy, PartialEq)]
enum Encoding {
    Ascii,
    Binary { big_endian: bool },
}

/// A type of number, with its size in bytes.
#[derive(Clone, Copy)]
enum Scalar {
    Signed(usize),
    Unsigned(usize),
    Float(usize),
}

/// What a property is to us.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    Coordinate(usize),
    Corners,
    Other,
}

struct Property {
    role: Role,
    /// The type of the length, if this is a list.
    length: Option<Scalar>,
    item: Scalar,
}

struct Element {
    name: String,
    line: usize,
    count: usize,
    properties: Vec<Property>,
}

pub(super) fn parse(bytes: &[u8]) -> Result<Builder, Problem> {
    let bytes = narrow(bytes);
    let (head, body) = bytes.split_at(header_length(&bytes));
    let (encoding, elements, last_line) = header(&String::from_utf8_lossy(head))?;
    let mut mesh = Builder::counting_from(0);
    // An element without properties takes no room, so its count would be a loop that no file ends.
    let records = elements
        .iter()
        .filter(|element| !element.properties.is_empty());
    let records = records.flat_map(|element| (0..element.count).map(move |done| (element, done)));
    let cut_short = |element: &Element, done: usize| {
        let Element {
            name, count, line, ..
        } = element;
        Problem::at(
            *line,
            format!(
                "the header promises {count} of {}, but the file ends after {done}",
                quote(name)
            ),
        )
    };
    if let Encoding::Binary { big_endian } = encoding {
        let mut rest = body;
        for (element, done) in records {
            let next = |scalar| {
                take(&mut rest, scalar, big_endian).ok_or_else(|| cut_short(element, done))
            };
            record(element, None, &mut mesh, next)?;
        }
        if rest
            .iter()
            .any(|byte| *byte != 0 && !byte.is_ascii_whitespace())
        {
            return Err(Problem::new(format!(
                "the file has {} more bytes than its header describes",
                rest.len()
            )));
        }
    } else {
        let text = String::from_utf8_lossy(&bytes);
        let mut lines = lines(&text).skip_while(|line| line.number <= last_line);
        for (element, done) in records {
            let mut words = lines
                .next()
                .ok_or_else(|| cut_short(element, done))?
                .words();
            record(element, Some(words.line), &mut mesh, |_| {
                words.number("another value")
            })?;
            words.end()?;
        }
        if let Some(line) = lines.next() {
            return Err(Problem::at(
                line.number,
                "the file goes on after all that its header describes",
            ));
        }
    }
    Ok(mesh)
}

/// The bytes up to the end of the `end_header` line, or all of them if there is none.
fn header_length(bytes: &[u8]) -> usize {
    let mut end = 0;
    for line in bytes.split_inclusive(|byte| b"\r\n".contains(byte)) {
        end += line.len();
        if line.trim_ascii().eq_ignore_ascii_case(b"end_header") {
            return end + usize::from(line.ends_with(b"\r") && bytes.get(end) == Some(&b'\n'));
        }
    }
    end
}

/// The encoding, the elements and the header's last line.
fn header(text: &str) -> Result<(Encoding, Vec<Element>, usize), Problem> {
    let mut lines = lines(text).map(Line::words);
    if !lines
        .next()
        .and_then(|mut words| words.next())
        .is_some_and(|word| word.eq_ignore_ascii_case("ply"))
    {
        return Err(Problem::at(1, "a PLY file must begin with `ply`"));
    }
    let mut encoding = None;
    let mut elements = Vec::<Element>::new();
    for mut words in lines {
        match words.word("a keyword")?.to_ascii_lowercase().as_str() {
            "comment" | "obj_info" => {}
            "format" => {
                encoding = Some(
                    match words.word("the format")?.to_ascii_lowercase().as_str() {
                        "ascii" => Encoding::Ascii,
                        "binary_little_endian" => Encoding::Binary { big_endian: false },
                        "binary_big_endian" => Encoding::Binary { big_endian: true },
                        other => {
                            return Err(
                                words.problem(format!("{} is not a PLY format", quote(other)))
                            );
                        }
                    },
                );
            }
            "element" => {
                let name = words.word("the element's name")?.to_ascii_lowercase();
                let count = words.whole("the element's count")?;
                if name == "face" {
                    TRIANGLES
                        .check("the header promises", count as u64)
                        .map_err(|cause| words.problem(cause))?;
                }
                elements.push(Element {
                    name,
                    line: words.line,
                    count,
                    properties: Vec::new(),
                });
            }
            "property" => {
                let element = elements
                    .last_mut()
                    .ok_or_else(|| words.problem("a property comes before any element"))?;
                element
                    .properties
                    .push(property(&element.name, &mut words)?);
            }
            "end_header" => {
                elements.iter().try_for_each(check_roles)?;
                return Ok((
                    encoding.ok_or_else(|| words.problem("the header has no `format`"))?,
                    elements,
                    words.line,
                ));
            }
            other => {
                return Err(
                    words.problem(format!("{} is not a keyword of a PLY header", quote(other)))
                );
            }
        }
    }
    Err(Problem::new("the file ends before `end_header`"))
}

fn property(element: &str, words: &mut Words) -> Result<Property, Problem> {
    let line = words.line;
    let scalar = |name: &str| match name.to_ascii_lowercase().as_str() {
        "char" | "int8" => Ok(Scalar::Signed(1)),
        "short" | "int16" => Ok(Scalar::Signed(2)),
        "int" | "int32" => Ok(Scalar::Signed(4)),
        "int64" => Ok(Scalar::Signed(8)),
        "uchar" | "uint8" => Ok(Scalar::Unsigned(1)),
        "ushort" | "uint16" => Ok(Scalar::Unsigned(2)),
        "uint" | "uint32" => Ok(Scalar::Unsigned(4)),
        "uint64" => Ok(Scalar::Unsigned(8)),
        "float" | "float32" => Ok(Scalar::Float(4)),
        "double" | "float64" => Ok(Scalar::Float(8)),
        _ => Err(Problem::at(
            line,
            format!("{} is not a PLY type", quote(name)),
        )),
    };
    let first = words.word("the property's type")?;
    let (length, item) = if first.eq_ignore_ascii_case("list") {
        (
            Some(scalar(words.word("the type of the length")?)?),
            scalar(words.word("the type of the items")?)?,
        )
    } else {
        (None, scalar(first)?)
    };
    let role = match (
        element,
        words
            .word("the property's name")?
            .to_ascii_lowercase()
            .as_str(),
        length,
    ) {
        ("vertex", "x", None) => Role::Coordinate(0),
        ("vertex", "y", None) => Role::Coordinate(1),
        ("vertex", "z", None) => Role::Coordinate(2),
        ("face", "vertex_indices" | "vertex_index", Some(_)) => Role::Corners,
        _ => Role::Other,
    };
    Ok(Property { role, length, item })
}

fn check_roles(element: &Element) -> Result<(), Problem> {
    let has = |role| {
        element
            .properties
            .iter()
            .filter(|property| property.role == role)
            .count()
            == 1
    };
    let cause = match element.name.as_str() {
        _ if element.count == 0 => return Ok(()),
        "vertex" if !(0..3).all(|axis| has(Role::Coordinate(axis))) => {
            "vertices need one each of `x`, `y` and `z`"
        }
        "face" if !has(Role::Corners) => "faces need one list called `vertex_indices`",
        "tristrips" => "triangle strips are not supported; export the model with plain faces",
        _ => return Ok(()),
    };
    Err(Problem::at(element.line, cause))
}

/// Reads one instance of an element, whose values `next` gives in turn.
fn record(
    element: &Element,
    line: Option<usize>,
    mesh: &mut Builder,
    mut next: impl FnMut(Scalar) -> Result<f64, Problem>,
) -> Result<(), Problem> {
    let whole = |value: f64, what: &str| match value as usize {
        count if count as f64 == value => Ok(count),
        _ => Err(Problem {
            line,
            cause: format!("{what} must be a whole number from 0 up, not {value:?}"),
        }),
    };
    let mut position = [0.0; 3];
    for property in &element.properties {
        for _ in 0..property
            .length
            .map_or(Ok(1), |length| whole(next(length)?, "the length of a list"))?
        {
            let value = next(property.item)?;
            match property.role {
                Role::Coordinate(axis) => position[axis] = value,
                Role::Corners => mesh.add_corner(whole(value, "a vertex index")?)?,
                Role::Other => {}
            }
        }
    }
    match element.name.as_str() {
        "vertex" => mesh.add_vertex(position, line),
        "face" => mesh.end_face(line),
        _ => Ok(()),
    }
}

/// Takes one binary number off the front of `bytes`.
fn take(bytes: &mut &[u8], scalar: Scalar, big_endian: bool) -> Option<f64> {
    let (Scalar::Signed(size) | Scalar::Unsigned(size) | Scalar::Float(size)) = scalar;
    let taken = bytes.split_off(..size)?.iter();
    let append = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
    let bits = if big_endian {
        taken.fold(0, append)
    } else {
        taken.rfold(0, append)
    };
    Some(match scalar {
        Scalar::Signed(_) => ((bits << (64 - 8 * size)) as i64 >> (64 - 8 * size)) as f64,
        Scalar::Unsigned(_) => bits as f64,
        Scalar::Float(4) => f32::from_bits(bits as u32).into(),
        Scalar::Float(_) => f64::from_bits(bits),
    })
}
