//! Numbers that carry their derivatives by the eight corner values of a sub-cell.

use std::ops::{Add, Mul, Sub};

use glam::DVec3;

#[derive(Clone, Copy, Debug, Default)]
pub struct Dual {
    pub value: f64,
    pub slopes: [f64; 8],
}

impl Dual {
    pub fn constant(value: f64) -> Self {
        Self {
            value,
            slopes: [0.0; 8],
        }
    }

    pub fn variable(value: f64, index: usize) -> Self {
        Self {
            value,
            slopes: std::array::from_fn(|other| f64::from(other == index)),
        }
    }

    /// A function of this number, given its value and slope here.
    fn through(self, value: f64, slope: f64) -> Self {
        Self {
            value,
            slopes: self.slopes.map(|own| own * slope),
        }
    }

    pub fn recip(self) -> Self {
        self.through(self.value.recip(), -self.value.powi(-2))
    }

    /// The square root, with no slope at zero.
    pub fn sqrt(self) -> Self {
        if self.value > 0.0 {
            self.through(self.value.sqrt(), 0.5 / self.value.sqrt())
        } else {
            Self::default()
        }
    }

    /// Clamps to `[0, 1]`.
    pub fn saturate(self) -> Self {
        if self.value > 0.0 && self.value < 1.0 {
            self
        } else {
            Self::constant(f64::from(self.value > 0.0))
        }
    }
}

impl Add for Dual {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self {
            value: self.value + other.value,
            slopes: std::array::from_fn(|i| self.slopes[i] + other.slopes[i]),
        }
    }
}

impl Add<f64> for Dual {
    type Output = Self;
    fn add(self, other: f64) -> Self {
        Self {
            value: self.value + other,
            ..self
        }
    }
}

impl Sub for Dual {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        self.add(other.mul(-1.0))
    }
}

impl Mul for Dual {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        Self {
            value: self.value * other.value,
            ..self.mul(other.value).add(other.mul(self.value))
        }
    }
}

impl Mul<f64> for Dual {
    type Output = Self;
    fn mul(self, other: f64) -> Self {
        self.through(self.value * other, other)
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct DualVector(pub [Dual; 3]);

impl DualVector {
    pub fn constant(vector: DVec3) -> Self {
        Self(vector.to_array().map(Dual::constant))
    }

    pub fn value(self) -> DVec3 {
        DVec3::from_array(self.0.map(|entry| entry.value))
    }

    pub fn dot(self, other: DVec3) -> Dual {
        self.0[0] * other.x + self.0[1] * other.y + self.0[2] * other.z
    }

    pub fn length(self) -> Dual {
        let [x, y, z] = self.0;
        (x * x + y * y + z * z).sqrt()
    }

    pub fn cross(self, other: Self) -> Self {
        let [a, b, c] = self.0;
        let [x, y, z] = other.0;
        Self([b * z - c * y, c * x - a * z, a * y - b * x])
    }
}

impl Add for DualVector {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(std::array::from_fn(|axis| self.0[axis] + other.0[axis]))
    }
}

impl Sub for DualVector {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self(std::array::from_fn(|axis| self.0[axis] - other.0[axis]))
    }
}

impl<T: Copy> Mul<T> for DualVector
where
    Dual: Mul<T, Output = Dual>,
{
    type Output = Self;
    fn mul(self, factor: T) -> Self {
        Self(self.0.map(|entry| entry * factor))
    }
}
