//! The rest shape of a lump of clay: signed distances on a box of the world's lattice. Lengths are
//! in cells.

use glam::{DVec3, IVec3};
use nifem_geometry::{CutGrid, Grid};
use serde::{Deserialize, Serialize};

/// The samples along a cell's edge.
pub(super) const SUBCELLS: i32 = 2;
/// Distances are known this far from the surface.
pub(super) const BAND: f64 = 1.5;
/// No cell's index is larger than this in size.
pub(super) const REACH: i32 = 80;
/// The stored value of one cell's length.
const ONE: f64 = 8192.0;
const SHALLOWEST: f64 = 0.025;
const FAR: i16 = (BAND * ONE) as i16;

/// The samples on its border are never inside.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Field {
    /// Its first cell, and how many it has along each axis.
    pub first: IVec3,
    pub cells: IVec3,
    /// `[x][y][z]`, negative inside.
    values: Vec<i16>,
}

/// The points of a box, both corners included, in the order in which they are stored.
pub(super) fn points(low: IVec3, high: IVec3) -> impl Iterator<Item = IVec3> + Clone {
    (low.x..=high.x).flat_map(move |x| {
        (low.y..=high.y).flat_map(move |y| (low.z..=high.z).map(move |z| IVec3::new(x, y, z)))
    })
}

pub(super) fn position(sample: IVec3) -> DVec3 {
    sample.as_dvec3() / f64::from(SUBCELLS)
}

/// A sample that is barely inside would leave slivers of cells, whose far nodes almost nothing
/// holds.
fn stored(distance: f64) -> i16 {
    let value = (distance.clamp(-BAND, BAND) * ONE).round() as i16;
    if distance < -SHALLOWEST {
        value
    } else {
        value.max(8)
    }
}

impl Field {
    /// An empty field with room for material between two points, as far as the world reaches.
    pub fn around(low: DVec3, high: DVec3) -> Self {
        let first = (low - BAND)
            .floor()
            .as_ivec3()
            .clamp(IVec3::splat(-REACH), IVec3::splat(REACH - 1));
        let cells = (high + BAND)
            .ceil()
            .as_ivec3()
            .clamp(first + 1, IVec3::splat(REACH))
            - first;
        Self {
            first,
            cells,
            values: vec![FAR; (cells * SUBCELLS + 1).element_product() as usize],
        }
    }

    /// Whether a field that was read from a file keeps the promises of this type.
    pub fn is_sound(&self) -> bool {
        let is_within = |cell: IVec3| cell.min_element() >= -REACH && cell.max_element() <= REACH;
        let low = self.first;
        let high = self.first.saturating_add(self.cells);
        is_within(low)
            && is_within(high)
            && self.cells.min_element() > 0
            && self.values.len() == self.sides().element_product() as usize
            && self.solid_bounds().is_some_and(|[a, b]| {
                a.cmpgt(low * SUBCELLS).all() && b.cmplt(high * SUBCELLS).all()
            })
    }

    fn sides(&self) -> IVec3 {
        self.cells * SUBCELLS + 1
    }

    /// Its first and last sample.
    pub fn corners(&self) -> [IVec3; 2] {
        [self.first, self.first + self.cells].map(|cell| cell * SUBCELLS)
    }

    fn slot(&self, sample: IVec3) -> usize {
        let sides = self.sides();
        let at = sample - self.first * SUBCELLS;
        ((at.x * sides.y + at.y) * sides.z + at.z) as usize
    }

    fn sample(&self, slot: usize) -> IVec3 {
        let sides = self.sides();
        let slot = slot as i32;
        self.first * SUBCELLS
            + IVec3::new(
                slot / sides.z / sides.y,
                slot / sides.z % sides.y,
                slot % sides.z,
            )
    }

    pub fn get(&self, sample: IVec3) -> f64 {
        let [low, high] = self.corners();
        let is_within = sample.cmpge(low).all() && sample.cmple(high).all();
        if is_within {
            f64::from(self.values[self.slot(sample)]) / ONE
        } else {
            BAND
        }
    }

    /// Ignores the border, and all beyond it.
    pub fn set(&mut self, sample: IVec3, distance: f64) {
        let [low, high] = self.corners();
        if sample.cmpgt(low).all() && sample.cmplt(high).all() {
            let slot = self.slot(sample);
            self.values[slot] = stored(distance);
        }
    }

