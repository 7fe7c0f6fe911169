//! The adjoint of what is read from the last step: reactions, and the displacement at given places.
//!
//! A reaction is the work that the forces on its support do under a shift of that support. That has
//! the form of `λ·f`, so its pullback is the adjoint's own, with the shift added to `λ`.

use glam::DVec3;

use super::kernels::scatter;
use super::{Backward, Cotangents};
use crate::basis::{ElementKind, MAX_NODES, Nodal};
use crate::boundary::{Source, spring_forces};
use crate::locate::Place;

impl Backward<'_> {
    fn is_last(&self) -> bool {
        self.index + 1 == self.steps.len()
    }

    fn by_reaction(&self, index: usize) -> DVec3 {
        self.loss
            .by_reaction
            .get(index)
            .copied()
            .filter(|_| self.is_last())
            .unwrap_or_default()
    }

    fn by_place(&self) -> &[(Place, DVec3)] {
        if self.is_last() {
            self.loss.by_place
        } else {
            &[]
        }
    }

    /// The shift that the forces from a source do work under, on an element.
    pub(super) fn shift(&self, element: usize, source: Source) -> DVec3 {
        let held = self.body().elements[element].held;
        let balanced =
            |axis: usize| held[axis].map_or(0.0, |support| self.by_reaction(support.into())[axis]);
        let own = match source {
            Source::Support(support) => self.by_reaction(support),
            Source::Ground => self.by_reaction(self.body().model.supports.len()),
            Source::Load => DVec3::ZERO,
        };
        own - DVec3::from_array([0, 1, 2].map(balanced))
    }

    /// `λ` plus that shift, at an element's nodes.
    pub(super) fn virtual_field(
        &self,
        element: usize,
        adjoint: &[DVec3],
        source: Source,
    ) -> Nodal<DVec3> {
        let shift = self.shift(element, source);
        self.body()
            .nodal(element, adjoint, &[])
            .map(|value| value + shift)
    }

    /// Adds `∂L/∂u`. Stress does no work under a shift, so only springs carry that of a reaction.
    pub(super) fn add_reading_forces(&self, rhs: &mut [DVec3]) {
        let body = self.body();
        for &(place, slope) in self.by_place() {
            scatter(
                body,
                place.element,
                body.shapes(place.local).values().map(|value| value * slope),
                rhs,
            );
        }
        if self.is_last() && !self.loss.by_reaction.is_empty() {
            self.steps[self.index]
                .situation()
                .boundary_terms(0..body.elements.len(), |term| {
                    let shift = [-self.shift(term.element, term.source); MAX_NODES];
                    let forces = spring_forces(
                        body.model.element.nodes(),
                        term.stiffness,
                        term.matrix,
                        &shift,
                    );
                    scatter(body, term.element, forces, rhs);
                });
        }
    }

    /// A place stays where it is in space, so moving its cell's corners moves it within the cell.
    pub(super) fn pull_places(&self, out: &mut Cotangents) {
        let body = self.body();
        let situation = self.steps[self.index].situation();
        for &(Place { element, local }, slope) in self.by_place() {
            let cell = body.elements[element].grid_cell;
            let by_local = body
                .shapes(local)
                .slope(&situation.nodal(element))
                .transpose()
                * slope;
            let by_position = body.jacobian(cell, local).inverse().transpose() * by_local;
            for (offset, value) in out.gradient.offsets[cell]
                .iter_mut()
                .zip(ElementKind::Trilinear.at(local).values())
            {
                *offset -= value * by_position;
            }
            self.pull_held(element, slope, out);
            out.gradient.places.push(by_position);
        }
    }

    /// Passes the cotangent of a uniform shift of an element to the supports that prescribe it.
    pub(super) fn pull_held(&self, element: usize, by_shift: DVec3, out: &mut Cotangents) {
        for (axis, support) in self.body().elements[element].held.into_iter().enumerate() {
            if let Some(support) = support.map(usize::from) {
                out.gradient.supports[support][axis] +=
                    self.steps[self.index].stage.supports[support] * by_shift[axis];
            }
        }
    }
}
