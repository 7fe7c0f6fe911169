//! Named NumPy arrays: checked on the way in, and shaped on the way out.

use glam::DVec3;
use nifem_geometry::Mesh;
use numpy::{Element, IntoPyArray, PyArrayMethods, PyReadonlyArrayDyn, PyUntypedArrayMethods};
use pyo3::exceptions::{PyFloatingPointError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;

/// In a shape, stands for any length.
pub const ANY: usize = usize::MAX;
/// Larger numbers would overflow in their powers.
const LARGEST: f64 = 1e30;

pub fn wrong(name: &str, cause: impl std::fmt::Display) -> PyErr {
    PyValueError::new_err(format!("`{name}` {cause}"))
}

fn tuple(items: impl Iterator<Item = usize>) -> String {
    let items: Vec<_> = items
        .map(|item| {
            if item == ANY {
                "n".to_owned()
            } else {
                item.to_string()
            }
        })
        .collect();
    format!(
        "({}{})",
        items.join(", "),
        if items.len() == 1 { "," } else { "" }
    )
}

/// A contiguous array of the expected shape.
pub struct Array<'py, T: Element = f64> {
    name: String,
    array: PyReadonlyArrayDyn<'py, T>,
}

impl<'py, T: Element + Copy + std::fmt::Display> Array<'py, T> {
    pub fn new(name: &str, value: &Bound<'py, PyAny>, shape: &[usize]) -> PyResult<Self> {
        let array: PyReadonlyArrayDyn<'py, T> = value.extract()?;
        let fits = |(own, wanted): (&usize, &usize)| own == wanted || *wanted == ANY;
        if array.ndim() != shape.len() || !array.shape().iter().zip(shape).all(fits) {
            let [wanted, own] = [shape, array.shape()].map(|shape| tuple(shape.iter().copied()));
            return Err(wrong(
                name,
                format!("must have the shape {wanted}, not {own}"),
            ));
        }
        if !array.is_c_contiguous() || array.as_slice().is_err() {
            return Err(wrong(name, "must be contiguous"));
        }
        Ok(Self {
            name: name.to_owned(),
            array,
        })
    }

    pub fn shape(&self) -> &[usize] {
        self.array.shape()
    }

    pub fn values(&self) -> &[T] {
        self.array.as_slice().unwrap_or_default()
    }

    /// Names the first entry that fails a test.
    pub fn require(self, holds: impl Fn(T) -> bool, requirement: &str) -> PyResult<Self> {
        // Without an early exit this pass vectorises.
        if self
            .values()
            .iter()
            .fold(true, |all, &value| all & holds(value))
        {
            return Ok(self);
        }
        let first = self
            .values()
            .iter()
            .position(|&value| !holds(value))
            .unwrap_or(0);
        let stride = |axis: usize| self.shape()[axis + 1..].iter().product::<usize>();
        let index =
            tuple((0..self.shape().len()).map(|axis| first / stride(axis) % self.shape()[axis]));
        Err(wrong(
            &self.name,
            format!(
                "must be {requirement}, but at {index} it is {}",
                self.values()[first]
            ),
        ))
    }

    pub fn rows<const N: usize>(&self) -> &[[T; N]] {
        self.values().as_chunks().0
    }
}

impl<'py> Array<'py> {
    pub fn finite(name: &str, value: &Bound<'py, PyAny>, shape: &[usize]) -> PyResult<Self> {
        Self::new(name, value, shape)?.require(
            |value| value.abs() < LARGEST,
            "finite, and under 1e30 in size",
        )
    }

    pub fn vectors(&self) -> Vec<DVec3> {
        self.rows().iter().copied().map(DVec3::from_array).collect()
    }
}

/// Arrays of finite numbers, by name.
pub struct Arguments<'py> {
    arrays: Bound<'py, PyDict>,
    /// Comes before a name in a message.
    prefix: &'static str,
}

impl<'py> Arguments<'py> {
    pub fn new(arrays: Bound<'py, PyDict>) -> Self {
        Self { arrays, prefix: "" }
    }

