//! Round numbers for scales and axes.

/// The smallest of 1, 2 and 5 times a power of ten that divides a range into at most eight steps.
pub(crate) fn tick_step(range: f64) -> f64 {
    let power = 10f64.powf((range / 8.0).log10().floor());
    power
        * [1.0, 2.0, 5.0]
            .into_iter()
            .find(|factor| 8.0 * factor * power >= range)
            .unwrap_or(10.0)
}

/// A number with as many decimals as it takes to show the first digit of `step`.
pub(crate) fn decimal(number: f64, step: f64) -> String {
    let decimals = -decade(step) as usize;
    match number {
        0.0 => "0".into(),
        _ if decimals > 4 || number >= 1e5 => format!("{number:.1e}"),
        _ => format!("{number:.decimals$}"),
    }
}

/// Round numbers between two others, with labels that tell them apart.
pub(crate) fn linear_ticks(low: f64, high: f64) -> Vec<(f64, String)> {
    let step = tick_step(high - low);
    let numbers = (0..=8).map(|tick| ((low / step - 1e-6).ceil() + f64::from(tick)) * step);
    let numbers = numbers.filter(|&number| number <= high + 1e-6 * step);
    let largest = low.abs().max(high.abs());
    let label = |number: f64| match number {
        0.0 => "0".into(),
        _ if (1e-3..1e5).contains(&largest) => {
            format!("{number:.*}", -decade(step).min(0.0) as usize)
        }
        _ => format!(
            "{number:.*e}",
            (decade(number.abs()) - decade(step)).clamp(0.0, 15.0) as usize
        ),
    };
    numbers.map(|number| (number, label(number))).collect()
}

/// Round numbers between two powers of ten, given by their exponents, with labels.
pub(crate) fn logarithmic_ticks(low: f64, high: f64) -> Vec<(f64, String)> {
    let factors: &[f64] = match high - low {
        ..0.8 => return linear_ticks(10f64.powf(low), 10f64.powf(high)),
        ..2.5 => &[1.0, 2.0, 5.0],
        ..3.5 => &[1.0, 3.0],
        _ => &[1.0],
    };
    let stride = (tick_step(high - low) as i32).max(1);
    let exponents =
        (low.floor() as i32..=high.floor() as i32).filter(|exponent| exponent % stride == 0);
    let tick = |factor: f64, exponent: i32| {
        let number = factor * 10f64.powi(exponent);
        let is_plain = exponent == 0 || (low > -4.0 && high < 5.0);
        (
            number,
            if is_plain {
                decimal(number, number)
            } else {
                format!("{factor}e{exponent}")
            },
        )
    };
    let ticks =
        exponents.flat_map(|exponent| factors.iter().map(move |&factor| tick(factor, exponent)));
    ticks
        .filter(|tick| (low..=high).contains(&tick.0.log10()))
        .collect()
}

/// The exponent of a number's first digit.
fn decade(number: f64) -> f64 {
    (1.000_001 * number).log10().floor()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(ticks: Vec<(f64, String)>) -> String {
        ticks
            .into_iter()
            .map(|tick| tick.1)
            .collect::<Vec<_>>()
            .join(" ")
    }

    #[test]
    fn ticks_are_round_and_distinct() {
        assert_eq!(labels(linear_ticks(-0.25, 0.65)), "-0.2 0 0.2 0.4 0.6");
        assert_eq!(
            labels(linear_ticks(1.001e6, 1.0105e6)),
            "1.002e6 1.004e6 1.006e6 1.008e6 1.010e6"
        );
        assert_eq!(labels(logarithmic_ticks(-1.1, 0.5)), "0.1 0.2 0.5 1 2");
        assert_eq!(
            labels(logarithmic_ticks(-9.0, 1.0)),
            "1e-8 1e-6 1e-4 1e-2 1"
        );
    }
}
