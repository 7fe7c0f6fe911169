//! Kills, full disks and crowded folders lose nothing, and leave nothing that misleads.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::time::Instant;

use serde_json::Value;

use crate::harness::*;

const TINY: &str = include_str!("../fixtures/tiny.toml");

/// Every file below a folder, by its path from there.
fn contents(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let mut files = BTreeMap::new();
    for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let name = PathBuf::from(entry.file_name());
        match fs::read(entry.path()) {
            Ok(bytes) => files.extend([(name, bytes)]),
            Err(_) => files.extend(
                contents(&entry.path())
                    .into_iter()
                    .map(|(inner, bytes)| (name.join(inner), bytes)),
            ),
        }
    }
    files
}

fn without_timings(mut summary: Value) -> Value {
    summary["seconds"].take();
    summary["before"]["seconds"].take();
    summary
}

/// The summary, and the files that hold no timings.
fn outcome(
    scratch: &Scratch,
    command: &str,
    settings: &[&str],
) -> (Value, BTreeMap<PathBuf, Vec<u8>>) {
    let summary = scratch.summary(command, settings);
    let mut files = contents(&scratch.path("results"));
    ["summary.json", "report.html"]
        .iter()
        .for_each(|name| files.get_mut(Path::new(name)).unwrap().clear());
    (without_timings(summary), files)
}

#[test]
fn twenty_kills_at_random_moments_each_resume_to_the_same_result() {
    let scratch = Scratch::with_scene(TINY);
    let started = Instant::now();
    let expected = outcome(&scratch, "optimize", &[]);
    let mut span = started.elapsed();
    let mut random = fastrand::Rng::with_seed(8);
    let mut kills = 0;
    let mut checkpoints = 0;
    while kills < 20 {
        // Every other run has the last one's results to replace.
        if kills % 2 == 0 {
            fs::remove_dir_all(scratch.path("results")).unwrap();
        }
        let mut run = scratch
            .command(&["optimize", "scene.toml"])
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        let moment = span.mul_f64(random.f64());
        std::thread::sleep(moment);
        run.kill().unwrap();
        if run.wait().unwrap().success() {
            span = moment;
            continue;
        }
        kills += 1;
        checkpoints += usize::from(scratch.path("results/checkpoint.nifem").exists());
        assert!(
            outcome(&scratch, "optimize --resume", &[]) == expected,
            "kill {kills}, after {moment:?}"
        );
    }
    assert!(checkpoints > 0);
}

#[test]
fn one_thread_and_two_give_the_same_summary() {
    let scratch = Scratch::with_scene(TINY);
    for (command, settings) in [
        ("simulate --verify", &["grid.resolution=32"][..]),
        (
            "gradient",
            &["grid.resolution=16", "time={ step = 1e-3, steps = 3 }"],
        ),
        ("optimize", &["optimize.seed=5", "grid.resolution=10"]),
        (
            "reconstruct",
            &["optimize={ seed = 5, iterations = 60, physics_weight = 0.1 }"],
        ),
    ] {
        let [one, two] = [1, 2].map(|threads| {
            outcome(
                &scratch,
                &format!("{command} --threads {threads}"),
                settings,
            )
        });
        assert_eq!(one.0, two.0, "{command}");
        assert!(one.1 == two.1, "{command}");
    }
}

/// A limit on the size of files makes a write fail part of the way, as a full disk does.
#[cfg(unix)]
#[test]
fn a_full_disk_is_an_error_and_leaves_the_earlier_results_whole() {
    let scratch = Scratch::with_scene(TINY);
    scratch.summary("optimize", &[]);
    let earlier = contents(&scratch.path("results"));
    for (command, blocks) in [
        ("simulate", 0),
        ("gradient", 60),
        ("gradient", 150),
        ("optimize", 20),
    ] {
        let output = scratch.nifem_after(
            &format!("trap '' XFSZ; ulimit -f {blocks}"),
            &[command, "scene.toml"],
        );
        assert_exit(&output, 1, &["cannot write"]);
        assert!(
            contents(&scratch.path("results")) == earlier,
            "{command} with {blocks} blocks"
        );
    }
}

