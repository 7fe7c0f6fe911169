//! The voxels of a cell that hold material: its sub-cells, divided further where a region's boundary needs it.

use nifem_quadrature::{Order, full_moments, moments, moments_pullback};

use super::pieces::{NO_PIECE, corner_samples, lattice};
use crate::basis::ElementKind;

pub(super) struct Filled {
    /// The voxel's index in the cell, and its place along each axis.
    pub index: usize,
    pub place: [usize; 3],
    pub piece: u8,
    /// Its index among the cut voxels, unless it is full.
    pub cut: Option<usize>,
}

pub(super) struct Voxels {
    order: Order,
    subcells: usize,
    /// Voxels along a sub-cell's edge.
    refinement: usize,
    pub filled: Vec<Filled>,
    corners: Vec<[f64; 8]>,
    moments: Vec<f64>,
}

/// The weights of a sub-cell's corners at a corner of one of its voxels.
fn interpolation(place: [usize; 3], corner: usize, refinement: usize) -> impl Iterator<Item = f64> {
    let offset = ElementKind::Trilinear.lattice_point(corner);
    let point = [0, 1, 2].map(|axis| (place[axis] % refinement + offset[axis]) as f64 / refinement as f64);
    let along = move |axis: usize, high: usize| if high == 1 { point[axis] } else { 1.0 - point[axis] };
    lattice(2).map(move |[x, y, z]| along(0, x) * along(1, y) * along(2, z))
}

impl Voxels {
    /// A cell with no samples is full.
    pub fn new(order: Order, samples: &[f64], pieces: &[u8], subcells: usize, refinement: usize) -> Self {
        let (mut filled, mut corners) = (Vec::with_capacity(pieces.len()), Vec::with_capacity(pieces.len()));
        for (index, place) in lattice(subcells * refinement).enumerate() {
            if samples.is_empty() {
                filled.push(Filled { index, place, piece: 0, cut: None });
                continue;
            }
            let subcell = if refinement == 1 { place } else { place.map(|steps| steps / refinement) };
            let piece = pieces[(subcell[0] * subcells + subcell[1]) * subcells + subcell[2]];
            if piece == NO_PIECE {
                continue;
            }
            let mut values = corner_samples(subcells, subcell, 1).map(|sample| samples[sample]);
            if refinement > 1 {
                let at = |corner| interpolation(place, corner, refinement).zip(values).map(|(w, x)| w * x).sum();
                values = std::array::from_fn(at);
            }
            let inside = values.iter().filter(|&&value| value < 0.0).count();
            if inside > 0 {
                filled.push(Filled { index, place, piece, cut: (inside < 8).then_some(corners.len()) });
                corners.extend((inside < 8).then_some(values));
            }
        }
        let mut values = vec![0.0; corners.len() * order.moments()];
        moments(order, &corners, &mut values);
        Self { order, subcells, refinement, filled, corners, moments: values }
    }

    pub fn divisions(&self) -> usize {
        self.subcells * self.refinement
    }

    /// A voxel's moments, as if it were a unit cell.
    pub fn moments(&self, voxel: &Filled) -> &[f64] {
        let count = self.order.moments();
        voxel.cut.map_or(full_moments(self.order), |cut| &self.moments[cut * count..][..count])
    }

    /// Zeros for the cotangents of the cut voxels' moments.
    pub fn zero_cotangents(&self) -> Vec<f64> {
        vec![0.0; self.moments.len()]
    }

    /// Adds the cotangents of the cell's samples.
    pub fn pullback(&self, cotangents: &[f64], out: &mut [f64]) {
        let mut corners = vec![[0.0; 8]; self.corners.len()];
        moments_pullback(self.order, &self.corners, cotangents, &mut corners);
        for (voxel, corners) in self.filled.iter().filter(|voxel| voxel.cut.is_some()).zip(corners) {
            let samples = corner_samples(self.subcells, voxel.place.map(|steps| steps / self.refinement), 1);
            for (corner, cotangent) in corners.into_iter().enumerate() {
                if self.refinement == 1 {
                    out[samples[corner]] += cotangent;
                } else {
                    let weights = interpolation(voxel.place, corner, self.refinement);
                    weights.zip(samples).for_each(|(weight, sample)| out[sample] += weight * cotangent);
                }
            }
        }
    }
}
