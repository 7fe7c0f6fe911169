//! A shape's signed distance at lattice points.

use glam::DVec3;

use super::{Body, Shape};
use crate::grid::Lattice;
use crate::solid::mesh_solid::MeshSampler;
use crate::solid::seams::{Exit, Foot, Prober};

/// Values under this share of a cell are round-off, and become exactly zero.
const SNAP: f64 = 1e-9;
/// The base's number among the operands; the solids follow it.
const BASE: usize = 0;

pub(super) struct Field<'a> {
    shape: &'a Shape,
    lattice: Lattice,
    mesh: Option<MeshSampler<'a>>,
    snap: f64,
}

impl<'a> Field<'a> {
    pub fn new(shape: &'a Shape, lattice: Lattice) -> Self {
        let mesh = match &*shape.body {
            Body::Mesh(mesh) => Some(MeshSampler::new(mesh, &lattice, shape.thicken)),
            _ => None,
        };
        Self {
            shape,
            lattice,
            mesh,
            snap: SNAP * lattice.step * f64::from(lattice.subcells),
        }
    }

    /// Fills in the values at some points of a cell, and whether each moves with `thicken`.
    pub fn sample(
        &self,
        cell: [u32; 3],
        points: &[[u32; 3]],
        values: &mut [f64],
        follows: &mut [bool],
    ) {
        if let Some(mesh) = &self.mesh {
            mesh.sample(cell, points, values);
        }
        for ((&index, value), follows) in points.iter().zip(values).zip(follows) {
            let point = self.lattice.position(index);
            (*value, *follows) = match &*self.shape.body {
                Body::Nothing => (self.of_solids(index, point) - self.shape.thicken, true),
                Body::Mesh(_) => self.with_solids(point, *value),
                Body::Sdf(sdf) => {
                    let (base, from_nodes) = sdf.offset_value(point, self.shape.thicken);
                    let (value, follows) = self.with_solids(point, base);
                    (value, follows && from_nodes)
                }
            };
            if value.abs() < self.snap {
                *value = 0.0;
            }
        }
    }

    /// The result of the solids by minima and maxima, and whether the face that decides it may be
    /// buried.
    ///
    /// That takes a second operand whose surface is at least as near, and matters only within
    /// `reach`.
    fn combined(&self, point: DVec3, base: f64, reach: f64) -> (f64, bool) {
        let mut value = base;
        let mut nearest = base.abs();
        let mut second = f64::INFINITY;
        for (op, solid) in &self.shape.solids.solids {
            let distance = solid.distance(point);
            second = second.min(nearest.max(distance.abs()));
            nearest = nearest.min(distance.abs());
            value = op.apply(value, distance);
        }
        (
            value,
            value.abs() < reach && second < value.abs() + 0.01 * self.lattice.step,
        )
    }

    fn feet_of_solids(&self, point: DVec3) -> Vec<Foot> {
        let mut feet = Vec::new();
        for ((_, solid), operand) in self.shape.solids.solids.iter().zip(BASE + 1..) {
            solid.feet(point, operand, &mut feet);
        }
        feet
    }

    /// The distance to the surface of solids alone, before thickening.
    fn of_solids(&self, index: [u32; 3], point: DVec3) -> f64 {
        let solids = &self.shape.solids;
        let reach = self.lattice.band_at(index) + self.shape.thicken.abs();
        let (value, contested) = self.combined(point, f64::INFINITY, reach);
        if !contested {
            return value;
        }
        let prober = Prober::new(self.lattice.step, |probe| solids.distance(probe) < 0.0);
        let Some(inside) = prober.side(point, value) else {
            return value;
        };
        if prober.crosses(
            point,
            inside,
            point - value * solids.distance_and_normal(point).1,
        ) {
            return value;
        }
        let distance = prober
            .exit(point, inside, &mut self.feet_of_solids(point), reach)
            .distance()
            .max(value.abs());
        if inside { -distance } else { distance }
    }

    /// The value after the solids are applied to the thickened base, and whether the base decides
    /// it.
    ///
    /// Only seams between parallel faces are mended here. Where faces cross, the minimum or maximum
    /// stays, so that each value belongs to one operand and its derivative by `thicken` is -1 or 0.
    fn with_solids(&self, point: DVec3, base: f64) -> (f64, bool) {
        if self.shape.solids.solids.is_empty() {
            return (base, true);
        }
        let reach = 0.999 * self.lattice.band();
        let (value, contested) = self.combined(point, base, reach);
        let survives = |base: f64| self.shape.solids.applied_to(base, point) == base;
        let plain = (
            value,
            value == base && survives(base + self.snap) && survives(base - self.snap),
        );
        if !contested {
            return plain;
        }

        let mut feet = self.feet_of_solids(point);
        if base.abs() < reach {
            self.add_feet_of_base(point, base, reach, &mut feet);
        }
        feet.retain(|foot| foot.point.distance(point) < reach);
        let mismatch = |foot: &&Foot| (foot.point.distance(point) - value.abs()).abs();
        let Some(&deciding) = feet
            .iter()
            .min_by(|a, b| mismatch(a).total_cmp(&mismatch(b)))
        else {
            return plain;
        };
        if !feet.iter().any(|foot| {
            foot.operand != deciding.operand && foot.normal.dot(deciding.normal).abs() > 0.999
        }) {
            return plain;
        }
        let prober = Prober::new(self.lattice.step, |probe| self.shape.contains(probe));
        let Some(inside) = prober.side(point, value) else {
            return plain;
        };
        if prober.crosses(point, inside, deciding.point) {
            return plain;
        }
        let sign = if inside { -1.0 } else { 1.0 };
        match prober.exit(point, inside, &mut feet, reach) {
            Exit::Face(_, foot) if foot.operand == BASE && self.mesh.is_none() => plain,
            Exit::Face(distance, foot) => {
                let head_on = foot.normal.dot(foot.point - point).abs() > 0.999 * distance;
                (sign * distance, foot.operand == BASE && head_on)
            }
            Exit::Crease(distance) if (value < 0.0) != inside || value.abs() < self.snap => {
                (sign * distance, false)
            }
            Exit::Crease(_) => plain,
            Exit::Beyond(distance) => (sign * distance, false),
        }
    }

    fn add_feet_of_base(&self, point: DVec3, base: f64, reach: f64, feet: &mut Vec<Foot>) {
        let thicken = self.shape.thicken;
        match &*self.shape.body {
            Body::Nothing => {}
            Body::Mesh(mesh) => {
                let first = feet.len();
                mesh.feet(point, reach + thicken.abs(), feet);
                let outward = if base + thicken < 0.0 { 1.0 } else { -1.0 };
                for foot in &mut feet[first..] {
                    foot.point +=
                        thicken * (outward * (foot.point - point)).normalize_or(foot.normal);
                }
            }
            Body::Sdf(sdf) => {
                let gradient = sdf.gradient(point);
                if let Some(normal) = gradient.try_normalize() {
                    feet.push(Foot {
                        point: point - normal * (base / gradient.length()),
                        normal,
                        operand: BASE,
                    });
                }
            }
        }
    }
}
