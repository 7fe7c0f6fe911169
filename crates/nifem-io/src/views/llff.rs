//! LLFF's `poses_bounds.npy`.
//!
//! A row is a 3 × 5 matrix and two depths. The matrix's columns are the camera's down, right and
//! backward axes, its position, and its height, width and focal length. The rows follow the images
//! in the order of their names.

use std::path::Path;

use glam::DVec3;

use super::files::{Entry, images_in, locate, pyramid};
use super::lens::whole_size;
use super::pose::Pose;
use super::{Distortion, Focal, Lens, PosedImage, ViewFormat, ViewSet, folder_of};
use crate::error::{Problem, parse_file};
use crate::{Error, npy};

pub(super) fn read(path: &Path) -> Result<ViewSet, Error> {
    let root = folder_of(path);
    let mut warnings = Vec::new();
    let cameras = parse_file(path, |bytes| {
        parse(bytes, &mut warnings).map_err(Problem::new)
    })?;
    let folders = pyramid(root, "images");
    let views = match folders
        .iter()
        .map(|folder| images_in(folder))
        .find(|names| names.len() == cameras.len())
    {
        Some(names) => {
            let images = names.iter().map(|name| format!("images/{name}"));
            let entry = |(image, (pose, lens))| Entry {
                image,
                mask: None,
                pose,
                lens,
                is_test: false,
            };
            locate(
                root,
                images.zip(cameras).map(entry).collect(),
                &mut warnings,
            )
        }
        // One image too few or too many would shift all that follow it onto the wrong poses, so
        // none is given any.
        None => {
            let folder = folders
                .into_iter()
                .next()
                .unwrap_or_else(|| root.join("images"));
            let poses = cameras.len();
            let images = images_in(&folder).len();
            warnings.push(format!(
                "{} has {images} images for {poses} poses; they must pair off",
                folder.display()
            ));
            let view = |(row, (Pose { rotation, eye }, lens))| {
                let name = format!("{row:0digits$}", digits = poses.to_string().len());
                PosedImage {
                    name,
                    image: folder.clone(),
                    mask: None,
                    rotation,
                    eye,
                    is_test: false,
                    lens,
                }
            };
            cameras.into_iter().enumerate().map(view).collect()
        }
    };
    Ok(ViewSet {
        format: ViewFormat::Llff,
        source: path.into(),
        views,
        warnings,
    })
}

fn parse(bytes: &[u8], warnings: &mut Vec<String>) -> Result<Vec<(Pose, Lens)>, String> {
    let (shape, values) = npy::parse(bytes)?;
    if !matches!(shape[..], [_, 17]) {
        return Err(format!(
            "LLFF poses have 17 numbers for each image, but this array's shape is {shape:?}"
        ));
    }
    let mut camera = |row: &[f64]| {
        let [down, right, back, eye, sizes] =
            [0, 1, 2, 3, 4].map(|at| DVec3::new(row[at], row[5 + at], row[10 + at]));
        let size = Some(whole_size([sizes.y, sizes.x])?);
        let focal = [Some(Focal::Pixels(sizes.z)); 2];
        let lens = Lens {
            size,
            focal,
            principal_point: [None; 2],
            distortion: Distortion::None,
        }
        .checked()?;
        Ok((Pose::from_axes([right, -down, back], eye, warnings)?, lens))
    };
    let rows = values.chunks(17).enumerate();
    rows.map(|(index, row)| camera(row).map_err(|cause: String| format!("in row {index}, {cause}")))
        .collect()
}
