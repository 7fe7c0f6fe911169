//! Times the differentiable rasteriser on one thread at 256×256, and prints the best milliseconds
//! as one JSON line.

use std::f64::consts::TAU;
use std::hint::black_box;
use std::time::Instant;

use glam::{DVec2, DVec3};
use nifem_geometry::Mesh;
use nifem_render::{Camera, ClosedMesh, Frame, Maps, View, neighbours, snapshot};

const SIZE: usize = 256;
const RUNS: usize = 30;

/// A thick ring of 4n² triangles, with each vertex moved at random by up to `roughness` along each
/// axis.
fn ring(n: u32, roughness: f64) -> Mesh {
    let mut mesh = Mesh::default();
    let mut rng = fastrand::Rng::with_seed(1);
    for (i, j) in (0..2 * n).flat_map(|i| (0..n).map(move |j| (i, j))) {
        let [around, across] =
            [0.5 * f64::from(i), f64::from(j)].map(|k| DVec2::from_angle(TAU * k / f64::from(n)));
        let noise = 2.0 * DVec3::new(rng.f64(), rng.f64(), rng.f64()) - 1.0;
        mesh.vertices
            .push(((0.62 + 0.38 * across.x) * around).extend(0.5 * across.y) + roughness * noise);
        let [a, b, c, d] =
            [(i, j), (i + 1, j), (i + 1, j + 1), (i, j + 1)].map(|(i, j)| i % (2 * n) * n + j % n);
        mesh.triangles.extend([[a, b, c], [a, c, d]]);
    }
    mesh
}

fn best_ms<T>(mut work: impl FnMut() -> T) -> f64 {
    let time = |_| {
        let start = Instant::now();
        black_box(work());
        1e3 * start.elapsed().as_secs_f64()
    };
    (0..RUNS).map(time).fold(f64::INFINITY, f64::min)
}

/// The times to render a mesh, and to pull back a gradient by every pixel of all three maps.
fn frame_ms(mesh: &Mesh, view: &View) -> (f64, f64) {
    let surface = ClosedMesh {
        mesh,
        neighbours: &neighbours(mesh),
    };
    let mut frame = Frame::default();
    let mut by_vertex = vec![DVec3::ZERO; mesh.vertices.len()];
    let pixels = SIZE * SIZE;
    let by_maps = Maps {
        mask: vec![1.0; pixels],
        depth: vec![1.0; pixels],
        normals: vec![DVec3::ONE; pixels],
    };
    (
        best_ms(|| frame.render(surface, view)),
        best_ms(|| frame.pullback(surface, view, &by_maps, &mut by_vertex)),
    )
}

fn main() -> Result<(), rayon::ThreadPoolBuildError> {
    rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .use_current_thread()
        .build_global()?;
    let camera = Camera::looking_at(DVec3::new(2.0, 1.1, 3.0), DVec3::ZERO, DVec3::Z);
    let camera = Camera {
        focal: 1.7 * SIZE as f64,
        principal_point: DVec2::splat(0.5 * SIZE as f64),
        ..camera
    };
    let view = View {
        camera,
        width: SIZE,
        height: SIZE,
    };
    let fitted = ring(142, 1e-3);
    let crumpled = ring(388, 4e-3);
    let target = ring(274, 5e-4);
    let (render, pullback) = frame_ms(&fitted, &view);
    let (crumpled_render, crumpled_pullback) = frame_ms(&crumpled, &view);
    let times = [
        ("render_80k", render),
        ("pullback_80k", pullback),
        ("neighbours_80k", best_ms(|| neighbours(&fitted))),
        ("render_600k", crumpled_render),
        ("pullback_600k", crumpled_pullback),
        ("snapshot_300k", best_ms(|| snapshot(&target, &view))),
    ];
    println!(
        "{{{}}}",
        times
            .map(|(name, ms)| format!("\"{name}_ms\": {ms:.2}"))
            .join(", ")
    );
    Ok(())
}
