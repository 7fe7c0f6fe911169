//! `optimize` and `reconstruct`: the original's simulation, the loop, and a fresh simulation of what it made.

mod cautions;
mod fresh;
mod original;
mod problem;
mod progress;
mod report;
mod resume;

use nifem_design::{Export, Optimizer, Verdict};
use nifem_geometry::Mesh;

use crate::options::{Job, Options};
use crate::output::{DesignFiles, Folder};
use crate::run::{Results, on_threads};
use crate::solve::Watcher;
use crate::{Error, Scene};
pub(crate) use fresh::Trial;
use original::Original;
use progress::Clock;
pub use report::{DesignSummary, GoalSummary, SetbackSummary};
use resume::Checkpoints;

/// Changes a scene's shape, its stiffness or both, so that it carries its loads and stays close to what it was.
///
/// A goal that cannot be met is not an error: the best design is returned, and [`Summary::failure`](crate::Summary)
/// says how far it falls short.
pub fn optimize(scene: &Scene, options: &Options) -> Result<Results, Error> {
    on_threads(options, || run(scene, options, false))
}

/// Recovers a shape from pictures of it, starting from noise. If anything acts on it, it is also made to bear that.
pub fn reconstruct(scene: &Scene, options: &Options) -> Result<Results, Error> {
    on_threads(options, || run(scene, options, true))
}

/// What ends the loop.
enum Halt {
    Design(nifem_design::Error),
    Other(Error),
}

impl From<nifem_design::Error> for Halt {
    fn from(error: nifem_design::Error) -> Self {
        Self::Design(error)
    }
}

impl Halt {
    fn explain(self, scene: &Scene, original: &Original) -> Error {
        match self {
            Self::Design(nifem_design::Error::Solver(refusal)) => {
                crate::diagnosis::explain(scene, &original.shape, refusal)
            }
            Self::Design(nifem_design::Error::Infeasible(refusal)) => {
                let cause = crate::diagnosis::explain(scene, &original.shape, refusal);
                let (place, why) = match scene.optimize.avoid.first() {
                    Some((_, place)) => (place, "once `avoid` is taken out of the shape"),
                    None => (&scene.grid.place, "on the grid that the design is made on"),
                };
                place.error(format!("{why}, nothing can carry the loads: {cause}")).into()
            }
            Self::Design(error) => {
                let advice = "check `optimize.avoid` and `grid.bounds`, or raise `grid.resolution`";
                scene.shape.place.error(format!("{error}; {advice}")).into()
            }
            Self::Other(error) => error,
        }
    }
}

/// So that a picture shows sheets and flipped faces too.
fn two_sided(mesh: &Mesh) -> Mesh {
    let count = mesh.vertices.len() as u32;
    let backs = mesh.triangles.iter().map(|&[a, b, c]| [a, c, b].map(|vertex| vertex + count));
    Mesh { vertices: mesh.vertices.repeat(2), triangles: mesh.triangles.iter().copied().chain(backs).collect() }
}

fn run(scene: &Scene, options: &Options, from_pictures: bool) -> Result<Results, Error> {
    let job = Job::new(options);
    problem::check(scene, options, from_pictures)?;
    options.report("Reading the shape", 0.0);
    let original = job.phase("geometry", || Original::load(scene))?;
    let scene = &Scene { frame: Some(original.shape.bounds()), ..scene.clone() };
    let mut checkpoints = Checkpoints::open(scene, options, from_pictures)?;
    let grid = problem::grid(scene, &original)?;

    options.report("Simulating the original", 0.0);
    let before = job.phase("before", || Trial::of_original(scene, options, &original))?;
    options.report("Rendering the target", 0.0);
    let problem = job.phase("views", || problem::problem(scene, &original, grid, &before, from_pictures))?;
    let iterations = problem.settings.iterations;
    let mut optimizer = Optimizer::new(problem);
    optimizer.preflight().map_err(|error| Halt::from(error).explain(scene, &original))?;
    checkpoints.restore(&mut optimizer)?;

    let mut judge = |export: &Export| -> Result<Verdict, Halt> {
        job.phase("review", || Trial::verdict(scene, options, export)).map_err(Halt::Other)
    };
    let watcher = Watcher { options, tolerance: None };
    let mut clock = Clock::new(iterations, optimizer.physics_from());
    while optimizer.iteration() < iterations && options.goes_on(&optimizer, grid) {
        clock.report(options, &optimizer);
        let advanced = optimizer.review(&mut judge).and_then(|()| {
            job.phase("optimize", || Ok(optimizer.step(&watcher))).map_err(Halt::Other)?.map_err(Halt::from)
        });
        let advanced = advanced.map_err(|halt| halt.explain(scene, &original));
        if advanced.is_err() || checkpoints.is_due() || optimizer.iteration() == iterations {
            job.phase_regardless("checkpoint", || checkpoints.save(&optimizer))?;
        }
        advanced?;
    }
    options.report("Checking the goals", 1.0);
    let (export, iteration) = optimizer.finish(&mut judge).map_err(|halt| halt.explain(scene, &original))?;

    options.report("Simulating the result", 1.0);
    let mut folder = options.output.as_deref().map(Folder::create).transpose()?;
    let after = job.phase("after", || Trial::of_result(scene, options, &export, folder.as_mut()))?;
    let coverage = job.phase("views", || Ok(original.coverage_by(&export.mesh)))?;
    let mut summary = report::summarize(scene, &optimizer, (&export, iteration), [&before, &after], coverage);
    summary.warnings.extend(cautions::of_result(scene, &original, &summary));
    if let Some(folder) = &mut folder {
        options.report("Writing results", 1.0);
        let files = DesignFiles {
            scene,
            optimizer: &optimizer,
            export: &export,
            original: &two_sided(&original.surface),
            trials: [&before, &after],
        };
        job.phase("output", || folder.write_design(&files))?;
    }
    summary.seconds = job.seconds();
    folder.map_or(Ok(()), |folder| folder.finish(&summary))?;
    checkpoints.remove();
    Ok(Results { summary })
}
