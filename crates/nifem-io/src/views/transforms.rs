//! The `transforms.json` of NeRF-synthetic, nerfstudio and instant-ngp.
//!
//! Its matrices go from the camera to the world, with our camera axes. Intrinsics stand in a frame,
//! or at the top for all frames. The keys that only place the scene in a program's unit cube
//! (`scale`, `offset`, `aabb_scale`) are ignored.

use std::collections::HashSet;
use std::path::Path;

use glam::DVec3;
use serde_json::Value;

use super::files::{Entry, locate, tidy};
use super::lens::whole_size;
use super::pose::Pose;
use super::{Distortion, Focal, Lens, ViewFormat, ViewSet, folder_of};
use crate::Error;
use crate::error::{Problem, parse_file};
use crate::text::{decode_text, quote, without_padding};

/// Reads one file, or the training and test splits if the file is one of a set of splits.
pub(super) fn read(path: &Path) -> Result<ViewSet, Error> {
    let splits = [
        "transforms_train.json",
        "transforms_test.json",
        "transforms_val.json",
    ];
    let [train, test, _] = splits.map(|name| path.with_file_name(name));
    let is_split = splits.iter().any(|name| path.ends_with(name)) && train.is_file();
    let source = if is_split { train } else { path.into() };
    let mut warnings = Vec::new();
    let mut entries = parse_file(&source, |bytes| parse(bytes, &mut warnings))?;
    if is_split && test.is_file() {
        let tests = parse_file(&test, |bytes| parse(bytes, &mut warnings))?;
        entries.extend(tests.into_iter().map(|entry| Entry {
            is_test: true,
            ..entry
        }));
    }
    let views = locate(folder_of(path), entries, &mut warnings);
    Ok(ViewSet {
        format: ViewFormat::Transforms,
        source,
        views,
        warnings,
    })
}

fn parse(bytes: &[u8], warnings: &mut Vec<String>) -> Result<Vec<Entry>, Problem> {
    let text = decode_text(bytes).text;
    let text = without_padding(&text);
    let top: Value = serde_json::from_str(text).map_err(|error| not_json(text, &error))?;
    let frames = top["frames"]
        .as_array()
        .ok_or_else(|| Problem::new("there is no list of `frames`"))?;
    // nerfstudio keeps its splits in one file.
    let [train, val, test] = ["train_filenames", "val_filenames", "test_filenames"].map(|key| {
        top[key].as_array().map(|names| {
            names
                .iter()
                .filter_map(Value::as_str)
                .map(tidy)
                .collect::<HashSet<_>>()
        })
    });
    let mut entries = Vec::new();
    for (index, frame) in frames.iter().enumerate() {
        let name = frame["file_path"]
            .as_str()
            .map_or(String::new(), |path| format!(" ({})", quote(path)));
        let blame = |cause| Problem::new(format!("in frame {index}{name}, {cause}"));
        let entry = entry(frame, &top, warnings).map_err(blame)?;
        let is_in = |split: &Option<HashSet<_>>| {
            split
                .as_ref()
                .map(|names| names.contains(&tidy(&entry.image)))
        };
        let is_test = is_in(&test) == Some(true);
        if is_test || is_in(&train).unwrap_or(is_in(&val) != Some(true)) {
            entries.push(Entry { is_test, ..entry });
        }
    }
    Ok(entries)
}

fn not_json(text: &str, error: &serde_json::Error) -> Problem {
    let line = text
        .lines()
        .nth(error.line().saturating_sub(1))
        .unwrap_or_default();
    let cause = match error.is_eof() {
        true => "the file is cut short".into(),
        // Python writes these, although JSON has no such numbers.
        false if line.contains("NaN") || line.contains("Infinity") => {
            "a number is not finite; was an image left out of the calibration?".into()
        }
        false => format!("this is not valid JSON: {error}"),
    };
    Problem::at(error.line(), cause)
}

