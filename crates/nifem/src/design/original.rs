//! The shape that a design starts from, as something to look at and to measure against.

use nifem_design::{orbit, photograph};
use nifem_geometry::{Base, CutGrid, Mesh, Region, Shape, Surface};

use crate::pipeline::diagnosis;
use crate::pipeline::setup::make_shape;
use crate::{Error, Scene};

/// The samples along a cell's edge that its surface is drawn from.
const SUBCELLS: usize = 4;
/// A shape is made of sheets if this share of its surface lies in walls too thin to sample.
const SHEET_SHARE: f64 = 0.1;

pub(super) struct Original {
    pub shape: Shape,
    pub sampled: CutGrid,
    /// Of what was sampled.
    pub volume: f64,
    pub is_sheet: bool,
    /// The holes through it, and its separate solids, as sampled.
    pub genus: usize,
    pub pieces: usize,
    /// What a camera sees of it. It may be open, and face either way.
    pub surface: Mesh,
}

impl Original {
    pub fn new(scene: &Scene, base: Option<Base>) -> Result<Self, Error> {
        let spec = &scene.shape;
        // A mesh's own triangles show sheets and sharp edges that sampling would lose.
        let plain = match &base {
            Some(Base::Mesh(mesh)) if spec.thicken == 0.0 && spec.solids.solids.is_empty() => {
                Some(mesh.clone())
            }
            _ => None,
        };
        let shape = make_shape(scene, base)?;
        let sampled = shape.sample(scene.grid_at(&shape, scene.resolution())?, SUBCELLS);
        let solid = Surface::extract(&sampled).mesh;
        let is_sheet = plain.is_some() && shape.thin_loss(&sampled).surface > SHEET_SHARE;
        if solid.triangles.is_empty() && !is_sheet {
            return Err(diagnosis::explain(
                scene,
                &shape,
                nifem_elasticity::Error::Empty,
            ));
        }
        let pieces = solid
            .pieces()
            .iter()
            .filter(|piece| piece.signed_volume() > sampled.grid().spacing.powi(3))
            .count();
        Ok(Self {
            genus: solid.genus(),
            pieces,
            shape,
            sampled,
            volume: solid.signed_volume(),
            is_sheet,
            surface: plain.unwrap_or(solid),
        })
    }

    /// Whether the box of any of its triangles meets that of a region.
    pub fn reaches(&self, region: &Region) -> bool {
        let bounds = region.bounds();
        let vertices = &self.surface.vertices;
        let of_triangle = |triangle: &[u32; 3]| {
            nifem_geometry::Aabb::around(triangle.map(|at| vertices[at as usize]))
        };
        self.surface
            .triangles
            .iter()
            .map(of_triangle)
            .any(|own| own.touches(&bounds))
    }

    /// The share of its silhouette that a mesh covers, in views that were not fitted.
    pub fn coverage_by(&self, mesh: &Mesh) -> f64 {
        nifem_design::coverage(
            mesh,
            &photograph(&self.surface, &orbit(self.surface.bounds(), 13, 256, 0.37)),
        )
    }
}
