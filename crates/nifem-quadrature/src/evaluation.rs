//! Measures a rule on random cut cells.

use fastrand::Rng;

use crate::lagrange::error_norm;
use crate::order::split_index;
use crate::{Cells, Order, Point, Quadrature, moments};

/// The number of cells that [`evaluate`] measures on.
pub const EVALUATION_CELLS: usize = 1000;

/// How well a rule does on a set of cells.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Evaluation {
    /// The mean of Q_K, the Euclidean norm of the error over the paper's Lagrange basis.
    pub mean_error: f64,
    /// The median ratio of a cell's largest weight to its smallest, which is infinite unless all
    /// are positive.
    pub median_ratio: f64,
    /// The 99th percentile of that ratio.
    pub p99_ratio: f64,
    /// The mean error in the volume, as a share of the whole cell.
    pub volume_error: f64,
    /// The share of cells whose weights are all positive.
    pub positive: f64,
    /// The farthest that any point lies outside its cell, in cell widths.
    pub overshoot: f64,
}

/// Measures a rule on [`EVALUATION_CELLS`] cells drawn from `seed`.
pub fn evaluate(quadrature: &Quadrature, cells: Cells, seed: u64) -> Evaluation {
    let order = quadrature.order();
    let mut rng = Rng::with_seed(seed);
    let corners: Vec<_> = (0..EVALUATION_CELLS)
        .map(|_| cells.draw(&mut rng))
        .collect();
    let mut exact = vec![0.0; corners.len() * order.moments()];
    moments(order, &corners, &mut exact);
    let points = quadrature.points(&corners, &exact);

    let mut error = 0.0;
    let mut volume_error = 0.0;
    let mut ratios = Vec::new();
    for (points, exact) in points
        .chunks(order.points())
        .zip(exact.chunks(order.moments()))
    {
        let difference: Vec<_> = rule_moments(order, points)
            .iter()
            .zip(exact)
            .map(|(a, b)| a - b)
            .collect();
        error += error_norm(order, &difference);
        volume_error += difference[0].abs();
        let weights = points.iter().map(|point| point.weight);
        let least = weights.clone().fold(f64::MAX, f64::min);
        let most = weights.fold(f64::MIN, f64::max);
        ratios.push(if least > 0.0 {
            most / least
        } else {
            f64::INFINITY
        });
    }
    ratios.sort_by(f64::total_cmp);
    let count = corners.len() as f64;
    Evaluation {
        mean_error: error / count,
        median_ratio: ratios[ratios.len() / 2],
        p99_ratio: ratios[ratios.len() * 99 / 100],
        volume_error: volume_error / count,
        positive: ratios.iter().filter(|ratio| ratio.is_finite()).count() as f64 / count,
        overshoot: points
            .iter()
            .flat_map(|point| point.position)
            .fold(0.0, |far, x| far.max((x - 0.5).abs() - 0.5)),
    }
}

/// The moments that one cell's points give.
pub(crate) fn rule_moments(order: Order, points: &[Point]) -> Vec<f64> {
    let mut moments = vec![0.0; order.moments()];
    for point in points {
        let [x, y, z] = point
            .position
            .map(|s| [0, 1, 2, 3, 4].map(|power| (s - 0.5).powi(power)));
        for (index, moment) in moments.iter_mut().enumerate() {
            let [a, b, c] = split_index(index, order.degree() + 1);
            *moment += point.weight * x[a] * y[b] * z[c];
        }
    }
    moments
}
