//! Surface forces and pressure, as forces on the nodes of elements.

use glam::{DMat3, DVec3};
use rayon::prelude::*;

use crate::basis::{ElementKind, MAX_NODES, Nodal};
use crate::body::Body;
use crate::cut::Regions;
use crate::facets::{Facet, visit_facets};
use crate::matrices::cofactors;
use crate::model::Action;

/// The surface of one element that one load acts on, or the cotangents of its integrals.
#[derive(Clone)]
pub(crate) struct Traction {
    pub element: usize,
    pub load: usize,
    pub area: f64,
    /// `∫ Nᵢ·n`, then `∫ Nᵢ`.
    pub integrals: Vec<(DVec3, f64)>,
}

/// Visits the facets of a mesh cell, each with its element and load.
fn visit_cell(
    body: &Body,
    regions: &Regions<'_>,
    cell: usize,
    mut visit: impl FnMut(usize, usize, Facet),
) {
    let own = body.mesh.cells[cell];
    for (index, load) in body.model.loads.iter().enumerate() {
        visit_facets(&body.model.shape, own.index, load, |facet| {
            if body.cuts[own.index].pieces[facet.subcell] == own.piece {
                visit(
                    body.element_at(regions, cell, facet.position.value()),
                    index,
                    facet,
                );
            }
        });
    }
}

/// All tractions, sorted by element.
pub(crate) fn gather(body: &Body) -> Vec<Traction> {
    let regions = Regions::new(&body.model);
    let of_cell = |cell: usize| {
        let mut tractions: Vec<Traction> = Vec::new();
        visit_cell(body, &regions, cell, |element, load, facet| {
            let at = tractions
                .iter()
                .position(|other| (other.element, other.load) == (element, load))
                .unwrap_or_else(|| {
                    let integrals = vec![(DVec3::ZERO, 0.0); body.model.element.nodes()];
                    tractions.push(Traction {
                        element,
                        load,
                        area: 0.0,
                        integrals,
                    });
                    tractions.len() - 1
                });
            let position = facet.position.value();
            let area = cofactors(body.jacobian(body.mesh.cells[cell].index, position))
                * facet.area.value();
            tractions[at].area += area.length();
            for ((vector, scalar), value) in tractions[at]
                .integrals
                .iter_mut()
                .zip(body.shapes(position).values())
            {
                *vector = *vector + value * area;
                *scalar = *scalar + value * area.length();
            }
        });
        tractions.sort_by_key(|traction| (traction.element, traction.load));
        tractions
    };
    (0..body.mesh.cells.len())
        .into_par_iter()
        .flat_map_iter(of_cell)
        .collect()
}

/// Adds the cotangents of a mesh cell's samples and corner offsets, given those of its tractions.
pub(crate) fn pullback(
    body: &Body,
    cell: usize,
    cotangents: &[Traction],
    samples: &mut [f64],
    offsets: &mut [DVec3; 8],
) {
    let grid_cell = body.mesh.cells[cell].index;
    visit_cell(
        body,
        &Regions::new(&body.model),
        cell,
        |element, load, facet| {
            let Some(cotangent) = cotangents
                .iter()
                .find(|other| (other.element, other.load) == (element, load))
            else {
                return;
            };
            let position = facet.position.value();
            let reference = facet.area.value();
            let jacobian = body.jacobian(grid_cell, position);
            let shapes = body.shapes(position);
            let area = cofactors(jacobian) * reference;
            let normal = area.normalize_or_zero();
            let mut by_area = cotangent.area * normal;
            let mut by_position = DVec3::ZERO;
            for (((vector, scalar), value), gradient) in cotangent
                .integrals
                .iter()
                .zip(shapes.values())
                .zip(shapes.gradients())
            {
                by_area += value * (*vector + *scalar * normal);
                by_position += gradient * (vector.dot(area) + scalar * area.length());
            }
            // `by_area·(a·y×z + b·z×x + c·x×y)`, by the columns x, y and z of the Jacobian.
            let by_column = |axis: usize| {
                let next = (axis + 1) % 3;
                let last = (axis + 2) % 3;
                (reference[last] * jacobian.col(next) - reference[next] * jacobian.col(last))
                    .cross(by_area)
            };
            let by_jacobian = DMat3::from_cols(by_column(0), by_column(1), by_column(2));
            let mut by_corners = [[0.0; 4]; MAX_NODES];
            for (corner, gradient) in ElementKind::Trilinear.at(position).gradients().enumerate() {
                offsets[corner] += by_jacobian * gradient;
                let offset = body
                    .model
                    .offsets
                    .get(grid_cell)
                    .map_or(DVec3::ZERO, |offsets| offsets[corner]);
                by_corners[corner][1..]
                    .copy_from_slice(&(by_jacobian.transpose() * offset).to_array());
            }
            by_position += DVec3::from_array(
                ElementKind::Trilinear.pullback(position.to_array(), &mut by_corners),
            );
            let total = facet.position.dot(by_position)
                + facet.area.dot(cofactors(jacobian).transpose() * by_area);
            facet
                .samples
                .into_iter()
                .zip(total.slopes)
                .for_each(|(sample, slope)| samples[sample] += slope);
        },
    );
}

impl Traction {
    /// The force on each node, when the load is scaled by a factor.
    pub fn forces(&self, body: &Body, factor: f64) -> Nodal<DVec3> {
        let mut forces = [DVec3::ZERO; MAX_NODES];
        for (force, &(vector, scalar)) in forces.iter_mut().zip(&self.integrals) {
            *force = match body.model.loads[self.load].action {
                Action::Pressure(pressure, _) => -factor * pressure * vector,
                Action::Surface(total, _) | Action::Volume(total) => {
                    factor * scalar / body.load_extents[self.load] * total
                }
            };
        }
        forces
    }
}
