//! A material's channels at every point of a box: the sum of trilinear layers, from coarse to fine.
//!
//! It lives in space and not on a mesh, since the mesh changes in every step. Only the bricks of
//! texels that a surface has passed through are stored.

use glam::{DVec3, UVec3};
use nifem_geometry::Aabb;
use serde::{Deserialize, Serialize};

/// Red, green, blue, roughness and metalness, before
/// [`Material::from_channels`](super::Material::from_channels).
pub type Channels = [f64; 5];

const LAYERS: i32 = 4;
/// How many times finer each layer is than the last.
const RATIO: f64 = 3.0;
/// A brick has this many texels, four along each side.
const BRICK: usize = 64;

/// The layers.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Texture {
    /// From the coarsest.
    pub layers: Vec<Layer>,
}

/// One lattice of texels.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Layer {
    origin: DVec3,
    /// Texels in a unit of length.
    density: f64,
    counts: UVec3,
    /// Where each brick's texels start, `[x][y][z]`. Those that are not stored share the first,
    /// which stays zero.
    bricks: Vec<u32>,
    /// It grows by whole bricks.
    pub texels: Vec<[f32; 5]>,
}

impl Layer {
    fn new(bounds: Aabb, spacing: f64) -> Self {
        let counts = (bounds.size() / spacing + 1.0).as_uvec3() / 4 + 1;
        let bricks = vec![0; counts.element_product() as usize];
        Self {
            origin: bounds.min,
            density: spacing.recip(),
            counts,
            bricks,
            texels: vec![[0.0; 5]; BRICK],
        }
    }

    /// The brick of each corner round a point and its place there, and where the point lies among
    /// them.
    #[inline(always)]
    fn corners(&self, point: DVec3) -> ([(usize, usize); 8], DVec3) {
        let last = (4 * self.counts).as_dvec3() - 1.000_001;
        let at = ((point - self.origin) * self.density)
            .max(DVec3::ZERO)
            .min(last);
        let cell = at.as_uvec3();
        let [_, ny, nz] = self.counts.to_array().map(|count| count as usize);
        let along = |at: u32, brick: usize, texel: usize| {
            [at as usize, at as usize + 1].map(|at| (at / 4 * brick, at % 4 * texel))
        };
        let x = along(cell.x, ny * nz, 16);
        let y = along(cell.y, nz, 4);
        let z = along(cell.z, 1, 1);
        let corner = |k: usize| {
            let x = x[k >> 2];
            let y = y[k >> 1 & 1];
            let z = z[k & 1];
            (x.0 + y.0 + z.0, x.1 + y.1 + z.1)
        };
        (std::array::from_fn(corner), at - cell.as_dvec3())
    }

    /// Adds its channels at a point, and their slopes along a direction.
    #[inline(always)]
    fn sample(&self, point: DVec3, direction: DVec3, [values, slopes]: &mut [Channels; 2]) {
        let (corners, part) = self.corners(point);
        let step = self.density * direction;
        let weights = [1.0 - part, part];
        let rates = [-step, step];
        for (k, (brick, place)) in corners.into_iter().enumerate() {
            let x = weights[k >> 2].x;
            let y = weights[k >> 1 & 1].y;
            let z = weights[k & 1].z;
            let weight = x * y * z;
            let rate = (rates[k >> 2].x * y + x * rates[k >> 1 & 1].y) * z + x * y * rates[k & 1].z;
            let texel = self.texels[self.bricks[brick] as usize + place];
            for channel in 0..5 {
                values[channel] += weight * f64::from(texel[channel]);
                slopes[channel] += rate * f64::from(texel[channel]);
            }
        }
    }

    /// Adds to the gradient by the texels, given that by the channels at a point, and stores any
    /// brick that this needs. `by_texels` grows with them.
    #[inline]
    pub fn pullback(&mut self, point: DVec3, by: [f32; 5], by_texels: &mut Vec<[f32; 5]>) {
        let (corners, part) = self.corners(point);
        let weights = [1.0 - part.as_vec3(), part.as_vec3()];
        for (k, (brick, place)) in corners.into_iter().enumerate() {
            if self.bricks[brick] == 0 {
                self.bricks[brick] = self.texels.len() as u32;
                self.texels.resize(self.texels.len() + BRICK, [0.0; 5]);
            }
            if by_texels.len() < self.texels.len() {
                by_texels.resize(self.texels.len(), [0.0; 5]);
            }
            let weight = weights[k >> 2].x * weights[k >> 1 & 1].y * weights[k & 1].z;
            let sums = &mut by_texels[self.bricks[brick] as usize + place];
            (0..5).for_each(|channel| sums[channel] += weight * by[channel]);
        }
    }
}

impl Texture {
    /// Zero everywhere. Its finest texels lie `spacing` apart.
    pub fn new(bounds: Aabb, spacing: f64) -> Self {
        Self {
            layers: (0..LAYERS)
                .rev()
                .map(|level| Layer::new(bounds, spacing * RATIO.powi(level)))
                .collect(),
        }
    }

    /// The distance between its finest texels.
    pub fn spacing(&self) -> f64 {
        self.layers
            .last()
            .map_or(1.0, |layer| layer.density.recip())
    }

    /// The channels at a point of the box, and their slopes along a direction.
    #[inline]
    pub fn sample(&self, point: DVec3, direction: DVec3) -> [Channels; 2] {
        let mut sums = [[0.0; 5]; 2];
        for layer in self
            .layers
            .iter()
            .filter(|layer| layer.texels.len() > BRICK)
        {
            layer.sample(point, direction, &mut sums);
        }
        sums
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_slopes_and_the_pullback_match_finite_differences() {
        let mut rng = fastrand::Rng::with_seed(1);
        let bounds = Aabb {
            min: DVec3::ZERO,
            max: DVec3::new(1.0, 0.4, 0.7),
        };
        let points: Vec<DVec3> = (0..50)
            .map(|_| bounds.max * DVec3::new(rng.f64(), rng.f64(), rng.f64()))
            .collect();
        let mut texture = Texture::new(bounds, 0.02);
        let by = [0.3, -1.0, 0.5, 2.0, 0.7];
        let mut expected = 0.0;
        for layer in &mut texture.layers {
            let mut by_texels = Vec::new();
            points
                .iter()
                .for_each(|&point| layer.pullback(point, by, &mut by_texels));
            for (value, slope) in layer.texels[BRICK..]
                .as_flattened_mut()
                .iter_mut()
                .zip(by_texels[BRICK..].as_flattened())
            {
                *value = rng.f32();
                expected += f64::from(*value * slope);
            }
        }
        let direction = DVec3::new(0.5, -0.2, 0.8);
        let dot = |channels: Channels| {
            channels
                .iter()
                .zip(by)
                .map(|(a, b)| a * f64::from(b))
                .sum::<f64>()
        };
        let value = |point| dot(texture.sample(point, direction)[0]);
        // It is linear in its texels, so the step from zero is an exact difference.
        assert!(
            (points.iter().map(|&point| value(point)).sum::<f64>() / expected - 1.0).abs() < 1e-5
        );
        for &point in &points {
            let slope = (value(point + 1e-8 * direction) - value(point - 1e-8 * direction)) / 2e-8;
            assert!((dot(texture.sample(point, direction)[1]) - slope).abs() < 1e-5);
        }
        assert!(
            [DVec3::NAN, DVec3::splat(9.0), DVec3::splat(-9.0)]
                .into_iter()
                .all(|point| value(point).is_finite())
        );
    }
}
