//! The one pipeline behind every command: shape, body, solution, fields, files.

mod check;
mod verify;

use glam::DVec3;
use nifem_elasticity::{Settings, Solution, von_mises};
use nifem_geometry::Shape;
use nifem_quadrature::Precision;

use crate::options::{Job, Options};
use crate::output::{OutputFolder, RunKind};
use crate::pipeline::fields::{Fields, SurfaceMesh};
use crate::pipeline::sensitivity::Sensitivity;
use crate::pipeline::setup::{Setup, load_shape};
use crate::pipeline::solve::{SolveRequest, Solved};
use crate::results::summary::{PeakSummary, ProbeSummary, ReactionSummary, Summary, TimeSummary};
use crate::results::{Deformed, Results, warnings};
use crate::{Error, Scene};

/// A peak within this many cells of a support, a zone's boundary or a sharp corner is due to it.
const NEAR: f64 = 1.25;

/// Solves a scene for equilibrium, or steps it through time.
pub fn simulate(scene: &Scene, options: &Options) -> Result<Results, Error> {
    on_threads(options, || run(scene, options, false))
}

/// Simulates a scene, and differentiates its objective by shape, material and loads.
pub fn gradient(scene: &Scene, options: &Options) -> Result<Results, Error> {
    on_threads(options, || run(scene, options, true))
}

/// Work that starts inside a pool hands out its tasks far faster than work that calls into one.
pub fn on_threads<T: Send>(
    options: &Options,
    work: impl FnOnce() -> Result<T, Error> + Send,
) -> Result<T, Error> {
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(options.threads.unwrap_or(0))
        .stack_size(16 << 20);
    pool.build().map_err(Error::system)?.install(work)
}

fn run(scene: &Scene, options: &Options, differentiate: bool) -> Result<Results, Error> {
    let job = Job::new(options);
    options.report("Reading the shape", 0.0);
    let shape = job.phase("geometry", || Ok(load_shape(scene)?))?;
    run_on_grid(
        &job,
        &*job.phase("geometry", || Ok(scene.with_grid_for(&shape)))?,
        &shape,
        differentiate,
    )
}

fn run_on_grid(
    job: &Job<'_>,
    scene: &Scene,
    shape: &Shape,
    differentiate: bool,
) -> Result<Results, Error> {
    let options = job.options;
    let is_checked = differentiate && job.options.check;
    let precision = if is_checked {
        Precision::Double
    } else {
        Precision::Single
    };
    let setup = Setup::new(job, scene, shape, scene.resolution(), precision)?;
    let mut settings = scene.solver.settings;
    if is_checked {
        settings.tolerance = settings.tolerance.min(check::TOLERANCE);
    }
    let mut folder = OutputFolder::open(scene, options, RunKind::Simulation)?;
    let analysis = Analysis::new(job, &setup, settings, differentiate, folder.as_mut())?;
    if let Some(finer) = setup.refined(&analysis) {
        drop((analysis, setup, folder));
        return run_on_grid(job, &finer, shape, differentiate);
    }
    let Analysis {
        mut summary,
        mut solved,
        surface,
        fields,
    } = analysis;

    let wanted = differentiate && summary.converged;
    let sensitivity = wanted
        .then(|| job.phase("adjoint", || Sensitivity::new(job, &setup, &mut solved)))
        .transpose()?;
    if let Some(sensitivity) = &sensitivity {
        summary.objective = Some(sensitivity.value);
        summary.objective_slope = Some(sensitivity.slopes(&setup));
        if !sensitivity.gradient.is_exact {
            summary.warnings.push(
                "the gradient is approximate: the exact Hessian is not positive definite, so it \
                 was projected"
                    .into(),
            );
        }
        if is_checked {
            summary.gradient_check = check::check(job, &setup, settings, &solved, sensitivity)?;
            if summary
                .gradient_check
                .as_ref()
                .is_none_or(|check| check.shape_error.max(check.stiffness_error) > 1e-3)
            {
                summary.warnings.push(
                    "finite differences do not confirm the gradient: the objective may have a \
                     kink here"
                        .into(),
                );
            }
        }
    }
    drop(solved);
    if options.verify && summary.converged {
        job.phase("verify", || verify::verify(job, &setup, &mut summary))?;
    }
    if let Some(folder) = &mut folder {
        options.report("Writing results", 0.0);
        job.phase("output", || {
            folder.write_state(&setup, &surface, &fields, &summary, sensitivity.as_ref())
        })?;
    }
    summary.seconds = job.seconds();
    folder.map_or(Ok(()), |folder| folder.finish(&summary))?;
    let gradient = sensitivity.map_or(Vec::new(), |sensitivity| sensitivity.into_arrays(&setup));
    Ok(Results {
        gradient,
        ..Results::new(scene, summary, Deformed::new(&setup, surface, fields))
    })
}

/// A solved scene.
pub(crate) struct Analysis {
    pub summary: Summary,
    pub solved: Solved,
    pub surface: SurfaceMesh,
    pub fields: Fields,
}

