//! The forces and moments that supports and the ground exert on the body.

use fearless_simd::Simd;
use fearless_simd_macros::simd;
use glam::DVec3;

use crate::basis::{MAX_NODES, Nodal};
use crate::batch::{Batch, Point};
use crate::boundary::Source;
use crate::lanes::{Vector, with_simd};
use crate::model::Law;
use crate::solution::Solution;
use crate::stabilizer::Stabilizer;

/// A force, and its moment about the origin.
#[derive(Clone, Copy, Debug, Default)]
pub struct Reaction {
    /// The force.
    pub force: DVec3,
    /// Its moment in the deformed shape, or in the rest shape under the linear law.
    pub moment: DVec3,
}

impl Solution {
    /// The reaction of each support, then that of the ground if there is one.
    pub fn reactions(&self) -> Vec<Reaction> {
        let body = &*self.body;
        let situation = self.situation();
        let supports = body.model.supports.len();
        let mut reactions =
            vec![Reaction::default(); supports + usize::from(body.model.ground.is_some())];
        let mut add = |index: usize, forces: &Nodal<DVec3>, source: Option<usize>| {
            let element = &body.elements[index];
            let displacement = situation.nodal(index);
            let kind = body.model.element;
            for node in 0..kind.nodes() {
                let moved = if body.model.law == Law::Linear {
                    DVec3::ZERO
                } else {
                    displacement[node]
                };
                let position = body.position(element.grid_cell, kind.node_position(node)) + moved;
                // A held element meets its neighbours at nodes that they see elsewhere, which the
                // support also balances.
                let shared = self.state.displacement[body.mesh.nodes(element.cell)[node] as usize];
                for (support, axis) in element
                    .held
                    .into_iter()
                    .zip(DVec3::AXES)
                    .filter(|_| body.model.law != Law::Linear)
                {
                    if let Some(support) = support.map(usize::from) {
                        reactions[support].moment +=
                            (axis * (shared - moved)).cross(forces[node] * element.free());
                    }
                }
                // Whatever acts on a held component is balanced by the support that holds it.
                let balances = element.held.into_iter().zip(DVec3::AXES);
                let balances = balances.filter_map(|(support, axis)| {
                    Some((usize::from(support?), -axis * forces[node]))
                });
                for (reaction, force) in balances.chain(source.map(|source| (source, forces[node])))
                {
                    reactions[reaction].force += force;
                    reactions[reaction].moment += position.cross(force);
                }
            }
        };
        situation.boundary_terms(0..body.elements.len(), |term| {
            let source = match term.source {
                Source::Support(support) => Some(support),
                Source::Ground => Some(supports),
                Source::Load => None,
            };
            add(term.element, &term.forces, source);
        });
        for (index, elements) in body.batches.iter().enumerate() {
            if body.elements[elements.clone()]
                .iter()
                .any(|element| element.held != [None; 3])
            {
                let forces = with_simd!(simd => self.batch_forces(simd, index));
                elements
                    .clone()
                    .zip(&forces)
                    .for_each(|(element, forces)| add(element, forces, None));
            }
        }
        reactions
    }

    /// The forces that stress, loads and inertia put on the nodes of each element of a batch.
    #[simd]
    fn batch_forces<S: Simd>(&self, simd: S, index: usize) -> Vec<Nodal<DVec3>> {
        let batch = Batch::new(simd, self.situation(), index);
        let mut point = Point::new(simd, self.body.model.element);
        let mut forces = [Vector::zero(simd); MAX_NODES];
        Stabilizer::new(&batch).add_forces(&batch, &mut forces);
        for index in 0..self.body.points_per_element() {
            batch.visit(index, &mut point);
            let stress = batch.fields(index, &point).1.stress;
            point.spread(
                batch.net_force(&point) * point.volume,
                stress * -point.volume,
                &mut forces,
            );
        }
        (0..batch.elements.len())
            .map(|lane| std::array::from_fn(|node| forces[node].lane(lane)))
            .collect()
    }
}
