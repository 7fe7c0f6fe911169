//! `optimize` and `reconstruct`: the original's simulation, the loop, and a fresh simulation of
//! what it made.

mod cautions;
mod fresh;
mod original;
mod photographs;
mod problem;
mod progress;
mod report;
mod resume;
mod run;

use nifem_design::{Export, Problem, Settled};
use nifem_geometry::{Base, Mesh};

use crate::options::{Job, Options};
use crate::output::{DesignFiles, OutputFolder, RunKind};
use crate::pipeline::setup::load_base;
use crate::results::Results;
use crate::scene::PhotosSpec;
use crate::simulation::on_threads;
use crate::{Error, Scene, Summary};
pub(crate) use fresh::Evaluation;
use original::Original;
use photographs::PlacedPhotos;
pub use photographs::TestViewSummary;
use progress::ProgressEstimator;
pub use report::{DesignSummary, GoalSummary, SetbackSummary};
use resume::Checkpoints;
pub(crate) use resume::fingerprint;
use run::DesignRun;

/// Changes a scene's shape, its stiffness or both, so that it carries its loads and stays close to
/// what it was.
///
/// A goal that cannot be met is not an error: the best design is returned, and
/// [`Summary::failure`](crate::Summary) says how far it falls short.
pub fn optimize(scene: &Scene, options: &Options) -> Result<Results, Error> {
    on_threads(options, || design(scene, options, false))
}

/// Recovers a shape from the photographs that `views.path` names, or else from pictures that it
/// renders of the scene's shape. If anything acts on the shape, it is also made to bear that.
pub fn reconstruct(scene: &Scene, options: &Options) -> Result<Results, Error> {
    on_threads(options, || design(scene, options, true))
}

/// So that a picture shows sheets and flipped faces too.
fn two_sided(mesh: &Mesh) -> Mesh {
    let count = mesh.vertices.len() as u32;
    let backs = mesh
        .triangles
        .iter()
        .map(|&[a, b, c]| [a, c, b].map(|vertex| vertex + count));
    Mesh {
        vertices: mesh.vertices.repeat(2),
        triangles: mesh.triangles.iter().copied().chain(backs).collect(),
    }
}

fn design(scene: &Scene, options: &Options, from_pictures: bool) -> Result<Results, Error> {
    let job = Job::new(options);
    problem::check(scene, from_pictures)?;
    if let Some(spec) = scene.views.photos.as_ref().filter(|_| from_pictures) {
        return from_photographs(&job, scene, spec);
    }
    options.report("Reading the shape", 0.0);
    let original = job.phase("geometry", || Original::new(scene, load_base(scene)?))?;
    // A folder that cannot be written should not cost a whole run.
    let folder = OutputFolder::open(scene, options, RunKind::Design)?;
    let mut checkpoints = Checkpoints::open(scene, options, &[u8::from(from_pictures)])?;
    let mut run = prepare(&job, scene, original, from_pictures, |problem| problem)?;
    let mut progress =
        ProgressEstimator::new(run.optimizer.iterations(), run.optimizer.physics_from());
    let result = run.run(&job, &mut checkpoints, &mut progress)?;
    conclude(&job, run, result, None, folder).inspect(|_| checkpoints.remove())
}

/// Simulates an original, and sets the problem of staying like it while bearing the scene's loads.
fn prepare(
    job: &Job<'_>,
    scene: &Scene,
    original: Original,
    from_pictures: bool,
    amend: impl FnOnce(Problem) -> Problem,
) -> Result<DesignRun, Error> {
    let scene = Scene {
        frame: Some(original.shape.bounds()),
        ..scene.clone()
    };
    let grid = problem::grid(&scene, &original)?;
    job.options.report("Simulating the original", 0.0);
    let before = job.phase("before", || {
        Evaluation::of_original(&scene, job.options, &original)
    })?;
    job.options.report("Rendering the target", 0.0);
    let problem = job.phase("views", || {
        problem::problem(&scene, &original, grid, &before, from_pictures)
    })?;
    DesignRun::new(scene, original, before, amend(problem))
}

