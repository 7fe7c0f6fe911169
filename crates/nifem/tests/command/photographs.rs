//! `reconstruct` from image files, and `inspect`.

#[path = "../../examples/photographs/mug.rs"]
mod mug;

use std::fs;
use std::sync::LazyLock;

use glam::{DMat3, DQuat, DVec3};
use nifem::{CancelToken, Error, Options, Scene};
use nifem_design::Photograph;
use nifem_render::Camera;
use serde_json::{Value, json};

use crate::design::{assert_closed, gain, is_solid, shape};
use crate::harness::*;

static MUG: LazyLock<Vec<Photograph>> = LazyLock::new(|| mug::photographs(32, 64));

const PLAIN: &str =
    "views = { path = 'mug', per_step = 4 }\ngrid.resolution = 16\noptimize.iterations = 12\n";
/// The mug is soft, held by its wall and pulled by its handle.
const LOADED: &str = r#"
views = { path = "mug", per_step = 2, length = 0.12, up = "cameras" }
grid.resolution = 16
material = { young = "5 MPa", poisson = 0.3, density = 1000 }
support = [{ region = { box = { min = [-inf, -inf, -inf], max = [0.6, inf, inf] }, relative = true } }]
load = [{ region = { box = { min = [0.9, -inf, -inf], max = [inf, inf, inf] }, relative = true }, force = [0, 10, 0] }]
optimize.iterations = 120
"#;

fn with_mug(scene: &str, change: impl Fn(usize, &mut Photograph)) -> Scratch {
    let scratch = Scratch::with_scene(scene);
    let mut photographs = MUG.clone();
    photographs
        .iter_mut()
        .enumerate()
        .for_each(|(index, photograph)| change(index, photograph));
    mug::write(&scratch.path("mug"), &photographs).unwrap();
    scratch
}

fn inspect(scratch: &Scratch) -> Value {
    serde_json::from_slice(&scratch.nifem(&["inspect", "mug", "--json"]).stdout).unwrap()
}

#[test]
fn colour_finds_a_hollow_that_no_outline_shows() {
    let scratch = with_mug(PLAIN, |_, _| ());
    let summary = scratch.summary("reconstruct", &["optimize.iterations=300"]);
    let views = &summary["test_views"];
    assert!(
        views["count"] == 4
            && number(views, "/psnr_db") > 27.0
            && number(views, "/mask_iou") > 0.97,
        "{views}"
    );
    assert_eq!(
        [
            &summary["design"]["pieces"],
            &summary["design"]["genus"],
            &summary["warnings"]
        ],
        [&json!(1), &json!(1), &json!([])]
    );
    let mesh = shape(&scratch);
    assert_closed(&mesh);
    assert!(
        !is_solid(&mesh, [0.0, 0.0, 0.75])
            && is_solid(&mesh, [0.0, 0.0, 0.45])
            && is_solid(&mesh, [0.78, 0.0, 0.5])
    );
    assert!(
        mesh.bounds().min.z.abs() < 0.06,
        "no camera sees the underside, which should be flat"
    );
    for (name, magic) in [
        ("shape.glb", &b"glTF"[..]),
        ("light.hdr", b"#?RADIANCE"),
        ("views.png", b"\x89PNG"),
    ] {
        assert!(
            fs::read(scratch.path("results").join(name))
                .unwrap()
                .starts_with(magic)
        );
    }
}

#[test]
fn the_object_gets_its_size_and_stands_upright() {
    let tilt = DMat3::from_quat(DQuat::from_rotation_x(2.5));
    let scratch = with_mug(PLAIN, |_, Photograph { view, .. }| {
        view.camera.rotation *= tilt.transpose();
        view.camera.eye = 7.0 * (tilt * view.camera.eye) + 30.0;
    });
    scratch.summary(
        "reconstruct",
        &["units=mm", "views.length=129", "views.up=cameras"],
    );
    let bounds = shape(&scratch).bounds();
    assert!(
        bounds
            .size()
            .abs_diff_eq(DVec3::new(129.0, 92.0, 100.0), 6.0),
        "{bounds:?}"
    );
    assert!(
        bounds.center().with_z(bounds.min.z).length() < 2.0,
        "{bounds:?}"
    );
}

