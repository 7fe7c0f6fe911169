//! The readers of camera poses.

use std::fs;
use std::path::Path;

use glam::{DMat3, DQuat, DVec2, DVec3};
use nifem_io::*;
use serde_json::{Value, json};
use tempfile::{TempDir, tempdir};

const NAMES: [&str; 3] = ["b 2#.png", "a.png", "c.1.png"];
const FILES: [&str; 6] = [
    "transforms.json",
    "text/cameras.txt",
    "text/images.txt",
    "sparse/0/cameras.bin",
    "sparse/0/images.bin",
    LLFF,
];
const LLFF: &str = "poses_bounds.npy";

fn put(root: &Path, name: &str, bytes: impl AsRef<[u8]>) {
    fs::create_dir_all(root.join(name).parent().unwrap()).unwrap();
    fs::write(root.join(name), bytes).unwrap();
}

/// The right, up and backward axes of a camera, and its eye.
fn camera(index: usize) -> [DVec3; 4] {
    let axes = DMat3::from_quat(DQuat::from_scaled_axis(DVec3::new(0.3, index as f64, -0.7)));
    [
        axes.x_axis,
        axes.y_axis,
        axes.z_axis,
        4.0 * axes.z_axis + DVec3::new(0.1, 0.2, 0.3),
    ]
}

fn rows<const COUNT: usize>(columns: [DVec3; COUNT]) -> [[f64; COUNT]; 3] {
    [0, 1, 2].map(|row| columns.map(|column| column[row]))
}

/// Three cameras of 8 × 6 pixels and a focal length of 10, in every format.
fn every_format() -> TempDir {
    let folder = tempdir().unwrap();
    let root = folder.path();
    let mut frames = Vec::new();
    let mut text = "# Number of images: 3, and so on\n".to_owned();
    let mut binary = 3u64.to_le_bytes().to_vec();
    let mut llff = Vec::new();
    for (index, name) in NAMES.iter().enumerate() {
        let [right, up, back, eye] = camera(index);
        put(root, &format!("images_2/{name}"), "unread");
        let path = format!(".\\images\\{}", name.trim_end_matches(".png"));
        frames.push(json!({ "file_path": path, "transform_matrix": rows(camera(index)) }));

        let rotation = DMat3::from_cols(right, -up, -back).transpose();
        let turn = DQuat::from_mat3(&rotation);
        let shift = -(rotation * eye);
        let pose = [turn.w, turn.x, turn.y, turn.z, shift.x, shift.y, shift.z];
        let points = ["", "1.5 2.5 -1 3 4 7", ""][index];
        text += &format!(
            "{index} {} 7 {name}\n{points}\n",
            pose.map(|value| value.to_string()).join(" ")
        );
        let pose = pose.map(f64::to_le_bytes).concat();
        let point = [&1u64.to_le_bytes()[..], &[0; 24]].concat();
        binary.extend(
            [
                &[index as u8, 0, 0, 0],
                &pose[..],
                &[7, 0, 0, 0],
                name.as_bytes(),
                &[0],
                &point,
            ]
            .concat(),
        );
    }
    for [right, up, back, eye] in [1, 0, 2].map(camera) {
        llff.extend(
            [
                rows([-up, right, back, eye, DVec3::new(6.0, 8.0, 10.0)]).as_flattened(),
                &[1.0, 9.0],
            ]
            .concat(),
        );
    }
    put(
        root,
        FILES[0],
        json!({ "camera_angle_x": 2.0 * 0.4f64.atan(), "w": 8.0, "h": 6, "frames": frames })
            .to_string(),
    );
    put(root, FILES[1], "7 SIMPLE_PINHOLE 8 6 10 4 3\n");
    put(root, FILES[2], text);
    let parameters = [10.0, 10.0, 4.0, 3.0].map(f64::to_bits);
    put(
        root,
        FILES[3],
        [[1, 7 | 1 << 32, 8, 6], parameters]
            .map(|four| four.map(u64::to_le_bytes).concat())
            .concat(),
    );
    put(root, FILES[4], binary);
    write_npy(root.join(LLFF), &[3, 17], Values::F64(&llff)).unwrap();
    folder
}

