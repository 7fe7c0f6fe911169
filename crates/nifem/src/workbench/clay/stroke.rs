//! A brush stroke, as the page gives it and as it lies in the rest shape.

use std::sync::Arc;

use glam::DVec3;
use serde::Deserialize;

use super::brush::Tool;
use super::field::Field;

/// One touch of a brush on the deformed body, in the unit that the clay is shown in.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Dab {
    pub(super) tool: Tool,
    pub(super) at: DVec3,
    pub(super) radius: f64,
    /// The dabs of one stroke share a number, and are undone together.
    pub(super) stroke: u32,
}

/// A brush that adds stops with its middle this share of its radius above the ground, which leaves
/// a flat foot.
pub(super) const FOOT: f64 = 0.5;

pub(super) struct Stroke {
    pub number: u32,
    pub lump: u64,
    /// That lump's rest shape before the stroke, and the stroke's points in it, in cells.
    pub base: Arc<Field>,
    pub path: Vec<DVec3>,
    /// Whether it has become a prop.
    pub is_planted: bool,
}

/// A path bent evenly so that it ends at a foot, unless that would be over twice as far as the path
/// is long.
///
/// A prop that reached the ground only while the body sags would carry nothing. This makes it reach
/// at rest.
pub(super) fn planted(path: &[DVec3], foot: DVec3) -> Option<Vec<DVec3>> {
    let mut length = 0.0;
    let mut lengths = vec![length];
    for pair in path.windows(2) {
        length += pair[0].distance(pair[1]);
        lengths.push(length);
    }
    let bend = foot - *path.last()?;
    let whole = *lengths.last()?;
    (bend.length() < 2.0 * whole).then(|| {
        path.iter()
            .zip(lengths)
            .map(|(point, length)| point + length / whole * bend)
            .collect()
    })
}
