//! The voxels of a cell that hold material: its sub-cells, divided further where a region's
//! boundary needs it.

use glam::DVec3;
use nifem_quadrature::{Order, Subcells, full_moments, moments, moments_pullback};

use super::lattice::{corner_samples, lattice};
use super::pieces::NO_PIECE;

/// Planes that divide a cell into voxels, each within one sub-cell.
#[derive(Clone)]
pub(super) struct Division {
    /// Along each axis, rising from 0 to 1.
    planes: [Vec<f64>; 3],
    subcells: usize,
    pub tables: Subcells,
}

impl Division {
    /// Divides each sub-cell's edge by `refinement`, and again at the `extra` planes.
    pub fn new(order: Order, subcells: usize, refinement: usize, extra: [Vec<f64>; 3]) -> Self {
        let steps = subcells * refinement;
        let planes = extra.map(|extra| {
            let mut planes: Vec<f64> = (0..=steps).map(|step| step as f64 / steps as f64).collect();
            for plane in extra {
                if planes.iter().all(|other| (other - plane).abs() > 1e-9) {
                    planes.push(plane);
                }
            }
            planes.sort_by(f64::total_cmp);
            planes
        });
        Self {
            tables: Subcells::between(order, planes.each_ref().map(Vec::as_slice)),
            planes,
            subcells,
        }
    }

    fn is_plain(&self) -> bool {
        self.planes
            .iter()
            .all(|planes| planes.len() == self.subcells + 1)
    }
}

/// The extent of a voxel along one axis.
#[derive(Clone, Copy)]
struct Span {
    low: f64,
    size: f64,
    subcell: usize,
}

/// A voxel that holds material.
pub(super) struct Filled {
    /// The voxel's index in the cell.
    pub index: usize,
    /// Its lowest corner and its size, in the unit cell.
    pub low: DVec3,
    pub size: DVec3,
    subcell: [usize; 3],
    pub piece: u8,
    /// Its index among the cut voxels, unless it is full.
    pub cut: Option<usize>,
}

impl Filled {
    /// The weights of its sub-cell's corners at one of its own.
    fn interpolation(&self, subcells: usize, corner: usize) -> impl Iterator<Item = f64> {
        let point = [0, 1, 2].map(|axis| {
            let along = (self.low[axis] + self.size[axis] * (corner >> (2 - axis) & 1) as f64)
                * subcells as f64;
            // A sample of exactly zero must stay so.
            let along = along - self.subcell[axis] as f64;
            if (along - along.round()).abs() < 1e-12 {
                along.round()
            } else {
                along
            }
        });
        let along = move |axis: usize, high: usize| {
            if high == 1 {
                point[axis]
            } else {
                1.0 - point[axis]
            }
        };
        lattice(2).map(move |[x, y, z]| along(0, x) * along(1, y) * along(2, z))
    }
}

pub(super) struct Voxels {
    order: Order,
    subcells: usize,
    /// Whether the voxels are the sub-cells.
    is_plain: bool,
    pub filled: Vec<Filled>,
    corners: Vec<[f64; 8]>,
    moments: Vec<f64>,
}

impl Voxels {
    /// A cell with no samples is full.
    pub fn new(order: Order, samples: &[f64], pieces: &[u8], division: &Division) -> Self {
        let subcells = division.subcells;
        let is_plain = division.is_plain();
        let mut filled = Vec::with_capacity(pieces.len());
        let mut corners = Vec::with_capacity(pieces.len());
        let [xs, ys, zs] = division.planes.each_ref().map(|planes| {
            planes.windows(2).map(move |ends| Span {
                low: ends[0],
                size: ends[1] - ends[0],
                subcell: (0.5 * (ends[0] + ends[1]) * subcells as f64) as usize,
            })
        });
        let boxes = xs
            .flat_map(|x| ys.clone().map(move |y| (x, y)))
            .flat_map(|(x, y)| zs.clone().map(move |z| (x, y, z)));
        for (index, (x, y, z)) in boxes.enumerate() {
            let piece = pieces
                .get((x.subcell * subcells + y.subcell) * subcells + z.subcell)
                .copied()
                .unwrap_or(0);
            if piece == NO_PIECE {
                continue;
            }
            let low = DVec3::new(x.low, y.low, z.low);
            let size = DVec3::new(x.size, y.size, z.size);
            let subcell = [x.subcell, y.subcell, z.subcell];
            let mut voxel = Filled {
                index,
                low,
                size,
                subcell,
                piece,
                cut: None,
            };
            let mut values = [-1.0; 8];
            if !samples.is_empty() {
                values
                    .iter_mut()
                    .zip(corner_samples(subcells, subcell, 1))
                    .for_each(|(own, at)| *own = samples[at]);
            }
            if !is_plain && values.iter().any(|&value| value >= 0.0) {
                let at = |corner| {
                    voxel
                        .interpolation(subcells, corner)
                        .zip(values)
                        .map(|(w, x)| w * x)
                        .sum()
                };
                values = std::array::from_fn(at);
            }
            match values.iter().filter(|&&value| value < 0.0).count() {
                0 => continue,
                8 => {}
                _ => {
                    voxel.cut = Some(corners.len());
                    corners.push(values);
                }
            }
            filled.push(voxel);
        }
        let mut values = vec![0.0; corners.len() * order.moments()];
        moments(order, &corners, &mut values);
        Self {
            order,
            subcells,
            is_plain,
            filled,
            corners,
            moments: values,
        }
    }

    /// A voxel's moments, as if it were a unit cell.
    pub fn moments(&self, voxel: &Filled) -> &[f64] {
        let count = self.order.moments();
        voxel.cut.map_or(full_moments(self.order), |cut| {
            &self.moments[cut * count..][..count]
        })
    }

    /// Zeros for the cotangents of the cut voxels' moments.
    pub fn zero_cotangents(&self) -> Vec<f64> {
        vec![0.0; self.moments.len()]
    }

    /// Adds the cotangents of the cell's samples.
    pub fn pullback(&self, cotangents: &[f64], out: &mut [f64]) {
        let mut corners = vec![[0.0; 8]; self.corners.len()];
        moments_pullback(self.order, &self.corners, cotangents, &mut corners);
        for (voxel, corners) in self
            .filled
            .iter()
            .filter(|voxel| voxel.cut.is_some())
            .zip(corners)
        {
            let samples = corner_samples(self.subcells, voxel.subcell, 1);
            for (corner, cotangent) in corners.into_iter().enumerate() {
                if self.is_plain {
                    out[samples[corner]] += cotangent;
                } else {
                    let weights = voxel.interpolation(self.subcells, corner);
                    weights
                        .zip(samples)
                        .for_each(|(weight, sample)| out[sample] += weight * cotangent);
                }
            }
        }
    }
}
