//! A model made discrete: its elements, their quadrature points and their nodes.

use std::ops::Range;

use glam::{DMat3, DVec3};
use nifem_quadrature::Point;
use rayon::prelude::*;

use crate::basis::{ElementKind, MAX_NODES, Nodal, Shapes};
use crate::contact::{self, ContactPoint};
use crate::cut::{
    CellCut, Cutter, Extrusion, Label, MAX_REGIONS, Part, Regions, Rules, nearest_gap,
};
use crate::error::Error;
use crate::lanes::LANES;
use crate::mesh::{self, Cell, Mesh};
use crate::model::{Action, Material, Model};
use crate::restraint::{LoosePiece, held_cells};
use crate::stabilizer;
use crate::traction::{self, Traction};

/// One part of a cell. Several may share their nodes.
#[derive(Clone, Copy)]
pub(crate) struct Element {
    /// Its cell in the mesh, that cell's index in the shape, and its own among the parts there.
    pub cell: usize,
    pub grid_cell: usize,
    pub part: usize,
    pub zone: Option<usize>,
    pub material: Material,
    /// The support that prescribes each component of the displacement throughout it.
    pub held: [Option<u8>; 3],
    /// The volume loads on it, as bits.
    pub loads: Label,
    /// Whether a support's springs act on it.
    pub has_interfaces: bool,
    /// The share of its cell that it fills.
    pub share: f64,
    pub volume: f64,
}

/// The position and weight of a quadrature point of each element of a batch.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(crate) struct StoredPoint(pub [[f64; LANES]; 4]);

/// A model, ready to be solved.
pub struct Body {
    pub(crate) model: Model,
    pub(crate) extrusion: Extrusion,
    pub(crate) cuts: Vec<CellCut>,
    pub(crate) rules: Rules,
    pub(crate) mesh: Mesh,
    /// In the order of their cells.
    pub(crate) elements: Vec<Element>,
    /// The first element of each cell, and their number.
    cell_starts: Vec<usize>,
    /// The elements that share SIMD lanes, and the batches of each slab.
    pub(crate) batches: Vec<Range<usize>>,
    pub(crate) slabs: Vec<Range<usize>>,
    pub(crate) points: Vec<StoredPoint>,
    pub(crate) stabilizer: Vec<f64>,
    /// The volume or area that each load is spread over.
    pub(crate) load_extents: Vec<f64>,
    pub(crate) tractions: Vec<Traction>,
    pub(crate) contact_points: Vec<ContactPoint>,
    loose: Vec<LoosePiece>,
}

impl Body {
    /// Cuts the cells, finds their quadrature rules and numbers the nodes.
    pub fn new(model: Model) -> Result<Self, Error> {
        let regions = model.supports.len() + model.zones.len() + model.loads.len();
        if regions > MAX_REGIONS {
            return Err(Error::TooManyRegions(regions));
        }
        let extrusion = Extrusion::new(&model);
        let cutter = Cutter::new(&model, &extrusion);
        let cuts: Vec<CellCut> = tracing::debug_span!("cut").in_scope(|| {
            (0..model.shape.cells().len())
                .into_par_iter()
                .map(|cell| cutter.cut(cell))
                .collect()
        });
        let rules = tracing::debug_span!("rules").in_scope(|| Rules::new(&model, &cuts));
        let has_weight = |cell: usize, part: usize| {
            rules
                .points(&model, &cuts, cell, part)
                .any(|point| point.weight > 0.0)
        };

        let _span = tracing::debug_span!("connect").entered();
        let parts = cuts.iter().map(|cut| cut.parts.len()).sum();
        let mut cells = Vec::with_capacity(parts);
        for (index, cut) in cuts.iter().enumerate() {
            let parts = cut
                .parts
                .iter()
                .enumerate()
                .filter(|(part, _)| has_weight(index, *part));
            cells.extend(parts.map(|(_, part)| Cell {
                index,
                piece: part.piece,
            }));
        }
        cells.dedup();
        if cells.is_empty() {
            return Err(Error::Empty);
        }
        check_regions(&model, &cuts)?;
        let links = mesh::links(&model, &cuts, &cells);
        let (keep, loose) = if model.dynamic {
            (vec![true; cells.len()], Vec::new())
        } else {
            held_cells(&model, &cuts, &cells, &links)?
        };
        let mesh = Mesh::new(&model, &cells, &links, &keep);

        let regions = Regions::new(&model);
        let mut elements = Vec::with_capacity(parts);
        let mut cell_starts = vec![0];
        for (place, cell) in mesh.cells.iter().enumerate() {
            for (index, part) in cuts[cell.index].parts.iter().enumerate() {
                if part.piece == cell.piece && has_weight(cell.index, index) {
                    elements.push(Element::new(
                        &model,
                        &regions,
                        [place, cell.index, index],
                        part,
                    ));
                }
            }
            cell_starts.push(elements.len());
        }
        let mut body = Self {
            stabilizer: stabilizer::matrix(model.element),
            load_extents: vec![0.0; model.loads.len()],
            batches: Vec::new(),
            slabs: Vec::new(),
            points: Vec::new(),
            tractions: Vec::new(),
            contact_points: Vec::new(),
            model,
            extrusion,
            cuts,
            rules,
            mesh,
            elements,
            cell_starts,
            loose,
        };
        body.make_batches();
        body.measure()?;
        body.tractions = traction::gather(&body);
        body.tractions
            .iter()
            .for_each(|traction| body.load_extents[traction.load] += traction.area);
        if let Some(load) = body.load_extents.iter().position(|&extent| extent <= 0.0) {
            return Err(Error::LoadMisses(load));
        }
        body.contact_points = contact::points(&body)?;
        Ok(body)
    }

