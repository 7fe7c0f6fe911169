//! A solution read on the surface, in the cells and at the probes, and where it peaks.

use glam::{DMat3, DVec3};
use nifem_elasticity::{CellSummary, Place, Reaction, Recovery, Solution, von_mises};
use rayon::prelude::*;

use super::setup::Setup;
use super::surface::SurfaceMesh;

pub(crate) struct Fields {
    /// At each vertex of the surface.
    pub displacement: Vec<DVec3>,
    pub stress: Vec<DMat3>,
    pub von_mises: Vec<f64>,
    pub cells: Vec<CellSummary>,
    pub node_displacements: Vec<DVec3>,
    /// At each probe that is in the material.
    pub probes: Vec<ProbeReading>,
    pub reactions: Vec<Reaction>,
    pub largest_displacement: Peak,
    pub largest_stress: Peak,
    /// The largest stress over the strength there; zero where no strength is given.
    pub utilization: f64,
    pub inverted_share: f64,
    /// A point at rest that has moved into other material.
    pub passes_through: Option<DVec3>,
    /// Volume over area, each weighted by the square of the stress: a sixth of a bent wall, or an
    /// eighth of a bent rod.
    pub stressed_depth: f64,
}

pub(crate) struct ProbeReading {
    pub displacement: DVec3,
    pub stress: DMat3,
}

/// The largest value of something, and where it is at rest.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Peak {
    pub value: f64,
    pub position: DVec3,
    pub displacement: DVec3,
}

impl Fields {
    pub fn new(setup: &Setup<'_>, surface: &SurfaceMesh, solution: &Solution) -> Self {
        let recovery = Recovery::new(solution);
        let (interior, (displacement, stress)): (_, (Vec<_>, Vec<_>)) = rayon::join(
            || Interior::new(setup, solution, &recovery),
            || recovery.at(&surface.places).into_iter().unzip(),
        );
        let von_mises: Vec<_> = stress.par_iter().copied().map(von_mises).collect();
        let mut peaks = interior.peaks;
        for (vertex, &place) in surface.places.iter().enumerate() {
            peaks.include(setup, place, displacement[vertex], von_mises[vertex]);
        }
        let (over_surface, passes_through) = rayon::join(
            || integrate_square(surface, &von_mises),
            || surface.passes_through(&displacement, setup.cut().grid().spacing),
        );
        Self {
            displacement,
            stress,
            von_mises,
            cells: interior.cells,
            node_displacements: solution.node_displacements(),
            probes: interior.probes,
            reactions: interior.reactions,
            largest_displacement: peaks.displacement,
            largest_stress: peaks.stress,
            utilization: peaks.utilization,
            inverted_share: interior.inverted_share,
            passes_through,
            stressed_depth: if over_surface > 0.0 {
                interior.squared_stress / over_surface
            } else {
                f64::INFINITY
            },
        }
    }
}

/// The integral over a surface of the square of a value at its vertices.
fn integrate_square(surface: &SurfaceMesh, values: &[f64]) -> f64 {
    let mean_square = |triangle: &[u32; 3]| {
        let squares = triangle.iter().map(|&at| values[at as usize].powi(2));
        squares.sum::<f64>() / 3.0
    };
    let triangles = surface.facets().zip(&surface.mesh.triangles);
    triangles
        .map(|(facet, triangle)| facet.area * mean_square(triangle))
        .sum()
}

/// All that can be read without the surface.
struct Interior {
    peaks: Peaks,
    probes: Vec<ProbeReading>,
    cells: Vec<CellSummary>,
    reactions: Vec<Reaction>,
    inverted_share: f64,
    /// The integral of the square of the von Mises stress.
    squared_stress: f64,
}

impl Interior {
    fn new(setup: &Setup<'_>, solution: &Solution, recovery: &Recovery<'_>) -> Self {
        let mut peaks = Peaks::default();
        for (place, displacement, stress) in recovery.interior() {
            peaks.include(setup, place, displacement, von_mises(stress));
        }
        let places: Vec<Place> = setup.probes.iter().flatten().copied().collect();
        let mut probes = Vec::with_capacity(places.len());
        for (&place, (displacement, stress)) in places.iter().zip(recovery.at(&places)) {
            peaks.include(setup, place, displacement, von_mises(stress));
            probes.push(ProbeReading {
                displacement,
                stress,
            });
        }
        Self {
            peaks,
            probes,
            cells: recovery.cells().collect(),
            reactions: nifem_elasticity::reactions(solution),
            inverted_share: recovery.inverted_share(),
            squared_stress: recovery.squared_stress(),
        }
    }
}

/// The largest values among some points.
#[derive(Clone, Copy, Default)]
struct Peaks {
    displacement: Peak,
    stress: Peak,
    utilization: f64,
}

impl Peaks {
    fn include(&mut self, setup: &Setup<'_>, place: Place, displacement: DVec3, von_mises: f64) {
        let raise = |peak: &mut Peak, value: f64| {
            if value > peak.value {
                let position = setup.discretization.space().position_of(place);
                *peak = Peak {
                    value,
                    position,
                    displacement,
                };
            }
        };
        raise(&mut self.displacement, displacement.length());
        raise(&mut self.stress, von_mises);

        let material = &setup.scene().material;
        let zone = setup
            .discretization
            .zone_at(place)
            .map(|zone| &material.zones[zone]);
        let strength = zone
            .and_then(|zone| zone.yield_strength)
            .or(material.yield_strength);
        if let Some(strength) = strength {
            self.utilization = self.utilization.max(von_mises / strength);
        }
    }
}
