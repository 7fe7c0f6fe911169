//! Signed distances to a mesh at the points of a lattice.

use fearless_simd::Level;
use glam::DVec3;

use super::MeshSolid;
use super::columns::Columns;
use super::lids::LidWinding;
use super::packet::{LANES, Packet};
use crate::grid::Lattice;
use crate::seams::Prober;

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
        let lattice = Lattice { origin: solid.local(lattice.origin), ..*lattice };
        let nudged = Lattice { origin: lattice.origin + solid.nudge, ..lattice };
        let columns = Columns::new([&solid.faces, &solid.lids.bvh], &nudged);
        Self { solid, lattice, nudged, columns, thicken, level: Level::new() }
    }

    /// The thickened distances at some points of a cell, exact within each point's band and clamped beyond it.
    ///
    /// It is fastest if points that follow one another are neighbours.
    pub fn sample(&self, cell: [u32; 3], points: &[[u32; 3]], values: &mut [f64]) {
        let steady = self.steady_lids(cell);
        for (points, values) in points.chunks(LANES).zip(values.chunks_mut(LANES)) {
            let mut sides = [(false, 0.0); LANES];
            for (side, &index) in sides.iter_mut().zip(points) {
                *side = self.side_and_reach(index, steady);
            }
            let mut packet = Packet::new(points.iter().zip(sides).map(|(&i, side)| (self.lattice.position(i), side.1)));
            packet.search(self.level, &self.solid.faces);
            for (lane, (&index, value)) in points.iter().zip(values).enumerate() {
                let (distance, triangle) = packet.result(lane);
                let signed = if sides[lane].0 { -distance } else { distance };
                let exposed = match triangle {
                    Some(triangle) if self.solid.has_buried_faces => self.exposed(index, signed, triangle, steady),
                    _ => signed,
                };
                *value = exposed - self.thicken;
            }
        }
    }

    /// One winding number of the lids that serves a whole cell, if no lid or cap is near it.
    fn steady_lids(&self, cell: [u32; 3]) -> Option<LidWinding> {
        let half = 0.5 * self.lattice.step * f64::from(self.lattice.subcells);
        let (center, radius) = (self.nudged.position(self.nudged.index(cell, [0; 3])) + half, 3f64.sqrt() * half);
        if self.solid.lids.bvh.is_within(center, 1.5 * radius) {
            return None;
        }
        let lids = self.solid.lids.winding(center);
        let clearance = 2.0 * (radius + self.thicken.abs() + self.lattice.band());
        (lids.any_cap_distance() > clearance).then_some(LidWinding { slope: 0.0, ..lids })
    }

    /// Whether a point is inside, and the distance beyond which triangles make no difference to it.
    fn side_and_reach(&self, index: [u32; 3], steady: Option<LidWinding>) -> (bool, f64) {
        let crossings = self.columns.winding(index);
        let lids = steady.unwrap_or_else(|| self.solid.lids.winding(self.nudged.position(index)));
        let inside = lids.is_inside(crossings);
        (inside, self.reach(index, inside).min(lids.cap_distance(crossings)))
    }

    fn reach(&self, index: [u32; 3], inside: bool) -> f64 {
        (self.lattice.band_at(index) + if inside { -self.thicken } else { self.thicken }).max(0.0)
    }

    /// Corrects the signed distance to the nearest triangle if that triangle is buried.
    fn exposed(&self, index: [u32; 3], signed: f64, triangle: usize, steady: Option<LidWinding>) -> f64 {
        let (solid, step) = (self.solid, self.lattice.step);
        let point = self.lattice.position(index);
        // Beyond the band only the sign matters, and a steady winding number holds that far from the cell.
        let steps = 1 + ((-self.thicken).max(0.0) / step).ceil() as u32;
        let reach = self.reach(index, true);
        if signed < 0.0
            && steady.is_some_and(|lids| lids.value.abs() < 0.5)
            && self.columns.is_solid_around(index, steps)
        {
            return signed.min(-reach.min(self.lattice.band() - self.thicken));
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
        let reach = reach.min(self.lattice.band() - self.thicken).max(0.0);
        solid.feet(point + solid.bounds.center(), reach, &mut feet);
        feet.iter_mut().for_each(|foot| foot.point = solid.local(foot.point));
        let (inside, to_cap) = self.side_and_reach(index, steady);
        let depth = prober.exit(point, true, &mut feet, reach).distance();
        -(if inside { depth.min(to_cap) } else { depth }).max(signed.abs())
    }
}
