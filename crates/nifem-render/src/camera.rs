//! The pinhole camera.

use glam::{DMat3, DVec2, DVec3, Vec3};
use nifem_geometry::Aabb;

/// A pinhole camera. In its own frame x is right, y is up, and it looks along -z; in the picture y
/// runs down.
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
        Self {
            rotation,
            eye,
            focal: 1.0,
            principal_point: DVec2::ZERO,
        }
    }

    /// The same camera, zoomed and shifted so that `points` just fit between two corners of the
    /// picture.
    pub fn framing(
        self,
        points: impl Iterator<Item = DVec3>,
        top_left: DVec2,
        bottom_right: DVec2,
    ) -> Self {
        let plain = Self {
            focal: 1.0,
            principal_point: DVec2::ZERO,
            ..self
        };
        let seen = Aabb::around(
            points
                .map(|point| plain.project(point).as_dvec3())
                .filter(|point| point.is_finite()),
        );
        if seen.is_empty() {
            return self;
        }
        let focal = ((bottom_right - top_left) / seen.size().truncate().max(DVec2::splat(1e-6)))
            .min_element();
        Self {
            focal,
            principal_point: top_left.midpoint(bottom_right) - focal * seen.center().truncate(),
            ..self
        }
    }

    /// A point's position in pixels, and its nearness: the inverse of its depth, which is linear
    /// across the picture.
    pub fn project(&self, point: DVec3) -> Vec3 {
        self.project_f64(point).as_vec3()
    }

    /// [`Self::project`], before rounding.
    pub fn project_f64(&self, point: DVec3) -> DVec3 {
        let local = self.rotation * (point - self.eye);
        let nearness = -local.z.recip();
        (self.principal_point + self.focal * nearness * DVec2::new(local.x, -local.y))
            .extend(nearness)
    }

    /// The gradient by a point, given the gradient by its position in pixels.
    pub(crate) fn project_pullback(&self, point: DVec3, by_position: DVec2) -> DVec3 {
        let local = self.rotation * (point - self.eye);
        let nearness = -local.z.recip();
        let sideways = self.focal * nearness * DVec2::new(by_position.x, -by_position.y);
        self.rotation.transpose() * sideways.extend(nearness * sideways.dot(local.truncate()))
    }

    /// The matrix that takes (x, y, 1), in pixels, to the step from the eye that gains one unit of
    /// depth.
    pub fn rays(&self) -> DMat3 {
        let pitch = self.focal.recip();
        let corner = DVec3::new(
            -pitch * self.principal_point.x,
            pitch * self.principal_point.y,
            -1.0,
        );
        self.rotation.transpose() * DMat3::from_cols(pitch * DVec3::X, -pitch * DVec3::Y, corner)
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
        assert!(
            camera
                .project(points[0])
                .abs_diff_eq(Vec3::new(10.0, 72.5, 0.2), 1e-4)
        );
        assert!(
            camera
                .project(points[1])
                .abs_diff_eq(Vec3::new(110.0, 47.5, 0.2), 1e-4)
        );
    }

    #[test]
    fn rays_and_the_pullback_agree_with_the_projection() {
        let camera = Camera::looking_at(DVec3::new(3.0, -4.0, 2.0), DVec3::ZERO, DVec3::Z);
        let camera = Camera {
            focal: 90.0,
            principal_point: DVec2::new(20.0, 35.0),
            ..camera
        };
        let point = DVec3::new(0.3, 0.7, -0.4);
        let by_position = DVec2::new(0.6, -1.7);
        let seen = camera.project_f64(point);
        assert!((camera.eye + camera.rays() * seen.with_z(1.0) / seen.z).abs_diff_eq(point, 1e-12));
        let loss = |point| camera.project_f64(point).truncate().dot(by_position);
        let slopes =
            DVec3::AXES.map(|axis| (loss(point + 1e-6 * axis) - loss(point - 1e-6 * axis)) / 2e-6);
        assert!(
            camera
                .project_pullback(point, by_position)
                .abs_diff_eq(slopes.into(), 1e-6)
        );
    }
}
