//! Simulations of the original and of exported designs, just as `simulate` would do them.

use std::sync::Arc;

use nifem_design::{Export, Verdict};
use nifem_elasticity::Error as Refusal;
use nifem_geometry::{Base, Mesh, Region, Shape};
use nifem_quadrature::Precision;

use super::original::Original;
use crate::options::{Job, Options};
use crate::output::OutputFolder;
use crate::pipeline::diagnosis;
use crate::pipeline::setup::Setup;
use crate::results::Deformed;
use crate::scene::stiffness::StiffnessField;
use crate::scene::{RegionSpec, StiffnessSource};
use crate::simulation::Analysis;
use crate::{Error, Scene, Summary};

/// A design that needs more Newton steps than this is collapsing, and to follow it down would take
/// long.
const PATIENCE: usize = 30;

/// A shape under the scene's loads.
pub(crate) struct Evaluation {
    pub summary: Summary,
    /// With any loose pieces, which the summary leaves out.
    pub whole_volume: f64,
    pub deformed: Deformed,
}

impl Evaluation {
    /// A loose piece is what an optimisation may mend, and so is a sheet too thin to bear anything.
    /// Any other refusal is the scene's fault.
    pub(super) fn of_original(
        scene: &Scene,
        options: &Options,
        original: &Original,
    ) -> Result<Self, Error> {
        let is_reached =
            |region: &RegionSpec| original.reaches(&region.resolve(original.shape.bounds()));
        let is_finding = |refusal: &Refusal| match *refusal {
            Refusal::LoadOnLoosePiece { .. } => true,
            Refusal::Empty => original.is_sheet,
            Refusal::LoadMisses(load) => original.is_sheet && is_reached(&scene.loads[load].region),
            Refusal::SupportMisses(support) => {
                original.is_sheet && is_reached(&scene.supports[support].region)
            }
            _ => false,
        };
        Self::new(
            scene,
            options,
            (&original.shape, original.volume),
            is_finding,
            None,
        )
    }

    /// A visual hull is not worth solving, but it shows at once whether the scene's regions miss
    /// the object.
    pub(super) fn of_hull(
        scene: &Scene,
        options: &Options,
        hull: &Original,
    ) -> Result<Self, Error> {
        if scene.has_physics() {
            let options = options.silent();
            let scene = &Scene {
                forgives_probes: true,
                ..scene.clone()
            };
            match Setup::unless_refused(
                &Job::new(&options),
                scene,
                &hull.shape,
                scene.resolution(),
                Precision::Single,
            )? {
                Ok(_) | Err(Refusal::LoadOnLoosePiece { .. }) => {}
                Err(refusal) => return Err(diagnosis::explain(scene, &hull.shape, refusal)),
            }
        }
        Self::unsolved(scene, (&hull.shape, hull.volume), None)
    }

    fn unsolved(
        scene: &Scene,
        (shape, volume): (&Shape, f64),
        failure: Option<String>,
    ) -> Result<Self, Error> {
        let summary = Summary::unsolved(
            scene,
            volume,
            scene.grid_at(shape, scene.resolution())?.spacing,
            failure,
        );
        Ok(Self {
            summary,
            whole_volume: volume,
            deformed: Deformed::unsolved(scene, shape.bounds()),
        })
    }

    /// Also writes the simulation's files.
    pub(super) fn of_result(
        scene: &Scene,
        options: &Options,
        export: &Export,
        folder: Option<&mut OutputFolder>,
    ) -> Result<Self, Error> {
        let scene = &mut scene.clone();
        let unit = scene.unit.metres;
        scene.shape.thicken = 0.0;
        scene.shape.solids = Region::default();
        scene.forgives_probes = true;
        if !export.stiffness.is_empty() {
            let field = StiffnessField::on(export.grid, export.stiffness.clone());
            scene.material.stiffness = Some(StiffnessSource::Given(Arc::new(field)));
        }
        // The file holds single precision in the scene's unit.
        let vertices = export
            .mesh
            .vertices
            .iter()
            .map(|vertex| unit * (vertex / unit).as_vec3().as_dvec3())
            .collect();
        let mesh = Mesh {
            vertices,
            triangles: export.mesh.triangles.clone(),
        };
        let shape =
            Shape::new(Some(Base::Mesh(mesh)), 0.0, Region::default()).map_err(Error::system)?;
        Self::new(
            scene,
            options,
            (&shape, export.mesh.signed_volume()),
            |_| true,
            folder,
        )
    }

    pub(super) fn verdict(
        scene: &Scene,
        options: &Options,
        export: &Export,
    ) -> Result<Verdict, Error> {
        let mut scene = scene.clone();
        if scene.solver.settings.projection.is_none() {
            scene.solver.settings.max_iterations =
                scene.solver.settings.max_iterations.min(PATIENCE);
        }
        let Self {
            summary,
            whole_volume,
            ..
        } = Self::of_result(&scene, options, export, None)?;
        Ok(summary.verdict(whole_volume))
    }

    fn new(
        scene: &Scene,
        options: &Options,
        (shape, volume): (&Shape, f64),
        is_finding: impl Fn(&Refusal) -> bool,
        mut folder: Option<&mut OutputFolder>,
    ) -> Result<Self, Error> {
        let options = options.silent();
        let job = Job::new(&options);
        let unsolved = |failure| Self::unsolved(scene, (shape, volume), failure);
        if !scene.has_physics() {
            return unsolved(None);
        }
        let scene = &*scene.with_grid_for(shape);
        let setup =
            match Setup::unless_refused(&job, scene, shape, scene.resolution(), Precision::Single)?
            {
                Ok(setup) => setup,
                Err(refusal) if is_finding(&refusal) => {
                    return unsolved(Some(diagnosis::explain(scene, shape, refusal).to_string()));
                }
                Err(refusal) => return Err(diagnosis::explain(scene, shape, refusal)),
            };
        let analysis = Analysis::new(
            &job,
            &setup,
            scene.solver.settings,
            false,
            folder.as_deref_mut(),
        )?;
        if let Some(finer) = setup.refined(&analysis) {
            drop((analysis, setup));
            return Self::new(&finer, &options, (shape, volume), is_finding, folder);
        }
        let Analysis {
            mut summary,
            surface,
            fields,
            ..
        } = analysis;
        folder.map_or(Ok(()), |folder| {
            folder.write_state(&setup, &surface, &fields, &summary, None)
        })?;
        summary.seconds = job.seconds();
        let whole_volume = summary.volume_m3
            + setup
                .body
                .loose_pieces()
                .iter()
                .map(|piece| piece.volume)
                .sum::<f64>();
        Ok(Self {
            summary,
            whole_volume,
            deformed: Deformed::new(&setup, surface, fields),
        })
    }
}

impl Summary {
    pub(super) fn verdict(&self, volume: f64) -> Verdict {
        let max_displacement = self
            .time
            .as_ref()
            .map_or(self.max_displacement_m, |time| time.max_displacement_m);
        Verdict {
            stands: self.converged,
            volume,
            max_displacement,
            safety_factor: self.safety_factor,
        }
    }
}
