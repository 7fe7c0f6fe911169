//! The surface of the simulated material, on which results are shown.

use glam::DVec3;
use nifem_elasticity::{Discretization, Place, surface_places};
use nifem_geometry::{Mesh, Surface};

/// Normals that turn inward by more than this cosine within a cell of a point make it a sharp
/// corner.
const SHARP_COSINE: f64 = 0.64;

/// In cells: how far apart the lines are along which the body is searched for overlap, and the
/// least overlap that counts. Flat triangles on a curved displacement give less than that.
const SEARCH_SPACING: f64 = 0.5;
const LEAST_OVERLAP: f64 = 0.02;

pub(crate) struct SurfaceMesh {
    /// At rest.
    pub mesh: Mesh,
    /// Where each vertex lies in the body.
    pub places: Vec<Place>,
}

/// What matters of a triangle.
pub(super) struct Facet {
    pub centroid: DVec3,
    pub area: f64,
    /// Zero if it has no area.
    pub normal: DVec3,
}

impl SurfaceMesh {
    pub fn new(discretization: &Discretization) -> Self {
        let whole = Surface::extract(&discretization.model().shape).mesh;
        let is_moved = !discretization.model().offsets.is_empty();
        let mut mesh = Mesh::default();
        let mut places = Vec::new();
        // Loose pieces were left out, so their vertices have no place, and get no number.
        let mut numbers = Vec::new();
        for (&vertex, place) in whole
            .vertices
            .iter()
            .zip(surface_places(discretization, &whole))
        {
            numbers.push(place.map(|_| places.len() as u32));
            if let Some(place) = place {
                mesh.vertices.push(if is_moved {
                    discretization.space().position_of(place)
                } else {
                    vertex
                });
                places.push(place);
            }
        }
        let renumber = |triangle: [u32; 3]| {
            let [a, b, c] = triangle.map(|vertex| numbers[vertex as usize]);
            Some([a?, b?, c?])
        };
        mesh.triangles = whole.triangles.into_iter().filter_map(renumber).collect();
        Self { mesh, places }
    }

    pub(super) fn facets(&self) -> impl Iterator<Item = Facet> {
        self.mesh.triangles.iter().map(|triangle| {
            let [a, b, c] = triangle.map(|vertex| self.mesh.vertices[vertex as usize]);
            let area = 0.5 * (b - a).cross(c - a);
            Facet {
                centroid: (a + b + c) / 3.0,
                area: area.length(),
                normal: area.normalize_or_zero(),
            }
        })
    }

    pub fn area(&self) -> f64 {
        self.facets().map(|facet| facet.area).sum()
    }

    /// A point at rest that a displacement takes into other material, if there is one.
    pub(super) fn passes_through(&self, displacement: &[DVec3], cell_size: f64) -> Option<DVec3> {
        let overlap = self
            .mesh
            .overlap(displacement, SEARCH_SPACING * cell_size)?;
        let [vertex, ..] = self.mesh.triangles[overlap.triangle];
        (overlap.depth > LEAST_OVERLAP * cell_size).then(|| self.mesh.vertices[vertex as usize])
    }

    /// Whether the surface folds inward within a distance of a point.
    pub fn has_notch(&self, point: DVec3, reach: f64) -> bool {
        let near: Vec<_> = self
            .facets()
            .filter(|facet| facet.centroid.distance(point) < reach)
            .filter(|facet| facet.area > 1e-4 * reach * reach)
            .collect();
        let face_each_other = |a: &Facet, b: &Facet| {
            let between = b.centroid - a.centroid;
            a.normal.dot(b.normal) < SHARP_COSINE
                && a.normal.dot(between).min(-b.normal.dot(between)) > 0.3 * between.length()
        };
        near.iter()
            .any(|a| near.iter().any(|b| face_each_other(a, b)))
    }
}
