//! Cuts one cell into parts, with their moments and the interfaces through which supports hold them.

use glam::DVec3;
use nifem_quadrature::{Order, Subcells};

use super::pieces::label_subcells;
use super::regions::{Boundary, LAYER, Label, Regions, Spread, Voxel, segments};
use super::voxels::{Filled, Voxels};
use crate::basis::Shapes;
use crate::model::Model;

/// Parts that fill less of a cell are left out: their moments would be round-off.
const SMALLEST_PART: f64 = 1e-10;

/// A cell that a region's boundary crosses has at least this many voxels along its edge.
const REGION_DIVISIONS: usize = 4;

/// A cell's material.
pub(crate) struct CellCut {
    /// The piece of each sub-cell; empty for a full cell.
    pub pieces: Vec<u8>,
    /// Sorted by piece.
    pub parts: Vec<Part>,
}

/// The material of one piece that lies in the same regions, or the cotangents of its moments and interfaces.
#[derive(Clone)]
pub(crate) struct Part {
    pub piece: u8,
    pub label: Label,
    /// Empty if the part is the whole cell.
    pub moments: Vec<f64>,
    /// For each support beside it, `∫ Nᵢ·Nⱼ` over their interface in the unit cell.
    pub interfaces: Vec<(usize, Vec<f64>)>,
}

impl Part {
    /// The share of the cell that it fills.
    pub fn volume(&self) -> f64 {
        self.moments.first().copied().unwrap_or(1.0)
    }
}

pub(crate) struct Cutter<'a> {
    model: &'a Model,
    regions: Regions<'a>,
    order: Order,
    /// For plain cells, and for those that a boundary crosses.
    refinements: [(usize, Subcells); 2],
}

/// A cell, ready to be walked through voxel by voxel.
struct Walk<'a> {
    cell: [u32; 3],
    voxels: Voxels,
    tables: &'a Subcells,
    label: Label,
    crossing: Vec<usize>,
}

impl<'a> Cutter<'a> {
    pub fn new(model: &'a Model) -> Self {
        let (order, subcells) = (model.element.order(), model.shape.subcells());
        let refinements = [1, REGION_DIVISIONS.div_ceil(subcells)].map(|by| (by, Subcells::new(order, by * subcells)));
        Self { model, regions: Regions::new(model), order, refinements }
    }

    fn surroundings(&self, index: usize) -> (Label, Vec<usize>) {
        let (shape, grid) = (&self.model.shape, self.model.shape.grid());
        self.regions.around_cell(grid.point(shape.cells()[index], DVec3::splat(0.5)), grid.spacing)
    }

