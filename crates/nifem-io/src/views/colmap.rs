//! COLMAP's sparse models, as text or binary. The points are not read.
//!
//! A pose goes from the world to a camera that has y down and looks along +z. Pixel centres are at
//! halves, like ours.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use glam::{DMat3, DQuat, DVec3};

use super::files::{Entry, locate, pyramid};
use super::lens::whole_size;
use super::pose::Pose;
use super::{Distortion, Focal, Lens, ViewFormat, ViewSet, folder_of};
use crate::Error;
use crate::error::{Problem, parse_file};
use crate::text::{decode_text, lines, quote, whole_lines};

/// The camera models, in the order of their numbers in binary files.
const MODELS: [&str; 12] = [
    "SIMPLE_PINHOLE",
    "PINHOLE",
    "SIMPLE_RADIAL",
    "RADIAL",
    "OPENCV",
    "OPENCV_FISHEYE",
    "FULL_OPENCV",
    "FOV",
    "SIMPLE_RADIAL_FISHEYE",
    "RADIAL_FISHEYE",
    "THIN_PRISM_FISHEYE",
    "RAD_TAN_THIN_PRISM_FISHEYE",
];

/// How many parameters each of the first models has. The rest are not supported.
const PARAMETERS: [usize; 7] = [3, 4, 4, 5, 8, 8, 12];

type Cameras = HashMap<usize, Lens>;

/// Reads the model that `file` is a part of.
pub(super) fn read(file: &Path, format: ViewFormat) -> Result<ViewSet, Error> {
    let is_text = format == ViewFormat::ColmapText;
    let part = |name| {
        file.with_file_name(name)
            .with_extension(if is_text { "txt" } else { "bin" })
    };
    let source = part("images");
    let mut warnings = Vec::new();
    let cameras = parse_file(
        &part("cameras"),
        if is_text {
            text_cameras
        } else {
            binary_cameras
        },
    )?;
    let entries = parse_file(&source, |bytes| match is_text {
        true => text_images(bytes, &cameras, &mut warnings),
        false => binary_images(bytes, &cameras),
    })?;
    let views = locate(&root(folder_of(file)), entries, &mut warnings);
    Ok(ViewSet {
        format,
        source,
        views,
        warnings,
    })
}

/// The project's folder: the model's own, or the one above `sparse/` or `colmap/sparse/`.
fn root(model: &Path) -> PathBuf {
    let above = |model: &Path| {
        let project = folder_of(
            model
                .ancestors()
                .take(2)
                .find(|folder| folder.ends_with("sparse"))?,
        );
        let is_nested = project.ends_with("colmap") && pyramid(project, "images").is_empty();
        Some(
            if is_nested {
                folder_of(project)
            } else {
                project
            }
            .to_owned(),
        )
    };
    let project = || above(model).or_else(|| above(&model.canonicalize().ok()?));
    pyramid(model, "images")
        .is_empty()
        .then(project)
        .flatten()
        .unwrap_or_else(|| model.into())
}

pub(super) fn unsupported(model: &str) -> String {
    let known = MODELS[..PARAMETERS.len()].join(", ");
    format!(
        "the camera model {} is not supported; undistort the images first, or use one of {known}",
        quote(model)
    )
}

fn parameter_count(model: &str) -> Result<usize, String> {
    MODELS
        .iter()
        .zip(PARAMETERS)
        .find(|(name, _)| **name == model)
        .map(|(_, n)| n)
        .ok_or_else(|| unsupported(model))
}

fn lens(model: &str, size: [f64; 2], parameters: &[f64]) -> Result<Lens, String> {
    let count = parameter_count(model)?;
    if parameters.len() != count {
        return Err(format!(
            "a {model} camera has {count} parameters, not {}",
            parameters.len()
        ));
    }
    // With one focal length repeated, every model's parameters are the start of FULL_OPENCV's.
    let skip = usize::from(matches!(
        model,
        "SIMPLE_PINHOLE" | "SIMPLE_RADIAL" | "RADIAL"
    ));
    let mut all = [0.0; 12];
    all[0] = parameters[0];
    all[skip..skip + count].copy_from_slice(parameters);
    let [fx, fy, cx, cy, k1, k2, p1, p2, k3, k4, k5, k6] = all;
    let distortion = match model {
        "OPENCV_FISHEYE" => Distortion::Fisheye([all[4], all[5], all[6], all[7]]),
        _ => Distortion::polynomial([k1, k2, k3, 0.0], [k4, k5, k6], [p1, p2]),
    };
    let focal = [fx, fy].map(|focal| Some(Focal::Pixels(focal)));
    Lens {
        size: Some(whole_size(size)?),
        focal,
        principal_point: [Some(cx), Some(cy)],
        distortion,
    }
    .checked()
}

fn entry(name: &str, pose: [f64; 7], camera: usize, cameras: &Cameras) -> Result<Entry, String> {
    let [w, x, y, z, translation @ ..] = pose;
    let turn = DQuat::from_xyzw(x, y, z, w);
    let translation = DVec3::from(translation);
    if !(0.98..1.02).contains(&turn.length()) || !translation.length_squared().is_finite() {
        return Err(format!(
            "the pose of {} is not a unit quaternion and a finite translation",
            quote(name)
        ));
    }
    let missing = || {
        format!(
            "{} was taken by camera {camera}, which the cameras file does not list",
            quote(name)
        )
    };
    let lens = *cameras.get(&camera).ok_or_else(missing)?;
    let rotation = DMat3::from_quat(turn.normalize());
    let flip = DMat3::from_diagonal(DVec3::new(1.0, -1.0, -1.0));
    let pose = Pose {
        rotation: flip * rotation,
        eye: -(rotation.transpose() * translation),
    };
    Ok(Entry {
        image: format!("images/{name}"),
        mask: None,
        pose,
        lens,
        is_test: false,
    })
}