    fn make_batches(&mut self) {
        let slab_of = |element: &Element| self.mesh.slab(element.cell);
        for slab in 0..=self.elements.last().map_or(0, slab_of) {
            let [start, end] = [slab, slab + 1]
                .map(|slab| self.elements.partition_point(|other| slab_of(other) < slab));
            let first = self.batches.len();
            self.batches.extend(
                (start..end)
                    .step_by(LANES)
                    .map(|start| start..end.min(start + LANES)),
            );
            self.slabs.push(first..self.batches.len());
        }
        let mut points =
            vec![StoredPoint::default(); self.batches.len() * self.points_per_element()];
        points
            .par_chunks_mut(self.points_per_element())
            .zip(&self.batches)
            .for_each(|(stored, batch)| {
                // Spare lanes repeat the last element with no weight, so that their arithmetic
                // stays finite.
                for lane in 0..LANES {
                    let points = self.element_points((batch.start + lane).min(batch.end - 1));
                    for (StoredPoint([x, y, z, weight]), point) in stored.iter_mut().zip(points) {
                        [x[lane], y[lane], z[lane]] = point.position;
                        weight[lane] = if lane < batch.len() {
                            point.weight
                        } else {
                            0.0
                        };
                    }
                }
            });
        self.points = points;
    }

    fn measure(&mut self) -> Result<(), Error> {
        let regular = self
            .model
            .offsets
            .is_empty()
            .then(|| self.spacing().powi(3));
        let volume_of = |index: usize| {
            let grid_cell = self.elements[index].grid_cell;
            self.element_points(index).try_fold(0.0, |volume, point| {
                let scale = regular.unwrap_or_else(|| {
                    self.jacobian(grid_cell, point.position.into())
                        .determinant()
                });
                if scale > 0.0 {
                    Ok(volume + point.weight * scale)
                } else {
                    Err(self.model.shape.cells()[grid_cell])
                }
            })
        };
        let volumes: Vec<_> = (0..self.elements.len())
            .into_par_iter()
            .with_min_len(256)
            .map(volume_of)
            .collect();
        for (element, volume) in self.elements.iter_mut().zip(volumes) {
            element.volume = volume.map_err(Error::InvertedCell)?;
            bits(element.loads).for_each(|load| self.load_extents[load] += element.volume);
        }
        Ok(())
    }

    /// What was made discrete.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The number of cells, counting one for each separate piece in a grid cell.
    pub fn cell_count(&self) -> usize {
        self.mesh.cells.len()
    }

    /// The number of nodes.
    pub fn node_count(&self) -> usize {
        self.mesh.node_count()
    }

    /// Where a node lies on the unmoved grid.
    pub fn node_position(&self, node: usize) -> DVec3 {
        let grid = self.model.shape.grid();
        grid.origin + grid.spacing * self.mesh.grid_position(node)
    }

    /// The volume that is simulated.
    pub fn volume(&self) -> f64 {
        self.elements.iter().map(|element| element.volume).sum()
    }

    /// The mass that is simulated.
    pub fn mass(&self) -> f64 {
        self.elements
            .iter()
            .map(|element| element.volume * element.material.density)
            .sum()
    }

