//! Signed distances to a mesh at the points of a lattice.

use fearless_simd::Level;
use glam::DVec3;
use nifem_base::simd::LANES;

use super::MeshSolid;
use super::columns::Columns;
use super::lids::LidWinding;
use super::packet::Packet;
use crate::aabb::Aabb;
use crate::grid::Lattice;
use crate::solid::seams::Prober;

pub(crate) struct MeshSampler<'a> {
    solid: &'a MeshSolid,
    /// The lattice, in the solid's own coordinates.
    lattice: Lattice,
    /// The lattice at which sides are decided.
    nudged: Lattice,
    columns: Columns,
    thicken: f64,
    level: Level,
}

impl<'a> MeshSampler<'a> {
    pub fn new(solid: &'a MeshSolid, lattice: &Lattice, thicken: f64) -> Self {
        let lattice = Lattice {
            origin: solid.local(lattice.origin),
            ..*lattice
        };
        let nudged = Lattice {
            origin: lattice.origin + solid.nudge,
            ..lattice
        };
        let columns = Columns::new([&solid.faces, &solid.lids.bvh], &nudged);
        Self {
            solid,
            lattice,
            nudged,
            columns,
            thicken,
            level: Level::new(),
        }
    }

    /// The thickened distances at some points of a cell, exact within each point's band and clamped
    /// beyond it.
    ///
    /// It is fastest if points that follow one another are neighbours.
    pub fn sample(&self, cell: [u32; 3], points: &[[u32; 3]], values: &mut [f64]) {
        let whole_cell =
            [0, self.lattice.subcells].map(|sample| self.lattice.index(cell, [sample; 3]));
        let steady = self.steady_lids(&whole_cell);
        for (points, values) in points.chunks(LANES).zip(values.chunks_mut(LANES)) {
            let steady = steady.or_else(|| self.steady_lids(points));
            let mut sides = [(false, 0.0); LANES];
            for (side, &index) in sides.iter_mut().zip(points) {
                *side = self.side_and_reach(index, steady);
            }
            let mut packet = Packet::new(
                points
                    .iter()
                    .zip(sides)
                    .map(|(&i, side)| (self.lattice.position(i), side.1)),
            );
            packet.search(self.level, &self.solid.faces);
            for (lane, (&index, value)) in points.iter().zip(values).enumerate() {
                let (distance, triangle) = packet.result(lane);
                let signed = if sides[lane].0 { -distance } else { distance };
                let exposed = match triangle {
                    Some(triangle) if self.solid.has_buried_faces => {
                        self.exposed(index, signed, triangle, steady)
                    }
                    _ => signed,
                };
                *value = exposed - self.thicken;
            }
        }
    }

    /// One winding number of the lids that serves all around some points, if no lid or cap is near
    /// them.
    fn steady_lids(&self, points: &[[u32; 3]]) -> Option<LidWinding> {
        let bounds = Aabb::around(points.iter().map(|&index| self.nudged.position(index)));
        let radius = 0.5 * bounds.size().length() + self.lattice.band();
        if self
            .solid
            .lids
            .bvh
            .is_within(bounds.center(), radius + (-self.thicken).max(0.0))
        {
            return None;
        }
        let lids = self.solid.lids.winding(bounds.center());
        (lids.any_cap_distance() > 1.5 * (radius + self.thicken.abs()))
            .then_some(LidWinding { slope: 0.0, ..lids })
    }

    /// Whether a point is inside, and the distance beyond which triangles make no difference to it.
    fn side_and_reach(&self, index: [u32; 3], steady: Option<LidWinding>) -> (bool, f64) {
        let crossings = self.columns.winding(index);
        let lids = steady.unwrap_or_else(|| self.solid.lids.winding(self.nudged.position(index)));
        let inside = lids.is_inside(crossings);
        let reach = self.lattice.band_at(index) + if inside { -self.thicken } else { self.thicken };
        (inside, reach.max(0.0).min(lids.cap_distance(crossings)))
    }

    /// Corrects the signed distance to the nearest triangle if that triangle is buried.
    fn exposed(
        &self,
        index: [u32; 3],
        signed: f64,
        triangle: usize,
        steady: Option<LidWinding>,
    ) -> f64 {
        let solid = self.solid;
        let step = self.lattice.step;
        let point = self.lattice.position(index);
        let reach = (self.lattice.band() - self.thicken).max(0.0);
        // Far from any outside point a value cannot move the surface, so it need only be deep
        // enough.
        let steps = 1 + ((-self.thicken).max(0.0) / step).ceil() as u32;
        if signed < 0.0
            && self.columns.is_solid_around(index, steps)
            && steady.is_some_and(|lids| lids.value.abs() < 0.5)
        {
            return signed.min(-reach);
        }
        let prober = Prober::new(step, |probe: DVec3| {
            let lids = steady.unwrap_or_else(|| solid.lids.winding(probe));
            lids.is_inside(solid.crossings(probe))
        });
        if prober.side(point, signed) != Some(true)
            || prober.crosses(point, true, solid.faces.triangles[triangle].nearest(point))
        {
            return signed;
        }
        let mut feet = Vec::new();
        solid.feet(point + solid.bounds.center(), reach, &mut feet);
        feet.iter_mut()
            .for_each(|foot| foot.point = solid.local(foot.point));
        let (inside, to_cap) = self.side_and_reach(index, steady);
        let depth = prober.exit(point, true, &mut feet, reach).distance();
        -(if inside { depth.min(to_cap) } else { depth }).max(signed.abs())
    }
}
