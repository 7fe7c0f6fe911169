//! From the cotangents of quadrature points, interfaces and surfaces to those of the shape's
//! samples.

use rayon::prelude::*;

use super::{Cotangents, Gradient};
use crate::body::Body;
use crate::cut::{Cutter, Part};
use crate::traction::{self, Traction};

pub(super) fn finish(body: &Body, cotangents: Cotangents) -> Gradient {
    let _span = tracing::debug_span!("shape_pullback").entered();
    let Cotangents {
        points,
        shares,
        interfaces,
        tractions,
        contact_positions,
        mut gradient,
    } = cotangents;
    let model = &body.model;
    let shape = &body.model.shape;
    let zero = |part: &Part| Part {
        moments: vec![0.0; part.moments.len()],
        interfaces: Vec::new(),
        ..*part
    };
    let mut parts: Vec<Vec<Part>> = body
        .cuts
        .iter()
        .map(|cut| cut.parts.iter().map(zero).collect())
        .collect();
    for ((element, share), interfaces) in body.elements.iter().zip(shares).zip(interfaces) {
        let part = &mut parts[element.grid_cell][element.part];
        part.interfaces = interfaces;
        part.moments
            .iter_mut()
            .take(1)
            .for_each(|volume| *volume = share);
    }
    let mut by_corners = vec![0.0; gradient.samples.len()];
    body.rules
        .pullback(model, &body.cuts, points, &mut parts, &mut by_corners);

    let cut_cells: Vec<usize> = (0..parts.len())
        .filter(|&cell| !shape.samples(cell).is_empty())
        .collect();
    let cutter = Cutter::new(model, &body.extrusion);
    gradient
        .samples
        .par_chunks_mut((shape.subcells() + 1).pow(3))
        .zip(cut_cells)
        .for_each(|(samples, cell)| {
            cutter.pullback(cell, &body.cuts[cell].pieces, &parts[cell], samples);
        });

    body.extrusion.pullback(&mut gradient.samples);
    gradient
        .samples
        .iter_mut()
        .zip(by_corners)
        .for_each(|(sum, term)| *sum += term);

    let cell_of = |traction: &Traction| body.elements[traction.element].cell;
    for cotangents in tractions.chunk_by(|a, b| cell_of(a) == cell_of(b)) {
        let cell = cell_of(&cotangents[0]);
        let grid_cell = body.elements[cotangents[0].element].grid_cell;
        let samples = &mut gradient.samples[shape.sample_range(grid_cell)];
        traction::pullback(
            body,
            cell,
            cotangents,
            samples,
            &mut gradient.offsets[grid_cell],
        );
    }
    for (point, cotangent) in body.contact_points.iter().zip(contact_positions) {
        let cell = body.elements[point.element].grid_cell;
        point.crossing.pullback(
            shape.samples(cell),
            shape.subcells(),
            cotangent,
            &mut gradient.samples[shape.sample_range(cell)],
        );
    }
    gradient
}
