//! The writers of textured meshes and of light.

use std::fs;

use glam::{DQuat, DVec2, DVec3};
use nifem_io::*;
use serde_json::{Value, json};

#[test]
fn glb_is_aligned_and_holds_its_mesh_and_textures() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.glb");
    let mesh = TexturedMesh {
        positions: &[DVec3::X, DVec3::Y, DVec3::splat(-0.1)],
        normals: &[2.0 * DVec3::Z, DVec3::Z, DVec3::ZERO],
        uvs: &[DVec2::ZERO, DVec2::X, DVec2::Y],
        triangles: &[[0, 2, 1]],
        texture_size: [1, 1],
        base_colour: &[1, 2, 3],
        roughness_metalness: &[0, 5, 6],
        rotation: DQuat::IDENTITY,
    };
    write_glb(&path, &mesh).unwrap();
    let bytes = fs::read(&path).unwrap();
    let word = |at: usize| u32::from_le_bytes(bytes[at..at + 4].try_into().unwrap()) as usize;
    let (text, binary) = bytes[20..].split_at(word(12));
    assert_eq!(
        (&bytes[..4], word(8), text.len() % 4, &binary[4..8]),
        (&b"glTF"[..], bytes.len(), 0, &b"BIN\0"[..])
    );
    let document: Value = serde_json::from_slice(text).unwrap();
    let view = |index: usize| {
        let [start, length] = ["byteOffset", "byteLength"]
            .map(|key| document["bufferViews"][index][key].as_u64().unwrap());
        assert_eq!(start % 4, 0);
        &binary[8 + start as usize..][..length as usize]
    };
    assert_eq!(document["accessors"][0]["max"], json!([1.0, 1.0, 0.0]));
    assert_eq!(
        view(1),
        [0f32, 0.0, 1.0, 0.0, 0.0, 1.0, 0.0, 1.0, 0.0]
            .map(f32::to_le_bytes)
            .concat()
    );
    assert_eq!(view(3), [0u32, 2, 1].map(u32::to_le_bytes).concat());
    for (index, texels) in [(4, mesh.base_colour), (5, mesh.roughness_metalness)] {
        let mut png = Vec::new();
        encode_png(&mut png, 1, 1, texels).unwrap();
        assert_eq!(view(index), png);
    }

    for bad in [
        TexturedMesh {
            triangles: &[],
            ..mesh
        },
        TexturedMesh {
            triangles: &[[0, 1, 3]],
            ..mesh
        },
        TexturedMesh { uvs: &[], ..mesh },
        TexturedMesh {
            positions: &[DVec3::splat(1e300); 3],
            ..mesh
        },
        TexturedMesh {
            texture_size: [2, 1],
            ..mesh
        },
    ] {
        assert!(write_glb(&path, &bad).is_err());
    }
}

#[test]
fn hdr_shares_an_exponent_between_channels() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.hdr");
    write_hdr(
        &path,
        3,
        1,
        &[[1.0, 0.5, -1.0], [0.0; 3], [12.0, 768.0, 1000.0]],
    )
    .unwrap();
    let header = b"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y 1 +X 3\n";
    assert_eq!(
        fs::read(&path).unwrap(),
        [
            &header[..],
            &[128, 64, 0, 129],
            &[0; 4],
            &[3, 192, 250, 138]
        ]
        .concat()
    );
    assert!(
        write_hdr(&path, 2, 1, &[[0.0; 3]]).is_err()
            && write_hdr(&path, 1, 1, &[[f32::NAN; 3]]).is_err()
    );
}