    /// The samples that are inside.
    pub fn solid(&self) -> impl Iterator<Item = IVec3> {
        self.values
            .iter()
            .enumerate()
            .filter(|(_, value)| **value < 0)
            .map(|(slot, _)| self.sample(slot))
    }

    pub fn solid_bounds(&self) -> Option<[IVec3; 2]> {
        self.solid()
            .map(|sample| [sample; 2])
            .reduce(|[low, high], [sample, _]| [low.min(sample), high.max(sample)])
    }

    /// Roughly, in cells.
    pub fn volume(&self) -> f64 {
        self.values.iter().filter(|&&value| value < 0).count() as f64 / f64::from(SUBCELLS.pow(3))
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.values[..])
    }

    /// The same values in the box round two points.
    pub fn reframed(&self, low: DVec3, high: DVec3) -> Self {
        let mut field = Self::around(low, high);
        let [a, b] = self.corners();
        let [c, d] = field.corners();
        let low = a.max(c + 1);
        let high = b.min(d - 1);
        for row in points(low, high.with_z(high.z.min(low.z))) {
            let from = self.slot(row);
            let to = field.slot(row);
            let length = (high.z - low.z + 1) as usize;
            field.values[to..][..length].copy_from_slice(&self.values[from..][..length]);
        }
        field
    }

    /// Its separate pieces of at least a volume, largest first, each in a box of its own.
    ///
    /// Samples at the corners of one sub-cell are joined, as they are for the solver.
    pub fn pieces(&self, least: f64) -> Vec<Self> {
        let mut labels = vec![0_u32; self.values.len()];
        let mut pieces = Vec::new();
        let sides = self.sides();
        let steps: Vec<_> = points(IVec3::NEG_ONE, IVec3::ONE)
            .map(|at| ((at.x * sides.y + at.y) * sides.z + at.z) as isize)
            .collect();
        for (seed, label) in (0..self.values.len())
            .filter(|&slot| self.values[slot] < 0)
            .zip(1..)
        {
            if labels[seed] != 0 {
                continue;
            }
            let mut pending = vec![seed];
            let mut count = 0;
            let mut bounds = [self.sample(seed); 2];
            labels[seed] = label;
            while let Some(slot) = pending.pop() {
                count += 1;
                bounds = [
                    bounds[0].min(self.sample(slot)),
                    bounds[1].max(self.sample(slot)),
                ];
                for next in steps.iter().map(|&step| slot.wrapping_add_signed(step)) {
                    if self.values[next] < 0 && std::mem::replace(&mut labels[next], label) == 0 {
                        pending.push(next);
                    }
                }
            }
            pieces.push((count, label, bounds));
        }
        let is_alone = pieces.len() == 1;
        pieces.retain(|(count, ..)| f64::from(*count) >= least * f64::from(SUBCELLS.pow(3)));
        pieces.sort_by_key(|(count, ..)| -count);
        let alone = |(_, label, [low, high]): (i32, u32, [IVec3; 2])| {
            let mut piece = self.reframed(position(low), position(high));
            let is_foreign = |&sample: &IVec3| labels[self.slot(sample)] != label;
            let foreign: Vec<_> = piece
                .solid()
                .take_while(|_| !is_alone)
                .filter(is_foreign)
                .collect();
            foreign
                .into_iter()
                .for_each(|sample| piece.set(sample, BAND));
            piece
        };
        pieces.into_iter().map(alone).collect()
    }

    /// In metres, given where the world's cell zero starts and how long a cell is.
    pub fn cut(&self, origin: DVec3, spacing: f64) -> CutGrid {
        let cells = self.cells.to_array().map(|count| count as usize);
        let mut cut = CutGrid::new(
            Grid {
                origin: origin + spacing * self.first.as_dvec3(),
                spacing,
                cells,
            },
            SUBCELLS as usize,
        );
        let start = self.first * SUBCELLS;
        let offsets: Vec<usize> = points(start, start + SUBCELLS)
            .map(|sample| self.slot(sample))
            .collect();
        let mut samples = vec![0.0; offsets.len()];
        for cell in points(IVec3::ZERO, self.cells - 1) {
            let values = &self.values[self.slot(start + cell * SUBCELLS)..];
            if offsets
                .iter()
                .fold(0, |signs, &offset| signs | values[offset])
                < 0
            {
                samples
                    .iter_mut()
                    .zip(&offsets)
                    .for_each(|(sample, &at)| *sample = f64::from(values[at]) * spacing / ONE);
                cut.push(cell.as_uvec3().to_array(), &samples);
            }
        }
        cut
    }
}
