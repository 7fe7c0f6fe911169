//! Binary glTF 2.0 with a colour at each vertex.

use std::path::Path;

use bytemuck::cast_slice;
use glam::Vec3;
use serde_json::json;

use crate::error::require;
use crate::glb::{ARRAY_BUFFER, ELEMENT_ARRAY_BUFFER, FLOAT, UNSIGNED_INT, write_chunks};
use crate::{Error, write_atomic};

const UNSIGNED_BYTE: u32 = 5121;

/// A matt triangle mesh that is coloured at its vertices.
#[derive(Clone, Copy, Debug)]
pub struct PaintedMesh<'a> {
    /// What viewers call it.
    pub name: &'a str,
    /// The vertices.
    pub positions: &'a [[f32; 3]],
    /// One for each vertex: linear red, green, blue and opacity.
    pub colours: &'a [[u8; 4]],
    /// Anticlockwise from outside.
    pub triangles: &'a [[u32; 3]],
}

/// Writes one mesh. It has no normals, so viewers shade its triangles flat and its edges stay
/// sharp.
pub fn write_painted_glb(path: impl AsRef<Path>, mesh: &PaintedMesh) -> Result<(), Error> {
    write_atomic(path, |out| {
        let count = mesh.positions.len();
        let positions = mesh.positions.iter().copied().map(Vec3::from_array);
        require(!mesh.triangles.is_empty(), || {
            "the mesh has no triangles".into()
        })?;
        require(mesh.colours.len() == count, || {
            format!("each of the {count} vertices needs a colour")
        })?;
        let is_indexed = mesh
            .triangles
            .as_flattened()
            .iter()
            .all(|&corner| (corner as usize) < count);
        require(is_indexed, || {
            format!("a triangle has a corner that is not among the {count} vertices")
        })?;
        require(positions.clone().all(Vec3::is_finite), || {
            "the mesh is not finite".into()
        })?;

        let low = positions
            .clone()
            .fold(Vec3::INFINITY, Vec3::min)
            .as_dvec3()
            .to_array();
        let high = positions
            .fold(Vec3::NEG_INFINITY, Vec3::max)
            .as_dvec3()
            .to_array();
        let parts: [&[u8]; 3] = [
            cast_slice(mesh.positions),
            cast_slice(mesh.colours),
            cast_slice(mesh.triangles),
        ];
        let start = |part: usize| parts[..part].iter().map(|part| part.len()).sum::<usize>();
        let view = |part: usize, target: u32| json!({ "buffer": 0, "byteOffset": start(part), "byteLength": parts[part].len(), "target": target });
        let document = json!({
            "asset": { "version": "2.0", "generator": "nifem" },
            "scene": 0,
            "scenes": [{ "nodes": [0] }],
            "nodes": [{ "name": mesh.name, "mesh": 0 }],
            "meshes": [{ "primitives": [{ "attributes": { "POSITION": 0, "COLOR_0": 1 }, "indices": 2, "material": 0 }] }],
            "materials": [{ "pbrMetallicRoughness": { "metallicFactor": 0.0, "roughnessFactor": 0.7 } }],
            "accessors": [
                { "bufferView": 0, "componentType": FLOAT, "count": count, "type": "VEC3", "min": low, "max": high },
                { "bufferView": 1, "componentType": UNSIGNED_BYTE, "normalized": true, "count": count, "type": "VEC4" },
                { "bufferView": 2, "componentType": UNSIGNED_INT, "count": 3 * mesh.triangles.len(), "type": "SCALAR" },
            ],
            "bufferViews": [view(0, ARRAY_BUFFER), view(1, ARRAY_BUFFER), view(2, ELEMENT_ARRAY_BUFFER)],
            "buffers": [{ "byteLength": start(3) }],
        });
        write_chunks(out, &document, &parts)
    })
}
