//! Finds the element that holds a point.

use glam::{DVec3, IVec3};
use rayon::prelude::*;

use crate::basis::ElementKind;
use crate::body::Body;
use crate::cut::{Regions, corner_samples, lattice};
use crate::mesh::Cell;

/// A point within this many cells of the surface is on it.
const ON_SURFACE: f64 = 0.02;

/// A point of a body's material.
#[derive(Clone, Copy, Debug)]
pub struct Place {
    pub(crate) element: usize,
    /// In the unit cell.
    pub(crate) local: DVec3,
}

impl Body {
    /// The zone that a place is made of, if any.
    pub fn zone_at(&self, place: Place) -> Option<usize> {
        self.elements[place.element].zone
    }

    /// Where a place lies at rest.
    pub fn position_of(&self, place: Place) -> DVec3 {
        self.position(self.elements[place.element].grid_cell, place.local)
    }

    /// The outward normal in the unit cell, of any length, if a place lies on the surface.
    pub(crate) fn surface_normal(&self, place: Place) -> Option<DVec3> {
        let shape = &self.model.shape;
        let subcells = self.model.shape.subcells();
        let samples = Some(shape.samples(self.elements[place.element].grid_cell))
            .filter(|samples| !samples.is_empty())?;
        let scaled = place.local * subcells as f64;
        let subcell = scaled
            .floor()
            .clamp(DVec3::ZERO, DVec3::splat(subcells as f64 - 1.0));
        let values = corner_samples(subcells, subcell.to_array().map(|steps| steps as usize), 1)
            .map(|at| samples[at]);
        let shapes = ElementKind::Trilinear.at(scaled - subcell);
        let value: f64 = shapes
            .values()
            .zip(values)
            .map(|(weight, value)| weight * value)
            .sum();
        let gradient: DVec3 = shapes
            .gradients()
            .zip(values)
            .map(|(slope, value)| slope * value)
            .sum();
        (value.abs() < ON_SURFACE * gradient.length() * subcells as f64).then_some(gradient)
    }

    /// For each point of the unmoved grid, its place, unless no simulated material lies within
    /// about half a cell.
    pub fn locate(&self, points: &[DVec3]) -> Vec<Option<Place>> {
        let regions = Regions::new(&self.model);
        points
            .par_iter()
            .with_min_len(256)
            .map(|&point| self.locate_one(&regions, point))
            .collect()
    }

    /// The same for points in space, where the offsets have moved the grid.
    pub fn locate_moved(&self, points: &[DVec3]) -> Vec<Option<Place>> {
        let regions = Regions::new(&self.model);
        let shape = &self.model.shape;
        let locate = |&point: &DVec3| {
            let mut unmoved = point;
            let mut found = None;
            // Each pass may step to a neighbouring cell. The last only chooses among the parts of
            // its own.
            for _ in 0..4 {
                let Some(Place { element, local }) = self.locate_one(&regions, unmoved) else {
                    break;
                };
                let cell = self.elements[element].grid_cell;
                let Some(inverse) = self.invert(cell, local, point) else {
                    break;
                };
                unmoved = shape.grid().point(shape.cells()[cell], inverse);
                found = Some(Place {
                    element,
                    local: inverse,
                });
                if inverse.abs_diff_eq(local, 1e-9) {
                    break;
                }
            }
            found
        };
        points.par_iter().with_min_len(256).map(locate).collect()
    }

    /// The inverse of [`Self::position`], by Newton's method, if it lies near the cell.
    fn invert(&self, cell: usize, mut local: DVec3, point: DVec3) -> Option<DVec3> {
        for _ in 0..12 {
            let step = self.jacobian(cell, local).inverse() * (point - self.position(cell, local));
            local += step;
            if step.length() < 1e-8 {
                return local.abs_diff_eq(DVec3::splat(0.5), 2.0).then_some(local);
            }
        }
        None
    }

    fn locate_one(&self, regions: &Regions<'_>, point: DVec3) -> Option<Place> {
        let shape = &self.model.shape;
        let subcells = self.model.shape.subcells() as i32;
        let in_cells = (point - shape.grid().origin) / shape.grid().spacing;
        let scaled = (in_cells * f64::from(subcells)).clamp(DVec3::splat(-1e8), DVec3::splat(1e8));
        let cell_of = |subcell: IVec3| {
            let index = shape.find(
                subcell
                    .cmpge(IVec3::ZERO)
                    .all()
                    .then(|| (subcell / subcells).as_uvec3().to_array())?,
            )?;
            let within = (subcell % subcells).dot(IVec3::new(subcells * subcells, subcells, 1));
            self.mesh.find(Cell {
                index,
                piece: self.cuts[index]
                    .pieces
                    .get(within as usize)
                    .copied()
                    .unwrap_or(0),
            })
        };
        let own = scaled.floor().as_ivec3();
        let nearest_within = |reach: i32| {
            let around = lattice(2 * reach as usize + 1)
                .map(|step| own - reach + IVec3::from_array(step.map(|i| i as i32)));
            let mut around: Vec<_> = around
                .map(|subcell| (scaled.distance_squared(subcell.as_dvec3() + 0.5), subcell))
                .collect();
            around.sort_by(|a, b| a.0.total_cmp(&b.0));
            around.into_iter().find_map(|(_, subcell)| cell_of(subcell))
        };
        // A point on a face that lies on a lattice plane belongs to the sub-cell on whichever side
        // has material.
        let on_plane = || {
            lattice(2).find_map(|side| {
                cell_of(
                    (scaled + 1e-6 * (DVec3::from_array(side.map(|i| i as f64)) - 0.5))
                        .floor()
                        .as_ivec3(),
                )
            })
        };
        let cell = cell_of(own)
            .or_else(on_plane)
            .or_else(|| nearest_within((subcells / 2).max(1)))?;
        let local =
            in_cells - DVec3::from_array(shape.cells()[self.mesh.cells[cell].index].map(f64::from));
        Some(Place {
            element: self.element_at(regions, cell, local),
            local,
        })
    }
}
