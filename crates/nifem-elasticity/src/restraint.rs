//! Finds, before any solve, what nothing holds: supports that miss, loose pieces and free rigid
//! motions.

use fearless_simd::Simd;
use glam::{DMat3, DVec3};
use nifem_geometry::CutGrid;
use nifem_linear::DisjointSets;

use crate::cut::{CellCut, FLUSH, Regions, crossings, nearest_gap};
use crate::error::{Error, Motion};
use crate::lanes::{splat, with_simd};
use crate::local::diagonalize;
use crate::matrices::outer;
use crate::mesh::{Cell, Link};
use crate::model::{Action, Model, Support};

/// A support, a surface load or the ground may miss the material by this many cells.
pub(crate) const REACH: f64 = 0.25;

/// A piece under this many cells in volume is debris from sampling: it is left out whatever acts on
/// it.
const DEBRIS: f64 = 1.0;

impl Support {
    /// Grows the region until it touches the shape, and says whether a quarter of a cell was
    /// enough.
    ///
    /// Gradients take the grown region as fixed.
    #[must_use]
    pub fn reach(&mut self, shape: &CutGrid) -> bool {
        let gap = nearest_gap(shape, &self.region);
        let subcells = shape.subcells() as f64;
        self.margin = gap.max(0.0);
        // Coarser samples would be extruded from too far away.
        self.is_flush = subcells >= 4.0 && gap > -FLUSH * shape.grid().spacing / subcells;
        self.margin < REACH * shape.grid().spacing
    }

    /// Whether the region holds only a face of the shape, as a wall does, and none of its volume.
    pub fn only_touches(&self, shape: &CutGrid) -> bool {
        nearest_gap(shape, &self.region) > -FLUSH * shape.grid().spacing
    }
}

/// A piece that was left out because nothing holds it.
#[derive(Clone, Copy, Debug)]
pub struct LoosePiece {
    /// Its volume.
    pub volume: f64,
    /// A point near it.
    pub near: DVec3,
}

/// How the supports of one piece resist each rigid motion: for each axis, the moments of the points
/// held along it.
#[derive(Clone, Copy)]
struct Hold {
    origin: DVec3,
    /// In cells.
    volume: f64,
    weight: [f64; 3],
    first: [DVec3; 3],
    second: [DMat3; 3],
    load: Option<usize>,
}

impl Hold {
    fn add(&mut self, axes: glam::BVec3, weight: f64, a: DVec3, b: DVec3) {
        for axis in (0..3).filter(|&axis| axes.test(axis)) {
            let [a, b] = [a, b].map(|point| (point - self.origin).cross(DVec3::AXES[axis]));
            self.weight[axis] += weight;
            self.first[axis] += weight * a;
            self.second[axis] += weight * outer(a, b);
        }
    }

    fn free_motions(&self) -> Vec<Motion> {
        let (held, free): (Vec<usize>, _) = (0..3).partition(|&axis| self.weight[axis] > 0.0);
        // What resists a rotation once the best translation has been added to it.
        let spread = |&axis: &usize| {
            self.second[axis] - outer(self.first[axis], self.first[axis] / self.weight[axis])
        };
        let noise = 1e-12
            * self
                .second
                .iter()
                .map(|second| second.diagonal().element_sum())
                .sum::<f64>();
        let turns = with_simd!(simd => null_vectors(simd, held.iter().map(spread).sum(), noise));
        let slides = free
            .into_iter()
            .map(|axis| Motion::Slide(DVec3::AXES[axis]));
        slides.chain(turns.into_iter().map(Motion::Turn)).collect()
    }
}

fn null_vectors<S: Simd>(simd: S, matrix: DMat3, noise: f64) -> Vec<DVec3> {
    let mut dense = [[splat(simd, 0.0); 3]; 3];
    for (index, entry) in matrix.to_cols_array().into_iter().enumerate() {
        dense[index / 3][index % 3] = splat(simd, entry);
    }
    let (values, vectors) = diagonalize(simd, dense);
    let vector = |mode: usize| {
        DVec3::new(
            vectors[mode][0][0],
            vectors[mode][1][0],
            vectors[mode][2][0],
        )
    };
    (0..3)
        .filter(|&mode| values[mode][mode][0] <= noise)
        .map(vector)
        .collect()
}

