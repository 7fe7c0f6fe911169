//! What a brush does to a rest shape. Lengths are in cells.

use glam::{DVec3, IVec3};
use serde::Deserialize;

use super::field::{BAND, Field, SUBCELLS, points, position};

/// New clay meets the old in a fillet about this wide.
const FILLET: f64 = 1.0;
/// What a brush leaves nowhere deeper than this snaps off. It would stretch without end under any
/// weight.
const THREAD: f64 = 0.3;
/// The passes of averaging in one dab of the smoothing brush.
const SMOOTHING: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Tool {
    Add,
    Carve,
    Smooth,
}

/// A ball that is swept from one point to another.
#[derive(Clone, Copy)]
pub(super) struct Sweep {
    pub from: DVec3,
    pub to: DVec3,
    pub radius: f64,
}

fn smooth_min(a: f64, b: f64, width: f64) -> f64 {
    a.min(b) - (width - (a - b).abs()).max(0.0).powi(2) / (4.0 * width)
}

impl Sweep {
    fn distance(&self, point: DVec3) -> f64 {
        let along = self.to - self.from;
        let share = (point - self.from).dot(along) / along.length_squared().max(1e-12);
        point.distance(self.from + share.clamp(0.0, 1.0) * along) - self.radius
    }

    fn bounds(&self) -> [DVec3; 2] {
        [
            self.from.min(self.to) - self.radius - FILLET,
            self.from.max(self.to) + self.radius + FILLET,
        ]
    }

    /// The samples of a field that it can change, each with its distance.
    fn samples(&self, field: &Field) -> impl Iterator<Item = (IVec3, f64)> + use<> {
        let [low, high] = self.bounds();
        let [first, last] = field.corners();
        let sweep = *self;
        let [low, high] =
            [low - BAND, high + BAND].map(|corner| (corner * f64::from(SUBCELLS)).as_ivec3());
        let samples = points(low.max(first), high.min(last))
            .map(move |sample| (sample, sweep.distance(position(sample))));
        samples.filter(|(_, distance)| *distance < BAND + FILLET)
    }
}

/// One pass of averaging, by a weight from 0 to 1 at each sample.
pub(super) fn average(field: &mut Field, weights: &[(IVec3, f64)]) {
    let mean = |sample: IVec3| {
        IVec3::AXES
            .map(|axis| field.get(sample + axis) + field.get(sample - axis))
            .iter()
            .sum::<f64>()
            / 6.0
    };
    let moved = |&(sample, weight): &(IVec3, f64)| {
        field.get(sample) + 0.8 * weight * (mean(sample) - field.get(sample))
    };
    let values: Vec<f64> = weights.iter().map(moved).collect();
    weights
        .iter()
        .zip(values)
        .for_each(|(&(sample, _), value)| field.set(sample, value));
}

/// The field after a dab. Nothing is left below the floor, which gives the height of a point above
/// it.
pub(super) fn dab(field: &Field, tool: Tool, sweep: Sweep, floor: impl Fn(DVec3) -> f64) -> Field {
    let [first, last] = field.corners().map(position);
    let [low, high] = sweep.bounds();
    let mut field = match tool {
        Tool::Add => field.reframed((first + BAND).min(low), (last - BAND).max(high)),
        _ => field.clone(),
    };
    if tool == Tool::Smooth {
        let weight = |(sample, distance): (IVec3, f64)| {
            (distance < 0.0).then(|| (sample, (-2.0 * distance / sweep.radius).min(1.0)))
        };
        let weights: Vec<_> = sweep.samples(&field).filter_map(weight).collect();
        (0..SMOOTHING).for_each(|_| average(&mut field, &weights));
    }
    for (sample, distance) in sweep.samples(&field) {
        let value = match (tool, field.get(sample)) {
            // A value at the edge of the band stands for any that is farther, and must not raise a
            // fillet.
            (Tool::Add, old) if old >= BAND => distance,
            (Tool::Add, old) => smooth_min(old, distance, FILLET),
            (Tool::Carve, old) => -smooth_min(-old, distance, 0.5 * FILLET),
            (Tool::Smooth, old) => old,
        };
        field.set(sample, value.max(-floor(position(sample))));
    }
    let is_thread = |&sample: &IVec3| {
        field.get(sample) < 0.0
            && points(sample - 1, sample + 1).all(|near| field.get(near) > -THREAD)
    };
    let threads: Vec<_> = sweep
        .samples(&field)
        .map(|(sample, _)| sample)
        .filter(|_| tool != Tool::Add)
        .filter(is_thread)
        .collect();
    threads
        .into_iter()
        .for_each(|sample| field.set(sample, THREAD));
    field
}
