//! The clay without its thread. The beam's arm lies along x at y = 120, in mm.

use glam::DVec3;
use nifem_elasticity::Monitor;

use super::brush::Tool;
use super::casting::Starter;
use super::lump::{Lump, StepMonitor};
use super::sculpt::{self, Controls, Record, Sculpt};
use super::state::Clay;
use super::stroke::Dab;

/// Lets every step finish, however slow the machine.
struct NoDeadline;

impl Monitor for NoDeadline {}

impl StepMonitor for NoDeadline {
    fn is_overdue(&self) -> bool {
        false
    }
}

/// Few cells keep the tests quick. The benchmark makes its random edits on the usual number.
fn beam() -> Clay {
    Clay::new(Starter::Beam.cast_on(700.0).unwrap()).unwrap()
}

impl Clay {
    fn run(&mut self, steps: usize) {
        (0..steps).for_each(|_| self.step(|| NoDeadline).unwrap());
    }

    /// Where a point of a lump's rest shape has moved to, if it moves as the surface nearest to it.
    /// In mm.
    fn moved(&self, lump: usize, point: [f64; 3]) -> DVec3 {
        let lump = &self.lumps[lump];
        let point = 1e-3 * DVec3::from(point);
        let vertices = lump.surface.mesh.vertices.iter().zip(&lump.displacement);
        1e3 * (point
            + vertices
                .min_by(|a, b| a.0.distance(point).total_cmp(&b.0.distance(point)))
                .unwrap()
                .1)
    }

    fn touch(&mut self, tool: Tool, at: DVec3, radius: f64) {
        let stroke = self.stroke.as_ref().map_or(0, |last| last.number + 1);
        self.dab(Dab {
            tool,
            at,
            radius,
            stroke,
        })
        .and_then(|()| self.settle())
        .unwrap();
    }

    fn cut_off_the_end(&mut self) {
        self.touch(Tool::Carve, self.moved(0, [100.0, 120.0, 0.0]), 28.0);
    }

    fn volume(&self) -> f64 {
        self.lumps
            .iter()
            .map(|lump| lump.solution.space().volume())
            .sum()
    }
}

/// The largest change of displacement and of velocity at the corners of the cells that a lump had
/// before.
fn jump(before: &Record, after: &Record) -> f64 {
    let old = &before.pose;
    let new = &after.pose;
    let pairs = new
        .cells
        .iter()
        .filter_map(|cell| Some((cell, old.cells.iter().find(|own| own.index == cell.index)?)));
    let nodes: Vec<_> = pairs
        .flat_map(|(cell, own)| cell.corners.into_iter().zip(own.corners))
        .collect();
    assert!(nodes.len() > 400);
    let change = |(to, from): (u32, u32)| {
        let to = to as usize;
        let from = from as usize;
        new.displacement[to]
            .distance(old.displacement[from])
            .max(new.velocity[to].distance(old.velocity[from]))
    };
    nodes.into_iter().map(change).fold(0.0, f64::max)
}

#[test]
fn no_edit_makes_the_motion_jump() {
    let mut clay = beam();
    clay.run(4);
    for (tool, sign) in [(Tool::Add, 1.0), (Tool::Smooth, -1.0), (Tool::Carve, -1.0)] {
        let before = clay.lumps[0].record();
        let volume = clay.volume();
        assert!(
            before
                .pose
                .velocity
                .iter()
                .any(|velocity| velocity.y < -0.1)
        );
        clay.touch(tool, clay.moved(0, [205.0, 140.0, 0.0]), 22.0);
        assert!(sign * (clay.volume() - volume) > 1e-7, "{tool:?}");
        assert!(jump(&before, &clay.lumps[0].record()) < 1e-12, "{tool:?}");
    }
    let before = clay.lumps[0].record();
    clay.travel(true).unwrap();
    assert!(jump(&before, &clay.lumps[0].record()) < 1e-12 && clay.lumps[0].field != before.field);
}

