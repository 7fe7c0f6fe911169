//! The colour scale of stress, and its labels.

use crate::canvas::Colour;

/// Viridis is used from here on. Its start is too dark to show any shading.
const DARKEST: f64 = 0.17;
const STEPS: usize = 512;

pub(super) struct Scale {
    /// The stress that gets the last colour, in pascals. The first is for zero.
    pub top: f64,
    /// Whether some stresses are higher than that.
    pub is_exceeded: bool,
    colours: Vec<Colour>,
}

impl Scale {
    /// A scale up to the highest stress, unless a few points would then leave all the rest in one colour.
    pub fn new(stress: &[f64], peak: f64) -> Self {
        let finite = || stress.iter().copied().filter(|stress| stress.is_finite());
        let highest = finite().fold(if peak.is_finite() { peak.max(0.0) } else { 0.0 }, f64::max);
        let mut some: Vec<f64> = finite().step_by(1 + stress.len() / 20_000).collect();
        let rank = some.len() * 995 / 1000;
        let usual = if some.is_empty() { 0.0 } else { *some.select_nth_unstable_by(rank, f64::total_cmp).1 };
        let is_exceeded = usual > 1e-30 && highest > 1.5 * usual;
        let top = if is_exceeded { (usual / tick_step(usual) * 2.0).ceil() * tick_step(usual) / 2.0 } else { highest };
        let colour = |step: usize| {
            let colour =
                colorous::VIRIDIS.eval_continuous(DARKEST + (1.0 - DARKEST) * step as f64 / (STEPS - 1) as f64);
            Colour::from_array(colour.into_array().map(f32::from))
        };
        Self { top: if top > 1e-30 { top } else { 1.0 }, is_exceeded, colours: (0..STEPS).map(colour).collect() }
    }

    /// A stress as a share of the top, from 0 to 1.
    pub fn level(&self, stress: f64) -> f32 {
        if stress > 0.0 { (stress / self.top).min(1.0) as f32 } else { 0.0 }
    }

    pub fn colour(&self, level: f32) -> Colour {
        self.colours[((level * STEPS as f32) as usize).min(STEPS - 1)]
    }

    pub fn unit(&self) -> &'static str {
        unit_for(self.top).1
    }

    /// The levels of round stresses, each with its label in [`Self::unit`].
    pub fn ticks(&self) -> impl Iterator<Item = (f32, String)> {
        let (step, unit) = (tick_step(self.top), unit_for(self.top).0);
        (0..=(self.top / step + 1e-6) as usize).map(move |tick| {
            let stress = tick as f64 * step;
            (self.level(stress), decimal(stress / unit, step / unit))
        })
    }
}

/// A stress to three figures, with its unit.
pub(super) fn stress_label(stress: f64) -> String {
    let (size, unit) = unit_for(stress);
    format!("{} {unit}", decimal(stress / size, 0.01 * stress / size))
}

fn unit_for(stress: f64) -> (f64, &'static str) {
    [(1e9, "GPa"), (1e6, "MPa"), (1e3, "kPa")].into_iter().find(|unit| stress >= unit.0).unwrap_or((1.0, "Pa"))
}

/// The smallest of 1, 2 and 5 times a power of ten that divides a range into at most eight steps.
fn tick_step(range: f64) -> f64 {
    let power = 10f64.powf((range / 8.0).log10().floor());
    power * [1.0, 2.0, 5.0].into_iter().find(|factor| 8.0 * factor * power >= range).unwrap_or(10.0)
}

/// A number with as many decimals as it takes to show the first digit of `step`.
fn decimal(number: f64, step: f64) -> String {
    let decimals = (-(1.000_001 * step).log10().floor()) as usize;
    match number {
        0.0 => "0".into(),
        _ if decimals > 4 || number >= 1e5 => format!("{number:.1e}"),
        _ => format!("{number:.decimals$}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(scale: &Scale) -> String {
        scale.ticks().map(|tick| tick.1 + " ").collect::<String>() + scale.unit()
    }

    #[test]
    fn ticks_are_round() {
        assert_eq!(labels(&Scale::new(&[3.47e7], 0.0)), "0 5 10 15 20 25 30 MPa");
        assert_eq!(labels(&Scale::new(&[1100.0], 1200.0)), "0 0.2 0.4 0.6 0.8 1.0 1.2 kPa");
        assert_eq!([3.47e7, 512.3, 2.5e9].map(stress_label), ["34.7 MPa", "512 Pa", "2.50 GPa"]);
    }

    #[test]
    fn one_hot_spot_does_not_set_the_scale() {
        let scale = Scale::new(&(0..1000).map(f64::from).chain([1e6]).collect::<Vec<_>>(), 1e6);
        assert!(scale.is_exceeded && scale.top == 1000.0);
    }
}
