//! The part of the generalised winding number that a mesh's holes are responsible for.
//!
//! A lid of triangles over each hole closes the mesh. The winding number of the closed mesh is an
//! integer that counting crossings gives exactly. That of the open mesh (Jacobson, Kavan and
//! Sorkine-Hornung 2013) is this integer less the winding number of the lids, so only they need
//! solid angles; far ones are summed as dipoles (Barill et al. 2018). The result does not depend on
//! the lids' shape.

use std::f64::consts::PI;
use std::ops::ControlFlow;

use glam::DVec3;

use super::bvh::Bvh;
use super::triangle::Triangle;

/// A group of triangles counts as a dipole from this many times its radius.
const FAR: f64 = 2.5;

struct Dipole {
    center: DVec3,
    moment: DVec3,
    far_squared: f64,
}

pub(super) struct Lids {
    pub bvh: Bvh,
    /// One for each node of the tree.
    dipoles: Vec<Dipole>,
}

/// The lids' winding number at a point, and the length of its gradient.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct LidWinding {
    pub value: f64,
    pub slope: f64,
}

impl LidWinding {
    /// Whether the point is inside, given the closed mesh's winding number there.
    pub fn is_inside(&self, crossings: i32) -> bool {
        f64::from(crossings) - self.value > 0.5
    }

    /// To first order, the distance to the cap of a hole, where the winding number passes one half.
    pub fn cap_distance(&self, crossings: i32) -> f64 {
        (f64::from(crossings) - self.value - 0.5).abs() / self.slope
    }

    /// The same, on whichever side of the mesh's triangles a cap is nearest.
    pub fn any_cap_distance(&self) -> f64 {
        self.cap_distance(self.value.ceil() as i32)
    }
}

impl Lids {
    pub fn new(triangles: &[Triangle]) -> Self {
        let bvh = Bvh::new(triangles);
        let dipole = |group: &[Triangle]| {
            let area =
                |triangle: &Triangle| triangle.vector_area().length() + f64::MIN_POSITIVE.sqrt();
            let center = group.iter().map(|t| area(t) * t.centroid()).sum::<DVec3>()
                / group.iter().map(area).sum::<f64>();
            let radius = group
                .iter()
                .flat_map(|t| t.corners)
                .map(|corner| corner.distance(center))
                .fold(0.0, f64::max);
            Dipole {
                center,
                moment: group.iter().map(Triangle::vector_area).sum(),
                far_squared: (FAR * radius).powi(2),
            }
        };
        let dipoles = bvh
            .nodes
            .iter()
            .map(|node| dipole(&bvh.triangles[node.triangles()]))
            .collect();
        Self { bvh, dipoles }
    }

    pub fn winding(&self, point: DVec3) -> LidWinding {
        let mut far = (0.0, DVec3::ZERO);
        let mut near = (0.0, DVec3::ZERO);
        let _ = self.bvh.traverse(
            |index, _| {
                let Dipole {
                    center,
                    moment,
                    far_squared,
                } = self.dipoles[index];
                let offset = center - point;
                let squared = offset.length_squared();
                if squared > far_squared {
                    let falloff = (squared * squared.sqrt()).recip();
                    let angle = moment.dot(offset) * falloff;
                    far = (
                        far.0 + angle,
                        far.1 + offset * (3.0 * angle / squared) - moment * falloff,
                    );
                }
                squared <= far_squared
            },
            |triangle| {
                let (angle, gradient) = triangle.solid_angle(point);
                near = (near.0 + angle, near.1 + gradient);
                ControlFlow::Continue(())
            },
        );
        LidWinding {
            value: (far.0 + near.0) / (4.0 * PI),
            slope: (far.1 + near.1).length() / (4.0 * PI),
        }
    }
}
