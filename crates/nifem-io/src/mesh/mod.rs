//! Triangle meshes.
//!
//! The readers share one text decoder and one [`Builder`](builder::Builder), so that every format tolerates the same
//! encodings, reports lines the same way, and triangulates concave polygons.

mod builder;
mod obj;
mod off;
mod ply;
mod polygon;
mod stl;

use std::path::Path;

use nifem_geometry::Mesh;

use crate::error::{Error, parse_file};
pub use stl::{encode_stl, write_stl};

/// Reads an STL, OBJ, PLY or OFF file, as its extension says in either case.
///
/// The mesh has at least one triangle, and only the vertices that its triangles use. STL stores no connectivity, so
/// its equal vertices are merged. Normals, colours, textures and groups are ignored.
pub fn read_mesh(path: impl AsRef<Path>) -> Result<Mesh, Error> {
    let path = path.as_ref();
    let parse = match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
        Some("obj") => obj::parse,
        Some("off") => off::parse,
        Some("ply") => ply::parse,
        Some("stl") => stl::parse,
        _ => return Err(Error::UnknownFormat { path: path.into() }),
    };
    parse_file(path, |bytes| parse(bytes)?.finish())
}
