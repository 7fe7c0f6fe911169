//! glTF and GLB.

use base64::prelude::*;
use serde_json::{Value, json};

use super::*;

const HALF: f64 = std::f64::consts::FRAC_1_SQRT_2;

/// The prism's vertices, each followed by a number to step over, and then its indices.
fn buffer() -> Vec<u8> {
    let Mesh {
        vertices,
        triangles,
    } = prism();
    let positions = vertices
        .iter()
        .flat_map(|vertex| vertex.as_vec3().extend(99.0).to_array())
        .flat_map(f32::to_le_bytes);
    positions
        .chain(
            triangles
                .as_flattened()
                .iter()
                .flat_map(|&vertex| (vertex as u16).to_le_bytes()),
        )
        .collect()
}

fn data_uri(bytes: &[u8]) -> String {
    format!(
        "data:application/octet-stream;base64,{}",
        BASE64_STANDARD.encode(bytes)
    )
}

pub fn document() -> Value {
    json!({
        "asset": { "version": "2.0" },
        "scenes": [{ "nodes": [0] }],
        "nodes": [{ "mesh": 0 }],
        "meshes": [{ "primitives": [{ "attributes": { "POSITION": 0 }, "indices": 1 }] }],
        "accessors": [
            { "bufferView": 0, "componentType": 5126, "type": "VEC3", "count": 12.0 },
            { "bufferView": 1, "componentType": 5123, "type": "SCALAR", "count": 60 },
        ],
        "bufferViews": [
            { "buffer": 0, "byteLength": 192, "byteStride": 16 },
            { "buffer": 0, "byteOffset": 192, "byteLength": 120 },
        ],
        "buffers": [{ "uri": data_uri(&buffer()), "byteLength": 312 }],
    })
}

pub fn text(document: &Value) -> String {
    document.to_string()
}

pub fn binary() -> Vec<u8> {
    let mut json = text(&with(json!({ "buffers": [{ "byteLength": 312 }] }))).into_bytes();
    json.resize(json.len().next_multiple_of(4), b' ');
    let word = |value: usize| (value as u32).to_le_bytes();
    let chunks = [
        &word(json.len())[..],
        b"JSON",
        &json,
        &word(312),
        b"BIN\0",
        &buffer(),
    ]
    .concat();
    [b"glTF", &word(2)[..], &word(12 + chunks.len()), &chunks].concat()
}

/// The document with some of its lists replaced.
fn with(changes: Value) -> Value {
    let mut document = document();
    changes
        .as_object()
        .unwrap()
        .iter()
        .for_each(|(key, value)| document[key] = value.clone());
    document
}

/// Gives the index of a new view, which has a buffer of its own.
fn add_view(document: &mut Value, bytes: &[u8]) -> usize {
    let buffer = append(document, "buffers", json!({ "uri": data_uri(bytes) }));
    append(
        document,
        "bufferViews",
        json!({ "buffer": buffer, "byteLength": bytes.len() }),
    )
}

fn add_floats(document: &mut Value, kind: &str, count: usize, values: &[f32]) -> usize {
    let view = add_view(
        document,
        &values
            .iter()
            .flat_map(|value| value.to_le_bytes())
            .collect::<Vec<_>>(),
    );
    append(
        document,
        "accessors",
        json!({ "bufferView": view, "componentType": 5126, "type": kind, "count": count }),
    )
}

fn append(document: &mut Value, list: &str, item: Value) -> usize {
    let list = document[list].as_array_mut().unwrap();
    list.push(item);
    list.len() - 1
}

