//! The clay as a whole: its lumps, what is being done to them, and their history. It has no thread
//! and reads no clock.

use std::sync::Arc;

use glam::DVec3;
use nifem_geometry::Mesh;
use nifem_quadrature::{Order, Quadrature, Rule};
use rayon::prelude::*;

use super::brush::{self, Sweep, Tool};
use super::field::{Field, REACH};
use super::hand::Hand;
use super::history::{History, Moment};
use super::limits::{
    CRUMB, HORIZON, LEAST_FIRMNESS, LEAST_RADIUS, MOST_FIRMNESS, MOST_LUMPS, MOST_RADIUS,
    MOST_VOLUME,
};
use super::lump::{Lump, StepMonitor};
use super::sculpt::{Controls, Record, Sculpt, World};
use super::stroke::{Dab, FOOT, Stroke, planted};
use crate::error::Error;

pub(super) struct Clay {
    pub world: Arc<World>,
    pub controls: Controls,
    pub lumps: Vec<Lump>,
    pub start: Arc<Sculpt>,
    pub history: History,
    quadrature: Quadrature,
    pub stroke: Option<Stroke>,
    pub hand: Option<Hand>,
    next_id: u64,
    /// Counts the changes of shape.
    pub revision: u64,
}

/// A point of the deformed body, traced back to a rest shape.
struct Hit {
    /// The index of the lump.
    lump: usize,
    /// From its surface.
    distance: f64,
    rest: DVec3,
}

impl Clay {
    pub fn new(sculpt: Sculpt) -> Result<Self, Error> {
        let mut clay = Self {
            world: sculpt.world.clone(),
            controls: sculpt.controls,
            lumps: Vec::new(),
            start: Arc::new(sculpt.clone()),
            history: History::default(),
            quadrature: Quadrature::new(Rule::Neural, Order::Two).map_err(Error::system)?,
            stroke: None,
            hand: None,
            next_id: 0,
            revision: 0,
        };
        let start = clay.start.clone();
        clay.restore(Moment { sculpt, start })
            .map_err(Error::System)?;
        Ok(clay)
    }

    pub fn sculpt(&self) -> Sculpt {
        Sculpt {
            world: self.world.clone(),
            controls: self.controls,
            lumps: self.lumps.iter().map(Lump::record).collect(),
        }
    }

    fn moment(&self) -> Moment {
        Moment {
            sculpt: self.sculpt(),
            start: self.start.clone(),
        }
    }

    fn build(
        &self,
        world: &World,
        controls: Controls,
        records: &[Record],
    ) -> Result<Vec<Lump>, String> {
        let lumps = records
            .par_iter()
            .map(|record| Lump::new(world, controls, &self.quadrature, record));
        lumps
            .collect::<Result<_, _>>()
            .map_err(|refusal| format!("the clay cannot be simulated: {refusal}"))
    }

    /// The controls stay as they are, unless the moment is of other clay. After an error nothing
    /// has changed.
    fn restore(&mut self, moment: Moment) -> Result<(), String> {
        let Moment { sculpt, start } = moment;
        let controls = if Arc::ptr_eq(&sculpt.world, &self.world) {
            self.controls
        } else {
            sculpt.controls
        };
        self.lumps = self.build(&sculpt.world, controls, &sculpt.lumps)?;
        self.world = sculpt.world;
        self.controls = controls;
        self.start = start;
        self.stroke = None;
        self.hand = None;
        if controls.ground {
            for lump in &mut self.lumps {
                lump.lift(&self.world);
            }
        }
        self.next_id = self
            .lumps
            .iter()
            .map(|lump| lump.id + 1)
            .fold(self.next_id, u64::max);
        self.revision += 1;
        Ok(())
    }

    /// Starts again from some clay. Like any change, that can be undone.
    pub fn open(&mut self, sculpt: Arc<Sculpt>) -> Result<(), String> {
        let before = self.moment();
        self.restore(Moment {
            sculpt: (*sculpt).clone(),
            start: sculpt,
        })?;
        self.history.push(before);
        Ok(())
    }

    pub fn travel(&mut self, is_back: bool) -> Result<(), String> {
        let present = self.moment();
        let Some(Moment { mut sculpt, start }) = self.history.travel(present, is_back) else {
            return Ok(());
        };
        // Pieces that are joined again must go back to where they met. Otherwise the motion goes
        // on.
        let is_same = sculpt
            .lumps
            .iter()
            .map(|lump| lump.id)
            .eq(self.lumps.iter().map(|lump| lump.id));
        if is_same && Arc::ptr_eq(&sculpt.world, &self.world) {
            for (then, now) in sculpt
                .lumps
                .iter_mut()
                .zip(self.lumps.iter().map(Lump::record))
            {
                if then.is_held == now.is_held {
                    then.pose = now.pose;
                }
            }
        }
        self.restore(Moment { sculpt, start })
    }

    pub fn configure(&mut self, controls: Controls) -> Result<(), String> {
        let least = self.world.young(LEAST_FIRMNESS);
        let most = self.world.young(MOST_FIRMNESS);
        let before = self.controls;
        let moment = self.moment();
        self.controls = Controls {
            young: controls.young.clamp(least, most),
            ..controls
        };
        self.restore(moment).inspect_err(|_| self.controls = before)
    }