impl Analysis {
    /// Any time steps are written to the folder.
    pub fn new(
        job: &Job<'_>,
        setup: &Setup<'_>,
        settings: Settings,
        keep_steps: bool,
        mut folder: Option<&mut OutputFolder>,
    ) -> Result<Self, Error> {
        let request = SolveRequest {
            body: setup.body.clone(),
            settings,
            guess: None,
            keep_steps,
        };
        let extract = || job.phase("surface", || Ok(SurfaceMesh::new(&setup.body)));
        let mut time = TimeSummary::default();
        let mut utilization = 0.0_f64;
        let (solved, surface) = if setup.scene.time.is_none() {
            // Each leaves a thread idle at times.
            let (solved, surface) = rayon::join(
                || Solved::new(job, setup, request, &mut |_, _| Ok(())),
                extract,
            );
            (solved?, surface?)
        } else {
            let surface = extract()?;
            let mut on_step = |step: usize, solution: &Solution| {
                let fields = job.phase("fields", || Ok(Fields::new(setup, &surface, solution)))?;
                time.steps = step;
                time.end_s = setup
                    .scene
                    .time
                    .as_ref()
                    .map_or(0.0, |time| step as f64 * time.step);
                time.max_displacement_m = time
                    .max_displacement_m
                    .max(fields.largest_displacement.value);
                time.max_von_mises_pa = time.max_von_mises_pa.max(fields.largest_stress.value);
                utilization = utilization.max(fields.utilization);
                folder.as_mut().map_or(Ok(()), |folder| {
                    job.phase("output", || {
                        folder.write_step(setup, &surface, &fields, step)
                    })
                })
            };
            (Solved::new(job, setup, request, &mut on_step)?, surface)
        };
        folder
            .into_iter()
            .for_each(|folder| folder.record_solve(setup, &solved));
        job.options.report("Recovering stresses", 0.0);
        let (fields, mut summary) = job.phase("fields", || {
            let fields = Fields::new(setup, &surface, solved.last());
            let summary = summarize(setup, &surface, &solved, &fields);
            Ok((fields, summary))
        })?;
        summary.safety_factor =
            Some(utilization.max(fields.utilization).recip()).filter(|factor| factor.is_finite());
        summary.time = setup.scene.time.as_ref().map(|_| TimeSummary {
            retries: solved.retries,
            ..time
        });
        Ok(Self {
            summary,
            solved,
            surface,
            fields,
        })
    }
}

/// What makes the stress at a point singular, if anything.
fn singularity(setup: &Setup<'_>, surface: &SurfaceMesh, point: DVec3) -> Option<&'static str> {
    let model = setup.body.model();
    let reach = NEAR * setup.cut().grid().spacing;
    // A roller on a flat face is a plane of symmetry, which raises no stress.
    let grips = |support: &&nifem_elasticity::Support| support.axes.bitmask().count_ones() > 1;
    let is_other_stiffness = |zone: &nifem_elasticity::Zone| {
        let differs = (zone.material.young, zone.material.poisson)
            != (model.material.young, model.material.poisson);
        // Only a boundary with material on both sides joins two materials.
        let (distance, normal) = zone.region.distance_and_normal(point);
        let beyond = [-1.0, 1.0].map(|side| point + normal * (side * reach - distance));
        differs && distance.abs() < reach && setup.body.locate(&beyond).iter().all(Option::is_some)
    };
    if model
        .supports
        .iter()
        .filter(grips)
        .any(|support| support.region.distance(point).abs() < reach)
    {
        Some("support")
    } else if model.zones.iter().any(is_other_stiffness) {
        Some("zone boundary")
    } else {
        surface.has_notch(point, reach).then_some("sharp corner")
    }
}

pub(crate) fn summarize(
    setup: &Setup<'_>,
    surface: &SurfaceMesh,
    solved: &Solved,
    fields: &Fields,
) -> Summary {
    let scene = setup.scene;
    let body = &setup.body;
    let peak = fields.largest_stress;
    let probes = setup
        .probe_names()
        .zip(&fields.probes)
        .map(|(name, &(displacement, stress))| {
            let summary = ProbeSummary {
                displacement_m: displacement.into(),
                von_mises_pa: von_mises(stress),
                stress_pa: stress.to_cols_array_2d(),
            };
            (name.to_owned(), summary)
        });
    let reactions = scene
        .reaction_names()
        .zip(&fields.reactions)
        .map(|(name, reaction)| {
            (
                name.to_owned(),
                ReactionSummary {
                    force_n: reaction.force.into(),
                    moment_nm: reaction.moment.into(),
                },
            )
        });
    let (of_geometry, (center_of_mass, singular_at)) = rayon::join(
        || warnings::of_geometry(setup, surface),
        || {
            (
                scene.material.density.and_then(|_| body.center_of_mass()),
                singularity(setup, surface, peak.position),
            )
        },
    );
    let singular_at = singular_at.filter(|_| peak.value > 0.0).map(str::to_owned);
    Summary {
        newton_iterations: solved.newton_iterations,
        linear_iterations: solved.linear_iterations,
        cells: body.cell_count(),
        resolution: setup.resolution,
        dofs: 3 * body.node_count(),
        mass_kg: scene.material.density.map(|_| body.mass()),
        center_of_mass_m: center_of_mass.map(Into::into),
        max_displacement_m: fields.largest_displacement.value,
        max_von_mises_pa: peak.value,
        peak_stress: PeakSummary {
            position_m: peak.position.into(),
            singular_at,
        },
        probes: probes.collect(),
        reactions: reactions.collect(),
        warnings: [
            warnings::of_scene(setup),
            of_geometry,
            warnings::of_solution(setup, solved, fields),
        ]
        .concat(),
        peak_text: scene.position(peak.position),
        ..Summary::unsolved(
            scene,
            body.volume(),
            setup.cut().grid().spacing,
            solved.failure.clone(),
        )
    }
}

impl Scene {
    /// The direction that is up in a picture; zero if nothing says.
    pub(crate) fn up(&self) -> DVec3 {
        self.ground
            .as_ref()
            .map_or((-self.gravity).normalize_or(self.upright), |ground| {
                ground.plane.normal
            })
    }

    /// The supports' names, then the ground's.
    pub(crate) fn reaction_names(&self) -> impl Iterator<Item = &str> {
        self.supports
            .iter()
            .map(|support| support.name.as_str())
            .chain(self.ground.as_ref().map(|_| "ground"))
    }
}
