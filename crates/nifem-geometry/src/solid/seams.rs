//! Distances that ignore faces which are not part of the surface.
//!
//! Where two pieces abut or overlap, the nearest face may be buried. Its distance is then too
//! small, and would notch the surface or open into a crack. Here a face counts only if the material
//! changes just beyond it.

use glam::{DMat3, DVec3};

use crate::grid::corner;

/// The nearest point of a face.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Foot {
    pub point: DVec3,
    /// The face's unit normal, of either sign.
    pub normal: DVec3,
    /// The solid or mesh that the face belongs to.
    pub operand: usize,
}

/// The nearest way across the surface.
pub(crate) enum Exit {
    /// Through a face, at this distance.
    Face(f64, Foot),
    /// Through the edge or corner where faces meet, at about this distance.
    Crease(f64),
    /// There is none within this distance.
    Beyond(f64),
}

impl Exit {
    pub fn distance(&self) -> f64 {
        match *self {
            Self::Face(distance, _) | Self::Crease(distance) | Self::Beyond(distance) => distance,
        }
    }
}

/// A vector in none of the planes in which people put faces.
const SKEW: DVec3 = DVec3::new(0.73, 0.89, 0.97);
/// How many faces are always tried, how many at most, and how many in pairs and triples.
const FIRST_FACES: usize = 4;
const MOST_FACES: usize = 24;
const MOST_CREASE_FACES: usize = 4;

/// Tells real faces from buried ones by testing points.
pub(crate) struct Prober<F> {
    contains: F,
    /// Gaps and films thinner than this are taken for round-off, such as that of a file's 32-bit
    /// coordinates.
    tolerance: f64,
}

impl<F: Fn(DVec3) -> bool> Prober<F> {
    /// A prober for a lattice whose points are `step` apart.
    pub fn new(step: f64, contains: F) -> Self {
        Self {
            contains,
            tolerance: 1e-3 * step,
        }
    }

    /// Whether a point, at signed distance `nearest` from some face, is inside; `None` if it is on
    /// the surface.
    pub fn side(&self, point: DVec3, nearest: f64) -> Option<bool> {
        if nearest.abs() >= self.tolerance {
            return Some(nearest < 0.0);
        }
        let octant = |number| DVec3::from_array(corner(number).map(|bit| f64::from(bit) - 0.5));
        let probe = |number| (self.contains)(point + 4.0 * self.tolerance * SKEW * octant(number));
        let first = probe(0);
        (1..8).all(|number| probe(number) == first).then_some(first)
    }

    /// Whether the way from `point` through `foot` crosses the surface there.
    pub fn crosses(&self, point: DVec3, inside: bool, foot: DVec3) -> bool {
        let distance = point.distance(foot);
        let beyond = foot + (foot - point) * (self.tolerance / distance);
        // The way may run along another face, so look on both sides of it.
        let differs = |side: f64| (self.contains)(beyond + side * self.tolerance * SKEW) != inside;
        distance >= self.tolerance && (differs(0.1) || differs(-0.1))
    }

    /// The nearest exit within `reach`, given the feet of the faces around.
    pub fn exit(&self, point: DVec3, inside: bool, feet: &mut Vec<Foot>, reach: f64) -> Exit {
        feet.retain(|foot| foot.point.distance(point) < reach);
        feet.sort_by(|a, b| {
            a.point
                .distance_squared(point)
                .total_cmp(&b.point.distance_squared(point))
        });
        feet.dedup_by(|a, b| {
            a.point.distance(b.point) < self.tolerance && a.normal.dot(b.normal).abs() > 0.99
        });
        let mut best = Exit::Beyond(reach);
        // The planes of buried faces, as normals and offsets from the point.
        let mut planes: Vec<(DVec3, f64)> = Vec::new();
        let mut tried = 0;
        for foot in feet.iter() {
            let distance = foot.point.distance(point);
            let offset = foot.normal.dot(foot.point - point);
            let is_new = !planes.iter().any(|&(normal, other)| {
                let cosine = normal.dot(foot.normal);
                cosine.abs() > 0.9 && (offset - cosine.signum() * other).abs() < 0.15 * reach
            });
            // The many triangles around a buried foot, seen at a slant, would use up the tries.
            if tried < FIRST_FACES
                || (tried < MOST_FACES && (is_new || offset.abs() > 0.9999 * distance))
            {
                tried += 1;
                if self.crosses(point, inside, foot.point) {
                    best = Exit::Face(distance, *foot);
                    break;
                }
                planes.extend(is_new.then_some((foot.normal, offset)));
            }
        }
        planes.truncate(MOST_CREASE_FACES);
        for (i, &first) in planes.iter().enumerate() {
            for (j, &second) in planes.iter().enumerate().skip(i + 1) {
                let along_edge = (first.0.cross(second.0).normalize_or_zero(), 0.0);
                for &third in [along_edge].iter().chain(&planes[j + 1..]) {
                    if let Some(distance) =
                        self.crease(point, inside, [first, second, third], best.distance())
                    {
                        best = Exit::Crease(distance);
                    }
                }
            }
        }
        best
    }

    /// The distance to where three planes meet, if that is under `limit` and on the surface.
    fn crease(
        &self,
        point: DVec3,
        inside: bool,
        [a, b, c]: [(DVec3, f64); 3],
        limit: f64,
    ) -> Option<f64> {
        let normals = DMat3::from_cols(a.0, b.0, c.0).transpose();
        if normals.determinant().abs() < 0.05 {
            return None;
        }
        let edges = normals.inverse();
        let offset = edges * DVec3::new(a.1, b.1, c.1);
        let distance = offset.length();
        // Curved faces leave their tangent planes, so probe well into each wedge.
        let slack = 0.1 * distance + 3.0 * self.tolerance;
        let wedge =
            |number| edges * DVec3::from_array(corner(number).map(|bit| f64::from(bit) - 0.5));
        let differs =
            |number| (self.contains)(point + offset + slack * wedge(number).normalize()) != inside;
        (distance < limit - self.tolerance && (0..8).any(differs)).then_some(distance)
    }
}
