//! From the poses' world to the scene's: the object's real size, and its standing upright.

use glam::{DMat3, DQuat, DVec3};
use nifem_elasticity::Ground;
use nifem_geometry::Aabb;

use super::Photos;
use crate::scene::{PhotosSpec, Scene, Up};

/// An object that is stood up sinks into the floor by this share of its length, which gives it a
/// flat foot.
const SINKING: f64 = 0.005;

/// How the photographed object stands in its scene.
pub(crate) struct Placement {
    pub up: DVec3,
    pub floor: Option<Ground>,
}

/// Moves the cameras and the hull into the scene, in metres.
pub(crate) fn place(photos: &mut Photos, scene: &Scene, spec: &PhotosSpec) -> Placement {
    let scene_up = scene.up().unwrap_or_default();
    let own_up = match spec.up {
        Some(Up::Given(up)) => up,
        _ => photos.layout().up,
    };
    let ground = scene.ground.as_ref().map(|ground| ground.plane);
    let floor = spec.up.map(|_| {
        ground.unwrap_or(Ground {
            point: DVec3::ZERO,
            normal: scene_up.normalize_or(DVec3::Z),
        })
    });
    let turn = floor.map_or(DMat3::IDENTITY, |floor| {
        DMat3::from_quat(DQuat::from_rotation_arc(own_up, floor.normal))
    });
    let hull = &mut photos.survey.hull.vertices;
    let turned = Aabb::around(hull.iter().map(|&vertex| turn * vertex));
    let length = turned.size().max_element();
    let scale = spec
        .length
        .map_or(scene.unit.metres, |wanted| wanted / length);
    let shift = floor.map_or(DVec3::ZERO, |Ground { point, normal }| {
        let lowest = hull
            .iter()
            .map(|&vertex| normal.dot(turn * vertex))
            .fold(f64::INFINITY, f64::min);
        point
            - scale
                * (turned.center().reject_from_normalized(normal)
                    + (lowest + SINKING * length) * normal)
    });
    let moved = |point: DVec3| scale * (turn * point) + shift;
    hull.iter_mut().for_each(|vertex| *vertex = moved(*vertex));
    for camera in photos
        .photographs
        .iter_mut()
        .map(|own| &mut own.view.camera)
    {
        camera.rotation *= turn.transpose();
        camera.eye = moved(camera.eye);
    }
    Placement {
        up: scene_up.normalize_or(turn * own_up),
        floor: floor.or(ground),
    }
}
