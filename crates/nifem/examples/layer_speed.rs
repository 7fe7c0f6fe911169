//! The Rust side of `benches/layer.py`. For each line of standard input, a shift of the scene's
//! SDF, it solves and differentiates the loss, and prints the seconds that took and the loss.

use std::error::Error;
use std::time::Instant;

use nifem::internal::{Layer, Parameters, Readings};
use nifem::{Options, Scene};
use nifem_quadrature::Precision;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let arguments: Vec<_> = arguments.iter().map(String::as_str).collect();
    let (path, overrides) = arguments
        .split_first()
        .ok_or("give a scene, then any KEY=VALUE")?;
    let options = Options::new().threads(2);
    let layer = Layer::new(Scene::load(path, overrides)?, &options)?;
    let sdf = layer.sdf(&options)?.ok_or("the scene has no shape")?;
    for line in std::io::stdin().lines() {
        let shift: f64 = line?.parse()?;
        let sdf = sdf.iter().map(|value| value + shift).collect();
        let started = Instant::now();
        let mut solution = layer.solve(
            Parameters {
                sdf,
                ..Parameters::default()
            },
            Precision::Single,
            &options,
        )?;
        let loss = solution.readings().loss;
        solution.pullback(
            &Readings {
                loss: 1.0,
                ..Readings::default()
            },
            &options,
        )?;
        drop(solution);
        println!("{} {loss}", started.elapsed().as_secs_f64());
    }
    Ok(())
}
