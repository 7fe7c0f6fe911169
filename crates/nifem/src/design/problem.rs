//! From a scene to the problem that the optimiser is given.

use std::sync::Arc;

use glam::DVec3;
use nifem_design::{Physics, Problem, Settings, Target, orbit, photograph};
use nifem_geometry::{Aabb, CutGrid, Grid, Op, Region, Solid};

use super::Evaluation;
use super::original::Original;
use crate::pipeline::diagnosis;
use crate::pipeline::setup::{load_quadrature, load_stiffness, model};
use crate::quantity::percent;
use crate::scene::{Location, RegionSpec};
use crate::{Error, Scene, SceneError, memory};

/// The default grid leaves this share of its length on each side for material to grow into.
const ROOM: f64 = 0.125;
/// The most of a shape that `symmetry` may find unmatched.
const MOST_ASYMMETRY: f64 = 0.05;
/// How accurately each solve in the loop is done.
const TOLERANCE: f64 = 0.02;

impl Scene {
    /// Whether anything deforms the shape.
    pub(crate) fn has_physics(&self) -> bool {
        self.has_moving_support() || !self.loads.is_empty() || self.gravity != DVec3::ZERO
    }

    fn has_moving_support(&self) -> bool {
        self.supports
            .iter()
            .any(|support| support.displacement != DVec3::ZERO)
    }

    pub(super) fn iterations(&self, from_pictures: bool) -> usize {
        self.optimize.iterations.unwrap_or(if from_pictures {
            1000
        } else {
            Settings::default().iterations
        })
    }

    fn picture_size(&self) -> usize {
        self.views
            .size
            .filter(|_| self.views.photos.is_none())
            .unwrap_or((4 * self.resolution()).clamp(64, 512))
    }
}

/// Refuses what cannot be optimised, before any work.
pub(super) fn check(scene: &Scene, from_pictures: bool) -> Result<(), SceneError> {
    let spec = &scene.optimize;
    if let Some(location) = spec
        .needs_physics
        .as_ref()
        .or((!from_pictures).then_some(&spec.location))
        && !scene.has_physics()
    {
        return Err(location.error(
            "nothing acts on the body: add a `[[load]]`, `gravity`, or a support's `displacement`",
        ));
    }
    Ok(())
}

/// The scene's grid, with room round the shape, and centred on it across each plane of symmetry.
pub(super) fn grid(scene: &Scene, original: &Original) -> Result<Grid, SceneError> {
    let grid = *original.sampled.grid();
    let seen = original.surface.bounds();
    let is_tight = grid.bounds().union(seen.grown(grid.spacing)) != grid.bounds();
    let room = match scene.grid.bounds {
        Some(_) => usize::from(is_tight),
        None if scene.has_physics() && scene.optimize.settings.vary_shape => {
            2 + (ROOM * scene.resolution() as f64) as usize
        }
        None => 2,
    };
    let mut grid = widened(grid, room);
    let off_centre = original.shape.bounds().center() - grid.bounds().center();
    grid.origin += DVec3::select(
        scene.optimize.settings.symmetry.into(),
        off_centre,
        DVec3::ZERO,
    );
    let pixels =
        scene.picture_size().pow(2) * (20 * scene.views.count + 150 * scene.views.per_step);
    check_memory(
        scene,
        (grid, scene.resolution()),
        pixels as f64,
        "`grid.resolution`",
    )
    .map(|()| grid)
}

pub(super) fn widened(grid: Grid, cells: usize) -> Grid {
    Grid {
        origin: grid.origin - cells as f64 * grid.spacing,
        cells: grid.cells.map(|own| own + 2 * cells),
        ..grid
    }
}

/// Takes the grid and its resolution, the bytes that the pictures need, and the key that sets that
/// resolution.
pub(super) fn check_memory(
    scene: &Scene,
    (grid, resolution): (Grid, usize),
    pictures: f64,
    key: &str,
) -> Result<(), SceneError> {
    let needs = |other: usize| {
        let nodes: f64 = grid
            .cells
            .iter()
            .map(|&cells| (cells * other).div_ceil(resolution) as f64 + 1.0)
            .product();
        if nodes > f64::from(u32::MAX) {
            f64::INFINITY
        } else {
            700.0 * nodes + pictures
        }
    };
    memory::check_resolution(resolution, needs).map_err(|cause| {
        scene.grid.location.error(format!(
            "as a design with its pictures, {cause} in {key}, or lower `views.size` or \
             `views.per_step`"
        ))
    })
}

pub(super) fn regions(
    scene: &Scene,
    original: &Original,
    grid: Grid,
    specs: &[(RegionSpec, Location)],
) -> Result<Vec<Region>, SceneError> {
    let resolve = |(region, location): &(RegionSpec, Location)| match region
        .resolve(original.shape.bounds())
    {
        region if region.bounds().touches(&grid.bounds()) => Ok(region),
        _ => Err(location.error(format!(
            "the region lies outside the grid; {}",
            diagnosis::extent(scene, &original.shape)
        ))),
    };
    specs.iter().map(resolve).collect()
}

pub(super) fn check_symmetry(scene: &Scene, target: &Target) -> Result<(), SceneError> {
    let spec = &scene.optimize;
    let axes = ["x", "y", "z"]
        .into_iter()
        .enumerate()
        .filter(|(axis, _)| spec.settings.symmetry[*axis]);
    match axes
        .map(|(axis, name)| (name, target.asymmetry(axis)))
        .find(|(_, share)| *share > MOST_ASYMMETRY)
    {
        Some((name, share)) => Err(spec.location.error(format!(
            "`symmetry` has \"{name}\", but {} of the shape has no mirror image along it",
            percent(share)
        ))),
        None => Ok(()),
    }
}