fn entry(frame: &Value, top: &Value, warnings: &mut Vec<String>) -> Result<Entry, String> {
    let image = frame["file_path"]
        .as_str()
        .ok_or("there is no `file_path`")?
        .into();
    let mask = frame["mask_path"]
        .as_str()
        .filter(|path| !path.is_empty())
        .map(String::from);
    let rows = frame["transform_matrix"]
        .as_array()
        .and_then(|rows| rows.iter().map(numbers::<4>).collect());
    let rows: Vec<_> = rows.unwrap_or_default();
    let [a, b, c] = match rows[..] {
        [a, b, c] => [a, b, c],
        [a, b, c, last] if (0..4).all(|i| (last[i] - f64::from(i == 3)).abs() < 1e-4) => [a, b, c],
        [_, _, _, _] => {
            return Err(
                "the last row of `transform_matrix` is not 0 0 0 1; is it transposed?".into(),
            );
        }
        _ => return Err("`transform_matrix` must be 3 or 4 rows of 4 finite numbers".into()),
    };
    let [x, y, z, eye] = [0, 1, 2, 3].map(|column| DVec3::new(a[column], b[column], c[column]));
    Ok(Entry {
        image,
        mask,
        pose: Pose::from_axes([x, y, z], eye, warnings)?,
        lens: lens(frame, top)?,
        is_test: false,
    })
}

fn lens(frame: &Value, top: &Value) -> Result<Lens, String> {
    let holder = |key: &str| if frame[key].is_null() { top } else { frame };
    let get = |key: &str| number(holder(key), key);
    let size = match (get("w")?, get("h")?) {
        (Some(width), Some(height)) => Some(whole_size([width, height])?),
        (None, None) => None,
        _ => return Err("`w` and `h` must be given together".into()),
    };
    // A frame that states any focal length replaces both of the file's, as in instant-ngp.
    let focal = match focal(frame)? {
        [None, None] => focal(top)?,
        own => own,
    };

    let term = |key| get(key).map(Option::unwrap_or_default);
    let [k1, k2, k3, k4, p1, p2] = match &holder("distortion_params")["distortion_params"] {
        Value::Null => [
            term("k1")?,
            term("k2")?,
            term("k3")?,
            term("k4")?,
            term("p1")?,
            term("p2")?,
        ],
        list => numbers(list)
            .ok_or("`distortion_params` must be the 6 numbers k1, k2, k3, k4, p1 and p2")?,
    };
    let is_set = |key: &str| holder(key)[key] == true;
    let stated = holder("camera_model")["camera_model"]
        .as_str()
        .map(|model| model.trim().to_uppercase());
    let model = match stated.as_deref() {
        _ if is_set("latlong") || is_set("equirectangular") => "EQUIRECTANGULAR",
        _ if get("ftheta_p0")?.is_some() => "FTHETA",
        _ if is_set("is_fisheye") => "OPENCV_FISHEYE",
        model => model.unwrap_or("OPENCV"),
    };
    let distortion = match model {
        // Here k4 continues nerfstudio's series, whereas in OpenCV's full model it starts the
        // denominator.
        "SIMPLE_PINHOLE" | "PINHOLE" | "SIMPLE_RADIAL" | "RADIAL" | "OPENCV" => {
            Distortion::polynomial([k1, k2, k3, k4], [0.0; 3], [p1, p2])
        }
        "FULL_OPENCV" => {
            Distortion::polynomial([k1, k2, k3, 0.0], [k4, term("k5")?, term("k6")?], [p1, p2])
        }
        "OPENCV_FISHEYE" => Distortion::Fisheye([k1, k2, k3, k4]),
        _ => return Err(super::colmap::unsupported(model)),
    };
    Lens {
        size,
        focal,
        principal_point: [get("cx")?, get("cy")?],
        distortion,
    }
    .checked()
}

fn focal(object: &Value) -> Result<[Option<Focal>; 2], String> {
    let along = |axis| -> Result<_, String> {
        let pixels = number(object, &format!("fl_{axis}"))?.map(Focal::Pixels);
        let radians = number(object, &format!("camera_angle_{axis}"))?;
        let degrees = number(object, &format!("{axis}_fov"))?;
        Ok(pixels.or(radians.or(degrees.map(f64::to_radians)).map(Focal::Angle)))
    };
    Ok([along('x')?, along('y')?])
}

fn number(object: &Value, key: &str) -> Result<Option<f64>, String> {
    match &object[key] {
        Value::Null => Ok(None),
        value => value
            .as_f64()
            .map(Some)
            .ok_or_else(|| format!("`{key}` is {}, not a number", quote(&value.to_string()))),
    }
}

fn numbers<const COUNT: usize>(list: &Value) -> Option<[f64; COUNT]> {
    list.as_array()?
        .iter()
        .map(Value::as_f64)
        .collect::<Option<Vec<_>>>()?
        .try_into()
        .ok()
}
