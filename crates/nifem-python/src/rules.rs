//! Quadrature rules for cut cells.

use glam::DVec3;
use nifem_quadrature::{Order, Point, Precision, Quadrature, Rule, moments, moments_pullback};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use rayon::prelude::*;

use crate::arrays::{ANY, Arguments, Outputs, wrong};
use crate::tape::{Pullback, Recorded, Tape};
use crate::work::compute;

/// The cells that a thread takes at a time.
const RUN: usize = 256;

struct Rules {
    quadrature: Quadrature,
    corners: Vec<[f64; 8]>,
    moments: Vec<f64>,
}

#[pyfunction]
pub fn quadrature<'py>(
    inputs: Bound<'py, PyDict>,
    rule: &str,
    order: &str,
    is_double: bool,
    threads: usize,
) -> PyResult<Recorded<'py>> {
    let py = inputs.py();
    let corners = Arguments::new(inputs)
        .required("corners", &[ANY, 8])?
        .rows()
        .to_vec();
    let rule: Rule = rule
        .parse()
        .map_err(|cause| wrong("rule", format!("is wrong: {cause}")))?;
    let order: Order = order
        .parse()
        .map_err(|cause| wrong("order", format!("is wrong: {cause}")))?;
    let quadrature = Quadrature::new(rule, order).map_err(|cause| wrong("rule", cause))?;
    let quadrature = quadrature.with_precision(if is_double {
        Precision::Double
    } else {
        Precision::Single
    });
    let mut rules = Rules {
        quadrature,
        moments: vec![0.0; corners.len() * order.moments()],
        corners,
    };
    let points = compute(py, threads, || {
        let runs = rules
            .corners
            .par_chunks(RUN)
            .zip(rules.moments.par_chunks_mut(RUN * order.moments()));
        runs.for_each(|(corners, out)| moments(order, corners, out));
        rules.quadrature.points(&rules.corners, &rules.moments)
    })?;
    let out = Outputs::new(py);
    let shape = [rules.corners.len(), order.points()];
    out.vectors(
        "points",
        &shape,
        points.iter().map(|point| point.position.into()).collect(),
    )?;
    out.numbers(
        "weights",
        &shape,
        points.iter().map(|point| point.weight).collect(),
    )?;
    Ok(Tape::record(out, rules))
}

impl Pullback for Rules {
    fn pullback(&mut self, by: &Arguments<'_>, threads: usize, out: &Outputs<'_>) -> PyResult<()> {
        let order = self.quadrature.order();
        let count = self.corners.len();
        let shape = [count, order.points()];
        let positions = by.vectors("points", &shape)?;
        let weights = by.numbers("weights", &shape)?;
        let by_point = |index: usize| Point {
            position: positions.get(index).copied().unwrap_or(DVec3::ZERO).into(),
            weight: weights.get(index).copied().unwrap_or(0.0),
        };
        let by_corners = compute(by.py(), threads, || {
            let by_points: Vec<_> = (0..count * order.points()).map(by_point).collect();
            let (direct, by_moments) =
                self.quadrature
                    .pullback(&self.corners, &self.moments, &by_points);
            let mut total = vec![[0.0; 8]; count];
            let runs = (
                self.corners.par_chunks(RUN),
                by_moments.par_chunks(RUN * order.moments()),
                total.par_chunks_mut(RUN),
            );
            runs.into_par_iter()
                .for_each(|(corners, by, out)| moments_pullback(order, corners, by, out));
            total
                .as_flattened()
                .iter()
                .zip(direct.as_flattened())
                .map(|(a, b)| a + b)
                .collect()
        })?;
        out.numbers("corners", &[count, 8], by_corners)
    }
}
