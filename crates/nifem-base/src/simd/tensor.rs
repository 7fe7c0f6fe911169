//! Vectors and 3×3 matrices of eight things at once, one in each lane.

use std::ops::{Add, AddAssign, Mul, Sub};

use fearless_simd::prelude::*;
use fearless_simd::{Simd, mask64x8};
use glam::{DMat3, DVec3};

use super::{LANES, Lanes, splat};

/// A matrix over the nine entries of a tensor.
pub type Dense<S> = [[Lanes<S>; 9]; 9];

/// Eight vectors in memory, by axis and then by lane.
pub type StoredVector = [[f64; LANES]; 3];

/// Eight vectors in registers.
#[derive(Clone, Copy)]
pub struct Vector<S: Simd>(pub [Lanes<S>; 3]);

/// A 3×3 matrix, by rows.
#[derive(Clone, Copy)]
pub struct Tensor<S: Simd>(pub [Vector<S>; 3]);

macro_rules! linear_space {
    ($name:ident) => {
        impl<S: Simd> Add for $name<S> {
            type Output = Self;
            #[inline(always)]
            fn add(self, other: Self) -> Self {
                Self([
                    self.0[0] + other.0[0],
                    self.0[1] + other.0[1],
                    self.0[2] + other.0[2],
                ])
            }
        }
        impl<S: Simd> AddAssign for $name<S> {
            #[inline(always)]
            fn add_assign(&mut self, other: Self) {
                *self = *self + other;
            }
        }
        impl<S: Simd> Sub for $name<S> {
            type Output = Self;
            #[inline(always)]
            fn sub(self, other: Self) -> Self {
                Self([
                    self.0[0] - other.0[0],
                    self.0[1] - other.0[1],
                    self.0[2] - other.0[2],
                ])
            }
        }
        impl<S: Simd> Mul<Lanes<S>> for $name<S> {
            type Output = Self;
            #[inline(always)]
            fn mul(self, factor: Lanes<S>) -> Self {
                Self([self.0[0] * factor, self.0[1] * factor, self.0[2] * factor])
            }
        }
        impl<S: Simd> Mul<f64> for $name<S> {
            type Output = Self;
            #[inline(always)]
            fn mul(self, factor: f64) -> Self {
                Self([self.0[0] * factor, self.0[1] * factor, self.0[2] * factor])
            }
        }
    };
}
linear_space!(Vector);
linear_space!(Tensor);

impl<S: Simd> Vector<S> {
    /// Zero in every lane.
    #[inline(always)]
    pub fn zero(simd: S) -> Self {
        Self([splat(simd, 0.0); 3])
    }

    /// The same vector in every lane.
    #[inline(always)]
    pub fn splat(simd: S, vector: DVec3) -> Self {
        Self([
            splat(simd, vector.x),
            splat(simd, vector.y),
            splat(simd, vector.z),
        ])
    }

    /// From memory.
    #[inline(always)]
    pub fn load(simd: S, [x, y, z]: &StoredVector) -> Self {
        Self([
            Lanes::from_slice(simd, x),
            Lanes::from_slice(simd, y),
            Lanes::from_slice(simd, z),
        ])
    }

    /// To memory.
    #[inline(always)]
    pub fn stored(self) -> StoredVector {
        [
            self.0[0].to_array(),
            self.0[1].to_array(),
            self.0[2].to_array(),
        ]
    }

    /// `set` in the lanes of the mask, and `clear` in the others.
    #[inline(always)]
    pub fn select(mask: mask64x8<S>, Self(set): Self, Self(clear): Self) -> Self {
        Self([
            mask.select(set[0], clear[0]),
            mask.select(set[1], clear[1]),
            mask.select(set[2], clear[2]),
        ])
    }

    /// The dot product with no fused multiply-add, so that every instruction set gives the same
    /// bits.
    #[inline(always)]
    pub fn dot_unfused(self, other: Self) -> Lanes<S> {
        self.0[0] * other.0[0] + self.0[1] * other.0[1] + self.0[2] * other.0[2]
    }

