//! Where the cameras stand, and which way they take to be up.

use glam::{DMat3, DVec3};
use nifem_geometry::Aabb;
use serde::Serialize;

/// An estimate of up that is within this many degrees of an axis is that axis.
const SNAP: f64 = 3.0;
/// In degrees. Cameras whose elevations span more than this do not lie on one ring.
const MOST_RING_ELEVATIONS_DEG: f64 = 4.0;
/// With a wider gap between two of them, they do not go round the object.
const MOST_RING_GAP_DEG: f64 = 120.0;

/// In the poses' own units.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Layout {
    /// Of their positions.
    pub bounds: [DVec3; 2],
    /// The point nearest to all their axes.
    pub looking_at: DVec3,
    /// The least and the greatest distance from that point, and angle above it.
    pub distance: [f64; 2],
    pub elevation_deg: [f64; 2],
    /// The widest arc round that point with no camera in it.
    pub largest_gap_deg: f64,
    pub up: DVec3,
}

fn outer(vector: DVec3) -> DMat3 {
    DMat3::from_cols(vector.x * vector, vector.y * vector, vector.z * vector)
}

fn range(values: impl Iterator<Item = f64>) -> [f64; 2] {
    values.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], value| {
        [low.min(value), high.max(value)]
    })
}

impl Layout {
    /// Nobody walks round an object that evenly, so it was the object that turned.
    pub fn is_turntable(&self) -> bool {
        self.elevation_deg[1] - self.elevation_deg[0] < MOST_RING_ELEVATIONS_DEG
            && self.largest_gap_deg < MOST_RING_GAP_DEG
    }

    /// Takes at least one camera, as its rotation from the world and its position.
    pub fn new(cameras: &[(DMat3, DVec3)]) -> Self {
        let count = cameras.len() as f64;
        let eyes = || cameras.iter().map(|camera| camera.1);
        // People tilt a camera up and down but hold it level, so up is square to all the pictures'
        // rows.
        let level = DMat3::IDENTITY
            - cameras
                .iter()
                .map(|(rotation, _)| outer(rotation.row(0)))
                .sum::<DMat3>()
                / count;
        let mean = cameras
            .iter()
            .map(|(rotation, _)| rotation.row(1))
            .sum::<DVec3>()
            .normalize_or(DVec3::Z);
        let up = (0..30).fold(mean, |up, _| (level * up).normalize_or(up));
        let axis = up.signum() * DVec3::AXES[up.abs().max_position()] + 0.0;
        let up = if up.dot(axis) > SNAP.to_radians().cos() {
            axis
        } else {
            up
        };

        // The small multiple of the identity settles cameras whose axes are parallel.
        let across = |rotation: &DMat3| DMat3::IDENTITY * (1.0 + 1e-9) - outer(rotation.row(2));
        let moment: DVec3 = cameras
            .iter()
            .map(|(rotation, eye)| across(rotation) * *eye)
            .sum();
        let looking_at = cameras
            .iter()
            .map(|(rotation, _)| across(rotation))
            .sum::<DMat3>()
            .inverse()
            * moment;
        let (east, north) = up.any_orthonormal_pair();
        let rays = || eyes().map(|eye| eye - looking_at);
        let mut around: Vec<f64> = rays()
            .map(|ray| ray.dot(north).atan2(ray.dot(east)).to_degrees())
            .collect();
        around.sort_by(f64::total_cmp);
        around.push(around[0] + 360.0);
        let Aabb { min, max } = Aabb::around(eyes());
        Self {
            bounds: [min, max],
            looking_at,
            distance: range(rays().map(DVec3::length)),
            elevation_deg: range(rays().map(|ray| {
                ray.normalize_or_zero()
                    .dot(up)
                    .clamp(-1.0, 1.0)
                    .asin()
                    .to_degrees()
            })),
            largest_gap_deg: range(around.windows(2).map(|pair| pair[1] - pair[0]))[1],
            up,
        }
    }
}