    fn walk(&self, index: usize, pieces: &[u8], (label, crossing): (Label, Vec<usize>)) -> Walk<'_> {
        let (shape, (refinement, tables)) = (&self.model.shape, &self.refinements[usize::from(!crossing.is_empty())]);
        let voxels = Voxels::new(self.order, shape.samples(index), pieces, shape.subcells(), *refinement);
        Walk { cell: shape.cells()[index], voxels, tables, label, crossing }
    }

    /// Finds a voxel's boundaries, and returns its spread and its centre in the unit cell.
    fn enter(&self, walk: &Walk<'_>, filled: &Filled, boundaries: &mut Vec<Boundary>) -> (Spread, DVec3) {
        let (grid, divisions, moments) =
            (self.model.shape.grid(), walk.voxels.divisions(), walk.voxels.moments(filled));
        boundaries.clear();
        if walk.crossing.is_empty() || moments[0] <= 0.0 {
            return (Spread::ZERO, DVec3::ZERO);
        }
        let local = DVec3::from_array(filled.place.map(|steps| (steps as f64 + 0.5) / divisions as f64));
        let (centre, size) = (grid.point(walk.cell, local), grid.spacing / divisions as f64);
        let voxel = Voxel { centre, size, divisions, spread: Spread::new(self.order, moments) };
        self.regions.boundaries(&walk.crossing, &voxel, boundaries);
        (voxel.spread, local)
    }

    /// Four points around the material's centroid, moved onto a support's boundary.
    fn interface_points(&self, walk: &Walk<'_>, plane: &Boundary, spread: &Spread, centre: DVec3) -> [Shapes; 4] {
        let middle = spread.mean - plane.normal * (plane.distance + plane.normal.dot(spread.mean));
        let (u, v) = plane.normal.any_orthonormal_pair();
        [u + v, u - v, v - u, -u - v].map(|offset| {
            self.model.element.at(centre + (middle + offset / 12_f64.sqrt()) / walk.voxels.divisions() as f64)
        })
    }

    pub fn cut(&self, index: usize) -> CellCut {
        let (samples, surroundings) = (self.model.shape.samples(index), self.surroundings(index));
        if samples.is_empty() && surroundings.1.is_empty() {
            let part = Part { piece: 0, label: surroundings.0, moments: Vec::new(), interfaces: Vec::new() };
            return CellCut { pieces: Vec::new(), parts: vec![part] };
        }
        let pieces = if samples.is_empty() { Vec::new() } else { label_subcells(samples, self.model.shape.subcells()) };
        let (walk, nodes) = (self.walk(index, &pieces, surroundings), self.model.element.nodes());
        let (mut parts, mut boundaries): (Vec<Part>, _) = (Vec::new(), Vec::new());
        for filled in &walk.voxels.filled {
            let (spread, centre) = self.enter(&walk, filled, &mut boundaries);
            for segment in segments(&boundaries, walk.label) {
                let (piece, label) = (filled.piece, segment.label);
                let part = find_or_add(
                    &mut parts,
                    |part| (part.piece, part.label) == (piece, label),
                    || Part { piece, label, moments: vec![0.0; self.order.moments()], interfaces: Vec::new() },
                );
                match filled.cut {
                    Some(_) => {
                        walk.tables.add(filled.index, walk.voxels.moments(filled), segment.share, &mut part.moments)
                    }
                    None => walk.tables.add_full(filled.index, segment.share, &mut part.moments),
                }
                for plane in boundaries.iter().filter(|plane| !plane.of_layer && segment.layers >> plane.bit & 1 == 1) {
                    let new = || (plane.bit, vec![0.0; nodes * nodes]);
                    let (_, matrix) = find_or_add(&mut part.interfaces, |(support, _)| *support == plane.bit, new);
                    let area = segment.share * spread.volume * walk.point_area();
                    for shapes in self.interface_points(&walk, plane, &spread, centre) {
                        for (row, a) in matrix.chunks_exact_mut(nodes).zip(shapes.values()) {
                            row.iter_mut().zip(shapes.values()).for_each(|(entry, b)| *entry += area * a * b);
                        }
                    }
                }
            }
        }
        parts.retain(|part| part.volume() > SMALLEST_PART);
        parts.sort_by_key(|part| (part.piece, part.label));
        CellCut { pieces, parts }
    }

    /// Adds the cotangents of a cut cell's samples. Those of the interfaces must be symmetric.
    pub fn pullback(&self, index: usize, pieces: &[u8], cotangents: &[Part], out: &mut [f64]) {
        let (walk, nodes) = (self.walk(index, pieces, self.surroundings(index)), self.model.element.nodes());
        let (mut boundaries, mut moved) = (Vec::new(), vec![0.0; self.order.moments()]);
        let mut totals = walk.voxels.zero_cotangents();
        let cut_voxels = walk.voxels.filled.iter().filter(|filled| filled.cut.is_some());
        for (filled, total) in cut_voxels.zip(totals.chunks_exact_mut(self.order.moments())) {
            let (spread, centre) = self.enter(&walk, filled, &mut boundaries);
            let mut by_spread = Spread::ZERO;
            for segment in segments(&boundaries, walk.label) {
                let same = |part: &&Part| (part.piece, part.label) == (filled.piece, segment.label);
                let Some(part) = cotangents.iter().find(same) else { continue };
                walk.tables.pullback(filled.index, &part.moments, &mut moved);
                total.iter_mut().zip(&moved).for_each(|(total, moved)| *total += segment.share * moved);
                let mut by_share: f64 = moved.iter().zip(walk.voxels.moments(filled)).map(|(a, b)| a * b).sum();

                for (support, matrix) in part.interfaces.iter().filter(|(bit, _)| segment.layers >> bit & 1 == 1) {
                    let Some(plane) = boundaries.iter().find(|b| !b.of_layer && b.bit == *support) else { continue };
                    let (mut by_area, mut by_point) = (0.0, DVec3::ZERO);
                    for shapes in self.interface_points(&walk, plane, &spread, centre) {
                        for ((row, value), gradient) in
                            matrix.chunks_exact(nodes).zip(shapes.values()).zip(shapes.gradients())
                        {
                            let product: f64 = row.iter().zip(shapes.values()).map(|(a, b)| a * b).sum();
                            by_area += product * value * walk.point_area();
                            by_point += 2.0 * product * gradient * walk.point_area();
                        }
                    }
                    by_share += by_area * spread.volume;
                    by_spread.volume += by_area * segment.share;
                    let scale = segment.share * spread.volume / walk.voxels.divisions() as f64;
                    by_spread.mean += by_point.reject_from_normalized(plane.normal) * scale;
                }
                if let Some(end) = boundaries.get(segment.index) {
                    end.pullback(&spread, by_share, &mut by_spread);
                }
                if let Some(before) = segment.index.checked_sub(1) {
                    boundaries[before].pullback(&spread, -by_share, &mut by_spread);
                }
            }
            if !boundaries.is_empty() {
                spread.pullback(self.order, &by_spread, total);
            }
        }
        walk.voxels.pullback(&totals, out);
    }
}

impl Walk<'_> {
    /// The area that each of four interface points stands for, if a full voxel lies in a support's layer.
    fn point_area(&self) -> f64 {
        0.25 / LAYER / self.voxels.divisions().pow(3) as f64
    }
}

fn find_or_add<T>(items: &mut Vec<T>, matches: impl Fn(&T) -> bool, new: impl FnOnce() -> T) -> &mut T {
    let index = items.iter().position(matches).unwrap_or_else(|| {
        items.push(new());
        items.len() - 1
    });
    &mut items[index]
}
