//! Kills, full disks and crowded folders lose nothing, and leave nothing that misleads.

use std::collections::BTreeMap;
use std::fs;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Stdio};

use nifem::{CancelToken, Error, Options, Scene};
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

/// Returns once something has happened, or the run has ended.
fn wait_for(run: &mut Child, has_happened: impl Fn() -> bool) {
    while !has_happened() && run.try_wait().unwrap().is_none() {
        std::thread::yield_now();
    }
}

/// What a design is killed at.
#[derive(Clone, Copy, Debug)]
enum Event {
    /// It has written so many lines of its log.
    Logged(usize),
    Appeared(&'static str),
    Vanished(&'static str),
}

/// Starts or resumes a design, and kills it at an event. Returns whether it was still running.
fn kill_at(scratch: &Scratch, event: Event) -> bool {
    let mut command = scratch.command(&["optimize", "scene.toml", "--resume"]);
    command.stdout(Stdio::null()).stderr(Stdio::null());
    if let Event::Logged(_) = event {
        command.env("NIFEM_LOG", "debug").stderr(Stdio::piped());
    }
    let mut run = command.spawn().unwrap();
    match event {
        Event::Logged(count) => {
            let log = BufReader::new(run.stderr.as_mut().unwrap());
            assert_eq!(log.lines().take(count).count(), count);
        }
        Event::Appeared(name) => wait_for(&mut run, || scratch.path(name).exists()),
        Event::Vanished(name) => wait_for(&mut run, || !scratch.path(name).exists()),
    }
    run.kill().unwrap();
    !run.wait().unwrap().success()
}

/// The lines that a design logs, from its checkpoint if there is one.
fn log_length(scratch: &Scratch) -> usize {
    let mut command = scratch.command(&["optimize", "scene.toml", "--resume"]);
    let output = command.env("NIFEM_LOG", "debug").output().unwrap();
    assert_exit(&output, 0, &[]);
    output.stderr.lines().count()
}

/// Runs a design until it is about to take a step that passes a test, which leaves the checkpoint
/// of the steps before. Steps count from one.
fn stop_before(
    scratch: &Scratch,
    settings: &[&str],
    is_wanted: impl Fn(usize) -> bool + Send + Sync + 'static,
) -> usize {
    let cancel = CancelToken::new();
    let (sender, stops) = std::sync::mpsc::channel();
    let options = Options::new()
        .output(scratch.path("results"))
        .resume(true)
        .cancel_token(cancel.clone());
    let options = options.on_progress(move |progress| {
        let words = progress.task.split_once("step ");
        let step = words.and_then(|(_, rest)| rest.split(' ').next()?.parse().ok());
        if let Some(step) = step.filter(|&step| is_wanted(step)) {
            sender.send(step).unwrap();
            cancel.cancel();
        }
    });
    let scene = Scene::load(scratch.path("scene.toml"), settings).unwrap();
    assert!(matches!(
        nifem::optimize(&scene, &options),
        Err(Error::Cancelled)
    ));
    stops.try_recv().unwrap()
}

#[test]
fn twenty_kills_throughout_a_design_each_resume_to_the_same_result() {
    let scratch = Scratch::with_scene(TINY);
    let expected = outcome(&scratch, "optimize", &[]);
    let checkpoint = scratch.path("results/checkpoint.nifem");
    let from_the_start = log_length(&scratch);
    stop_before(&scratch, &[], |step| step == 8);
    let seven_steps = fs::read(&checkpoint).unwrap();
    let from_the_checkpoint = log_length(&scratch);

    // The log has lines for every stage, from reading the shape to writing the results.
    let fresh = (0..14).map(|part| (None, 1 + from_the_start * part / 14));
    let resumed = (0..6).map(|part| (Some(&seven_steps), 1 + from_the_checkpoint * part / 6));
    for (kill, (saved, lines)) in fresh.chain(resumed).enumerate() {
        // A run that ends before the signal arrives does not count, and is made again.
        loop {
            // Every other run has the last one's results to replace.
            if kill % 2 == 0 {
                fs::remove_dir_all(scratch.path("results")).unwrap();
                fs::create_dir(scratch.path("results")).unwrap();
            }
            if let Some(saved) = saved {
                fs::write(&checkpoint, saved).unwrap();
            }
            if kill_at(&scratch, Event::Logged(lines)) {
                break;
            }
        }
        assert!(
            outcome(&scratch, "optimize --resume", &[]) == expected,
            "kill {kill}, after {lines} lines"
        );
    }
}

#[test]
fn kills_while_a_design_is_written_each_resume_to_the_same_result() {
    let scratch = Scratch::with_scene(TINY);
    let expected = outcome(&scratch, "optimize", &[]);
    for (event, has_earlier_results) in [
        (Event::Appeared("results/checkpoint.nifem"), false),
        (Event::Appeared("results/unfinished/shape.stl"), false),
        (Event::Appeared("results/unfinished/report.html"), true),
        (Event::Vanished("results/summary.json"), true),
        (Event::Appeared("results/shape.stl"), false),
    ] {
        if !has_earlier_results {
            fs::remove_dir_all(scratch.path("results")).unwrap();
        }
        // A summary vouches for the files beside it, wherever the signal arrives. After the last
        // events, the run may end first.
        kill_at(&scratch, event);
        if scratch.path("results/summary.json").exists() {
            let files = contents(&scratch.path("results"));
            for (name, bytes) in &expected.1 {
                assert!(
                    bytes.is_empty() || files.get(name) == Some(bytes),
                    "{name:?} at {event:?}"
                );
            }
        }
        assert!(
            outcome(&scratch, "optimize --resume", &[]) == expected,
            "{event:?}"
        );
    }
}

#[test]
fn a_long_design_saves_checkpoints_unasked_and_goes_on_from_them_after_a_kill() {
    const ENDLESS: &str = "optimize.iterations=1000000";
    let [killed, unbroken] = [(); 2].map(|()| Scratch::with_scene(TINY));
    let checkpoint = |scratch: &Scratch| scratch.path("results/checkpoint.nifem");
    let mut run = killed
        .command(&["optimize", "scene.toml", "--set", ENDLESS])
        .spawn()
        .unwrap();
    wait_for(&mut run, || checkpoint(&killed).exists());
    run.kill().and_then(|()| run.wait()).unwrap();

    let first = stop_before(&killed, &[ENDLESS], |_| true);
    assert!(first > 1);
    let [resumed, whole] = [killed, unbroken].map(|scratch| {
        stop_before(&scratch, &[ENDLESS], move |step| step == first + 2);
        fs::read(checkpoint(&scratch)).unwrap()
    });
    assert!(resumed == whole);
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
    wait_for(&mut run, || {
        scratch.path("results/unfinished/surface.pvd").exists()
    });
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
