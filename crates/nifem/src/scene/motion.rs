//! `[time]` and `[ground]`.

use glam::DVec3;
use nifem_elasticity::Ground;

use super::reader::{Entry, Result};
use super::units::Quantity;
use crate::error::Location;

const DEFAULT_FRAMES: usize = 20;

#[derive(Clone, Debug)]
pub(crate) struct TimeSpec {
    /// In seconds.
    pub step: f64,
    pub steps: usize,
    /// How many of the steps are written as files, evenly spaced.
    pub frames: usize,
}

impl TimeSpec {
    pub(super) fn read(table: &Entry) -> Result<Self> {
        table.check_keys(&["step", "steps", "frames"])?;
        let entry = table.required("step")?;
        let steps = table.required("steps")?.integer(1..=10_000_000)?;
        let step = entry.positive(Quantity::Time)?;
        entry.require(
            (1e-15..=1e15).contains(&step),
            "must lie between 1e-15 and 1e15 seconds",
        )?;
        let frames = table
            .optional("frames", |frames| frames.integer(0..=10_000_000))?
            .unwrap_or(DEFAULT_FRAMES);
        Ok(Self {
            step,
            steps,
            frames: frames.min(steps),
        })
    }
}

#[derive(Clone, Debug)]
pub(crate) struct GroundSpec {
    pub plane: Ground,
    pub location: Location,
}

impl GroundSpec {
    pub(super) fn read(table: &Entry, gravity: DVec3) -> Result<Self> {
        table.check_keys(&["point", "normal"])?;
        let point = table
            .optional("point", |point| point.vector(Quantity::Length))?
            .unwrap_or_default();
        let normal = table
            .optional("normal", direction)?
            .unwrap_or((-gravity).normalize_or(DVec3::Y));
        Ok(Self {
            plane: Ground { point, normal },
            location: table.location(),
        })
    }
}

/// A vector of any length but zero, made a unit vector.
pub(super) fn direction(entry: &Entry) -> Result<DVec3> {
    entry
        .vector(Quantity::Number)?
        .try_normalize()
        .ok_or_else(|| entry.error("a direction cannot be zero"))
}