fn read_one(name: &str, text: &str) -> Result<ViewSet, String> {
    let folder = tempdir().unwrap();
    put(folder.path(), "images.txt", "1 1 0 0 0 0 0 0 1 a.jpg\n\n");
    put(folder.path(), "cameras.txt", "1 SIMPLE_PINHOLE 8 6 10 4 3");
    put(folder.path(), name, text);
    read_views(folder.path()).map_err(|error| error.to_string())
}

/// A set of one frame, which has the given keys over those of a plain one.
fn read_frame(keys: Value) -> Result<ViewSet, String> {
    let mut frame = json!({ "file_path": "a", "transform_matrix": rows(camera(0)) });
    frame
        .as_object_mut()
        .unwrap()
        .extend(keys.as_object().unwrap().clone());
    read_one(
        "transforms.json",
        &json!({ "fl_x": 10, "fl_y": 11, "k1": 0.5, "frames": [frame] }).to_string(),
    )
}

#[test]
fn the_same_cameras_read_the_same_in_every_format() {
    use ViewFormat::*;
    let folder = every_format();
    let root = folder.path();
    for name in ["a.png", "b 2#.png.png", "c.1.jpg"] {
        put(root, &format!("masks/{name}"), "unread");
    }
    let check = |path: &str, format| {
        let set = read_views(root.join(path)).unwrap();
        assert_eq!(
            (set.format, set.views.len(), set.warnings),
            (format, 3, vec![])
        );
        for (view, (index, name)) in set.views.iter().zip([(1, "a"), (0, "b 2#"), (2, "c.1")]) {
            let [right, up, back, eye] = camera(index);
            let (focal, centre) = view.lens.at_size([4, 3]);
            assert_eq!(
                (&view.name[..], &view.image),
                (name, &root.join("images_2").join(NAMES[index]))
            );
            assert!(view.mask.as_ref().unwrap().is_file() && !view.is_test);
            assert!(
                view.rotation
                    .transpose()
                    .abs_diff_eq(DMat3::from_cols(right, up, back), 1e-12)
            );
            assert!(
                view.eye.abs_diff_eq(eye, 1e-12) && focal.abs_diff_eq(DVec2::splat(5.0), 1e-12)
            );
            assert_eq!(
                (centre, view.lens.distortion),
                (DVec2::new(2.0, 1.5), Distortion::None)
            );
        }
    };
    check("", Transforms);
    check(LLFF, Llff);
    check("sparse/0", ColmapBinary);
    fs::remove_file(root.join(FILES[0])).unwrap();
    check("", ColmapBinary);
    fs::remove_dir_all(root.join("sparse")).unwrap();
    fs::rename(root.join("text"), root.join("sparse")).unwrap();
    check("", ColmapText);
    check("sparse/cameras.txt", ColmapText);
}

#[test]
fn missing_images_leave_the_cameras_readable() {
    let folder = every_format();
    fs::remove_file(folder.path().join("images_2/a.png")).unwrap();
    for (file, warning, error) in [
        (FILES[0], "1 of 3 images", "missing"),
        (LLFF, "2 images for 3 poses", "paired"),
    ] {
        let set = read_views(folder.path().join(file)).unwrap();
        assert!(
            set.views.len() == 3 && set.warnings[0].contains(warning),
            "{:?}",
            set.warnings
        );
        assert!(
            set.views[0]
                .load(8)
                .unwrap_err()
                .to_string()
                .contains(error)
        );
    }
}

