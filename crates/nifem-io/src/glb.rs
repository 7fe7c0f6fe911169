//! Binary glTF 2.0.

use std::io::{self, Write};
use std::path::Path;

use glam::{DQuat, DVec2, DVec3, Vec3};
use serde_json::{Value, json};

use crate::error::require;
use crate::{Error, encode_png, write_atomic};

// glTF borrows these numbers from OpenGL.
pub(crate) const UNSIGNED_INT: u32 = 5125;
pub(crate) const FLOAT: u32 = 5126;
const LINEAR: u32 = 9729;
const CLAMP_TO_EDGE: u32 = 33071;
pub(crate) const ARRAY_BUFFER: u32 = 34962;
pub(crate) const ELEMENT_ARRAY_BUFFER: u32 = 34963;

/// A triangle mesh with a metallic-roughness material.
#[derive(Clone, Copy, Debug)]
pub struct TexturedMesh<'a> {
    /// The vertices, in metres.
    pub positions: &'a [DVec3],
    /// One for each vertex, of any length.
    pub normals: &'a [DVec3],
    /// One for each vertex, from (0, 0) at the textures' top left corner to (1, 1) at the bottom
    /// right.
    pub uvs: &'a [DVec2],
    /// Anticlockwise from outside.
    pub triangles: &'a [[u32; 3]],
    /// The width and height of both textures.
    pub texture_size: [u32; 2],
    /// sRGB, three bytes a texel, in rows from the top.
    pub base_colour: &'a [u8],
    /// Linear, three bytes a texel: unused, roughness and metalness.
    pub roughness_metalness: &'a [u8],
    /// The node's rotation, which should make +y up.
    pub rotation: DQuat,
}

/// Writes one mesh, with its textures embedded as PNG.
pub fn write_glb(path: impl AsRef<Path>, mesh: &TexturedMesh) -> Result<(), Error> {
    write_atomic(path, |out| {
        check(mesh)?;
        let mut binary = Vec::new();
        let mut views = Vec::new();
        for (part, target) in parts(mesh)? {
            let mut view =
                json!({ "buffer": 0, "byteOffset": binary.len(), "byteLength": part.len() });
            if let Some(target) = target {
                view["target"] = target.into();
            }
            views.push(view);
            binary.extend(part);
            binary.resize(binary.len().next_multiple_of(4), 0);
        }
        write_chunks(out, &document(mesh, &views, binary.len()), &[&binary])
    })
}

/// Writes the container. The parts of the binary chunk must each be a multiple of four bytes long.
pub(crate) fn write_chunks(
    out: &mut impl Write,
    document: &Value,
    binary: &[&[u8]],
) -> io::Result<()> {
    let mut text = document.to_string().into_bytes();
    text.resize(text.len().next_multiple_of(4), b' ');
    let size = |parts: &[&[u8]]| parts.iter().map(|part| part.len()).sum::<usize>();
    let length = u32::try_from(12 + 8 + text.len() + 8 + size(binary));
    let length = length.map_err(|_| io::Error::other("a GLB file holds at most 4 GB"))?;
    out.write_all([*b"glTF", 2u32.to_le_bytes(), length.to_le_bytes()].as_flattened())?;
    for (kind, parts) in [(*b"JSON", &[&text[..]][..]), (*b"BIN\0", binary)] {
        out.write_all([(size(parts) as u32).to_le_bytes(), kind].as_flattened())?;
        parts.iter().try_for_each(|part| out.write_all(part))?;
    }
    Ok(())
}

fn check(mesh: &TexturedMesh) -> io::Result<()> {
    let count = mesh.positions.len();
    let [width, height] = mesh.texture_size;
    require(!mesh.triangles.is_empty(), || {
        "the mesh has no triangles".into()
    })?;
    let is_matched = mesh.normals.len() == count && mesh.uvs.len() == count;
    require(is_matched, || {
        format!("each of the {count} vertices needs a normal and texture coordinates")
    })?;
    let is_indexed = mesh
        .triangles
        .as_flattened()
        .iter()
        .all(|&corner| (corner as usize) < count);
    require(is_indexed, || {
        format!("a triangle has a corner that is not among the {count} vertices")
    })?;
    let is_finite = mesh
        .positions
        .iter()
        .chain(mesh.normals)
        .all(|vector| vector.as_vec3().is_finite())
        && mesh.uvs.iter().all(|uv| uv.as_vec2().is_finite());
    require(is_finite && mesh.rotation.length().is_normal(), || {
        "the mesh or its rotation is not finite".into()
    })?;
    let bytes = 3 * u128::from(width) * u128::from(height);
    let is_filled = [mesh.base_colour, mesh.roughness_metalness]
        .iter()
        .all(|texels| texels.len() as u128 == bytes);
    require(is_filled, || {
        format!("the textures do not fill {width} × {height} texels")
    })
}

