//! What the unit tests share.

use fastrand::Rng;

use crate::Order;
use crate::order::split_index;

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    a.iter()
        .zip(b)
        .map(|(a, b)| (a - b).powi(2))
        .sum::<f64>()
        .sqrt()
}

pub fn noise(rng: &mut Rng, count: usize) -> Vec<f64> {
    (0..count).map(|_| crate::cells::uniform(rng)).collect()
}

pub fn moments_of(order: Order, corners: &[[f64; 8]]) -> Vec<f64> {
    let mut out = vec![f64::NAN; corners.len() * order.moments()];
    crate::moments(order, corners, &mut out);
    out
}

/// The half-space `normal · x < offset`.
pub fn plane(normal: [f64; 3], offset: f64) -> [f64; 8] {
    std::array::from_fn(|corner| dot(&normal, &split_index(corner, 2).map(|i| i as f64)) - offset)
}

/// Planes parallel to axes and diagonals, some through corners and edges, where roots coincide.
pub fn awkward_planes() -> Vec<[f64; 8]> {
    let mut planes = Vec::new();
    for normal in (0..27).map(|index| split_index(index, 3).map(|i| i as f64 - 1.0)) {
        for offset in [-1.3, -1.0, -0.5, -0.3, 0.0, 0.3, 0.5, 1.0, 1.3] {
            planes.extend([1.0, 0.7].map(|scale| plane(normal.map(|n| n * scale), offset * scale)));
        }
    }
    planes.retain(|corners| {
        corners.iter().any(|&value| value < -1e-9) && corners.iter().any(|&value| value > 1e-9)
    });
    planes
}

/// Every instruction set that this machine can run.
pub fn levels() -> Vec<fearless_simd::Level> {
    let best = fearless_simd::Level::new();
    let mut levels = vec![fearless_simd::Level::baseline(), best];
    #[cfg(target_arch = "x86_64")]
    {
        use fearless_simd::Level;
        levels.extend(
            [
                best.as_sse4_2().map(Level::Sse4_2),
                best.as_avx2().map(Level::Avx2),
            ]
            .into_iter()
            .flatten(),
        );
    }
    levels.shrink_to_fit();
    levels
}
