//! The map from the unit cell to space. It is trilinear where the corners have been moved off the
//! grid.

use std::sync::Arc;

use glam::{DMat3, DVec3};
use nifem_geometry::cut::CutGeometry;

use super::basis::{ElementKind, MAX_NODES};

pub(crate) struct Mapping {
    pub geometry: CutGeometry,
    /// How far the corners of each cell have moved; empty for a regular grid.
    pub offsets: Arc<[[DVec3; 8]]>,
}

impl Mapping {
    #[inline(always)]
    pub fn is_regular(&self) -> bool {
        self.offsets.is_empty()
    }

    /// The rest position of a point of a cell.
    pub fn position(&self, cell: usize, local: DVec3) -> DVec3 {
        let moved = |offsets: &[DVec3; 8]| ElementKind::Trilinear.at(local).interpolate(offsets);
        self.geometry.point(cell, local) + self.offsets.get(cell).map_or(DVec3::ZERO, moved)
    }

    /// Adds the cotangents of a cell's offsets, given that of [`Self::position`].
    pub fn pull_position(local: DVec3, by_position: DVec3, by_offsets: &mut [DVec3; 8]) {
        for (by_offset, value) in by_offsets
            .iter_mut()
            .zip(ElementKind::Trilinear.at(local).values())
        {
            *by_offset += value * by_position;
        }
    }

    /// The derivative of [`Self::position`].
    pub fn jacobian(&self, cell: usize, local: DVec3) -> DMat3 {
        let moved = |offsets: &[DVec3; 8]| ElementKind::Trilinear.at(local).slope(offsets);
        DMat3::from_diagonal(DVec3::splat(self.geometry.size(cell)))
            + self.offsets.get(cell).map_or(DMat3::ZERO, moved)
    }

    /// Its determinant.
    pub fn scale(&self, cell: usize, local: DVec3) -> f64 {
        if self.is_regular() {
            self.geometry.size(cell).powi(3)
        } else {
            self.jacobian(cell, local).determinant()
        }
    }

    /// The pullback of [`Self::jacobian`]: adds to the offsets' cotangents, and returns the
    /// point's.
    pub fn pull_jacobian(
        &self,
        cell: usize,
        local: DVec3,
        by_jacobian: DMat3,
        by_offsets: &mut [DVec3; 8],
    ) -> DVec3 {
        for (by_offset, gradient) in by_offsets
            .iter_mut()
            .zip(ElementKind::Trilinear.at(local).gradients())
        {
            *by_offset += by_jacobian * gradient;
        }
        let Some(offsets) = self.offsets.get(cell) else {
            return DVec3::ZERO;
        };
        let mut by_functions = [[0.0; 4]; MAX_NODES];
        for (by_function, &offset) in by_functions.iter_mut().zip(offsets) {
            by_function[1..].copy_from_slice(&(by_jacobian.transpose() * offset).to_array());
        }
        ElementKind::Trilinear
            .pullback(local.to_array(), &mut by_functions)
            .into()
    }

    /// The inverse of [`Self::position`], by Newton's method from a guess, if it lies near the
    /// cell.
    pub fn invert(&self, cell: usize, mut local: DVec3, point: DVec3) -> Option<DVec3> {
        for _ in 0..12 {
            let step = self.jacobian(cell, local).inverse() * (point - self.position(cell, local));
            local += step;
            if step.length() < 1e-8 {
                return local.abs_diff_eq(DVec3::splat(0.5), 2.0).then_some(local);
            }
        }
        None
    }
}
