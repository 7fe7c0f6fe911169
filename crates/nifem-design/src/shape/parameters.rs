//! What is optimised, and the FlexiCubes surface that it stands for.

use glam::{DMat3, DVec3};
use nifem_geometry::{CellWeights, FlexiCubes, FlexiField, GeometryError, Grid, Mesh};
use rayon::prelude::*;

use crate::numerics::nodes::{Nodes, corner_position};

/// A cell's eight α, twelve β and one γ, before their activation.
pub(crate) type RawWeights = [f64; 21];

/// The farthest that a node moves along an axis, in cells, and that a weight moves from one.
const OFFSET_RANGE: f64 = 0.5;
const WEIGHT_RANGE: f64 = 0.99;
/// No corner of a cell is squeezed to less than this share of its volume.
const LEAST_JACOBIAN: f64 = 0.1;

/// The parameters, or a gradient by them, or a step.
#[derive(Clone, Debug, Default)]
pub(crate) struct Parameters {
    /// The signed distance at each node, in cells.
    pub values: Vec<f64>,
    /// The offset of each node, before its activation; empty for plain dual marching cubes.
    pub offsets: Vec<DVec3>,
    /// For each cell that the surface cuts; empty for plain dual marching cubes.
    pub weights: Vec<RawWeights>,
}

/// The rows of a table for other cells. Both lists are sorted, and a cell that is new gets the
/// default.
pub(super) fn realign<T: Copy + Default>(rows: &[T], from: &[[u32; 3]], to: &[[u32; 3]]) -> Vec<T> {
    let mut old = from.iter().zip(rows).peekable();
    let row = |cell| {
        while old.next_if(|(other, _)| *other < cell).is_some() {}
        old.next_if(|(other, _)| *other == cell)
            .map_or_else(T::default, |(_, row)| *row)
    };
    to.iter().map(row).collect()
}

fn offset(raw: DVec3) -> DVec3 {
    if raw == DVec3::ZERO {
        raw
    } else {
        OFFSET_RANGE * raw.map(f64::tanh)
    }
}

fn from_flat(flat: RawWeights) -> CellWeights {
    CellWeights {
        alpha: std::array::from_fn(|i| flat[i]),
        beta: std::array::from_fn(|i| flat[8 + i]),
        gamma: flat[20],
    }
}

fn to_flat(weights: &CellWeights) -> RawWeights {
    std::array::from_fn(|i| match i {
        0..8 => weights.alpha[i],
        8..20 => weights.beta[i - 8],
        _ => weights.gamma,
    })
}

impl Parameters {
    /// The surface as it is exported. The weights belong to `cells`.
    pub fn surface(&self, grid: Grid, cells: &[[u32; 3]]) -> Result<Mesh, GeometryError> {
        let cubes = FlexiCubes::new(grid, &self.values)?;
        let weighted = if self.offsets.is_empty() {
            &[]
        } else {
            cubes.cells()
        };
        let aligned = Self {
            weights: realign(&self.weights, cells, weighted),
            ..self.clone()
        };
        Ok(cubes.export(Activated::new(&aligned, &cubes).field()))
    }

    /// Draws back the offsets of any cell with material that they would fold, since it could not be
    /// simulated.
    pub fn unfold(&mut self, nodes: &Nodes) {
        if self.offsets.is_empty() {
            return;
        }
        let cells =
            nodes.cells_where(|corners| corners.iter().any(|&node| self.values[node] < 0.0));
        loop {
            let offsets = &self.offsets;
            let is_folded = |corners: &[usize; 8]| {
                // Offsets this small cannot fold a cell.
                if corners
                    .iter()
                    .all(|&node| offsets[node].abs().max_element() < 0.25)
                {
                    return false;
                }
                let at: [DVec3; 8] =
                    std::array::from_fn(|i| corner_position(i) + offset(offsets[corners[i]]));
                let edges =
                    |corner: usize| [4, 2, 1].map(|bit| at[corner | bit] - at[corner & !bit]);
                (0..8)
                    .map(edges)
                    .any(|[x, y, z]| DMat3::from_cols(x, y, z).determinant() < LEAST_JACOBIAN)
            };
            let folded: Vec<_> = cells
                .par_iter()
                .map(|&cell| nodes.corners(cell))
                .filter(is_folded)
                .collect();
            if folded.is_empty() {
                return;
            }
            for &node in folded.as_flattened() {
                self.offsets[node] *= 0.9;
            }
        }
    }
}

/// Parameters after their activation.
pub(crate) struct Activated<'a> {
    pub parameters: &'a Parameters,
    pub cubes: &'a FlexiCubes,
    /// In cells.
    pub offsets: Vec<DVec3>,
    pub weights: Vec<CellWeights>,
}

impl<'a> Activated<'a> {
    /// The weights of the parameters belong to the cells of `cubes`.
    pub fn new(parameters: &'a Parameters, cubes: &'a FlexiCubes) -> Self {
        let weights = |raw: &RawWeights| from_flat(raw.map(|raw| 1.0 + WEIGHT_RANGE * raw.tanh()));
        Self {
            parameters,
            cubes,
            offsets: parameters
                .offsets
                .par_iter()
                .with_min_len(4096)
                .map(|&raw| offset(raw))
                .collect(),
            weights: parameters
                .weights
                .par_iter()
                .with_min_len(256)
                .map(weights)
                .collect(),
        }
    }

    pub fn field(&self) -> FlexiField<'_> {
        FlexiField {
            values: &self.parameters.values,
            offsets: &self.offsets,
            weights: &self.weights,
        }
    }

    /// A gradient by the values and by the activated offsets and weights, as one by the parameters.
    pub fn pullback(
        &self,
        values: Vec<f64>,
        offsets: &[DVec3],
        weights: &[CellWeights],
    ) -> Parameters {
        let by_offset =
            |(own, slope): (&DVec3, &DVec3)| slope * (OFFSET_RANGE - own * own / OFFSET_RANGE);
        let by_weights = |(own, slopes): (&CellWeights, &CellWeights)| {
            let own = to_flat(own);
            let slopes = to_flat(slopes);
            std::array::from_fn(|i| {
                slopes[i] * (WEIGHT_RANGE - (own[i] - 1.0).powi(2) / WEIGHT_RANGE)
            })
        };
        Parameters {
            values,
            offsets: self.offsets.iter().zip(offsets).map(by_offset).collect(),
            weights: self.weights.iter().zip(weights).map(by_weights).collect(),
        }
    }
}
