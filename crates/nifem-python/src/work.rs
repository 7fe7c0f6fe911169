//! Runs work with the GIL released, while the calling thread passes on its progress and watches for
//! Ctrl-C.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use nifem::{CancelToken, Error, Options, Progress};
use pyo3::exceptions::{PyKeyboardInterrupt, PyRuntimeError};
use pyo3::prelude::*;

pyo3::import_exception!(nifem._errors, SceneError);

/// How often signals are looked for.
const POLL: Duration = Duration::from_millis(50);
const STACK: usize = 16 << 20;

enum Message {
    Progress(Progress),
    Done,
}

pub fn exception(error: impl Into<Error>) -> PyErr {
    match error.into() {
        Error::Input(cause) => SceneError::new_err(cause.to_string()),
        Error::Cancelled => PyKeyboardInterrupt::new_err(()),
        other => PyRuntimeError::new_err(other.to_string()),
    }
}

/// The work has ended by the time this returns, even with the exception of a signal or of
/// `progress`.
pub fn watch<T: Send>(
    py: Python<'_>,
    options: Options,
    progress: Option<&Bound<'_, PyAny>>,
    work: impl FnOnce(&Options) -> Result<T, Error> + Send,
) -> PyResult<T> {
    let cancel = CancelToken::new();
    let (sender, mut receiver) = mpsc::channel();
    let mut options = options.cancel_token(cancel.clone());
    if progress.is_some() {
        let sender = sender.clone();
        options = options
            .on_progress(move |progress| drop(sender.send(Message::Progress(progress.clone()))));
    }
    std::thread::scope(|scope| {
        let work = move || {
            let outcome = work(&options);
            drop(sender.send(Message::Done));
            outcome
        };
        let worker = std::thread::Builder::new()
            .stack_size(STACK)
            .spawn_scoped(scope, work)?;
        let mut listen = || loop {
            let receiver = &mut receiver;
            match (py.detach(move || receiver.recv_timeout(POLL)), progress) {
                (Ok(Message::Done) | Err(RecvTimeoutError::Disconnected), _) => return Ok(()),
                (Ok(Message::Progress(own)), Some(progress)) => {
                    progress.call1((own.task, own.share, own.seconds_left))?;
                }
                _ => {}
            }
            py.check_signals()?;
        };
        let listened: PyResult<()> = listen().inspect_err(|_| cancel.cancel());
        let outcome = py.detach(|| worker.join());
        listened?;
        let outcome = outcome.map_err(|panic| {
            let text = panic
                .downcast_ref::<String>()
                .map(String::as_str)
                .or(panic.downcast_ref::<&str>().copied());
            PyRuntimeError::new_err(format!(
                "this is a bug in nifem: {}",
                text.unwrap_or("it panicked")
            ))
        });
        outcome?.map_err(exception)
    })
}

/// The same for work that is not the library's, and so has no threads of its own.
pub fn compute<T: Send>(
    py: Python<'_>,
    threads: usize,
    work: impl FnOnce() -> T + Send,
) -> PyResult<T> {
    watch(py, Options::new().threads(threads), None, |options| {
        nifem::internal::on_threads(options, || Ok(work()))
    })
}
