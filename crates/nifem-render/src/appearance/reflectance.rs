//! The other half of the split sum (Karis 2013): how much of an even light a GGX surface mirrors.

use std::f64::consts::TAU;
use std::sync::LazyLock;

use glam::{DVec2, DVec3};

/// The table's intervals along the cosine and along the roughness, and the facets that each entry
/// averages.
const STEPS: usize = 16;
const FACETS: u32 = 512;

static TABLE: LazyLock<[[DVec2; STEPS + 1]; STEPS + 1]> = LazyLock::new(|| {
    let value = |step: usize| (step as f64 / STEPS as f64).max(0.01);
    std::array::from_fn(|cosine| {
        std::array::from_fn(|roughness| integrate(value(cosine), value(roughness)))
    })
});

/// Facets are drawn as they are distributed, and hidden by Smith's height-correlated term, as in
/// glTF.
fn integrate(cosine: f64, roughness: f64) -> DVec2 {
    let to_eye = DVec3::new((1.0 - cosine * cosine).sqrt(), 0.0, cosine);
    let spread = roughness.powi(4);
    let slant = |cosine: f64| (spread + (1.0 - spread) * cosine * cosine).sqrt();
    let facet = |number: u32| {
        let share = (f64::from(number) + 0.5) / f64::from(FACETS);
        let height = (1.0 - share) / (1.0 + (spread - 1.0) * share);
        let around = DVec2::from_angle(TAU * f64::from(number.reverse_bits()) / 2_f64.powi(32));
        let normal = ((1.0 - height).sqrt() * around).extend(height.sqrt());
        let facing = to_eye.dot(normal);
        let lit = (2.0 * facing * normal.z - cosine).max(0.0);
        let weight = 2.0 * lit * facing / normal.z / (lit * slant(cosine) + cosine * slant(lit));
        let fresnel = (1.0 - facing).powi(5);
        weight * DVec2::new(1.0 - fresnel, fresnel)
    };
    (0..FACETS).map(facet).sum::<DVec2>() / f64::from(FACETS)
}

/// The factor on the head-on reflectance and what is added to it; then their slopes by the cosine
/// and the roughness.
#[inline]
pub(super) fn reflectance(cosine: f64, roughness: f64) -> [DVec2; 3] {
    let at = STEPS as f64 * DVec2::new(cosine.max(0.0), roughness);
    let [row, column] = at.to_array().map(|at| (at as usize).min(STEPS - 1));
    let part = at - DVec2::new(row as f64, column as f64);
    let table = &*TABLE;
    let [smoother, rougher] =
        [column, column + 1].map(|column| table[row][column].lerp(table[row + 1][column], part.x));
    let [lower, higher] =
        [row, row + 1].map(|row| table[row][column].lerp(table[row][column + 1], part.y));
    let by_cosine = if cosine > 0.0 {
        higher - lower
    } else {
        DVec2::ZERO
    };
    [
        smoother.lerp(rougher, part.y),
        STEPS as f64 * by_cosine,
        STEPS as f64 * (rougher - smoother),
    ]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mirror_follows_fresnel_and_the_roughest_surface_has_its_closed_form() {
        let fresnel = 0.5_f64.powi(5);
        assert!(reflectance(0.5, 0.0)[0].abs_diff_eq(DVec2::new(1.0 - fresnel, fresnel), 1e-3));
        assert!((reflectance(1.0, 1.0)[0].element_sum() - (1.0 - 2_f64.ln())).abs() < 1e-3);
    }
}
