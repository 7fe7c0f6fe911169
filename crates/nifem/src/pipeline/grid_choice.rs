//! The grid of a scene that leaves it open: as many quadratic cells as take a few seconds, placed
//! to suit the shape.
//!
//! A cell has one strain field, so a shoulder or a stiff zone that ends within it stiffens all of
//! it. The grid is therefore put where such faces end just short of a plane of cells.

use std::borrow::Cow;

use glam::DVec3;
use nifem_elasticity::ElementKind;
use nifem_geometry::{Aabb, Grid, Ledge, Shape};

use crate::Scene;
use crate::pipeline::setup::Setup;
use crate::results::warnings::LEAST_STRESSED_DEPTH;
use crate::simulation::Analysis;

/// The cells to aim for. In time there are many solves, so they are of degree 1.
const CELLS: f64 = 6500.0;
/// The range of the cells along the longest side.
const RESOLUTIONS: (f64, f64) = (8.0, 256.0);
/// The cell's size may be changed by this factor either way, in this many steps.
const LEEWAY: (f64, i32) = (1.15, 200);
/// In cells: how far short of a plane a face is put. On it, the gradient by shape would have a
/// kink.
const CLEARANCE: f64 = 0.02;
/// In cells: the least margin round the shape.
const MARGIN: f64 = 0.05;
const MOST_FACES: usize = 24;
/// A zone whose modulus differs by more than this factor has faces that count.
const CONTRAST: f64 = 3.0;
/// Where the stress lies in thin material: the sub-cells to aim for in its depth, and the most of
/// them and of samples.
const STRESSED_DEPTH: f64 = 0.65;
const MOST_SUBCELLS: usize = 16;
const MOST_SAMPLES: usize = 12_000_000;

/// A face of the shape or of a zone, with its normal towards the softer side.
struct Face {
    ledge: Ledge,
    is_of_zone: bool,
}

/// The size of cell of which about so many hold material.
fn spacing_for(shape: &Shape, frame: Aabb, subcells: usize, cells: f64) -> f64 {
    let longest = frame.size().max_element();
    let mut resolution = 16.0_f64;
    for _ in 0..4 {
        let Ok(grid) = Grid::around(frame, resolution.round() as usize, 0.0) else {
            break;
        };
        let found = shape.sample(grid, subcells.min(2)).cells().len().max(1) as f64;
        // Cells grow faster than a surface's and slower than a volume's.
        let factor = (cells / found).powf(0.38).min(3.0);
        resolution = (longest / grid.spacing * factor).clamp(RESOLUTIONS.0, RESOLUTIONS.1);
        if (factor - 1.0).abs() < 0.15 {
            break;
        }
    }
    longest / resolution
}

/// Each face of a zone counts as the whole section of the box.
fn zone_faces(scene: &Scene, shape: &Shape, frame: Aabb) -> Vec<Face> {
    let mut faces = Vec::new();
    for zone in &scene.material.zones {
        let ratio = zone.young.map_or(1.0, |young| young / scene.material.young);
        let region = zone.region.resolve(scene.frame.unwrap_or(shape.bounds()));
        let boxes = region
            .solids
            .iter()
            .map(|(_, solid)| solid.bounds().intersection(frame));
        for bounds in
            boxes.filter(|bounds| ratio.max(ratio.recip()) > CONTRAST && !bounds.is_empty())
        {
            for (axis, at) in
                (0..3).flat_map(|axis| [(axis, bounds.min[axis]), (axis, bounds.max[axis])])
            {
                let mut middle = bounds.center();
                middle[axis] = at;
                let outward = region.distance_and_normal(middle).1[axis] * ratio.ln().signum();
                if outward.abs() > 0.999 && at > frame.min[axis] && at < frame.max[axis] {
                    let area = frame.size().element_product() / frame.size()[axis];
                    faces.push(Face {
                        ledge: Ledge {
                            axis,
                            at,
                            outward: outward.signum(),
                            area,
                        },
                        is_of_zone: true,
                    });
                }
            }
        }
    }
    faces
}

/// The volume that the faces would wrongly stiffen along one axis, and a plane of the grid that
/// makes it least.
fn best_plane(faces: &[Face], axis: usize, spacing: f64) -> Option<(f64, f64)> {
    let faces = faces.iter().filter(|face| face.ledge.axis == axis);
    let overreach = |plane: f64, Face { ledge, is_of_zone }: &Face| {
        let empty = (ledge.outward * (plane - ledge.at) / spacing + 1e-12).rem_euclid(1.0);
        // A sliver of a shoulder does little harm, but one of a zone does as much as a whole cell.
        let is_flush = empty.min(1.0 - empty) < 0.5 * CLEARANCE;
        let share = if *is_of_zone {
            empty
        } else if is_flush {
            0.1
        } else {
            empty.min(3.0 * (1.0 - empty))
        };
        ledge.area * spacing * share
    };
    let planes = faces
        .clone()
        .map(|Face { ledge, .. }| ledge.at + ledge.outward * CLEARANCE * spacing);
    let costs = planes.map(|plane| {
        (
            faces
                .clone()
                .map(|face| overreach(plane, face))
                .sum::<f64>(),
            plane,
        )
    });
    costs.min_by(|a, b| a.0.total_cmp(&b.0))
}