#[test]
fn colmaps_models_distort_as_its_formulas_say() {
    let point = DVec2::new(0.3, 0.4);
    let square = 0.25;
    let radial = 1.0 + 0.1 * square + 0.2 * square * square;
    let angle = 0.5f64.atan();
    let tangential = DVec2::new(0.01 * 0.24 + 0.02 * 0.43, 0.02 * 0.24 + 0.01 * 0.57);
    let rational = (radial + 0.3 / 64.0) / (1.0 + 0.4 / 4.0 + 0.5 / 16.0 + 0.6 / 64.0);
    let fisheye = angle
        + 0.1 * angle.powi(3)
        + 0.2 * angle.powi(5)
        + 0.3 * angle.powi(7)
        + 0.4 * angle.powi(9);
    for (model, parameters, down, expected) in [
        ("PINHOLE", "10 11 5 2", 11.0, point),
        ("SIMPLE_RADIAL", "10 5 2 0.1", 10.0, 1.025 * point),
        ("RADIAL", "10 5 2 0.1 0.2", 10.0, radial * point),
        (
            "OPENCV",
            "10 11 5 2 0.1 0.2 0.01 0.02",
            11.0,
            radial * point + tangential,
        ),
        (
            "FULL_OPENCV",
            "10 11 5 2 0.1 0.2 0.01 0.02 0.3 0.4 0.5 0.6",
            11.0,
            rational * point + tangential,
        ),
        (
            "OPENCV_FISHEYE",
            "10 11 5 2 0.1 0.2 0.3 0.4",
            11.0,
            2.0 * fisheye * point,
        ),
    ] {
        let lens = read_one("cameras.txt", &format!("1 {model} 8 6 {parameters}"))
            .unwrap()
            .views[0]
            .lens;
        assert_eq!(
            lens.at_size([8, 6]),
            (DVec2::new(10.0, down), DVec2::new(5.0, 2.0))
        );
        assert!(
            lens.distortion.apply(point).abs_diff_eq(expected, 1e-12),
            "{model}"
        );
    }
}

#[test]
fn a_frame_overrides_the_files_intrinsics() {
    let lens = |keys| read_frame(keys).unwrap().views[0].lens;
    assert_eq!(
        lens(json!({})).at_size([8, 6]),
        (DVec2::new(10.0, 11.0), DVec2::new(4.0, 3.0))
    );
    assert_eq!(
        lens(json!({ "fl_x": 20, "cx": 1, "w": 16, "h": 12 })).at_size([8, 6]),
        (DVec2::splat(10.0), [0.5, 3.0].into())
    );
    assert!(
        lens(json!({ "camera_angle_y": 2.0 * 0.5f64.atan() }))
            .at_size([8, 6])
            .0
            .abs_diff_eq([6.0; 2].into(), 1e-9)
    );
    assert_eq!(lens(json!({ "k1": 0 })).distortion, Distortion::None);
    assert_eq!(
        lens(json!({ "is_fisheye": true, "k4": 1 })).distortion,
        Distortion::Fisheye([0.5, 0.0, 0.0, 1.0])
    );
}

#[test]
fn nerfstudios_splits_are_kept() {
    let frames = ["a", "b", "c"]
        .map(|name| json!({ "file_path": name, "transform_matrix": rows(camera(0)) }));
    let top = json!({ "fl_x": 9, "frames": frames, "test_filenames": ["./a"], "val_filenames": ["a", "b"] });
    let views = read_one("transforms.json", &format!("\u{feff}{top}"))
        .unwrap()
        .views;
    assert_eq!(
        views
            .iter()
            .map(|view| (&view.name[..], view.is_test))
            .collect::<Vec<_>>(),
        [("c", false), ("a", true)]
    );
}

#[test]
fn a_scaled_or_rounded_matrix_becomes_a_rotation() {
    let [right, up, back, eye] = camera(1);
    let matrix = rows([right, up, back, eye].map(|column| (300.0 * column).round() / 100.0));
    let set = read_frame(json!({ "transform_matrix": matrix })).unwrap();
    let rotation = set.views[0].rotation;
    assert!(
        set.warnings[0].contains("scaled")
            && (rotation * rotation.transpose()).abs_diff_eq(DMat3::IDENTITY, 1e-14)
    );
    assert!(
        rotation
            .transpose()
            .abs_diff_eq(DMat3::from_cols(right, up, back), 0.01)
    );
}

