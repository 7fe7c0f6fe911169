//! Prints the best times of FlexiCubes on a 64³ grid, in milliseconds, as one line of JSON.
//!
//! Forward is `new`, `mesh`, `neighbours` and `regularizers`; backward is `pullback`. The shape is
//! a rippled ball, or with the argument `noise` a random field with a tenth of its nodes inside.

use std::hint::black_box;
use std::time::Instant;

use glam::DVec3;
use nifem_geometry::{CellWeights, FlexiCubes, FlexiField, GeometryError, Grid, Regularizers};

const CELLS: usize = 64;
const RUNS: usize = 30;

fn main() -> Result<(), GeometryError> {
    let noise = std::env::args()
        .nth(1)
        .is_some_and(|shape| shape == "noise");
    let grid = Grid {
        origin: DVec3::splat(-1.0),
        spacing: 2.0 / CELLS as f64,
        cells: [CELLS; 3],
    };
    let mut rng = fastrand::Rng::with_seed(0);
    let value = |node: usize| {
        let index = [2, 1, 0].map(|power| (node / (CELLS + 1).pow(power) % (CELLS + 1)) as u32);
        let point = grid.point(index, DVec3::ZERO);
        let ball = point.length() - 0.85 + 0.1 * (8.0 * point).map(f64::sin).element_product();
        if noise && point.abs().max_element() < 1.0 {
            rng.f64() - 0.1
        } else {
            ball
        }
    };
    let values: Vec<f64> = (0..(CELLS + 1).pow(3)).map(value).collect();
    let offsets: Vec<DVec3> = values
        .iter()
        .map(|_| 0.4 * (DVec3::new(rng.f64(), rng.f64(), rng.f64()) - 0.5))
        .collect();
    let weights = vec![CellWeights::PLAIN; FlexiCubes::new(grid, &values)?.cells().len()];
    let field = FlexiField {
        values: &values,
        offsets: &offsets,
        weights: &weights,
    };
    let losses = Regularizers {
        deviation: 0.5,
        sign_changes: 0.2,
        edge_length: 0.1,
    };

    let mut forward = f64::INFINITY;
    let mut backward = f64::INFINITY;
    let mut triangles = 0;
    for _ in 0..RUNS {
        let start = Instant::now();
        let cubes = FlexiCubes::new(grid, &values)?;
        let mesh = cubes.mesh(field);
        black_box((cubes.neighbours(), cubes.regularizers(field, &mesh)));
        forward = forward.min(1e3 * start.elapsed().as_secs_f64());

        let start = Instant::now();
        black_box(cubes.pullback(field, &mesh, &mesh.vertices, losses));
        backward = backward.min(1e3 * start.elapsed().as_secs_f64());
        triangles = mesh.triangles.len();
    }
    let shape = if noise { "noise" } else { "ball" };
    let cells = weights.len();
    let threads = rayon::current_num_threads();
    print!(
        r#"{{"shape":"{shape}","resolution":{CELLS},"cut_cells":{cells},"triangles":{triangles},"#
    );
    println!(
        r#""threads":{threads},"runs":{RUNS},"forward_ms":{forward:.3},"backward_ms":{backward:.3}}}"#
    );
    Ok(())
}
