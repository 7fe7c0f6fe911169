//! From corner values to the network's inputs, and to the gate on its outputs.

use std::array::from_fn;

use crate::Rule;

/// The [`mixture`] at which the gate is half open. An axis-aligned plane reaches it 3% of the way
/// into a cell.
const HALF_OPEN: f64 = 0.004;

/// The network's inputs, and the factor on its outputs; or their cotangents.
#[derive(Clone, Copy, Default)]
pub(crate) struct Input {
    pub values: [f64; 8],
    pub gate: f64,
}

#[inline]
pub(crate) fn normalise(rule: Rule, corners: &[f64; 8]) -> Input {
    if rule == Rule::NeuralPaper {
        let scale = (length(&slope(corners)) + 1e-8).recip();
        let values = corners.map(|value| value * scale);
        let shift =
            far_corner(&values).map_or(0.0, |corner| values[corner] - values[corner].signum());
        Input {
            values: values.map(|value| value - shift),
            gate: 1.0,
        }
    } else {
        let scale = inverse_rms(corners);
        let values = corners.map(|value| value * scale);
        let (mixture, _) = mixture(&values);
        Input {
            values,
            gate: mixture / (mixture + HALF_OPEN),
        }
    }
}

pub(crate) fn normalise_pullback(rule: Rule, corners: &[f64; 8], by: &Input) -> [f64; 8] {
    let mut by_values = by.values;
    if rule == Rule::NeuralPaper {
        let slope = slope(corners);
        let scale = (length(&slope) + 1e-8).recip();
        let values = corners.map(|value| value * scale);
        if let Some(corner) = far_corner(&values) {
            by_values[corner] -= by.values.iter().sum::<f64>();
        }
        let by_length = -dot(&by_values, &values) * scale;
        let length = length(&slope);
        let direction = slope.map(|s| if length > 0.0 { s / length } else { 0.0 });
        from_fn(|corner| {
            by_values[corner] * scale + by_length * dot(&direction, &shape_slope(corner))
        })
    } else {
        let scale = inverse_rms(corners);
        let values = corners.map(|value| value * scale);
        let (mixture, [inside, outside]) = mixture(&values);
        let by_mixture = by.gate * HALF_OPEN / (mixture + HALF_OPEN).powi(2);
        for (by_value, value) in by_values.iter_mut().zip(values) {
            *by_value += by_mixture * value / 8.0 * if value < 0.0 { outside } else { inside };
        }
        let radial = dot(&by_values, &values) / 8.0;
        from_fn(|corner| (by_values[corner] - radial * values[corner]) * scale)
    }
}

/// How evenly the sum of squares is shared between the two signs: 0 if one has it all, 1 at half
/// each. Also returns the two sums.
fn mixture(values: &[f64; 8]) -> (f64, [f64; 2]) {
    let sums = [
        values.map(|value| value.min(0.0)),
        values.map(|value| value.max(0.0)),
    ]
    .map(|part| dot(&part, &part));
    (sums[0] * sums[1] / 16.0, sums)
}

/// 1 / RMS, or 0 for corners that are all zero. Unlike the slope at the centre, the RMS of a cut
/// cell never vanishes.
fn inverse_rms(corners: &[f64; 8]) -> f64 {
    let largest = corners
        .iter()
        .fold(0.0f64, |largest, value| largest.max(value.abs()));
    if largest < f64::MIN_POSITIVE {
        return 0.0;
    }
    let inverse = largest.recip();
    inverse * 8f64.sqrt() / length(&corners.map(|value| value * inverse))
}

/// The corner nearest to the surface, if even that is more than a cell away (Algorithm 2).
fn far_corner(values: &[f64; 8]) -> Option<usize> {
    let far = values.iter().all(|&value| value > 1.0) || values.iter().all(|&value| value < -1.0);
    if far {
        (0..8).min_by(|&a, &b| values[a].abs().total_cmp(&values[b].abs()))
    } else {
        None
    }
}

/// ∇φ at the cell's centre.
fn slope(corners: &[f64; 8]) -> [f64; 3] {
    from_fn(|axis| {
        (0..8)
            .map(|corner| corners[corner] * shape_slope(corner)[axis])
            .sum()
    })
}

/// The gradient of a corner's shape function at the cell's centre.
fn shape_slope(corner: usize) -> [f64; 3] {
    [4, 2, 1].map(|bit| if corner & bit == 0 { -0.25 } else { 0.25 })
}

fn dot<const N: usize>(a: &[f64; N], b: &[f64; N]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn length<const N: usize>(vector: &[f64; N]) -> f64 {
    dot(vector, vector).sqrt()
}