#[test]
fn bad_cameras_are_refused_with_their_file_and_cause() {
    let [right, up, back, eye] = camera(0);
    let matrix = |columns: [DVec3; 4]| read_frame(json!({ "transform_matrix": rows(columns) }));
    let transposed = [right, up, back, eye].map(|row| row.extend(f64::from(row == eye)).to_array());
    for (result, expected) in [
        (
            matrix([right, -up, back, eye]),
            "transforms.json: in frame 0 (`a`), the pose is mirrored",
        ),
        (
            matrix([right, up + right, back, eye]),
            "not at right angles",
        ),
        (matrix([DVec3::ZERO; 4]), "no length"),
        (matrix([right, up, back, DVec3::NAN]), "finite numbers"),
        (
            read_frame(json!({ "transform_matrix": transposed })),
            "transposed",
        ),
        (
            read_frame(json!({ "camera_angle_x": 40 })),
            "must be in radians",
        ),
        (
            read_frame(json!({ "fl_x": "9" })),
            "`fl_x` is `\"9\"`, not a number",
        ),
        (
            read_frame(json!({ "w": 0, "h": 4 })),
            "not the size of an image",
        ),
        (
            read_frame(json!({ "camera_model": "EQUIRECTANGULAR" })),
            "`EQUIRECTANGULAR` is not supported",
        ),
        (
            read_one("transforms.json", "{\n\"fl_x\": NaN}"),
            "transforms.json, line 2: a number is not finite",
        ),
        (
            read_one("transforms.json", "{\"frames\": []}"),
            "lists no images",
        ),
        (
            read_one("cameras.txt", "#\n1 FOV 8 6 9 9 4 3 1"),
            "cameras.txt, line 2: the camera model `FOV` is not",
        ),
        (
            read_one("cameras.txt", "1 PINHOLE 8 6 9 4 3"),
            "4 parameters, not 3",
        ),
        (
            read_one("cameras.txt", "1 RADIAL 8 6 9 4 3 nan 0"),
            "must be finite",
        ),
        (
            read_one("cameras.txt", "2 PINHOLE 8 6 9 9 4 3"),
            "images.txt, line 1: `a.jpg` was taken by camera 1",
        ),
        (
            read_one("images.txt", "1 0 0 0 0 0 0 0 1 a.jpg"),
            "not a unit quaternion",
        ),
        (
            read_views(tempdir().unwrap().path()).map_err(|error| error.to_string()),
            "found no camera poses",
        ),
    ] {
        let message = result.unwrap_err();
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn a_damaged_pose_file_gives_an_error_or_valid_cameras() {
    let folder = every_format();
    let mut rng = fastrand::Rng::with_seed(3);
    for name in FILES {
        let path = folder.path().join(name);
        let original = fs::read(&path).unwrap();
        for at in 0..original.len() {
            fs::write(&path, &original[..at]).unwrap();
            assert!(
                read_views(&path).is_err() || name.ends_with(".txt"),
                "{name} cut at {at}"
            );
            let mut bytes = original.clone();
            bytes[at] = if rng.bool() {
                rng.u8(..)
            } else {
                *rng.choice(b"09-e. \n\xff\x7f").unwrap()
            };
            fs::write(&path, bytes).unwrap();
            for view in read_views(&path).map_or(Vec::new(), |set| set.views) {
                let (focal, centre) = view.lens.at_size([8, 6]);
                assert!(
                    (view.rotation * view.rotation.transpose()).abs_diff_eq(DMat3::IDENTITY, 1e-12)
                );
                assert!(view.rotation.determinant() > 0.0 && view.eye.is_finite());
                assert!(focal.is_finite() && focal.min_element() > 0.0 && centre.is_finite());
            }
        }
        fs::write(&path, original).unwrap();
    }
}
