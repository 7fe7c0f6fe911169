//! Ill-posed problems are refused before any solve.

use glam::DVec3;
use nifem_elasticity::*;

use crate::setup::*;

fn two_balls() -> Model {
    let distance = |p: DVec3| (p.length() - 0.4).min(p.distance(DVec3::new(0.75, 0.0, 0.0)) - 0.2);
    model(
        grid([-0.4; 3], [1.0, 0.4, 0.4], 0.1, [0.3; 3]),
        4,
        KINDS[0],
        1e6,
        distance,
    )
}

fn refusal(supports: Vec<Support>, loads: Vec<Load>) -> Error {
    Discretization::new(Model {
        supports,
        loads,
        ..two_balls()
    })
    .err()
    .unwrap()
}

#[test]
fn a_loose_piece_is_left_out_unless_it_is_loaded() {
    let discretization = Discretization::new(Model {
        supports: vec![clamp(below(0, -0.2))],
        ..two_balls()
    })
    .unwrap();
    assert_eq!(discretization.loose_pieces().len(), 1);
    assert_near(
        discretization.loose_pieces()[0].volume / discretization.space().volume(),
        0.125,
        0.02,
    );
    let error = refusal(
        vec![clamp(below(0, -0.2))],
        vec![force(above(0, 0.7), [1.0; 3])],
    );
    assert!(
        matches!(error, Error::LoadOnLoosePiece { load: 0, .. }),
        "{error:?}"
    );
}

#[test]
fn free_motions_are_named() {
    assert_eq!(refusal(Vec::new(), Vec::new()), Error::Unsupported);
    let Error::FreeToMove { motions, .. } =
        refusal(vec![roller(below(0, -0.2), 0, 0.0)], Vec::new())
    else {
        panic!()
    };
    assert_eq!(
        motions,
        [
            Motion::Slide(DVec3::Y),
            Motion::Slide(DVec3::Z),
            Motion::Turn(DVec3::X)
        ]
    );
}

#[test]
fn regions_that_select_nothing_or_contradict_each_other_are_named() {
    let wall = clamp(below(0, -0.2));
    assert_eq!(
        refusal(vec![wall.clone(), clamp(above(1, 2.0))], Vec::new()),
        Error::SupportMisses(1)
    );
    assert_eq!(
        refusal(vec![wall.clone()], vec![force(above(1, 2.0), [1.0; 3])]),
        Error::LoadMisses(0)
    );
    assert_eq!(
        refusal(vec![wall, roller(below(1, -0.1), 1, 0.01)], Vec::new()),
        Error::SupportsDisagree(0, 1)
    );
}

#[test]
fn a_body_inside_the_ground_is_refused() {
    let ground = Some(Ground {
        point: DVec3::new(0.0, -0.3, 0.0),
        normal: DVec3::Y,
    });
    let Err(Error::InsideGround(depth)) = Discretization::new(Model {
        ground,
        dynamic: true,
        ..two_balls()
    }) else {
        panic!()
    };
    assert_near(depth, 0.1, 0.01);
}