#[test]
fn a_simulation_sets_the_last_design_aside_and_no_run_replaces_its_input() {
    let scratch = Scratch::with_scene(TINY);
    let exists = |name: &str| scratch.path("results").join(name).exists();
    scratch.summary("optimize", &[]);
    fs::write(scratch.path("results/notes.txt"), "mine").unwrap();
    let design = contents(&scratch.path("results"));
    for (command, setting) in [
        ("optimize", "shape={ mesh = 'results/shape.stl' }"),
        (
            "optimize",
            "material.stiffness_field=results/../results/stiffness.npz",
        ),
        ("simulate", "shape={ mesh = 'results/deformed.glb' }"),
    ] {
        assert_exit(
            &scratch.run(command, &[setting]),
            2,
            &["would replace the input", "-o"],
        );
    }
    assert!(contents(&scratch.path("results")) == design);

    let timed = [
        "shape={ mesh = 'results/shape.stl' }",
        "time={ step = 1, steps = 2 }",
    ];
    assert_exit(&scratch.run("simulate", &timed), 0, &["now in results"]);
    assert!(
        exists("shape.stl")
            && exists("frames")
            && !exists("stiffness.npz")
            && !exists("comparison.png")
    );
    let aside = contents(&scratch.path("results/earlier"));
    assert!(
        aside.contains_key(Path::new("stiffness.npz"))
            && aside.iter().all(|(name, bytes)| design[name] == *bytes)
    );
    assert!(exists("earlier/summary.json") && exists("earlier/report.html"));
    scratch.summary("simulate", &[]);
    assert!(
        exists("notes.txt") && !exists("frames") && !exists("history.csv") && !exists("unfinished")
    );
    fs::write(scratch.path("results/history.csv"), "date,what I did").unwrap();
    scratch.summary("simulate", &[]);
    assert!(exists("history.csv"));
}

#[test]
fn a_run_that_is_stopped_keeps_its_frames_apart_and_a_second_run_waits_its_turn() {
    let scratch = Scratch::with_scene(TINY);
    scratch.summary("simulate", &[]);
    let earlier = fs::read(scratch.path("results/summary.json")).unwrap();
    let endless = [
        "simulate",
        "scene.toml",
        "--set",
        "time={ step = 1e-3, steps = 100000, frames = 1000 }",
    ];
    let mut run = scratch.command(&endless).spawn().unwrap();
    while !scratch.path("results/unfinished/surface.pvd").exists()
        && run.try_wait().unwrap().is_none()
    {
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    let second = scratch.run("simulate", &[]);
    run.kill().and_then(|()| run.wait()).unwrap();
    if cfg!(unix) {
        assert_exit(&second, 1, &["another run is writing there"]);
        assert_eq!(
            fs::read(scratch.path("results/summary.json")).unwrap(),
            earlier
        );
        assert!(
            scratch
                .path("results/unfinished/frames/surface_00100.vtu")
                .exists()
        );
    }
    scratch.summary("simulate", &[]);
    assert!(!scratch.path("results/unfinished").exists());
}

#[test]
fn a_damaged_checkpoint_is_refused_and_kept() {
    let scratch = Scratch::with_scene(TINY);
    let mut random = fastrand::Rng::with_seed(1);
    fs::create_dir(scratch.path("results")).unwrap();
    for round in 0..12 {
        let mut bytes = include_bytes!("../fixtures/checkpoint_1.nifem").to_vec();
        let at = random.usize(..if round < 6 { 32 } else { bytes.len() });
        if round % 2 == 0 {
            bytes.truncate(at)
        } else {
            bytes[at] ^= random.u8(1..)
        }
        fs::write(scratch.path("results/checkpoint.nifem"), &bytes).unwrap();
        assert_exit(
            &scratch.run("optimize --resume", &[]),
            2,
            &["checkpoint.nifem", "cannot resume"],
        );
        assert!(fs::read(scratch.path("results/checkpoint.nifem")).unwrap() == bytes);
    }
}
