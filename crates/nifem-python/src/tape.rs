//! What a differentiable function keeps for its gradient.

use std::sync::Mutex;

use pyo3::exceptions::{PyNotImplementedError, PyRuntimeError};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arrays::{Arguments, Outputs};
use crate::results::Results;

pub trait Pullback: Send {
    /// The gradients by the inputs that were given, from those by any of the outputs. It may be
    /// called again.
    fn pullback(&mut self, by: &Arguments<'_>, threads: usize, out: &Outputs<'_>) -> PyResult<()>;

    /// Those of a solve.
    fn results(&self, _: Python<'_>, _threads: usize) -> PyResult<Results> {
        Err(PyNotImplementedError::new_err("only a solve has results"))
    }
}

#[pyclass(frozen, weakref, module = "nifem._native")]
pub struct Tape(Mutex<Box<dyn Pullback>>);

/// The outputs of a function, and its tape.
pub type Recorded<'py> = (Bound<'py, PyDict>, Tape);

impl Tape {
    pub fn record<'py>(outputs: Outputs<'py>, pullback: impl Pullback + 'static) -> Recorded<'py> {
        (outputs.0, Self(Mutex::new(Box::new(pullback))))
    }

    /// To wait for the lock while holding the GIL could deadlock.
    fn with<T>(&self, work: impl FnOnce(&mut dyn Pullback) -> PyResult<T>) -> PyResult<T> {
        let mut own = self
            .0
            .try_lock()
            .map_err(|_| PyRuntimeError::new_err("another thread is using this result"))?;
        work(&mut **own)
    }
}

#[pymethods]
impl Tape {
    fn pullback<'py>(
        &self,
        by: Bound<'py, PyDict>,
        threads: usize,
    ) -> PyResult<Bound<'py, PyDict>> {
        let out = Outputs::new(by.py());
        self.with(|own| own.pullback(&Arguments::cotangents(by), threads, &out))?;
        Ok(out.0)
    }

    fn results(&self, py: Python<'_>, threads: usize) -> PyResult<Results> {
        self.with(|own| own.results(py, threads))
    }
}
