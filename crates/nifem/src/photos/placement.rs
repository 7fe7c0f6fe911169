//! From the poses' world to the scene's: the object's real size, and its standing upright.

use glam::{DMat3, DQuat, DVec3};
use nifem_elasticity::Ground;
use nifem_geometry::Aabb;

use super::Photos;
use crate::Scene;
use crate::scene::{PhotosSpec, Up};

/// An object that is stood up sinks into the floor by this share of its length, which gives it a
/// flat foot.
const SINKING: f64 = 0.005;

impl Photos {
    /// Moves the cameras and the hull into the scene, in metres. Returns which way is up there, and
    /// any floor.
    pub fn place(&mut self, scene: &Scene, spec: &PhotosSpec) -> (DVec3, Option<Ground>) {
        let own_up = match spec.up {
            Some(Up::Given(up)) => up,
            _ => self.layout().up,
        };
        let ground = scene.ground.as_ref().map(|ground| ground.plane);
        let floor = spec.up.map(|_| {
            ground.unwrap_or(Ground {
                point: DVec3::ZERO,
                normal: scene.up().normalize_or(DVec3::Z),
            })
        });
        let turn = floor.map_or(DMat3::IDENTITY, |floor| {
            DMat3::from_quat(DQuat::from_rotation_arc(own_up, floor.normal))
        });
        let hull = &mut self.survey.hull.vertices;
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
        for camera in self.photographs.iter_mut().map(|own| &mut own.view.camera) {
            camera.rotation = camera.rotation * turn.transpose();
            camera.eye = moved(camera.eye);
        }
        (scene.up().normalize_or(turn * own_up), floor.or(ground))
    }
}
