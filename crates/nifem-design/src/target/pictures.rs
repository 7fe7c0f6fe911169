//! Images of the shape to be matched, from all round it.

use glam::{DVec2, DVec3};
use nifem_geometry::{Aabb, Mesh};
use nifem_render::{Camera, Snapshot, View, snapshot};
use rayon::prelude::*;

use crate::numerics::nodes::corner_position;

/// How far the cameras are from the middle of what they frame, in its diagonals.
const DISTANCE: f64 = 1.6;

/// A camera, with the mask, depth and normals that it sees.
pub struct Picture {
    pub(crate) view: View,
    pub(crate) seen: Snapshot,
}

/// Directions spread evenly over a sphere, from +z down. `twist` turns them about z, by a whole
/// turn at 1.
pub(crate) fn spiral(count: usize, twist: f64) -> impl Iterator<Item = DVec3> {
    let golden_angle = std::f64::consts::PI * (3.0 - 5_f64.sqrt());
    (0..count).map(move |index| {
        let height = 1.0 - (2 * index + 1) as f64 / count as f64;
        let around = DVec2::from_angle(index as f64 * golden_angle + twist * std::f64::consts::TAU);
        ((1.0 - height * height).sqrt() * around).extend(height)
    })
}

/// Cameras spread evenly over a sphere, each framing a box. Another `twist`, from 0 to 1, gives
/// other directions.
pub fn orbit(bounds: Aabb, count: usize, size: usize, twist: f64) -> Vec<View> {
    let view = |(index, direction): (usize, DVec3)| {
        // Rolling each camera keeps the edges of a part from lining up with the pixels of all of
        // them.
        let up = glam::DQuat::from_axis_angle(direction, index as f64)
            * direction.any_orthonormal_vector();
        let eye = bounds.center() + DISTANCE * bounds.size().length() * direction;
        let corners = (0..8).map(|corner| bounds.min + bounds.size() * corner_position(corner));
        let camera = Camera::looking_at(eye, bounds.center(), up).framing(
            corners,
            DVec2::ZERO,
            DVec2::splat(size as f64),
        );
        View {
            camera,
            width: size,
            height: size,
        }
    };
    spiral(count, twist).enumerate().map(view).collect()
}

/// Renders any triangles from some views.
pub fn photograph(mesh: &Mesh, views: &[View]) -> Vec<Picture> {
    views
        .par_iter()
        .map(|&view| Picture {
            view,
            seen: snapshot(mesh, &view),
        })
        .collect()
}

/// The share of the pictures' silhouettes that a mesh covers.
pub fn coverage(mesh: &Mesh, pictures: &[Picture]) -> f64 {
    let areas = |picture: &Picture| {
        let both = snapshot(mesh, &picture.view)
            .mask
            .into_iter()
            .zip(&picture.seen.mask);
        both.map(|(own, &wanted)| DVec2::new(own.min(wanted).into(), wanted.into()))
            .sum::<DVec2>()
    };
    let total: DVec2 = pictures
        .par_iter()
        .map(areas)
        .collect::<Vec<_>>()
        .iter()
        .sum();
    if total.y > 0.0 {
        total.x / total.y
    } else {
        1.0
    }
}

impl Picture {
    /// The surface at each pixel that sees any, with its normal.
    pub(crate) fn points(&self) -> impl Iterator<Item = (DVec3, DVec3)> {
        let camera = self.view.camera;
        let width = self.view.width;
        let seen = self
            .seen
            .depth
            .iter()
            .enumerate()
            .filter(|(_, depth)| **depth > 0.0);
        seen.map(move |(pixel, &depth)| {
            let centre = DVec2::new((pixel % width) as f64, (pixel / width) as f64) + 0.5;
            let ray = (centre - camera.principal_point) / camera.focal;
            let local = f64::from(depth) * DVec3::new(ray.x, -ray.y, -1.0);
            (
                camera.eye + camera.rotation.transpose() * local,
                self.seen.normals[pixel].as_dvec3(),
            )
        })
    }

    /// Whether the camera sees through a point by more than a margin, at all four pixels around it.
    pub(crate) fn sees_past(&self, point: DVec3, margin: f64) -> bool {
        let projected = self.view.camera.project(point);
        let View { width, height, .. } = self.view;
        let x = projected.x - 0.5;
        let y = projected.y - 0.5;
        let depth = projected.z.recip() + margin as f32;
        if !(depth > 0.0
            && x >= 0.0
            && y >= 0.0
            && x < (width - 1) as f32
            && y < (height - 1) as f32)
        {
            // The pictures frame the whole shape.
            return true;
        }
        let first = y as usize * width + x as usize;
        [0, 1, width, width + 1]
            .iter()
            .map(|step| self.seen.depth[first + step])
            .all(|seen| seen == 0.0 || seen > depth)
    }
}
