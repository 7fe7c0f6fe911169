//! The first stage of a reconstruction from photographs: the shape and appearance that they alone
//! give.

use std::sync::Arc;

use glam::DVec3;
use nifem_design::{Album, Hull, Problem, Settings, Textured};
use nifem_elasticity::Ground;
use nifem_geometry::{Aabb, Grid, Op, Region, Solid};
use rayon::prelude::*;
use serde::Serialize;

use super::original::Original;
use super::problem;
use crate::photos::{DEFAULT_SIZE, Photos};
use crate::quantity::percent;
use crate::scene::{PhotosSpec, ShapeSpec};
use crate::{Scene, SceneError};

/// With physics, this share of the steps comes before it.
const FIT_SHARE: f64 = 0.75;
/// The fit's cells are half the size of the simulation's, up to this many along the object.
const FINEST: usize = 128;
/// A result that matches the views that were not fitted less well than this is doubtful: decibels,
/// and overlap.
const GOOD_SCORES: [f64; 2] = [20.0, 0.9];

/// How the result looks from the cameras whose photographs were not fitted.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct TestViewSummary {
    /// Their number.
    pub count: usize,
    /// The mean peak signal-to-noise ratio, in sRGB on white.
    pub psnr_db: f64,
    /// The mean intersection over union of the masks.
    pub mask_iou: f64,
}

/// Photographs, placed in their scene.
pub(crate) struct PlacedPhotos {
    pub photos: Photos,
    pub(super) album: Arc<Album>,
    floor: Option<Ground>,
    resolution: usize,
}

impl PlacedPhotos {
    /// Also returns the scene with no shape of its own, and an up.
    pub(super) fn load(scene: &Scene, spec: &PhotosSpec) -> Result<(Self, Scene), SceneError> {
        let set = nifem_io::read_views(&spec.path)
            .map_err(|cause| spec.location.error(cause.to_string()))?;
        let size = scene.views.size.unwrap_or(DEFAULT_SIZE);
        let mut photos = Photos::load(&set, size).map_err(|cause| spec.location.error(cause))?;
        photos.drop_disagreeing();
        if !scene.shape.is_missing() {
            photos
                .warnings
                .push("the shape comes from `views.path`, so `[shape]` was not used".to_owned());
        }
        let (upright, floor) = photos.place(scene, spec);
        let is_turntable = spec
            .is_turntable
            .unwrap_or_else(|| photos.layout().is_turntable());
        let album = Album::new(
            &photos.photographs[..photos.fitted],
            photos.survey.hull.bounds(),
            is_turntable,
        );
        let resolution = spec.resolution.unwrap_or(
            scene
                .grid
                .resolution
                .map_or(FINEST, |own| (2 * own).min(FINEST).max(own)),
        );
        let scene = Scene {
            shape: ShapeSpec::missing(spec.location.clone()),
            upright,
            ..scene.clone()
        };
        Ok((
            Self {
                photos,
                album: Arc::new(album),
                floor,
                resolution: resolution.max(8),
            },
            scene,
        ))
    }

    /// From the visual hull, on a coarse grid and then a fine one.
    pub(super) fn problem(&self, scene: &Scene, hull: &Original) -> Result<Problem, SceneError> {
        let bounds = hull.shape.bounds();
        let grid = |resolution| {
            let grid = Grid::around(bounds, resolution, 0.0)
                .map_err(|error| scene.shape.location.error(error.to_string()))?;
            Ok::<_, SceneError>(problem::widened(grid, 2))
        };
        let coarse = grid(self.resolution.div_ceil(2))?;
        let fine = grid(self.resolution)?;
        let pixels = self
            .photos
            .photographs
            .iter()
            .map(|own| own.pixels.len())
            .max()
            .unwrap_or(0);
        problem::check_memory(
            scene,
            (fine, self.resolution),
            1000.0 * (pixels * scene.views.per_step) as f64,
            "`views.resolution`",
        )?;

        let masks = Hull::new(&self.photos.photographs[..self.photos.fitted]);
        let target = masks.target(coarse);
        let finer = masks.target(fine);
        problem::check_symmetry(scene, &target)?;
        let all = scene.iterations(true);
        let settings = Settings {
            iterations: if scene.has_physics() {
                (FIT_SHARE * all as f64) as usize
            } else {
                all
            }
            .max(1),
            vary_shape: true,
            vary_stiffness: false,
            goals: Default::default(),
            views_per_step: scene.views.per_step,
            ..scene.optimize.settings.clone()
        };
        let walls = self
            .floor
            .map(|floor| below(floor, bounds))
            .into_iter()
            .chain(problem::beyond_bounds(scene))
            .collect();
        let avoid = problem::regions(scene, hull, fine, &scene.optimize.avoid)?;
        Ok(Problem {
            finer: Some(finer),
            album: Some(self.album.clone()),
            walls,
            avoid,
            ..Problem::new(target, settings)
        })
    }

    /// The scores of the views that were kept back, if any were, and the share of their silhouettes
    /// that is covered. With none, that share is of the fitted views.
    pub(super) fn score(&self, textured: &Textured) -> (Option<TestViewSummary>, f64) {
        let (fitted, unseen) = self.photos.photographs.split_at(self.photos.fitted);
        let scores: Vec<_> = if unseen.is_empty() { fitted } else { unseen }
            .par_iter()
            .map(|own| textured.score(own))
            .collect();
        let mean = scores
            .iter()
            .map(|own| DVec3::new(own.psnr, own.overlap, own.coverage))
            .sum::<DVec3>()
            / scores.len() as f64;
        (
            (!unseen.is_empty()).then_some(TestViewSummary {
                count: unseen.len(),
                psnr_db: mean.x,
                mask_iou: mean.y,
            }),
            mean.z,
        )
    }
}

/// All that lies under a floor, near a box.
fn below(Ground { point, normal }: Ground, near: Aabb) -> Region {
    let from = near.center() - (near.center() - point).project_onto_normalized(normal);
    let radius = 4.0 * near.size().length();
    Region {
        solids: vec![(
            Op::Add,
            Solid::Cylinder {
                from,
                to: from - radius * normal,
                radius,
            },
        )],
    }
}

impl TestViewSummary {
    pub(crate) fn describe(&self) -> String {
        format!(
            "{:.1} dB, and {} overlap of the masks, in {} views",
            self.psnr_db,
            percent(self.mask_iou),
            self.count
        )
    }

    pub(super) fn caution(&self) -> Option<String> {
        (self.psnr_db < GOOD_SCORES[0] || self.mask_iou < GOOD_SCORES[1]).then(|| {
            format!(
                "the result is a poor match for the photographs that were not fitted: {}",
                self.describe()
            )
        })
    }
}
