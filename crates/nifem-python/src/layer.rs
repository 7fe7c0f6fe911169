//! The elasticity layer.

use glam::DMat3;
use nifem::Options;
use nifem::internal::{self, LayerSolution, Parameters, Readings, Slopes};
use nifem_quadrature::Precision;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arrays::{ANY, Arguments, Array, Outputs, wrong};
use crate::results::Results;
use crate::scene::Scene;
use crate::tape::{Pullback, Recorded, Tape};
use crate::work::watch;

fn on(threads: usize) -> Options {
    Options::new().threads(threads)
}

/// The shapes of a layer's arrays.
#[derive(Clone, Copy)]
struct Shapes {
    samples: [usize; 3],
    nodes: [usize; 3],
    cells: [usize; 3],
    loads: usize,
    supports: usize,
    reactions: usize,
}

#[pyclass(frozen, module = "nifem._native")]
pub struct Layer {
    layer: internal::Layer,
    shapes: Shapes,
}

impl Layer {
    fn parameters(&self, inputs: &Arguments<'_>) -> PyResult<Parameters> {
        let Shapes {
            samples,
            nodes,
            cells,
            loads,
            supports,
            ..
        } = self.shapes;
        let factors = |name| {
            Ok::<_, PyErr>(
                inputs
                    .positive(name, &cells)?
                    .map_or(Vec::new(), |own| own.values().to_vec()),
            )
        };
        let alpha = inputs.positive("alpha", &[&cells[..], &[8]].concat())?;
        if alpha.is_some() && samples != nodes {
            return Err(wrong(
                "alpha",
                "scales the corners of whole cells, so it needs `grid.subcells` to be 1",
            ));
        }
        let parameters = Parameters {
            sdf: inputs.required("sdf", &samples)?.values().to_vec(),
            offsets: inputs.vectors("offsets", &nodes)?,
            alpha: alpha.as_ref().map_or(&[][..], Array::rows).to_vec(),
            stiffness: factors("stiffness")?,
            density: factors("density")?,
            loads: inputs.vectors("loads", &[loads])?,
            supports: inputs.vectors("supports", &[supports])?,
            gravity: inputs.vectors("gravity", &[])?,
            points: inputs.vectors("points", &[ANY])?,
        };
        let needs_mass = [
            ("density", parameters.density.len()),
            ("gravity", parameters.gravity.len()),
        ];
        match needs_mass
            .into_iter()
            .find(|&(_, count)| count > 0 && !self.layer.has_density())
        {
            Some((name, _)) => Err(wrong(name, "needs a `material.density` in the scene")),
            None => Ok(parameters),
        }
    }
}

#[pymethods]
impl Layer {
    #[new]
    fn new(py: Python<'_>, scene: &Scene, threads: usize) -> PyResult<Self> {
        let layer = watch(py, on(threads), None, |options| {
            internal::Layer::new(scene.0.clone(), options)
        })?;
        let cells = layer.grid().cells;
        let shapes = Shapes {
            samples: cells.map(|count| count * layer.subcells() + 1),
            nodes: cells.map(|count| count + 1),
            cells,
            loads: layer.loads().len(),
            supports: layer.supports().len(),
            reactions: layer.reaction_names().len(),
        };
        Ok(Self { layer, shapes })
    }

    /// The origin, the spacing, the cells and the sub-cells.
    fn grid(&self) -> ([f64; 3], f64, [usize; 3], usize) {
        let grid = self.layer.grid();
        (
            grid.origin.into(),
            grid.spacing,
            grid.cells,
            self.layer.subcells(),
        )
    }

    fn loads(&self) -> Vec<(String, Vec<f64>)> {
        self.layer.loads()
    }

    fn supports(&self) -> Vec<(String, [f64; 3])> {
        self.layer
            .supports()
            .into_iter()
            .map(|(name, displacement)| (name, displacement.into()))
            .collect()
    }

    fn reactions(&self) -> Vec<String> {
        self.layer.reaction_names()
    }

    fn typical(&self) -> Option<[f64; 2]> {
        self.layer.typical()
    }

    fn reset(&self, typical: Option<[f64; 2]>) -> PyResult<()> {
        if typical
            .is_some_and(|values| !values.iter().all(|value| value.is_normal() && *value > 0.0))
        {
            return Err(wrong("typical", "must be two positive numbers"));
        }
        self.layer.reset(typical);
        Ok(())
    }

