//! The penalty springs through which supports, the ground and a hand hold the material.

use std::ops::Range;

use glam::{DMat3, DVec3};
use nifem_base::matrices::outer;
use nifem_linear::{Entries, Rows};

use super::assembly::{ElementForces, Form, within};
use super::configuration::Configuration;
use super::discretization::Discretization;
use super::ground::Contact;
use super::merit::{Step, StepMeasure};
use super::state::Spring;
use super::supports::SupportInterface;
use crate::model::Ground;
use crate::space::{MAX_NODES, Nodal, Shapes};

/// Springs on one element. Their forces are linear in its displacement.
pub(crate) struct Term<'a> {
    pub element: usize,
    /// The reaction that they belong to, if any.
    pub reaction: Option<usize>,
    pub forces: Nodal<DVec3>,
    /// The force on node `i` falls by `matrix[i][j]·stiffness` times the displacement of node `j`.
    pub stiffness: DMat3,
    pub matrix: &'a [f64],
}

/// `stiffness·matrix·field`.
pub(crate) fn spring_forces(
    nodes: usize,
    stiffness: DMat3,
    matrix: &[f64],
    field: &Nodal<DVec3>,
) -> Nodal<DVec3> {
    let mut forces = [DVec3::ZERO; MAX_NODES];
    for (force, row) in forces.iter_mut().zip(matrix.chunks_exact(nodes)) {
        *force = stiffness
            * row
                .iter()
                .zip(field)
                .map(|(&entry, &value)| entry * value)
                .sum::<DVec3>();
    }
    forces
}

/// The stiffness of a support's springs, per area of the unit cell.
pub(crate) fn support_stiffness(
    discretization: &Discretization,
    interface: &SupportInterface,
) -> DMat3 {
    let free = discretization.supports.held[interface.element].free();
    let stiffness = discretization.spring_stiffness(interface.element) * free;
    let axes = discretization.model.supports[interface.support].axes;
    DMat3::from_diagonal(DVec3::select(axes, stiffness, DVec3::ZERO))
}

/// How far the nodes are from where a support wants them.
pub(crate) fn support_slack(at: Configuration<'_>, interface: &SupportInterface) -> Nodal<DVec3> {
    let support = &at.discretization.model.supports[interface.support];
    let target = at.stage.supports[interface.support] * support.displacement;
    at.displacement(interface.element)
        .map(|displacement| target - displacement)
}

/// The stiffness of the spring at a point that presses on the ground.
pub(crate) fn contact_stiffness(
    discretization: &Discretization,
    ground: Ground,
    contact: &Contact,
) -> DMat3 {
    let area = discretization.space.geometry().surface_spacing().powi(2);
    let stiffness = discretization
        .spring_stiffness(discretization.contact_points[contact.point].element)
        * area;
    stiffness
        * if contact.sticks {
            DMat3::IDENTITY
        } else {
            outer(ground.normal, ground.normal)
        }
}

/// Adds a spring at one point, which pulls with some force.
fn add_point(shapes: &Shapes, force: DVec3, forces: &mut Nodal<DVec3>, matrix: &mut [f64]) {
    let rows = matrix.chunks_exact_mut(shapes.values().count());
    for ((total, row), value) in forces.iter_mut().zip(rows).zip(shapes.values()) {
        *total += value * force;
        row.iter_mut()
            .zip(shapes.values())
            .for_each(|(entry, other)| *entry += value * other);
    }
}

pub(crate) struct Springs<'a>(pub Configuration<'a>);

impl Form for Springs<'_> {
    fn visit_forces(&self, batches: Range<usize>, visit: &mut dyn FnMut(ElementForces<'_>)) {
        let space = self.0.space();
        self.visit_terms(space.elements_in(&batches), |term| {
            visit(ElementForces {
                element: term.element,
                reaction: term.reaction,
                forces: &term.forces[..space.kind.nodes()],
            });
        });
    }

    fn linearize(&self, batches: Range<usize>, rows: &mut Rows<'_>, residual: &mut Entries<'_>) {
        let space = self.0.space();
        self.visit_terms(space.elements_in(&batches), |term| {
            self.0.scatter(term.element, term.forces, residual);
            let free =
                DMat3::from_diagonal(self.0.discretization.supports.held[term.element].free());
            let stiffness = free * term.stiffness * free;
            for (i, row) in term.matrix.chunks_exact(space.kind.nodes()).enumerate() {
                for j in 0..=i {
                    rows.add(
                        space.elements[term.element].piece,
                        [i, j],
                        &(stiffness * row[j]),
                    );
                }
            }
        });
    }
}

