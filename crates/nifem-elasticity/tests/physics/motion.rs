//! Time steps and the ground.

use glam::DVec3;
use nifem_elasticity::*;

use crate::setup::*;

const GRAVITY: DVec3 = DVec3::new(0.0, -9.81, 0.0);

#[test]
fn a_free_body_falls_as_implicit_euler_says() {
    for kind in KINDS {
        let model = Model {
            gravity: GRAVITY,
            ..box_model([0.0; 3], [0.3, 0.2, 0.1], 0.07, [0.3; 3], kind, 1e9)
        };
        let (_, steps) = run(model, Settings::default(), 0.01, 10);
        assert_near(
            probe(&steps[9], [0.1; 3]).0.y,
            -9.81 * 0.01 * 0.01 * 55.0,
            1e-6,
        );
    }
}

#[test]
fn a_cut_two_subcells_wide_lets_the_end_fall() {
    let bar = block([0.0; 3], [1.0, 0.1, 0.1]);
    let cut = block([0.51, -1.0, -1.0], [0.535, 1.0, 1.0]);
    let grid = grid([0.0; 3], [1.0, 0.1, 0.1], 0.05, [0.05, 0.3, 0.3]);
    let mut model = model(grid, 4, KINDS[0], 1e9, |p| {
        bar.distance(p).max(-cut.distance(p))
    });
    model.gravity = GRAVITY;
    model.supports = vec![clamp(below(0, 0.1))];
    let (_, steps) = run(model, Settings::default(), 0.02, 5);
    assert_near(
        probe(&steps[4], [0.54, 0.05, 0.05]).0.y,
        -9.81 * 0.02 * 0.02 * 15.0,
        1e-5,
    );
    assert!(probe(&steps[4], [0.505, 0.05, 0.05]).0.length() < 1e-3);
}

/// A block 0.2 wide and 0.5 high, pushed sideways near its top by a share of the force that tips
/// it.
fn pushed_block(share: f64) -> Model {
    let mut model = box_model(
        [0.0; 3],
        [0.2, 0.5, 0.2],
        0.025,
        [0.4, 0.3, 0.6],
        KINDS[0],
        100e9,
    );
    model.gravity = GRAVITY;
    model.ground = Some(Ground {
        point: DVec3::ZERO,
        normal: DVec3::Y,
    });
    model.loads.push(force(
        above(1, 0.4),
        [share * 20.0 * 9.81 * 0.1 / 0.45, 0.0, 0.0],
    ));
    model
}

#[test]
fn a_stiff_block_stands_below_its_tipping_force_and_tips_above_it() {
    let [stands, tips] = [0.9, 1.1].map(|share| {
        run(pushed_block(share), Settings::default(), 0.05, 8)
            .1
            .pop()
            .unwrap()
    });
    assert!(probe(&stands, [0.1, 0.5, 0.1]).0.length() < 1e-6);
    let [heel, toe] = [0.0, 0.195].map(|x| probe(&tips, [x, 0.0, 0.1]).0);
    assert!(
        heel.y > 5e-3 && toe.length() < 0.05 * heel.y,
        "{heel} {toe}"
    );
}

#[test]
fn a_stiff_block_that_has_fallen_over_carries_only_its_weight() {
    let mut model = box_model(
        [0.0; 3],
        [0.1, 0.3, 0.1],
        0.035,
        [0.4, 0.3, 0.6],
        KINDS[0],
        200e9,
    );
    model.gravity = DVec3::new(5.0, -9.0, 0.0);
    model.ground = Some(Ground {
        point: DVec3::ZERO,
        normal: DVec3::Y,
    });
    let lying = run(model, Settings::default(), 0.04, 20).1.pop().unwrap();
    assert!(probe(&lying, [0.05, 0.3, 0.05]).0.y < -0.2);
    let stresses = Recovery::new(&lying)
        .cells()
        .map(|cell| von_mises(cell.stress))
        .fold(0.0, f64::max);
    assert!(stresses < 1e6, "{stresses:e}");
}

#[test]
fn the_ground_alone_holds_a_static_block() {
    let solution = solve(pushed_block(0.9), Settings::default());
    let force = reactions(&solution)[0].force;
    assert_near(force.y, 9.81 * solution.discretization().mass(), 1e-4);
    assert_near(-force.x, 0.9 * 20.0 * 9.81 * 0.1 / 0.45, 1e-4);
}

#[test]
fn a_round_foot_finds_the_ground_in_a_static_solve() {
    let feet = [[-0.3, 0.0, -0.2], [0.3, 0.0, -0.2], [0.0, 0.0, 0.3]].map(DVec3::from);
    let top = block([-0.3, 0.05, -0.2], [0.3, 0.2, 0.3]);
    let distance = |p: DVec3| {
        feet.iter()
            .map(|foot| p.distance(*foot) - 0.1)
            .fold(top.distance(p), f64::min)
    };
    let mut model = model(
        grid([-0.4, -0.1, -0.3], [0.4, 0.2, 0.4], 0.06, [0.4, 0.3, 0.6]),
        4,
        KINDS[0],
        1e8,
        distance,
    );
    model.gravity = GRAVITY;
    model.ground = Some(Ground {
        point: DVec3::new(0.0, -0.1, 0.0),
        normal: DVec3::Y,
    });
    let solution = solve(model, Settings::default());
    assert_near(
        reactions(&solution)[0].force.y,
        9.81 * solution.discretization().mass(),
        1e-4,
    );
}

#[test]
fn a_dropped_ball_lands_and_does_not_sink_in() {
    let mut model = model(
        grid([-0.1; 3], [0.1; 3], 0.04, [0.3; 3]),
        4,
        KINDS[0],
        1e6,
        |p| p.length() - 0.1,
    );
    model.gravity = GRAVITY;
    model.ground = Some(Ground {
        point: DVec3::new(0.0, -0.15, 0.0),
        normal: DVec3::Y,
    });
    let (_, steps) = run(model, Settings::default(), 0.02, 15);
    let lowest = steps
        .iter()
        .map(|step| probe(step, [0.0, -0.1, 0.0]).0.y)
        .fold(0.0, f64::min);
    assert_near(lowest, -0.05, 0.02);
}
