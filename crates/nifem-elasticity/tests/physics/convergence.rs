//! Tables of each element's errors against exact solutions, with supports, as the grid is refined.
//!
//! The tables hold what was measured, and a test fails if an entry moves by a tenth either way. It
//! then prints the new table.

use std::sync::Arc;

use ElementKind::{Serendipity, Trilinear, Triquadratic};
use glam::{DMat3, DVec3};
use nifem_base::matrices::{norm, outer};
use nifem_elasticity::*;
use nifem_geometry::Solid;

use crate::setup::*;

/// The element, its cells over a radius, and the relative root mean square errors of displacement
/// and of recovered stress.
type Row = (ElementKind, usize, f64, f64);

/// The Lamé constants of a material with a modulus of one and a Poisson's ratio of 0.3.
const SHEAR: f64 = 1.0 / 2.6;
const LAME: f64 = 0.3 / (1.3 * 0.4);

/// Sub-cells place the surface to second order, so with four of them quadratic elements are far
/// more accurate, but of no higher order.
const CLAMPED: [Row; 9] = [
    (Trilinear, 4, 1.53e0, 4.80e-1),
    (Trilinear, 8, 3.87e-1, 1.20e-1),
    (Trilinear, 16, 9.69e-2, 2.98e-2),
    (Serendipity, 2, 6.46e-2, 8.63e-2),
    (Serendipity, 4, 2.46e-2, 3.61e-2),
    (Serendipity, 8, 6.55e-3, 9.17e-3),
    (Triquadratic, 2, 1.02e-1, 8.82e-2),
    (Triquadratic, 4, 2.72e-2, 3.60e-2),
    (Triquadratic, 8, 6.73e-3, 9.20e-3),
];

/// The pressure also misses a little of the bevels that sampling puts on the cavity's rim, and that
/// error falls more slowly still.
const ON_ROLLERS: [Row; 9] = [
    (Trilinear, 6, 3.38e-2, 7.27e-2),
    (Trilinear, 12, 1.09e-2, 1.91e-2),
    (Trilinear, 24, 3.87e-3, 6.85e-3),
    (Serendipity, 3, 5.77e-2, 1.25e-1),
    (Serendipity, 6, 1.57e-2, 3.96e-2),
    (Serendipity, 12, 7.22e-3, 1.32e-2),
    (Triquadratic, 3, 5.54e-2, 1.12e-1),
    (Triquadratic, 6, 1.56e-2, 4.12e-2),
    (Triquadratic, 12, 7.22e-3, 1.40e-2),
];

/// By central differences, whose error is far below any in the tables.
fn slopes<T: std::ops::Sub<Output = T> + std::ops::Mul<f64, Output = T>>(
    field: impl Fn(DVec3) -> T,
    point: DVec3,
) -> [T; 3] {
    DVec3::AXES.map(|axis| (field(point + 1e-4 * axis) - field(point - 1e-4 * axis)) * 0.5e4)
}

fn stress_of(displacement: fn(DVec3) -> DVec3, point: DVec3) -> DMat3 {
    let gradient: DMat3 = slopes(displacement, point)
        .into_iter()
        .zip(DVec3::AXES)
        .map(|(slope, axis)| outer(slope, axis))
        .sum();
    SHEAR * (gradient + gradient.transpose())
        + LAME * gradient.diagonal().element_sum() * DMat3::IDENTITY
}

/// Over seeded points of the box from -1 to 1 that are in the material.
fn errors(
    solution: &Solution,
    exact: fn(DVec3) -> DVec3,
    is_inside: fn(DVec3) -> bool,
) -> (f64, f64) {
    let mut rng = fastrand::Rng::with_seed(7);
    let points = std::iter::repeat_with(|| 2.0 * DVec3::new(rng.f64(), rng.f64(), rng.f64()) - 1.0);
    let points: Vec<_> = points
        .filter(|&point| is_inside(point))
        .take(2000)
        .collect();
    let places: Vec<_> = solution
        .space()
        .locate(&points)
        .into_iter()
        .map(Option::unwrap)
        .collect();
    let [
        mut displacement_error,
        mut displacement,
        mut stress_error,
        mut stress,
    ] = [0.0; 4];
    for (&point, (moved, stressed)) in points.iter().zip(Recovery::new(solution).at(&places)) {
        displacement_error += moved.distance_squared(exact(point));
        displacement += exact(point).length_squared();
        stress_error += norm(stressed - stress_of(exact, point)).powi(2);
        stress += norm(stress_of(exact, point)).powi(2);
    }
    (
        (displacement_error / displacement).sqrt(),
        (stress_error / stress).sqrt(),
    )
}