/// All that lies outside `grid.bounds`, if the scene has them.
pub(super) fn beyond_bounds(scene: &Scene) -> Option<Region> {
    let solids = |bounds| {
        vec![
            (Op::Add, Solid::Box(Aabb::EVERYTHING)),
            (Op::Subtract, Solid::Box(bounds)),
        ]
    };
    scene.grid.bounds.map(|bounds| Region {
        solids: solids(bounds),
    })
}

pub(super) fn problem(
    scene: &Scene,
    original: &Original,
    grid: Grid,
    before: &Evaluation,
    from_pictures: bool,
) -> Result<Problem, Error> {
    let keep = regions(scene, original, grid, &scene.optimize.keep)?;
    let avoid = regions(scene, original, grid, &scene.optimize.avoid)?;

    // Material that grows out of view would escape the image losses.
    let seen = original.surface.bounds();
    let growth = if scene.has_physics() {
        0.5 * ROOM * seen.size().max_element()
    } else {
        0.0
    };
    let views = orbit(
        seen.grown(growth + grid.spacing),
        scene.views.count,
        scene.picture_size(),
        0.0,
    );
    let pictures = photograph(&original.surface, &views);
    let target = match from_pictures {
        true => Target::seen(grid, pictures),
        false => Target::known(&original.shape.sample(grid, 1), pictures),
    };
    check_symmetry(scene, &target)?;
    let physics = scene
        .has_physics()
        .then(|| physics(scene, original, grid))
        .transpose()?;
    let supports = physics.iter().flat_map(|physics| &physics.model.supports);
    let mut walls: Vec<Region> = supports
        .filter(|support| support.only_touches(&original.sampled))
        .map(|support| support.region.clone())
        .collect();
    walls.extend(beyond_bounds(scene));
    Ok(Problem {
        original: Some(original.shape.clone()),
        // Sheets have no volume until they are recovered.
        volume: Some(before.whole_volume).filter(|&volume| volume > 0.0 && !original.is_sheet),
        keep,
        avoid,
        walls,
        physics,
        ..Problem::new(target, settings(scene, before, from_pictures))
    })
}

/// A part that is already strong enough is left as it is.
fn settings(scene: &Scene, before: &Evaluation, from_pictures: bool) -> Settings {
    let spec = &scene.optimize;
    let volume = before.whole_volume;
    let [share, strength @ ..] = spec
        .settings
        .goals
        .ratios(&before.summary.verdict(volume), volume);
    // Resampling the original moves its figures a little.
    let is_enough = strength
        .into_iter()
        .flatten()
        .reduce(f64::max)
        .is_some_and(|ratio| ratio < 0.97);
    if is_enough
        && before.summary.converged
        && share.is_none_or(|share| share < 0.99)
        && spec.avoid.is_empty()
        && !from_pictures
    {
        return Settings {
            iterations: 0,
            vary_shape: false,
            ..Settings::default()
        };
    }
    let iterations = scene.iterations(from_pictures);
    Settings {
        from_random: from_pictures,
        iterations,
        views_per_step: scene.views.per_step,
        ..spec.settings.clone()
    }
}

fn physics(scene: &Scene, original: &Original, grid: Grid) -> Result<Physics, Error> {
    let spec = &scene.optimize;
    let objective = &scene.objective;
    let goals = scene.optimize.settings.goals;
    let [nx, ny, nz] = grid.cells.map(|cells| cells as u32);
    let cells = (0..nx).flat_map(|x| (0..ny).flat_map(move |y| (0..nz).map(move |z| [x, y, z])));
    let stiffness = load_stiffness(scene)?.map_or(Vec::new(), |field| {
        cells
            .map(|cell| field.at(grid.point(cell, DVec3::splat(0.5))))
            .collect()
    });
    // A safety factor is about stress, and two goals weigh each against its limit.
    let weights = match (
        objective.has_weights,
        goals.max_displacement,
        goals.min_safety_factor,
    ) {
        // Where a support makes the displacement, no design can lessen it.
        (false, None, _) if scene.has_moving_support() => [0.0, 1.0],
        (false, displacement, Some(_)) => [f64::from(displacement.is_some()), 1.0],
        _ => [objective.displacement, objective.stress],
    };
    let allowed_stress = scene
        .material
        .yield_strength
        .zip(goals.min_safety_factor)
        .map(|(strength, factor)| strength / factor);
    let limits = goals.max_displacement.zip(allowed_stress).unzip();
    Ok(Physics {
        model: model(
            scene,
            &original.shape,
            Arc::new(CutGrid::new(grid, 1)),
            load_quadrature(scene)?,
        ),
        stiffness,
        jitter: scene.loads.iter().map(|load| load.jitter).collect(),
        solver: nifem_elasticity::Settings {
            max_iterations: spec.newton_steps,
            tolerance: TOLERANCE,
            is_rough: true,
            ..scene.solver.settings
        },
        time_step: spec.time_step,
        weights,
        typical: [
            objective.typical_displacement.or(limits.0),
            objective.typical_stress.or(limits.1),
        ],
        power: objective.power,
    })
}
