//! All that a simulation may ask about the shape in its cells, and the pullback of each answer.

use std::sync::Arc;

use glam::DVec3;
use nifem_quadrature::Order;
use rayon::prelude::*;

use super::cut_grid::CutGrid;
use super::partition::{
    Divider, InterfacePoint, Label, Part, Partition, PartitionCotangent, PieceId,
};
use super::sampled::{self, Cutter, Extrusion, Facet, Facing, Pieces, SurfacePoint};
use crate::grid::Grid;
use crate::solid::Region;

/// Two pieces whose material meets on the face between their cells.
#[derive(Clone, Copy, Debug)]
pub struct Joint {
    /// The second is further along the axis.
    pub pieces: [PieceId; 2],
    /// The axis that the face is square to.
    pub axis: u8,
}

/// The material in one more region, found without dividing the parts that there are.
#[derive(Debug)]
pub struct Clip {
    /// The cells that lie wholly in the region, in order.
    pub inner_cells: Vec<usize>,
    /// The cells that its boundary may cross, divided by it too.
    pub partition: Partition,
    /// Its bit in their labels. The others mean what they did.
    pub bit: Label,
}

/// A gradient by the shape, while it is summed.
pub struct ShapeCotangent {
    by_samples: Vec<f64>,
    /// By the samples that moments are taken from.
    by_extruded: Vec<f64>,
}

/// A shape, cut into cells. These are numbered as in its [`CutGrid`].
pub struct CutGeometry {
    shape: Arc<CutGrid>,
    extrusion: Extrusion,
    pieces: Pieces,
    partition: Partition,
}

impl CutGeometry {
    /// Finds the moments of every part, up to the degree of `order`. There are at most
    /// [`MAX_DIVIDERS`](super::MAX_DIVIDERS) dividers.
    pub fn new(shape: Arc<CutGrid>, order: Order, dividers: Vec<Divider>) -> Self {
        let extrusion = Extrusion::new(&shape, &dividers);
        let pieces = Pieces::new(&shape);
        let cells: Vec<usize> = (0..shape.cells().len()).collect();
        let partition = Cutter::new(&shape, &extrusion, &pieces, order, &dividers).cut(&cells);
        Self {
            shape,
            extrusion,
            pieces,
            partition,
        }
    }

    /// The grid of the largest cells.
    pub fn grid(&self) -> &Grid {
        self.shape.grid()
    }

    /// The number of cells that hold material.
    pub fn cell_count(&self) -> usize {
        self.shape.cells().len()
    }

    /// Where a cell is in the grid.
    #[inline]
    pub fn index(&self, cell: usize) -> [u32; 3] {
        self.shape.cells()[cell]
    }

    /// The length of a cell's edge.
    #[inline]
    pub fn size(&self, _cell: usize) -> f64 {
        self.grid().spacing
    }

    /// The position of a point of the unit cell.
    #[inline]
    pub fn point(&self, cell: usize, local: DVec3) -> DVec3 {
        self.grid().point(self.index(cell), local)
    }

    /// The inverse of [`Self::point`].
    pub fn local(&self, cell: usize, point: DVec3) -> DVec3 {
        (point - self.grid().origin) / self.size(cell)
            - DVec3::from_array(self.index(cell).map(f64::from))
    }

    /// Whether the shape's surface passes through a cell.
    pub fn has_surface(&self, cell: usize) -> bool {
        !self.shape.samples(cell).is_empty()
    }

    /// A signed distance at each corner of a cell, which the paper's rules start from.
    pub fn corner_values(&self, cell: usize) -> [f64; 8] {
        let samples = self.shape.samples(cell);
        self.corner_samples()
            .map(|sample| samples.get(sample).copied().unwrap_or(-1.0))
    }

    fn corner_samples(&self) -> [usize; 8] {
        sampled::corner_samples(self.shape.subcells(), [0; 3], self.shape.subcells())
    }

    /// The parts of all cells.
    #[inline(always)]
    pub fn partition(&self) -> &Partition {
        &self.partition
    }