/// Bounds round a frame, and their resolution, with about this spacing.
fn placed(frame: Aabb, faces: &[Face], wanted: f64) -> (Aabb, usize) {
    let area: f64 = faces.iter().map(|face| face.ledge.area).sum();
    let candidate = |step: i32| {
        let change = f64::from(step) / f64::from(LEEWAY.1);
        let spacing = wanted * LEEWAY.0.powf(change);
        let overreach: f64 = (0..3)
            .filter_map(|axis| best_plane(faces, axis, spacing))
            .map(|(cost, _)| cost)
            .sum();
        (
            overreach / (area * wanted).max(f64::MIN_POSITIVE) + 0.01 * change.abs(),
            spacing,
        )
    };
    let best = (-LEEWAY.1..=LEEWAY.1)
        .map(candidate)
        .min_by(|a, b| a.0.total_cmp(&b.0));
    let spacing = best.map_or(wanted, |(_, spacing)| spacing);
    let inner = frame.grown(MARGIN * spacing);
    let centred = inner.center() - 0.5 * spacing * (inner.size() / spacing).ceil();
    let planes = DVec3::from_array(
        [0, 1, 2].map(|axis| best_plane(faces, axis, spacing).map_or(centred[axis], |own| own.1)),
    );
    let min = planes + spacing * ((inner.min - planes) / spacing + 1e-9).floor();
    let cells = ((inner.max - min) / spacing - 1e-9).ceil();
    (
        Aabb {
            min,
            max: min + spacing * cells,
        },
        cells.max_element() as usize,
    )
}

impl Scene {
    /// The scene with a grid chosen for a shape, unless it gives a resolution, a degree or bounds.
    pub(crate) fn with_grid_for(&self, shape: &Shape) -> Cow<'_, Self> {
        // A stiffness field is read once in each cell, so it needs the small ones that it was made
        // on.
        if !self.grid.is_open || self.material.stiffness.is_some() {
            return Cow::Borrowed(self);
        }
        let mut scene = self.clone();
        let frame = shape.bounds().grown(self.shape.thicken.max(0.0));
        let is_quadratic = self.time.is_none();
        let spacing = spacing_for(shape, frame, self.subcells(), CELLS);
        let shoulders = shape.ledges().into_iter().map(|ledge| Face {
            ledge,
            is_of_zone: false,
        });
        let faces: Vec<_> = zone_faces(self, shape, frame)
            .into_iter()
            .chain(shoulders)
            .take(MOST_FACES)
            .collect();
        let (bounds, resolution) = placed(frame, &faces, spacing);
        scene.grid.bounds = Some(bounds);
        scene.grid.resolution = Some(resolution);
        scene.grid.is_open = false;
        scene.grid.element = if is_quadratic {
            ElementKind::Triquadratic
        } else {
            ElementKind::Trilinear
        };
        scene.grid.may_refine = is_quadratic && self.grid.subcells.is_none() && self.subcells() > 1;
        // Large cells need more samples for a thin wall.
        let is_thin = |grid| {
            shape
                .thin_loss(&shape.sample(grid, self.subcells()))
                .is_notable()
        };
        if self.grid.subcells.is_none()
            && self.subcells() > 1
            && Grid::spanning(bounds, resolution).is_ok_and(is_thin)
        {
            scene.grid.subcells = Some(2 * self.subcells());
        }
        Cow::Owned(scene)
    }
}

impl Setup<'_> {
    /// The scene with more sub-cells, if they were chosen and the stress has turned out to lie in
    /// too few of them.
    pub(crate) fn refined(&self, analysis: &Analysis) -> Option<Scene> {
        let subcells = self.cut().subcells();
        let depth = self.in_subcells(analysis.fields.stressed_depth);
        if !(self.scene.grid.may_refine
            && analysis.summary.converged
            && depth < LEAST_STRESSED_DEPTH)
        {
            return None;
        }
        let cut_cells = self.cut().values().len() / (subcells + 1).pow(3);
        let wanted =
            ((subcells as f64 * STRESSED_DEPTH / depth).ceil() as usize).min(MOST_SUBCELLS);
        let finer = (subcells + 1..=wanted)
            .rfind(|finer| cut_cells * (finer + 1).pow(3) <= MOST_SAMPLES)?;
        let mut scene = self.scene.clone();
        scene.grid.subcells = Some(finer);
        scene.grid.may_refine = false;
        scene
            .grid_at(self.shape, self.resolution)
            .is_ok()
            .then_some(scene)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn faces_end_just_short_of_a_plane_and_the_frame_is_covered() {
        let mut random = fastrand::Rng::with_seed(0);
        for _ in 0..50 {
            let frame = Aabb {
                min: DVec3::splat(-random.f64()),
                max: DVec3::new(3.0, 1.0, 2.0) + random.f64(),
            };
            let ledge = |axis, at, outward| Ledge {
                axis,
                at,
                outward,
                area: 1.0,
            };
            let ledges = [
                ledge(0, random.f64(), 1.0),
                ledge(0, 2.0 + random.f64(), -1.0),
                ledge(2, random.f64(), -1.0),
            ];
            let (bounds, resolution) = placed(
                frame,
                &ledges.map(|ledge| Face {
                    ledge,
                    is_of_zone: false,
                }),
                0.1,
            );
            let grid = Grid::spanning(bounds, resolution).unwrap();
            assert!(grid.bounds().contains(frame.min) && grid.bounds().contains(frame.max));
            for Ledge {
                axis, at, outward, ..
            } in ledges
            {
                let gap = (outward * (grid.origin[axis] - at) / grid.spacing).rem_euclid(1.0);
                assert!((0.009..0.1).contains(&gap.min(1.0 - gap)), "{gap}");
            }
        }
    }
}
