//! Sums the moments of a cell's sub-cells.

use crate::Order;
use crate::order::{FULL_LINE, split_index};

type Matrix = [[f64; 5]; 5];

/// Tables that move the moments of a cell's n³ sub-cells into the cell's frame.
///
/// Sub-cell `(i * n + j) * n + k` is the `i`th along x, the `j`th along y and the `k`th along z.
/// Every method panics if the index is out of range or a slice is shorter than `order.moments()`.
#[derive(Clone, Debug)]
pub struct Subcells {
    order: Order,
    /// For each place along each axis in turn, the lower triangular map from a sub-cell's line
    /// moments to the cell's.
    shifts: Vec<Matrix>,
    /// The three shifts of each sub-cell.
    places: Vec<[usize; 3]>,
    /// The moments of each full sub-cell, in the cell's frame.
    full: Vec<f64>,
}

impl Subcells {
    /// Tables for `n` sub-cells along each axis.
    pub fn new(order: Order, n: usize) -> Self {
        let planes: Vec<f64> = (0..=n).map(|i| i as f64 / n as f64).collect();
        Self::between(order, [&planes; 3])
    }

    /// Tables for the boxes between planes, which rise from 0 to 1 along each axis. They are
    /// numbered with z fastest.
    pub fn between(order: Order, planes: [&[f64]; 3]) -> Self {
        let spans = planes.iter().flat_map(|planes| planes.windows(2));
        let shifts: Vec<_> = spans
            .map(|ends| shift(0.5 * (ends[0] + ends[1]) - 0.5, ends[1] - ends[0]))
            .collect();
        let [nx, ny, nz] = planes.map(|planes| planes.len() - 1);
        let places: Vec<_> = (0..nx * ny * nz)
            .map(|index| [index / nz / ny, nx + index / nz % ny, nx + ny + index % nz])
            .collect();
        let lines: Vec<[f64; 5]> = shifts
            .iter()
            .map(|rows| rows.map(|row| (0..5).map(|i| row[i] * FULL_LINE[i]).sum()))
            .collect();
        let powers: Vec<_> = (0..order.moments())
            .map(|moment| split_index(moment, order.degree() + 1))
            .collect();
        let mut full = Vec::with_capacity(places.len() * order.moments());
        for &[i, j, k] in &places {
            full.extend(
                powers
                    .iter()
                    .map(|&[a, b, c]| lines[i][a] * lines[j][b] * lines[k][c]),
            );
        }
        Self {
            order,
            shifts,
            places,
            full,
        }
    }

    /// Adds `weight` times a sub-cell's `moments`, given in its own frame, to the cell's `total`.
    pub fn add(&self, index: usize, moments: &[f64], weight: f64, total: &mut [f64]) {
        let shifts = self.places[index].map(|place| &self.shifts[place]);
        match self.order {
            Order::Two => add_shifted::<3, false>(shifts, moments, weight, total),
            Order::Four => add_shifted::<5, false>(shifts, moments, weight, total),
        }
    }

    /// Adds `weight` times the moments of a full sub-cell to the cell's `total`.
    pub fn add_full(&self, index: usize, weight: f64, total: &mut [f64]) {
        let count = self.order.moments();
        for (total, full) in total[..count]
            .iter_mut()
            .zip(&self.full[index * count..][..count])
        {
            *total += weight * full;
        }
    }

    /// Overwrites `out` with the cotangent of a sub-cell's moments: the transpose of [`Self::add`]
    /// with weight 1.
    pub fn pullback(&self, index: usize, cotangent: &[f64], out: &mut [f64]) {
        let shifts = self.places[index].map(|place| &self.shifts[place]);
        out[..self.order.moments()].fill(0.0);
        match self.order {
            Order::Two => add_shifted::<3, true>(shifts, cotangent, 1.0, out),
            Order::Four => add_shifted::<5, true>(shifts, cotangent, 1.0, out),
        }
    }
}

/// Row `a` holds the coefficients of `size · (centre + size · s)ᵃ` in powers of `s`.
fn shift(centre: f64, size: f64) -> Matrix {
    let mut rows = [[0.0; 5]; 5];
    rows[0][0] = size;
    for a in 1..5 {
        for i in 0..=a {
            rows[a][i] = centre * rows[a - 1][i]
                + if i > 0 {
                    size * rows[a - 1][i - 1]
                } else {
                    0.0
                };
        }
    }
    rows
}

/// Applies one triangular matrix along each axis.
fn add_shifted<const N: usize, const TRANSPOSE: bool>(
    shifts: [&Matrix; 3],
    from: &[f64],
    weight: f64,
    to: &mut [f64],
) {
    let from = &from[..N * N * N];
    let to = &mut to[..N * N * N];
    let terms = |row: usize| if TRANSPOSE { row..N } else { 0..row + 1 };
    let entry = |axis: usize, row: usize, i: usize| {
        if TRANSPOSE {
            shifts[axis][i][row]
        } else {
            shifts[axis][row][i]
        }
    };
    for a in 0..N {
        let mut plane = [[0.0; N]; N];
        for i in terms(a) {
            let factor = weight * entry(0, a, i);
            for (sum, value) in plane
                .as_flattened_mut()
                .iter_mut()
                .zip(&from[i * N * N..][..N * N])
            {
                *sum += factor * value;
            }
        }
        for b in 0..N {
            let mut line = [0.0; N];
            for j in terms(b) {
                for k in 0..N {
                    line[k] += entry(1, b, j) * plane[j][k];
                }
            }
            for c in 0..N {
                to[(a * N + b) * N + c] += terms(c).map(|k| entry(2, c, k) * line[k]).sum::<f64>();
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cells::interpolate;
    use crate::full_moments;
    use crate::testing::{distance, dot, moments_of, noise, plane};

    #[test]
    fn the_sub_cells_of_a_plane_sum_to_the_cell() {
        let corners = plane([0.3, -0.7, 0.55], 0.1);
        for order in Order::ALL {
            for n in [1, 2, 3] {
                let subcells = Subcells::new(order, n);
                let mut cut = vec![0.0; order.moments()];
                let mut full = vec![0.0; order.moments()];
                for index in 0..n * n * n {
                    let part = std::array::from_fn(|corner| {
                        let place = split_index(index, n);
                        let offset = split_index(corner, 2);
                        interpolate(
                            &corners,
                            [0, 1, 2].map(|axis| (place[axis] + offset[axis]) as f64 / n as f64),
                        )
                    });
                    subcells.add(index, &moments_of(order, &[part]), 1.0, &mut cut);
                    subcells.add_full(index, 0.25, &mut full);
                    subcells.add(index, full_moments(order), 0.75, &mut full);
                }
                assert!(distance(&cut, &moments_of(order, &[corners])) < 1e-15);
                assert!(distance(&full, full_moments(order)) < 1e-14);
            }
        }
    }

    #[test]
    fn pullback_is_the_transpose() {
        let mut rng = fastrand::Rng::with_seed(1);
        for order in Order::ALL {
            let subcells = Subcells::new(order, 3);
            for index in 0..27 {
                let [moments, cotangent, mut back] =
                    [(); 3].map(|()| noise(&mut rng, order.moments()));
                let mut total = vec![0.0; order.moments()];
                subcells.add(index, &moments, 1.0, &mut total);
                subcells.pullback(index, &cotangent, &mut back);
                assert!((dot(&total, &cotangent) - dot(&moments, &back)).abs() < 1e-15);
            }
        }
    }
}
