//! The cells of a grid that hold material, with samples of the shape where its surface cuts them.

use crate::Grid;

/// The active cells of a grid, in lexicographic order of their `[x, y, z]` indices.
///
/// A cell is active if any of its samples is negative. It is full, and stores nothing, if all of them are. Each cut
/// cell owns its `(subcells + 1)³` samples, indexed `[x][y][z]`, so that a caller may scale them cell by cell.
#[derive(Clone, Debug, PartialEq)]
pub struct CutGrid {
    grid: Grid,
    subcells: usize,
    cells: Vec<[u32; 3]>,
    /// Where each cell's samples start, with one more entry for the end.
    starts: Vec<usize>,
    values: Vec<f64>,
}

impl CutGrid {
    /// A grid with no active cells.
    pub fn new(grid: Grid, subcells: usize) -> Self {
        Self { grid, subcells, cells: Vec::new(), starts: vec![0], values: Vec::new() }
    }

    /// Samples a function at every node of every cell: the plain twin of narrow-band sampling.
    pub fn from_fn(grid: Grid, subcells: usize, distance: impl Fn(glam::DVec3) -> f64) -> Self {
        let mut result = Self::new(grid, subcells);
        let lattice = |[nx, ny, nz]: [usize; 3]| {
            (0..nx as u32).flat_map(move |x| (0..ny as u32).flat_map(move |y| (0..nz as u32).map(move |z| [x, y, z])))
        };
        let mut samples = Vec::new();
        for cell in lattice(grid.cells) {
            samples.clear();
            samples.extend(lattice([subcells + 1; 3]).map(|node| {
                distance(grid.point(cell, glam::DVec3::from_array(node.map(f64::from)) / subcells as f64))
            }));
            result.push(cell, &samples);
        }
        result
    }

    /// Adds a cell that comes after all earlier ones, unless it is empty. No samples at all mean a full cell.
    pub fn push(&mut self, cell: [u32; 3], samples: &[f64]) {
        debug_assert!(self.cells.last().is_none_or(|last| *last < cell));
        let inside = samples.iter().filter(|&&value| value < 0.0).count();
        if inside == 0 && !samples.is_empty() {
            return;
        }
        if inside < samples.len() {
            self.values.extend_from_slice(samples);
        }
        self.cells.push(cell);
        self.starts.push(self.values.len());
    }

    /// The grid that the cells belong to.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// The number of sub-cells along a cell's edge.
    pub fn subcells(&self) -> usize {
        self.subcells
    }

    /// The grid index of each active cell.
    pub fn cells(&self) -> &[[u32; 3]] {
        &self.cells
    }

    /// The position in [`Self::cells`] of a grid index, if that cell is active.
    pub fn find(&self, cell: [u32; 3]) -> Option<usize> {
        self.cells.binary_search(&cell).ok()
    }

    /// Where an active cell's samples lie in [`Self::values`]; empty for a full cell.
    pub fn sample_range(&self, index: usize) -> std::ops::Range<usize> {
        self.starts[index]..self.starts[index + 1]
    }

    /// An active cell's samples; none for a full cell.
    pub fn samples(&self, index: usize) -> &[f64] {
        &self.values[self.sample_range(index)]
    }

    /// The samples of all cut cells. Gradients by shape have this layout.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The samples of all cut cells, to perturb.
    pub fn values_mut(&mut self) -> &mut [f64] {
        &mut self.values
    }
}
