//! What a run gives back.

pub(crate) mod summary;
pub(crate) mod warnings;

use glam::{DMat3, DVec3};
use nifem_design::Export;
use nifem_elasticity::CellSummary;
use nifem_geometry::{Aabb, Mesh};

use crate::output::{NamedArray, PreviewSpec};
use crate::pipeline::fields::{Fields, Peak, SurfaceMesh};
use crate::pipeline::setup::Setup;
use crate::{Scene, Summary};

/// A solution that has outlived its body. All of it is empty if there was no solve.
#[derive(Clone, Debug)]
pub(crate) struct Deformed {
    /// At rest.
    pub surface: Mesh,
    /// At each of its vertices.
    pub displacement: Vec<DVec3>,
    pub stress: Vec<DMat3>,
    pub von_mises: Vec<f64>,
    pub cells: Vec<CellSummary>,
    pub preview: PreviewSpec,
}

impl Deformed {
    pub fn new(setup: &Setup<'_>, surface: SurfaceMesh, fields: Fields) -> Self {
        let preview = PreviewSpec::new(setup.scene, setup.shape.bounds(), fields.largest_stress);
        let Fields {
            displacement,
            stress,
            von_mises,
            cells,
            ..
        } = fields;
        Self {
            surface: surface.mesh,
            displacement,
            stress,
            von_mises,
            cells,
            preview,
        }
    }

    pub fn unsolved(scene: &Scene, bounds: Aabb) -> Self {
        Self {
            surface: Mesh::default(),
            displacement: Vec::new(),
            stress: Vec::new(),
            von_mises: Vec::new(),
            cells: Vec::new(),
            preview: PreviewSpec::new(scene, bounds, Peak::default()),
        }
    }
}

/// What a run found: its numbers, and the fields on the surface of the simulated material.
///
/// Lengths in the fields are in the scene's unit, so that they overlay the input. A design that
/// nothing acts on is not simulated, and its fields are empty.
#[derive(Clone, Debug)]
pub struct Results {
    pub(crate) summary: Summary,
    /// In metres.
    pub(crate) unit: f64,
    pub(crate) deformed: Deformed,
    pub(crate) gradient: Vec<NamedArray>,
    pub(crate) design: Option<Export>,
}

impl Results {
    pub(crate) fn new(scene: &Scene, summary: Summary, deformed: Deformed) -> Self {
        Self {
            summary,
            unit: scene.unit.metres,
            deformed,
            gradient: Vec::new(),
            design: None,
        }
    }

    /// The numbers.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    /// The vertices of the surface, at rest.
    pub fn vertices(&self) -> impl ExactSizeIterator<Item = [f64; 3]> {
        self.deformed
            .surface
            .vertices
            .iter()
            .map(|vertex| (vertex / self.unit).into())
    }

    /// Its triangles, counter-clockwise seen from outside.
    pub fn triangles(&self) -> impl ExactSizeIterator<Item = [usize; 3]> {
        self.deformed
            .surface
            .triangles
            .iter()
            .map(|triangle| triangle.map(|vertex| vertex as usize))
    }

    /// The displacement of each vertex.
    pub fn displacement(&self) -> impl ExactSizeIterator<Item = [f64; 3]> {
        self.deformed
            .displacement
            .iter()
            .map(|displacement| (displacement / self.unit).into())
    }

    /// The Cauchy stress at each vertex, in pascals.
    pub fn stress(&self) -> impl ExactSizeIterator<Item = [[f64; 3]; 3]> {
        self.deformed.stress.iter().map(DMat3::to_cols_array_2d)
    }

    /// The von Mises stress at each vertex, in pascals.
    pub fn von_mises(&self) -> impl ExactSizeIterator<Item = f64> {
        self.deformed.von_mises.iter().copied()
    }

    /// The shape and the row-major values of an array of `gradient.npz`, such as `"shape"` or
    /// `"log_young"`, if the run gave it. `docs/results.md` lists them.
    pub fn gradient(&self, name: &str) -> Option<(&[usize], &[f64])> {
        self.gradient
            .iter()
            .find(|(own, ..)| *own == name)
            .map(|(_, shape, values)| (&shape[..], &values[..]))
    }

    /// The corners of each triangle of a design, as `shape.stl` holds them. There are none unless
    /// the run made one.
    pub fn design_triangles(&self) -> impl Iterator<Item = [[f32; 3]; 3]> {
        self.design.iter().flat_map(|export| {
            let corner = |vertex: u32| {
                (export.mesh.vertices[vertex as usize] / self.unit)
                    .as_vec3()
                    .into()
            };
            export
                .mesh
                .triangles
                .iter()
                .map(move |triangle| triangle.map(corner))
        })
    }
}
