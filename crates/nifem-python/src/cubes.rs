//! FlexiCubes.

use glam::DVec3;
use nifem_geometry::{CellWeights, FlexiCubes, FlexiField, Grid, Mesh, Regularizers};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arrays::{ANY, Arguments, Array, Outputs, wrong};
use crate::tape::{Pullback, Recorded, Tape};
use crate::work::compute;

/// Each kind of weight: its name, the last axis of its array if it has one, and where a cell keeps
/// it.
type Kind = (
    &'static str,
    &'static [usize],
    fn(&mut CellWeights) -> &mut [f64],
);
const KINDS: [Kind; 3] = [
    ("alpha", &[8], |own| &mut own.alpha),
    ("beta", &[12], |own| &mut own.beta),
    ("gamma", &[], |own| std::slice::from_mut(&mut own.gamma)),
];

struct Surface {
    grid: Grid,
    cubes: FlexiCubes,
    values: Vec<f64>,
    /// In cells.
    offsets: Vec<DVec3>,
    weights: Vec<CellWeights>,
    /// Which kinds of weight were given.
    given: [bool; 3],
    mesh: Mesh,
}

impl Surface {
    fn field(&self) -> FlexiField<'_> {
        FlexiField {
            values: &self.values,
            offsets: &self.offsets,
            weights: &self.weights,
        }
    }

    /// Where each cut cell lies in a dense array.
    fn places(&self) -> impl Iterator<Item = usize> + use<'_> {
        let [_, ny, nz] = self.grid.cells;
        self.cubes
            .cells()
            .iter()
            .map(move |&[x, y, z]| (x as usize * ny + y as usize) * nz + z as usize)
    }
}

#[pyfunction]
pub fn flexicubes<'py>(inputs: Bound<'py, PyDict>, threads: usize) -> PyResult<Recorded<'py>> {
    let py = inputs.py();
    let inputs = Arguments::new(inputs);
    let sdf = inputs.required("sdf", &[ANY; 3])?;
    if sdf
        .shape()
        .iter()
        .any(|&nodes| !(2..=Grid::MAX_CELLS + 1).contains(&nodes))
    {
        return Err(wrong(
            "sdf",
            format!(
                "must have 2 to {} nodes along each axis",
                Grid::MAX_CELLS + 1
            ),
        ));
    }
    let spacing = inputs
        .positive("spacing", &[])?
        .map_or(1.0, |spacing| spacing.values()[0]);
    let origin = inputs.vectors("origin", &[])?.pop().unwrap_or_default();
    let grid = Grid {
        origin,
        spacing,
        cells: [0, 1, 2].map(|axis| sdf.shape()[axis] - 1),
    };
    // Single precision may round half a cell up.
    let within = |array: Array<'py>| {
        array.require(
            |value| value.abs() <= 0.500_001 * spacing,
            "at most half of `spacing`",
        )
    };
    let offsets = inputs
        .optional("offsets", &[sdf.shape(), &[3]].concat())?
        .map(within)
        .transpose()?;
    let offsets = offsets
        .iter()
        .flat_map(Array::rows)
        .map(|&row| DVec3::from(row) / spacing)
        .collect();
    let mut given = Vec::new();
    for (name, last, _) in KINDS {
        given.push(inputs.positive(name, &[&grid.cells, last].concat())?);
    }

    let values = sdf.values().to_vec();
    let dense = [0, 1, 2].map(|kind| given[kind].as_ref().map(Array::values));
    let extract = || {
        let cubes = FlexiCubes::new(grid, &values)?;
        let given = dense.map(|own| own.is_some());
        let mut surface = Surface {
            grid,
            cubes,
            values,
            offsets,
            weights: Vec::new(),
            given,
            mesh: Mesh::default(),
        };
        let gather = |place: usize| {
            let mut weights = CellWeights::PLAIN;
            for (dense, (_, _, part)) in dense
                .iter()
                .zip(KINDS)
                .filter_map(|(own, kind)| Some(((*own)?, kind)))
            {
                let part = part(&mut weights);
                part.copy_from_slice(&dense[place * part.len()..][..part.len()]);
            }
            weights
        };
        surface.weights = surface.places().map(gather).collect();
        surface.mesh = surface.cubes.mesh(surface.field());
        Ok::<_, nifem_geometry::GeometryError>((
            surface.cubes.regularizers(surface.field(), &surface.mesh),
            surface,
        ))
    };
    let (regularizers, surface) = compute(py, threads, extract)?
        .map_err(|cause| wrong("sdf", format!("is wrong: {cause}")))?;

    let out = Outputs::new(py);
    let Regularizers {
        deviation,
        sign_changes,
        edge_length,
    } = regularizers;
    out.vectors(
        "vertices",
        &[surface.mesh.vertices.len()],
        surface.mesh.vertices.clone(),
    )?;
    out.indices("triangles", &surface.mesh.triangles)?;
    for (name, value) in [
        ("deviation", deviation),
        ("sign_changes", sign_changes),
        ("edge_length", edge_length),
    ] {
        out.numbers(name, &[], vec![value])?;
    }
    Ok(Tape::record(out, surface))
}

impl Pullback for Surface {
    fn pullback(&mut self, by: &Arguments<'_>, threads: usize, out: &Outputs<'_>) -> PyResult<()> {
        let weight = |name| Ok::<_, PyErr>(by.numbers(name, &[])?.pop().unwrap_or(0.0));
        let weights = Regularizers {
            deviation: weight("deviation")?,
            sign_changes: weight("sign_changes")?,
            edge_length: weight("edge_length")?,
        };
        let mut by_vertex = by.vectors("vertices", &[self.mesh.vertices.len()])?;
        by_vertex.resize(self.mesh.vertices.len(), DVec3::ZERO);
        let mut gradient = compute(by.py(), threads, || {
            self.cubes
                .pullback(self.field(), &self.mesh, &by_vertex, weights)
        })?;

        let cells = self.grid.cells;
        let nodes = self.grid.cells.map(|count| count + 1);
        out.numbers("sdf", &nodes, gradient.values)?;
        if !self.offsets.is_empty() {
            out.vectors(
                "offsets",
                &nodes,
                gradient
                    .offsets
                    .into_iter()
                    .map(|slope| slope / self.grid.spacing)
                    .collect(),
            )?;
        }
        for ((name, last, part), _) in KINDS
            .into_iter()
            .zip(self.given)
            .filter(|(_, given)| *given)
        {
            let shape = [&cells, last].concat();
            let mut dense = vec![0.0; shape.iter().product()];
            for (place, slopes) in self.places().zip(gradient.weights.iter_mut().map(part)) {
                dense[place * slopes.len()..][..slopes.len()].copy_from_slice(slopes);
            }
            out.numbers(name, &shape, dense)?;
        }
        Ok(())
    }
}
