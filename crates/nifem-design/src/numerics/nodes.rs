//! The nodes of a grid as one array, `[x][y][z]`.

use glam::{DVec3, UVec3};
use nifem_geometry::Grid;
use rayon::prelude::*;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Nodes {
    pub grid: Grid,
    pub counts: [usize; 3],
    pub strides: [usize; 3],
}

impl Nodes {
    pub fn new(grid: Grid) -> Self {
        let counts = grid.cells.map(|cells| cells + 1);
        Self {
            grid,
            counts,
            strides: [counts[1] * counts[2], counts[2], 1],
        }
    }

    /// The nodes of the same grid with each cell divided along each axis.
    pub fn refined(&self, by: usize) -> Self {
        let spacing = self.grid.spacing / by as f64;
        let cells = self.grid.cells.map(|cells| cells * by);
        Self::new(Grid {
            spacing,
            cells,
            ..self.grid
        })
    }

    pub fn len(&self) -> usize {
        self.counts[0] * self.strides[0]
    }

    pub fn index(&self, [x, y, z]: [u32; 3]) -> usize {
        x as usize * self.strides[0] + y as usize * self.strides[1] + z as usize
    }

    pub fn coordinates(&self, node: usize) -> [u32; 3] {
        let node = node as u32;
        let [plane, row, _] = self.strides.map(|stride| stride as u32);
        [node / plane, node % plane / row, node % row]
    }

    pub fn position(&self, node: usize) -> DVec3 {
        self.grid.point(self.coordinates(node), DVec3::ZERO)
    }

    pub fn is_border(&self, node: usize) -> bool {
        self.coordinates(node)
            .into_iter()
            .zip(self.grid.cells)
            .any(|(at, last)| at == 0 || at as usize == last)
    }

    /// The corners of a cell, at index `4x + 2y + z`.
    pub fn corners(&self, cell: [u32; 3]) -> [usize; 8] {
        let first = self.index(cell);
        let [x, y, _] = self.strides;
        [0, 1, y, y + 1, x, x + 1, x + y, x + y + 1].map(|step| first + step)
    }

    /// The nodes before and after one along an axis, where there are any.
    pub fn along(&self, node: usize, axis: usize) -> [Option<usize>; 2] {
        let at = self.coordinates(node)[axis] as usize;
        let stride = self.strides[axis];
        [
            (at > 0).then(|| node - stride),
            (at < self.grid.cells[axis]).then(|| node + stride),
        ]
    }

    pub fn neighbours(&self, node: usize) -> impl Iterator<Item = usize> + use<> {
        let [x, y, z] = [0, 1, 2].map(|axis| self.along(node, axis));
        [x[0], x[1], y[0], y[1], z[0], z[1]].into_iter().flatten()
    }

    /// A function of every node.
    pub fn map<T: Send>(&self, function: impl Fn(usize) -> T + Sync + Send) -> Vec<T> {
        (0..self.len())
            .into_par_iter()
            .with_min_len(4096)
            .map(function)
            .collect()
    }

    /// The cells that pass a test of their corners, in lexicographic order.
    pub fn cells_where(&self, test: impl Fn([usize; 8]) -> bool + Sync) -> Vec<[u32; 3]> {
        let [nx, ny, nz] = self.grid.cells.map(|cells| cells as u32);
        let plane = |x| {
            let cells = (0..ny).flat_map(move |y| (0..nz).map(move |z| [x, y, z]));
            cells.filter(|&cell| test(self.corners(cell)))
        };
        (0..nx).into_par_iter().flat_map_iter(plane).collect()
    }

    /// Marks and returns the nodes that pass a test and are joined to the seeds by such nodes.
    ///
    /// The border must pass as a whole or not at all: a step off the end of a row lands elsewhere
    /// on it.
    pub fn flood(
        &self,
        seeds: &[usize],
        marked: &mut [bool],
        passes: impl Fn(usize) -> bool,
    ) -> Vec<usize> {
        let mut visit = |node: usize| {
            node < marked.len() && passes(node) && !std::mem::replace(&mut marked[node], true)
        };
        let mut found: Vec<usize> = seeds.iter().copied().filter(|&node| visit(node)).collect();
        let mut next = 0;
        while let Some(&node) = found.get(next) {
            for stride in self.strides {
                found.extend(
                    [node.wrapping_sub(stride), node + stride]
                        .into_iter()
                        .filter(|&other| visit(other)),
                );
            }
            next += 1;
        }
        found
    }

    /// The node that lies opposite another, across the middle of an axis.
    pub fn image(&self, node: usize, axis: usize) -> usize {
        let mut at = self.coordinates(node);
        at[axis] = self.grid.cells[axis] as u32 - at[axis];
        self.index(at)
    }

    /// A position in cells from the origin, kept within the grid.
    fn in_cells(&self, point: DVec3) -> DVec3 {
        let last = DVec3::from_array(self.grid.cells.map(|cells| cells as f64));
        ((point - self.grid.origin) / self.grid.spacing).clamp(DVec3::ZERO, last - 1e-9)
    }

    pub fn nearest(&self, point: DVec3) -> usize {
        self.index((self.in_cells(point) + 0.5).as_uvec3().to_array())
    }

    pub fn cell_at(&self, point: DVec3) -> UVec3 {
        self.in_cells(point).as_uvec3()
    }

    /// The trilinear interpolation of some values, and its gradient per cell.
    pub fn interpolate(&self, values: &[f64], point: DVec3) -> (f64, DVec3) {
        let cell = self.cell_at(point);
        trilinear(
            self.corners(cell.to_array()).map(|node| values[node]),
            self.in_cells(point) - cell.as_dvec3(),
        )
    }

    pub fn value_at(&self, values: &[f64], point: DVec3) -> f64 {
        self.interpolate(values, point).0
    }

    /// The direction in which the interpolated values rise, or zero.
    pub fn normal_at(&self, values: &[f64], point: DVec3) -> DVec3 {
        self.interpolate(values, point).1.normalize_or_zero()
    }
}

/// The value and the gradient at a point of the unit cell.
pub(crate) fn trilinear(corners: [f64; 8], local: DVec3) -> (f64, DVec3) {
    let mut value = 0.0;
    let mut gradient = DVec3::ZERO;
    for (corner, own) in corners.into_iter().enumerate() {
        let signs = 2.0 * corner_position(corner) - 1.0;
        let DVec3 { x, y, z } = 0.5 + signs * (local - 0.5);
        value += own * x * y * z;
        gradient += own * signs * DVec3::new(y * z, x * z, x * y);
    }
    (value, gradient)
}

/// Where a corner lies in the unit cell.
pub(crate) fn corner_position(corner: usize) -> DVec3 {
    DVec3::new(
        (corner >> 2) as f64,
        (corner >> 1 & 1) as f64,
        (corner & 1) as f64,
    )
}
