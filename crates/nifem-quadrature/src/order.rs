//! The orders of integration, and what each gives on a full cell.

use std::fmt;
use std::str::FromStr;
use std::sync::LazyLock;

use crate::Error;

/// The degree, along each axis, of the polynomials that a rule aims to integrate (the paper's *d*).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Order {
    /// 8 points, for trilinear elements.
    Two,
    /// 27 points, for quadratic elements.
    Four,
}

impl Order {
    /// Every order, lowest first.
    pub const ALL: [Self; 2] = [Self::Two, Self::Four];

    /// The degree along each axis.
    pub const fn degree(self) -> usize {
        match self {
            Self::Two => 2,
            Self::Four => 4,
        }
    }

    /// The number of points in a cell.
    pub const fn points(self) -> usize {
        (self.degree() / 2 + 1).pow(3)
    }

    /// The number of moments of a cell.
    pub const fn moments(self) -> usize {
        (self.degree() + 1).pow(3)
    }

    /// The Gauss–Legendre rule on [0, 1] whose tensor product is [`gauss`].
    pub(crate) const fn line(self) -> &'static [(f64, f64)] {
        match self {
            Self::Two => &GAUSS_2,
            Self::Four => &GAUSS_3,
        }
    }
}

impl fmt::Display for Order {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.degree().fmt(f)
    }
}

impl FromStr for Order {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Self::ALL
            .into_iter()
            .find(|order| order.to_string() == text)
            .ok_or_else(|| Error::UnknownOrder(text.into()))
    }
}

/// A quadrature point in the unit cell. A cell's weights sum to its volume fraction.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Point {
    /// Where the integrand is sampled, in [0, 1]³.
    pub position: [f64; 3],
    /// The share of the cell's volume that the sample stands for.
    pub weight: f64,
}

/// The Gauss–Legendre rule of a full cell, with z varying fastest.
pub fn gauss(order: Order) -> &'static [Point] {
    static RULES: LazyLock<[Vec<Point>; 2]> = LazyLock::new(|| {
        Order::ALL.map(|order| {
            let line = order.line();
            let point = |index| {
                let [x, y, z] = split_index(index, line.len()).map(|i| line[i]);
                Point {
                    position: [x.0, y.0, z.0],
                    weight: x.1 * y.1 * z.1,
                }
            };
            (0..order.points()).map(point).collect()
        })
    });
    &RULES[order as usize]
}

/// The moments of a full cell.
pub fn full_moments(order: Order) -> &'static [f64] {
    static MOMENTS: LazyLock<[Vec<f64>; 2]> = LazyLock::new(|| {
        Order::ALL.map(|order| {
            let moment = |index| {
                split_index(index, order.degree() + 1)
                    .map(|power| FULL_LINE[power])
                    .iter()
                    .product()
            };
            (0..order.moments()).map(moment).collect()
        })
    });
    &MOMENTS[order as usize]
}

/// The inverse of `(i * n + j) * n + k`.
#[inline(always)]
pub(crate) const fn split_index(index: usize, n: usize) -> [usize; 3] {
    [index / (n * n), index / n % n, index % n]
}

/// The integrals of 1, s, … s⁴ over [−½, ½].
pub(crate) const FULL_LINE: [f64; 5] = [1.0, 0.0, 1.0 / 12.0, 0.0, 1.0 / 80.0];

// Gauss–Legendre rules on [0, 1], as (position, weight).
const GAUSS_2: [(f64, f64); 2] = [(0.2113248654051871, 0.5), (0.7886751345948129, 0.5)];
const GAUSS_3: [(f64, f64); 3] = [
    (0.11270166537925831, 0.2777777777777778),
    (0.5, 0.4444444444444444),
    (0.8872983346207417, 0.2777777777777778),
];
pub(crate) const GAUSS_4: [(f64, f64); 4] = [
    (0.06943184420297371, 0.17392742256872692),
    (0.33000947820757187, 0.32607257743127305),
    (0.6699905217924281, 0.32607257743127305),
    (0.9305681557970263, 0.17392742256872692),
];
pub(crate) const GAUSS_6: [(f64, f64); 6] = [
    (0.03376524289842399, 0.08566224618958518),
    (0.16939530676686773, 0.1803807865240693),
    (0.38069040695840156, 0.23395696728634552),
    (0.6193095930415985, 0.23395696728634552),
    (0.8306046932331322, 0.1803807865240693),
    (0.966234757101576, 0.08566224618958518),
];
pub(crate) const GAUSS_8: [(f64, f64); 8] = [
    (0.019855071751231884, 0.05061426814518813),
    (0.10166676129318664, 0.11119051722668724),
    (0.2372337950418355, 0.15685332293894363),
    (0.4082826787521751, 0.181341891689181),
    (0.591717321247825, 0.181341891689181),
    (0.7627662049581645, 0.15685332293894363),
    (0.8983332387068134, 0.11119051722668724),
    (0.9801449282487681, 0.05061426814518813),
];

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_line_rule_is_exact_to_its_degree() {
        for rule in [&GAUSS_2[..], &GAUSS_3, &GAUSS_4, &GAUSS_6, &GAUSS_8] {
            for power in 0..2 * rule.len() as i32 {
                let sum: f64 = rule.iter().map(|(x, w)| w * x.powi(power)).sum();
                assert!(
                    (sum - 1.0 / f64::from(power + 1)).abs() < 1e-15,
                    "{} points, power {power}",
                    rule.len()
                );
            }
        }
    }
}