fn text_cameras(bytes: &[u8]) -> Result<Cameras, Problem> {
    let mut cameras = Cameras::new();
    for line in lines(&decode_text(bytes).text) {
        let mut words = line.words();
        let id = words.whole("the camera's number")?;
        let model = words.word("the camera model")?.to_uppercase();
        let size = [words.number("the width")?, words.number("the height")?];
        let parameters: Vec<_> = line
            .words()
            .skip(4)
            .map(|_| words.number("a parameter"))
            .collect::<Result<_, _>>()?;
        if cameras
            .insert(
                id,
                lens(&model, size, &parameters).map_err(|cause| words.problem(cause))?,
            )
            .is_some()
        {
            return Err(words.problem(format!("camera {id} is listed twice")));
        }
    }
    Ok(cameras)
}

fn text_images(
    bytes: &[u8],
    cameras: &Cameras,
    warnings: &mut Vec<String>,
) -> Result<Vec<Entry>, Problem> {
    let mut entries = Vec::new();
    let mut promised = None;
    let mut follows_image = false;
    for line in whole_lines(&decode_text(bytes).text) {
        if let Some(comment) = line.text.strip_prefix('#') {
            let count = comment
                .trim()
                .strip_prefix("Number of images:")
                .and_then(|rest| rest.split(',').next());
            promised = promised.or(count.and_then(|count| count.trim().parse::<usize>().ok()));
            continue;
        }
        // An image's second line lists its points in threes. It may be blank, and editors drop
        // blank lines.
        let is_numbers = || line.words().all(|word| word.parse::<f64>().is_ok());
        if std::mem::take(&mut follows_image) && line.words().count() % 3 == 0 && is_numbers() {
            continue;
        }
        let mut words = line.words();
        let mut pose = [0.0; 7];
        words.whole("the image's number")?;
        for value in &mut pose {
            *value = words.number("the pose")?;
        }
        let camera = words.whole("the camera's number")?;
        words.word("the image's name")?;
        // The name is the rest of the line, and may hold spaces.
        let name = line
            .words()
            .take(9)
            .fold(line.text, |rest, word| rest[word.len()..].trim_start());
        entries.push(entry(name, pose, camera, cameras).map_err(|cause| words.problem(cause))?);
        follows_image = true;
    }
    if let Some(promised) = promised.filter(|&promised| promised > entries.len()) {
        warnings.push(format!(
            "images.txt lists {} of the {promised} images in its heading",
            entries.len()
        ));
    }
    Ok(entries)
}

/// The rest of a binary file.
struct Bytes<'a>(&'a [u8]);

const CUT_SHORT: &str = "the file is cut short, or is not a binary COLMAP model";

impl<'a> Bytes<'a> {
    fn take(&mut self, count: usize) -> Result<&'a [u8], Problem> {
        self.0
            .split_off(..count)
            .ok_or_else(|| Problem::new(CUT_SHORT))
    }

    /// A little-endian integer of this many bytes.
    fn whole(&mut self, size: usize) -> Result<u64, Problem> {
        Ok(self
            .take(size)?
            .iter()
            .rfold(0, |value, &byte| value << 8 | u64::from(byte)))
    }

    fn numbers(&mut self, values: &mut [f64]) -> Result<(), Problem> {
        values
            .iter_mut()
            .try_for_each(|value| self.whole(8).map(|bits| *value = f64::from_bits(bits)))
    }

    fn end(self) -> Result<(), Problem> {
        let cause = "the file goes on after its last record; it is damaged, or is not a binary \
                     COLMAP model";
        if self.0.is_empty() {
            Ok(())
        } else {
            Err(Problem::new(cause))
        }
    }
}

fn binary_cameras(bytes: &[u8]) -> Result<Cameras, Problem> {
    let mut bytes = Bytes(bytes);
    let mut cameras = Cameras::new();
    for _ in 0..bytes.whole(8)? {
        let id = bytes.whole(4)? as usize;
        let model = bytes.whole(4)? as usize;
        let model = MODELS
            .get(model)
            .map_or_else(|| format!("number {model}"), |&name| name.into());
        let size = [bytes.whole(8)? as f64, bytes.whole(8)? as f64];
        let blame = |cause| Problem::new(format!("in camera {id}, {cause}"));
        let mut parameters = vec![0.0; parameter_count(&model).map_err(blame)?];
        bytes.numbers(&mut parameters)?;
        cameras.insert(id, lens(&model, size, &parameters).map_err(blame)?);
    }
    bytes.end().map(|()| cameras)
}

fn binary_images(bytes: &[u8], cameras: &Cameras) -> Result<Vec<Entry>, Problem> {
    let mut bytes = Bytes(bytes);
    let mut entries = Vec::new();
    for _ in 0..bytes.whole(8)? {
        let _id = bytes.whole(4)?;
        let mut pose = [0.0; 7];
        bytes.numbers(&mut pose)?;
        let camera = bytes.whole(4)? as usize;
        let name = String::from_utf8_lossy(
            bytes.take(bytes.0.iter().take_while(|&&byte| byte != 0).count())?,
        );
        bytes.take(1)?;
        // Each point is two coordinates and a number.
        let points = bytes.whole(8)?.saturating_mul(24);
        bytes.take(points.try_into().unwrap_or(usize::MAX))?;
        entries.push(entry(&name, pose, camera, cameras).map_err(Problem::new)?);
    }
    bytes.end().map(|()| entries)
}
