//! `[[support]]`, `[[load]]` and `[[probe]]`.

use std::collections::HashMap;

use glam::DVec3;

use super::error::Place;
use super::reader::{Entry, Result};
use super::region::RegionSpec;
use super::units::Quantity;

const AXES: [char; 3] = ['x', 'y', 'z'];

#[derive(Clone, Debug)]
pub(crate) struct SupportSpec {
    pub name: String,
    pub region: RegionSpec,
    /// Which of x, y and z are held; at least one is.
    pub axes: [bool; 3],
    /// In metres; zero along the axes that are free.
    pub displacement: DVec3,
    pub place: Place,
}

#[derive(Clone, Debug)]
pub(crate) struct LoadSpec {
    pub name: String,
    pub region: RegionSpec,
    /// The total, in newtons.
    pub force: DVec3,
    pub place: Place,
}

#[derive(Clone, Debug)]
pub(crate) struct ProbeSpec {
    pub name: String,
    /// In metres, in the rest shape.
    pub at: DVec3,
    pub place: Place,
}

/// Reads the list called `kind`, whose entries have distinct names that default to `kind_0`, `kind_1` and so on.
pub(super) fn read_named<T>(root: &Entry, kind: &str, read: fn(&Entry, String) -> Result<T>) -> Result<Vec<T>> {
    let mut taken = HashMap::new();
    let read_one = |(index, table): (usize, &Entry)| {
        let name = table.optional("name", Entry::text)?.map_or_else(|| format!("{kind}_{index}"), str::to_owned);
        match taken.insert(name.clone(), table.place()) {
            Some(first) => Err(table
                .get("name")
                .as_ref()
                .unwrap_or(table)
                .error(format!("the name {name:?} is already taken by {first}"))),
            None => read(table, name),
        }
    };
    root.list(kind).iter().enumerate().map(read_one).collect()
}

impl SupportSpec {
    pub(super) fn read(table: &Entry, name: String) -> Result<Self> {
        table.check_keys(&["name", "region", "axes", "displacement"], &[])?;
        let axes = table.optional("axes", read_axes)?.unwrap_or([true; 3]);
        let displacement = table.optional("displacement", |entry| {
            let displacement = entry.vector(Quantity::Length)?;
            match (0..3).find(|&axis| !axes[axis] && displacement[axis] != 0.0) {
                Some(axis) => {
                    Err(entry.error(format!("moves the support along {}, which `axes` leaves free", AXES[axis])))
                }
                None => Ok(displacement),
            }
        })?;
        let region = RegionSpec::read(&table.required("region")?)?;
        Ok(Self { name, region, axes, displacement: displacement.unwrap_or_default(), place: table.place() })
    }
}

/// Letters in one string or in a list: `"xz"` or `["x", "z"]`.
fn read_axes(entry: &Entry) -> Result<[bool; 3]> {
    let letters =
        entry.items().iter().map(Entry::text).collect::<Result<String>>()?.to_lowercase().replace([' ', ','], "");
    let axes = AXES.map(|axis| letters.contains(axis));
    let valid = !letters.is_empty() && letters.len() == axes.iter().filter(|&&held| held).count();
    entry.require(valid, "must be some of the letters x, y and z, such as \"xz\"").map(|()| axes)
}

impl LoadSpec {
    pub(super) fn read(table: &Entry, name: String) -> Result<Self> {
        table.check_keys(&["name", "region", "force"], &["on", "pressure", "jitter"])?;
        let region = RegionSpec::read(&table.required("region")?)?;
        Ok(Self { name, region, force: table.required("force")?.vector(Quantity::Force)?, place: table.place() })
    }
}

impl ProbeSpec {
    pub(super) fn read(table: &Entry, name: String) -> Result<Self> {
        table.check_keys(&["name", "at"], &[])?;
        Ok(Self { name, at: table.required("at")?.vector(Quantity::Length)?, place: table.place() })
    }
}
