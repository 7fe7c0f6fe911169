//! `[views]`.

use std::path::PathBuf;

use glam::DVec3;
use nifem_design::Settings;

use super::motion::direction;
use super::reader::{Entry, Result};
use super::units::Quantity;
use crate::error::Location;

const PHOTO_KEYS: [&str; 4] = ["length", "up", "resolution", "turntable"];
const PHOTOS_PER_STEP: usize = 4;

#[derive(Clone, Debug)]
pub(crate) struct ViewsSpec {
    /// The width and height of each picture that is rendered, and the most of each photograph, in
    /// pixels.
    pub size: Option<usize>,
    pub count: usize,
    pub per_step: usize,
    pub photos: Option<PhotosSpec>,
}

#[derive(Clone, Debug)]
pub(crate) struct PhotosSpec {
    pub path: PathBuf,
    /// Of the object's longest side, in metres.
    pub length: Option<f64>,
    pub up: Option<Up>,
    /// The cells along that side.
    pub resolution: Option<usize>,
    pub is_turntable: Option<bool>,
    pub location: Location,
}

/// Which way is up in the poses' world.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Up {
    Given(DVec3),
    /// As the cameras were held.
    Cameras,
}

impl ViewsSpec {
    pub(super) fn read(table: &Entry) -> Result<Self> {
        table.check_keys(&[&["path", "size", "count", "per_step"][..], &PHOTO_KEYS].concat())?;
        let photos = table.optional("path", |path| PhotosSpec::read(table, path))?;
        match (
            &photos,
            table.get("count"),
            PHOTO_KEYS.into_iter().find_map(|key| table.get(key)),
        ) {
            (Some(_), Some(count), _) => {
                Err(count.error("this applies to rendered views; every photograph is used"))
            }
            (None, _, Some(entry)) => {
                Err(entry.error("this applies to photographs, which `views.path` names"))
            }
            _ => Ok(Self {
                size: table.optional("size", |size| size.integer(16..=2048))?,
                count: table
                    .optional("count", |count| count.integer(4..=1000))?
                    .unwrap_or(96),
                per_step: table
                    .optional("per_step", |count| count.integer(1..=64))?
                    .unwrap_or(if photos.is_some() {
                        PHOTOS_PER_STEP
                    } else {
                        Settings::default().views_per_step
                    }),
                photos,
            }),
        }
    }
}

impl PhotosSpec {
    fn read(table: &Entry, path: &Entry) -> Result<Self> {
        let up = |entry: &Entry| match entry.text() {
            Ok(_) => entry.choice(&[("cameras", Up::Cameras)]),
            Err(_) => direction(entry).map(Up::Given),
        };
        Ok(Self {
            path: path.path()?,
            length: table.optional("length", |length| length.positive(Quantity::Length))?,
            up: table.optional("up", up)?,
            resolution: table.optional("resolution", |resolution| resolution.integer(8..=1024))?,
            is_turntable: table.optional("turntable", Entry::boolean)?,
            location: path.location(),
        })
    }
}
