//! The whole chain, from parameters, texels and light to the loss against photographs.

use std::sync::Arc;

use glam::DVec3;
use nifem_geometry::{CutGrid, Grid, Surface};

use crate::optimizer::Optimizer;
use crate::optimizer::tests::{SHAPE_PARTS, flat};
use crate::photos::{Appearance, FitSettings, Hull, TrainingViews, studio_photographs};
use crate::problem::{Problem, Settings};
use crate::shape::Parameters;
use crate::target::orbit;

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
    let views = TrainingViews::new(&photographs, mesh.bounds(), is_turntable);
    let settings = Settings {
        iterations: 10,
        views_per_step: 3,
        ..Settings::default()
    };
    let mut optimizer = Optimizer::new(Problem {
        photographs: Some(Arc::new(views)),
        ..Problem::new(Hull::new(&photographs).target(GRID), settings)
    });
    for _ in 0..9 {
        optimizer.step(&()).unwrap();
    }
    optimizer
}

fn loss(optimizer: &mut Optimizer, samples: usize) -> (f64, Parameters) {
    let fit = FitSettings {
        samples,
        least_cosine: 0.0,
        glare: f64::INFINITY,
        ..FitSettings::at(optimizer.schedule.fit_share(9))
    };
    let likeness = optimizer.evaluate(&fit, &()).unwrap().likeness.unwrap();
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
        let (_, mut gradient) = loss(&mut optimizer, samples);
        let parameters = optimizer.state.shape.parameters.clone();
        let photogrammetry = optimizer.state.photogrammetry.as_ref().unwrap();
        let appearance = photogrammetry.appearance.clone();
        let slopes = photogrammetry.slopes();
        let by_light: Vec<DVec3> = slopes
            .iter()
            .flat_map(|view| appearance.light.pullback(&view.lighting))
            .collect();
        let by_points: Vec<[f32; 5]> = slopes
            .iter()
            .flat_map(|view| &view.points)
            .map(|(_, by)| *by)
            .collect();

        type Change<'a> = &'a dyn Fn(&mut Parameters, &mut Appearance, f64);
        let mut agree = |what: &str, expected: f64, step: f64, change: Change<'_>| {
            let [more, less] = [step, -step].map(|step| {
                let state = &mut optimizer.state;
                let photogrammetry = state.photogrammetry.as_mut().unwrap();
                state.shape.parameters = parameters.clone();
                photogrammetry.appearance = appearance.clone();
                change(
                    &mut state.shape.parameters,
                    &mut photogrammetry.appearance,
                    step,
                );
                loss(&mut optimizer, samples).0
            });
            let measured = (more - less) / (2.0 * step);
            assert!(
                (measured / expected - 1.0).abs() < 2e-3,
                "{what}: {measured} against {expected}"
            );
        };
        for part in SHAPE_PARTS {
            let slopes = flat(&mut gradient, part);
            let direction: Vec<f64> = slopes.iter().map(|_| rng.f64() - 0.3).collect();
            let expected = slopes.iter().zip(&direction).map(|(a, b)| **a * b).sum();
            agree(part, expected, 3e-8, &|parameters, _, step| {
                for (value, by) in flat(parameters, part).into_iter().zip(&direction) {
                    *value += step * by;
                }
            });
        }

        let directions = appearance.light.logarithms.iter();
        let direction: Vec<DVec3> = directions
            .map(|_| DVec3::new(rng.f64(), rng.f64(), -rng.f64()))
            .collect();
        let pairs = by_light.iter().zip(direction.iter().cycle());
        let expected = pairs.map(|(a, b)| a.dot(*b)).sum();
        agree("light", expected, 1e-6, &|_, appearance, step| {
            for (logarithm, by) in appearance.light.logarithms.iter_mut().zip(&direction) {
                *logarithm += step * by;
            }
        });
        for channel in 0..5 {
            // The coarsest layer is stored all round the surface, so this moves every point's
            // channel alike.
            let expected = by_points.iter().map(|by| f64::from(by[channel])).sum();
            agree("texture", expected, 1.0 / 2048.0, &|_, appearance, step| {
                for texel in &mut appearance.texture.layers[0].texels {
                    texel[channel] += step as f32;
                }
            });
        }
    }
}
