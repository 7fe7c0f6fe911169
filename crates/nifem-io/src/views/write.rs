//! Writes a set of views in the layout of NeRF-synthetic.

use std::fs;
use std::io::{self, Write};
use std::path::Path;

use glam::{DMat3, DMat4, DVec3};
use png::ColorType;
use serde_json::{Value, json};

use super::Photo;
use crate::error::require;
use crate::image::encode;
use crate::{Error, write_atomic};

/// Writes `transforms_train.json`, `transforms_test.json` and 8-bit RGBA images, which
/// [`read_views`] reads back with each split in the same order.
///
/// A view is its rotation from the world to the camera, its eye, whether it is a test view, and its
/// picture.
///
/// [`read_views`]: super::read_views
pub fn write_views(
    folder: impl AsRef<Path>,
    views: &[(DMat3, DVec3, bool, Photo)],
) -> Result<(), Error> {
    let folder = folder.as_ref();
    let digits = views.len().to_string().len().max(3);
    for (split, is_test) in [("train", false), ("test", true)] {
        let images = folder.join(split);
        let mut frames = Vec::new();
        fs::create_dir_all(&images).map_err(|cause| Error::Write {
            path: images,
            cause,
        })?;
        for (rotation, eye, _, photo) in views.iter().filter(|view| view.2 == is_test) {
            let name = format!("{split}/r_{:0digits$}", frames.len());
            write_atomic(folder.join(format!("{name}.png")), |out| {
                let is_finite =
                    rotation.is_finite() && eye.is_finite() && photo.principal_point.is_finite();
                require(is_finite && photo.focal.is_normal(), || {
                    "the camera is not finite".into()
                })?;
                encode_photo(out, photo)
            })?;
            frames.push(frame(&name, *rotation, *eye, photo));
        }
        let mut top = json!({ "frames": frames });
        // The original NeRF reads no other intrinsics.
        if let Some(first) = frames.first() {
            top["camera_angle_x"] = first["camera_angle_x"].clone();
        }
        write_atomic(folder.join(format!("transforms_{split}.json")), |out| {
            writeln!(out, "{top:#}")
        })?;
    }
    Ok(())
}

fn frame(name: &str, rotation: DMat3, eye: DVec3, photo: &Photo) -> Value {
    let to_world = DMat4::from_translation(eye) * DMat4::from_mat3(rotation.transpose());
    json!({
        "file_path": format!("./{name}"),
        "transform_matrix": to_world.transpose().to_cols_array_2d(),
        "camera_angle_x": 2.0 * (0.5 * photo.width as f64 / photo.focal).atan(),
        "fl_x": photo.focal,
        "fl_y": photo.focal,
        "cx": photo.principal_point.x,
        "cy": photo.principal_point.y,
        "w": photo.width,
        "h": photo.height,
    })
}

fn encode_photo(out: impl Write, photo: &Photo) -> io::Result<()> {
    let Photo {
        width,
        height,
        colour,
        mask,
        ..
    } = photo;
    let is_filled = width.checked_mul(*height) == Some(colour.len()) && mask.len() == colour.len();
    require(is_filled, || {
        format!("the colours and mask do not fill {width} × {height} pixels")
    })?;
    let samples = colour
        .iter()
        .zip(mask)
        .flat_map(|(&[red, green, blue], &alpha)| [red, green, blue, alpha]);
    let bytes: Vec<_> = samples
        .map(|sample| (255.0 * sample).round() as u8)
        .collect();
    encode(out, *width as u32, *height as u32, ColorType::Rgba, &bytes)
}
