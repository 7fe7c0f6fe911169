//! A design as a mesh and a stiffness field. It starts from any closed mesh, whichever optimiser
//! made that.
//!
//! The grid is too coarse for a screw hole. So where any of the original is to stay, it and the
//! design are both sampled more finely, and joined there.

use nifem_geometry::{Base, FlexiCubes, FlexiField, Grid, Mesh, Region, Shape};

use crate::error::Error;
use crate::goals::Verdict;
use crate::numerics::distance::lattice_values;
use crate::numerics::nodes::Nodes;
use crate::problem::Problem;
use crate::stiffening::StiffnessField;

/// The most samples along a cell's edge, and in all.
const SUBCELLS: usize = 4;
const MOST_SAMPLES: usize = 25_000_000;
/// Farther than this many samples from the surface, a value does not matter.
const FAR: f64 = 2.0;
/// Growth by less than this many samples is the error of the fit.
const NOISE: f64 = 0.4;

/// A design, ready to be written and simulated.
#[derive(Clone, Debug)]
pub struct Export {
    /// Closed and manifold, also in single precision.
    pub mesh: Mesh,
    /// The grid that it was designed on.
    pub grid: Grid,
    /// The factor on Young's modulus in each cell of that grid, `[x][y][z]`; empty unless stiffness
    /// varies.
    pub stiffness: Vec<f64>,
}

/// Simulates an exported design afresh.
pub type Judge<'a, E> = &'a mut dyn FnMut(&Export) -> Result<Verdict, E>;

/// How much of the original stays in the result.
#[derive(Clone, Copy, PartialEq)]
enum Staying {
    /// Only what is in the regions that are kept.
    Kept,
    /// That, and all of its material.
    Material,
    Everything,
}

impl Staying {
    fn of(problem: &Problem) -> Self {
        let settings = &problem.settings;
        if problem.target.is_bound || settings.from_random {
            Self::Kept
        } else if !settings.vary_shape {
            Self::Everything
        } else if settings.physics_weight.is_none() && !settings.goals.is_lightening() {
            Self::Material
        } else {
            Self::Kept
        }
    }
}

/// The union of the two, in which the original's surface stays wherever the design has hardly left
/// it.
fn reinforced(old: f64, new: f64) -> f64 {
    let share = (old - new - NOISE).clamp(0.0, 1.0);
    if old.is_finite() && new.is_finite() {
        old + share * (new - old)
    } else {
        old.min(new)
    }
}

impl Export {
    /// From a design's own surface, which is joined with what stays of the original.
    pub(crate) fn new(
        problem: &Problem,
        surface: Mesh,
        field: &StiffnessField,
    ) -> Result<Self, Error> {
        let _span = tracing::debug_span!("export").entered();
        if surface.triangles.is_empty() {
            return Err(Error::Vanished);
        }
        let staying = Staying::of(problem);
        let mesh = match (staying, &problem.settled) {
            (Staying::Everything, Some(settled)) => settled.mesh.clone(),
            (Staying::Kept, _) if problem.keep.is_empty() && problem.avoid.is_empty() => surface,
            _ => protect(problem, surface, staying)?,
        };
        let nodes = &problem.target.nodes;
        let given = problem
            .physics
            .as_ref()
            .map_or(&[][..], |physics| &physics.stiffness);
        let stiffness = if field.varies() {
            field.in_cells(nodes, given, &nodes.cells_where(|_| true))
        } else {
            Vec::new()
        };
        Ok(Self {
            mesh,
            grid: nodes.grid,
            stiffness,
        })
    }
}

/// Puts back what stays of the original, and cuts away what lies where no material may.
fn protect(problem: &Problem, mesh: Mesh, staying: Staying) -> Result<Mesh, Error> {
    let coarse = problem.target.nodes;
    let subcells = (2..=SUBCELLS)
        .rfind(|&by| coarse.refined(by).len() <= MOST_SAMPLES)
        .unwrap_or(1);
    let nodes = coarse.refined(subcells);
    let sample = |shape: &Shape| lattice_values(&shape.sample(coarse.grid, subcells));
    let designed = sample(&Shape::new(Some(Base::Mesh(mesh)), 0.0, Region::default())?);
    let original = problem
        .original
        .as_ref()
        .filter(|_| staying != Staying::Kept || !problem.keep.is_empty())
        .map(sample);
    let values = nodes.map(|node| {
        let new = designed[node];
        let old = original
            .as_ref()
            .map_or(designed[node], |values| values[node]);
        if new.min(old) >= FAR || nodes.is_border(node) {
            return FAR;
        }
        let point = nodes.position(node);
        let nearest = |regions: &[Region]| {
            regions
                .iter()
                .map(|region| region.distance(point) / nodes.grid.spacing)
                .fold(f64::INFINITY, f64::min)
        };
        let new = if staying == Staying::Material {
            reinforced(old, new)
        } else {
            new
        };
        let seam = if staying == Staying::Everything {
            f64::NEG_INFINITY
        } else {
            nearest(&problem.keep)
        };
        // Just outside a region that is kept, the original's own distance still places the face
        // that bounds it.
        let is_kept = seam <= 0.0 || (seam < 1.0 && old >= 0.0 && new >= 0.0);
        let (own, other) = if is_kept { (old, new) } else { (new, old) };
        let value = if (own < 0.0) == (other < 0.0) {
            own
        } else {
            own.abs().min(seam.abs()).copysign(own)
        };
        value
            .max(-nearest(&problem.avoid))
            .max(-nearest(&problem.walls))
            .clamp(-FAR, FAR)
    });
    let mesh = FlexiCubes::new(nodes.grid, &values)?.export(FlexiField {
        values: &values,
        offsets: &[],
        weights: &[],
    });
    without_crumbs(&mesh, coarse)
}

/// Cutting along the regions may leave specks and pinholes.
fn without_crumbs(mesh: &Mesh, nodes: Nodes) -> Result<Mesh, Error> {
    let mut whole = Mesh::default();
    for piece in mesh
        .pieces()
        .into_iter()
        .filter(|piece| piece.signed_volume().abs() > nodes.grid.spacing.powi(3))
    {
        let first = whole.vertices.len() as u32;
        whole.triangles.extend(
            piece
                .triangles
                .iter()
                .map(|triangle| triangle.map(|vertex| first + vertex)),
        );
        whole.vertices.extend(piece.vertices);
    }
    if whole.triangles.is_empty() {
        Err(Error::Vanished)
    } else {
        Ok(whole)
    }
}
