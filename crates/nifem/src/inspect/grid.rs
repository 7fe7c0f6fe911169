//! The facts of an SDF grid.

use glam::DVec3;
use nifem_geometry::{Aabb, Base, Grid, Mesh, Region, SdfGrid, Shape, Surface};
use serde::Serialize;

use super::advice::Advice;
use crate::quantity::{number, percent, vector};
use crate::results::sdf_border_warning;

/// The most samples along the solid from which its pieces are counted.
const FINEST: usize = 384;
/// Distances change between neighbours by about the same step everywhere. Masks jump by their whole
/// range.
const JUMP: f64 = 0.9;

/// Lengths are in steps between nodes, since the file does not say where they are.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Facts {
    pub nodes: [usize; 3],
    range: [f64; 2],
    /// Whether a scene could use it. If not, there is no solid.
    usable: bool,
    /// The distance between nodes that would make the values true distances.
    pub likely_spacing: Option<f64>,
    #[serde(flatten)]
    pub solid: Option<Solid>,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Solid {
    bounds: [DVec3; 2],
    solid_volume: f64,
    pieces: usize,
    cavities: usize,
    /// The holes through it.
    genus: usize,
    #[serde(flatten)]
    pub advice: Advice,
}

/// The median length of the gradient, per step, where the sign changes.
fn slope(SdfGrid { nodes, values, .. }: &SdfGrid) -> Option<f64> {
    let strides = [nodes[1] * nodes[2], nodes[2], 1];
    let at_surface = |slot: usize| {
        let is_inner = (0..3).all(|axis| slot / strides[axis] % nodes[axis] + 1 < nodes[axis]);
        let next = is_inner.then(|| strides.map(|stride| values[slot + stride]))?;
        next.iter()
            .any(|own| (*own < 0.0) != (values[slot] < 0.0))
            .then(|| (DVec3::from(next) - values[slot]).length())
    };
    let mut slopes: Vec<f64> = (0..values.len()).filter_map(at_surface).collect();
    let middle = slopes.len().checked_sub(1)? / 2;
    Some(*slopes.select_nth_unstable_by(middle, f64::total_cmp).1).filter(|slope| slope.is_normal())
}

fn measure(sdf: SdfGrid) -> Result<Solid, String> {
    let shape = Shape::new(Some(Base::Sdf(sdf)), 0.0, Region::default())
        .map_err(|error| error.to_string())?;
    let bounds = shape.bounds();
    let length = shape.bounds().size().max_element();
    if length < 1e-3 {
        return Err(
            "the negative part of the SDF grid is far smaller than a step between its nodes"
                .to_owned(),
        );
    }
    let samples = ((2.0 * length) as usize).clamp(FINEST / 2, FINEST);
    let grid = Grid::around(bounds, samples / 4, 0.0).map_err(|error| error.to_string())?;
    nifem_io::check_memory(
        "measuring the solid",
        250.0 * shape.estimate(&grid, 4).samples,
    )?;
    let surface = Surface::extract(&shape.sample(grid, 4)).mesh;
    let volumes = Vec::from_iter(surface.pieces().iter().map(Mesh::signed_volume));
    let solid_volume = surface.signed_volume();
    let cavities = volumes.iter().filter(|&&volume| volume < 0.0).count();
    Ok(Solid {
        bounds: [bounds.min, bounds.max],
        solid_volume,
        pieces: volumes.len() - cavities,
        cavities,
        genus: surface.genus(),
        advice: Advice::new(&shape, Some(solid_volume)),
    })
}

pub(super) fn describe(nodes: [usize; 3], values: Vec<f64>) -> (Facts, Vec<String>) {
    let range =
        [f64::min, f64::max].map(|pick| values.iter().copied().reduce(pick).unwrap_or_default());
    let bounds = Aabb {
        min: DVec3::ZERO,
        max: DVec3::from(nodes.map(|count| count as f64 - 1.0)),
    };
    let sdf = SdfGrid {
        bounds,
        nodes,
        values,
    };
    let mut warnings = Vec::new();
    let mut facts = Facts {
        nodes,
        range,
        usable: false,
        likely_spacing: None,
        solid: None,
    };
    if let Err(cause) = sdf.check() {
        return (facts, vec![cause.to_string()]);
    }
    warnings.extend(sdf_border_warning(&sdf));
    let slope = slope(&sdf);
    facts.likely_spacing = slope.filter(|&slope| slope < JUMP * (range[1] - range[0]));
    if slope.is_some() && facts.likely_spacing.is_none() {
        warnings.push(
            "the values jump at the surface like a mask's, so it will be stepped, and \
             `shape.thicken` will not be a length"
                .to_owned(),
        );
    }
    facts.solid = measure(sdf).map_err(|cause| warnings.push(cause)).ok();
    facts.usable = facts.solid.is_some();
    warnings.extend(facts.solid.iter().flat_map(|solid| solid.advice.warnings()));
    (facts, warnings)
}

impl Facts {
    pub fn rows(&self) -> Vec<(&'static str, String)> {
        let [x, y, z] = self.nodes;
        let [low, high] = self.range.map(number);
        let mut rows = vec![(
            "SDF grid",
            format!("{x} × {y} × {z} nodes, with values from {low} to {high}"),
        )];
        rows.extend(self.likely_spacing.map(|step| {
            (
                "Spacing",
                format!("about {}, if the values are distances", number(step)),
            )
        }));
        if let Some(Solid {
            bounds: [min, max],
            solid_volume,
            pieces,
            cavities,
            genus,
            advice,
        }) = &self.solid
        {
            let share = percent(
                solid_volume
                    / self
                        .nodes
                        .iter()
                        .map(|&count| count as f64 - 1.0)
                        .product::<f64>(),
            );
            rows.push((
                "Solid",
                format!(
                    "{share} of the grid, from {} to {} in steps between nodes",
                    vector(*min),
                    vector(*max)
                ),
            ));
            rows.push((
                "Topology",
                format!("pieces {pieces}, cavities {cavities}, holes through it {genus}"),
            ));
            rows.extend(advice.rows());
        }
        rows
    }
}
