//! Brushes and the hand, which act on the body where it is now.

use std::sync::Arc;

use glam::DVec3;
use serde::Deserialize;

use super::brush::{self, Sweep, Tool};
use super::field::{Field, REACH};
use super::hand::Hand;
use super::lump::Lump;
use super::sculpt::{Record, World};
use super::{CRUMB, Clay, HORIZON, MOST_LUMPS, MOST_VOLUME, RADII};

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
const FOOT: f64 = 0.5;

pub(super) struct Stroke {
    pub number: u32,
    lump: u64,
    /// That lump's rest shape before the stroke, and the stroke's points in it, in cells.
    base: Arc<Field>,
    path: Vec<DVec3>,
    /// Whether it has become a prop.
    is_planted: bool,
}

/// A path bent evenly so that it ends at a foot, unless that would be over twice as far as the path
/// is long.
///
/// A prop that reached the ground only while the body sags would carry nothing. This makes it reach
/// at rest.
fn planted(path: &[DVec3], foot: DVec3) -> Option<Vec<DVec3>> {
    let steps = path.windows(2).map(|pair| pair[0].distance(pair[1]));
    let lengths: Vec<f64> = [0.0]
        .into_iter()
        .chain(steps)
        .scan(0.0, |sum, step| {
            Some(*sum + step).inspect(|new| *sum = *new)
        })
        .collect();
    let bend = foot - *path.last()?;
    let whole = *lengths.last()?;
    (bend.length() < 2.0 * whole).then(|| {
        path.iter()
            .zip(lengths)
            .map(|(point, length)| point + length / whole * bend)
            .collect()
    })
}

impl Clay {
    /// A point and a radius from the page, in metres.
    fn in_metres(&self, at: DVec3, radius: f64) -> Result<(DVec3, f64), String> {
        let World {
            unit,
            spacing,
            origin,
            size,
            ..
        } = *self.world;
        let is_near = (at * unit).distance(origin) < 10.0 * HORIZON * size;
        let radius = (radius * unit).clamp(RADII[0] * spacing, RADII[1] * spacing);
        is_near
            .then_some((at * unit, radius))
            .ok_or_else(|| "that point is nowhere near the clay".to_owned())
    }

