//! The training loss (the paper's Algorithms 4 and 5), and its gradient by the network's
//! parameters.

use fearless_simd::prelude::*;
use fearless_simd_macros::simd;
use nifem_base::simd::{LANES, gather, splat};

use super::Settings;
use crate::network::{BLOCK, Network, Real};
use crate::node::Node;
use crate::polynomial::{
    Matrix, dot, flat, flat_mut, integrate, integrate_pullback, load, splat_matrix, transform,
};
use crate::predictor::Predictor;
use crate::{Order, Rule, lagrange, moments};

/// The weight of the quadratic barrier that keeps points in the cell (the paper's γ_□). Anchoring
/// pushes a few points of ragged cells far out, and at the paper's weight their gradients drown
/// those of all other cells.
fn barrier_weight(rule: Rule, order: Order) -> f64 {
    match (rule, order) {
        (Rule::NeuralPaper, _) => 10.0,
        (_, Order::Two) => 1.0,
        (_, Order::Four) => 0.2,
    }
}

/// Returns the summed loss of whole blocks of cells, and adds its gradient to `gradient`.
pub(super) fn add_gradient<S: Simd, T: Real, const N: usize>(
    simd: S,
    settings: &Settings,
    network: &Network<T>,
    cells: &[[f64; 8]],
    gradient: &mut [T],
) -> f64 {
    let Settings { rule, order, .. } = *settings;
    // Training leaves out the Newton corrections: the network learns faster without them, and then
    // needs little of them.
    let mut predictor = Predictor::new(simd, rule, order, network, 0);
    let metric = lagrange::metric(order);
    let metric = splat_matrix::<S, N>(simd, |i, j| metric[i][j]);
    let mut nodes = Node::zeros(simd, order);
    let mut by_nodes = Node::zeros(simd, order);
    let mut exact = vec![0.0; LANES * order.moments()];
    let mut total = 0.0;
    for block in cells.chunks_exact(BLOCK) {
        predictor.infer(simd, block);
        for first in (0..BLOCK).step_by(LANES) {
            moments(order, &block[first..first + LANES], &mut exact);
            predictor.place(simd, first, &exact, &mut nodes);
            total += penalties(simd, settings, &nodes, &mut by_nodes);
            total += error(
                simd,
                &metric,
                rule == Rule::NeuralPaper,
                &exact,
                &nodes,
                &mut by_nodes,
            );
            predictor.place_pullback(simd, first, &mut by_nodes, &mut []);
        }
        predictor.add_parameter_gradient(simd, gradient);
    }
    total
}

/// Returns Q_K or its square, summed over eight cells, and adds its gradient to `by_nodes`.
#[simd]
fn error<S: Simd, const N: usize>(
    simd: S,
    metric: &Matrix<S, N>,
    squared: bool,
    exact: &[f64],
    nodes: &[Node<S>],
    by_nodes: &mut [Node<S>],
) -> f64 {
    let mut residual = integrate::<S, N>(simd, nodes);
    for (residual, &exact) in flat_mut(&mut residual)
        .iter_mut()
        .zip(flat(&load::<S, N>(simd, exact, N)))
    {
        *residual -= exact;
    }
    let mut by_moments = transform(simd, [metric; 3], &residual);
    let square = dot(simd, flat(&residual), flat(&by_moments));
    let norm = (square.max(0.0) + 1e-18).sqrt();
    let (loss, factor) = if squared {
        (square, splat(simd, 2.0))
    } else {
        (norm, norm.recip())
    };
    for by in flat_mut(&mut by_moments) {
        *by *= factor;
    }
    integrate_pullback(simd, nodes, &by_moments, by_nodes);
    loss.reduce_sum()
}

/// Returns γ_□ Q_□ + γ_★ Q_★, summed over eight cells, and overwrites `by_nodes` with its gradient.
#[simd]
fn penalties<S: Simd>(
    simd: S,
    settings: &Settings,
    nodes: &[Node<S>],
    by_nodes: &mut [Node<S>],
) -> f64 {
    let zero = splat(simd, 0.0);
    let mut least = nodes[0].weight;
    let mut most = nodes[0].weight;
    for node in nodes {
        least = least.min(node.weight);
        most = most.max(node.weight);
    }
    let ratio = most / least;
    let log_ratio = gather(simd, LANES, |cell| ratio[cell].ln());
    // The cube bears on the few badly conditioned cells, and leaves the rest free to be accurate.
    let (conditioning, slope) = match settings.rule {
        Rule::NeuralPaper => (log_ratio, splat(simd, 1.0)),
        _ => (
            log_ratio * log_ratio * log_ratio,
            log_ratio * log_ratio * 3.0,
        ),
    };
    let by_least = -slope * settings.conditioning / least;
    let by_most = slope * settings.conditioning / most;
    let barrier = barrier_weight(settings.rule, settings.order);
    let mut squares = zero;
    for (node, by) in nodes.iter().zip(by_nodes) {
        for axis in 0..3 {
            let outside = node.position[axis] - node.position[axis].max(-0.5).min(0.5);
            squares += outside * outside;
            by.position[axis] = outside * (2.0 * barrier);
        }
        by.weight = node.weight.simd_eq(least).select(by_least, zero)
            + node.weight.simd_eq(most).select(by_most, zero);
    }
    barrier * squares.reduce_sum() + settings.conditioning * conditioning.reduce_sum()
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;
    use fearless_simd::{Level, dispatch};

    use super::*;
    use crate::Cells;
    use crate::network::initial_parameters;

    #[test]
    fn gradient_matches_finite_differences() {
        let mut rng = Rng::with_seed(1);
        for (rule, order) in [Rule::Neural, Rule::NeuralPaper]
            .into_iter()
            .flat_map(|r| Order::ALL.map(|o| (r, o)))
        {
            let settings = Settings {
                conditioning: 0.01,
                ..Settings::new(rule, order)
            };
            let cells: Vec<_> = (0..BLOCK).map(|_| Cells::Uniform.draw(&mut rng)).collect();
            let loss = |parameters: &[f32]| {
                let network = Network::<f64>::new(order, parameters);
                let mut gradient = vec![0.0; parameters.len()];
                let loss = dispatch!(Level::new(), simd => match order {
                    Order::Two => add_gradient::<_, _, 3>(simd, &settings, &network, &cells, &mut gradient),
                    Order::Four => add_gradient::<_, _, 5>(simd, &settings, &network, &cells, &mut gradient),
                });
                (loss, gradient)
            };
            let parameters: Vec<_> = initial_parameters(order, &mut rng)
                .iter()
                .map(|value| value * 1.3)
                .collect();
            let (_, gradient) = loss(&parameters);
            // Every parameter moves by one unit in its last place, so that `f32` holds the step
            // exactly.
            for _ in 0..4 {
                let mut ahead = parameters.clone();
                let mut behind = parameters.clone();
                let mut expected = 0.0;
                for (i, value) in parameters.iter().enumerate() {
                    let ends = if *value == 0.0 {
                        [-1e-9, 1e-9]
                    } else {
                        [value.next_down(), value.next_up()]
                    };
                    [behind[i], ahead[i]] = if rng.bool() { ends } else { [ends[1], ends[0]] };
                    expected += gradient[i] * (f64::from(ahead[i]) - f64::from(behind[i]));
                }
                let found = loss(&ahead).0 - loss(&behind).0;
                assert!(
                    (found / expected - 1.0).abs() < 1e-4,
                    "{rule} {order}: {found} against {expected}"
                );
            }
        }
    }
}
