//! Renders photographs of a mug to `results/mug`, and reconstructs it from them. Arguments are
//! `KEY=VALUE` overrides.

mod mug;

use std::path::Path;
use std::process::ExitCode;

const SCENE: &str = r#"version = 1
units = "mm"

[views]
path = "mug"
length = 120 # From the wall to the end of the handle.
up = "cameras"
resolution = 64

[optimize]
iterations = 500
"#;

fn run() -> Result<(), Box<dyn std::error::Error>> {
    let folder = Path::new("results");
    let overrides = std::env::args().skip(1).collect::<Vec<_>>();
    mug::write(&folder.join("mug"), &mug::photographs(64, 160))?;
    std::fs::write(folder.join("mug.toml"), SCENE)?;
    println!(
        "Wrote the photographs, and results/mug.toml for `nifem reconstruct`. Reconstructing…"
    );
    let scene = nifem::Scene::load(
        folder.join("mug.toml"),
        &overrides.iter().map(String::as_str).collect::<Vec<_>>(),
    )?;
    let results = nifem::reconstruct(&scene, &nifem::Options::new().output(folder))?;
    println!(
        "{}\nSee results/views.png and results/shape.glb",
        results.summary()
    );
    for warning in &results.summary().warnings {
        eprintln!("warning: {warning}");
    }
    Ok(())
}

fn main() -> ExitCode {
    run()
        .inspect_err(|error| eprintln!("error: {error}"))
        .map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}
