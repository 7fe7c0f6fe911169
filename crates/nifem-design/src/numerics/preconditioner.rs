//! The paper's preconditioners: a field on the nodes is a Gaussian blur of a raw one, mirrored if
//! it is to be symmetric.
//!
//! The map is linear and is its own transpose, so it serves for gradients and for steps alike.

use std::ops::{Add, Mul};

use glam::DVec3;
use rayon::prelude::*;

use crate::numerics::nodes::Nodes;

/// What a node may hold.
pub(crate) trait Value:
    Copy + Default + Send + Sync + Add<Output = Self> + Mul<f64, Output = Self>
{
}
impl<T: Copy + Default + Send + Sync + Add<Output = T> + Mul<f64, Output = T>> Value for T {}

/// A mirror reverses the component across it.
pub(crate) fn reflect(vector: DVec3, axis: usize) -> DVec3 {
    vector * (1.0 - 2.0 * DVec3::AXES[axis])
}

pub(crate) struct Preconditioner {
    nodes: Nodes,
    /// The Gaussian, from its middle outward.
    taps: Vec<f64>,
    symmetry: [bool; 3],
}

impl Preconditioner {
    /// `deviation` is in cells, and may be zero.
    pub fn new(nodes: Nodes, deviation: f64, symmetry: [bool; 3]) -> Self {
        let tap = |at: usize| {
            if at == 0 {
                1.0
            } else {
                (-0.5 * (at as f64 / deviation).powi(2)).exp()
            }
        };
        let taps: Vec<f64> = (0..=(2.0 * deviation).ceil() as usize).map(tap).collect();
        let sum = 2.0 * taps.iter().sum::<f64>() - 1.0;
        Self {
            nodes,
            taps: taps.iter().map(|tap| tap / sum).collect(),
            symmetry,
        }
    }

    pub fn scalars(&self, field: &[f64]) -> Vec<f64> {
        self.mirrored(self.blurred(field), |value, _| value)
    }

    pub fn vectors(&self, field: &[DVec3]) -> Vec<DVec3> {
        self.mirrored(self.blurred(field), reflect)
    }

    /// The mean of a field and its mirror images.
    pub fn mirrored<T: Value>(
        &self,
        field: Vec<T>,
        reflect: impl Fn(T, usize) -> T + Sync,
    ) -> Vec<T> {
        (0..3)
            .filter(|&axis| self.symmetry[axis])
            .fold(field, |field, axis| {
                self.nodes.map(|node| {
                    (field[node] + reflect(field[self.nodes.image(node, axis)], axis)) * 0.5
                })
            })
    }

    pub fn blurred<T: Value>(&self, field: &[T]) -> Vec<T> {
        let [plane, row, _] = self.nodes.strides;
        let mut out = vec![T::default(); field.len()];
        let buffers = || [vec![T::default(); plane], vec![T::default(); plane]];
        out.par_chunks_mut(plane).enumerate().for_each_init(
            buffers,
            |[along_x, along_y], (x, out)| {
                self.convolve(field, x * plane, plane, along_x);
                self.convolve(along_x, 0, row, along_y);
                for (out, line) in out.chunks_mut(row).zip(along_y.chunks(row)) {
                    self.convolve(line, 0, 1, out);
                }
            },
        );
        out
    }

    /// Fills `out` with the blur of the stretch of `field` that begins at `start`. Beyond its ends
    /// lie zeros.
    fn convolve<T: Value>(&self, field: &[T], start: usize, stride: usize, out: &mut [T]) {
        for (out, &value) in out.iter_mut().zip(&field[start..]) {
            *out = value * self.taps[0];
        }
        for (steps, &tap) in self.taps.iter().enumerate().skip(1) {
            let shift = steps * stride;
            let add = |(out, &value): (&mut T, &T)| *out = *out + value * tap;
            out.iter_mut()
                .zip(field.get(start + shift..).unwrap_or_default())
                .for_each(add);
            let skipped = shift.saturating_sub(start).min(out.len());
            out[skipped..]
                .iter_mut()
                .zip(&field[start.saturating_sub(shift)..])
                .for_each(add);
        }
    }
}

#[cfg(test)]
mod tests {
    use nifem_geometry::Grid;

    use super::*;

    const GRID: Grid = Grid {
        origin: DVec3::ZERO,
        spacing: 1.0,
        cells: [8, 7, 9],
    };

    #[test]
    fn an_impulse_becomes_a_gaussian() {
        let nodes = Nodes::new(GRID);
        let middle = nodes.index([4, 3, 5]);
        let blurred = Preconditioner::new(nodes, 1.0, [false; 3])
            .scalars(&nodes.map(|node| f64::from(node == middle)));
        assert!((blurred.iter().sum::<f64>() - 1.0).abs() < 1e-12);
        for (node, value) in blurred.iter().enumerate() {
            let apart = nodes.position(node) - nodes.position(middle);
            let expected = if apart.abs().max_element() > 2.0 {
                0.0
            } else {
                (-0.5 * apart.length_squared()).exp()
            };
            assert!((value / blurred[middle] - expected).abs() < 1e-12);
        }
    }

    #[test]
    fn it_is_its_own_transpose_and_gives_symmetric_fields() {
        let nodes = Nodes::new(GRID);
        let mut rng = fastrand::Rng::with_seed(1);
        let preconditioner = Preconditioner::new(nodes, 1.3, [true, false, true]);
        let [a, b] = [(); 2].map(|()| {
            (0..nodes.len())
                .map(|_| DVec3::new(rng.f64(), rng.f64(), rng.f64()))
                .collect::<Vec<_>>()
        });
        let dot = |a: &[DVec3], b: &[DVec3]| a.iter().zip(b).map(|(a, b)| a.dot(*b)).sum::<f64>();
        let smooth = preconditioner.vectors(&a);
        assert!((dot(&smooth, &b) / dot(&a, &preconditioner.vectors(&b)) - 1.0).abs() < 1e-12);
        assert_eq!(
            smooth[nodes.index([1, 2, 3])] * DVec3::new(-1.0, 1.0, 1.0),
            smooth[nodes.index([7, 2, 3])]
        );
    }
}
