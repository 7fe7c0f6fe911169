//! The paper's test basis: Lagrange polynomials on the Lobatto–Gauss–Legendre nodes.
//!
//! The basis is a tensor product, so everything here is a small matrix that acts along each axis.

use std::array::from_fn;

use crate::Order;

/// A matrix of up to 5 × 5, padded with zeros.
type Matrix = [[f64; 5]; 5];

/// Row `i` holds the `i`th basis polynomial's coefficients, in powers of the distance from the
/// cell's centre.
fn basis(order: Order) -> Matrix {
    let inner = (3.0f64 / 28.0).sqrt();
    let nodes: &[f64] = match order {
        Order::Two => &[-0.5, 0.0, 0.5],
        Order::Four => &[-0.5, -inner, 0.0, inner, 0.5],
    };
    let mut rows = [[0.0; 5]; 5];
    for (row, node) in rows.iter_mut().zip(nodes) {
        row[0] = 1.0;
        for other in nodes.iter().filter(|&other| other != node) {
            *row = from_fn(|a| {
                (if a > 0 { row[a - 1] } else { 0.0 } - other * row[a]) / (node - other)
            });
        }
    }
    rows
}

/// The matrix K for which Q_K² = r · (K ⊗ K ⊗ K) r, where r is a rule's error in the monomial
/// moments.
pub(crate) fn metric(order: Order) -> Matrix {
    let basis = basis(order);
    from_fn(|a| from_fn(|b| basis.iter().map(|row| row[a] * row[b]).sum()))
}

/// The map from moments to the weights, at the Gauss points, that make Q_K least.
pub(crate) fn least_squares(order: Order) -> Matrix {
    let metric = metric(order);
    let line = order.line();
    let at = |row: &[f64; 5], point: usize| {
        row.iter()
            .rev()
            .fold(0.0, |sum, c| sum * (line[point].0 - 0.5) + c)
    };
    let mut fit = [[0.0; 5]; 5];
    for point in 0..line.len() {
        fit[point] = from_fn(|a| at(&metric[a], point));
    }
    // Gauss–Jordan elimination on the normal equations, whose matrix is `at(&fit[row], column)`
    // throughout.
    for pivot in 0..line.len() {
        let unit = fit[pivot].map(|entry| entry / at(&fit[pivot], pivot));
        for row in 0..line.len() {
            let factor = at(&fit[row], pivot);
            fit[row] = if row == pivot {
                unit
            } else {
                from_fn(|a| fit[row][a] - factor * unit[a])
            };
        }
    }
    fit
}

/// Q_K: the Euclidean norm, over the test basis, of an error given in the monomial moments.
pub(crate) fn error_norm(order: Order, error: &[f64]) -> f64 {
    let basis = basis(order);
    let n = order.degree() + 1;
    let mut current = error.to_vec();
    for _ in 0..3 {
        let along =
            |row: &[f64; 5], line: &[f64]| line.iter().zip(row).map(|(a, b)| a * b).sum::<f64>();
        current = basis[..n]
            .iter()
            .flat_map(|row| current.chunks(n).map(move |line| along(row, line)))
            .collect();
    }
    current
        .iter()
        .map(|value| value * value)
        .sum::<f64>()
        .sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::full_moments;

    #[test]
    fn a_full_cell_integrates_the_basis_to_the_lobatto_weights() {
        let simpson: &[f64] = &[1.0 / 6.0, 2.0 / 3.0, 1.0 / 6.0];
        let lobatto: &[f64] = &[
            1.0 / 20.0,
            49.0 / 180.0,
            16.0 / 45.0,
            49.0 / 180.0,
            1.0 / 20.0,
        ];
        for (order, weights) in [(Order::Two, simpson), (Order::Four, lobatto)] {
            let expected = weights.iter().map(|w| w * w).sum::<f64>().powf(1.5);
            assert!((error_norm(order, full_moments(order)) - expected).abs() < 1e-14);
        }
    }
}
