//! Vectors with one padded triple per node.

use glam::DVec3;
use rayon::prelude::*;

/// A node's three unknowns and a zero, which fill one SIMD register.
pub(crate) type Triple = [f64; 4];

/// Sums are taken over chunks of this many nodes, whatever the number of threads.
const CHUNK: usize = 8192;

pub(crate) fn pad(value: DVec3) -> Triple {
    [value.x, value.y, value.z, 0.0]
}

pub(crate) fn dot(a: &[Triple], b: &[Triple]) -> f64 {
    let chunk = |(a, b): (&[Triple], &[Triple])| {
        let mut sum = [0.0; 4];
        for (a, b) in a.iter().zip(b) {
            (0..4).for_each(|axis| sum[axis] += a[axis] * b[axis]);
        }
        sum.iter().sum()
    };
    a.par_chunks(CHUNK)
        .zip(b.par_chunks(CHUNK))
        .map(chunk)
        .collect::<Vec<f64>>()
        .iter()
        .sum()
}

/// The largest of the sums along each axis.
pub(crate) fn imbalance(values: &[Triple]) -> f64 {
    values
        .iter()
        .map(|value| DVec3::from_slice(value))
        .sum::<DVec3>()
        .abs()
        .max_element()
}

/// `y ← keep·y + factor·x`.
pub(crate) fn combine(y: &mut [Triple], keep: f64, factor: f64, x: &[Triple]) {
    y.par_chunks_mut(CHUNK)
        .zip(x.par_chunks(CHUNK))
        .for_each(|(y, x)| {
            for (y, x) in y.as_flattened_mut().iter_mut().zip(x.as_flattened()) {
                *y = keep * *y + factor * x;
            }
        });
}
