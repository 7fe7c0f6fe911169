//! The numbering of the nodes. Pieces that touch share theirs, and pieces that do not have their
//! own, even in one cell.

use std::sync::Arc;

use glam::DVec3;
use nifem_base::DisjointSets;
use nifem_geometry::cut::{CutGeometry, PieceId};
use nifem_linear::{Level, Topology};
use rayon::prelude::*;

use super::basis::ElementKind;
use super::hierarchy::LatticeLevel;
use super::pieces::PieceGraph;

/// The pieces that are simulated, and their nodes, each of which has three unknowns.
pub(crate) struct DofMap {
    /// The grid's axes, longest first. Pieces and nodes are sorted in this order, and the
    /// topology's positions are given in it.
    axes: [usize; 3],
    pub pieces: Vec<PieceId>,
    level: Arc<LatticeLevel>,
    /// The indices into `pieces`, in the order of [`PieceId`] itself.
    by_id: Vec<u32>,
}

impl DofMap {
    /// Numbers the nodes of the pieces that are kept. A link joins two kept pieces or two others.
    pub fn new(
        geometry: &CutGeometry,
        kind: ElementKind,
        graph: &PieceGraph,
        keep: &[bool],
    ) -> Self {
        let mut axes = [0, 1, 2];
        axes.sort_by_cached_key(|&axis| {
            let along =
                (0..geometry.cell_count()).map(|cell| i64::from(geometry.index(cell)[axis]));
            along.clone().min().unwrap_or(0) - along.max().unwrap_or(0)
        });
        let index_of = |piece: PieceId| {
            let index = geometry.index(piece.cell());
            axes.map(|axis| index[axis])
        };
        let kept: Vec<usize> = (0..keep.len()).filter(|&piece| keep[piece]).collect();
        let mut order = kept.clone();
        order.par_sort_by_key(|&piece| index_of(graph.pieces[piece]));
        let mut places = vec![0; keep.len()];
        for (place, &piece) in order.iter().enumerate() {
            places[piece] = place;
        }
        let pieces: Vec<PieceId> = order.iter().map(|&piece| graph.pieces[piece]).collect();

        // Each piece starts with slots of its own for its nodes, and links merge them.
        let shared = [0, 1, 2].map(|axis| facing_nodes(kind, axis));
        let mut slots = DisjointSets::new(pieces.len() * kind.nodes());
        for link in graph
            .links
            .iter()
            .filter(|link| keep[link.pieces[0] as usize])
        {
            let [near, far] = link
                .pieces
                .map(|piece| places[piece as usize] * kind.nodes());
            for (a, b) in &shared[usize::from(link.axis)] {
                slots.join(near + a, far + b);
            }
        }
        let stride = kind.degree() as u32;
        let (nodes, positions) = slots.number(|slot| {
            let index = index_of(pieces[slot / kind.nodes()]);
            let offset = kind.lattice_point(slot % kind.nodes());
            Some([0, 1, 2].map(|rank| index[rank] * stride + offset[axes[rank]] as u32))
        });
        let level = Arc::new(LatticeLevel(Topology::new(
            positions,
            nodes,
            kind.nodes(),
            stride,
        )));
        let by_id = kept.iter().map(|&piece| places[piece] as u32).collect();
        Self {
            axes,
            pieces,
            level,
            by_id,
        }
    }

    /// The finest level of the multigrid hierarchy.
    pub fn level(&self) -> Arc<dyn Level> {
        self.level.clone()
    }

    #[inline(always)]
    pub fn topology(&self) -> &Topology {
        &self.level.0
    }

    pub fn node_count(&self) -> usize {
        self.topology().positions().len()
    }

    #[inline(always)]
    pub fn nodes(&self, piece: usize) -> &[u32] {
        self.topology().cell(piece)
    }

    /// The slab of a piece, as [`Topology`] counts them.
    pub fn slab(&self, piece: usize) -> usize {
        self.topology().layer(self.nodes(piece)[0] as usize)
    }

    /// Where a node lies, in cells from the grid's origin.
    pub fn grid_position(&self, node: usize) -> DVec3 {
        let mut position = DVec3::ZERO;
        for (axis, coordinate) in self.axes.into_iter().zip(self.topology().positions()[node]) {
            position[axis] = f64::from(coordinate);
        }
        position / f64::from(self.topology().stride())
    }

    pub fn find(&self, piece: PieceId) -> Option<usize> {
        let at = self
            .by_id
            .binary_search_by_key(&piece, |&place| self.pieces[place as usize])
            .ok()?;
        Some(self.by_id[at] as usize)
    }
}

/// The nodes on a cell's far face along an axis, each with the same node of the next cell.
fn facing_nodes(kind: ElementKind, axis: usize) -> Vec<(usize, usize)> {
    let pairs = (0..kind.nodes()).flat_map(|near| (0..kind.nodes()).map(move |far| (near, far)));
    let coincide = |&(near, far): &(usize, usize)| {
        let mut point = kind.lattice_point(far);
        point[axis] += kind.degree();
        point == kind.lattice_point(near)
    };
    pairs.filter(coincide).collect()
}
