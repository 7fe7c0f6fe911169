//! FlexiCubes (Shen et al. 2023): dual marching cubes whose vertices and diagonals follow
//! differentiable weights.

mod blocks;
mod cases;
mod connectivity;
mod export;
#[cfg(test)]
mod fixtures;
mod patches;
mod quads;
mod regularizers;

use cases::Ring;
use glam::DVec3;
use rayon::prelude::*;

use crate::grid::Grid;
use crate::solid::Mesh;

/// Added to both terms of a ratio, so that it and the square of its derivative stay finite when
/// both vanish.
const TINY: f64 = 1e-100;
/// The number of items in a thread's task. Sums are grouped by it, and so not by the number of
/// threads.
const CHUNK: usize = 2048;

/// The weights of a cut cell, already activated: all are positive.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CellWeights {
    /// α, which scales the value at corner `4x + 2y + z`.
    pub alpha: [f64; 8],
    /// β, the pull of each edge's crossing on its vertex. Edges `4a..4a + 4` run along axis `a`, in
    /// corner order.
    pub beta: [f64; 12],
    /// γ, which draws the diagonals of quads to this cell's vertices.
    pub gamma: f64,
}

impl CellWeights {
    /// The weights of plain dual marching cubes.
    pub const PLAIN: Self = Self {
        alpha: [1.0; 8],
        beta: [1.0; 12],
        gamma: 1.0,
    };
    /// The start of a gradient.
    pub const ZERO: Self = Self {
        alpha: [0.0; 8],
        beta: [0.0; 12],
        gamma: 0.0,
    };
}

/// What places the vertices. Nodes are stored `[x][y][z]`, with z fastest.
#[derive(Clone, Copy, Debug)]
pub struct FlexiField<'a> {
    /// The value s at each node, negative inside, with the signs that the [`FlexiCubes`] was built
    /// from.
    pub values: &'a [f64],
    /// How far each node has moved, in cells and within ±0.5 along each axis. Empty if none has.
    pub offsets: &'a [DVec3],
    /// One for each of [`FlexiCubes::cells`]. Empty for [`CellWeights::PLAIN`].
    pub weights: &'a [CellWeights],
}

impl FlexiField<'_> {
    fn offset(&self, node: usize) -> DVec3 {
        self.offsets.get(node).copied().unwrap_or(DVec3::ZERO)
    }

    fn cell_weights(&self, cell: u32) -> &CellWeights {
        self.weights
            .get(cell as usize)
            .unwrap_or(&CellWeights::PLAIN)
    }
}

/// The regularisers' values, or their weights in a loss. They are sums, not means, and lengths are
/// in cells.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Regularizers {
    /// Over dual vertices, the mean absolute deviation of the vertex's distances to its crossings.
    pub deviation: f64,
    /// Over both ends of sign-changing edges, the cross-entropy of the value, as a logit, against
    /// the other's sign.
    pub sign_changes: f64,
    /// The total length of the edges of [`FlexiCubes::mesh`].
    pub edge_length: f64,
}

/// A gradient by a [`FlexiField`]. It has every entry, also where the field's offsets or weights
/// were empty.
#[derive(Clone, Debug, PartialEq)]
pub struct FlexiGradient {
    /// By each node's value.
    pub values: Vec<f64>,
    /// By each node's offset.
    pub offsets: Vec<DVec3>,
    /// By each cut cell's weights.
    pub weights: Vec<CellWeights>,
}

/// The connectivity of the surface for one pattern of signs: a closed, oriented manifold, whatever
/// the pattern.
///
/// Inside nodes are connected along grid edges only, with one exception. If two lie diagonally
/// opposite on a face and are already connected through each of its two cells, the face is filled:
/// the hole between them would have only two vertices, and so an edge with four faces. This closes
/// a pinhole, and never joins separate solids.
///
/// Methods panic if a field, a mesh or a gradient does not have the length that belongs to this
/// surface.
#[derive(Clone, Debug)]
pub struct FlexiCubes {
    grid: Grid,
    /// From a cell's lowest node to each of its corners.
    steps: [usize; 8],
    cells: Vec<[u32; 3]>,
    /// One for each dual vertex, in the order of the cells.
    patches: Vec<Patch>,
    /// Grouped by the cell of their first vertex, in the order of the cells.
    quads: Vec<Quad>,
    /// For each crossing of each patch, `4·quad + corner`: where the patch's vertex is in the quad
    /// round that edge.
    corners: Vec<u32>,
}

/// A piece of the surface within one cell, which becomes one dual vertex.
#[derive(Clone, Copy, Debug)]
struct Patch {
    /// The cell's lowest node.
    node: usize,
    /// The position in [`FlexiCubes::cells`].
    cell: u32,
    /// Where its crossings start in [`FlexiCubes::corners`].
    first: u32,
    ring: &'static Ring,
}

/// The face round a sign-changing edge.
#[derive(Clone, Copy, Debug)]
struct Quad {
    /// Counter-clockwise seen from outside. The first is the highest, and the third the lowest.
    vertices: [u32; 4],
    /// The edge's inside and outside nodes.
    nodes: [usize; 2],
}

impl Quad {
    /// Something of each vertex. Unlike `map` on an array, this is always inlined.
    #[inline(always)]
    fn each<T>(&self, of: impl Fn(usize) -> T) -> [T; 4] {
        let [a, b, c, d] = self.vertices;
        [
            of(a as usize),
            of(b as usize),
            of(c as usize),
            of(d as usize),
        ]
    }
}

