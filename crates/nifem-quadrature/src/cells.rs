//! Random cut cells, to train and to test on.

use std::array::from_fn;

use fastrand::Rng;

use crate::order::split_index;

/// A distribution of corner values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cells {
    /// Independent and uniform in [−1, 1], cut cells only: what the paper validates on.
    Uniform,
    /// Independent and standard normal, cut or not: what the paper trains on.
    Normal,
    /// Planes and gently curved surfaces, many of them parallel to one or two axes: what real
    /// shapes give.
    NearPlanar,
}

impl Cells {
    pub(crate) fn draw(self, rng: &mut Rng) -> [f64; 8] {
        loop {
            let corners = match self {
                Self::Uniform => from_fn(|_| uniform(rng)),
                Self::Normal => return normal(rng),
                Self::NearPlanar => near_planar(rng),
            };
            if corners.iter().any(|&value| value < 0.0) && corners.iter().any(|&value| value > 0.0)
            {
                return corners;
            }
        }
    }
}

fn near_planar(rng: &mut Rng) -> [f64; 8] {
    let mut direction: [f64; 3] = normal(rng);
    let first = rng.usize(0..3);
    for axis in first..first + [0, 0, 0, 1, 1, 2][rng.usize(0..6)] {
        direction[axis % 3] = 0.0;
    }
    let reach = direction.iter().map(|d| d.abs()).sum::<f64>() / 2.0;
    let offset = reach * uniform(rng);
    let roughness = 0.3 * reach * rng.f64().powi(3);
    from_fn(|corner| {
        let place = split_index(corner, 2);
        offset
            + roughness * uniform(rng)
            + (0..3)
                .map(|i| direction[i] * (place[i] as f64 - 0.5))
                .sum::<f64>()
    })
}

/// Uniform in [−1, 1).
pub(crate) fn uniform(rng: &mut Rng) -> f64 {
    2.0 * rng.f64() - 1.0
}

/// Standard normal values, by Marsaglia's polar method.
fn normal<const N: usize>(rng: &mut Rng) -> [f64; N] {
    let mut values = [0.0; N];
    for pair in values.chunks_mut(2) {
        let (point, square) = loop {
            let x = uniform(rng);
            let y = uniform(rng);
            let square = x * x + y * y;
            if square > 0.0 && square < 1.0 {
                break ([x, y], square);
            }
        };
        let scale = (-2.0 * square.ln() / square).sqrt();
        pair.iter_mut()
            .zip(point)
            .for_each(|(value, coordinate)| *value = scale * coordinate);
    }
    values
}

/// The trilinear interpolant of the corners.
pub(crate) fn interpolate(corners: &[f64; 8], [x, y, z]: [f64; 3]) -> f64 {
    let mix = |from: f64, to: f64, share: f64| from + share * (to - from);
    let face: [f64; 4] = from_fn(|i| mix(corners[i], corners[i + 4], x));
    mix(mix(face[0], face[2], y), mix(face[1], face[3], y), z)
}
