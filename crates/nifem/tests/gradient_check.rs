//! The gradient's own check, on a scene whose stiffness varies.

use nifem::{Options, Scene};

#[test]
fn finite_differences_confirm_the_gradient_in_a_stiffness_field() {
    let fixtures = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures");
    let field = format!("material.stiffness_field={fixtures}/stiffness_1.npz");
    let scene = Scene::load(format!("{fixtures}/tiny.toml"), &[&field]).unwrap();
    let results = nifem::gradient(&scene, &Options::new().check(true)).unwrap();
    let check = results.summary().gradient_check.as_ref().unwrap();
    assert!(check.shape_error < 1e-3, "{check:?}");
    assert!(check.stiffness_error < 1e-5, "{check:?}");
}