    pub fn is_awake(&self) -> bool {
        self.lumps.iter().any(Lump::is_awake)
    }

    /// Takes a time step. An error says what had to be given up for the clay to go on.
    ///
    /// `monitor` is called as each lump starts its step.
    pub fn step<M: StepMonitor>(&mut self, monitor: impl Fn() -> M + Sync) -> Result<(), String> {
        let world = &self.world;
        let hand = self.hand;
        let count = self.lumps.len();
        let is_smooth = self
            .lumps
            .par_iter_mut()
            .filter(|lump| lump.is_awake())
            .map(|lump| {
                let monitor = monitor();
                let hand = hand.filter(|hand| hand.lump == lump.id);
                let springs = hand.map_or(Vec::new(), |hand| hand.springs(lump));
                lump.step(world, springs, &monitor)
            })
            .reduce(|| true, |a, b| a && b);
        let is_gone = |lump: &Lump| {
            lump.positions()
                .all(|at| at.distance(world.origin) > HORIZON * world.size)
        };
        self.lumps.retain(|lump| !is_gone(lump));
        self.revision += u64::from(self.lumps.len() < count);
        match (is_smooth, self.lumps.len() == count) {
            (false, _) => {
                Err("the clay got into a tangle, so it was put back in its rest shape".to_owned())
            }
            (_, false) => Err("a piece has gone out of sight, and was removed".to_owned()),
            _ => Ok(()),
        }
    }

    /// A point from the page, in metres.
    fn point_in_metres(&self, at: DVec3) -> Result<DVec3, String> {
        let at = at * self.world.unit;
        if at.distance(self.world.origin) < 10.0 * HORIZON * self.world.size {
            Ok(at)
        } else {
            Err("that point is nowhere near the clay".to_owned())
        }
    }

    /// The same for a radius, which is kept within its limits.
    fn radius_in_metres(&self, radius: f64) -> f64 {
        let World { unit, spacing, .. } = *self.world;
        (radius * unit).clamp(LEAST_RADIUS * spacing, MOST_RADIUS * spacing)
    }

    /// A point as the nearest of some lumps sees it.
    fn nearest(&self, at: DVec3, is_among: impl Fn(&Lump) -> bool) -> Option<Hit> {
        let lumps = self.lumps.iter().enumerate();
        let hits = lumps
            .filter(|(_, lump)| is_among(lump))
            .filter_map(|(index, lump)| {
                let (distance, rest) = lump.unmoved(at, self.world.spacing)?;
                Some(Hit {
                    lump: index,
                    distance,
                    rest,
                })
            });
        hits.min_by(|a, b| a.distance.total_cmp(&b.distance))
    }

    /// Changes a rest shape. The body follows at [`Self::settle`], so that dabs which come together
    /// cost as one.
    pub fn dab(&mut self, dab: Dab) -> Result<(), String> {
        let Dab { tool, stroke, .. } = dab;
        let at = self.point_in_metres(dab.at)?;
        let radius = self.radius_in_metres(dab.radius);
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
        let Some(Hit {
            lump: index, rest, ..
        }) = nearest.filter(|hit| source.is_some() || hit.distance < 2.0 * radius)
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
    pub fn settle(&mut self) -> Result<(), String> {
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

    pub fn grab(&mut self, at: DVec3, radius: f64) -> Result<(), String> {
        let goal = self.point_in_metres(at)?;
        let radius = self.radius_in_metres(radius);
        let nearest = self
            .nearest(goal, |_| true)
            .filter(|hit| hit.distance < 2.0 * radius);
        let radius = radius.max(2.0 * self.world.spacing);
        self.hand = nearest.map(|hit| Hand {
            lump: self.lumps[hit.lump].id,
            rest: hit.rest,
            radius: radius + hit.distance,
            goal,
        });
        Ok(())
    }

    /// Moves the hand, or with no goal opens it.
    pub fn pull(&mut self, goal: Option<DVec3>) -> Result<(), String> {
        let goal = goal.map(|goal| self.point_in_metres(goal)).transpose()?;
        self.lumps
            .iter_mut()
            .filter(|lump| self.hand.is_some_and(|hand| hand.lump == lump.id))
            .for_each(Lump::wake);
        self.hand = self
            .hand
            .zip(goal)
            .map(|(hand, goal)| Hand { goal, ..hand });
        Ok(())
    }

    /// Every piece at rest, in the unit that it is shown in.
    pub fn mesh(&self) -> Mesh {
        let mut whole = Mesh::default();
        for mesh in self.lumps.iter().map(|lump| &lump.surface.mesh) {
            let first = whole.vertices.len() as u32;
            whole.triangles.extend(
                mesh.triangles
                    .iter()
                    .map(|triangle| triangle.map(|vertex| first + vertex)),
            );
            whole.vertices.extend(
                mesh.vertices
                    .iter()
                    .map(|&vertex: &DVec3| vertex / self.world.unit),
            );
        }
        whole
    }
}
