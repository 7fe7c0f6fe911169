//! A rotation `R` and a symmetric stretch `S`, and the change of variables between `δF` and
//! `(δS, δR)`.

use std::f64::consts::FRAC_1_SQRT_2;

use fearless_simd::Simd;
use fearless_simd::prelude::*;
use fearless_simd_macros::simd;
use nifem_base::simd::{Lanes, Tensor, Vector, splat};

/// The Jacobian is singular where two principal stretches sum to zero, so its determinant is kept
/// above this.
const SMALLEST_DETERMINANT: f64 = 1e-6;
const MAX_POLAR_ITERATIONS: usize = 60;

/// A unit quaternion.
#[derive(Clone, Copy)]
pub(crate) struct Rotation<S: Simd> {
    pub real: Lanes<S>,
    pub imaginary: Vector<S>,
}

impl<S: Simd> Rotation<S> {
    #[inline(always)]
    pub fn identity(simd: S) -> Self {
        Self {
            real: splat(simd, 1.0),
            imaginary: Vector::zero(simd),
        }
    }

    /// `R − Id`, which keeps the precision of small rotations.
    #[inline(always)]
    pub fn change(self) -> Tensor<S> {
        let twice = self.imaginary * 2.0;
        let mut change = (twice * self.real)
            .skew()
            .shifted(-twice.dot(self.imaginary));
        change.add_outer(twice, self.imaginary);
        change
    }

    /// `R·exp(spin)`, to second order in the spin.
    #[inline(always)]
    pub fn turned(self, spin: Vector<S>) -> Self {
        let half = spin * 0.5;
        let real = self.real - self.imaginary.dot(half);
        let imaginary = half.mul_add(self.real, self.imaginary + self.imaginary.cross(half));
        let scale = (real * real + imaginary.dot(imaginary)).sqrt().recip();
        Self {
            real: real * scale,
            imaginary: imaginary * scale,
        }
    }

    /// `Rᵀ·F − Id`, for `F = Id + gradient`.
    #[inline(always)]
    pub fn unrotate(self, gradient: Tensor<S>) -> Tensor<S> {
        let back = self.change().transpose();
        gradient + back + back.times(gradient)
    }

    /// The rotation nearest to `Id + gradient`, by Newton's method from this one. It is proper even
    /// if `F` is not.
    #[simd]
    pub fn polar(self, gradient: Tensor<S>) -> Self {
        let mut rotation = self;

        let size = gradient.norm();
        for _ in 0..MAX_POLAR_ITERATIONS {
            let rest = rotation.unrotate(gradient);
            let torque = rest.axial();
            let misfit = torque.dot(torque).sqrt();
            let hessian = rest
                .symmetric()
                .trace_complement()
                .shifted(misfit * 0.5 + 2.0);
            let (cofactors, determinant) = hessian.cofactors();
            let definite = determinant
                .min(cofactors.trace())
                .min(hessian.trace())
                .simd_gt(1e-9);
            let newton = cofactors.apply(torque) * determinant.recip();
            let descent = torque * (size + 2.0).recip();
            let mut spin = newton;
            for axis in 0..3 {
                spin.0[axis] = definite.select(newton.0[axis], descent.0[axis]);
            }
            rotation = rotation.turned(spin);
            if misfit.simd_le(size * 1e-9 + 1e-300).all_true() {
                break;
            }
        }
        rotation
    }
}

/// The coordinates of a tensor's symmetric part in an orthonormal basis.
#[inline(always)]
pub(crate) fn pack<S: Simd>(tensor: Tensor<S>) -> [Lanes<S>; 6] {
    let [a, b, c, d, e, f, g, h, i] = tensor.entries();
    [
        a,
        e,
        i,
        (f + h) * FRAC_1_SQRT_2,
        (c + g) * FRAC_1_SQRT_2,
        (b + d) * FRAC_1_SQRT_2,
    ]
}

/// The inverse of [`pack`], from the first six coordinates.
#[inline(always)]
pub(crate) fn unpack<S: Simd>(packed: &[Lanes<S>]) -> Tensor<S> {
    let yz = packed[3] * FRAC_1_SQRT_2;
    let xz = packed[4] * FRAC_1_SQRT_2;
    let xy = packed[5] * FRAC_1_SQRT_2;
    Tensor::from_entries([packed[0], xy, xz, xy, packed[1], yz, xz, yz, packed[2]])
}

/// Nine coordinates `z`: a symmetric tensor's, then a vector's.
#[inline(always)]
pub(crate) fn join<S: Simd>(tensor: Tensor<S>, Vector([x, y, z]): Vector<S>) -> [Lanes<S>; 9] {
    let [a, b, c, d, e, f] = pack(tensor);
    [a, b, c, d, e, f, x, y, z]
}

/// The Jacobian `J` of `R·S` by `z = (δS, δR)`, whose inverse is known in closed form.
#[derive(Clone, Copy)]
pub(crate) struct PolarFrame<S: Simd> {
    pub rotation: Tensor<S>,
    pub stretch: Tensor<S>,
    /// `(tr S·Id − S)⁻¹`.
    compliance: Tensor<S>,
}

impl<S: Simd> PolarFrame<S> {
    /// Takes `S − Id`.
    #[inline(always)]
    pub fn new(rotation: Rotation<S>, strain: Tensor<S>) -> Self {
        let stretch = strain.plus_identity();
        let (cofactors, determinant) = stretch.trace_complement().cofactors();
        let compliance = cofactors
            * determinant
                .abs()
                .max(SMALLEST_DETERMINANT)
                .copysign(determinant)
                .recip();
        Self {
            rotation: rotation.change().plus_identity(),
            stretch,
            compliance,
        }
    }

    /// `J⁻¹·R·change`: solves `δS + δR·S = change`.
    #[inline(always)]
    pub fn split(&self, change: Tensor<S>) -> [Lanes<S>; 9] {
        let spin = self.compliance.apply(change.axial());
        // The transpose of δR·S, which has the same symmetric part.
        let [x, y, z] = self.stretch.0;
        join(
            change - Tensor([spin.cross(x), spin.cross(y), spin.cross(z)]),
            spin,
        )
    }

    /// `J⁻ᵀ·z`: the stress that does the work `z` on `(δS, δR)`.
    #[inline(always)]
    pub fn lift(&self, z: &[Lanes<S>; 9]) -> Tensor<S> {
        let symmetric = unpack(z);
        let [x, y, w] = self.stretch.0;
        let torque = x.cross(symmetric.0[0]) + y.cross(symmetric.0[1]) + w.cross(symmetric.0[2]);
        let spin = self.compliance.apply(Vector([z[6], z[7], z[8]]) - torque);
        self.rotation.times(symmetric + spin.skew())
    }
}
