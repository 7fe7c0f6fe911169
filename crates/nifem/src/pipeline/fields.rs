//! A solution read on the surface, in the cells and at the probes, and where it peaks.

use glam::{DMat3, DVec3};
use nifem_elasticity::{Body, CellSummary, Place, Reaction, Recovery, Solution, von_mises};
use nifem_geometry::{Mesh, Surface};
use rayon::prelude::*;

use crate::pipeline::setup::Setup;

/// Normals that turn inward by more than this cosine within a cell of a point make it a sharp
/// corner.
const SHARP_COSINE: f64 = 0.64;

/// The surface of the simulated material.
pub(crate) struct SurfaceMesh {
    pub mesh: Mesh,
    pub places: Vec<Place>,
}

impl SurfaceMesh {
    pub fn new(body: &Body) -> Self {
        let whole = Surface::extract(&body.model().shape).mesh;
        let found = body.locate(&whole.vertices);
        let is_moved = !body.model().offsets.is_empty();
        // Loose pieces were left out, so their vertices have no place.
        let mut surface = Self {
            mesh: Mesh::default(),
            places: Vec::new(),
        };
        let mut numbers = Vec::new();
        for (vertex, place) in whole.vertices.into_iter().zip(found) {
            numbers.push(place.map(|_| surface.places.len() as u32));
            surface.mesh.vertices.extend(place.map(|place| {
                if is_moved {
                    body.position_of(place)
                } else {
                    vertex
                }
            }));
            surface.places.extend(place);
        }
        let renumber = |[a, b, c]: [u32; 3]| {
            Some([
                numbers[a as usize]?,
                numbers[b as usize]?,
                numbers[c as usize]?,
            ])
        };
        surface.mesh.triangles = whole.triangles.into_iter().filter_map(renumber).collect();
        surface
    }

    /// Each triangle's centroid, and its normal times its area.
    fn facets(&self) -> impl Iterator<Item = (DVec3, DVec3)> {
        let corners = self
            .mesh
            .triangles
            .iter()
            .map(|triangle| triangle.map(|vertex| self.mesh.vertices[vertex as usize]));
        corners.map(|[a, b, c]| ((a + b + c) / 3.0, 0.5 * (b - a).cross(c - a)))
    }

    pub fn area(&self) -> f64 {
        self.facets().map(|(_, area)| area.length()).sum()
    }

    /// Whether the surface folds inward within a distance of a point.
    pub fn has_notch(&self, point: DVec3, reach: f64) -> bool {
        let near = self.facets().filter(|(centre, area)| {
            centre.distance(point) < reach && area.length() > 1e-4 * reach * reach
        });
        let near: Vec<_> = near
            .map(|(centre, area)| (centre, area.normalize()))
            .collect();
        let faces = |(a, m): &(DVec3, DVec3), (b, n): &(DVec3, DVec3)| {
            m.dot(*n) < SHARP_COSINE && m.dot(b - a).min(n.dot(a - b)) > 0.3 * a.distance(*b)
        };
        near.iter()
            .any(|first| near.iter().any(|second| faces(first, second)))
    }
}

/// The largest value of something, and where it is at rest.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Peak {
    pub value: f64,
    pub position: DVec3,
    pub displacement: DVec3,
}

pub(crate) struct Fields {
    /// At each vertex of the surface.
    pub displacement: Vec<DVec3>,
    pub stress: Vec<DMat3>,
    pub von_mises: Vec<f64>,
    pub cells: Vec<CellSummary>,
    pub node_displacements: Vec<DVec3>,
    pub probes: Vec<(DVec3, DMat3)>,
    pub reactions: Vec<Reaction>,
    pub largest_displacement: Peak,
    pub largest_stress: Peak,
    /// The largest stress over the strength there; zero where no strength is given.
    pub utilization: f64,
    pub inverted_share: f64,
    /// Volume over area, each weighted by the square of the stress: a sixth of a bent wall, or an
    /// eighth of a bent rod.
    pub stressed_depth: f64,
}

/// The largest values among some points.
#[derive(Clone, Copy, Default)]
struct Peaks {
    displacement: Peak,
    stress: Peak,
    utilization: f64,
}

impl Peaks {
    /// Takes each point's displacement and von Mises stress.
    fn raised(
        mut self,
        setup: &Setup<'_>,
        points: impl Iterator<Item = (Place, DVec3, f64)>,
    ) -> Self {
        let body = &setup.body;
        let material = &setup.scene.material;
        for (place, displacement, stress) in points {
            for (peak, value) in [
                (&mut self.displacement, displacement.length()),
                (&mut self.stress, stress),
            ] {
                if value > peak.value {
                    *peak = Peak {
                        value,
                        position: body.position_of(place),
                        displacement,
                    };
                }
            }
            let own = body
                .zone_at(place)
                .and_then(|zone| material.zones[zone].yield_strength);
            let utilization = own
                .or(material.yield_strength)
                .map_or(0.0, |strength| stress / strength);
            self.utilization = self.utilization.max(utilization);
        }
        self
    }
}

impl Fields {
    pub fn new(setup: &Setup<'_>, surface: &SurfaceMesh, solution: &Solution) -> Self {
        let recovery = Recovery::new(solution);
        let within = || {
            let probes = recovery.at(&setup.probes);
            let at_probes = setup
                .probes
                .iter()
                .zip(&probes)
                .map(|(&place, &(moved, stress))| (place, moved, stress));
            let points = recovery.interior().chain(at_probes);
            let peaks = Peaks::default().raised(
                setup,
                points.map(|(place, moved, at)| (place, moved, von_mises(at))),
            );
            let integrals = [recovery.inverted_share(), recovery.squared_stress()];
            (
                peaks,
                probes,
                recovery.cells().collect(),
                solution.reactions(),
                integrals,
            )
        };
        let on_surface = || {
            recovery
                .at(&surface.places)
                .into_iter()
                .unzip::<_, _, Vec<_>, Vec<_>>()
        };
        let (
            (peaks, probes, cells, reactions, [inverted_share, squared_stress]),
            (displacement, stress),
        ) = rayon::join(within, on_surface);
        let von_mises: Vec<_> = stress.par_iter().copied().map(von_mises).collect();
        let outside = (0..surface.places.len()).map(|vertex| {
            (
                surface.places[vertex],
                displacement[vertex],
                von_mises[vertex],
            )
        });
        let peaks = peaks.raised(setup, outside);
        let squares = |triangle: &[u32; 3]| {
            triangle
                .iter()
                .map(|&at| von_mises[at as usize].powi(2))
                .sum::<f64>()
                / 3.0
        };
        let over_surface: f64 = surface
            .facets()
            .zip(&surface.mesh.triangles)
            .map(|((_, area), own)| area.length() * squares(own))
            .sum();
        Self {
            stressed_depth: if over_surface > 0.0 {
                squared_stress / over_surface
            } else {
                f64::INFINITY
            },
            displacement,
            stress,
            von_mises,
            cells,
            node_displacements: solution.node_displacements(),
            probes,
            reactions,
            largest_displacement: peaks.displacement,
            largest_stress: peaks.stress,
            utilization: peaks.utilization,
            inverted_share,
        }
    }
}
