//! The differentiable rasteriser.

use glam::{DMat3, DMat4, DVec2, DVec3, DVec4};
use nifem_geometry::Mesh;
use nifem_render::{Camera, ClosedMesh, Frame, Maps, View, neighbours};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use rayon::prelude::*;

use crate::arrays::{self, ANY, Arguments, Outputs, wrong};
use crate::tape::{Pullback, Recorded, Tape};
use crate::work::compute;

const LONGEST_SIDE: usize = 8192;
/// In one call. Each takes about a hundred bytes.
const MOST_PIXELS: usize = 1 << 26;

struct Pictures {
    mesh: Mesh,
    neighbours: Vec<[u32; 3]>,
    views: Vec<View>,
    frames: Vec<Frame>,
    /// The views, the rows and the columns.
    shape: [usize; 3],
}

fn views(inputs: &Arguments<'_>, [height, width]: [usize; 2]) -> PyResult<Vec<View>> {
    let cameras = inputs.required("cameras", &[ANY, 4, 4])?;
    let count = cameras.shape()[0];
    if ![height, width]
        .iter()
        .all(|side| (1..=LONGEST_SIDE).contains(side))
        || count * height * width > MOST_PIXELS
    {
        let limits = format!(
            "must be from 1 to {LONGEST_SIDE}, with at most {MOST_PIXELS} pixels in all views"
        );
        return Err(wrong("size", limits));
    }
    let focal = inputs
        .positive("focal", &[count])?
        .ok_or_else(|| wrong("focal", "is missing"))?;
    let centres = inputs.optional("principal_point", &[count, 2])?;
    let view = |(index, rows): (usize, &[f64; 16])| {
        let matrix = DMat4::from_cols_array(rows).transpose();
        let rotation = DMat3::from_mat4(matrix).transpose();
        let is_rigid = (rotation * rotation.transpose()).abs_diff_eq(DMat3::IDENTITY, 1e-4)
            && rotation.determinant() > 0.0
            && matrix.row(3).abs_diff_eq(DVec4::W, 1e-4);
        if !is_rigid {
            let cause = format!(
                "must be rigid camera-to-world matrices with a last row of 0, 0, 0, 1; number \
                 {index} is not"
            );
            return Err(wrong("cameras", cause));
        }
        let middle = 0.5 * DVec2::new(width as f64, height as f64);
        let principal_point = centres
            .as_ref()
            .map_or(middle, |centres| centres.rows()[index].into());
        let camera = Camera {
            rotation,
            eye: matrix.w_axis.truncate(),
            focal: focal.values()[index],
            principal_point,
        };
        Ok(View {
            camera,
            width,
            height,
        })
    };
    cameras.rows().iter().enumerate().map(view).collect()
}

#[pyfunction]
pub fn rasterize<'py>(
    inputs: Bound<'py, PyDict>,
    triangles: &Bound<'py, PyAny>,
    size: [usize; 2],
    threads: usize,
) -> PyResult<Recorded<'py>> {
    let py = inputs.py();
    let inputs = Arguments::new(inputs);
    let mesh = arrays::mesh(
        &inputs.required("vertices", &[ANY, 3])?,
        "triangles",
        triangles,
    )?;
    let views = views(&inputs, size)?;
    let (neighbours, frames) = compute(py, threads, || {
        let neighbours = neighbours(&mesh);
        let render = |view| {
            let mut frame = Frame::default();
            frame.render(
                ClosedMesh {
                    mesh: &mesh,
                    neighbours: &neighbours,
                },
                view,
            );
            frame
        };
        let frames: Vec<Frame> = views.par_iter().map(render).collect();
        (neighbours, frames)
    })?;
    let out = Outputs::new(py);
    let shape = [views.len(), size[0], size[1]];
    let maps: Vec<&Maps> = frames.iter().map(Frame::maps).collect();
    out.numbers(
        "mask",
        &shape,
        maps.iter()
            .map(|own| &own.mask[..])
            .collect::<Vec<_>>()
            .concat(),
    )?;
    out.numbers(
        "depth",
        &shape,
        maps.iter()
            .map(|own| &own.depth[..])
            .collect::<Vec<_>>()
            .concat(),
    )?;
    out.vectors(
        "normals",
        &shape,
        maps.iter()
            .map(|own| &own.normals[..])
            .collect::<Vec<_>>()
            .concat(),
    )?;
    Ok(Tape::record(
        out,
        Pictures {
            mesh,
            neighbours,
            views,
            frames,
            shape,
        },
    ))
}

/// A view's part of the gradient by a map, which is empty if that is.
fn part<T: Clone>(all: &[T], index: usize, view: &View) -> Vec<T> {
    all.chunks(view.pixels())
        .nth(index)
        .unwrap_or_default()
        .to_vec()
}

impl Pullback for Pictures {
    fn pullback(&mut self, by: &Arguments<'_>, threads: usize, out: &Outputs<'_>) -> PyResult<()> {
        let mask = by.numbers("mask", &self.shape)?;
        let depth = by.numbers("depth", &self.shape)?;
        let normals = by.vectors("normals", &self.shape)?;
        let count = self.mesh.vertices.len();
        let of_view = |(index, (frame, view)): (usize, (&Frame, &View))| {
            let by_maps = Maps {
                mask: part(&mask, index, view),
                depth: part(&depth, index, view),
                normals: part(&normals, index, view),
            };
            let mut by_vertex = vec![DVec3::ZERO; count];
            frame.pullback(
                ClosedMesh {
                    mesh: &self.mesh,
                    neighbours: &self.neighbours,
                },
                view,
                &by_maps,
                &mut by_vertex,
            );
            by_vertex
        };
        let by_vertex = compute(by.py(), threads, || {
            let parts: Vec<_> = self
                .frames
                .par_iter()
                .zip(&self.views)
                .enumerate()
                .map(of_view)
                .collect();
            (0..count)
                .map(|vertex| parts.iter().map(|part| part[vertex]).sum())
                .collect()
        })?;
        out.vectors("vertices", &[count], by_vertex)
    }
}
