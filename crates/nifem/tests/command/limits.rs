//! Input that is too large is refused before it is allocated. Only Linux caps a process's memory as
//! these tests need.
#![cfg(target_os = "linux")]

use std::fs::{self, File};
use std::io::{Cursor, Write};
use std::process::Output;

use serde_json::{Value, json};

use crate::harness::*;

/// With 1 GB of memory. The system also ends a process that has worked for a second, however busy
/// the machine is.
fn capped(scratch: &Scratch, arguments: &[&str]) -> Output {
    scratch.nifem_after(
        "ulimit -v 1000000; ulimit -t 1",
        &[arguments, &["--threads", "2"]].concat(),
    )
}

/// The changes to a glTF file that has one triangle at the origin.
fn gltf(changes: Value) -> Vec<u8> {
    let mut document = json!({
        "asset": { "version": "2.0" },
        "scenes": [{ "nodes": [0] }],
        "nodes": [{ "mesh": 0 }],
        "meshes": [{ "primitives": [{ "attributes": { "POSITION": 0 } }] }],
        "accessors": [{ "componentType": 5126, "type": "VEC3", "count": 3 }, { "componentType": 5126, "type": "VEC3", "count": 4e9 }],
    });
    changes
        .as_object()
        .unwrap()
        .iter()
        .for_each(|(key, value)| document[key] = value.clone());
    document.to_string().into_bytes()
}

/// An archive of one file, whose directory gives that another size.
fn claiming(name: &str, contents: &[u8], size: u64) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    archive
        .start_file(
            name,
            zip::write::SimpleFileOptions::default().large_file(true),
        )
        .unwrap();
    archive.write_all(contents).unwrap();
    let mut bytes = archive.finish().unwrap().into_inner();
    let stated = (contents.len() as u64).to_le_bytes();
    let entry = bytes
        .windows(4)
        .position(|window| window == b"PK\x01\x02")
        .unwrap();
    let at = entry
        + bytes[entry..]
            .windows(8)
            .position(|window| window == stated)
            .unwrap();
    bytes[at..at + 8].copy_from_slice(&size.to_le_bytes());
    bytes
}

#[test]
fn a_file_past_any_limit_is_refused_at_once() {
    let scratch = Scratch::with_scene(BEAM);
    let tower = |levels: usize, copies: usize| {
        let nodes = (0..levels).map(|node| json!({ "children": vec![node + 1; copies] }));
        gltf(json!({ "nodes": nodes.chain([json!({ "mesh": 0 })]).collect::<Value>() }))
    };
    let instancing = json!({ "EXT_mesh_gpu_instancing": { "attributes": { "TRANSLATION": 1 } } });
    let npy = b"\x93NUMPY\x01\x00\x48\x00{'descr': '<f4', 'fortran_order': False, 'shape': (4000, 4000, 4000), }\n";
    let ply = "ply\nformat ascii 1.0\nelement face 4000000000\nproperty list uchar int \
               vertex_indices\nend_header\n";
    for (name, bytes, says) in [
        (
            "a.stl",
            [&[0; 80][..], &4_000_000_000_u32.to_le_bytes(), &[1; 50]].concat(),
            "promises 4000000000 triangles",
        ),
        (
            "a.off",
            b"OFF\n3 4000000000 0\n".to_vec(),
            "4000000000 triangles, and the limit is 50000000",
        ),
        (
            "a.ply",
            ply.into(),
            "4000000000 triangles, and the limit is 50000000",
        ),
        (
            "a.obj",
            format!("v 0 0 0\nf{}", " 1".repeat(200_000)).into(),
            "200000 corners, and the limit is 100000",
        ),
        (
            "a.gltf",
            tower(32, 2),
            "4294967296 triangles, and the limit is 50000000",
        ),
        (
            "a.gltf",
            tower(25, 2),
            "a mesh of 33554432 triangles needs about",
        ),
        ("a.gltf", tower(5000, 1), "levels, and the limit is 1000"),
        (
            "a.gltf",
            gltf(json!({ "nodes": [{ "mesh": 0, "extensions": instancing }] })),
            "instances, and the limit is",
        ),
        (
            "a.3mf",
            archive(
                "3D/3dmodel.model",
                &[b"<model>", &b"<a>".repeat(100_000)[..]].concat(),
            ),
            "the limit is 1000",
        ),
        (
            "a.3mf",
            claiming("3D/3dmodel.model", &[b' '; 999], 4_000_000_000),
            "unpacking it needs about",
        ),
        (
            "a.npz",
            claiming("sdf.npy", &vec![0; 9_999_999], 100),
            "cannot be unpacked",
        ),
        (
            "a.npz",
            claiming("sdf.npy", &[0; 999], 1 << 40),
            "bytes, and the limit is 4294967296",
        ),
        (
            "a.npy",
            npy.to_vec(),
            "promises the shape [4000, 4000, 4000]",
        ),
        ("transforms.json", b"[".repeat(100_000), "recursion limit"),
    ] {
        fs::write(scratch.path(name), bytes).unwrap();
        assert_exit(&capped(&scratch, &["inspect", name]), 2, &[name, says]);
    }

    // These take no room on the disk.
    for (size, says) in [
        (5 << 30, "the limit is 4294967296"),
        (2 << 30, "reading it needs about"),
    ] {
        File::create(scratch.path("a.stl"))
            .unwrap()
            .set_len(size)
            .unwrap();
        assert_exit(
            &capped(
                &scratch,
                &["simulate", "scene.toml", "--set", "shape.mesh=a.stl"],
            ),
            2,
            &["a.stl", says],
        );
    }
    for (text, says) in [
        ("# Long.\n".repeat(3 << 20), "the limit for a scene"),
        (format!("a = {}", "[".repeat(100_000)), "recurs"),
    ] {
        fs::write(scratch.path("a.toml"), text).unwrap();
        assert_exit(
            &capped(&scratch, &["simulate", "a.toml"]),
            2,
            &["a.toml", says],
        );
    }
}

