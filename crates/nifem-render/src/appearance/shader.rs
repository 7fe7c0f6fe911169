//! The colour of one point, as a photograph stores it, and its pullback.

use glam::{DVec2, DVec3};

use super::LEAST_ROUGHNESS;
use super::light::{Bearing, Lighting};
use super::reflectance::reflectance;
use super::texture::Channels;

/// What a surface that is not metal mirrors head-on.
const DIELECTRIC: f64 = 0.04;
/// The channels of roughness and metalness start from these, so that zero is a matt grey that is
/// hardly metal.
const ROUGHNESS_BIAS: f64 = -0.5;
const METALNESS_BIAS: f64 = -3.0;
/// Where sRGB's curve turns straight, and its slope there.
const TOE: f64 = 0.003_130_8;
const TOE_SLOPE: f64 = 12.92;

/// Encodes a linear value as sRGB. Nothing is clipped.
#[inline]
pub fn to_srgb(linear: f64) -> f64 {
    if linear <= TOE {
        TOE_SLOPE * linear
    } else {
        1.055 * linear.powf(1.0 / 2.4) - 0.055
    }
}

/// The inverse of [`to_srgb`].
pub fn from_srgb(encoded: f64) -> f64 {
    if encoded <= TOE_SLOPE * TOE {
        encoded / TOE_SLOPE
    } else {
        ((encoded + 0.055) / 1.055).powf(2.4)
    }
}

/// glTF's material, or a gradient by it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Material {
    /// Linear, from 0 to 1.
    pub base: DVec3,
    /// From a quarter to 1.
    pub roughness: f64,
    /// From 0 to 1.
    pub metalness: f64,
}

/// A sigmoid that needs no exponential, and whose tails keep a useful slope.
#[inline]
fn squash(raw: f64) -> f64 {
    0.5 + 0.5 * raw / (2.0 + raw * raw).sqrt()
}

#[inline]
fn squash_slope(raw: f64) -> f64 {
    let inverse = (2.0 + raw * raw).sqrt().recip();
    inverse * inverse * inverse
}

impl Material {
    /// The material that any values of a texture stand for.
    #[inline]
    pub fn from_channels([red, green, blue, rough, metal]: Channels) -> Self {
        Self {
            base: DVec3::new(squash(red), squash(green), squash(blue)),
            roughness: LEAST_ROUGHNESS + (1.0 - LEAST_ROUGHNESS) * squash(rough + ROUGHNESS_BIAS),
            metalness: squash(metal + METALNESS_BIAS),
        }
    }

    /// This gradient as one by the channels that the material came from.
    #[inline]
    pub fn pullback(&self, [red, green, blue, rough, metal]: Channels) -> Channels {
        [
            self.base.x * squash_slope(red),
            self.base.y * squash_slope(green),
            self.base.z * squash_slope(blue),
            self.roughness * (1.0 - LEAST_ROUGHNESS) * squash_slope(rough + ROUGHNESS_BIAS),
            self.metalness * squash_slope(metal + METALNESS_BIAS),
        ]
    }
}

/// A point that has been lit.
pub struct Shaded {
    material: Material,
    normal: DVec3,
    to_eye: DVec3,
    /// Of the normal and of the mirrored ray, each with the light that comes from there.
    diffuse: (Bearing, DVec3),
    specular: (Bearing, DVec3),
    reflectance: [DVec2; 3],
    head_on: DVec3,
    radiance: DVec3,
}

impl Shaded {
    /// Both directions have unit length, and are in the light's frame.
    #[inline]
    pub fn new(material: Material, normal: DVec3, to_eye: DVec3, lighting: &Lighting) -> Self {
        let Material {
            base,
            roughness,
            metalness,
        } = material;
        let cosine = normal.dot(to_eye);
        let around = Bearing::new(normal);
        let mirrored = Bearing::new(2.0 * cosine * normal - to_eye);
        let soft = lighting.at(&around, 1.0);
        let sharp = lighting.at(&mirrored, roughness);
        let reflectance = reflectance(cosine, roughness);
        let head_on = DVec3::splat(DIELECTRIC).lerp(base, metalness);
        let radiance = (1.0 - metalness) * base * soft
            + (head_on * reflectance[0].x + reflectance[0].y) * sharp;
        let diffuse = (around, soft);
        let specular = (mirrored, sharp);
        Self {
            material,
            normal,
            to_eye,
            diffuse,
            specular,
            reflectance,
            head_on,
            radiance,
        }
    }

    /// In sRGB, and over one where a camera would clip it.
    #[inline]
    pub fn colour(&self) -> DVec3 {
        self.radiance.map(to_srgb)
    }