/// The bytes and the target of each buffer view, in the order that [`document`] refers to them.
fn parts(mesh: &TexturedMesh) -> io::Result<[(Vec<u8>, Option<u32>); 6]> {
    fn attribute(values: impl Iterator<Item = f64>) -> (Vec<u8>, Option<u32>) {
        (
            values
                .flat_map(|value| (value as f32).to_le_bytes())
                .collect(),
            Some(ARRAY_BUFFER),
        )
    }
    let texture = |texels| {
        let mut png = Vec::new();
        encode_png(&mut png, mesh.texture_size[0], mesh.texture_size[1], texels)
            .map(|()| (png, None))
    };
    let corners = mesh
        .triangles
        .as_flattened()
        .iter()
        .flat_map(|corner| corner.to_le_bytes());
    Ok([
        attribute(mesh.positions.iter().flat_map(DVec3::to_array)),
        // The format insists on unit normals, even where the triangles have no area.
        attribute(
            mesh.normals
                .iter()
                .flat_map(|normal| normal.normalize_or(DVec3::Y).to_array()),
        ),
        attribute(mesh.uvs.iter().flat_map(DVec2::to_array)),
        (corners.collect(), Some(ELEMENT_ARRAY_BUFFER)),
        texture(mesh.base_colour)?,
        texture(mesh.roughness_metalness)?,
    ])
}

fn document(mesh: &TexturedMesh, views: &[Value], length: usize) -> Value {
    // The bounds must be exactly those of the rounded positions.
    let positions = mesh.positions.iter().map(|position| position.as_vec3());
    let low = positions
        .clone()
        .fold(Vec3::INFINITY, Vec3::min)
        .as_dvec3()
        .to_array();
    let high = positions
        .fold(Vec3::NEG_INFINITY, Vec3::max)
        .as_dvec3()
        .to_array();
    let count = mesh.positions.len();
    json!({
        "asset": { "version": "2.0", "generator": "nifem" },
        "scene": 0,
        "scenes": [{ "nodes": [0] }],
        "nodes": [{ "mesh": 0, "rotation": mesh.rotation.normalize().to_array() }],
        "meshes": [{ "primitives": [
            { "attributes": { "POSITION": 0, "NORMAL": 1, "TEXCOORD_0": 2 }, "indices": 3, "material": 0 },
        ] }],
        "materials": [{ "pbrMetallicRoughness": {
            "baseColorTexture": { "index": 0 },
            "metallicRoughnessTexture": { "index": 1 },
        } }],
        "textures": [{ "sampler": 0, "source": 0 }, { "sampler": 0, "source": 1 }],
        // No mipmaps: they would mix the neighbouring charts of an atlas.
        "samplers": [{ "magFilter": LINEAR, "minFilter": LINEAR, "wrapS": CLAMP_TO_EDGE, "wrapT": CLAMP_TO_EDGE }],
        "images": [{ "bufferView": 4, "mimeType": "image/png" }, { "bufferView": 5, "mimeType": "image/png" }],
        "accessors": [
            { "bufferView": 0, "componentType": FLOAT, "count": count, "type": "VEC3", "min": low, "max": high },
            { "bufferView": 1, "componentType": FLOAT, "count": count, "type": "VEC3" },
            { "bufferView": 2, "componentType": FLOAT, "count": count, "type": "VEC2" },
            { "bufferView": 3, "componentType": UNSIGNED_INT, "count": 3 * mesh.triangles.len(), "type": "SCALAR" },
        ],
        "bufferViews": views,
        "buffers": [{ "byteLength": length }],
    })
}
