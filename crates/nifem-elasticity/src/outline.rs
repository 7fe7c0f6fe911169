//! A body's cells and quadrature points, for those who draw it or carry its motion over to another.

use glam::DVec3;
use rayon::prelude::*;

use crate::body::Body;
use crate::locate::Place;
use crate::solution::Solution;

/// One piece of the material in a cell of the grid.
#[derive(Clone, Copy, Debug)]
pub struct CellOutline {
    /// The cell's index in the grid.
    pub index: [u32; 3],
    /// Its corner nodes, at index `4x + 2y + z`.
    pub corners: [u32; 8],
    /// The share of it that the piece fills.
    pub fill: f64,
    /// The piece's centroid, in the unit cell.
    pub centre: DVec3,
}

impl Body {
    /// Every cell, in the order of [`crate::Recovery::cells`].
    pub fn outlines(&self) -> Vec<CellOutline> {
        let outline = |cell: usize| {
            let moment = |(position, weight): (DVec3, f64)| weight * position.extend(1.0);
            let sum: glam::DVec4 = self.points_of_cell(cell).map(moment).sum();
            CellOutline {
                index: self.model.shape.cells()[self.mesh.cells[cell].index],
                corners: std::array::from_fn(|corner| self.mesh.nodes(cell)[corner]),
                fill: sum.w,
                centre: sum.truncate() / sum.w,
            }
        };
        (0..self.cell_count())
            .into_par_iter()
            .with_min_len(512)
            .map(outline)
            .collect()
    }

    /// A cell's quadrature points: their positions in the unit cell, and their weights.
    pub fn points_of_cell(&self, cell: usize) -> impl Iterator<Item = (DVec3, f64)> {
        let points = self
            .elements_of(cell)
            .flat_map(|element| self.element_points(element));
        points.map(|point| (point.position.into(), point.weight))
    }

    /// The cell that holds a place, and where the place is in the unit cell.
    pub fn cell_of(&self, place: Place) -> (usize, DVec3) {
        (self.elements[place.element].cell, place.local)
    }
}

impl Solution {
    /// The displacement at a place.
    pub fn displacement_at(&self, place: Place) -> DVec3 {
        self.body
            .shapes(place.local)
            .interpolate(&self.situation().nodal(place.element))
    }
}
