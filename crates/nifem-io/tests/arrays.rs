//! The `.npy` reader, and the writers of results.

use std::fs;
use std::io::{self, Read, Write};

use base64::prelude::*;
use glam::DVec3;
use nifem_io::*;

fn npy(descr: &str, fortran_order: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    let header =
        format!("{{'descr': '{descr}', 'fortran_order': {fortran_order}, 'shape': ({shape}), }}\n");
    [
        b"\x93NUMPY\x01\x00",
        &(header.len() as u16).to_le_bytes()[..],
        header.as_bytes(),
        data,
    ]
    .concat()
}

fn read(bytes: &[u8]) -> Result<([usize; 3], Vec<f64>), String> {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("a.npy"), bytes).unwrap();
    read_grid(folder.path().join("a.npy")).map_err(|error| error.to_string())
}

fn counting() -> Vec<f64> {
    (0..24).map(f64::from).collect()
}

#[test]
fn npy_reads_the_same_in_every_type_and_order() {
    let fortran = (0..4)
        .flat_map(|z| (0..3).flat_map(move |y| (0..2).map(move |x| f64::from(12 * x + 4 * y + z))));
    for (order, values) in [("False", counting()), ("True", fortran.collect())] {
        for descr in ["<f4", ">f4", "<f8", ">f8"] {
            let encode = |&value: &f64| match descr {
                "<f4" => (value as f32).to_le_bytes().to_vec(),
                ">f4" => (value as f32).to_be_bytes().to_vec(),
                "<f8" => value.to_le_bytes().to_vec(),
                _ => value.to_be_bytes().to_vec(),
            };
            let data: Vec<_> = values.iter().flat_map(encode).collect();
            assert_eq!(
                read(&npy(descr, order, "2, 3, 4", &data)),
                Ok(([2, 3, 4], counting()))
            );
        }
    }
}

#[test]
fn npy_refuses_what_is_not_a_finite_grid() {
    for (bytes, expected) in [
        (npy("<i4", "False", "1, 1, 1", &[0; 4]), "holds `<i4`"),
        (npy("<f4", "False", "2, 2", &[0; 16]), "must have 3 axes"),
        (npy("<f4", "False", "2, 0, 2", &[]), "empty"),
        (
            npy(
                "<f4",
                "False",
                "4000000000, 4000000000, 4000000000",
                &[0; 16],
            ),
            "but the file holds 4",
        ),
        (
            npy(
                "<f4",
                "True",
                "2, 1, 2",
                [0.0, f32::NAN, 0.0, 0.0]
                    .map(f32::to_le_bytes)
                    .as_flattened(),
            ),
            "[1, 0, 0] is NaN",
        ),
        (b"PK\x03\x04".to_vec(), "not a whole .npz archive"),
    ] {
        let message = read(&bytes).unwrap_err();
        assert!(
            message.contains("a.npy") && message.contains(expected),
            "{message}"
        );
    }
}

#[test]
fn a_damaged_npy_gives_an_error_or_a_valid_grid() {
    let original = npy("<f4", "True", "2, 3, 2", &[1; 48]);
    let mut rng = fastrand::Rng::with_seed(1);
    for at in 0..original.len() {
        assert!(read(&original[..at]).is_err());
        for _ in 0..8 {
            let mut bytes = original.clone();
            bytes[at] = rng.u8(..);
            if let Ok((shape, values)) = read(&bytes) {
                assert!(
                    values.len() == shape.iter().product::<usize>()
                        && values.iter().all(|value| value.is_finite())
                );
            }
        }
    }
}

#[test]
fn npz_holds_one_npy_for_each_array() {
    let folder = tempfile::tempdir().unwrap();
    let values = counting();
    let path = folder.path().join("a.npz");
    let count = Array {
        name: "count",
        shape: &[],
        values: Values::I64(&[3]),
    };
    write_npz(
        &path,
        &[
            count,
            Array {
                name: "sdf",
                shape: &[2, 3, 4],
                values: Values::F64(&values),
            },
        ],
    )
    .unwrap();
    let mut archive = zip::ZipArchive::new(fs::File::open(path).unwrap()).unwrap();
    let mut bytes = Vec::new();
    assert_eq!(archive.len(), 2);
    archive
        .by_name("sdf.npy")
        .unwrap()
        .read_to_end(&mut bytes)
        .unwrap();
    assert_eq!(bytes.len(), 128 + 24 * 8);
    assert_eq!(read(&bytes), Ok(([2, 3, 4], values)));
}

