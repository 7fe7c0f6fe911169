//! The range of one axis of a chart.

use crate::ticks::{linear_ticks, logarithmic_ticks};

/// Larger numbers count as infinite, so that no range overflows.
const LARGEST: f64 = 1e300;

pub(super) struct Axis {
    is_logarithmic: bool,
    /// The ends, as exponents of ten if the axis is logarithmic.
    low: f64,
    high: f64,
}

impl Axis {
    /// An axis that holds the values, with this share of their range to spare at each end.
    pub fn around(values: impl Iterator<Item = f64>, is_logarithmic: bool, spare: f64) -> Self {
        let unit = Self {
            is_logarithmic,
            low: 0.0,
            high: 1.0,
        };
        let places = values.filter_map(|value| unit.share(value));
        let (low, high) = places.fold((LARGEST, -LARGEST), |(low, high), place| {
            (low.min(place), high.max(place))
        });
        let size = low.abs().max(high.abs());
        let spare = match high - low {
            ..0.0 => return unit,
            range if is_logarithmic && range < 1e-6 => 0.5,
            _ if size < LARGEST.recip() => 1.0,
            range if range < 1e-6 * size => 0.1 * size,
            range => spare * range,
        };
        Self {
            is_logarithmic,
            low: low - spare,
            high: high + spare,
        }
    }

    /// Where a value lies, from 0 at one end to 1 at the other, if it has a place on such an axis.
    pub fn share(&self, value: f64) -> Option<f64> {
        let place = if self.is_logarithmic {
            value.log10()
        } else {
            value
        };
        (value.abs() < LARGEST && place.is_finite())
            .then(|| (place - self.low) / (self.high - self.low))
    }

    /// The shares of round values, with their labels.
    pub fn ticks(&self) -> Vec<(f32, String)> {
        let ticks = if self.is_logarithmic {
            logarithmic_ticks
        } else {
            linear_ticks
        }(self.low, self.high);
        ticks
            .into_iter()
            .filter_map(|(value, label)| Some((self.share(value)? as f32, label)))
            .collect()
    }
}