    /// The lump that is nearest to a point among some, its distance, and the point in its rest
    /// shape.
    fn nearest(&self, at: DVec3, is_among: impl Fn(&Lump) -> bool) -> Option<(usize, f64, DVec3)> {
        let lumps = self
            .lumps
            .iter()
            .enumerate()
            .filter(|(_, lump)| is_among(lump));
        let found = lumps.filter_map(|(index, lump)| {
            lump.unmoved(at, self.world.spacing)
                .map(|(gap, rest)| (index, gap, rest))
        });
        found.min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// Changes a rest shape. The body follows at [`Self::settle`], so that dabs which come together
    /// cost as one.
    pub(super) fn dab(
        &mut self,
        Dab {
            tool,
            at,
            radius,
            stroke,
        }: Dab,
    ) -> Result<(), String> {
        let (at, radius) = self.in_metres(at, radius)?;
        let world = self.world.clone();
        if self
            .stroke
            .as_ref()
            .is_some_and(|last| last.number != stroke)
        {
            self.settle()?;
        }
        let last = self.stroke.as_ref().filter(|last| last.number == stroke);
        let depth = FOOT * radius - (at - world.ground).dot(world.normal);
        let lands = tool == Tool::Add && self.controls.ground && depth > 0.0;
        let at = if lands { at + depth * world.normal } else { at };
        // New clay is drawn out through the air, from the lump that the stroke began on.
        let source = last.filter(|_| tool == Tool::Add);
        let nearest = self.nearest(at, |lump| source.is_none_or(|last| last.lump == lump.id));
        let Some((index, _, rest)) =
            nearest.filter(|(_, gap, _)| source.is_some() || *gap < 2.0 * radius)
        else {
            return Ok(());
        };
        let lump = &self.lumps[index];
        let radius = radius / world.spacing;
        let [foot, rest] = [at, rest].map(|point| (point - world.origin) / world.spacing);
        let was_planted = source.is_some_and(|last| last.is_planted);
        let to = if lands && was_planted { foot } else { rest };
        if tool == Tool::Add && to.abs().max_element() + radius > f64::from(REACH - 2) {
            return Err("the clay cannot reach any farther that way".to_owned());
        }
        let is_near = |last: &Stroke| {
            last.path
                .last()
                .is_some_and(|from| from.distance(to) < 3.0 * radius)
        };
        let joined =
            last.filter(|last| last.lump == lump.id && (tool == Tool::Add || is_near(last)));
        let (base, mut path) = joined.map_or((lump.field.clone(), Vec::new()), |last| {
            (last.base.clone(), last.path.clone())
        });
        let from = path.last().copied().unwrap_or(to);
        path.push(to);

        let sweep = |field: &Field, from, to| {
            brush::dab(field, tool, Sweep { from, to, radius }, |point| {
                world.height(point)
            })
        };
        let prop = (lands && lump.is_held && !was_planted)
            .then(|| planted(&path, foot))
            .flatten();
        let before = lump.draft.as_ref().unwrap_or(&lump.field);
        let after = match &prop {
            Some(path) => path.windows(2).fold(Field::clone(&base), |field, pair| {
                sweep(&field, pair[0], pair[1])
            }),
            None => sweep(before, from, to),
        };
        let volume = || {
            self.lumps
                .iter()
                .map(|lump| lump.draft.as_ref().unwrap_or(&lump.field).volume())
                .sum::<f64>()
        };
        if tool == Tool::Add && volume() - before.volume() + after.volume() > MOST_VOLUME {
            return Err(
                "that is as much clay as can be simulated live; carve some away first".to_owned(),
            );
        }
        if last.is_none() {
            self.history.push(self.moment());
        }
        let is_planted = was_planted || prop.is_some();
        self.stroke = Some(Stroke {
            number: stroke,
            lump: self.lumps[index].id,
            base,
            path: prop.unwrap_or(path),
            is_planted,
        });
        self.lumps[index].draft = Some(after);
        Ok(())
    }

    /// Builds the bodies of the lumps that were edited. The largest piece of each keeps its
    /// identity.
    pub(super) fn settle(&mut self) -> Result<(), String> {
        while let Some(index) = self.lumps.iter().position(|lump| lump.draft.is_some()) {
            let whole = self.lumps[index].record();
            let room = MOST_LUMPS + 1 - self.lumps.len();
            let pieces = self.lumps[index]
                .draft
                .take()
                .map_or(Vec::new(), |draft| draft.pieces(CRUMB));
            if pieces.len() > room {
                return Err(format!(
                    "the clay cannot be in more than {MOST_LUMPS} pieces; carve some away first"
                ));
            }
            let ids = [whole.id].into_iter().chain(self.next_id..);
            let records = pieces.into_iter().zip(ids).map(|(field, id)| Record {
                id,
                field: Arc::new(field),
                ..whole.clone()
            });
            let lumps = self.build(&self.world, self.controls, &records.collect::<Vec<_>>())?;
            self.next_id += lumps.len() as u64;
            self.revision += 1;
            self.lumps.splice(index..=index, lumps);
        }
        Ok(())
    }

    pub(super) fn grab(&mut self, at: DVec3, radius: f64) -> Result<(), String> {
        let (goal, radius) = self.in_metres(at, radius)?;
        let nearest = self
            .nearest(goal, |_| true)
            .filter(|(_, gap, _)| *gap < 2.0 * radius);
        let radius = radius.max(2.0 * self.world.spacing);
        self.hand = nearest.map(|(index, gap, rest)| Hand {
            lump: self.lumps[index].id,
            rest,
            radius: radius + gap,
            goal,
        });
        Ok(())
    }

    /// Moves the hand, or with no goal opens it.
    pub(super) fn pull(&mut self, goal: Option<DVec3>) -> Result<(), String> {
        let goal = goal.map(|goal| self.in_metres(goal, 0.0)).transpose()?;
        self.lumps
            .iter_mut()
            .filter(|lump| self.hand.is_some_and(|hand| hand.lump == lump.id))
            .for_each(Lump::wake);
        self.hand = self
            .hand
            .zip(goal)
            .map(|(hand, (goal, _))| Hand { goal, ..hand });
        Ok(())
    }
}
