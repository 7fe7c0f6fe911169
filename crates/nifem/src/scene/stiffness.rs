//! A factor on Young's modulus that varies over a box: what `optimize` finds, and
//! `material.stiffness_field` reads.

use std::path::Path;

use glam::DVec3;
use nifem_geometry::{Aabb, Grid};
use nifem_io::{Array, Values};

const VERSION: f64 = 1.0;

#[derive(Clone, Debug)]
pub(crate) struct StiffnessField {
    /// In metres.
    pub bounds: Aabb,
    pub cells: [usize; 3],
    /// At the middle of each cell, `[x][y][z]`.
    pub factors: Vec<f64>,
}

impl StiffnessField {
    pub fn on(grid: Grid, factors: Vec<f64>) -> Self {
        Self {
            bounds: grid.bounds(),
            cells: grid.cells,
            factors,
        }
    }

    pub fn read(path: &Path) -> Result<Self, String> {
        let arrays = nifem_io::read_npz(path, &["version", "bounds_m", "factor"])
            .map_err(|error| error.to_string())?;
        let wrong = |cause: &str| format!("{}: {cause}", path.display());
        let [(_, version), (_, corners), (shape, factors)] =
            arrays.try_into().map_err(|_| wrong("arrays are missing"))?;
        if version != [VERSION] {
            return Err(wrong(
                "`version` must be 1, the only one that this nifem reads",
            ));
        }
        let bounds = (corners.len() == 6)
            .then(|| Aabb {
                min: DVec3::from_slice(&corners),
                max: DVec3::from_slice(&corners[3..]),
            })
            .filter(|bounds| bounds.size().min_element() > 0.0)
            .ok_or_else(|| {
                wrong("`bounds_m` must be [min, max], three numbers each, with min less than max")
            })?;
        let cells = shape.try_into().ok().filter(|_| !factors.is_empty());
        let cells =
            cells.ok_or_else(|| wrong("`factor` must have three axes, and not be empty"))?;
        if factors
            .iter()
            .any(|factor| !(1e-12..=1e12).contains(factor))
        {
            return Err(wrong("every `factor` must be positive, from 1e-12 to 1e12"));
        }
        Ok(Self {
            bounds,
            cells,
            factors,
        })
    }

    pub fn write(&self, path: &Path) -> Result<(), nifem_io::Error> {
        let corners = [self.bounds.min.to_array(), self.bounds.max.to_array()];
        let arrays = [
            Array {
                name: "version",
                shape: &[],
                values: Values::F64(&[VERSION]),
            },
            Array {
                name: "bounds_m",
                shape: &[2, 3],
                values: Values::F64(corners.as_flattened()),
            },
            Array {
                name: "factor",
                shape: &self.cells,
                values: Values::F64(&self.factors),
            },
        ];
        nifem_io::write_npz(path, &arrays)
    }

    /// The factor of a cell of any grid, which is that at its middle.
    pub fn in_cell(&self, grid: &Grid, cell: [u32; 3]) -> f64 {
        self.at(grid.point(cell, DVec3::splat(0.5)))
    }

    /// Its logarithm is interpolated, and is constant beyond the outermost cells.
    pub fn at(&self, point: DVec3) -> f64 {
        let counts = DVec3::from_array(self.cells.map(|count| count as f64));
        let place = ((point - self.bounds.min) / self.bounds.size() * counts - 0.5)
            .clamp(DVec3::ZERO, counts - 1.0);
        let term = |corner: usize| {
            let side = DVec3::from_array([4, 2, 1].map(|bit| f64::from(corner & bit != 0)));
            let [x, y, z] = (place.floor() + side)
                .min(counts - 1.0)
                .to_array()
                .map(|at| at as usize);
            let weight = (1.0 - side - place.fract()).abs().element_product();
            weight * self.factors[(x * self.cells[1] + y) * self.cells[2] + z].ln()
        };
        (0..8).map(term).sum::<f64>().exp()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn factors_are_interpolated_geometrically() {
        let field = StiffnessField::on(
            Grid {
                origin: DVec3::ZERO,
                spacing: 2.0,
                cells: [1, 2, 1],
            },
            vec![1.0, 100.0],
        );
        for (y, expected) in [
            (-5.0, 1.0),
            (1.0, 1.0),
            (2.0, 10.0),
            (3.0, 100.0),
            (9.0, 100.0),
        ] {
            assert!((field.at(DVec3::new(0.3, y, 7.0)) / expected - 1.0).abs() < 1e-12);
        }
    }
}
