//! Chooses the three-quarter view that shows the most of a part, its stress and its motion.

use std::collections::HashSet;

use glam::{DVec2, DVec3};
use nifem_geometry::Aabb;
use rayon::prelude::*;

use super::Panel;
use super::scale::Scale;
use crate::Camera;

/// Degrees from the front, to the right. Earlier ones win ties.
const AZIMUTHS: [f64; 8] = [32.0, -32.0, 58.0, -58.0, 122.0, -122.0, 148.0, -148.0];
/// Degrees above the horizon, each with how much it is liked.
const ELEVATIONS: [(f64, f64); 3] = [(22.0, 1.0), (42.0, 0.78), (-14.0, 0.7)];
/// The camera's distance, in diagonals of the part's box: a mild perspective.
const DISTANCE: f64 = 3.0;
/// Views are compared on this many vertices, in a picture this many pixels wide.
const POINTS: usize = 6000;
const THUMBNAIL: usize = 36;
/// What it is worth to see a surface that the first panel lacks, against one for the highest
/// stress.
const NOVELTY: f64 = 4.0;

/// One camera that fits all the panels between two corners, and prefers to see `peak`.
pub(crate) fn choose(
    panels: &[Panel],
    up: DVec3,
    peak: Option<DVec3>,
    scale: &Scale,
    corners: [DVec2; 2],
) -> Camera {
    let all = || {
        panels
            .iter()
            .flat_map(Panel::points)
            .filter(|point| point.is_finite())
    };
    let bounds = Aabb::around(all());
    let up = up.normalize_or(DVec3::Y);
    // With x to the right, the front is +z when y is up and -y when z is.
    let front = if up.x.abs() < 0.9 {
        DVec3::X.cross(up)
    } else {
        DVec3::Z.reject_from(up)
    }
    .normalize();
    let camera = |azimuth: f64, elevation: f64| {
        let [around, above] =
            [azimuth, elevation].map(|degrees| DVec2::from_angle(degrees.to_radians()));
        let back = above.x * (around.x * front + around.y * up.cross(front)) + above.y * up;
        Camera::looking_at(
            bounds.center() + DISTANCE * bounds.size().length() * back,
            bounds.center(),
            up,
        )
    };
    let voxel = |point: DVec3| {
        (2.0 * THUMBNAIL as f64 * (point - bounds.min) / bounds.size().length()).as_ivec3()
    };
    // A mesh of large triangles has too few vertices to say where it is.
    let first = panels
        .first()
        .filter(|first| panels.len() > 1 && first.positions.len() > POINTS);
    let familiar: Option<HashSet<_>> = first.map(|first| {
        first
            .rest
            .unwrap_or(first.positions)
            .iter()
            .copied()
            .map(voxel)
            .collect()
    });
    let is_new = |point: DVec3| {
        familiar
            .as_ref()
            .is_some_and(|voxels| !voxels.contains(&voxel(point)))
    };
    let judge = |number: usize| {
        let turn = number % AZIMUTHS.len();
        let (elevation, liking) = ELEVATIONS[number / AZIMUTHS.len()];
        let camera = camera(AZIMUTHS[turn], elevation);
        let merit: f64 = panels
            .iter()
            .map(|panel| merit(panel, peak, scale, &camera, bounds, &is_new))
            .sum();
        (liking * (1.0 - 0.01 * turn as f64) * merit, camera)
    };
    // Only something new is worth looking up at.
    let elevations = ELEVATIONS.len() - usize::from(familiar.is_none());
    let views: Vec<_> = (0..AZIMUTHS.len() * elevations)
        .into_par_iter()
        .map(judge)
        .collect();
    let best = views.iter().fold(
        views[0],
        |best, &view| if view.0 > best.0 { view } else { best },
    );
    best.1.framing(all(), corners[0], corners[1])
}

fn merit(
    subject: &Panel,
    peak: Option<DVec3>,
    scale: &Scale,
    camera: &Camera,
    bounds: Aabb,
    is_new: &impl Fn(DVec3) -> bool,
) -> f64 {
    let center = bounds.center();
    let diagonal = bounds.size().length();
    // The pixel of the thumbnail, and the height towards the camera.
    let place = |point: DVec3| {
        let local = camera.rotation * (point - center) / diagonal;
        let [x, y] = [local.x, local.y]
            .map(|share| (((share + 0.5) * THUMBNAIL as f64) as usize).min(THUMBNAIL - 1));
        (y * THUMBNAIL + x, local.z)
    };
    let mut seen = [(f64::NEG_INFINITY, 0.0); THUMBNAIL * THUMBNAIL];
    let mut motion = 0.0;
    let mut motion_across = 0.0;
    for vertex in (0..subject.positions.len()).step_by(1 + subject.positions.len() / POINTS) {
        let (pixel, height) = place(subject.positions[vertex]);
        if height > seen[pixel].0 {
            let level = subject
                .values
                .get(vertex)
                .map_or(0.0, |&value| f64::from(scale.level(value)));
            let novelty =
                NOVELTY * f64::from(is_new(subject.rest.unwrap_or(subject.positions)[vertex]));
            seen[pixel] = (height, 0.3 + level + novelty);
        }
        if let Some(rest) = subject.rest {
            let moved = camera.rotation * (subject.positions[vertex] - rest[vertex]);
            motion += moved.length_squared();
            motion_across += moved.truncate().length_squared();
        }
    }
    let shows_motion = if motion.is_normal() {
        motion_across / motion
    } else {
        1.0
    };
    let shows_peak = peak
        .map(place)
        .is_none_or(|(pixel, height)| height > seen[pixel].0 - 0.04);
    seen.iter().map(|pixel| pixel.1).sum::<f64>()
        * (0.6 + shows_motion)
        * if shows_peak { 1.15 } else { 1.0 }
}
