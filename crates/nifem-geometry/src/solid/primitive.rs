//! Primitive solids and their exact signed distances.

use glam::{DVec2, DVec3};

use crate::aabb::Aabb;
use crate::solid::seams::Foot;

/// A primitive solid.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Solid {
    /// An axis-aligned box, whose bounds may be infinite.
    Box(Aabb),
    /// A ball.
    Sphere {
        /// Its centre.
        center: DVec3,
        /// Its radius.
        radius: f64,
    },
    /// A cylinder with flat ends.
    Cylinder {
        /// The centre of one end.
        from: DVec3,
        /// The centre of the other end.
        to: DVec3,
        /// Its radius.
        radius: f64,
    },
}

impl Solid {
    /// The exact signed distance, negative inside. It is infinite for a box with no finite face.
    pub fn distance(&self, point: DVec3) -> f64 {
        match *self {
            Self::Box(bounds) => {
                let beyond = (bounds.min - point).max(point - bounds.max);
                beyond.max(DVec3::ZERO).length() + beyond.max_element().min(0.0)
            }
            Self::Sphere { center, radius } => point.distance(center) - radius,
            Self::Cylinder { from, to, radius } => {
                let local = Cylindrical::new(from, to, point);
                let beyond = DVec2::new(
                    local.radius - radius,
                    (-local.height).max(local.height - local.length),
                );
                beyond.max(DVec2::ZERO).length() + beyond.max_element().min(0.0)
            }
        }
    }

    /// The signed distance and its gradient, which is a unit vector even where the distance has a
    /// ridge.
    pub fn distance_and_normal(&self, point: DVec3) -> (f64, DVec3) {
        match *self {
            Self::Box(bounds) => {
                let below = bounds.min - point;
                let above = point - bounds.max;
                let side = DVec3::select(above.cmpge(below), DVec3::ONE, DVec3::NEG_ONE);
                let beyond = below.max(above);
                let outside = beyond.max(DVec3::ZERO);
                match outside.try_normalize() {
                    Some(direction) => (outside.length(), direction * side),
                    None => (
                        beyond.max_element(),
                        DVec3::AXES[beyond.max_position()] * side,
                    ),
                }
            }
            Self::Sphere { center, radius } => (
                point.distance(center) - radius,
                (point - center).normalize_or(DVec3::X),
            ),
            Self::Cylinder { from, to, radius } => {
                let local = Cylindrical::new(from, to, point);
                let side = local.radius - radius;
                let (end, outward) = if 2.0 * local.height > local.length {
                    (local.height - local.length, local.axis)
                } else {
                    (-local.height, -local.axis)
                };
                if side > 0.0 && end > 0.0 {
                    let offset = side * local.radial + end * outward;
                    (offset.length(), offset.normalize_or(outward))
                } else if side > end {
                    (side, local.radial)
                } else {
                    (end, outward)
                }
            }
        }
    }

    /// The smallest box around the solid.
    pub fn bounds(&self) -> Aabb {
        match *self {
            Self::Box(bounds) => bounds,
            Self::Sphere { center, radius } => Aabb::around([center]).grown(radius),
            Self::Cylinder { from, to, radius } => {
                let axis = (to - from).normalize_or(DVec3::Z);
                let rim = radius * (1.0 - axis * axis).max(DVec3::ZERO).map(f64::sqrt);
                Aabb {
                    min: from.min(to) - rim,
                    max: from.max(to) + rim,
                }
            }
        }
    }

    /// The solid with every face moved outward by `margin`. Edges stay sharp.
    pub fn grown(&self, margin: f64) -> Self {
        match *self {
            Self::Box(bounds) => Self::Box(bounds.grown(margin)),
            Self::Sphere { center, radius } => Self::Sphere {
                center,
                radius: radius + margin,
            },
            Self::Cylinder { from, to, radius } => {
                let step =
                    (to - from).normalize_or(DVec3::Z) * margin.max(-0.5 * from.distance(to));
                Self::Cylinder {
                    from: from - step,
                    to: to + step,
                    radius: radius + margin,
                }
            }
        }
    }

