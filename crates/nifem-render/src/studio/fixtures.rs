//! What the tests of the pictures share.

use glam::DVec3;
use nifem_geometry::{Grid, Mesh, Shape, Solid, Surface};

pub fn ball() -> Mesh {
    let shape = Shape::new(
        None,
        0.0,
        Solid::Sphere {
            center: DVec3::ZERO,
            radius: 1.0,
        }
        .into(),
    )
    .unwrap();
    Surface::extract(&shape.sample(Grid::around(shape.bounds(), 12, 0.0).unwrap(), 2)).mesh
}

pub fn on_threads<T: Send>(threads: usize, work: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .build()
        .unwrap()
        .install(work)
}