    /// Given its colour and the gradient by that, adds to the gradient by the lighting, and returns
    /// those by the material and the normal.
    #[inline]
    pub fn pullback(
        &self,
        colour: DVec3,
        by: DVec3,
        lighting: &Lighting,
        by_lighting: &mut Lighting,
    ) -> (Material, DVec3) {
        let curve = (colour + 0.055) / (2.4 * self.radiance);
        let by = by
            * DVec3::select(
                self.radiance.cmple(DVec3::splat(TOE)),
                DVec3::splat(TOE_SLOPE),
                curve,
            );
        let Material {
            base,
            roughness,
            metalness,
        } = self.material;
        let [terms, by_cosine, by_roughness] = self.reflectance;
        let (around, soft) = &self.diffuse;
        let (mirrored, sharp) = &self.specular;

        let (by_around, _) =
            lighting.pullback(around, 1.0, by * (1.0 - metalness) * base, by_lighting);
        let by_sharp = by * (self.head_on * terms.x + terms.y);
        let (by_mirrored, by_blur) = lighting.pullback(mirrored, roughness, by_sharp, by_lighting);
        let by_head_on = by * sharp * terms.x;
        let by_terms = DVec2::new((by * sharp).dot(self.head_on), by.dot(*sharp));
        let by_material = Material {
            base: by * (1.0 - metalness) * soft + metalness * by_head_on,
            roughness: by_blur + by_terms.dot(by_roughness),
            metalness: by_head_on.dot(base - DIELECTRIC) - by.dot(base * soft),
        };
        let along = by_terms.dot(by_cosine) + 2.0 * by_mirrored.dot(self.normal);
        (
            by_material,
            by_around + along * self.to_eye + 2.0 * self.normal.dot(self.to_eye) * by_mirrored,
        )
    }
}

#[cfg(test)]
mod tests {
    use super::super::Environment;
    use super::*;

    #[test]
    fn shading_and_lighting_match_finite_differences() {
        let mut rng = fastrand::Rng::with_seed(4);
        let mut vector = || 2.0 * DVec3::new(rng.f64(), rng.f64(), rng.f64()) - 1.0;
        let mut light = Environment::from_fn(|_| DVec3::ONE);
        light
            .logarithms
            .iter_mut()
            .for_each(|own| *own = 2.0 * vector());
        let turn: Vec<DVec3> = light.logarithms.iter().map(|_| vector()).collect();
        let lightings = [0.0, 1e-6, -1e-6].map(|step| {
            Environment {
                logarithms: light
                    .logarithms
                    .iter()
                    .zip(&turn)
                    .map(|(a, b)| a + step * b)
                    .collect(),
            }
            .lighting()
        });
        for _ in 0..60 {
            let channels: Channels = std::array::from_fn(|_| 4.0 * vector().x);
            let to_eye = vector().normalize();
            let tilt = vector();
            let by = vector();
            let normal = (to_eye + vector()).normalize();
            let shade = |channels, normal, light: usize| {
                Shaded::new(
                    Material::from_channels(channels),
                    normal,
                    to_eye,
                    &lightings[light],
                )
            };
            let shaded = shade(channels, normal, 0);
            let mut by_lighting = Lighting::default();
            let (by_material, by_normal) =
                shaded.pullback(shaded.colour(), by, &lightings[0], &mut by_lighting);
            let agree = |found: f64, [more, less]: [Shaded; 2]| {
                let expected = by.dot(more.colour() - less.colour()) / 2e-6;
                assert!(
                    (found - expected).abs() < 1e-6 * (0.01 + expected.abs()),
                    "{found} against {expected}"
                );
            };
            for (channel, found) in by_material.pullback(channels).into_iter().enumerate() {
                let moved = |step| {
                    std::array::from_fn(|k| channels[k] + if k == channel { step } else { 0.0 })
                };
                agree(
                    found,
                    [1e-6, -1e-6].map(|step| shade(moved(step), normal, 0)),
                );
            }
            agree(
                by_normal.dot(tilt),
                [1e-6, -1e-6].map(|step| shade(channels, normal + step * tilt, 0)),
            );
            let found = light
                .pullback(&by_lighting)
                .iter()
                .zip(&turn)
                .map(|(a, b)| a.dot(*b))
                .sum();
            agree(found, [1, 2].map(|light| shade(channels, normal, light)));
        }
    }

    #[test]
    fn in_an_even_light_a_matt_surface_shows_its_own_colour() {
        let lighting = Environment::from_fn(|_| DVec3::ONE).lighting();
        let base = DVec3::new(0.2, 0.5, 0.8);
        let colour = Shaded::new(
            Material {
                base,
                roughness: 1.0,
                metalness: 0.0,
            },
            DVec3::Z,
            DVec3::Z,
            &lighting,
        )
        .colour();
        assert!(colour.map(from_srgb).abs_diff_eq(base, 0.015));
    }
}
