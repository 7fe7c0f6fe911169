//! Wavefront OBJ.

use super::builder::Builder;
use crate::error::Problem;
use crate::text::{Line, Words, lines, narrow, quote};

pub(super) fn parse(bytes: &[u8]) -> Result<Builder, Problem> {
    let bytes = narrow(bytes);
    let text = String::from_utf8_lossy(&bytes);
    let mut mesh = Builder::counting_from(1);
    let mut lines = lines(&text);
    while let Some(line) = lines.next() {
        if !line.text.ends_with('\\') {
            statement(line.words(), &mut mesh)?;
            continue;
        }
        let mut joined = line.text.to_owned();
        while joined.ends_with('\\') {
            let next = lines
                .next()
                .ok_or_else(|| Problem::at(line.number, "the file ends after a `\\`"))?;
            joined.pop();
            joined.extend([" ", next.text]);
        }
        statement(
            Line {
                text: &joined,
                ..line
            }
            .words(),
            &mut mesh,
        )?;
    }
    Ok(mesh)
}

fn statement(mut words: Words, mesh: &mut Builder) -> Result<(), Problem> {
    let line = words.line;
    match words.word("a keyword")? {
        "v" | "V" => mesh.add_vertex(words.position()?, Some(line)),
        "f" | "F" | "fo" | "FO" => {
            for word in words {
                let vertex =
                    corner(word, mesh.vertex_count()).map_err(|cause| Problem::at(line, cause))?;
                mesh.add_corner(vertex)?;
            }
            mesh.end_face(Some(line))
        }
        "surf" | "SURF" => {
            Err(words.problem("free-form surfaces are not supported; export the model as polygons"))
        }
        // Writers invent keywords freely. Anything else may be a mangled vertex, whose loss would
        // shift every index.
        keyword
            if keyword
                .trim_end_matches(['1', '2'])
                .chars()
                .all(|c| c.is_ascii_alphabetic() || c == '_') =>
        {
            Ok(())
        }
        other => Err(words.problem(format!("{} is not an OBJ keyword", quote(other)))),
    }
}

/// The vertex of a `v`, `v/vt`, `v//vn` or `v/vt/vn`. A negative one counts back from the last
/// vertex so far.
fn corner(word: &str, vertices: usize) -> Result<usize, String> {
    match word
        .split_once('/')
        .map_or(word, |(vertex, _)| vertex)
        .parse::<isize>()
    {
        Ok(0) => Err("a face uses vertex 0, but OBJ counts vertices from 1".into()),
        Ok(index @ 1..) => Ok(index as usize - 1),
        Ok(back) => vertices.checked_add_signed(back).ok_or_else(|| {
            format!("a face uses vertex {back}, but only {vertices} come before it")
        }),
        Err(_) => Err(format!("{} is not a vertex index", quote(word))),
    }
}