    /// Where the centre of mass lies at rest, if there is any mass.
    pub fn center_of_mass(&self) -> Option<DVec3> {
        let of_element = |(index, element): (usize, &Element)| {
            let moment = |point: Point| {
                point.weight
                    * self
                        .position(element.grid_cell, point.position.into())
                        .extend(1.0)
            };
            let sum: glam::DVec4 = self.element_points(index).map(moment).sum();
            element.volume * element.material.density * sum.truncate() / sum.w
        };
        let centre = self
            .elements
            .iter()
            .enumerate()
            .map(of_element)
            .sum::<DVec3>()
            / self.mass();
        centre.is_finite().then_some(centre)
    }

    /// The sum of the sizes of its weight and of each load.
    pub fn total_force(&self) -> f64 {
        let size = |(load, extent): (&crate::Load, &f64)| match load.action {
            Action::Volume(force) | Action::Surface(force, _) => force.length(),
            Action::Pressure(pressure, _) => pressure.abs() * extent,
        };
        let loads: f64 = self
            .model
            .loads
            .iter()
            .zip(&self.load_extents)
            .map(size)
            .sum();
        self.mass() * self.model.gravity.length() + loads
    }

    /// Whether any material is that of a zone.
    pub fn uses_zone(&self, zone: usize) -> bool {
        self.elements
            .iter()
            .any(|element| element.zone == Some(zone))
    }

    /// The mean share of softer material in the cells that also hold some that is stiffer by a
    /// factor.
    pub fn overreach(&self, contrast: f64) -> f64 {
        let mut soft = 0.0;
        let mut all = 0.0;
        for parts in self
            .elements
            .chunk_by(|a, b| a.cell == b.cell)
            .filter(|parts| parts.len() > 1)
        {
            let limit = parts
                .iter()
                .map(|part| part.material.young)
                .fold(0.0, f64::max)
                / contrast;
            let own: f64 = parts
                .iter()
                .filter(|part| part.material.young <= limit)
                .map(|part| part.share)
                .sum();
            if own > 0.0 {
                soft = soft + own;
                all = all + parts.iter().map(|part| part.share).sum::<f64>();
            }
        }
        if all > 0.0 { soft / all } else { 0.0 }
    }

    /// The pieces that were left out because nothing holds them.
    pub fn loose_pieces(&self) -> &[LoosePiece] {
        &self.loose
    }

    pub(crate) fn spacing(&self) -> f64 {
        self.model.shape.grid().spacing
    }

    /// The length of the body's longest side.
    pub(crate) fn length(&self) -> f64 {
        self.slabs.iter().filter(|slab| !slab.is_empty()).count() as f64 * self.spacing()
    }

    pub(crate) fn points_per_element(&self) -> usize {
        self.model.element.order().points()
    }

    pub(crate) fn element_points(&self, element: usize) -> impl Iterator<Item = Point> {
        let Element {
            grid_cell, part, ..
        } = self.elements[element];
        self.rules.points(&self.model, &self.cuts, grid_cell, part)
    }

    pub(crate) fn part(&self, element: usize) -> &Part {
        &self.cuts[self.elements[element].grid_cell].parts[self.elements[element].part]
    }

    pub(crate) fn elements_of(&self, cell: usize) -> Range<usize> {
        self.cell_starts[cell]..self.cell_starts[cell + 1]
    }

    /// The element of a cell whose regions best match those at a point of it.
    pub(crate) fn element_at(&self, regions: &Regions<'_>, cell: usize, local: DVec3) -> usize {
        let elements = self.elements_of(cell);
        let shape = &self.model.shape;
        if elements.len() == 1 {
            return elements.start;
        }
        let label = regions.label_at(
            shape
                .grid()
                .point(shape.cells()[self.mesh.cells[cell].index], local),
            self.spacing(),
        );
        let misfit = |&element: &usize| {
            f64::from((self.part(element).label ^ label).count_ones())
                - 0.5 * self.elements[element].share
        };
        elements
            .clone()
            .min_by(|a, b| misfit(a).total_cmp(&misfit(b)))
            .unwrap_or(elements.start)
    }

    /// The rest position of a point of a grid cell.
    pub(crate) fn position(&self, grid_cell: usize, local: DVec3) -> DVec3 {
        let moved = |offsets: &[DVec3; 8]| ElementKind::Trilinear.at(local).interpolate(offsets);
        let offset = self.model.offsets.get(grid_cell).map_or(DVec3::ZERO, moved);
        self.model
            .shape
            .grid()
            .point(self.model.shape.cells()[grid_cell], local)
            + offset
    }