/// Which cells belong to pieces that are held, and the pieces that are not.
pub(crate) fn held_cells(
    model: &Model,
    cuts: &[CellCut],
    cells: &[Cell],
    links: &[Link],
) -> Result<(Vec<bool>, Vec<LoosePiece>), Error> {
    let mut sets = DisjointSets::new(cells.len());
    links
        .iter()
        .for_each(|link| sets.join(link.cells[0], link.cells[1]));
    let (piece_of, origins) = sets.number(Some);
    let grid = model.shape.grid();
    let regions = Regions::new(model);
    let hold = |first: usize| Hold {
        origin: grid.point(model.shape.cells()[cells[first].index], DVec3::splat(0.5)),
        volume: 0.0,
        weight: [0.0; 3],
        first: [DVec3::ZERO; 3],
        second: [DMat3::ZERO; 3],
        load: None,
    };
    let mut holds: Vec<Hold> = origins.into_iter().map(hold).collect();
    for (cell, &piece) in cells.iter().zip(&piece_of) {
        add_cell(
            model,
            &regions,
            &cuts[cell.index],
            *cell,
            &mut holds[piece as usize],
        );
    }

    let mut keep = vec![true; holds.len()];
    let mut loose = Vec::new();
    let is_held = |hold: &Hold| hold.weight != [0.0; 3];
    if !holds.iter().any(is_held) {
        return Err(Error::Unsupported);
    }
    let largest = holds.iter().map(|hold| hold.volume).fold(0.0, f64::max);
    for (hold, keep) in holds.iter().zip(&mut keep) {
        let motions = hold.free_motions();
        let near = hold.origin;
        if motions.is_empty() {
            continue;
        } else if hold.volume > DEBRIS.min(0.01 * largest) {
            if is_held(hold) {
                return Err(Error::FreeToMove { motions, near });
            } else if let Some(load) = hold.load {
                return Err(Error::LoadOnLoosePiece { load, near });
            }
        }
        *keep = false;
        loose.push(LoosePiece {
            volume: hold.volume * grid.spacing.powi(3),
            near,
        });
    }
    Ok((
        piece_of.iter().map(|&piece| keep[piece as usize]).collect(),
        loose,
    ))
}

fn add_cell(model: &Model, regions: &Regions<'_>, cut: &CellCut, cell: Cell, hold: &mut Hold) {
    let kind = model.element;
    let shape = &model.shape;
    let point = |local| shape.grid().point(shape.cells()[cell.index], local);
    for part in cut.parts.iter().filter(|part| part.piece == cell.piece) {
        hold.volume += part.volume();
        if regions.loads(part.label) != 0 && part.volume() > 1e-3 {
            hold.load = Some(regions.loads(part.label).trailing_zeros() as usize);
        }
        for (_, support) in model
            .supports
            .iter()
            .enumerate()
            .filter(|(bit, _)| part.label >> bit & 1 == 1)
        {
            let corners = (0..8).map(|corner| point(kind.node_position(corner)));
            corners.for_each(|corner| hold.add(support.axes, part.volume(), corner, corner));
        }
        for (support, matrix) in &part.interfaces {
            for (index, &entry) in matrix.iter().enumerate() {
                let [a, b] = [index / kind.nodes(), index % kind.nodes()]
                    .map(|node| point(kind.node_position(node)));
                hold.add(model.supports[*support].axes, entry, a, b);
            }
        }
    }
    let on_surface = || {
        model
            .loads
            .iter()
            .enumerate()
            .filter(|(_, load)| !matches!(load.action, Action::Volume(_)))
    };
    if model.ground.is_none() && on_surface().next().is_none() {
        return;
    }
    let surface = crossings(shape.samples(cell.index), shape.subcells());
    for at in surface
        .filter(|at| cut.pieces[at.subcell] == cell.piece)
        .map(|at| point(at.position))
    {
        let touching = REACH * shape.grid().spacing;
        if model
            .ground
            .is_some_and(|ground| (at - ground.point).dot(ground.normal) <= touching)
        {
            hold.add(glam::BVec3::TRUE, 1.0, at, at);
        }
        let acts = |(_, load): &(usize, &crate::Load)| load.region.distance(at) <= touching;
        hold.load = hold
            .load
            .or_else(|| on_surface().find(acts).map(|(index, _)| index));
    }
}