    /// The material in a region. There must be room for one more divider.
    pub fn clip(&self, region: &Region) -> Clip {
        let mut dividers = self.partition.dividers.clone();
        let bit = 1 << dividers.len();
        dividers.push(Divider {
            region: region.clone(),
            reach: None,
        });
        let mut inner_cells = Vec::new();
        let mut crossed_cells = Vec::new();
        for cell in 0..self.cell_count() {
            let distance = region.distance(self.point(cell, DVec3::splat(0.5))) / self.size(cell);
            if distance < -sampled::HALF_DIAGONAL {
                inner_cells.push(cell);
            } else if distance < sampled::HALF_DIAGONAL {
                crossed_cells.push(cell);
            }
        }
        Clip {
            inner_cells,
            partition: self.cutter(&dividers).cut(&crossed_cells),
            bit,
        }
    }

    fn cutter<'a>(&'a self, dividers: &'a [Divider]) -> Cutter<'a> {
        Cutter::new(
            &self.shape,
            &self.extrusion,
            &self.pieces,
            self.partition.order,
            dividers,
        )
    }

    /// Every pair of pieces that meet through a face.
    pub fn joints(&self) -> Vec<Joint> {
        let add = |mut joints: Vec<Joint>, cell: usize| {
            self.pieces.visit_joints(&self.shape, cell, |pieces, axis| {
                joints.push(Joint { pieces, axis })
            });
            joints
        };
        (0..self.cell_count())
            .into_par_iter()
            .fold(Vec::new, add)
            .collect::<Vec<_>>()
            .concat()
    }

    /// The first answer that `accept` gives for the pieces within about half a cell of a point,
    /// nearest first.
    pub fn locate<T>(&self, point: DVec3, accept: impl Fn(PieceId) -> Option<T>) -> Option<T> {
        self.pieces.locate(&self.shape, point, accept)
    }

    /// The dividers that hold a point of a cell. A boundary belongs only to those that have no
    /// interface.
    pub fn label_at(&self, cell: usize, local: DVec3) -> Label {
        sampled::label_at(
            &self.partition.dividers,
            self.point(cell, local),
            self.size(cell),
        )
    }

    /// The outward normal in the unit cell, of any length, if a point lies on the surface.
    pub fn normal_at(&self, cell: usize, local: DVec3) -> Option<DVec3> {
        sampled::normal_at(self.shape.samples(cell), self.shape.subcells(), local)
    }

    /// Whether a region meets the material only at its surface.
    pub fn is_grazed_by(&self, region: &Region) -> bool {
        sampled::nearest_gap(&self.shape, region).abs() < 1e-6 * self.grid().spacing
    }

    /// Points that are spread over a piece's surface.
    pub fn surface_points(&self, piece: PieceId) -> impl Iterator<Item = SurfacePoint> {
        let points = sampled::crossings(self.shape.samples(piece.cell()), self.shape.subcells());
        points.filter(move |point| self.pieces.of_subcell(piece.cell(), point.subcell) == piece)
    }

    /// The distance between neighbouring [`Self::surface_points`], in the unit cell.
    pub fn surface_spacing(&self) -> f64 {
        (self.shape.subcells() as f64).recip()
    }

    /// Whether a point of the surface stands for the rim of a flat face that lies in a plane, which
    /// sampling has bevelled off. `height` is the distance above that plane of a point of the unit
    /// cell.
    pub fn is_rim_on(
        &self,
        cell: usize,
        point: &SurfacePoint,
        height: impl Fn(DVec3) -> f64,
    ) -> bool {
        // A sample whose distance to the shape equals its depth under the plane lies under the
        // face.
        let is_under = |(local, value): (DVec3, f64)| {
            value >= 0.0 && (value + height(local)).abs() < 1e-4 * self.size(cell)
        };
        height(point.position) < self.size(cell) * self.surface_spacing()
            && point
                .neighbours(self.shape.samples(cell), self.shape.subcells())
                .any(is_under)
    }