#[test]
fn every_format_gives_the_same_result() {
    let scratch = with_mug(PLAIN, |_, _| ());
    let mut text = String::new();
    let mut binary = 32_u64.to_le_bytes().to_vec();
    let mut llff = Vec::new();
    for (
        index,
        Camera {
            rotation,
            eye,
            focal,
            ..
        },
    ) in MUG.iter().map(|own| own.view.camera).enumerate()
    {
        let [right, up, back] = [0, 1, 2].map(|row| rotation.row(row));
        let name = format!("r_{index:03}.png");
        for format in ["text", "binary", "llff"] {
            fs::create_dir_all(scratch.path(format).join("images")).unwrap();
            fs::copy(
                scratch.path("mug/train").join(&name),
                scratch.path(format).join("images").join(&name),
            )
            .unwrap();
        }
        let rotation = DMat3::from_cols(right, -up, -back).transpose();
        let turn = DQuat::from_mat3(&rotation);
        let shift = -(rotation * eye);
        let pose = [turn.w, turn.x, turn.y, turn.z, shift.x, shift.y, shift.z];
        text += &format!(
            "{index} {} 1 {name}\n\n",
            pose.map(|own| own.to_string()).join(" ")
        );
        binary.extend(
            [
                &[index as u8, 0, 0, 0],
                &pose.map(f64::to_le_bytes).concat()[..],
                &[1, 0, 0, 0],
                name.as_bytes(),
                &[0; 9],
            ]
            .concat(),
        );
        // The poses are of images twice as large.
        let columns = [-up, right, back, eye, DVec3::new(128.0, 128.0, 2.0 * focal)];
        llff.extend(
            (0..3)
                .flat_map(|row| columns.map(|column| column[row]))
                .chain([1.0, 9.0]),
        );
    }
    let lens = [MUG[0].view.camera.focal, 32.0, 32.0];
    fs::write(
        scratch.path("text/cameras.txt"),
        format!("1 SIMPLE_PINHOLE 64 64 {} 32 32\n", lens[0]),
    )
    .unwrap();
    fs::write(scratch.path("text/images.txt"), text).unwrap();
    let camera = [1, 1, 64, 64]
        .into_iter()
        .chain(lens.map(f64::to_bits))
        .flat_map(u64::to_le_bytes);
    fs::write(
        scratch.path("binary/cameras.bin"),
        camera.collect::<Vec<_>>(),
    )
    .unwrap();
    fs::write(scratch.path("binary/images.bin"), binary).unwrap();
    nifem_io::write_npy(
        scratch.path("llff/poses_bounds.npy"),
        &[32, 17],
        nifem_io::Values::F64(&llff),
    )
    .unwrap();

    let expected = scratch.summary("reconstruct", &[]);
    for format in ["text", "binary", "llff"] {
        let found = scratch.summary("reconstruct", &[&format!("views.path={format}")]);
        for key in ["/volume_m3", "/test_views/psnr_db", "/test_views/mask_iou"] {
            assert_near(number(&found, key), number(&expected, key), 1e-3);
        }
    }
}

#[test]
fn shape_and_stiffness_each_halve_the_sag() {
    let scratch = with_mug(LOADED, |_, _| ());
    for settings in [
        &["optimize.max_volume=1.1"][..],
        &["optimize.vary=stiffness"],
    ] {
        let summary = scratch.summary("reconstruct", settings);
        assert!(
            gain(&summary, "max_displacement_m") > 2.0
                && number(&summary, "/test_views/mask_iou") > 0.85,
            "{summary}"
        );
    }
}

#[test]
fn a_run_that_is_stopped_in_each_stage_ends_where_an_unbroken_one_does() {
    let [whole, broken] = [(); 2].map(|()| with_mug(LOADED, |_, _| ()));
    let run = |scratch: &Scratch, stop_at: &'static str, threads| {
        let cancel = CancelToken::new();
        let options = Options::new()
            .output(scratch.path("results"))
            .resume(true)
            .threads(threads)
            .cancel_token(cancel.clone());
        let options = options.on_progress(move |progress| {
            if progress.task.contains(stop_at) {
                cancel.cancel();
            }
        });
        nifem::reconstruct(
            &Scene::load(scratch.path("scene.toml"), &["optimize.iterations=20"]).unwrap(),
            &options,
        )
    };
    run(&whole, "never", 1).unwrap();
    for stop_at in [
        "step 3 ",
        "step 11 ",
        "Simulating the original",
        "step 18 ",
        "Painting",
    ] {
        assert!(
            matches!(run(&broken, stop_at, 2), Err(Error::Cancelled)),
            "{stop_at}"
        );
    }
    run(&broken, "step ", 2).unwrap();
    for name in ["shape.stl", "shape.glb", "light.hdr", "history.csv"] {
        let [a, b] =
            [&whole, &broken].map(|scratch| fs::read(scratch.path("results").join(name)).unwrap());
        assert!(a == b, "{name} differs");
    }
}

