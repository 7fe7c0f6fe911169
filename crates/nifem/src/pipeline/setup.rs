//! A plan made discrete: its shape sampled, its model built, and its probes found.

use std::sync::Arc;

use nifem_elasticity::{Discretization, Error as Refusal, Place};
use nifem_geometry::{CutGrid, Shape};

use super::diagnosis::{self, PipelineError};
use super::inputs::{load_quadrature, load_stiffness};
use super::job::Job;
use super::model::{build_model, discretize};
use super::plan::Plan;
use crate::error::Error;
use crate::scene::{ProbeSpec, Scene};

/// A problem that is ready to solve. A clone shares its body.
#[derive(Clone)]
pub(crate) struct Setup<'a> {
    pub plan: Plan<'a>,
    pub shape: &'a Shape,
    pub discretization: Arc<Discretization>,
    /// Where each of the scene's probes is, if it is in the material.
    pub probes: Vec<Option<Place>>,
}

impl<'a> Setup<'a> {
    /// Takes the plan's grid as it stands, even if that is open.
    pub fn new(job: &Job<'_>, plan: Plan<'a>, shape: &'a Shape) -> Result<Self, PipelineError> {
        plan.scene.require_material()?;
        let quadrature = load_quadrature(&plan)?.with_precision(plan.precision);
        let stiffness = load_stiffness(&plan)?;
        let ill_posed = |refusal| PipelineError::ill_posed(&plan, shape, refusal);

        job.options.report("Sampling the shape", 0.0);
        let cut = job.phase("geometry", || {
            let grid = plan.grid_for(shape)?;
            Ok(Arc::new(shape.sample(grid, plan.grid.subcells)))
        })?;
        if cut.cells().is_empty() {
            return Err(ill_posed(Refusal::Empty));
        }

        job.options.report("Finding quadrature rules", 0.0);
        let discretization = job.phase("quadrature", || {
            let mut model = build_model(&plan, shape.bounds(), cut.clone(), quadrature);
            if let Some(field) = stiffness {
                let factor = |&cell| field.in_cell(cut.grid(), cell);
                model.stiffness = cut.cells().iter().map(factor).collect();
            }
            Ok(discretize(model))
        })?;
        let discretization = discretization.map_err(ill_posed)?;

        let setup = Self::of_discretization(plan, shape, discretization);
        setup.check_probes()?;
        Ok(setup)
    }

    /// For a caller that has made the body itself. Probes that miss it are left out.
    pub fn of_discretization(
        plan: Plan<'a>,
        shape: &'a Shape,
        discretization: Arc<Discretization>,
    ) -> Self {
        let points: Vec<_> = plan.scene.probes.iter().map(|probe| probe.at).collect();
        let probes = if discretization.model().offsets.is_empty() {
            discretization.space().locate(&points)
        } else {
            discretization.space().locate_moved(&points)
        };
        Self {
            plan,
            shape,
            discretization,
            probes,
        }
    }

    fn check_probes(&self) -> Result<(), Error> {
        let Some(probe) = self
            .lost_probes()
            .next()
            .filter(|_| !self.plan.forgives_probes)
        else {
            return Ok(());
        };
        let name = &probe.name;
        let at = self.scene().position(probe.at);
        let extent = diagnosis::extent(self.scene(), self.shape);
        let cause = format!("probe {name:?} at {at} is not in the simulated material; {extent}");
        Err(probe.location.error(cause).into())
    }

    pub fn scene(&self) -> &'a Scene {
        self.plan.scene
    }

    pub fn cut(&self) -> &CutGrid {
        &self.discretization.model().shape
    }

    /// The names of the probes that are in the material.
    pub fn probe_names(&self) -> impl Iterator<Item = &str> {
        let probes = self.scene().probes.iter().zip(&self.probes);
        probes.filter_map(|(probe, place)| place.map(|_| probe.name.as_str()))
    }

    pub fn lost_probes(&self) -> impl Iterator<Item = &ProbeSpec> {
        let probes = self.scene().probes.iter().zip(&self.probes);
        probes.filter_map(|(probe, place)| place.is_none().then_some(probe))
    }

    /// The volume of the pieces that were left out because nothing holds them.
    pub fn loose_volume(&self) -> f64 {
        self.discretization
            .loose_pieces()
            .iter()
            .map(|piece| piece.volume)
            .sum()
    }

    pub fn explain(&self, refusal: Refusal) -> Error {
        diagnosis::explain(&self.plan, self.shape, refusal)
    }
}