/// The photographs alone settle the shape. With physics, that shape is then the original, and they
/// go on being fitted.
fn from_photographs(job: &Job<'_>, scene: &Scene, spec: &PhotosSpec) -> Result<Results, Error> {
    job.options.report("Reading the photographs", 0.0);
    let (placed, scene) = job.phase("views", || Ok(PlacedPhotos::load(scene, spec)?))?;
    let folder = OutputFolder::open(&scene, job.options, RunKind::Design)?;
    let mut checkpoints = Checkpoints::open(
        &scene,
        job.options,
        &placed.photos.fingerprint().to_le_bytes(),
    )?;
    let of_mesh = |mesh: &Mesh| {
        job.phase("geometry", || {
            Original::new(&scene, Some(Base::Mesh(mesh.clone())))
        })
    };
    let (settled, fit) = match checkpoints.settled()? {
        Some(settled) => (settled, None),
        None => {
            let hull = of_mesh(&placed.photos.survey.hull)?;
            let before = job.phase("before", || Evaluation::of_hull(&scene, job.options, &hull))?;
            let problem = job.phase("views", || Ok(placed.problem(&scene, &hull)?))?;
            let mut run = DesignRun::new(scene.clone(), hull, before, problem)?;
            let mut progress =
                ProgressEstimator::new(scene.iterations(true).max(1), run.optimizer.iterations());
            let result = run.run(job, &mut checkpoints, &mut progress)?;
            if !scene.has_physics() {
                return conclude(job, run, result, Some(&placed), folder)
                    .inspect(|_| checkpoints.remove());
            }
            (
                Settled {
                    mesh: result.0.mesh,
                    steps: result.1,
                },
                Some(run.optimizer),
            )
        }
    };
    let mut run = prepare(
        job,
        &scene,
        of_mesh(&settled.mesh)?,
        false,
        |mut problem| {
            let settings = &mut problem.settings;
            settings.iterations = if settings.iterations == 0 {
                settled.steps
            } else {
                scene.iterations(true)
            };
            Problem {
                album: Some(placed.album.clone()),
                settled: Some(settled),
                ..problem
            }
        },
    )?;
    fit.into_iter().for_each(|fit| run.optimizer.follow(fit));
    let mut progress =
        ProgressEstimator::new(run.optimizer.iterations(), run.optimizer.physics_from());
    let result = run.run(job, &mut checkpoints, &mut progress)?;
    conclude(job, run, result, Some(&placed), folder).inspect(|_| checkpoints.remove())
}

/// Simulates the result afresh, and writes everything.
fn conclude(
    job: &Job<'_>,
    run: DesignRun,
    (export, iteration): (Export, usize),
    placed: Option<&PlacedPhotos>,
    mut folder: Option<OutputFolder>,
) -> Result<Results, Error> {
    let DesignRun {
        scene,
        original,
        before,
        mut optimizer,
    } = run;
    let options = job.options;
    let advance = |share| {
        options.report("Painting the result", share);
        if options.cancel.is_cancelled() {
            Err(Error::Cancelled)
        } else {
            Ok(())
        }
    };
    let textured = job.phase("paint", || optimizer.paint(&export.mesh, advance))?;
    let photographed = placed.zip(textured.as_ref());

    options.report("Simulating the result", 1.0);
    let after = job.phase("after", || {
        Evaluation::of_result(&scene, options, &export, folder.as_mut())
    })?;
    let (test_views, coverage) = job.phase("views", || {
        Ok(photographed.map_or_else(
            || (None, original.coverage_by(&export.mesh)),
            |(placed, textured)| placed.score(textured),
        ))
    })?;
    let summary = report::summarize(
        &scene,
        &optimizer,
        (&export, iteration),
        [&before, &after],
        coverage,
    );
    let mut summary = Summary {
        test_views,
        ..summary
    };
    summary.warnings.extend(
        placed
            .iter()
            .flat_map(|placed| placed.photos.warnings.clone()),
    );
    summary.warnings.extend(cautions::of_result(
        &scene,
        &original,
        &summary,
        placed.is_some(),
    ));
    if let Some(folder) = &mut folder {
        options.report("Writing results", 1.0);
        let files = DesignFiles {
            scene: &scene,
            optimizer: &optimizer,
            export: &export,
            original: &two_sided(&original.surface),
            evaluations: [&before, &after],
            photographed: photographed.map(|(placed, textured)| (&placed.photos, textured)),
        };
        job.phase("output", || folder.write_design(&files))?;
    }
    summary.seconds = job.seconds();
    folder.map_or(Ok(()), |folder| folder.finish(&summary))?;
    Ok(Results {
        design: Some(export),
        ..Results::new(&scene, summary, after.deformed)
    })
}
