//! A run under way: its threads, its timings, its progress and its cancellation.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use nifem_elasticity::Monitor;

use crate::error::Error;
use crate::options::Options;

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

/// Lets the options cancel a solve, and reports none of its progress.
pub(crate) struct CancelMonitor<'a>(pub &'a Options);

impl Monitor for CancelMonitor<'_> {
    fn is_cancelled(&self) -> bool {
        self.0.cancel.is_cancelled()
    }
}