#[test]
fn a_view_that_disagrees_is_named_and_left_out() {
    let sound = inspect(&with_mug(PLAIN, |_, _| ()));
    assert_eq!(
        [&sound["views"], &sound["test_views"], &sound["warnings"]],
        [&json!(32), &json!(4), &json!([])]
    );
    assert_eq!(sound["cameras"]["up"], json!([0.0, 0.0, 1.0]));
    assert_near(number(&sound, "/cameras/distance/1"), 4.0, 1e-3);
    assert_near(number(&sound, "/bounds/1/0"), 0.83, 0.03);

    let scratch = with_mug(PLAIN, |index, photograph| match index {
        5 => photograph.view.camera.eye += 0.3 * photograph.view.camera.rotation.row(0),
        19 => photograph.pixels[..64 * 30].fill([0; 4]),
        _ => (),
    });
    let found = inspect(&scratch);
    assert_eq!(
        found["disagreeing_views"]
            .as_object()
            .unwrap()
            .keys()
            .collect::<Vec<_>>(),
        ["train/r_005", "train/r_019"]
    );
    assert_near(
        number(&found, "/hull_iou"),
        number(&sound, "/hull_iou"),
        0.01,
    );
    assert_exit(
        &scratch.run("reconstruct", &[]),
        0,
        &["not fitted: train/r_005, train/r_019"],
    );
}

#[test]
fn bad_photographs_are_refused_before_any_step() {
    let refused = |scratch: Scratch, says: &[&str]| {
        assert_exit(&scratch.run("reconstruct", &[]), 2, says);
        assert!(!scratch.path("results").exists() && inspect(&scratch)["usable"] == false);
    };
    let moved = |change: fn(Camera) -> Camera| {
        with_mug(PLAIN, move |_, own| {
            own.view.camera = change(own.view.camera)
        })
    };
    let inverted = |own: Camera| Camera {
        rotation: own.rotation.transpose(),
        eye: -(own.rotation * own.eye),
        ..own
    };
    refused(
        moved(inverted),
        &["transforms_train.json", "look like world-to-camera"],
    );
    refused(
        moved(|own| Camera {
            rotation: DMat3::from_rotation_x(std::f64::consts::PI) * own.rotation,
            ..own
        }),
        &["OpenCV"],
    );
    refused(moved(|_| MUG[0].view.camera), &["one line"]);
    refused(
        with_mug(PLAIN, |_, own| {
            own.pixels.iter_mut().for_each(|own| own[3] = 255 - own[3])
        }),
        &["inverted"],
    );
    refused(
        with_mug(PLAIN, |_, own| own.pixels.fill([0; 4])),
        &["masks are empty"],
    );
    refused(
        with_mug(PLAIN, |_, own| own.pixels.fill([255; 4])),
        &["r_001.png", "no mask"],
    );

    let [missing, cropped] = [(); 2].map(|()| with_mug(PLAIN, |_, _| ()));
    fs::remove_file(missing.path("mug/train/r_007.png")).unwrap();
    refused(missing, &["r_007", "missing"]);
    nifem_io::write_png(
        cropped.path("mug/train/r_009.png"),
        64,
        40,
        &[0; 3 * 64 * 40],
    )
    .unwrap();
    refused(cropped, &["r_009.png", "cropped"]);

    let scratch = with_mug(LOADED, |_, _| ());
    assert_exit(
        &scratch.run("reconstruct", &["load.0.region.box.min.0=2"]),
        2,
        &["load", "no material", "spans"],
    );
    assert_exit(&scratch.run("simulate", &[]), 2, &["`shape` is missing"]);
}
