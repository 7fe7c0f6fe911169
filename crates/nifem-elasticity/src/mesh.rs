//! Which pieces of cells touch, and the nodes that they therefore share.

use glam::DVec3;
use nifem_linear::{DisjointSets, Topology};
use rayon::prelude::*;

use crate::basis::ElementKind;
use crate::cut::{CellCut, corner_samples};
use crate::model::Model;

/// One connected piece of the material in a grid cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Cell {
    /// The index of the grid cell in the shape.
    pub index: usize,
    pub piece: u8,
}

/// Two cells whose material meets on the face between them, the second being further along `axis`.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Link {
    pub cells: [usize; 2],
    axis: usize,
}

/// The links between sorted cells.
pub(crate) fn links(model: &Model, cuts: &[CellCut], cells: &[Cell]) -> Vec<Link> {
    let shape = &model.shape;
    let subcells = model.shape.subcells();
    let piece_of = |index: usize, [x, y, z]: [usize; 3]| Cell {
        index,
        piece: cuts[index]
            .pieces
            .get((x * subcells + y) * subcells + z)
            .copied()
            .unwrap_or(0),
    };
    let add_links = |mut links: Vec<Link>, index: usize| {
        let samples = shape.samples(index);
        for axis in 0..3 {
            let mut next = shape.cells()[index];
            next[axis] += 1;
            let Some(next) = shape.find(next) else {
                continue;
            };
            let steps = if samples.is_empty() && shape.samples(next).is_empty() {
                1
            } else {
                subcells
            };
            let mut seen = Vec::new();
            for place in 0..steps * steps {
                let mut near = [subcells - 1; 3];
                let mut far = [0; 3];
                for (other, step) in [
                    ((axis + 1) % 3, place / steps),
                    ((axis + 2) % 3, place % steps),
                ] {
                    near[other] = step;
                    far[other] = step;
                }
                let pair = [piece_of(index, near), piece_of(next, far)];
                let touches = || {
                    let face = corner_samples(subcells, near, 1).into_iter().enumerate();
                    samples.is_empty()
                        || face
                            .filter(|(corner, _)| corner & 4 >> axis != 0)
                            .any(|(_, at)| samples[at] < 0.0)
                };
                if !seen.contains(&pair) && touches() {
                    seen.push(pair);
                    if let [Ok(a), Ok(b)] = pair.map(|cell| cells.binary_search(&cell)) {
                        links.push(Link {
                            cells: [a, b],
                            axis,
                        });
                    }
                }
            }
        }
        links
    };
    (0..cuts.len())
        .into_par_iter()
        .fold(Vec::new, add_links)
        .collect::<Vec<_>>()
        .concat()
}

/// The cells that are simulated, and their nodes.
pub(crate) struct Mesh {
    kind: ElementKind,
    /// The grid's axes, longest first. Cells and nodes are sorted in this order.
    axes: [usize; 3],
    pub cells: Vec<Cell>,
    nodes: Vec<u32>,
    /// Each node's lattice point, along `axes`.
    points: Vec<[u32; 3]>,
    /// The indices into `cells`, in the order of [`Cell`] itself.
    by_index: Vec<u32>,
}

impl Mesh {
    /// Numbers the nodes of the cells that are kept. A link joins two kept cells or two others.
    pub fn new(model: &Model, all: &[Cell], links: &[Link], keep: &[bool]) -> Self {
        let kind = model.element;
        let grid_cells = model.shape.cells();
        let mut axes = [0, 1, 2];
        axes.sort_by_cached_key(|&axis| {
            let along = grid_cells.iter().map(|cell| i64::from(cell[axis]));
            along.clone().min().unwrap_or(0) - along.max().unwrap_or(0)
        });
        let kept: Vec<usize> = (0..all.len()).filter(|&cell| keep[cell]).collect();
        let mut order = kept.clone();
        order.par_sort_by_key(|&cell| axes.map(|axis| grid_cells[all[cell].index][axis]));
        let mut places = vec![0; all.len()];
        order
            .iter()
            .enumerate()
            .for_each(|(place, &cell)| places[cell] = place);
        let cells: Vec<Cell> = order.iter().map(|&cell| all[cell]).collect();

        let shared = [0, 1, 2].map(|axis| facing_nodes(kind, axis));
        let mut sets = DisjointSets::new(cells.len() * kind.nodes());
        for link in links.iter().filter(|link| keep[link.cells[0]]) {
            let [near, far] = link.cells.map(|cell| places[cell] * kind.nodes());
            shared[link.axis]
                .iter()
                .for_each(|(a, b)| sets.join(near + a, far + b));
        }
        let (nodes, points) = sets.number(|slot| {
            let cell = grid_cells[cells[slot / kind.nodes()].index];
            let offset = kind.lattice_point(slot % kind.nodes());
            Some(axes.map(|axis| cell[axis] * kind.degree() as u32 + offset[axis] as u32))
        });
        Self {
            kind,
            axes,
            cells,
            nodes,
            points,
            by_index: kept.iter().map(|&cell| places[cell] as u32).collect(),
        }
    }

    pub fn node_count(&self) -> usize {
        self.points.len()
    }

    #[inline(always)]
    pub fn nodes(&self, cell: usize) -> &[u32] {
        &self.nodes[cell * self.kind.nodes()..][..self.kind.nodes()]
    }

    /// The slab of a cell, as [`Topology`] counts them.
    pub fn slab(&self, cell: usize) -> usize {
        self.points[self.nodes(cell)[0] as usize][0] as usize / self.kind.degree()
    }

    /// Where a node lies, in cells from the grid's origin.
    pub fn grid_position(&self, node: usize) -> DVec3 {
        let mut position = DVec3::ZERO;
        (0..3).for_each(|rank| position[self.axes[rank]] = f64::from(self.points[node][rank]));
        position / self.kind.degree() as f64
    }

    pub fn find(&self, cell: Cell) -> Option<usize> {
        let at = self
            .by_index
            .binary_search_by_key(&cell, |&place| self.cells[place as usize])
            .ok()?;
        Some(self.by_index[at] as usize)
    }

    pub fn topology(&self) -> Topology {
        Topology::new(
            self.points.clone(),
            self.nodes.clone(),
            self.kind.nodes(),
            self.kind.degree() as u32,
        )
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
