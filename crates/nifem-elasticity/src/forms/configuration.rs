//! A discretization in a state, under some conditions: what every form reads.

use fearless_simd::Simd;
use glam::DVec3;
use nifem_base::simd::Vector;
use nifem_linear::Entries;

use super::discretization::Discretization;
use super::state::{Stage, State};
use crate::material::Formulation;
use crate::space::{Batch, MAX_NODES, Nodal, Space};

#[derive(Clone, Copy)]
pub(crate) struct Configuration<'a> {
    pub discretization: &'a Discretization,
    pub stage: &'a Stage,
    pub state: &'a State,
    pub formulation: Formulation,
}

impl<'a> Configuration<'a> {
    #[inline(always)]
    pub fn space(&self) -> &'a Space {
        &self.discretization.space
    }

    /// The displacement at an element's nodes.
    pub fn displacement(&self, element: usize) -> Nodal<DVec3> {
        self.discretization.supports.nodal(
            self.space(),
            element,
            &self.state.displacement,
            &self.stage.supports,
        )
    }

    /// A change of the displacement at an element's nodes, which is zero where they are held.
    pub fn variation(&self, element: usize, field: &[DVec3]) -> Nodal<DVec3> {
        self.discretization
            .supports
            .nodal(self.space(), element, field, &[])
    }

    /// The same for each element of a batch.
    #[inline(always)]
    pub fn gather_variation<S: Simd>(
        &self,
        batch: &Batch<'_, S>,
        field: &[DVec3],
    ) -> Nodal<Vector<S>> {
        let mut values = [Vector::zero(batch.simd); MAX_NODES];
        self.discretization
            .supports
            .gather(batch, self.space(), field, &[], &mut values);
        values
    }

    /// The transpose of [`Self::variation`].
    #[inline(always)]
    pub fn scatter(
        &self,
        element: usize,
        values: impl IntoIterator<Item = DVec3>,
        out: &mut Entries<'_>,
    ) {
        self.discretization
            .supports
            .scatter(self.space(), element, values, out);
    }
}
