//! The pinhole camera.

use glam::{DMat3, DVec2, DVec3, Vec3};
use nifem_geometry::Aabb;

/// A pinhole camera. In its own frame x is right, y is up, and it looks along -z; in the picture y runs down.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Camera {
    /// The rotation from the world to the camera's frame.
    pub rotation: DMat3,
    /// Where the camera is.
    pub eye: DVec3,
    /// The focal length, in pixels.
    pub focal: f64,
    /// Where the optical axis meets the picture, in pixels from its top left corner.
    pub principal_point: DVec2,
}

impl Camera {
    /// A camera at `eye` that looks at `target`, with a focal length of one pixel.
    pub fn looking_at(eye: DVec3, target: DVec3, up: DVec3) -> Self {
        let back = (eye - target).normalize_or(DVec3::Z);
        let right = up.cross(back).normalize_or(back.any_orthonormal_vector());
        let rotation = DMat3::from_cols(right, back.cross(right), back).transpose();
        Self { rotation, eye, focal: 1.0, principal_point: DVec2::ZERO }
    }

    /// The same camera, zoomed and shifted so that `points` just fit between two corners of the picture.
    pub fn framing(self, points: impl Iterator<Item = DVec3>, top_left: DVec2, bottom_right: DVec2) -> Self {
        let plain = Self { focal: 1.0, principal_point: DVec2::ZERO, ..self };
        let seen = Aabb::around(points.map(|point| plain.project(point).as_dvec3()).filter(|point| point.is_finite()));
        if seen.is_empty() {
            return self;
        }
        let focal = ((bottom_right - top_left) / seen.size().truncate().max(DVec2::splat(1e-6))).min_element();
        Self { focal, principal_point: top_left.midpoint(bottom_right) - focal * seen.center().truncate(), ..self }
    }

    /// A point's position in pixels, and its nearness: the inverse of its depth, which is linear across the picture.
    pub fn project(&self, point: DVec3) -> Vec3 {
        let local = self.rotation * (point - self.eye);
        let nearness = -local.z.recip();
        (self.principal_point + self.focal * nearness * DVec2::new(local.x, -local.y)).extend(nearness).as_vec3()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn framing_fits_the_points_upright() {
        let points = [DVec3::new(0.0, -2.0, 0.0), DVec3::new(0.0, 2.0, 1.0)];
        let camera = Camera::looking_at(5.0 * DVec3::X, DVec3::ZERO, DVec3::Z);
        let camera = camera.framing(points.into_iter(), DVec2::splat(10.0), DVec2::splat(110.0));
        assert!(camera.project(points[0]).abs_diff_eq(Vec3::new(10.0, 72.5, 0.2), 1e-4));
        assert!(camera.project(points[1]).abs_diff_eq(Vec3::new(110.0, 47.5, 0.2), 1e-4));
    }
}
