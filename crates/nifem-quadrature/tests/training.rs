//! Training runs, and the files that they make.

use std::fs;
use std::ops::ControlFlow::{Break, Continue};

use nifem_quadrature::{Cells, Error, Order, Quadrature, Rule, Settings, evaluate, train};

/// One step into `nifem quadrature train --rule neural --order 2 --steps 2 --batch 64`, in format
/// version 1.
const CHECKPOINT: &[u8] = include_bytes!("fixtures/checkpoint-v1.safetensors");

fn short(rule: Rule, steps: u64, batch: usize) -> Settings {
    let mut settings = Settings::new(rule, Order::Two);
    settings.steps = steps;
    settings.batch = batch;
    settings
}

fn finish(settings: &Settings) -> Result<Vec<u8>, Error> {
    train(settings, |_| Continue(())).map(Option::unwrap)
}

fn replace(bytes: &[u8], old: &str, new: &str) -> Vec<u8> {
    let at = bytes
        .windows(old.len())
        .position(|window| window == old.as_bytes())
        .unwrap();
    [&bytes[..at], new.as_bytes(), &bytes[at + old.len()..]].concat()
}

#[test]
fn a_short_run_beats_fitting_the_weights_alone() {
    let error = |quadrature: Quadrature| evaluate(&quadrature, Cells::Uniform, 0).mean_error;
    for rule in [Rule::Neural, Rule::NeuralPaper] {
        let weights = finish(&short(rule, 3000, 128)).unwrap();
        let trained = error(Quadrature::with_weights(rule, Order::Two, &weights).unwrap());
        assert!(
            trained < error(Quadrature::new(Rule::MomentFit, Order::Two).unwrap()),
            "{rule}: {trained}"
        );
    }
}

#[test]
fn the_weights_depend_on_the_seed_but_not_on_interruptions_or_threads() {
    let folder = tempfile::tempdir().unwrap();
    let mut settings = short(Rule::Neural, 12, 576);
    let pool = |threads| {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
    };
    let unbroken = pool(1).install(|| finish(&settings)).unwrap();

    settings.checkpoint = Some(folder.path().join("run"));
    settings.report_every = 5;
    let mut reported = Vec::new();
    let runs = [(); 3].map(|()| {
        let stop = |progress: nifem_quadrature::Progress| {
            reported.push(progress.step);
            Break(())
        };
        pool(3).install(|| train(&settings, stop)).unwrap()
    });
    assert_eq!(reported, [5, 10, 12]);
    assert!(runs == [None, None, Some(unbroken.clone())]);

    settings.seed = 1;
    assert!(
        finish(&settings)
            .unwrap_err()
            .to_string()
            .contains("it was made by `nifem quadrature train --rule")
    );
    settings.checkpoint = None;
    assert!(finish(&settings).unwrap()[2000..] != unbroken[2000..]);
}

#[test]
fn version_1_files_load_and_resume() {
    Quadrature::with_weights(Rule::Neural, Order::Two, CHECKPOINT).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let mut settings = short(Rule::Neural, 2, 64);
    settings.learning_rate = 2e-3;
    settings.conditioning = 2e-5;
    settings.report_every = 1;
    fs::write(
        settings.checkpoint.insert(folder.path().join("run")),
        CHECKPOINT,
    )
    .unwrap();
    assert!(
        train(&settings, |progress| if progress.step == 2 {
            Continue(())
        } else {
            Break(())
        })
        .unwrap()
        .is_some()
    );
}

#[test]
fn unusable_weights_are_refused_with_the_cause() {
    let header = 8 + u64::from_le_bytes(*CHECKPOINT.first_chunk().unwrap()) as usize;
    let not_finite = [
        &CHECKPOINT[..header],
        &f32::NAN.to_le_bytes(),
        &CHECKPOINT[header + 4..],
    ]
    .concat();
    let refusal = |rule, order, bytes: &[u8]| {
        Quadrature::with_weights(rule, order, bytes)
            .unwrap_err()
            .to_string()
    };
    for (bytes, expected) in [
        (
            not_finite,
            "`layers.0.weight` holds a value that is not finite",
        ),
        (CHECKPOINT[..CHECKPOINT.len() - 1].to_vec(), "damaged"),
        (b"solid cube".to_vec(), "not in the safetensors format"),
        (
            replace(CHECKPOINT, r#""version":"1""#, r#""version":"2""#),
            "format version 2",
        ),
        (
            replace(CHECKPOINT, "nifem-quadrature", "other-quadrature"),
            "format = nifem-quadrature",
        ),
        (
            replace(CHECKPOINT, r#""layers.3.bias""#, r#""layers.9.bias""#),
            "`layers.3.bias` is missing",
        ),
    ] {
        let message = refusal(Rule::Neural, Order::Two, &bytes);
        assert!(message.contains(expected), "{message}");
    }
    let relabelled = replace(CHECKPOINT, r#""order":"2""#, r#""order":"4""#);
    assert!(
        refusal(Rule::Neural, Order::Four, &relabelled)
            .contains("is F32 [64, 8], not F32 [128, 8]")
    );
    assert!(
        refusal(Rule::Neural, Order::Four, CHECKPOINT)
            .contains("at order 2, but `neural` at order 4 is needed")
    );
    assert!(refusal(Rule::NeuralPaper, Order::Two, CHECKPOINT).contains("are for `neural` at"));
    assert!(refusal(Rule::Clip, Order::Two, CHECKPOINT).contains("has no network"));
}

#[test]
fn impossible_settings_are_refused() {
    assert!(matches!(
        finish(&short(Rule::Clip, 1, 64)),
        Err(Error::NoNetwork(_))
    ));
    for (steps, batch) in [(0, 64), (1, 0), (1, 100)] {
        assert!(matches!(
            finish(&short(Rule::Neural, steps, batch)),
            Err(Error::Settings(_))
        ));
    }
    let mut settings = short(Rule::Neural, 20, 64);
    settings.learning_rate = f64::NAN;
    assert!(matches!(finish(&settings), Err(Error::Settings(_))));
    settings.learning_rate = 1e30;
    assert!(matches!(finish(&settings), Err(Error::Diverged(_))));
}
