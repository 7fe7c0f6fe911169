//! Sets of posed photographs.

mod colmap;
mod decode;
mod files;
mod lens;
mod llff;
mod photo;
mod pose;
mod resample;
mod transforms;
mod write;

use std::fs;
use std::path::{Path, PathBuf};

use glam::{DMat3, DVec3};
pub use lens::{Distortion, Focal, Lens};
pub use photo::Photo;
pub use write::write_views;

use crate::Error;

/// How the poses of a set were stored.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ViewFormat {
    /// The `transforms.json` of NeRF-synthetic, nerfstudio and instant-ngp.
    Transforms,
    /// COLMAP's `cameras.txt` and `images.txt`.
    ColmapText,
    /// COLMAP's `cameras.bin` and `images.bin`.
    ColmapBinary,
    /// LLFF's `poses_bounds.npy`.
    Llff,
}

impl ViewFormat {
    /// What to call it in a message.
    pub fn name(self) -> &'static str {
        match self {
            Self::Transforms => "transforms.json",
            Self::ColmapText => "COLMAP text",
            Self::ColmapBinary => "COLMAP binary",
            Self::Llff => "LLFF",
        }
    }
}

/// One photograph, not yet decoded.
///
/// The camera has x to the right and y up, and looks along -z. In the picture y runs down, and
/// pixel (0, 0) has its centre at (0.5, 0.5).
#[derive(Clone, Debug)]
pub struct PosedImage {
    /// The image's path within the set, without `images/` or an extension. It may hold slashes, as
    /// in `train/r_0`.
    pub name: String,
    /// The image, or where it should be.
    pub image: PathBuf,
    /// The mask, if it has a file of its own.
    pub mask: Option<PathBuf>,
    /// From the world to the camera. It is orthonormal, and does not mirror.
    pub rotation: DMat3,
    /// Where the camera is.
    pub eye: DVec3,
    /// Whether the set keeps this view for scoring.
    pub is_test: bool,
    /// The intrinsics, as the pose file states them.
    pub lens: Lens,
}

/// Photographs of one object.
#[derive(Clone, Debug)]
pub struct ViewSet {
    /// How the poses were stored.
    pub format: ViewFormat,
    /// The file that holds the poses, or those of the training views.
    pub source: PathBuf,
    /// At least one view: the training views by name, then the test views by name.
    pub views: Vec<PosedImage>,
    /// What was repaired, or looks wrong.
    pub warnings: Vec<String>,
}

/// Where a folder may have its poses, in order of preference.
const POSE_FILES: [&str; 11] = [
    "transforms_train.json",
    "transforms.json",
    "images.bin",
    "images.txt",
    "sparse/images.bin",
    "sparse/images.txt",
    "sparse/0/images.bin",
    "sparse/0/images.txt",
    "colmap/sparse/0/images.bin",
    "colmap/sparse/0/images.txt",
    "poses_bounds.npy",
];

/// Reads the cameras of a folder or a pose file, and finds their images and masks.
///
/// A folder is searched for `transforms_train.json` (with `transforms_test.json`; validation views
/// are left out), `transforms.json`, a COLMAP model (in the folder, `sparse/`, `sparse/0/` or
/// `colmap/sparse/0/`) and `poses_bounds.npy`, in that order. An image that is not where the poses
/// say is sought in `images/` and `images_N/`. A mask comes from `mask_path`, or from `masks/`,
/// with the image's stem or its name plus `.png`.
///
/// No image is opened, and missing ones give only a warning.
pub fn read_views(path: impl AsRef<Path>) -> Result<ViewSet, Error> {
    let path = path.as_ref();
    let unknown = || {
        let expected =
            "transforms.json, transforms_train.json, COLMAP's cameras and images (.txt or .bin)";
        Error::malformed(
            path,
            format!("found no camera poses; expected {expected} or LLFF's poses_bounds.npy"),
        )
    };
    let source = match fs::metadata(path)
        .map_err(|cause| Error::Read {
            path: path.into(),
            cause,
        })?
        .is_dir()
    {
        true => POSE_FILES
            .iter()
            .map(|name| path.join(name))
            .find(|file| file.is_file())
            .ok_or_else(unknown)?,
        false => path.into(),
    };
    let is_colmap = source
        .file_stem()
        .is_some_and(|stem| ["cameras", "images", "points3D"].iter().any(|s| stem == *s));
    let mut set = match source
        .extension()
        .unwrap_or_default()
        .to_ascii_lowercase()
        .to_str()
    {
        Some("json") => transforms::read(&source)?,
        Some("txt") if is_colmap => colmap::read(&source, ViewFormat::ColmapText)?,
        Some("bin") if is_colmap => colmap::read(&source, ViewFormat::ColmapBinary)?,
        Some("npy") => llff::read(&source)?,
        _ => return Err(unknown()),
    };
    if set.views.is_empty() {
        return Err(Error::malformed(&set.source, "the file lists no images"));
    }
    set.views
        .sort_by(|a, b| (a.is_test, &a.name).cmp(&(b.is_test, &b.name)));
    let missing: Vec<_> = set
        .views
        .iter()
        .filter(|view| !view.image.is_file())
        .collect();
    if let Some(first) = missing.first() {
        let count = missing.len();
        let all = set.views.len();
        set.warnings.push(format!(
            "{count} of {all} images are missing, such as {}",
            first.image.display()
        ));
    }
    Ok(set)
}

/// The folder that holds a file.
fn folder_of(file: &Path) -> &Path {
    file.parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}
