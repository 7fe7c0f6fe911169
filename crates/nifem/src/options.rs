//! How a run is carried out, as opposed to what it computes.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use nifem_design::Optimizer;
use nifem_geometry::Grid;

use crate::Error;

/// Stops a run from another thread. Clones share their state.
#[derive(Clone, Debug, Default)]
pub struct CancelToken(Arc<AtomicBool>);

impl CancelToken {
    /// A token that has not been used.
    pub fn new() -> Self {
        Self::default()
    }

    /// Makes every run that holds this token end with [`Error::Cancelled`].
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether [`Self::cancel`] has been called.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// How far a run has come.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// What it is doing, in words for a person.
    pub task: String,
    /// An estimate of the share of that task that is done, from 0 to 1.
    pub share: f64,
    /// An estimate of the time that the task still needs, where there is one.
    pub seconds_left: Option<f64>,
}

type Listener = Arc<dyn Fn(&Progress) + Send + Sync>;
/// Is shown a design and its grid before each step, and says whether to take it.
pub(crate) type StepCallback = Arc<dyn Fn(&Optimizer, Grid) -> bool + Send + Sync>;

/// The settings of a run that are not part of its scene.
#[derive(Clone, Default)]
pub struct Options {
    pub(crate) output: Option<PathBuf>,
    pub(crate) threads: Option<usize>,
    pub(crate) verify: bool,
    pub(crate) check: bool,
    pub(crate) resume: bool,
    pub(crate) cancel: CancelToken,
    pub(crate) on_step: Option<StepCallback>,
    listener: Option<Listener>,
}

impl Options {
    /// Uses every core, writes no files and reports no progress.
    pub fn new() -> Self {
        Self::default()
    }

    /// Writes the results to a folder, in place of those of any earlier run there.
    #[must_use]
    pub fn output(self, folder: impl Into<PathBuf>) -> Self {
        Self {
            output: Some(folder.into()),
            ..self
        }
    }

    /// Uses this many threads; zero means one for each core.
    #[must_use]
    pub fn threads(self, count: usize) -> Self {
        Self {
            threads: Some(count),
            ..self
        }
    }

    /// Solves again on a second grid, and fills in [`Summary::verify`](crate::Summary::verify).
    #[must_use]
    pub fn verify(self, verify: bool) -> Self {
        Self { verify, ..self }
    }

    /// Makes [`gradient`](crate::gradient) compare its result with finite differences.
    #[must_use]
    pub fn check(self, check: bool) -> Self {
        Self { check, ..self }
    }

    /// Makes [`optimize`](crate::optimize) and [`reconstruct`](crate::reconstruct) go on from the
    /// checkpoint in the folder of results, if there is one.
    #[must_use]
    pub fn resume(self, resume: bool) -> Self {
        Self { resume, ..self }
    }

    /// Lets a token stop the run.
    #[must_use]
    pub fn cancel_token(self, cancel: CancelToken) -> Self {
        Self { cancel, ..self }
    }

    /// Calls a function as the run advances.
    #[must_use]
    pub fn on_progress(self, listener: impl Fn(&Progress) + Send + Sync + 'static) -> Self {
        Self {
            listener: Some(Arc::new(listener)),
            ..self
        }
    }

    /// The same, but reporting no progress.
    pub(crate) fn silent(&self) -> Self {
        Self {
            listener: None,
            ..self.clone()
        }
    }

    /// Whether a design is to take its next step, and not end with the shape that it has.
    pub(crate) fn goes_on(&self, optimizer: &Optimizer) -> bool {
        self.on_step
            .as_ref()
            .is_none_or(|on_step| on_step(optimizer, optimizer.grid()))
    }

    pub(crate) fn report(&self, task: impl Into<String>, share: f64) {
        self.tell(&Progress {
            task: task.into(),
            share: share.clamp(0.0, 1.0),
            seconds_left: None,
        });
    }

    pub(crate) fn tell(&self, progress: &Progress) {
        if let Some(listener) = &self.listener {
            listener(progress);
        }
    }
}

/// A run under way: its options, and the time that each phase has taken.
pub(crate) struct Job<'a> {
    pub options: &'a Options,
    started: Instant,
    seconds: Mutex<BTreeMap<String, f64>>,
}

impl<'a> Job<'a> {
    pub fn new(options: &'a Options) -> Self {
        Self {
            options,
            started: Instant::now(),
            seconds: Mutex::default(),
        }
    }

    /// Does some work in a `tracing` span, whose duration goes to the summary under the same name.
    pub fn phase<T>(
        &self,
        name: &str,
        work: impl FnOnce() -> Result<T, Error>,
    ) -> Result<T, Error> {
        if self.options.cancel.is_cancelled() {
            return Err(Error::Cancelled);
        }
        self.phase_regardless(name, work)
    }

    /// The same, even once the run is cancelled.
    pub fn phase_regardless<T>(
        &self,
        name: &str,
        work: impl FnOnce() -> Result<T, Error>,
    ) -> Result<T, Error> {
        let started = Instant::now();
        let result = tracing::info_span!("phase", name).in_scope(work);
        let mut seconds = self.seconds.lock().unwrap_or_else(PoisonError::into_inner);
        *seconds.entry(name.to_owned()).or_default() += started.elapsed().as_secs_f64();
        result
    }

    pub fn seconds(&self) -> BTreeMap<String, f64> {
        let mut seconds = self
            .seconds
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .clone();
        seconds.insert("total".to_owned(), self.started.elapsed().as_secs_f64());
        seconds
    }
}
