//! Which nodes there are, and which of them each cell couples.

/// Nodes on a lattice, and the cells that couple them.
///
/// A layer is the nodes whose first coordinate, in whole cells, is the same. A slab is the cells
/// between two layers. Threads share out layers and slabs, so the first coordinate should run along
/// the longest side.
#[derive(Clone, Debug)]
pub struct Topology {
    pub(crate) points: Vec<[u32; 3]>,
    cells: Vec<u32>,
    pub(crate) nodes_per_cell: usize,
    pub(crate) stride: u32,
    pub(crate) weak_nodes: Vec<u32>,
}

impl Topology {
    /// Takes the nodes' lattice points, sorted by first coordinate, and each cell's nodes in turn.
    ///
    /// A cell is a lattice cube of edge `stride`, 1 or 2, whose corners are multiples of `stride`.
    /// Its first node is its lowest corner.
    pub fn new(points: Vec<[u32; 3]>, cells: Vec<u32>, nodes_per_cell: usize, stride: u32) -> Self {
        debug_assert!(points.is_sorted_by_key(|point| point[0]));
        Self {
            points,
            cells,
            nodes_per_cell,
            stride,
            weak_nodes: Vec::new(),
        }
    }

    /// Names nodes whose unknowns are nearly dependent, such as those beyond a sliver of material.
    ///
    /// No sweep or coarse level reduces errors among them, so multigrid adds a direct solve over
    /// them alone.
    #[must_use]
    pub fn with_weak_nodes(self, weak_nodes: Vec<u32>) -> Self {
        Self { weak_nodes, ..self }
    }

    pub(crate) fn cells(&self) -> std::slice::ChunksExact<'_, u32> {
        self.cells.chunks_exact(self.nodes_per_cell)
    }

    pub(crate) fn layer(&self, node: usize) -> usize {
        (self.points[node][0] / self.stride) as usize
    }

    /// The first node of each layer, and the number of nodes.
    pub(crate) fn layer_starts(&self) -> Vec<usize> {
        let layers = self
            .points
            .len()
            .checked_sub(1)
            .map_or(0, |last| self.layer(last) + 1);
        (0..=layers as u32)
            .map(|layer| {
                self.points
                    .partition_point(|point| point[0] / self.stride < layer)
            })
            .collect()
    }
}

/// Groups items by key: the items of key `k` are `items[starts[k]..starts[k + 1]]`, in their
/// original order.
pub fn group(
    keys: usize,
    pairs: impl Iterator<Item = (u32, u32)> + Clone,
) -> (Vec<usize>, Vec<u32>) {
    let mut starts = vec![0; keys + 2];
    pairs
        .clone()
        .for_each(|(key, _)| starts[key as usize + 2] += 1);
    for key in 2..keys + 2 {
        starts[key] += starts[key - 1];
    }
    let mut items = vec![0; starts[keys + 1]];
    pairs.for_each(|(key, item)| {
        items[starts[key as usize + 1]] = item;
        starts[key as usize + 1] += 1;
    });
    starts.pop();
    (starts, items)
}
