//! Small models for the tests.

use std::sync::Arc;

use glam::{BVec3, DVec3};
use nifem_elasticity::*;
use nifem_geometry::{Aabb, CutGrid, Grid, Region, Solid};
use nifem_quadrature::{Precision, Quadrature, Rule};

pub const INF: f64 = f64::INFINITY;
pub const KINDS: [ElementKind; 3] = [
    ElementKind::Trilinear,
    ElementKind::Serendipity,
    ElementKind::Triquadratic,
];

pub fn block(min: [f64; 3], max: [f64; 3]) -> Region {
    Solid::Box(Aabb {
        min: min.into(),
        max: max.into(),
    })
    .into()
}

/// Everything up to a coordinate along an axis.
pub fn below(axis: usize, bound: f64) -> Region {
    block(
        [-INF; 3],
        std::array::from_fn(|other| if other == axis { bound } else { INF }),
    )
}

pub fn above(axis: usize, bound: f64) -> Region {
    block(
        std::array::from_fn(|other| if other == axis { bound } else { -INF }),
        [INF; 3],
    )
}

pub fn clamp(region: Region) -> Support {
    Support::new(region, BVec3::TRUE, DVec3::ZERO)
}

pub fn roller(region: Region, axis: usize, displacement: f64) -> Support {
    let direction = DVec3::AXES[axis];
    Support::new(
        region,
        direction.cmpne(DVec3::ZERO),
        displacement * direction,
    )
}

pub fn force(region: Region, force: [f64; 3]) -> Load {
    Load {
        region,
        action: Action::Volume(force.into()),
    }
}

/// A grid that covers a box, moved down by `shift` cells.
pub fn grid(min: [f64; 3], max: [f64; 3], spacing: f64, shift: [f64; 3]) -> Grid {
    let origin = DVec3::from(min) - spacing * DVec3::from(shift);
    Grid {
        origin,
        spacing,
        cells: ((DVec3::from(max) - origin) / spacing - 1e-9)
            .ceil()
            .to_array()
            .map(|n| n as usize),
    }
}

pub fn model(
    grid: Grid,
    subcells: usize,
    kind: ElementKind,
    young: f64,
    distance: impl Fn(DVec3) -> f64,
) -> Model {
    let snapped = |point| {
        Some(distance(point))
            .filter(|value| value.abs() > 1e-12)
            .unwrap_or(0.0)
    };
    let shape = Arc::new(CutGrid::from_fn(grid, subcells, snapped));
    Model::new(
        shape,
        kind,
        quadrature(Rule::Neural, kind),
        Material {
            young,
            poisson: 0.3,
            density: 1000.0,
        },
    )
}

pub fn quadrature(rule: Rule, kind: ElementKind) -> Quadrature {
    Quadrature::new(rule, kind.order())
        .unwrap()
        .with_precision(Precision::Double)
}

/// A box with a grid of its own.
pub fn box_model(
    min: [f64; 3],
    max: [f64; 3],
    spacing: f64,
    shift: [f64; 3],
    kind: ElementKind,
    young: f64,
) -> Model {
    let region = block(min, max);
    model(grid(min, max, spacing, shift), 4, kind, young, |point| {
        region.distance(point)
    })
}

pub fn tight() -> Settings {
    Settings {
        tolerance: 1e-10,
        ..Settings::default()
    }
}

pub fn solve(model: Model, settings: Settings) -> Solution {
    let discretization = Arc::new(Discretization::new(model).unwrap());
    let solution = Solver::new(discretization.clone(), settings)
        .solve(
            Stage::full(&discretization),
            State::rest(&discretization),
            &(),
        )
        .unwrap();
    assert_eq!(
        solution.report.stop,
        Stop::Converged,
        "{:?}",
        solution.report
    );
    solution
}

/// Every step of a run in time, with loads at full strength from the start.
pub fn run(model: Model, settings: Settings, step: f64, steps: usize) -> (Solver, Vec<Solution>) {
    let ramps = Ramps {
        loads: vec![0.0; model.loads.len()],
        supports: vec![0.0; model.supports.len()],
        releases: Vec::new(),
    };
    let mut solver = Solver::new(
        Arc::new(
            Discretization::new(Model {
                dynamic: true,
                ..model
            })
            .unwrap(),
        ),
        settings,
    );
    let mut stepper = Stepper::new(&solver, ramps);
    let mut solutions = Vec::new();
    for _ in 0..steps {
        let mut keep = |solution: &Solution| {
            solutions.extend((solution.report.stop == Stop::Converged).then(|| solution.compact()))
        };
        assert_eq!(
            stepper.advance(&mut solver, step, &(), &mut keep).unwrap(),
            Stop::Converged
        );
    }
    (solver, solutions)
}

pub fn probe(solution: &Solution, point: [f64; 3]) -> (DVec3, glam::DMat3) {
    Recovery::new(solution).at(&[solution.space().locate(&[point.into()])[0].unwrap()])[0]
}

#[track_caller]
pub fn assert_near(actual: f64, expected: f64, within: f64) {
    assert!(
        (actual / expected - 1.0).abs() <= within,
        "{actual:e} is not within {within:e} of {expected:e}"
    );
}