impl Springs<'_> {
    /// What a step does to their energy on one batch.
    pub fn measure(&self, batch: usize, step: Step<'_>) -> StepMeasure {
        let nodes = self.0.space().kind.nodes();
        let mut measure = StepMeasure::default();
        self.visit_terms(self.0.space().batches[batch].clone(), |term| {
            let shifts = self.0.variation(term.element, step.displacement);
            let work = |forces: &[DVec3]| {
                forces
                    .iter()
                    .zip(&shifts[..nodes])
                    .map(|(f, u)| f.dot(*u))
                    .sum::<f64>()
            };
            let curvature = work(&spring_forces(nodes, term.stiffness, term.matrix, &shifts));
            measure = measure + StepMeasure::quadratic(-work(&term.forces), curvature, step.length);
        });
        measure
    }

    /// Visits every term on a range of elements, in a fixed order.
    pub fn visit_terms(&self, elements: Range<usize>, mut visit: impl FnMut(&Term<'_>)) {
        self.visit_supports(&elements, &mut visit);
        self.visit_pulls(&elements, &mut visit);
        self.visit_contacts(&elements, &mut visit);
    }

    fn visit_supports(&self, elements: &Range<usize>, mut visit: impl FnMut(&Term<'_>)) {
        let interfaces = &self.0.discretization.supports.interfaces;
        for interface in &interfaces[within(interfaces, elements, |own| own.element)] {
            let stiffness = support_stiffness(self.0.discretization, interface);
            let slack = support_slack(self.0, interface);
            let matrix = &interface.matrix;
            let forces = spring_forces(self.0.space().kind.nodes(), stiffness, matrix, &slack);
            visit(&Term {
                element: interface.element,
                reaction: Some(interface.support),
                forces,
                stiffness,
                matrix,
            });
        }
    }

    fn visit_pulls(&self, elements: &Range<usize>, mut visit: impl FnMut(&Term<'_>)) {
        let springs = &self.0.state.springs;
        for &Spring {
            place,
            goal,
            stiffness,
        } in &springs[within(springs, elements, |spring| spring.place.element)]
        {
            let element = place.element;
            let shapes = self.0.space().shapes(place.local);
            let force = stiffness * (goal - shapes.interpolate(&self.0.displacement(element)));
            let mut forces = [DVec3::ZERO; MAX_NODES];
            let mut matrix = vec![0.0; self.0.space().kind.nodes().pow(2)];
            add_point(&shapes, force, &mut forces, &mut matrix);
            let stiffness = DMat3::IDENTITY * stiffness;
            visit(&Term {
                element,
                reaction: None,
                forces,
                stiffness,
                matrix: &matrix,
            });
        }
    }

    /// One term for each run of contacts that share their element and their stiffness.
    fn visit_contacts(&self, elements: &Range<usize>, mut visit: impl FnMut(&Term<'_>)) {
        let Discretization {
            model,
            space,
            contact_points: points,
            ..
        } = self.0.discretization;
        let Some(ground) = model.ground else { return };
        let element_of = |contact: &Contact| points[contact.point].element;
        let contacts = &self.0.state.contacts[within(&self.0.state.contacts, elements, element_of)];
        for run in contacts.chunk_by(|a, b| element_of(a) == element_of(b) && a.sticks == b.sticks)
        {
            let element = element_of(&run[0]);
            let stiffness = contact_stiffness(self.0.discretization, ground, &run[0]);
            let displacement = self.0.displacement(element);
            let mut forces = [DVec3::ZERO; MAX_NODES];
            let mut matrix = vec![0.0; space.kind.nodes().pow(2)];
            for contact in run {
                let point = &points[contact.point];
                let shapes = space.shapes(point.surface.position);
                let force =
                    stiffness * (contact.target(point, ground) - shapes.interpolate(&displacement));
                add_point(&shapes, force, &mut forces, &mut matrix);
            }
            visit(&Term {
                element,
                reaction: Some(model.supports.len()),
                forces,
                stiffness,
                matrix: &matrix,
            });
        }
    }
}