#[test]
fn clay_that_is_added_to_a_bent_arm_lands_under_the_brush_all_but_unstrained() {
    let mut clay = beam();
    clay.configure(Controls {
        young: 0.4 * clay.controls.young,
        ..clay.controls
    })
    .unwrap();
    clay.run(60);
    let tip = clay.moved(0, [200.0, 120.0, 0.0]);
    let young = clay.controls.young;
    assert!(tip.y < 70.0, "{tip}");
    for at in [tip, tip + 80.0 * DVec3::Y] {
        clay.dab(Dab {
            tool: Tool::Add,
            at,
            radius: 15.0,
            stroke: 1,
        })
        .unwrap();
    }
    clay.settle().unwrap();
    let lump = &clay.lumps[0];
    let end = tip + 80.0 * DVec3::Y;
    let cap = lump
        .positions()
        .map(|at| 1e3 * at)
        .zip(lump.stress().at_vertices)
        .filter(|(at, _)| at.x > 100.0 && at.y > end.y);
    let cap: Vec<_> = cap.collect();
    let is_at_ease = |(at, stress): &(DVec3, f64)| {
        (at.distance(end) - 15.0).abs() < 4.0 && *stress < 0.01 * young
    };
    assert!(cap.len() > 10 && cap.iter().all(is_at_ease), "{cap:?}");
}

/// The sag of the arm, bare and then over a prop that is drawn this many mm aside.
fn sags_with_prop(aside: f64) -> [f64; 2] {
    let mut clay = beam();
    clay.run(50);
    let top = clay.moved(0, [170.0, 120.0, 0.0]);
    let sag = |clay: &Clay| 120.0 - clay.moved(0, [210.0, 120.0, 0.0]).y;
    let bare = sag(&clay);
    for step in 0..12 {
        let at = top + DVec3::new(aside, -13.0 * f64::from(step), 4.0);
        clay.dab(Dab {
            tool: Tool::Add,
            at,
            radius: 20.0,
            stroke: 1,
        })
        .and_then(|()| clay.settle())
        .unwrap();
        clay.run(1);
    }
    clay.run(50);
    [bare, sag(&clay)]
}

#[test]
fn a_prop_that_is_drawn_into_the_ground_lifts_the_arm() {
    // Where a swinging foot lands is chaotic: a thousandth of a millimetre changes the last sag by
    // tens of percent of the first. So the middle one of several strokes is judged.
    let mut shares = [0.0, 0.25, 0.5, 0.75, 1.0].map(|aside| {
        let [bare, propped] = sags_with_prop(aside);
        assert!(bare > 25.0, "{bare}");
        propped.abs() / bare
    });
    shares.sort_by(f64::total_cmp);
    assert!(shares[2] < 0.5, "{shares:?}");
}

#[test]
fn a_piece_that_is_cut_off_falls_freely_lands_and_is_joined_again_by_undo() {
    let mut clay = beam();
    clay.cut_off_the_end();
    assert_eq!(clay.lumps.len(), 2);
    clay.run(5);
    let ideal = 1e3 * sculpt::GRAVITY * clay.world.time_step().powi(2) * 15.0;
    assert!(((120.0 - clay.moved(1, [180.0, 120.0, 0.0]).y) / ideal - 1.0).abs() < 0.03);
    clay.run(120);
    let lowest = clay.lumps[1]
        .positions()
        .map(|at| at.y)
        .fold(f64::INFINITY, f64::min);
    assert!(
        lowest.abs() < 1e-3 && clay.moved(0, [60.0, 120.0, 0.0]).y > 115.0,
        "{lowest}"
    );

    // In the rest shape, this reaches right into the stump.
    let stump = clay.lumps[0].field.clone();
    clay.touch(
        Tool::Add,
        clay.moved(1, [125.0, 120.0, 0.0]) - DVec3::X * 20.0,
        45.0,
    );
    assert!(clay.lumps.len() == 2 && clay.lumps[0].field == stump);
    (0..2).for_each(|_| clay.travel(true).unwrap());
    assert!(clay.lumps.len() == 1 && clay.moved(0, [180.0, 120.0, 0.0]).y > 100.0);

    clay.travel(false).unwrap();
    clay.configure(Controls {
        ground: false,
        ..clay.controls
    })
    .unwrap();
    let gone = (0..200).find_map(|_| clay.step(|| NoDeadline).err());
    assert!(gone.is_some_and(|notice| notice.contains("out of sight")) && clay.lumps.len() == 1);
}

