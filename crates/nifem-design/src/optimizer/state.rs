//! Where a run begins: afresh, or from a checkpoint.

use crate::history::{AllMoments, State};
use crate::numerics::preconditioner::Preconditioner;
use crate::optimizer::Optimizer;
use crate::photos::Appearance;
use crate::problem::Problem;
use crate::shape::limits::{BAND, Limits};
use crate::shape::parameters::Parameters;
use crate::shape::schedule::Schedule;
use crate::shape::tidy::Tidier;
use crate::{Error, Settled, checkpoint};

/// All that belongs to the target's grid.
fn equip(problem: &Problem) -> (Limits, Tidier, Preconditioner, State) {
    let settings = &problem.settings;
    let nodes = problem.target.nodes;
    let limits = Limits::new(problem);
    let preconditioner = Preconditioner::new(nodes, settings.smoothing, settings.symmetry);
    let values = if settings.from_random {
        random_values(&preconditioner, nodes.len(), settings.seed)
    } else {
        problem
            .target
            .distance
            .iter()
            .map(|distance| distance.clamp(-BAND, BAND))
            .collect()
    };
    let count = |wanted: bool| if wanted { nodes.len() } else { 0 };
    let offsets = count(settings.flexicubes && (settings.from_random || settings.vary_shape));
    let stiffness = count(settings.vary_stiffness);
    let state = State {
        parameters: Parameters {
            values,
            offsets: vec![glam::DVec3::ZERO; offsets],
            weights: Vec::new(),
            stiffness: vec![0.0; stiffness],
        },
        moments: AllMoments {
            values: vec![Default::default(); nodes.len()],
            offsets: vec![Default::default(); offsets],
            weights: Vec::new(),
            stiffness: vec![Default::default(); stiffness],
        },
        original_volume: problem.volume,
        stiffness_penalty: settings.stiffness_penalty,
        appearance: problem.album.as_deref().map(Appearance::new),
        settled: problem
            .settled
            .clone()
            .map(|Settled { mesh, steps }| (mesh.vertices, mesh.triangles, steps)),
        ..State::default()
    };
    let tidier = Tidier::new(problem, &limits);
    (limits, tidier, preconditioner, state)
}

/// Blurred noise, of which a tenth is negative, as in FlexiCubes' own start.
fn random_values(preconditioner: &Preconditioner, count: usize, seed: u64) -> Vec<f64> {
    let mut rng = fastrand::Rng::with_seed(!seed);
    let noise = preconditioner.scalars(&(0..count).map(|_| rng.f64() - 0.5).collect::<Vec<_>>());
    let deviation = (noise.iter().map(|value| value * value).sum::<f64>() / count as f64).sqrt();
    noise
        .iter()
        .map(|value| 0.5 * (value / deviation + 1.28))
        .collect()
}

impl Optimizer {
    /// Starts a run.
    pub fn new(problem: Problem) -> Self {
        let (limits, tidier, preconditioner, state) = equip(&problem);
        let schedule = Schedule::new(&problem);
        let (canvases, easels) = Default::default();
        let mut optimizer = Self {
            problem,
            schedule,
            limits,
            tidier,
            preconditioner,
            state,
            canvases,
            easels,
        };
        optimizer.settle(!optimizer.problem.settings.from_random);
        optimizer
    }

    /// Forgets the design, after the target has changed.
    pub(crate) fn restart(&mut self) {
        (self.limits, self.tidier, self.preconditioner, self.state) = equip(&self.problem);
    }

    /// The state, to go on from. The fingerprint stands for the problem.
    pub fn checkpoint(&self, fingerprint: u32) -> Vec<u8> {
        checkpoint::encode(&self.state, fingerprint)
    }

    /// Goes on from a checkpoint of the same problem, to end where an unbroken run would.
    pub fn resume(&mut self, bytes: &[u8], fingerprint: u32) -> Result<(), Error> {
        let state = checkpoint::decode(bytes, fingerprint)?;
        self.refine(state.history.len(), false);
        let sizes = |state: &State| {
            let Parameters {
                values,
                offsets,
                stiffness,
                ..
            } = &state.parameters;
            let moments = &state.moments;
            [
                values.len(),
                offsets.len(),
                stiffness.len(),
                moments.values.len(),
                moments.offsets.len(),
            ]
        };
        if sizes(&state) != sizes(&self.state) || state.history.len() > self.schedule.iterations {
            return Err(Error::OtherProblem);
        }
        self.state = state;
        Ok(())
    }
}
