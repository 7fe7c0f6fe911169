//! Turns a camera-to-world matrix into a rigid pose.

use glam::{DMat3, DVec3};

/// How far an axis may be from unit length, or its cosine with another from zero: two decimals'
/// worth of rounding.
const TOLERANCE: f64 = 0.02;

/// Where a camera is, and how it is turned.
pub(super) struct Pose {
    /// From the world to the camera.
    pub rotation: DMat3,
    pub eye: DVec3,
}

impl Pose {
    /// From the camera's right, up and backward axes in the world, which may have any length.
    pub fn from_axes(
        axes: [DVec3; 3],
        eye: DVec3,
        warnings: &mut Vec<String>,
    ) -> Result<Self, String> {
        if !axes
            .iter()
            .chain([&eye])
            .all(|vector| vector.length_squared().is_finite())
        {
            return Err(
                "the pose is not finite; was this image left out of the calibration?".into(),
            );
        }
        let [Some(x), Some(y), Some(z)] = axes.map(DVec3::try_normalize) else {
            return Err(
                "the pose has an axis of no length; was this image left out of the calibration?"
                    .into(),
            );
        };
        if [x.dot(y), y.dot(z), z.dot(x)]
            .iter()
            .any(|cosine| cosine.abs() > TOLERANCE)
        {
            return Err(
                "the pose's axes are not at right angles; is it a projection matrix, not a pose?"
                    .into(),
            );
        }
        let mut matrix = DMat3::from_cols(x, y, z);
        if matrix.determinant() < 0.0 {
            return Err(
                "the pose is mirrored; to convert from OpenCV's axes, negate both y and z".into(),
            );
        }
        let warning =
            "some camera matrices are scaled; only their directions and positions are used";
        if axes
            .iter()
            .any(|axis| (axis.length() - 1.0).abs() > TOLERANCE)
            && !warnings.iter().any(|w| w == warning)
        {
            warnings.push(warning.into());
        }
        // Newton's iteration for the nearest rotation doubles the correct digits at each step.
        for _ in 0..4 {
            matrix = 0.5 * (matrix + matrix.inverse().transpose());
        }
        Ok(Self {
            rotation: matrix.transpose(),
            eye,
        })
    }
}