#[test]
fn an_image_past_the_limit_is_refused_at_once() {
    let scratch = Scratch::with_scene("views.path = 'transforms.json'");
    let frame = json!({ "file_path": "a.png", "transform_matrix": [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0]] });
    fs::write(
        scratch.path("transforms.json"),
        json!({ "fl_x": 9, "frames": vec![frame; 20] }).to_string(),
    )
    .unwrap();
    let mut png = Vec::new();
    nifem_io::encode_png(&mut png, 1, 1, &[0; 3]).unwrap();
    png[16..24].copy_from_slice([60_000_u32; 2].map(u32::to_be_bytes).as_flattened());
    let checksum = crc32fast::hash(&png[12..29]);
    png[29..33].copy_from_slice(&checksum.to_be_bytes());
    fs::write(scratch.path("a.png"), png).unwrap();
    assert_exit(
        &capped(&scratch, &["reconstruct", "scene.toml"]),
        2,
        &["a.png", "60000 × 60000", "the limit is"],
    );
}

#[test]
fn a_grid_that_cannot_fit_is_refused_with_a_resolution_that_does() {
    let scratch = Scratch::with_scene(BEAM);
    assert_exit(
        &capped(
            &scratch,
            &["simulate", "scene.toml", "--set", "grid.resolution=5000"],
        ),
        2,
        &["1 to 4096"],
    );
    let refusal = capped(
        &scratch,
        &["optimize", "scene.toml", "--set", "grid.resolution=4000"],
    );
    assert_exit(&refusal, 2, &["try resolution"]);
    for (command, degree) in [("gradient", 1), ("simulate", 2)] {
        let grid =
            |resolution: &str| format!("grid={{ resolution = {resolution}, degree = {degree} }}");
        let refusal = capped(&scratch, &[command, "scene.toml", "--set", &grid("1000")]);
        assert_exit(&refusal, 2, &["resolution 1000 needs", "try resolution"]);
        let message = String::from_utf8(refusal.stderr).unwrap();
        let suggested = grid(message.trim().rsplit_once(' ').unwrap().1);
        let arguments = [command, "scene.toml", "--set", &suggested, "--threads", "2"];
        assert_exit(
            &scratch.nifem_after("ulimit -v 1000000", &arguments),
            0,
            &[],
        );
    }
}
