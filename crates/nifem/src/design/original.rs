//! The shape that a design starts from, as something to look at and to measure against.

use nifem_design::{orbit, photograph};
use nifem_geometry::{Base, CutGrid, Mesh, Region, Shape, Surface};

use crate::error::Error;
use crate::pipeline::{Plan, explain, make_shape};
use crate::results::TestViewSummary;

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

/// How like its target a result looks.
pub(super) struct Likeness {
    /// The share of the target's silhouette that it covers.
    pub coverage: f64,
    /// Only where photographs were kept back from the fit.
    pub test_views: Option<TestViewSummary>,
}

impl Original {
    pub fn new(plan: &Plan<'_>, base: Option<Base>) -> Result<Self, Error> {
        // A mesh's own triangles show sheets and sharp edges that sampling would lose.
        let plain = match &base {
            Some(Base::Mesh(mesh)) if plan.shape.is_unmodified() => Some(mesh.clone()),
            _ => None,
        };
        let shape = make_shape(&plan.shape, base)?;
        let sampled = shape.sample(plan.grid_for(&shape)?, SUBCELLS);
        let solid = Surface::extract(&sampled).mesh;
        let is_sheet = plain.is_some() && shape.thin_loss(&sampled).surface > SHEET_SHARE;
        if solid.triangles.is_empty() && !is_sheet {
            return Err(explain(plan, &shape, nifem_elasticity::Error::Empty));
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

    /// How like it a mesh looks, in views that were not fitted.
    pub fn likeness_of(&self, mesh: &Mesh) -> Likeness {
        let views = orbit(self.surface.bounds(), 13, 256, 0.37);
        Likeness {
            coverage: nifem_design::coverage(mesh, &photograph(&self.surface, &views)),
            test_views: None,
        }
    }

    /// Its surface with a back to each triangle, so that a picture shows sheets and flipped faces
    /// too.
    pub fn two_sided(&self) -> Mesh {
        let Mesh {
            vertices,
            triangles,
        } = &self.surface;
        let count = vertices.len() as u32;
        let backs = triangles
            .iter()
            .map(|&[a, b, c]| [a, c, b].map(|vertex| vertex + count));
        Mesh {
            vertices: vertices.repeat(2),
            triangles: triangles.iter().copied().chain(backs).collect(),
        }
    }
}
