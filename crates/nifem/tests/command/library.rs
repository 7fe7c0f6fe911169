//! The library gives in memory what the command writes.

use nifem::{Options, Scene};

use crate::harness::*;

fn tiny() -> (Scratch, Scene) {
    let scratch = Scratch::with_scene(include_str!("../fixtures/tiny.toml"));
    let scene = Scene::load(scratch.path("scene.toml"), &[]).unwrap();
    (scratch, scene)
}

#[test]
fn the_arrays_of_a_gradient_sum_to_its_slopes() {
    let results = nifem::gradient(&tiny().1, &Options::new()).unwrap();
    let slope = results.summary().objective_slope.as_ref().unwrap();
    let (shape, values) = results.gradient("shape").unwrap();
    assert_near(values.iter().sum(), slope.thicken, 1e-9);
    assert_eq!(results.gradient("shape_points").unwrap().0, [shape[0], 3]);
    assert!(results.gradient("sdf").is_none());
    assert_eq!(results.design_triangles().count(), 0);
}

#[test]
fn a_design_has_the_triangles_of_its_file() {
    let (scratch, scene) = tiny();
    let results = nifem::optimize(&scene, &Options::new().output(scratch.path("results"))).unwrap();
    let file = std::fs::read(scratch.path("results/shape.stl")).unwrap();
    let written: Vec<u8> = file[84..]
        .chunks(50)
        .flat_map(|triangle| &triangle[12..48])
        .copied()
        .collect();
    let given: Vec<u8> = results
        .design_triangles()
        .flatten()
        .flatten()
        .flat_map(f32::to_le_bytes)
        .collect();
    assert!(!given.is_empty() && given == written);
}
