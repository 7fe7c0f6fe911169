//! Geomview's Object File Format.

use super::builder::Builder;
use crate::error::Problem;
use crate::limits::TRIANGLES;
use crate::text::{Line, lines, narrow, quote};

pub(super) fn parse(bytes: &[u8]) -> Result<Builder, Problem> {
    let bytes = narrow(bytes);
    let text = String::from_utf8_lossy(&bytes);
    let mut lines = lines(&text);
    let mut counts = lines
        .next()
        .ok_or_else(|| Problem::new("the file has no OFF header"))?;
    // The keyword is optional, and ModelNet glues the counts to it.
    if let Some(at) = counts.text.to_ascii_uppercase().find("OFF") {
        let prefix = counts.text[..at].to_ascii_uppercase();
        let rest = counts.text[at + 3..].trim();
        if !prefix.chars().all(|c| "STCN".contains(c))
            || rest.to_ascii_uppercase().starts_with("BINARY")
        {
            let cause = format!(
                "{} is not supported; use plain OFF, as text and in 3D",
                quote(counts.text)
            );
            return Err(Problem::at(counts.number, cause));
        }
        counts = match rest {
            "" => lines
                .next()
                .ok_or_else(|| Problem::at(counts.number, "the file ends before its counts"))?,
            text => Line { text, ..counts },
        };
    }
    let mut words = counts.words();
    let vertices = words.whole("the number of vertices")?;
    let faces = words.whole("the number of faces")?;
    TRIANGLES
        .check("the header promises", faces as u64)
        .map_err(|cause| words.problem(cause))?;

    let mut mesh = Builder::counting_from(0);
    let mut next = |done: usize, count: usize, what: &str| {
        let cause =
            || format!("the header promises {count} {what}, but the file ends after {done}");
        lines
            .next()
            .map(Line::words)
            .ok_or_else(|| Problem::at(counts.number, cause()))
    };
    for vertex in 0..vertices {
        let mut words = next(vertex, vertices, "vertices")?;
        mesh.add_vertex(words.position()?, Some(words.line))?;
    }
    for face in 0..faces {
        let mut words = next(face, faces, "faces")?;
        for _ in 0..words.whole("a face's number of corners")? {
            mesh.add_corner(words.whole("a vertex index")?)?;
        }
        mesh.end_face(Some(words.line))?;
    }
    match lines.next() {
        Some(line) => Err(Problem::at(
            line.number,
            format!("the file goes on after the {faces} faces of its header"),
        )),
        None => Ok(mesh),
    }
}
