//! STL, binary and ASCII.

use std::collections::HashMap;
use std::io::Write;
use std::path::Path;

use nifem_geometry::Mesh;

use super::builder::Builder;
use crate::error::{Problem, require};
use crate::limits::TRIANGLES;
use crate::text::{lines, narrow, quote};
use crate::{Error, write_atomic};

const HEADER: usize = 84;
const RECORD: usize = 50;

pub(super) fn parse(bytes: &[u8]) -> Result<Builder, Problem> {
    // Binary headers often begin with `solid` too, so the size decides first.
    let promised = bytes
        .get(80..)
        .and_then(|rest| rest.first_chunk())
        .map(|&count| u32::from_le_bytes(count));
    if promised
        .is_none_or(|count| (bytes.len() - HEADER) as u64 != u64::from(count) * RECORD as u64)
    {
        let narrowed = narrow(bytes);
        let text = String::from_utf8_lossy(&narrowed);
        let is_text = !text.trim_end().trim_end_matches('\0').contains('\0');
        if is_text && (bytes.len() < HEADER || text.contains(['\n', '\r'])) {
            return ascii(&text);
        }
    }
    binary(
        bytes,
        promised.ok_or_else(|| {
            Problem::new("the file ends inside the 84-byte header of a binary STL")
        })?,
    )
}

/// Gives equal positions one vertex.
#[derive(Default)]
struct Welder {
    mesh: Builder,
    vertices: HashMap<[u64; 3], usize>,
}

impl Welder {
    fn add_corner(&mut self, position: [f64; 3], line: Option<usize>) -> Result<(), Problem> {
        let next = self.mesh.vertex_count();
        // Adding zero turns −0 into 0.
        let vertex = *self
            .vertices
            .entry(position.map(|value| (value + 0.0).to_bits()))
            .or_insert(next);
        self.mesh.add_corner(vertex)?;
        if vertex == next {
            self.mesh.add_vertex(position, line)
        } else {
            Ok(())
        }
    }
}

fn binary(bytes: &[u8], promised: u32) -> Result<Builder, Problem> {
    let records = bytes[HEADER..].as_chunks::<RECORD>().0;
    let count = promised as usize;
    if records.len() < count
        || records[count..]
            .as_flattened()
            .iter()
            .any(|&byte| byte != 0)
    {
        let cause = format!(
            "the binary STL header promises {count} triangles, but the file holds {}",
            records.len()
        );
        return Err(Problem::new(cause));
    }
    TRIANGLES.check("the file has", promised.into())?;
    let mut welder = Welder::default();
    for (triangle, record) in (1..).zip(&records[..count]) {
        for corner in record[12..48].as_chunks::<4>().0.as_chunks::<3>().0 {
            let added =
                welder.add_corner(corner.map(|value| f32::from_le_bytes(value).into()), None);
            added.map_err(|problem| {
                Problem::new(format!("in triangle {triangle}, {}", problem.cause))
            })?;
        }
        welder.mesh.end_face(None)?;
    }
    Ok(welder.mesh)
}

fn ascii(text: &str) -> Result<Builder, Problem> {
    let mut welder = Welder::default();
    let mut in_solid = false;
    let mut in_facet = false;
    let mut last_line = 1;
    for line in lines(text) {
        last_line = line.number;
        let mut words = line.words();
        while let Some(word) = words.next() {
            let is = |keyword: &str| word.eq_ignore_ascii_case(keyword);
            if in_facet && is("vertex") {
                welder.add_corner(words.position()?, Some(line.number))?;
            } else if in_facet && is("normal") {
                // Never used, and for a degenerate facet some writers print things like `-1.#IND`.
                words.nth(2);
            } else if in_facet && is("endfacet") {
                in_facet = false;
                welder.mesh.end_face(Some(line.number))?;
            } else if in_solid && !in_facet && is("facet") {
                in_facet = true;
            } else if !in_facet && (is("solid") || is("endsolid") || is("color")) {
                // The rest of the line is a name or a colour.
                in_solid = is("solid") || is("color");
                break;
            } else if !in_facet
                && is("end")
                && words
                    .next()
                    .is_some_and(|next| next.eq_ignore_ascii_case("solid"))
            {
                in_solid = false;
                break;
            } else if !(in_facet && (is("outer") || is("loop") || is("endloop"))) {
                let expected = match (in_solid, in_facet) {
                    (_, true) => "`vertex` or `endfacet`",
                    (true, _) => "`facet` or `endsolid`",
                    _ => "`solid`",
                };
                return Err(
                    words.problem(format!("expected {expected}, but found {}", quote(word)))
                );
            }
        }
    }
    if in_solid {
        Err(Problem::at(last_line, "the file ends before `endsolid`"))
    } else {
        Ok(welder.mesh)
    }
}

/// Writes a binary STL file, whose coordinates are `f32`.
pub fn write_stl(path: impl AsRef<Path>, mesh: &Mesh) -> Result<(), Error> {
    write_atomic(path, |out| encode_stl(out, mesh))
}

/// The same, to any writer.
pub fn encode_stl(out: &mut impl Write, mesh: &Mesh) -> std::io::Result<()> {
    let count = u32::try_from(mesh.triangles.len()).map_err(std::io::Error::other)?;
    let in_range = mesh
        .triangles
        .as_flattened()
        .iter()
        .all(|&vertex| (vertex as usize) < mesh.vertices.len());
    require(in_range, || {
        "a triangle uses a vertex that does not exist".into()
    })?;
    write!(out, "{:80}", "Binary STL from nifem")?;
    out.write_all(&count.to_le_bytes())?;
    for triangle in &mesh.triangles {
        let [a, b, c] = triangle.map(|vertex| mesh.vertices[vertex as usize]);
        let vectors = [(b - a).cross(c - a).normalize_or_zero(), a, b, c];
        let bytes = vectors.map(|vector| vector.as_vec3().to_array().map(f32::to_le_bytes));
        out.write_all(bytes.as_flattened().as_flattened())?;
        out.write_all(&[0; 2])?;
    }
    Ok(())
}