    /// Empty if the scene has no shape.
    fn sdf<'py>(&self, py: Python<'py>, threads: usize) -> PyResult<Bound<'py, PyDict>> {
        let out = Outputs::new(py);
        let values = watch(py, on(threads), None, |options| self.layer.sdf(options))?;
        values.map_or(Ok(()), |values| {
            out.numbers("sdf", &self.shapes.samples, values)
        })?;
        Ok(out.0)
    }

    /// A solve that failed has no outputs but `converged`.
    fn solve<'py>(
        &self,
        inputs: Bound<'py, PyDict>,
        is_double: bool,
        threads: usize,
    ) -> PyResult<Recorded<'py>> {
        let py = inputs.py();
        let parameters = self.parameters(&Arguments::new(inputs))?;
        let points = parameters.points.len();
        let precision = if is_double {
            Precision::Double
        } else {
            Precision::Single
        };
        let solution = watch(py, on(threads), None, |options| {
            self.layer.solve(parameters, precision, options)
        })?;
        let out = Outputs::new(py);
        let cells = solution.cells().len();
        out.0.set_item("converged", solution.converged())?;
        if solution.converged() {
            let readings = solution.readings();
            out.numbers("loss", &[], vec![readings.loss])?;
            out.numbers("volume", &[cells], readings.volume)?;
            out.vectors("displacement", &[cells], readings.displacement)?;
            out.numbers(
                "stress",
                &[cells, 3, 3],
                readings
                    .stress
                    .iter()
                    .flat_map(DMat3::to_cols_array)
                    .collect(),
            )?;
            out.vectors("reactions", &[self.shapes.reactions], readings.reactions)?;
            out.vectors("point_displacement", &[points], readings.points)?;
            out.indices("cells", solution.cells())?;
            out.add("located", &[points], solution.located().collect())?;
            out.0
                .set_item("newton_iterations", solution.newton_iterations())?;
            out.0.set_item("warnings", solution.cautions())?;
        }
        Ok(Tape::record(
            out,
            Solve {
                solution,
                shapes: self.shapes,
                points,
            },
        ))
    }
}

struct Solve {
    solution: LayerSolution,
    shapes: Shapes,
    points: usize,
}

impl Pullback for Solve {
    fn pullback(&mut self, by: &Arguments<'_>, threads: usize, out: &Outputs<'_>) -> PyResult<()> {
        let shapes = self.shapes;
        let cells = self.solution.cells().len();
        let readings = Readings {
            loss: by.numbers("loss", &[])?.pop().unwrap_or(0.0),
            volume: by.numbers("volume", &[cells])?,
            displacement: by.vectors("displacement", &[cells])?,
            stress: by
                .numbers("stress", &[cells, 3, 3])?
                .chunks(9)
                .map(DMat3::from_cols_slice)
                .collect(),
            reactions: by.vectors("reactions", &[shapes.reactions])?,
            points: by.vectors("point_displacement", &[self.points])?,
        };
        let Slopes {
            parameters: own,
            is_exact,
        } = watch(by.py(), on(threads), None, |options| {
            self.solution.pullback(&readings, options)
        })?;
        let numbers = [
            ("sdf", shapes.samples.to_vec(), own.sdf),
            (
                "alpha",
                [&shapes.cells[..], &[8]].concat(),
                own.alpha.into_flattened(),
            ),
            ("stiffness", shapes.cells.to_vec(), own.stiffness),
            ("density", shapes.cells.to_vec(), own.density),
        ];
        for (name, shape, values) in numbers
            .into_iter()
            .filter(|(_, _, values)| !values.is_empty())
        {
            out.numbers(name, &shape, values)?;
        }
        let vectors = [
            ("offsets", shapes.nodes.to_vec(), own.offsets),
            ("loads", vec![shapes.loads], own.loads),
            ("supports", vec![shapes.supports], own.supports),
            ("gravity", Vec::new(), own.gravity),
            ("points", vec![self.points], own.points),
        ];
        for (name, shape, values) in vectors
            .into_iter()
            .filter(|(_, _, values)| !values.is_empty())
        {
            out.vectors(name, &shape, values)?;
        }
        let caution = "the gradient is approximate: the exact Hessian is not positive definite, \
                       so it was projected";
        out.0.set_item(
            "warnings",
            if is_exact { Vec::new() } else { vec![caution] },
        )
    }

    fn results(&self, py: Python<'_>, threads: usize) -> PyResult<Results> {
        watch(py, on(threads), None, |options| {
            self.solution.results(options)
        })
        .map(Results)
    }
}
