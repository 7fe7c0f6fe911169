//! `nifem._native`: NumPy arrays in and out of the other crates. `python/nifem` is the package that
//! users see.
//!
//! - Every argument is checked here, and a wrong one raises an exception that names it.
//! - Work runs on other threads with the GIL released. Ctrl-C cancels it, and a panic becomes an
//!   exception.

mod arrays;
mod cubes;
mod layer;
mod raster;
mod results;
mod rules;
mod scene;
mod tape;
mod work;

use std::ffi::OsString;
use std::path::PathBuf;

use pyo3::prelude::*;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Runs the `nifem` command, and gives its exit status.
#[pyfunction]
fn command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| nifem::internal::command(arguments))
}

/// Describes an input, as JSON.
#[pyfunction]
fn inspect(py: Python<'_>, path: PathBuf, threads: usize) -> PyResult<String> {
    work::watch(
        py,
        nifem::Options::new().threads(threads),
        None,
        |options| Ok(nifem::inspect(&path, options)?.to_json()),
    )
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<scene::Scene>()?;
    module.add_class::<results::Results>()?;
    module.add_class::<layer::Layer>()?;
    module.add_class::<tape::Tape>()?;
    module.add_function(wrap_pyfunction!(command, module)?)?;
    module.add_function(wrap_pyfunction!(inspect, module)?)?;
    module.add_function(wrap_pyfunction!(results::run, module)?)?;
    module.add_function(wrap_pyfunction!(cubes::flexicubes, module)?)?;
    module.add_function(wrap_pyfunction!(raster::rasterize, module)?)?;
    module.add_function(wrap_pyfunction!(rules::quadrature, module)?)
}
