//! Adding to a gradient from several threads, in an order that does not depend on how many there
//! are.

use std::ops::Range;

use glam::DVec3;
use rayon::prelude::*;

use super::{CellWeights, FlexiCubes, FlexiGradient};

/// The layers of cells, along x, in a block.
const LAYERS: usize = 4;

/// Some layers of cells, with the part of a gradient that they reach.
pub struct Block<'a> {
    pub patches: Range<usize>,
    pub quads: Range<usize>,
    /// The node at which `values` and `offsets` start.
    pub first_node: usize,
    pub values: &'a mut [f64],
    pub offsets: &'a mut [DVec3],
    /// The cut cell at which `weights` starts.
    pub first_cell: usize,
    pub weights: &'a mut [CellWeights],
}

impl FlexiCubes {
    /// Visits every other block in parallel and then the rest, because neighbouring blocks share a
    /// layer of nodes.
    pub(super) fn for_each_block(
        &self,
        gradient: &mut FlexiGradient,
        visit: impl Fn(Block) + Sync,
    ) {
        let slab = self.steps[4];
        for start in [0, LAYERS] {
            let skipped = (start * slab).min(gradient.values.len());
            let size = 2 * LAYERS * slab;
            let nodes = gradient.values[skipped..]
                .chunks_mut(size)
                .zip(gradient.offsets[skipped..].chunks_mut(size));
            let mut rest = &mut gradient.weights[..];
            let mut taken = 0;
            let mut blocks = Vec::new();
            for ((values, offsets), x) in nodes.zip((start..).step_by(2 * LAYERS)) {
                let cells = [x, x + LAYERS]
                    .map(|x| self.cells.partition_point(|cell| (cell[0] as usize) < x));
                let patches = cells.map(|cell| {
                    self.patches
                        .partition_point(|patch| (patch.cell as usize) < cell)
                });
                let quads = patches.map(|patch| {
                    self.quads
                        .partition_point(|quad| (quad.vertices[0] as usize) < patch)
                });
                let weights;
                (weights, rest) = rest[cells[0] - taken..].split_at_mut(cells[1] - cells[0]);
                taken = cells[1];
                let patches = patches[0]..patches[1];
                let quads = quads[0]..quads[1];
                let first_node = x * slab;
                let first_cell = cells[0];
                blocks.push(Block {
                    patches,
                    quads,
                    first_node,
                    values,
                    offsets,
                    first_cell,
                    weights,
                });
            }
            blocks.into_par_iter().for_each(&visit);
        }
    }
}
