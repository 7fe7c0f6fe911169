//! Each form by itself: mass, geometric stiffness and loads.

use std::f64::consts::PI;
use std::sync::Arc;

use glam::DVec3;
use nifem_elasticity::*;
use nifem_linear::{Accuracy, Matrix};

use crate::setup::*;

const YOUNG: f64 = 1e9;
const LENGTH: f64 = 1.0;
/// Of the column's section, and its second moment about the weak axis.
const AREA: f64 = 0.03 * 0.06;
const SECOND_MOMENT: f64 = AREA * 0.03 * 0.03 / 12.0;

/// Clamped at x = 0, and pressed on its other end by one newton.
fn column() -> Solver {
    let min = [-0.1, -0.015, -0.03];
    let max = [LENGTH, 0.015, 0.03];
    let bar = block(min, max);
    // Four sub-cells would bevel 3% off the second moment of so thin a section.
    let mut model = model(
        grid(min, max, 0.021, [0.3, 0.2, 0.1]),
        12,
        KINDS[2],
        YOUNG,
        |p| bar.distance(p),
    );
    model.law = Law::Linear;
    model.material.poisson = 0.0;
    model.supports.push(clamp(below(0, 0.0)));
    model.loads.push(Load {
        region: above(0, LENGTH),
        action: Action::Surface(DVec3::NEG_X, None),
    });
    Solver::new(
        Arc::new(Discretization::new(model).unwrap()),
        Settings::default(),
    )
}

fn dot(a: &[DVec3], b: &[DVec3]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a.dot(*b)).sum()
}

/// The eigenvalue of `K·x = λ·other·x` that is nearest zero, by inverse iteration.
fn least_eigenvalue(solver: &mut Solver, other: &Matrix) -> f64 {
    let space = solver.discretization().space();
    let mut mode: Vec<_> = (0..space.node_count())
        .map(|node| space.node_position(node).x * DVec3::Y)
        .collect();
    let stiffness = solver.stiffness();
    for _ in 0..6 {
        let sides = [other.multiply(&mode)];
        mode = stiffness
            .solve_all(&sides, Accuracy::relative(1e-8), &|| false)
            .unwrap()
            .remove(0);
    }
    dot(&mode, &stiffness.matrix().multiply(&mode)) / dot(&mode, &other.multiply(&mode))
}

#[test]
fn stiffness_and_mass_give_a_cantilevers_frequency() {
    let mut solver = column();
    let mass = solver.mass();
    let expected = 1.875_104_f64.powi(4) * YOUNG * SECOND_MOMENT / (1000.0 * AREA * LENGTH.powi(4));
    assert_near(least_eigenvalue(&mut solver, &mass), expected, 0.02);
}

#[test]
fn stiffness_and_geometric_stiffness_give_eulers_load() {
    let mut solver = column();
    let body = solver.discretization().clone();
    let pressed = solver
        .solve(Stage::full(&body), State::rest(&body), &())
        .unwrap();
    let geometric = solver.geometric_stiffness(&pressed);
    let euler = (0.5 * PI / LENGTH).powi(2) * YOUNG * SECOND_MOMENT;
    assert_near(-least_eigenvalue(&mut solver, &geometric), euler, 0.02);
    assert_eq!(
        (solver.counts().assemblies, solver.counts().preparations),
        (1, 1)
    );
}

#[test]
fn the_mass_matrix_holds_the_mass_and_its_inertia() {
    for kind in KINDS {
        let ball = model(
            grid([-1.0; 3], [1.0; 3], 0.3, [0.3; 3]),
            4,
            kind,
            1e6,
            |p| p.length() - 1.0,
        );
        let ball = Arc::new(
            Discretization::new(Model {
                dynamic: true,
                ..ball
            })
            .unwrap(),
        );
        let mass = Solver::new(ball.clone(), Settings::default()).mass();
        let energy = |velocity: &dyn Fn(DVec3) -> DVec3| {
            let nodes = 0..ball.space().node_count();
            let field: Vec<_> = nodes
                .map(|node| velocity(ball.space().node_position(node)))
                .collect();
            dot(&field, &mass.multiply(&field))
        };
        assert_near(energy(&|_| DVec3::Z), ball.mass(), 1e-12);
        assert_near(
            energy(&|point| DVec3::Z.cross(point)),
            0.4 * ball.mass(),
            3e-3,
        );
    }
}

#[test]
fn a_load_that_is_switched_off_changes_no_bit() {
    for kind in [KINDS[0], KINDS[2]] {
        let mut alone = box_model([0.0; 3], [1.0, 0.3, 0.2], 0.09, [0.3; 3], kind, 1e7);
        alone.supports.push(clamp(below(0, 0.1)));
        alone.loads.push(force(above(0, 0.87), [0.0, -50.0, 10.0]));
        let mut both = alone.clone();
        let region = nifem_geometry::Solid::Sphere {
            center: DVec3::new(0.4, 0.2, 0.1),
            radius: 0.17,
        }
        .into();
        both.loads.push(force(region, [100.0; 3]));

        let both = Arc::new(Discretization::new(both).unwrap());
        let stage = Stage {
            loads: vec![1.0, 0.0],
            ..Stage::full(&both)
        };
        let beside = Solver::new(both.clone(), Settings::default())
            .solve(stage, State::rest(&both), &())
            .unwrap();
        assert!(
            beside.state().displacement()
                == solve(alone, Settings::default()).state().displacement()
        );
    }
}

#[test]
fn a_load_on_part_of_a_cell_keeps_its_force_and_its_moment() {
    for kind in KINDS {
        // The faces of the bar lie on the grid's border, so that the centroid is known exactly.
        let mut model = model(
            grid([0.0; 3], [1.0, 0.25, 0.25], 0.125, [0.0; 3]),
            4,
            kind,
            1e9,
            |_| -1.0,
        );
        model.law = Law::Linear;
        model.supports.push(clamp(below(0, 0.2)));
        // One end of it lies in the support.
        model.loads.push(force(
            block([0.17, 0.03, -INF], [0.83, 0.21, INF]),
            [10.0, -20.0, 30.0],
        ));
        let reaction = reactions(&solve(model, tight()))[0];
        let total = DVec3::new(10.0, -20.0, 30.0);
        assert!((reaction.force + total).length() < 1e-7, "{kind:?}");
        assert!(
            (reaction.moment + DVec3::new(0.5, 0.12, 0.125).cross(total)).length() < 1e-7,
            "{kind:?}"
        );
    }
}
