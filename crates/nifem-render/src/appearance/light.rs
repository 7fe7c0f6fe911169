//! The environment: radiance at the nodes of a lattice on a cube, and its blurs for each roughness.

use std::f64::consts::{PI, TAU};
use std::sync::LazyLock;

use glam::{DQuat, DVec2, DVec3, UVec3};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::LEAST_ROUGHNESS;

/// The cells along an edge of the cube.
const SIDE: usize = 10;
const NODES: usize = 6 * SIDE * SIDE + 2;
/// The blurs run evenly from the least roughness to one, whose lobe is the cosine and so serves
/// diffuse light too.
const BLURS: usize = 4;

struct Lattice {
    directions: Vec<DVec3>,
    /// For each point of the whole cube, `[x][y][z]`, its node if it lies on a face.
    nodes: Vec<u16>,
    /// For each blur and node, the share of every node in it.
    lobes: Vec<[f32; NODES]>,
}

static LATTICE: LazyLock<Lattice> = LazyLock::new(|| {
    let count = SIDE as u32 + 1;
    let mut points = Vec::new();
    let node = |index: u32| {
        let point =
            UVec3::new(index / count / count, index / count % count, index % count).as_dvec3();
        let point = 2.0 * point / SIDE as f64 - 1.0;
        let node = points.len() as u16;
        points.extend(Some(point).filter(|point| point.abs().max_element() == 1.0));
        node
    };
    let nodes = (0..count.pow(3)).map(node).collect();
    let directions: Vec<DVec3> = points.iter().map(|point| point.normalize()).collect();
    let lobe = |index: usize| {
        let roughness =
            LEAST_ROUGHNESS + (1.0 - LEAST_ROUGHNESS) * (index / NODES) as f64 / (BLURS - 1) as f64;
        let shares: [f64; NODES] = std::array::from_fn(|other| {
            let cosine = directions[index % NODES].dot(directions[other]);
            let point = points[other].abs();
            let solid_angle = if point.min_element() == 1.0 {
                0.75
            } else {
                1.0
            } / point.length().powi(3);
            // GGX, seen head-on: the squared cosine of the half angle is (1 + cosine) / 2.
            solid_angle * cosine.max(0.0)
                / (0.5 * (1.0 + cosine) * (roughness.powi(4) - 1.0) + 1.0).powi(2)
        });
        let sum: f64 = shares.iter().sum();
        shares.map(|share| (share / sum) as f32)
    };
    Lattice {
        lobes: (0..BLURS * NODES).map(lobe).collect(),
        directions,
        nodes,
    }
});

/// A direction, among the four nodes round it.
pub(super) struct Bearing {
    nodes: [usize; 4],
    part: DVec2,
    /// The gradients of `part` by the direction.
    slopes: [DVec3; 2],
}

impl Bearing {
    /// The direction need not have unit length.
    #[inline]
    pub fn new(direction: DVec3) -> Self {
        let axis = direction.abs().max_position();
        let across = [(axis + 1) % 3, (axis + 2) % 3];
        let reach = 0.5 * SIDE as f64 / direction[axis].abs().max(1e-30);
        let at = reach * DVec2::from(across.map(|other| direction[other]));
        let cell = (at + 0.5 * SIDE as f64)
            .as_uvec2()
            .min(glam::UVec2::splat(SIDE as u32 - 1));
        let strides = [(SIDE + 1) * (SIDE + 1), SIDE + 1, 1];
        let [u, v] = across.map(|other| strides[other]);
        let first = usize::from(direction[axis] > 0.0) * SIDE * strides[axis]
            + cell.x as usize * u
            + cell.y as usize * v;
        let table = &LATTICE.nodes;
        let inward = reach.copysign(direction[axis]) / (0.5 * SIDE as f64) * DVec3::AXES[axis];
        Self {
            nodes: [0, u, v, u + v].map(|step| table[first + step].into()),
            part: at + 0.5 * SIDE as f64 - cell.as_dvec2(),
            slopes: [0, 1].map(|k| reach * DVec3::AXES[across[k]] - at[k] * inward),
        }
    }

    #[inline]
    fn weights(&self) -> [f64; 4] {
        let DVec2 { x, y } = self.part;
        [(1.0 - x) * (1.0 - y), x * (1.0 - y), (1.0 - x) * y, x * y]
    }

    #[inline]
    fn blend(&self, values: &[DVec3]) -> DVec3 {
        self.nodes
            .iter()
            .zip(self.weights())
            .map(|(&node, weight)| weight * values[node])
            .sum()
    }
}

/// Light from far away.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Environment {
    /// The logarithm of the linear radiance that comes from each of some fixed directions.
    pub logarithms: Vec<DVec3>,
}

impl Environment {
    /// Takes the radiance that comes from each direction, which must be positive.
    pub fn from_fn(radiance: impl Fn(DVec3) -> DVec3) -> Self {
        Self {
            logarithms: LATTICE
                .directions
                .iter()
                .map(|&direction| radiance(direction).ln())
                .collect(),
        }
    }

    /// Blurs it, to shade with.
    pub fn lighting(&self) -> Lighting {
        let radiance: Vec<DVec3> = self.logarithms.iter().map(|own| own.exp()).collect();
        let blur = |lobe: &[f32; NODES]| {
            lobe.iter()
                .zip(&radiance)
                .map(|(&share, own)| f64::from(share) * own)
                .sum()
        };
        Lighting(
            LATTICE
                .lobes
                .par_iter()
                .with_min_len(NODES)
                .map(blur)
                .collect(),
        )
    }

