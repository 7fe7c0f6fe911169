//! Cuts one cell into parts, with their moments and the interfaces through which supports hold
//! them.

use std::borrow::Cow;

use glam::DVec3;
use nifem_quadrature::Order;

use super::flush::Extrusion;
use super::pieces::label_subcells;
use super::regions::{Boundary, LAYER, Label, Regions, Spread, Voxel, segments};
use super::voxels::{Division, Filled, Voxels};
use crate::basis::Shapes;
use crate::model::Model;

/// Parts that fill less of a cell are left out: their moments would be round-off.
const SMALLEST_PART: f64 = 1e-10;

/// A cell that a support or a curved boundary crosses has at least this many voxels along its edge.
const REGION_DIVISIONS: usize = 4;

/// The area that each of four interface points stands for, per volume of material in a support's
/// layer.
const POINT_AREA: f64 = 0.25 / LAYER;

/// A cell's material.
pub(crate) struct CellCut {
    /// The piece of each sub-cell; empty for a full cell.
    pub pieces: Vec<u8>,
    /// Sorted by piece.
    pub parts: Vec<Part>,
}

/// The material of one piece that lies in the same regions, or the cotangents of its moments and
/// interfaces.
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
    extrusion: &'a Extrusion,
    /// The supports that hold only a face. What lies in them is the extrusion's own, and is cut
    /// off.
    flush: Label,
    regions: Regions<'a>,
    order: Order,
    /// For plain cells, and for those that a boundary crosses.
    divisions: [Division; 2],
}

/// A cell, ready to be walked through voxel by voxel.
struct Walk<'a> {
    cell: [u32; 3],
    voxels: Voxels,
    division: Cow<'a, Division>,
    label: Label,
    crossing: Vec<usize>,
}

impl<'a> Cutter<'a> {
    pub fn new(model: &'a Model, extrusion: &'a Extrusion) -> Self {
        let flush = model
            .supports
            .iter()
            .enumerate()
            .map(|(bit, support)| Label::from(support.is_flush) << bit)
            .sum();
        let order = model.element.order();
        let subcells = model.shape.subcells();
        let divisions = [1, REGION_DIVISIONS.div_ceil(subcells)]
            .map(|by| Division::new(order, subcells, by, Default::default()));
        Self {
            model,
            extrusion,
            flush,
            regions: Regions::new(model),
            order,
            divisions,
        }
    }

    fn surroundings(&self, index: usize) -> (Label, Vec<usize>) {
        let shape = &self.model.shape;
        let grid = self.model.shape.grid();
        self.regions.around_cell(
            grid.point(shape.cells()[index], DVec3::splat(0.5)),
            grid.spacing,
        )
    }