    /// Reads coordinates as fractions of a finite box, and radii as fractions of its longest side.
    pub fn placed_in(&self, frame: Aabb) -> Self {
        let size = frame.size();
        // Infinite bounds stay infinite, also along an axis on which the frame is flat.
        let place =
            |point: DVec3| DVec3::select(point.is_finite_mask(), frame.min + point * size, point);
        let longest = size.max_element();
        match *self {
            Self::Box(Aabb { min, max }) => Self::Box(Aabb {
                min: place(min),
                max: place(max),
            }),
            Self::Sphere { center, radius } => Self::Sphere {
                center: place(center),
                radius: radius * longest,
            },
            Self::Cylinder { from, to, radius } => Self::Cylinder {
                from: place(from),
                to: place(to),
                radius: radius * longest,
            },
        }
    }

    /// Adds the nearest point of each face.
    pub(crate) fn feet(&self, point: DVec3, operand: usize, feet: &mut Vec<Foot>) {
        let mut add = |point, normal| {
            feet.push(Foot {
                point,
                normal,
                operand,
            })
        };
        match *self {
            Self::Box(bounds) => {
                for axis in 0..3 {
                    for plane in [bounds.min[axis], bounds.max[axis]]
                        .into_iter()
                        .filter(|plane| plane.is_finite())
                    {
                        let mut foot = bounds.nearest(point);
                        foot[axis] = plane;
                        add(foot, DVec3::AXES[axis]);
                    }
                }
            }
            Self::Sphere { center, radius } => {
                let normal = (point - center).normalize_or(DVec3::X);
                add(center + radius * normal, normal);
            }
            Self::Cylinder { from, to, radius } => {
                let local = Cylindrical::new(from, to, point);
                add(
                    from + local.height.min(local.length).max(0.0) * local.axis
                        + radius * local.radial,
                    local.radial,
                );
                for end in [from, to] {
                    add(end + local.radius.min(radius) * local.radial, local.axis);
                }
            }
        }
    }
}

/// A point in the coordinates of a cylinder.
struct Cylindrical {
    axis: DVec3,
    length: f64,
    height: f64,
    radial: DVec3,
    radius: f64,
}

impl Cylindrical {
    #[inline]
    fn new(from: DVec3, to: DVec3, point: DVec3) -> Self {
        let axis = (to - from).normalize_or(DVec3::Z);
        let height = (point - from).dot(axis);
        let offset = point - from - height * axis;
        let radius = offset.length();
        // On the axis the offset is round-off, and may point along it.
        let radial = if radius > 1e-12 * height.abs().max(1e-100) {
            offset / radius
        } else {
            axis.any_orthonormal_vector()
        };
        Self {
            axis,
            length: from.distance(to),
            height,
            radial,
            radius,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn normals_are_the_gradients_of_distances() {
        let slab = Aabb {
            min: DVec3::new(-0.3, f64::NEG_INFINITY, -0.5),
            max: DVec3::new(0.4, 0.2, f64::INFINITY),
        };
        let cylinder = Solid::Cylinder {
            from: DVec3::new(-0.5, 0.1, 0.0),
            to: DVec3::new(0.3, 0.4, 0.2),
            radius: 0.3,
        };
        let mut random = fastrand::Rng::with_seed(1);
        for solid in [
            Solid::Box(slab),
            Solid::Sphere {
                center: DVec3::splat(0.1),
                radius: 0.6,
            },
            cylinder,
        ] {
            for _ in 0..500 {
                let point = 2.0 * DVec3::new(random.f64(), random.f64(), random.f64()) - 1.0;
                let (distance, normal) = solid.distance_and_normal(point);
                let slope = |axis: DVec3| {
                    (solid.distance(point + 1e-7 * axis) - solid.distance(point - 1e-7 * axis))
                        / 2e-7
                };
                assert!(normal.abs_diff_eq(DVec3::from_array(DVec3::AXES.map(slope)), 1e-6));
                let foot = point - distance * normal;
                assert!(
                    solid.distance(foot).abs() < 1e-12
                        && solid.bounds().grown(1e-12).contains(foot)
                );
            }
        }
    }

    #[test]
    fn ridges_and_infinite_boxes_have_unit_normals() {
        let on_axis = Solid::Cylinder {
            from: DVec3::splat(-1.0),
            to: DVec3::splat(2.0),
            radius: 0.1,
        };
        for solid in [
            Solid::Box(Aabb::EVERYTHING),
            Solid::Sphere {
                center: DVec3::ZERO,
                radius: 1.0,
            },
            on_axis,
        ] {
            let (distance, normal) = solid.distance_and_normal(DVec3::ZERO);
            assert!(distance < 0.0 && normal.is_normalized());
        }
    }
}
