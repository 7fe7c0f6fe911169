//! What acts on elements through surfaces: supports, surface loads and the ground.

use std::ops::Range;

use glam::{DMat3, DVec3};

use crate::basis::{MAX_NODES, Nodal};
use crate::batch::Situation;
use crate::body::Body;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Source {
    Support(usize),
    Load,
    Ground,
}

/// Forces on an element's nodes, which are linear in its displacement.
pub(crate) struct Term<'a> {
    pub element: usize,
    pub source: Source,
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

/// The indices of the items, sorted by element, that belong to a range of elements.
pub(crate) fn within<T>(
    items: &[T],
    elements: &Range<usize>,
    element_of: impl Fn(&T) -> usize,
) -> Range<usize> {
    let [start, end] = [elements.start, elements.end]
        .map(|bound| items.partition_point(|item| element_of(item) < bound));
    start..end
}

impl Body {
    /// The stiffness of the springs of supports and contacts on a whole face of an element's cell.
    ///
    /// They give way as a hundredth of a cell of the material would, or a thousandth at degree 2.
    /// Stiffer springs would lock the cells that an oblique interface cuts.
    pub(crate) fn spring_stiffness(&self, element: usize) -> f64 {
        [100.0, 1000.0][self.model.element.degree() - 1]
            * self.elements[element].material.young
            * self.spacing()
    }

    /// The stiffness of a support's springs on an element, per area of the unit cell.
    pub(crate) fn support_stiffness(&self, element: usize, support: usize) -> DMat3 {
        let stiffness = self.spring_stiffness(element) * self.elements[element].free();
        DMat3::from_diagonal(DVec3::select(
            self.model.supports[support].axes,
            stiffness,
            DVec3::ZERO,
        ))
    }
}

impl Situation<'_> {
    /// How far an element's nodes are from where a support wants them.
    pub fn support_slack(&self, element: usize, support: usize) -> Nodal<DVec3> {
        let target = self.stage.supports[support] * self.body.model.supports[support].displacement;
        self.nodal(element)
            .map(|displacement| target - displacement)
    }

    /// Visits every term on a range of elements, in a fixed order.
    pub fn boundary_terms(&self, elements: Range<usize>, mut visit: impl FnMut(&Term<'_>)) {
        let body = self.body;
        let nodes = self.body.model.element.nodes();
        for element in elements
            .clone()
            .filter(|&element| body.elements[element].has_interfaces)
        {
            for (support, matrix) in &body.part(element).interfaces {
                let stiffness = body.support_stiffness(element, *support);
                let forces = spring_forces(
                    nodes,
                    stiffness,
                    matrix,
                    &self.support_slack(element, *support),
                );
                visit(&Term {
                    element,
                    source: Source::Support(*support),
                    forces,
                    stiffness,
                    matrix,
                });
            }
        }
        for traction in
            &body.tractions[within(&body.tractions, &elements, |traction| traction.element)]
        {
            let forces = traction.forces(body, self.stage.loads[traction.load]);
            visit(&Term {
                element: traction.element,
                source: Source::Load,
                forces,
                stiffness: DMat3::ZERO,
                matrix: &[],
            });
        }
        self.spring_terms(&elements, &mut visit);
        self.contact_terms(elements, visit);
    }
}
