//! Eight three-dimensional vectors, one in each SIMD lane.

use std::ops::{Add, Mul, Sub};

use fearless_simd::prelude::*;
use fearless_simd::{f64x8, mask64x8};
use glam::DVec3;

pub const LANES: usize = 8;

/// Eight vectors in memory, by axis and then by lane.
pub type Lanes = [[f64; LANES]; 3];

/// Eight vectors in registers. `array::map` is avoided because it is not inlined into the
/// dispatched code.
#[derive(Clone, Copy)]
pub struct Vectors<S: Simd>(f64x8<S>, f64x8<S>, f64x8<S>);

impl<S: Simd> Vectors<S> {
    #[inline(always)]
    pub fn splat(simd: S, vector: DVec3) -> Self {
        Self(
            f64x8::splat(simd, vector.x),
            f64x8::splat(simd, vector.y),
            f64x8::splat(simd, vector.z),
        )
    }

    #[inline(always)]
    pub fn load(simd: S, [x, y, z]: &Lanes) -> Self {
        Self(
            f64x8::from_slice(simd, x),
            f64x8::from_slice(simd, y),
            f64x8::from_slice(simd, z),
        )
    }

    #[inline(always)]
    pub fn to_lanes(self) -> Lanes {
        [self.0.to_array(), self.1.to_array(), self.2.to_array()]
    }

    #[inline(always)]
    pub fn select(mask: mask64x8<S>, set: Self, clear: Self) -> Self {
        Self(
            mask.select(set.0, clear.0),
            mask.select(set.1, clear.1),
            mask.select(set.2, clear.2),
        )
    }

    #[inline(always)]
    pub fn dot(self, other: Self) -> f64x8<S> {
        self.0 * other.0 + self.1 * other.1 + self.2 * other.2
    }

    #[inline(always)]
    pub fn cross(self, Self(x, y, z): Self) -> Self {
        Self(
            self.1 * z - self.2 * y,
            self.2 * x - self.0 * z,
            self.0 * y - self.1 * x,
        )
    }
}

impl<S: Simd> Add for Vectors<S> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0, self.1 + other.1, self.2 + other.2)
    }
}

impl<S: Simd> Sub for Vectors<S> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0, self.1 - other.1, self.2 - other.2)
    }
}

impl<S: Simd> Mul<f64x8<S>> for Vectors<S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: f64x8<S>) -> Self {
        Self(self.0 * factor, self.1 * factor, self.2 * factor)
    }
}