#[test]
fn npz_reads_arrays_of_any_rank_whether_stored_or_deflated() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.npz");
    for method in [
        zip::CompressionMethod::Stored,
        zip::CompressionMethod::Deflated,
    ] {
        let mut archive = zip::ZipWriter::new(fs::File::create(&path).unwrap());
        let columns = [0f32, 3.0, 1.0, 4.0, 2.0, 5.0].map(f32::to_le_bytes);
        for (name, bytes) in [
            (
                "matrix.npy",
                npy("<f4", "True", "2, 3", columns.as_flattened()),
            ),
            ("scalar.npy", npy("<f8", "False", "", &7f64.to_le_bytes())),
            ("count.npy", npy("<i4", "False", "1,", &[0; 4])),
        ] {
            archive
                .start_file(
                    name,
                    zip::write::SimpleFileOptions::default().compression_method(method),
                )
                .unwrap();
            archive.write_all(&bytes).unwrap();
        }
        archive.finish().unwrap();
        let expected = [(vec![], vec![7.0]), (vec![2, 3], counting()[..6].to_vec())];
        assert_eq!(read_npz(&path, &["scalar", "matrix"]).unwrap(), expected);
        assert!(
            read_npz(&path, &["sdf"])
                .unwrap_err()
                .to_string()
                .contains("no array named `sdf`")
        );
        assert!(
            read_npz(&path, &["count"])
                .unwrap_err()
                .to_string()
                .contains("in `count`, the array holds `<i4`")
        );

        let original = fs::read(&path).unwrap();
        let mut rng = fastrand::Rng::with_seed(2);
        for at in 0..original.len() {
            let mut bytes = original.clone();
            bytes[at] = rng.u8(..);
            fs::write(&path, bytes).unwrap();
            if let Ok(arrays) = read_npz(&path, &["matrix"]) {
                assert_eq!(arrays[0].1.len(), arrays[0].0.iter().product::<usize>());
            }
        }
    }
}

#[test]
fn the_grid_of_an_archive_is_its_sdf_or_its_only_array_with_three_axes() {
    let folder = tempfile::tempdir().unwrap();
    let values = counting();
    let grid_of = |arrays: &[(&str, &[usize])]| {
        let array = |&(name, shape)| Array {
            name,
            shape,
            values: Values::F64(&values),
        };
        write_npz(
            folder.path().join("a.npz"),
            &arrays.iter().map(array).collect::<Vec<_>>(),
        )
        .unwrap();
        read_grid(folder.path().join("a.npz"))
            .map(|(shape, _)| shape)
            .map_err(|error| error.to_string())
    };
    assert_eq!(
        grid_of(&[("bounds", &[8, 3]), ("arr_0", &[2, 3, 4])]),
        Ok([2, 3, 4])
    );
    assert_eq!(
        grid_of(&[("colour", &[2, 3, 4]), ("sdf", &[4, 3, 2])]),
        Ok([4, 3, 2])
    );
    assert!(
        grid_of(&[("a", &[2, 3, 4]), ("b", &[4, 3, 2])])
            .unwrap_err()
            .contains("such as `a` and `b`")
    );
    assert!(
        grid_of(&[("a", &[24])])
            .unwrap_err()
            .contains("no array with 3 axes")
    );
}

#[test]
fn vtu_puts_hexahedra_in_vtks_order_and_checks_its_fields() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.vtu");
    let points = [DVec3::ZERO; 8];
    let cells = Cells::Hexahedra(&[[0, 1, 2, 3, 4, 5, 6, 7]]);
    let field = Field {
        name: "a<b",
        components: 2,
        values: Values::I64(&[5, -6]),
    };
    write_vtu(&path, &points, cells, &[], &[field]).unwrap();
    let text = fs::read_to_string(&path).unwrap();
    let integers = |name: &str| -> Vec<_> {
        let payload = text
            .split_once(name)
            .unwrap()
            .1
            .split(['>', '<'])
            .nth(1)
            .unwrap();
        BASE64_STANDARD
            .decode(payload)
            .unwrap()
            .as_chunks()
            .0
            .iter()
            .map(|&bytes| i64::from_ne_bytes(bytes))
            .collect()
    };
    assert_eq!(integers("connectivity"), [64, 0, 4, 6, 2, 1, 5, 7, 3]);
    assert_eq!(integers("a&lt;b"), [16, 5, -6]);
    assert!(
        write_vtu(&path, &points, cells, &[field], &[])
            .unwrap_err()
            .to_string()
            .contains("not 8 × 2")
    );
    assert!(write_vtu(&path, &points[..7], cells, &[], &[]).is_err());
}

#[test]
fn png_keeps_its_pixels() {
    let rgb: Vec<u8> = (0..18).collect();
    let mut bytes = Vec::new();
    let mut decoded = [0; 18];
    encode_png(&mut bytes, 3, 2, &rgb).unwrap();
    let info = png::Decoder::new(io::Cursor::new(bytes))
        .read_info()
        .unwrap()
        .next_frame(&mut decoded)
        .unwrap();
    assert_eq!((info.width, info.height, &decoded[..]), (3, 2, &rgb[..]));
    assert!(encode_png(Vec::new(), 3, 3, &rgb).is_err());
}

#[test]
fn a_failed_write_leaves_the_old_file_and_nothing_else() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.txt");
    write_atomic(&path, |out| out.write_all(b"old")).unwrap();
    let error = write_atomic(&path, |out| {
        out.write_all(&[0; 1 << 20])
            .and(Err(io::Error::other("no room")))
    });
    assert!(error.unwrap_err().to_string().ends_with("a.txt: no room"));
    assert_eq!(fs::read(&path).unwrap(), b"old");
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}
