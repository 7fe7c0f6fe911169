//! The whole chain, from parameters, texels and light to the loss against photographs.

use std::sync::Arc;

use glam::DVec3;
use nifem_geometry::{CutGrid, Grid, Surface};

use crate::optimizer::tests::flat;
use crate::photos::*;
use crate::{Optimizer, Problem, Settings, orbit};

const GRID: Grid = Grid {
    origin: DVec3::new(-1.03, -0.98, -1.01),
    spacing: 0.125,
    cells: [16; 3],
};

/// Two balls that hide one another, a few steps into their fit.
fn under_way(is_turntable: bool) -> Optimizer {
    let balls = |point: DVec3| {
        (point.distance(0.3 * DVec3::X) - 0.5).min(point.distance(DVec3::new(-0.5, 0.2, 0.3)) - 0.3)
    };
    let mesh = Surface::extract(&CutGrid::from_fn(GRID, 3, balls)).mesh;
    let photographs = studio_photographs(&mesh, &orbit(GRID.bounds(), 12, 56, 0.0));
    let album = Some(Arc::new(Album::new(
        &photographs,
        mesh.bounds(),
        is_turntable,
    )));
    let settings = Settings {
        iterations: 10,
        views_per_step: 3,
        ..Settings::default()
    };
    let mut optimizer = Optimizer::new(Problem {
        album,
        ..Problem::new(Hull::new(&photographs).target(GRID), settings)
    });
    (0..9).for_each(|_| optimizer.step(&()).unwrap());
    optimizer
}

fn loss(optimizer: &mut Optimizer, samples: usize) -> (f64, crate::shape::parameters::Parameters) {
    let exposure = Exposure {
        samples,
        least_cosine: 0.0,
        glare: f64::INFINITY,
        ..optimizer.schedule.exposure(9)
    };
    let likeness = optimizer.evaluate(exposure, &()).unwrap().likeness.unwrap();
    (
        likeness.unlikeness + likeness.irregularity,
        likeness.gradient,
    )
}

#[test]
fn the_gradients_by_shape_texture_and_light_match_finite_differences() {
    for (is_turntable, samples) in [(false, 1), (true, 2)] {
        let mut optimizer = under_way(is_turntable);
        let mut rng = fastrand::Rng::with_seed(8);
        let mut gradient = loss(&mut optimizer, samples).1;
        let start = optimizer.state.clone();
        let slopes: Vec<_> = optimizer
            .easels
            .iter_mut()
            .map(|easel| std::mem::take(&mut easel.by_appearance))
            .collect();
        let mut agree = |what: &str,
                         expected: f64,
                         step: f64,
                         change: &dyn Fn(&mut crate::history::State, f64)| {
            let [more, less] = [step, -step].map(|step| {
                optimizer.state = start.clone();
                change(&mut optimizer.state, step);
                loss(&mut optimizer, samples).0
            });
            let measured = (more - less) / (2.0 * step);
            assert!(
                (measured / expected - 1.0).abs() < 2e-3,
                "{what}: {measured} against {expected}"
            );
        };
        for part in 0..3 {
            let direction: Vec<f64> = flat(&mut gradient, part)
                .iter()
                .map(|_| rng.f64() - 0.3)
                .collect();
            let expected = flat(&mut gradient, part)
                .iter()
                .zip(&direction)
                .map(|(a, b)| **a * b)
                .sum();
            agree(
                ["values", "offsets", "weights"][part],
                expected,
                3e-8,
                &|state, step| {
                    flat(&mut state.parameters, part)
                        .into_iter()
                        .zip(&direction)
                        .for_each(|(own, by)| *own += step * by);
                },
            );
        }

        let appearance = start.appearance.as_ref().unwrap();
        let direction: Vec<DVec3> = appearance
            .light
            .logarithms
            .iter()
            .map(|_| DVec3::new(rng.f64(), rng.f64(), -rng.f64()))
            .collect();
        let by_light = slopes
            .iter()
            .flat_map(|own| appearance.light.pullback(&own.lighting));
        agree(
            "light",
            by_light
                .zip(direction.iter().cycle())
                .map(|(a, b)| a.dot(*b))
                .sum(),
            1e-6,
            &|state, step| {
                let logarithms = state
                    .appearance
                    .as_mut()
                    .unwrap()
                    .light
                    .logarithms
                    .iter_mut();
                logarithms
                    .zip(&direction)
                    .for_each(|(own, by)| *own += step * by);
            },
        );
        for channel in 0..5 {
            // The coarsest layer is stored all round the surface, so this moves every point's
            // channel alike.
            let expected = slopes
                .iter()
                .flat_map(|own| &own.points)
                .map(|(_, by)| f64::from(by[channel]))
                .sum();
            agree("texture", expected, 1.0 / 2048.0, &|state, step| {
                let texels = &mut state.appearance.as_mut().unwrap().texture.layers[0].texels;
                texels
                    .iter_mut()
                    .for_each(|texel| texel[channel] += step as f32);
            });
        }
    }
}
