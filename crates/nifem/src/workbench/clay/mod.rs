//! Live clay: a shape that is edited while it moves.
//!
//! A brush is given on the deformed body, and changes the rest shape under it. The body is then
//! built anew, and takes over the old one's motion.

mod brush;
mod casting;
mod engine;
mod field;
mod hand;
mod history;
mod lump;
mod pose;
mod sculpt;
mod stroke;
#[cfg(test)]
mod tests;
mod view;

use std::sync::Arc;
use std::time::{Duration, Instant};

use glam::DVec3;
use nifem_elasticity::{Monitor, Report};
use nifem_quadrature::{Order, Quadrature, Rule};
use rayon::prelude::*;

pub(crate) use casting::{Starter, cast};
pub(crate) use engine::{ClayRequest, Engine};
use hand::Hand;
use history::{History, Moment};
use lump::Lump;
pub(crate) use sculpt::Sculpt;
use sculpt::{Controls, FIRMNESS, Record, World};
use stroke::Stroke;

use crate::Error;

/// In cells: the most clay that can be added up to, the least that is a piece, and the range of a
/// brush's radius.
const MOST_VOLUME: f64 = 10_000.0;
const CRUMB: f64 = 2.0;
const RADII: [f64; 2] = [1.0, 10.0];
const MOST_LUMPS: usize = 32;
/// A piece that is this many sizes away has left for good.
const HORIZON: f64 = 10.0;
/// No step may take longer.
const PATIENCE: Duration = Duration::from_secs(5);

struct Clay {
    world: Arc<World>,
    controls: Controls,
    lumps: Vec<Lump>,
    start: Arc<Sculpt>,
    history: History,
    quadrature: Quadrature,
    stroke: Option<Stroke>,
    hand: Option<Hand>,
    next_id: u64,
    /// Counts the changes of shape.
    revision: u64,
}

/// Is told whether a step has moved anything yet, and says whether to end it for something that is
/// waiting.
type Urgency<'a> = &'a (dyn Fn(bool) -> bool + Sync);

struct StepMonitor<'a> {
    is_urgent: Urgency<'a>,
    started: Instant,
    has_moved: std::cell::Cell<bool>,
}

impl StepMonitor<'_> {
    fn is_overdue(&self) -> bool {
        self.started.elapsed() > PATIENCE
    }
}

impl Monitor for StepMonitor<'_> {
    fn is_cancelled(&self) -> bool {
        (self.is_urgent)(self.has_moved.get()) || self.is_overdue()
    }

    fn step_taken(&self, _: &Report, _: &[DVec3]) {
        self.has_moved.set(true);
    }
}

impl Clay {
    fn new(sculpt: Sculpt) -> Result<Self, Error> {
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
        clay.restore((sculpt, clay.start.clone()))
            .map_err(Error::System)?;
        Ok(clay)
    }

    fn sculpt(&self) -> Sculpt {
        Sculpt {
            world: self.world.clone(),
            controls: self.controls,
            lumps: self.lumps.iter().map(Lump::record).collect(),
        }
    }

    fn moment(&self) -> Moment {
        (self.sculpt(), self.start.clone())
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
    fn restore(&mut self, (sculpt, start): Moment) -> Result<(), String> {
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
        self.lumps
            .iter_mut()
            .filter(|_| controls.ground)
            .for_each(|lump| lump.lift(&self.world));
        self.next_id = self
            .lumps
            .iter()
            .map(|lump| lump.id + 1)
            .fold(self.next_id, u64::max);
        self.revision += 1;
        Ok(())
    }

    /// Starts again from some clay. Like any change, that can be undone.
    fn open(&mut self, sculpt: Arc<Sculpt>) -> Result<(), String> {
        let before = self.moment();
        self.restore(((*sculpt).clone(), sculpt))
            .map(|()| self.history.push(before))
    }

    fn travel(&mut self, is_back: bool) -> Result<(), String> {
        let present = self.moment();
        let Some((mut sculpt, start)) = self.history.travel(present, is_back) else {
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
        self.restore((sculpt, start))
    }

    fn configure(&mut self, controls: Controls) -> Result<(), String> {
        let [least, _, most] = FIRMNESS.map(|firmness| self.world.young(firmness));
        let before = self.controls;
        let moment = self.moment();
        self.controls = Controls {
            young: controls.young.clamp(least, most),
            ..controls
        };
        self.restore(moment).inspect_err(|_| self.controls = before)
    }

    fn is_awake(&self) -> bool {
        self.lumps.iter().any(Lump::is_awake)
    }

    /// Takes a time step. An error says what had to be given up for the clay to go on.
    fn step(&mut self, is_urgent: Urgency<'_>) -> Result<(), String> {
        let world = &self.world;
        let hand = self.hand;
        let count = self.lumps.len();
        let step = |lump: &mut Lump| {
            lump.step(
                world,
                hand,
                &StepMonitor {
                    is_urgent,
                    started: Instant::now(),
                    has_moved: false.into(),
                },
            )
        };
        let is_smooth = self
            .lumps
            .par_iter_mut()
            .filter(|lump| lump.is_awake())
            .map(step)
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
}
