//! A quadrature rule for every part.

use nifem_quadrature::{Point, Rule, gauss};

use super::cell::{CellCut, Part};
use super::pieces::corner_samples;
use crate::model::Model;

/// The points of all parts that are less than a whole cell.
pub(crate) struct Rules {
    /// The index of each cell's first rule, and the number of rules.
    starts: Vec<usize>,
    corners: Vec<[f64; 8]>,
    /// As the quadrature gave them.
    points: Vec<Point>,
}

/// These rules see only the cell's corners, so a part gets the cell's rule in proportion to its
/// volume.
fn ignores_parts(rule: Rule) -> bool {
    !rule.reads_moments()
}

fn ruled(cut: &CellCut) -> impl Iterator<Item = &Part> + Clone {
    cut.parts.iter().filter(|part| !part.moments.is_empty())
}

fn moments(cuts: &[CellCut]) -> Vec<f64> {
    cuts.iter()
        .flat_map(ruled)
        .map(|part| &part.moments[..])
        .collect::<Vec<_>>()
        .concat()
}

fn corner_indices(model: &Model) -> [usize; 8] {
    corner_samples(model.shape.subcells(), [0; 3], model.shape.subcells())
}

impl Rules {
    pub fn new(model: &Model, cuts: &[CellCut]) -> Self {
        let mut starts = vec![0];
        let mut corners = Vec::new();
        for (index, cut) in cuts.iter().enumerate() {
            let samples = model.shape.samples(index);
            let values =
                corner_indices(model).map(|sample| samples.get(sample).copied().unwrap_or(-1.0));
            corners.extend(ruled(cut).map(|_| values));
            starts.push(corners.len());
        }
        let mut points = model.quadrature.points(&corners, &moments(cuts));
        if ignores_parts(model.quadrature.rule()) {
            let plain = gauss(model.element.order());
            let full = points
                .chunks_exact_mut(plain.len())
                .zip(&corners)
                .filter(|(_, corners)| is_full(corners));
            full.for_each(|(points, _)| points.copy_from_slice(plain));
        }
        Self {
            starts,
            corners,
            points,
        }
    }

    fn raw(&self, model: &Model, cell: usize, part: usize) -> &[Point] {
        let plain = gauss(model.element.order());
        let is_whole = self.starts[cell] == self.starts[cell + 1];
        if is_whole {
            plain
        } else {
            &self.points[(self.starts[cell] + part) * plain.len()..][..plain.len()]
        }
    }

    /// The points of one part. Moment fitting can give negative weights, which no stiffness
    /// survives: they become zero.
    pub fn points(
        &self,
        model: &Model,
        cuts: &[CellCut],
        cell: usize,
        part: usize,
    ) -> impl Iterator<Item = Point> {
        let share = share(model, &cuts[cell], part);
        self.raw(model, cell, part).iter().map(move |point| Point {
            weight: share * point.weight.max(0.0),
            ..*point
        })
    }

    /// Zeros for the cotangents of [`Self::points`].
    pub fn zero_cotangents(&self) -> Vec<Point> {
        vec![Point::default(); self.points.len()]
    }

    /// Where a part's cotangents start, unless it is a whole cell.
    pub fn offset(&self, model: &Model, cell: usize, part: usize) -> Option<usize> {
        (self.starts[cell] < self.starts[cell + 1])
            .then(|| (self.starts[cell] + part) * model.element.order().points())
    }

    /// Adds to the cotangents of the parts' moments and of the shape's samples.
    pub fn pullback(
        &self,
        model: &Model,
        cuts: &[CellCut],
        mut points: Vec<Point>,
        parts: &mut [Vec<Part>],
        samples: &mut [f64],
    ) {
        let order = model.element.order();
        let blind = ignores_parts(model.quadrature.rule());
        for (cell, cut) in cuts.iter().enumerate() {
            let total: f64 = cut.parts.iter().map(Part::volume).sum();
            for part in 0..self.starts[cell + 1] - self.starts[cell] {
                let rule = self.starts[cell] + part;
                let share = share(model, cut, part);
                let cotangents = &mut points[rule * order.points()..][..order.points()];
                let mut by_share = 0.0;
                for (cotangent, point) in cotangents.iter_mut().zip(self.raw(model, cell, part)) {
                    by_share += cotangent.weight * point.weight;
                    cotangent.weight *= if point.weight > 0.0 { share } else { 0.0 };
                }
                if blind {
                    parts[cell][part].moments[0] += by_share / total;
                    parts[cell]
                        .iter_mut()
                        .for_each(|other| other.moments[0] -= by_share * share / total);
                    if is_full(&self.corners[rule]) {
                        cotangents.fill(Point::default());
                    }
                }
            }
        }
        let (corners, moments) = model
            .quadrature
            .pullback(&self.corners, &moments(cuts), &points);
        for cell in (0..cuts.len()).filter(|&cell| !model.shape.samples(cell).is_empty()) {
            let samples = &mut samples[model.shape.sample_range(cell)];
            for (rule, part) in (self.starts[cell]..self.starts[cell + 1]).zip(&mut parts[cell]) {
                corner_indices(model)
                    .into_iter()
                    .zip(corners[rule])
                    .for_each(|(at, value)| samples[at] += value);
                part.moments
                    .iter_mut()
                    .zip(&moments[rule * order.moments()..])
                    .for_each(|(sum, value)| *sum += value);
            }
        }
    }
}

fn is_full(corners: &[f64; 8]) -> bool {
    corners.iter().all(|&value| value <= 0.0)
}

fn share(model: &Model, cut: &CellCut, part: usize) -> f64 {
    if ignores_parts(model.quadrature.rule()) {
        cut.parts[part].volume() / cut.parts.iter().map(Part::volume).sum::<f64>()
    } else {
        1.0
    }
}
