//! Files that the release wrote still open. The other modules read its scenes.

use std::fs;

use crate::sandbox::{Sandbox, assert_near, number};

/// A column of a CSV file, by its heading.
fn column(sandbox: &Sandbox, file: &str, heading: &str) -> Vec<f64> {
    let text = String::from_utf8(sandbox.read(file)).unwrap();
    let mut rows = text.lines().map(|line| line.split(',').collect::<Vec<_>>());
    let at = rows
        .next()
        .unwrap()
        .iter()
        .position(|name| *name == heading)
        .expect(heading);
    rows.map(|row| row[at].parse().unwrap()).collect()
}

#[test]
fn a_designs_checkpoint_resumes() {
    let sandbox = Sandbox::new();
    sandbox.place("checkpoint.nifem", "results/checkpoint.nifem");
    sandbox.run("optimize tiny.toml --resume --set optimize.seed=1", &[2]);
    let summary = sandbox.design("optimize tiny.toml --resume");
    assert!(
        number(&summary, "/max_displacement_m") < number(&summary, "/before/max_displacement_m")
    );
    // The checkpoint holds the first six steps, so no later solver changes this figure.
    let losses = column(&sandbox, "results/history.csv", "physics_loss");
    assert!(losses.len() > 6);
    assert_near(losses[5], 0.3228393, 1e-4);
    assert!(!sandbox.path("results/checkpoint.nifem").exists());
}

#[test]
fn a_stiffness_field_stiffens() {
    let sandbox = Sandbox::new();
    let sag = |arguments: &str| number(&sandbox.json(arguments), "/max_displacement_m");
    let stiffened = sag("simulate tiny.toml --set material.stiffness_field=stiffness.npz");
    assert!(stiffened < 0.7 * sag("simulate tiny.toml"));
}

#[test]
fn a_sculpt_opens_and_half_of_one_does_not() {
    let sandbox = Sandbox::new();
    sandbox.assert_sculpt_serves("clay.sculpt --threads 1");
    let whole = sandbox.read("clay.sculpt");
    fs::write(sandbox.path("half.sculpt"), &whole[..whole.len() / 2]).unwrap();
    let workbench = nifem::Workbench::new(0).unwrap();
    assert!(
        workbench
            .with_file(sandbox.path("half.sculpt"), &[])
            .is_err()
    );
}

#[test]
fn a_networks_weights_integrate_cut_cells() {
    let sandbox = Sandbox::new();
    let sag = |arguments: &str| number(&sandbox.json(arguments), "/max_displacement_m");
    let stored = sag(
        "simulate tiny.toml --set solver.quadrature=neural --set solver.weights=weights.safetensors",
    );
    assert_near(stored, sag("simulate tiny.toml"), 0.03);
    sandbox.run(
        "simulate tiny.toml --set solver.quadrature=neural --set solver.weights=bar.obj",
        &[2],
    );
}

#[test]
fn a_trainings_checkpoint_resumes() {
    let sandbox = Sandbox::new();
    sandbox.place("training.checkpoint", "results/neural-2.checkpoint");
    sandbox.json(
        "quadrature train --rule neural --order 2 --steps 2 --batch 64 --learning-rate 2e-3 \
         --conditioning 2e-5",
    );
    // It was saved after the first of the two steps.
    assert_eq!(column(&sandbox, "results/neural-2.csv", "step"), [2.0]);
    assert!(sandbox.path("results/neural-2.safetensors").exists());
}