#[test]
fn five_hundred_random_edits_leave_it_finite_and_responsive() {
    let mut clay = beam();
    let mut rng = fastrand::Rng::with_seed(6);
    let mut iterations = Vec::new();
    let volume = clay.volume();
    let young = clay.controls.young;
    let mut edits = 0;
    let mut tangles = 0;
    while edits < 500 {
        let surface: Vec<_> = clay.lumps.iter().flat_map(Lump::positions).collect();
        let mut near = |reach: f64| DVec3::from_array([(); 3].map(|()| reach * (rng.f64() - 0.5)));
        let nudge = near(10.0);
        let swing = near(100.0);
        let revision = clay.revision;
        let at = 1e3 * rng.choice(surface).unwrap_or_default() + nudge;
        let radius = 10.0 + 25.0 * rng.f64();
        let tool = if rng.u8(..5) == 0 {
            Tool::Smooth
        } else if clay.volume() < volume {
            Tool::Add
        } else {
            Tool::Carve
        };
        match rng.u8(..20) {
            _ if clay.lumps.is_empty() => clay.open(clay.start.clone()),
            0 => clay.travel(rng.bool()),
            1 => clay.configure(Controls {
                gravity: rng.u8(..6) > 0,
                ground: rng.u8(..12) > 0,
                young: young * 10_f64.powf(3.0 * rng.f64() - 1.2),
            }),
            2 => clay
                .grab(at, radius)
                .and_then(|()| clay.pull(Some(at + 3.0 * swing))),
            3 => clay.pull(None),
            _ => [at, at + swing]
                .into_iter()
                .try_for_each(|at| {
                    clay.dab(Dab {
                        tool,
                        at,
                        radius,
                        stroke: edits,
                    })
                })
                .and(clay.settle()),
        }
        .unwrap();
        edits += u32::from(clay.revision > revision);
        tangles += usize::from(
            clay.step(|| NoDeadline)
                .is_err_and(|notice| notice.contains("tangle")),
        );
        for lump in &clay.lumps {
            let stress = lump.stress();
            let mut stresses = stress.at_nodes.iter().chain(&stress.at_vertices);
            assert!(lump.record().pose.is_sound(1e3) && stresses.all(|stress| stress.is_finite()));
            iterations.push(lump.solution.report.linear_iterations);
        }
    }
    let most = iterations.iter().max().unwrap();
    assert!(
        tangles == 0 && *most < 200,
        "{tangles} tangles, and up to {most} linear iterations in a step"
    );

    clay.configure(Controls {
        gravity: false,
        ground: false,
        young,
    })
    .unwrap();
    let before = 1e3
        * clay.lumps[0]
            .positions()
            .max_by(|a, b| a.y.total_cmp(&b.y))
            .unwrap();
    clay.grab(before, 15.0)
        .and_then(|()| clay.pull(Some(before + 30.0 * DVec3::Z)))
        .unwrap();
    let hand = clay.hand.unwrap();
    (0..40).for_each(|_| _ = clay.step(|| NoDeadline));
    let lump = clay
        .lumps
        .iter()
        .position(|lump| lump.id == hand.lump)
        .unwrap();
    assert!(
        clay.moved(lump, (1e3 * hand.rest).into())
            .distance(1e3 * hand.goal)
            < 28.0
    );
}

#[test]
fn a_saved_sculpt_goes_on_as_the_original_does() {
    let mut clay = beam();
    clay.run(3);
    clay.cut_off_the_end();
    let mut again = Clay::new(Sculpt::decode(&clay.sculpt().encode()).unwrap()).unwrap();
    [&mut clay, &mut again]
        .into_iter()
        .for_each(|clay| clay.run(3));
    for (lump, point) in [(0, [60.0, 120.0, 0.0]), (1, [200.0, 120.0, 0.0])] {
        assert!(clay.moved(lump, point).distance(again.moved(lump, point)) < 1e-6);
    }
}

#[test]
fn the_first_version_of_the_format_opens_and_damage_is_named() {
    let bytes = include_bytes!("../../../tests/fixtures/clay_1.sculpt");
    let mut clay = Clay::new(Sculpt::decode(bytes).unwrap()).unwrap();
    clay.run(3);
    let held: Vec<_> = clay
        .lumps
        .iter()
        .map(|lump| lump.record().is_held)
        .collect();
    assert!(clay.world.name == "beam" && held.contains(&true) && held.contains(&false));
    assert!(
        clay.lumps
            .iter()
            .flat_map(Lump::positions)
            .all(|at| (-0.001..0.06).contains(&at.y))
    );

    let changed = |at: usize| [&bytes[..at], &[bytes[at] ^ 2], &bytes[at + 1..]].concat();
    for (bytes, says) in [
        (changed(0), "not a sculpt"),
        (changed(12), "version 3"),
        (changed(999), "damaged"),
        (bytes[..14].to_vec(), "cut short"),
    ] {
        assert!(
            Sculpt::decode(&bytes).is_err_and(|cause| cause.contains(says)),
            "{says}"
        );
    }
    let mut unsound = clay.sculpt();
    unsound.lumps[0].pose.cells[0].corners[0] = u32::MAX;
    assert!(Sculpt::decode(&unsound.encode()).is_err());
}