#[test]
fn nodes_place_their_meshes_and_a_mirror_image_faces_outward() {
    let nodes = json!([
        { "children": [1, 2], "matrix": [2, 0, 0, 0, 0, 2, 0, 0, 0, 0, 2, 0, 1e7, 0, 0, 1] },
        { "mesh": 0, "translation": [0, 0, 5], "rotation": [0, 0, HALF, HALF], "scale": [3, 1, 1] },
        { "mesh": 0, "scale": [1, -1, 1] },
        { "mesh": 0, "translation": [0, 99, 0] },
    ]);
    let document =
        with(json!({ "nodes": nodes, "scene": 1, "scenes": [{ "nodes": [3] }, { "nodes": [0] }] }));
    assert_copies(
        "a.gltf",
        text(&document),
        2,
        4.5 * 32.0,
        [[1e7 - 4.0, -4.0, 0.0], [1e7 + 4.0, 12.0, 13.0]],
    );
    assert_prism("a.gltf", text(&with(json!({ "scenes": [] }))));
}

#[test]
fn instances_morph_targets_and_skins_are_applied() {
    let mut instanced = document();
    let translations = add_floats(&mut instanced, "VEC3", 2, &[0.0, 0.0, 0.0, 5.0, 0.0, 0.0]);
    let extension =
        json!({ "EXT_mesh_gpu_instancing": { "attributes": { "TRANSLATION": translations } } });
    instanced["nodes"][0] = json!({ "mesh": 0, "scale": [2, 1, 1], "extensions": extension });
    assert_copies(
        "a.gltf",
        text(&instanced),
        2,
        18.0,
        [[0.0; 3], [14.0, 2.0, 1.5]],
    );

    // A sparse target, in whole bytes, that lifts the top face by 6.
    let mut morphed = document();
    let places = add_view(&mut morphed, &[6, 7, 8, 9, 10, 11]);
    let lifts = add_view(&mut morphed, &[0, 0, 6].repeat(6));
    let sparse = json!({ "count": 6, "indices": { "bufferView": places, "componentType": 5121 }, "values": { "bufferView": lifts } });
    let target = append(
        &mut morphed,
        "accessors",
        json!({ "componentType": 5120, "type": "VEC3", "count": 12, "sparse": sparse }),
    );
    morphed["meshes"][0]["primitives"][0]["targets"] = json!([{ "POSITION": target }]);
    assert_prism("a.gltf", text(&morphed));
    morphed["meshes"][0]["weights"] = json!([0.25]);
    assert_copies(
        "a.gltf",
        text(&morphed),
        1,
        9.0,
        [[0.0; 3], [2.0, 2.0, 3.0]],
    );

    let nodes = json!([{ "mesh": 0, "skin": 0, "translation": [99, 0, 0] }, { "children": [2], "scale": [2, 2, 2] }, { "translation": [0, 3, 0] }]);
    let mut skinned = with(json!({ "nodes": nodes, "scenes": [{ "nodes": [0, 1] }] }));
    let inverse = add_floats(
        &mut skinned,
        "MAT4",
        1,
        &glam::Mat4::from_translation(glam::Vec3::NEG_Y).to_cols_array(),
    );
    let [joints, weights] =
        [0.0, 0.25].map(|value| add_floats(&mut skinned, "VEC4", 12, &[value; 48]));
    skinned["meshes"][0]["primitives"][0]["attributes"] =
        json!({ "POSITION": 0, "JOINTS_0": joints, "WEIGHTS_0": weights });
    skinned["skins"] = json!([{ "joints": [2], "inverseBindMatrices": inverse }]);
    assert_copies(
        "a.gltf",
        text(&skinned),
        1,
        36.0,
        [[0.0, 4.0, 0.0], [4.0, 8.0, 3.0]],
    );
}