    /// The gradient by the logarithms, given that by its lighting.
    pub fn pullback(&self, by_lighting: &Lighting) -> Vec<DVec3> {
        let mut by_radiance = vec![DVec3::ZERO; NODES];
        for (lobe, slope) in LATTICE.lobes.iter().zip(&by_lighting.0) {
            by_radiance
                .iter_mut()
                .zip(lobe)
                .for_each(|(sum, &share)| *sum += f64::from(share) * slope);
        }
        by_radiance
            .iter()
            .zip(&self.logarithms)
            .map(|(slope, own)| slope * own.exp())
            .collect()
    }

    /// A panorama twice as wide as it is high, in a frame that `rotation` turns ours into. There +y
    /// is at its top, and from its left edge it passes -x, -z, +x and +z.
    pub fn panorama(&self, height: usize, rotation: DQuat) -> Vec<[f32; 3]> {
        let radiance: Vec<DVec3> = self.logarithms.iter().map(|own| own.exp()).collect();
        let pixel = |index: usize| {
            let around = DVec2::from_angle(
                TAU * ((index % (2 * height)) as f64 + 0.5) / (2 * height) as f64 - PI,
            );
            let down =
                DVec2::from_angle(PI * ((index / (2 * height)) as f64 + 0.5) / height as f64);
            let direction = DVec3::new(down.y * around.x, down.x, down.y * around.y);
            Bearing::new(rotation.inverse() * direction)
                .blend(&radiance)
                .as_vec3()
                .into()
        };
        (0..2 * height * height).map(pixel).collect()
    }
}

/// An environment's blurs, or a gradient by them. The default is zero.
#[derive(Clone, Debug)]
pub struct Lighting(Vec<DVec3>);

impl Default for Lighting {
    fn default() -> Self {
        Self(vec![DVec3::ZERO; BLURS * NODES])
    }
}

/// The blurs for each unit of roughness.
const PITCH: f64 = (BLURS - 1) as f64 / (1.0 - LEAST_ROUGHNESS);

/// Where the two blurs round a roughness start, and the share of the second.
#[inline]
fn between(roughness: f64) -> ([usize; 2], f64) {
    let at = (roughness - LEAST_ROUGHNESS) * PITCH;
    let first = (at as usize).min(BLURS - 2);
    ([first * NODES, (first + 1) * NODES], at - first as f64)
}

impl Lighting {
    /// Adds another gradient to this one.
    pub fn add(&mut self, other: &Self) {
        self.0
            .iter_mut()
            .zip(&other.0)
            .for_each(|(sum, own)| *sum += own);
    }

    /// The mean radiance in a lobe.
    #[inline]
    pub(super) fn at(&self, bearing: &Bearing, roughness: f64) -> DVec3 {
        let ([sharper, softer], share) = between(roughness);
        bearing
            .blend(&self.0[sharper..])
            .lerp(bearing.blend(&self.0[softer..]), share)
    }

    /// Adds to the gradient by the lighting, and returns those by the direction and the roughness.
    #[inline]
    pub(super) fn pullback(
        &self,
        bearing: &Bearing,
        roughness: f64,
        by: DVec3,
        by_lighting: &mut Self,
    ) -> (DVec3, f64) {
        let ([sharper, softer], share) = between(roughness);
        let weights = bearing.weights();
        let mut corners = [0.0; 4];
        let mut by_share = 0.0;
        for (k, node) in bearing.nodes.into_iter().enumerate() {
            let low = by.dot(self.0[sharper + node]);
            let high = by.dot(self.0[softer + node]);
            corners[k] = low + share * (high - low);
            by_share += weights[k] * (high - low);
            by_lighting.0[sharper + node] += weights[k] * (1.0 - share) * by;
            by_lighting.0[softer + node] += weights[k] * share * by;
        }
        let [a, b, c, d] = corners;
        let DVec2 { x, y } = bearing.part;
        let by_part = [
            (1.0 - y) * (b - a) + y * (d - c),
            (1.0 - x) * (c - a) + x * (d - b),
        ];
        (
            by_part[0] * bearing.slopes[0] + by_part[1] * bearing.slopes[1],
            PITCH * by_share,
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_roughest_blur_is_the_irradiance() {
        // The cosine lobe keeps two thirds of what varies linearly.
        let slope = DVec3::new(0.3, -0.5, 0.6);
        let lighting =
            Environment::from_fn(|direction| DVec3::splat(1.0 + slope.dot(direction))).lighting();
        for normal in [
            DVec3::X,
            -DVec3::Z,
            DVec3::ONE.normalize(),
            DVec3::new(0.36, -0.8, 0.48),
        ] {
            assert!(
                (lighting.at(&Bearing::new(normal), 1.0).x - 1.0 - 2.0 / 3.0 * slope.dot(normal))
                    .abs()
                    < 0.01
            );
        }
    }

    #[test]
    fn the_panorama_has_up_at_its_top_and_x_in_its_middle() {
        let turn = DQuat::from_rotation_arc(DVec3::Z, DVec3::Y);
        let panorama = Environment::from_fn(|direction| 2.0 + direction).panorama(32, turn);
        assert!(
            panorama[10][2] > 2.98
                && panorama[16 * 64 + 32][0] > 2.98
                && panorama[16 * 64 + 16][1] > 2.98
        );
    }
}
