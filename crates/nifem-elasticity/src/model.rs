//! What is to be simulated. Everything is in SI units.

use std::sync::Arc;

use glam::{BVec3, DVec3};
use nifem_geometry::{CutGrid, Region};
use nifem_quadrature::Quadrature;

use crate::basis::ElementKind;

/// A shape, what it is made of, and what acts on it.
///
/// Regions are placed on the unmoved grid, so they do not follow [`Model::offsets`].
#[derive(Clone)]
pub struct Model {
    /// The cells that hold material.
    pub shape: Arc<CutGrid>,
    /// The displacement's shape functions.
    pub element: ElementKind,
    /// The rule for cut cells, of order [`ElementKind::order`].
    pub quadrature: Quadrature,
    /// The constitutive law.
    pub law: Law,
    /// The material outside every zone.
    pub material: Material,
    /// Regions of another material. Where they overlap, the last one wins.
    pub zones: Vec<Zone>,
    /// Regions that are held.
    pub supports: Vec<Support>,
    /// Regions that are loaded.
    pub loads: Vec<Load>,
    /// The acceleration of gravity.
    pub gravity: DVec3,
    /// A plane that the surface cannot pass.
    pub ground: Option<Ground>,
    /// Whether inertia acts, so that a piece needs nothing to hold it.
    pub dynamic: bool,
    /// A factor on Young's modulus for each cell of the shape; empty for none.
    pub stiffness: Vec<f64>,
    /// A factor on the density for each cell of the shape; empty for none.
    pub density: Vec<f64>,
    /// How far the corners of each cell of the shape have moved from the grid; empty for a regular
    /// grid.
    pub offsets: Vec<[DVec3; 8]>,
}

impl Model {
    /// A shape of one material, with nothing acting on it.
    pub fn new(
        shape: Arc<CutGrid>,
        element: ElementKind,
        quadrature: Quadrature,
        material: Material,
    ) -> Self {
        Self {
            shape,
            element,
            quadrature,
            law: Law::StableNeoHookean,
            material,
            zones: Vec::new(),
            supports: Vec::new(),
            loads: Vec::new(),
            gravity: DVec3::ZERO,
            ground: None,
            dynamic: false,
            stiffness: Vec::new(),
            density: Vec::new(),
            offsets: Vec::new(),
        }
    }
}

/// How energy depends on deformation. All agree for small deformations.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Law {
    /// Smith, de Goes and Kim (2018).
    StableNeoHookean,
    /// Hooke's law on the stretch.
    Corotated,
    /// Hooke's law on the displacement gradient: valid for small rotations only.
    Linear,
}

/// An isotropic material.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Material {
    /// Young's modulus.
    pub young: f64,
    /// Poisson's ratio.
    pub poisson: f64,
    /// Mass per volume.
    pub density: f64,
}

/// A region of another material.
#[derive(Clone, Debug)]
pub struct Zone {
    /// Where it is.
    pub region: Region,
    /// What it is made of.
    pub material: Material,
}

/// Holds the material in a region, and the surface against it.
#[derive(Clone, Debug)]
pub struct Support {
    /// Where it is.
    pub region: Region,
    /// How far the region is grown, and whether it holds only a face; see [`Support::reach`].
    pub(crate) margin: f64,
    pub(crate) is_flush: bool,
    /// The components of displacement that are held.
    pub axes: BVec3,
    /// What they are held at.
    pub displacement: DVec3,
}

impl Support {
    /// Holds some components of the displacement in a region at the given values.
    pub fn new(region: Region, axes: BVec3, displacement: DVec3) -> Self {
        Self {
            region,
            margin: 0.0,
            is_flush: false,
            axes,
            displacement,
        }
    }
}

/// A load that keeps its size and direction as the body deforms.
#[derive(Clone, Debug)]
pub struct Load {
    /// Where it acts.
    pub region: Region,
    /// How it acts.
    pub action: Action,
}

/// How a load is spread.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Action {
    /// A total force, spread evenly over the material in the region.
    Volume(DVec3),
    /// A total force, spread evenly over the surface in the region.
    Surface(DVec3, Option<Facing>),
    /// A pressure on the surface in the region, against its rest normal.
    Pressure(f64, Option<Facing>),
}

/// Selects surface by its outward rest normal.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Facing {
    /// A unit vector.
    pub direction: DVec3,
    /// The largest angle between it and the normal, in radians.
    pub angle: f64,
}

/// A rigid plane to which the surface sticks while it presses on it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ground {
    /// A point of the plane.
    pub point: DVec3,
    /// Its unit normal, towards the body.
    pub normal: DVec3,
}

/// The unknowns of Newton's method.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Formulation {
    /// Displacement, stretch `S`, rotation `R` and stress, under `F = R·S`.
    Mixed,
    /// Displacement alone.
    Displacement,
    /// Displacement, stretch and stress, under `Rᵀ·F = S` with `R` from `F` (Trusty et al. 2022).
    Trusty,
}

/// How the paper's variant of Newton's method makes the material's Hessian positive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Projection {
    /// Removes negative eigenvalues.
    Eigenvalue,
    /// Scales down the Hessian of the volume.
    Scaling,
}
