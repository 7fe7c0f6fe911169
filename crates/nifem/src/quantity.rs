//! Numbers as people read them.

use glam::DVec3;

/// Three significant digits, with an exponent only far from one.
pub(crate) fn number(value: f64) -> String {
    match value.abs() {
        0.0 => "0".to_owned(),
        size if !(1e-3..1e6).contains(&size) => format!("{value:.2e}"),
        size => format!(
            "{value:.*}",
            (2.0 - (size * 1.0005).log10().floor()).max(0.0) as usize
        ),
    }
}

/// Components to the precision of the largest, so that round-off shows as zero.
pub(crate) fn vector(value: DVec3) -> String {
    let largest = value.abs().max_element();
    let step = if largest > 0.0 {
        10_f64.powf(largest.log10().floor() - 3.0)
    } else {
        1.0
    };
    format!(
        "({})",
        value
            .to_array()
            .map(|entry| number((entry / step).round() * step))
            .join(", ")
    )
}

/// The factor and the name of the SI prefix that suits a size.
pub(crate) fn prefix(size: f64) -> (f64, &'static str) {
    const PREFIXES: [(f64, &str); 7] = [
        (1e9, "G"),
        (1e6, "M"),
        (1e3, "k"),
        (1.0, ""),
        (1e-3, "m"),
        (1e-6, "µ"),
        (1e-9, "n"),
    ];
    PREFIXES
        .into_iter()
        .find(|(factor, _)| size.abs() >= 0.9995 * factor)
        .unwrap_or((1.0, ""))
}

pub(crate) fn scalar_in(value: f64, unit: &str) -> String {
    let (factor, prefix) = prefix(value);
    format!("{} {prefix}{unit}", number(value / factor))
}

pub(crate) fn vector_in(value: DVec3, unit: &str) -> String {
    let (factor, prefix) = prefix(value.abs().max_element());
    format!("{} {prefix}{unit}", vector(value / factor))
}

pub(crate) fn percent(share: f64) -> String {
    if share > 0.0 && share < 0.0005 {
        "under 0.1%".to_owned()
    } else {
        format!("{:.1}%", 100.0 * share)
    }
}

pub(crate) fn volume(cubic_metres: f64) -> String {
    let (factor, unit) = [(1.0, "m³"), (1e-6, "cm³")]
        .into_iter()
        .find(|(factor, _)| cubic_metres >= 0.01 * factor)
        .unwrap_or((1e-9, "mm³"));
    format!("{} {unit}", number(cubic_metres / factor))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_get_three_digits_and_a_prefix() {
        assert_eq!(
            [35.04e6, 999.9, -4.2109e-4, 0.0].map(|value| scalar_in(value, "Pa")),
            ["35.0 MPa", "1.00 kPa", "-421 µPa", "0 Pa"]
        );
        assert_eq!(
            vector_in(DVec3::new(1e-12, 2000.0, -35.0), "N"),
            "(0, 2.00, -0.0350) kN"
        );
    }
}