    /// The cross product, likewise.
    #[inline(always)]
    pub fn cross_unfused(self, other: Self) -> Self {
        let [a, b, c] = self.0;
        let [x, y, z] = other.0;
        Self([b * z - c * y, c * x - a * z, a * y - b * x])
    }

    /// The dot product.
    #[inline(always)]
    pub fn dot(self, other: Self) -> Lanes<S> {
        self.0[2].mul_add(
            other.0[2],
            self.0[1].mul_add(other.0[1], self.0[0] * other.0[0]),
        )
    }

    /// The cross product.
    #[inline(always)]
    pub fn cross(self, other: Self) -> Self {
        let [a, b, c] = self.0;
        let [x, y, z] = other.0;
        Self([
            b.mul_sub(z, c * y),
            c.mul_sub(x, a * z),
            a.mul_sub(y, b * x),
        ])
    }

    /// `self·factor + sum`.
    #[inline(always)]
    pub fn mul_add(self, factor: Lanes<S>, sum: Self) -> Self {
        let [x, y, z] = self.0;
        Self([
            x.mul_add(factor, sum.0[0]),
            y.mul_add(factor, sum.0[1]),
            z.mul_add(factor, sum.0[2]),
        ])
    }

    /// The matrix `W` with `W·x = self × x`.
    #[inline(always)]
    pub fn skew(self) -> Tensor<S> {
        let [x, y, z] = self.0;
        let zero = splat(self.0[0].simd, 0.0);
        Tensor([
            Self([zero, -z, y]),
            Self([z, zero, -x]),
            Self([-y, x, zero]),
        ])
    }

    /// The value in one lane.
    #[inline(always)]
    pub fn lane(&self, lane: usize) -> DVec3 {
        DVec3::new(self.0[0][lane], self.0[1][lane], self.0[2][lane])
    }

    /// Changes one lane.
    #[inline(always)]
    pub fn set_lane(&mut self, lane: usize, value: DVec3) {
        (self.0[0][lane], self.0[1][lane], self.0[2][lane]) = value.into();
    }
}

impl<S: Simd> Tensor<S> {
    /// Zero in every lane.
    #[inline(always)]
    pub fn zero(simd: S) -> Self {
        Self([Vector::zero(simd); 3])
    }

    /// The instruction set.
    #[inline(always)]
    pub fn simd(&self) -> S {
        self.0[0].0[0].simd
    }

    /// From its entries, row by row.
    #[inline(always)]
    pub fn from_entries([a, b, c, d, e, f, g, h, i]: [Lanes<S>; 9]) -> Self {
        Self([Vector([a, b, c]), Vector([d, e, f]), Vector([g, h, i])])
    }

    /// Its entries, row by row.
    #[inline(always)]
    pub fn entries(self) -> [Lanes<S>; 9] {
        let [Vector([a, b, c]), Vector([d, e, f]), Vector([g, h, i])] = self.0;
        [a, b, c, d, e, f, g, h, i]
    }

    /// The tensor whose only entry is a one at this index of [`Self::entries`].
    #[inline(always)]
    pub fn unit(simd: S, index: usize) -> Self {
        let mut unit = Self::zero(simd);
        unit.0[index / 3].0[index % 3] = splat(simd, 1.0);
        unit
    }

    /// `self + amount·Id`.
    #[inline(always)]
    pub fn shifted(mut self, amount: Lanes<S>) -> Self {
        for axis in 0..3 {
            self.0[axis].0[axis] += amount;
        }
        self
    }

    /// `self + Id`.
    #[inline(always)]
    pub fn plus_identity(self) -> Self {
        self.shifted(splat(self.simd(), 1.0))
    }

    /// `selfᵀ`.
    #[inline(always)]
    pub fn transpose(self) -> Self {
        let [a, b, c, d, e, f, g, h, i] = self.entries();
        Self::from_entries([a, d, g, b, e, h, c, f, i])
    }

    /// `(self + selfᵀ)/2`.
    #[inline(always)]
    pub fn symmetric(self) -> Self {
        let [a, b, c, d, e, f, g, h, i] = self.entries();
        let xy = (b + d) * 0.5;
        let xz = (c + g) * 0.5;
        let yz = (f + h) * 0.5;
        Self::from_entries([a, xy, xz, xy, e, yz, xz, yz, i])
    }

