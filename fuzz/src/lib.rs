//! What the targets share: ways to hand bytes to a reader, and what any reader promises.

use std::fs;
use std::io::{Cursor, Write};
use std::path::PathBuf;

use zip::write::SimpleFileOptions;

/// Parts the files of an input that stands for several.
const SEPARATOR: &[u8] = b"\n--8<--\n";

/// At most `most` files.
pub fn split(bytes: &[u8], most: usize) -> Vec<&[u8]> {
    match bytes
        .windows(SEPARATOR.len())
        .position(|window| window == SEPARATOR)
        .filter(|_| most > 1)
    {
        Some(at) => [
            vec![&bytes[..at]],
            split(&bytes[at + SEPARATOR.len()..], most - 1),
        ]
        .concat(),
        None => vec![bytes],
    }
}

pub fn archive(names: &[&str], bytes: &[u8]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, part) in names.iter().zip(split(bytes, names.len())) {
        archive
            .start_file(
                name,
                SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored),
            )
            .unwrap();
        archive.write_all(part).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// Writes some files to this process's own folder, and reads the first.
pub fn with_files<T>(files: &[(&str, &[u8])], read: impl FnOnce(PathBuf) -> T) -> T {
    let folder = std::env::temp_dir().join(format!("nifem-fuzz-{}", std::process::id()));
    fs::create_dir_all(&folder).unwrap();
    files
        .iter()
        .for_each(|(name, bytes)| fs::write(folder.join(name), bytes).unwrap());
    read(folder.join(files[0].0))
}

pub fn mesh(name: &str, bytes: &[u8]) {
    if let Ok(nifem_io::MeshFile { mesh, .. }) = nifem_io::decode_mesh(name, bytes) {
        assert!(
            !mesh.triangles.is_empty() && mesh.vertices.iter().all(|vertex| vertex.is_finite())
        );
        assert!(
            mesh.triangles
                .as_flattened()
                .iter()
                .all(|&vertex| (vertex as usize) < mesh.vertices.len())
        );
    }
}

pub fn views(files: &[(&str, &[u8])]) {
    if let Ok(set) = with_files(files, nifem_io::read_views) {
        assert!(
            set.views.iter().all(
                |view| view.eye.is_finite() && (view.rotation.determinant() - 1.0).abs() < 1e-6
            )
        );
    }
}