    /// The gradients by some outputs.
    pub fn cotangents(arrays: Bound<'py, PyDict>) -> Self {
        Self {
            arrays,
            prefix: "gradient by ",
        }
    }

    pub fn py(&self) -> Python<'py> {
        self.arrays.py()
    }

    pub fn optional(&self, name: &str, shape: &[usize]) -> PyResult<Option<Array<'py>>> {
        let check = |value| Array::finite(&format!("{}{name}", self.prefix), &value, shape);
        self.arrays.get_item(name)?.map(check).transpose()
    }

    pub fn required(&self, name: &str, shape: &[usize]) -> PyResult<Array<'py>> {
        self.optional(name, shape)?
            .ok_or_else(|| wrong(name, "is missing"))
    }

    /// Factors that may divide.
    pub fn positive(&self, name: &str, shape: &[usize]) -> PyResult<Option<Array<'py>>> {
        let check = |array: Array<'py>| {
            array.require(|value| value > LARGEST.recip(), "positive, and over 1e-30")
        };
        self.optional(name, shape)?.map(check).transpose()
    }

    /// Empty if it is absent.
    pub fn numbers(&self, name: &str, shape: &[usize]) -> PyResult<Vec<f64>> {
        Ok(self
            .optional(name, shape)?
            .map_or(Vec::new(), |array| array.values().to_vec()))
    }

    /// `shape` lacks the last axis. Empty if it is absent.
    pub fn vectors(&self, name: &str, shape: &[usize]) -> PyResult<Vec<DVec3>> {
        Ok(self
            .optional(name, &[shape, &[3]].concat())?
            .map_or(Vec::new(), |array| array.vectors()))
    }
}

/// `name` is that of the triangles.
pub fn mesh(vertices: &Array<'_>, name: &str, triangles: &Bound<'_, PyAny>) -> PyResult<Mesh> {
    let count = vertices.shape()[0].min(u32::MAX as usize) as i64;
    let triangles = Array::<i64>::new(name, triangles, &[ANY, 3])?.require(
        |index| (0..count).contains(&index),
        &format!("indices of the {count} vertices"),
    )?;
    let triangles = triangles
        .rows()
        .iter()
        .map(|corners| corners.map(|index| index as u32))
        .collect();
    Ok(Mesh {
        vertices: vertices.vectors(),
        triangles,
    })
}

/// Results, by name.
pub struct Outputs<'py>(pub Bound<'py, PyDict>);

impl<'py> Outputs<'py> {
    pub fn new(py: Python<'py>) -> Self {
        Self(PyDict::new(py))
    }

    pub fn add<T: Element>(&self, name: &str, shape: &[usize], values: Vec<T>) -> PyResult<()> {
        self.0
            .set_item(name, values.into_pyarray(self.0.py()).reshape(shape)?)
    }

    /// Refuses to pass on a NaN.
    pub fn numbers(&self, name: &str, shape: &[usize], values: Vec<f64>) -> PyResult<()> {
        if !values
            .iter()
            .fold(true, |all, value| all & value.is_finite())
        {
            let cause = format!(
                "the result for `{name}` is not finite; the inputs may be too large or too small"
            );
            return Err(PyFloatingPointError::new_err(cause));
        }
        self.add(name, shape, values)
    }

    /// `shape` lacks the last axis.
    pub fn vectors(&self, name: &str, shape: &[usize], values: Vec<DVec3>) -> PyResult<()> {
        let rows: Vec<[f64; 3]> = values.into_iter().map(Into::into).collect();
        self.numbers(name, &[shape, &[3]].concat(), rows.into_flattened())
    }

    pub fn indices(&self, name: &str, rows: &[[u32; 3]]) -> PyResult<()> {
        self.add(
            name,
            &[rows.len(), 3],
            rows.as_flattened()
                .iter()
                .map(|&index| i64::from(index))
                .collect(),
        )
    }
}