    /// The vector `a` with `self − selfᵀ = a.skew()`, so that `self : w.skew() = a·w`.
    #[inline(always)]
    pub fn axial(self) -> Vector<S> {
        let [_, b, c, d, _, f, g, h, _] = self.entries();
        Vector([h - f, c - g, d - b])
    }

    /// The sum of the diagonal.
    #[inline(always)]
    pub fn trace(self) -> Lanes<S> {
        self.0[0].0[0] + self.0[1].0[1] + self.0[2].0[2]
    }

    /// `tr(self)·Id − self`, which maps `w` to the axial vector of `W·self` when `self` is
    /// symmetric.
    #[inline(always)]
    pub fn trace_complement(self) -> Self {
        (self * -1.0).shifted(self.trace())
    }

    /// `self : other`.
    #[inline(always)]
    pub fn dot(self, other: Self) -> Lanes<S> {
        self.0[0].dot(other.0[0]) + self.0[1].dot(other.0[1]) + self.0[2].dot(other.0[2])
    }

    /// The Frobenius norm.
    #[inline(always)]
    pub fn norm(self) -> Lanes<S> {
        self.dot(self).sqrt()
    }

    /// `self·vector`.
    #[inline(always)]
    pub fn apply(self, vector: Vector<S>) -> Vector<S> {
        Vector([
            self.0[0].dot(vector),
            self.0[1].dot(vector),
            self.0[2].dot(vector),
        ])
    }

    /// `selfᵀ·vector`.
    #[inline(always)]
    pub fn apply_transposed(self, Vector([x, y, z]): Vector<S>) -> Vector<S> {
        self.0[2].mul_add(z, self.0[1].mul_add(y, self.0[0] * x))
    }

    /// The matrix product.
    #[inline(always)]
    pub fn times(self, right: Self) -> Self {
        let [x, y, z] = self.0;
        Self([
            right.apply_transposed(x),
            right.apply_transposed(y),
            right.apply_transposed(z),
        ])
    }

    /// Adds `left·rightᵀ`.
    #[inline(always)]
    pub fn add_outer(&mut self, left: Vector<S>, right: Vector<S>) {
        for row in 0..3 {
            self.0[row] = right.mul_add(left.0[row], self.0[row]);
        }
    }

    /// A product whose square is the cofactor matrix, and so gives its derivative.
    #[inline(always)]
    pub fn cross(self, other: Self) -> Self {
        let [a, b, c] = self.0;
        let [x, y, z] = other.0;
        Self([b.cross(z), c.cross(x), a.cross(y)])
    }

    /// The cofactor matrix and the determinant.
    #[inline(always)]
    pub fn cofactors(self) -> (Self, Lanes<S>) {
        let cofactors = self.cross(self);
        (cofactors, self.0[0].dot(cofactors.0[0]))
    }

    /// The value in one lane.
    #[inline(always)]
    pub fn lane(&self, lane: usize) -> DMat3 {
        DMat3::from_cols(
            self.0[0].lane(lane),
            self.0[1].lane(lane),
            self.0[2].lane(lane),
        )
        .transpose()
    }

    /// Changes one lane.
    #[inline(always)]
    pub fn set_lane(&mut self, lane: usize, value: DMat3) {
        for row in 0..3 {
            self.0[row].set_lane(lane, value.row(row));
        }
    }
}

/// `matrix·vector`.
#[inline(always)]
pub fn multiply<S: Simd>(matrix: &Dense<S>, vector: &[Lanes<S>; 9]) -> [Lanes<S>; 9] {
    let mut product = *vector;
    for row in 0..9 {
        product[row] = matrix[row][0] * vector[0];
        for column in 1..9 {
            product[row] = matrix[row][column].mul_add(vector[column], product[row]);
        }
    }
    product
}

impl<S: Simd> ExtractToken for Tensor<S> {
    type S = S;
    #[inline(always)]
    fn token(&self) -> S {
        self.simd()
    }
}