    /// The derivative of [`Self::position`].
    pub(crate) fn jacobian(&self, grid_cell: usize, local: DVec3) -> DMat3 {
        let moved = |offsets: &[DVec3; 8]| ElementKind::Trilinear.at(local).slope(offsets);
        DMat3::from_diagonal(DVec3::splat(self.spacing()))
            + self.model.offsets.get(grid_cell).map_or(DMat3::ZERO, moved)
    }

    pub(crate) fn shapes(&self, local: DVec3) -> Shapes {
        self.model.element.at(local)
    }

    /// A nodal field as an element sees it: held components are their support's displacement times
    /// its factor, or zero if there are no factors.
    #[inline(always)]
    pub(crate) fn nodal(&self, element: usize, field: &[DVec3], factors: &[f64]) -> Nodal<DVec3> {
        let element = &self.elements[element];
        let mut values = [DVec3::ZERO; MAX_NODES];
        for (value, &node) in values.iter_mut().zip(self.mesh.nodes(element.cell)) {
            *value = field[node as usize];
        }
        for (axis, support) in element.held.into_iter().enumerate() {
            if let Some(support) = support.map(usize::from) {
                let held = factors.get(support).map_or(0.0, |factor| {
                    factor * self.model.supports[support].displacement[axis]
                });
                values.iter_mut().for_each(|value| value[axis] = held);
            }
        }
        values
    }
}

impl Element {
    fn new(
        model: &Model,
        regions: &Regions<'_>,
        [cell, grid_cell, index]: [usize; 3],
        part: &Part,
    ) -> Self {
        let zone = regions.zone(part.label);
        let mut material = zone.map_or(model.material, |zone| model.zones[zone].material);
        material.young *= model.stiffness.get(grid_cell).unwrap_or(&1.0);
        material.density *= model.density.get(grid_cell).unwrap_or(&1.0);
        let held = [0, 1, 2].map(|axis| {
            holders(model, part.label, axis)
                .next()
                .map(|support| support as u8)
        });
        let loads = regions.loads(part.label);
        let has_interfaces = !part.interfaces.is_empty();
        let share = part.volume();
        Self {
            cell,
            grid_cell,
            part: index,
            zone,
            material,
            held,
            loads,
            has_interfaces,
            share,
            volume: 0.0,
        }
    }

    /// One for each component that is not held, else zero.
    #[inline(always)]
    pub fn free(&self) -> DVec3 {
        DVec3::from_array(self.held.map(|support| f64::from(support.is_none())))
    }
}

/// The indices of the bits that are set.
#[inline(always)]
pub(crate) fn bits(mut label: Label) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = (label != 0).then(|| label.trailing_zeros() as usize);
        label &= label.wrapping_sub(1);
        bit
    })
}

fn holders(model: &Model, label: Label, axis: usize) -> impl Iterator<Item = usize> {
    bits(label).filter(move |&bit| {
        model
            .supports
            .get(bit)
            .is_some_and(|support| support.axes.test(axis))
    })
}

/// Refuses supports and loads that select nothing, and supports that contradict each other.
fn check_regions(model: &Model, cuts: &[CellCut]) -> Result<(), Error> {
    let mut touched: Label = 0;
    for part in cuts.iter().flat_map(|cut| &cut.parts) {
        touched |= part
            .interfaces
            .iter()
            .fold(part.label, |label, (support, _)| label | 1 << support);
        // Regions that only meet along an edge of the shape share slivers, which mean nothing.
        for axis in (0..3).filter(|_| part.label.count_ones() > 1 && part.volume() > 0.01) {
            let mut holders = holders(model, part.label, axis);
            let value = |bit: usize| model.supports[bit].displacement[axis];
            if let Some(first) = holders.next()
                && let Some(other) = holders.find(|&other| value(other) != value(first))
            {
                return Err(Error::SupportsDisagree(first, other));
            }
        }
    }
    if let Some(support) = (0..model.supports.len()).find(|support| touched >> support & 1 == 0) {
        return Err(Error::SupportMisses(support));
    }
    let only_touches = |load: &crate::Load| {
        matches!(load.action, Action::Volume(_))
            && nearest_gap(&model.shape, &load.region).abs() < 1e-6 * model.shape.grid().spacing
    };
    model
        .loads
        .iter()
        .position(only_touches)
        .map_or(Ok(()), |load| Err(Error::LoadMisses(load)))
}
