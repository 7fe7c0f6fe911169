//! A scene from Python values, which `nifem._scenes` has made plain.

use std::path::PathBuf;

use nifem::internal::{Datum, Given};
use numpy::PyUntypedArray;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyList, PyString, PyTuple};

use crate::arrays::{self, ANY, Array};
use crate::work::exception;

fn entries(table: &Bound<'_, PyDict>) -> PyResult<Vec<(String, Datum)>> {
    table
        .iter()
        .map(|(key, value)| Ok((key.extract()?, datum(&value)?)))
        .collect()
}

/// A tuple is a mesh, and an array is an SDF grid.
fn datum(value: &Bound<'_, PyAny>) -> PyResult<Datum> {
    Ok(if let Ok(table) = value.cast::<PyDict>() {
        Datum::Table(entries(table)?)
    } else if let Ok(list) = value.cast::<PyList>() {
        Datum::List(
            list.iter()
                .map(|item| datum(&item))
                .collect::<PyResult<_>>()?,
        )
    } else if let Ok(pair) = value.cast::<PyTuple>() {
        let vertices = Array::finite("shape.mesh vertices", &pair.get_item(0)?, &[ANY, 3])?;
        Datum::Mesh(arrays::mesh(
            &vertices,
            "shape.mesh triangles",
            &pair.get_item(1)?,
        )?)
    } else if value.is_instance_of::<PyUntypedArray>() {
        let grid = Array::finite("shape.sdf", value, &[ANY; 3])?;
        Datum::Sdf(
            [0, 1, 2].map(|axis| grid.shape()[axis]),
            grid.values().to_vec(),
        )
    } else if value.is_instance_of::<PyString>() {
        Datum::Text(value.extract()?)
    } else if value.is_instance_of::<PyBool>() {
        Datum::Boolean(value.extract()?)
    } else {
        Datum::Number(value.extract()?)
    })
}

/// A scene whose values have been checked.
#[pyclass(frozen, module = "nifem._native")]
pub struct Scene(pub nifem::Scene);

#[pymethods]
impl Scene {
    #[new]
    fn new(
        scene: &Bound<'_, PyAny>,
        overrides: &Bound<'_, PyDict>,
        directory: PathBuf,
        needs_shape: bool,
    ) -> PyResult<Self> {
        let given = Given {
            scene: datum(scene)?,
            overrides: entries(overrides)?,
            directory,
        };
        given.read(needs_shape).map(Self).map_err(exception)
    }

    fn fingerprint(&self, py: Python<'_>) -> u32 {
        py.detach(|| nifem::internal::fingerprint(&self.0))
    }
}