#[test]
fn strips_and_fans_keep_their_winding_and_lines_are_left_out() {
    for (mode, corners) in [
        (5, [[0, 0], [1, 0], [0, 1], [1, 1], [0, 2]]),
        (6, [[0, 0], [1, 0], [1, 1], [0, 1], [-1, 0]]),
    ] {
        let mut document = document();
        let flat = add_floats(
            &mut document,
            "VEC3",
            5,
            corners
                .map(|[x, y]| [x as f32, y as f32, 0.0])
                .as_flattened(),
        );
        document["meshes"][0]["primitives"] = json!([{ "attributes": { "POSITION": flat }, "mode": mode }, { "attributes": { "POSITION": 0 }, "mode": 1 }]);
        let Mesh {
            vertices,
            triangles,
        } = read("a.gltf", text(&document)).unwrap();
        let areas = triangles
            .iter()
            .map(|own| own.map(|at| vertices[at as usize]))
            .map(|[a, b, c]| (b - a).cross(c - a).z);
        assert_eq!(areas.collect::<Vec<_>>(), [1.0; 3]);
    }
}

#[test]
fn a_buffer_is_read_from_beside_a_file_and_never_for_bare_bytes() {
    let folder = tempfile::tempdir().unwrap();
    let [model, data] = ["a.gltf", "my pièce.bin"].map(|name| folder.path().join(name));
    let naming = |uri: &str| text(&with(json!({ "buffers": [{ "uri": uri }] })));
    fs::write(&model, naming("my%20pi%C3%A8ce.bin")).unwrap();
    assert!(
        read_mesh(&model)
            .unwrap_err()
            .to_string()
            .contains("which is missing")
    );
    fs::write(&data, buffer()).unwrap();
    assert_eq!(read_mesh(&model).unwrap(), prism());
    assert_eq!(nifem_io::companions(&model), std::slice::from_ref(&data));

    let absolute = naming(data.to_str().unwrap());
    assert_refused("a.gltf", &absolute, "not a relative path");
    assert!(
        decode_mesh("a.gltf", absolute.as_bytes())
            .unwrap_err()
            .to_string()
            .contains("another file")
    );
}

#[test]
fn what_cannot_be_read_is_named() {
    let doubling = (0..40)
        .map(|node| json!({ "children": [node + 1, node + 1] }))
        .chain([json!({ "mesh": 0 })]);
    let chain = (0..1001)
        .map(|node| json!({ "children": [node + 1] }))
        .chain([json!({ "mesh": 0 })]);
    let accessors = |first: Value| json!({ "accessors": [first, document()["accessors"][1]] });
    for (changes, says) in [
        (
            json!({ "asset": { "version": "1.0" }, "nodes": {} }),
            "only version 2",
        ),
        (
            json!({ "extensionsRequired": ["KHR_draco_mesh_compression"] }),
            "without compression",
        ),
        (
            json!({ "nodes": [{ "mesh": 0, "children": [0] }] }),
            "contains itself",
        ),
        (
            json!({ "nodes": [{ "mesh": 3 }] }),
            "mesh 3 is used, but there are only 1",
        ),
        (json!({ "nodes": [{}] }), "no faces"),
        (
            json!({ "nodes": [{ "mesh": 0, "scale": [1e308, 1, 1] }] }),
            "must be finite",
        ),
        (
            json!({ "nodes": doubling.collect::<Value>() }),
            "21990232555520 triangles, and the limit is",
        ),
        (
            json!({ "nodes": chain.collect::<Value>() }),
            "1001 levels, and the limit is 1000",
        ),
        (
            accessors(
                json!({ "bufferView": 0, "componentType": 5126, "type": "VEC3", "count": 4e9 }),
            ),
            "do not fit",
        ),
        (
            accessors(
                json!({ "bufferView": 0, "componentType": 5126, "type": "VEC3", "count": 11 }),
            ),
            "item 11",
        ),
        (
            accessors(
                json!({ "bufferView": 0, "componentType": 5126, "type": "VEC2", "count": 12 }),
            ),
            "VEC3 is needed",
        ),
    ] {
        assert_refused("a.gltf", text(&with(changes)), says);
    }
    assert_prism(
        "a.gltf",
        text(&with(
            json!({ "extensionsRequired": ["KHR_texture_basisu"] }),
        )),
    );
}