    fn walk(
        &self,
        index: usize,
        pieces: &[u8],
        (label, crossing): (Label, Vec<usize>),
    ) -> Walk<'_> {
        let shape = &self.model.shape;
        let cell = self.model.shape.cells()[index];
        let planes = self.regions.planes(
            &crossing,
            shape.grid().point(cell, DVec3::ZERO),
            shape.grid().spacing,
        );
        let is_refined = !self.regions.are_square(&crossing);
        let division = if planes.iter().all(Vec::is_empty) {
            Cow::Borrowed(&self.divisions[usize::from(is_refined)])
        } else {
            let refinement = if is_refined {
                REGION_DIVISIONS.div_ceil(shape.subcells())
            } else {
                1
            };
            Cow::Owned(Division::new(
                self.order,
                shape.subcells(),
                refinement,
                planes,
            ))
        };
        let voxels = Voxels::new(
            self.order,
            self.extrusion.samples(self.model, index),
            pieces,
            &division,
        );
        Walk {
            cell,
            voxels,
            division,
            label,
            crossing,
        }
    }

    /// Finds a voxel's boundaries, and returns its spread if there are any.
    fn enter(&self, walk: &Walk<'_>, filled: &Filled, boundaries: &mut Vec<Boundary>) -> Spread {
        let grid = self.model.shape.grid();
        let moments = walk.voxels.moments(filled);
        boundaries.clear();
        if walk.crossing.is_empty() || moments[0] <= 0.0 {
            return Spread::ZERO;
        }
        let centre = grid.point(walk.cell, filled.low + 0.5 * filled.size);
        let spread = Spread::new(self.order, filled.size, moments);
        self.regions.boundaries(
            &walk.crossing,
            grid.spacing,
            &Voxel {
                centre,
                size: filled.size,
                spread,
            },
            boundaries,
        );
        spread
    }

    /// Four points around the material's centroid, moved onto a support's boundary.
    fn interface_points(&self, filled: &Filled, plane: &Boundary, spread: &Spread) -> [Shapes; 4] {
        let (u, v) = plane.normal.any_orthonormal_pair();
        [u + v, u - v, v - u, -u - v].map(|offset| {
            let point = spread.mean + offset * filled.size / 12_f64.sqrt();
            let point = point - plane.normal * (plane.distance + plane.normal.dot(point));
            self.model
                .element
                .at(filled.low + 0.5 * filled.size + point)
        })
    }

    pub fn cut(&self, index: usize) -> CellCut {
        let samples = self.model.shape.samples(index);
        let surroundings = self.surroundings(index);
        if samples.is_empty() && surroundings.1.is_empty() {
            let part = Part {
                piece: 0,
                label: surroundings.0,
                moments: Vec::new(),
                interfaces: Vec::new(),
            };
            return CellCut {
                pieces: Vec::new(),
                parts: vec![part],
            };
        }
        let pieces = if samples.is_empty() {
            Vec::new()
        } else {
            label_subcells(samples, self.model.shape.subcells())
        };
        let walk = self.walk(index, &pieces, surroundings);
        let nodes = self.model.element.nodes();
        let mut parts: Vec<Part> = Vec::new();
        let mut boundaries = Vec::new();
        for filled in &walk.voxels.filled {
            let spread = self.enter(&walk, filled, &mut boundaries);
            for segment in
                segments(&boundaries, walk.label).filter(|segment| segment.label & self.flush == 0)
            {
                let piece = filled.piece;
                let label = segment.label;
                let part = find_or_add(
                    &mut parts,
                    |part| (part.piece, part.label) == (piece, label),
                    || Part {
                        piece,
                        label,
                        moments: vec![0.0; self.order.moments()],
                        interfaces: Vec::new(),
                    },
                );
                match filled.cut {
                    Some(_) => walk.division.tables.add(
                        filled.index,
                        walk.voxels.moments(filled),
                        segment.share,
                        &mut part.moments,
                    ),
                    None => walk.division.tables.add_full(
                        filled.index,
                        segment.share,
                        &mut part.moments,
                    ),
                }
                for plane in boundaries
                    .iter()
                    .filter(|plane| !plane.of_layer && segment.layers >> plane.bit & 1 == 1)
                {
                    let new = || (plane.bit, vec![0.0; nodes * nodes]);
                    let (_, matrix) = find_or_add(
                        &mut part.interfaces,
                        |(support, _)| *support == plane.bit,
                        new,
                    );
                    let area = segment.share * spread.volume * POINT_AREA;
                    for shapes in self.interface_points(filled, plane, &spread) {
                        for (row, a) in matrix.chunks_exact_mut(nodes).zip(shapes.values()) {
                            row.iter_mut()
                                .zip(shapes.values())
                                .for_each(|(entry, b)| *entry += area * a * b);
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
        let walk = self.walk(index, pieces, self.surroundings(index));
        let nodes = self.model.element.nodes();
        let mut boundaries = Vec::new();
        let mut moved = vec![0.0; self.order.moments()];
        let mut totals = walk.voxels.zero_cotangents();
        let cut_voxels = walk
            .voxels
            .filled
            .iter()
            .filter(|filled| filled.cut.is_some());
        for (filled, total) in cut_voxels.zip(totals.chunks_exact_mut(self.order.moments())) {
            let spread = self.enter(&walk, filled, &mut boundaries);
            let mut by_spread = Spread::ZERO;
            for segment in segments(&boundaries, walk.label) {
                let same = |part: &&Part| (part.piece, part.label) == (filled.piece, segment.label);
                let Some(part) = cotangents.iter().find(same) else {
                    continue;
                };
                walk.division
                    .tables
                    .pullback(filled.index, &part.moments, &mut moved);
                total
                    .iter_mut()
                    .zip(&moved)
                    .for_each(|(total, moved)| *total += segment.share * moved);
                let mut by_share: f64 = moved
                    .iter()
                    .zip(walk.voxels.moments(filled))
                    .map(|(a, b)| a * b)
                    .sum();

                for (support, matrix) in part
                    .interfaces
                    .iter()
                    .filter(|(bit, _)| segment.layers >> bit & 1 == 1)
                {
                    let Some(plane) = boundaries.iter().find(|b| !b.of_layer && b.bit == *support)
                    else {
                        continue;
                    };
                    let mut by_area = 0.0;
                    let mut by_point = DVec3::ZERO;
                    for shapes in self.interface_points(filled, plane, &spread) {
                        for ((row, value), gradient) in matrix
                            .chunks_exact(nodes)
                            .zip(shapes.values())
                            .zip(shapes.gradients())
                        {
                            let product: f64 =
                                row.iter().zip(shapes.values()).map(|(a, b)| a * b).sum();
                            by_area += product * value * POINT_AREA;
                            by_point += 2.0 * product * gradient * POINT_AREA;
                        }
                    }
                    by_share += by_area * spread.volume;
                    by_spread.volume += by_area * segment.share;
                    by_spread.mean += by_point.reject_from_normalized(plane.normal)
                        * (segment.share * spread.volume);
                }
                if let Some(end) = boundaries.get(segment.index) {
                    end.pullback(&spread, by_share, &mut by_spread);
                }
                if let Some(before) = segment.index.checked_sub(1) {
                    boundaries[before].pullback(&spread, -by_share, &mut by_spread);
                }
            }
            if !boundaries.is_empty() {
                spread.pullback(self.order, filled.size, &by_spread, total);
            }
        }
        walk.voxels.pullback(&totals, out);
    }
}

fn find_or_add<T>(
    items: &mut Vec<T>,
    matches: impl Fn(&T) -> bool,
    new: impl FnOnce() -> T,
) -> &mut T {
    let index = items.iter().position(matches).unwrap_or_else(|| {
        items.push(new());
        items.len() - 1
    });
    &mut items[index]
}