/// Also asks that both errors fall with at least this order, over each element's three grids.
fn check(table: [Row; 9], order: f64, measure: impl Fn(ElementKind, usize) -> (f64, f64)) {
    let found = table.map(|(kind, cells, ..)| {
        let (displacement, stress) = measure(kind, cells);
        (kind, cells, displacement, stress)
    });
    let text = found
        .map(|(kind, cells, u, s)| format!("    ({kind:?}, {cells}, {u:.2e}, {s:.2e}),"))
        .join("\n");
    for ((.., u, s), (.., kept_u, kept_s)) in found.into_iter().zip(table) {
        assert!(
            (u / kept_u - 1.0).abs() < 0.1 && (s / kept_s - 1.0).abs() < 0.1,
            "the table is now\n{text}"
        );
    }
    for &[(kind, _, coarse_u, coarse_s), _, (.., fine_u, fine_s)] in found.as_chunks().0 {
        assert!((coarse_u / fine_u).log2() > 2.0 * order, "{kind:?}\n{text}");
        assert!((coarse_s / fine_s).log2() > 2.0 * order, "{kind:?}\n{text}");
    }
}

#[test]
fn half_a_ball_that_is_clamped_on_its_flat_side() {
    // It is zero on the plane x = 0, and leaves the round surface free of traction.
    let exact = |p: DVec3| p.x * (1.0 - p.length_squared()).powi(2) * DVec3::new(1.0, 2.0, -1.0);
    check(CLAMPED, 1.6, |kind, cells| {
        let grid = grid(
            [-0.3, -1.0, -1.0],
            [1.0; 3],
            1.0 / cells as f64,
            [0.1, 0.2, 0.15],
        );
        let mut model = model(grid, 4, kind, 1.0, |p| p.length() - 1.0);
        model.law = Law::Linear;
        model.material.density = 1.0;
        model.supports.push(clamp(below(0, 0.0)));
        let body = Arc::new(Discretization::new(model).unwrap());

        // The prediction of a time step carries the body force.
        let divergence = |p| {
            (0..3)
                .map(|axis| slopes(|p| stress_of(exact, p), p)[axis].col(axis))
                .sum::<DVec3>()
        };
        let nodes = (0..body.space().node_count()).map(|node| body.space().node_position(node));
        let prediction = nodes.map(|p| exact(p) - divergence(p)).collect();
        let stage = Stage {
            inertia: Some(Inertia {
                step: 1.0,
                prediction,
                supports: vec![0.0],
            }),
            ..Stage::full(&body)
        };
        let solution = Solver::new(body.clone(), Settings::default())
            .solve(stage, State::rest(&body), &())
            .unwrap();
        errors(&solution, exact, |p| p.x > 0.0 && p.length() < 0.98)
    });
}

#[test]
fn an_eighth_of_a_hollow_ball_under_pressure_on_rollers() {
    // Lamé's solution for radii of a half and one, under a pressure of one.
    let exact = |p: DVec3| p / 7.0 * (0.4 + 0.65 / p.length().powi(3));
    check(ON_ROLLERS, 1.4, |kind, cells| {
        let grid = grid([0.0; 3], [1.0; 3], 1.0 / cells as f64, [0.4, 0.3, 0.6]);
        let distance = |p: DVec3| {
            (p.length() - 1.0)
                .max(0.5 - p.length())
                .max(-p.min_element())
        };
        let mut model = model(grid, 4, kind, 1.0, distance);
        model.law = Law::Linear;
        model.supports = (0..3)
            .map(|axis| roller(below(axis, 0.0), axis, 0.0))
            .collect();
        let region = Solid::Sphere {
            center: DVec3::ZERO,
            radius: 0.5,
        }
        .into();
        model.loads.push(Load {
            region,
            action: Action::Pressure(1.0, None),
        });
        errors(&solve(model, Settings::default()), exact, |p| {
            p.min_element() > 0.0 && (0.52..0.98).contains(&p.length())
        })
    });
}