    /// Visits a rule for integrals over the surface of a piece that lies in a region.
    pub fn visit_facets(
        &self,
        piece: PieceId,
        region: &Region,
        facing: Option<Facing>,
        mut visit: impl FnMut(Facet),
    ) {
        sampled::visit_facets(&self.shape, piece.cell(), region, facing, |facet| {
            if self.pieces.of_subcell(piece.cell(), facet.subcell) == piece {
                visit(facet.value());
            }
        });
    }

    /// The cotangent of something that does not depend on the shape.
    pub fn zero_cotangent(&self) -> ShapeCotangent {
        let count = self.shape.values().len();
        ShapeCotangent {
            by_samples: vec![0.0; count],
            by_extruded: vec![0.0; count],
        }
    }

    /// The pullback of this geometry's partition, or of that of one of its clips.
    ///
    /// `by_interface` takes the index of a part, a divider and a point of their interface, and
    /// gives the point's cotangent.
    pub fn pull_partition(
        &self,
        partition: &Partition,
        cotangent: &PartitionCotangent,
        by_interface: &(dyn Fn(usize, usize, InterfacePoint) -> InterfacePoint + Sync),
        out: &mut ShapeCotangent,
    ) {
        // Each cell that has samples, with the index of its first part and the cotangents of those
        // samples.
        let mut work: Vec<(usize, &[Part], &mut [f64])> = Vec::new();
        let mut rest = &mut out.by_extruded[..];
        let mut consumed = 0;
        let mut first_part = 0;
        for parts in partition.cells() {
            let samples = self.shape.sample_range(parts[0].piece.cell());
            if !samples.is_empty() {
                for cut in parts.iter().filter_map(|part| part.cut) {
                    for (corner, slope) in self
                        .corner_samples()
                        .into_iter()
                        .zip(cotangent.corner_values[cut as usize])
                    {
                        out.by_samples[samples.start + corner] += slope;
                    }
                }
                let (own, later) = rest[samples.start - consumed..].split_at_mut(samples.len());
                work.push((first_part, parts, own));
                rest = later;
                consumed = samples.end;
            }
            first_part += parts.len();
        }
        let cutter = self.cutter(&partition.dividers);
        work.into_par_iter()
            .for_each(|(first_part, parts, by_samples)| {
                let by_interface =
                    |part, divider, point| by_interface(first_part + part, divider, point);
                cutter.pullback(parts, &cotangent.moments, by_interface, by_samples);
            });
    }

    /// The pullback of the position of one of a cell's [`Self::surface_points`].
    pub fn pull_surface_point(
        &self,
        cell: usize,
        point: &SurfacePoint,
        by_position: DVec3,
        out: &mut ShapeCotangent,
    ) {
        let by_samples = &mut out.by_samples[self.shape.sample_range(cell)];
        point.pullback(
            self.shape.samples(cell),
            self.shape.subcells(),
            by_position,
            by_samples,
        );
    }

    /// The pullback of [`Self::visit_facets`]. `by_facet` gives each facet's cotangent.
    pub fn pull_facets(
        &self,
        piece: PieceId,
        region: &Region,
        facing: Option<Facing>,
        mut by_facet: impl FnMut(Facet) -> Facet,
        out: &mut ShapeCotangent,
    ) {
        let by_samples = &mut out.by_samples[self.shape.sample_range(piece.cell())];
        sampled::visit_facets(&self.shape, piece.cell(), region, facing, |facet| {
            if self.pieces.of_subcell(piece.cell(), facet.subcell) == piece {
                facet.pullback(by_facet(facet.value()), by_samples);
            }
        });
    }

    /// The gradient by the shape's samples, laid out as [`CutGrid::values`].
    pub fn gradient(&self, cotangent: ShapeCotangent) -> Vec<f64> {
        let ShapeCotangent {
            by_samples,
            mut by_extruded,
        } = cotangent;
        self.extrusion.pullback(&mut by_extruded);
        by_extruded
            .iter_mut()
            .zip(by_samples)
            .for_each(|(sum, term)| *sum += term);
        by_extruded
    }
}
