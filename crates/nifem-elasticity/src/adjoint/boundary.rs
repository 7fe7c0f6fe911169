//! The adjoint of loads, supports and contacts.

use glam::DVec3;

use super::kernels::scatter;
use super::{Backward, Cotangents};
use crate::basis::ElementKind;
use crate::body::bits;
use crate::boundary::{Source, spring_forces};
use crate::model::Action;

impl Backward<'_> {
    /// Adds the cotangents of the loads and their tractions. Returns those of the volumes that they
    /// are spread over.
    pub(super) fn pull_loads(&self, adjoint: &[DVec3], out: &mut Cotangents) -> Vec<f64> {
        let body = self.body();
        let factors = &self.steps[self.index].stage.loads;
        // The integral of λ over each load's region.
        let mut totals = vec![DVec3::ZERO; factors.len()];
        for (index, element) in body
            .elements
            .iter()
            .enumerate()
            .filter(|(_, element)| element.loads != 0)
        {
            let nodal = self.virtual_field(index, adjoint, Source::Load);
            let at_point = |point: nifem_quadrature::Point| {
                let position = DVec3::from_array(point.position);
                point.weight
                    * body.jacobian(element.grid_cell, position).determinant()
                    * body.shapes(position).interpolate(&nodal)
            };
            let integral: DVec3 = body.element_points(index).map(at_point).sum();
            bits(element.loads).for_each(|load| totals[load] += integral);
        }
        for (traction, cotangent) in body.tractions.iter().zip(&mut out.tractions) {
            let load = traction.load;
            let nodal = self.virtual_field(traction.element, adjoint, Source::Load);
            for ((&(vector, scalar), by), value) in traction
                .integrals
                .iter()
                .zip(&mut cotangent.integrals)
                .zip(nodal)
            {
                match body.model.loads[load].action {
                    Action::Pressure(pressure, _) => {
                        by.0 -= factors[load] * pressure * value;
                        out.gradient.pressures[load] -= factors[load] * vector.dot(value);
                    }
                    Action::Surface(force, _) | Action::Volume(force) => {
                        by.1 += factors[load] * force.dot(value) / body.load_extents[load];
                        totals[load] += scalar * value;
                    }
                }
            }
        }
        let mut extents = vec![0.0; factors.len()];
        for (index, load) in body.model.loads.iter().enumerate() {
            if let Action::Surface(force, _) | Action::Volume(force) = load.action {
                let by_force = factors[index] * totals[index] / body.load_extents[index];
                out.gradient.forces[index] += by_force;
                extents[index] = -force.dot(by_force) / body.load_extents[index];
            }
        }
        out.tractions
            .iter_mut()
            .for_each(|cotangent| cotangent.area += extents[cotangent.load]);
        extents
    }

    pub(super) fn pull_supports(&self, adjoint: &[DVec3], out: &mut Cotangents) {
        let body = self.body();
        let situation = self.steps[self.index].situation();
        let nodes = body.model.element.nodes();
        for (index, element) in body
            .elements
            .iter()
            .enumerate()
            .filter(|(_, element)| element.has_interfaces)
        {
            for ((support, matrix), (_, by_matrix)) in body
                .part(index)
                .interfaces
                .iter()
                .zip(&mut out.interfaces[index])
            {
                let nodal = self.virtual_field(index, adjoint, Source::Support(*support));
                let stiffness = body.support_stiffness(index, *support);
                let slack = situation.support_slack(index, *support);
                for (at, (cotangent, entry)) in by_matrix.iter_mut().zip(matrix).enumerate() {
                    let i = at / nodes;
                    let j = at % nodes;
                    let work = 0.5
                        * stiffness
                            .diagonal()
                            .dot(nodal[i] * slack[j] + nodal[j] * slack[i]);
                    *cotangent += work;
                    out.gradient.log_stiffness[element.grid_cell] += work * entry;
                }
                let by_target: DVec3 = spring_forces(nodes, stiffness, matrix, &nodal).iter().sum();
                out.gradient.supports[*support] += situation.stage.supports[*support] * by_target;
            }
        }
    }

    /// `earlier` holds `∂L/∂u` of the steps before this one, where the anchors were set.
    pub(super) fn pull_contacts(
        &self,
        adjoint: &[DVec3],
        out: &mut Cotangents,
        earlier: &mut [Vec<DVec3>],
    ) {
        let body = self.body();
        let situation = self.steps[self.index].situation();
        let Some(ground) = body.model.ground else {
            return;
        };
        for contact in &situation.state.contacts {
            let point = &body.contact_points[contact.point];
            let element = point.element;
            let position = point.crossing.position;
            let shapes = body.shapes(position);
            let grid_cell = body.elements[element].grid_cell;
            let displacement = situation.nodal(element);
            let nodal = self.virtual_field(element, adjoint, Source::Ground);
            let force = contact.stiffness(body, ground)
                * (contact.target(body, ground) - shapes.interpolate(&displacement));
            let by_target = contact.stiffness(body, ground) * shapes.interpolate(&nodal);
            self.pull_held(element, -by_target, out);
            out.gradient.log_stiffness[grid_cell] += force.dot(shapes.interpolate(&nodal));
            let mut by_position = shapes.slope(&nodal).transpose() * force
                - shapes.slope(&displacement).transpose() * by_target;

            let by_rest =
                -by_target.project_onto_normalized(ground.normal) * f64::from(point.height > 0.0);
            for (index, by_rest) in [(Some(contact.point), by_rest), (point.datum, -by_rest)] {
                let Some(index) = index else { continue };
                let own = &body.contact_points[index];
                let at = body.contact_points[index].crossing.position;
                let cell = body.elements[own.element].grid_cell;
                out.contact_positions[index] += body.jacobian(cell, at).transpose() * by_rest;
                for (offset, value) in out.gradient.offsets[cell]
                    .iter_mut()
                    .zip(ElementKind::Trilinear.at(at).values())
                {
                    *offset += value * by_rest;
                }
            }
            if let Some(landing) = self.index.checked_sub(contact.age + 1) {
                let by_anchor = by_target.reject_from_normalized(ground.normal);
                by_position += shapes
                    .slope(&self.steps[landing].situation().nodal(element))
                    .transpose()
                    * by_anchor;
                scatter(
                    body,
                    element,
                    shapes.values().map(|value| value * by_anchor),
                    &mut earlier[landing],
                );
            }
            out.contact_positions[contact.point] += by_position;
        }
    }
}