impl FlexiCubes {
    /// The cut cells, in lexicographic order.
    pub fn cells(&self) -> &[[u32; 3]] {
        &self.cells
    }

    /// The gradient of `Σ by_vertex[i]·mesh.vertices[i] + Σ weights × regularizers`, for
    /// `mesh = self.mesh(field)`.
    pub fn pullback(
        &self,
        field: FlexiField,
        mesh: &Mesh,
        by_vertex: &[DVec3],
        weights: Regularizers,
    ) -> FlexiGradient {
        self.check_field(field);
        self.check_vertices(&mesh.vertices);
        self.check_vertices(by_vertex);
        let through_quads = || {
            let mut by_vertex = by_vertex.to_vec();
            let mut by_weights = vec![CellWeights::ZERO; self.cells.len()];
            if weights.edge_length != 0.0 {
                self.edge_length_pullback(mesh, weights.edge_length, &mut by_vertex);
            }
            self.midpoints_pullback(field, mesh, &mut by_vertex, &mut by_weights);
            (by_vertex, by_weights)
        };
        // The quads take one thread, so the others clear the dense arrays meanwhile.
        let nodes = field.values.len();
        let zeros = || {
            (
                vec![0.0; nodes],
                rayon::iter::repeat_n(DVec3::ZERO, nodes)
                    .with_min_len(16 * CHUNK)
                    .collect(),
            )
        };
        let ((by_vertex, by_weights), (values, offsets)) = rayon::join(through_quads, zeros);
        let mut gradient = FlexiGradient {
            values,
            offsets,
            weights: by_weights,
        };
        self.for_each_block(&mut gradient, |mut block| {
            self.dual_vertices_pullback(field, &by_vertex, weights.deviation, &mut block);
            if weights.sign_changes != 0.0 {
                self.sign_changes_pullback(field, weights.sign_changes, &mut block);
            }
        });
        gradient
    }

    fn check_field(&self, field: FlexiField) {
        let nodes = node_count(&self.grid);
        assert_eq!(
            field.values.len(),
            nodes,
            "a field has one value for each node"
        );
        assert!(
            [0, nodes].contains(&field.offsets.len()),
            "a field has one offset for each node, or none"
        );
        assert!(
            [0, self.cells.len()].contains(&field.weights.len()),
            "a field has weights for each cut cell, or none"
        );
    }

    fn check_vertices(&self, vertices: &[DVec3]) {
        assert_eq!(
            vertices.len(),
            self.patches.len() + self.quads.len(),
            "these are not the vertices of `mesh`"
        );
    }
}

fn node_count(grid: &Grid) -> usize {
    grid.cells.iter().map(|count| count + 1).product()
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::fixtures::{Sample, grid};
    use super::*;

    fn results(sample: &Sample) -> (Mesh, Mesh, Regularizers, FlexiGradient) {
        let mesh = sample.mesh();
        let all = Regularizers {
            deviation: 1.0,
            sign_changes: 1.0,
            edge_length: 1.0,
        };
        let regularizers = sample.cubes.regularizers(sample.field(), &mesh);
        let gradient = sample
            .cubes
            .pullback(sample.field(), &mesh, &mesh.vertices, all);
        (mesh, sample.export(), regularizers, gradient)
    }

    #[test]
    fn empty_offsets_and_weights_are_the_plain_ones() {
        let empty = Sample {
            offsets: vec![],
            weights: vec![],
            ..Sample::random([6; 3], 0.5, &mut Rng::with_seed(9))
        };
        let offsets = vec![DVec3::ZERO; empty.values.len()];
        let plain = Sample {
            offsets,
            weights: vec![CellWeights::PLAIN; empty.cubes.cells().len()],
            ..empty.clone()
        };
        assert!(results(&empty) == results(&plain));
    }

    #[test]
    fn no_inside_node_gives_an_empty_surface() {
        let sample = Sample::new(grid([3; 3]), |_| 0.0);
        let (mesh, export, regularizers, gradient) = results(&sample);
        assert_eq!((mesh, export, regularizers), Default::default());
        assert!(sample.cubes.cells().is_empty() && sample.cubes.neighbours().is_empty());
        assert_eq!(
            gradient,
            FlexiGradient {
                values: vec![0.0; 64],
                offsets: vec![DVec3::ZERO; 64],
                weights: vec![]
            }
        );
    }

    #[test]
    fn zero_and_tiny_values_give_finite_results() {
        for moved in [false, true] {
            let sample = Sample::degenerate(grid([9; 3]), moved, &mut Rng::with_seed(10));
            let all = results(&sample);
            assert!(all.3.values.iter().all(|by| (by * by).is_finite()));
            let text = format!("{all:?}");
            assert!(!text.contains("NaN") && !text.contains("inf"));
        }
    }

    #[test]
    fn the_number_of_threads_changes_nothing() {
        let sample = Sample::random([24; 3], 0.4, &mut Rng::with_seed(11));
        assert!(sample.cubes.patches.len() > 4 * CHUNK);
        let on = |threads| {
            rayon::ThreadPoolBuilder::new()
                .num_threads(threads)
                .build()
                .unwrap()
        };
        assert!(on(1).install(|| results(&sample)) == on(3).install(|| results(&sample)));
    }
}
