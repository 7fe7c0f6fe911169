//! `[material]` and its zones.

use super::error::Place;
use super::reader::{Entry, Result};
use super::region::RegionSpec;
use super::units::Quantity;

/// Stresses are in Pa and densities in kg/m³.
#[derive(Clone, Debug)]
pub(crate) struct MaterialSpec {
    pub young: f64,
    pub poisson: f64,
    /// With none, no zone has one either.
    pub density: Option<f64>,
    pub yield_strength: Option<f64>,
    pub model: Model,
    /// In the order of the file.
    pub zones: Vec<ZoneSpec>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Model {
    StableNeoHookean,
    Corotated,
    Linear,
}

/// A region in which at least one of the material's properties differs.
#[derive(Clone, Debug)]
pub(crate) struct ZoneSpec {
    pub region: RegionSpec,
    pub young: Option<f64>,
    pub poisson: Option<f64>,
    pub density: Option<f64>,
    pub yield_strength: Option<f64>,
    pub place: Place,
}

impl MaterialSpec {
    pub(super) fn read(table: &Entry, has_gravity: bool) -> Result<Self> {
        table.check_keys(&["young", "poisson", "density", "yield_strength", "model", "zone"], &["preset"])?;
        let models = [
            ("stable-neo-hookean", Model::StableNeoHookean),
            ("corotated", Model::Corotated),
            ("linear", Model::Linear),
        ];
        let material = Self {
            young: stress(&table.required("young")?)?,
            poisson: poisson(&table.required("poisson")?)?,
            density: table.optional("density", density)?,
            yield_strength: table.optional("yield_strength", stress)?,
            model: table.optional("model", |model| model.choice(&models))?.unwrap_or(Model::StableNeoHookean),
            zones: table.list("zone").iter().map(ZoneSpec::read).collect::<Result<_>>()?,
        };
        match material.density {
            None if has_gravity => Err(table.error("`density` is missing, and gravity needs it")),
            None if material.zones.iter().any(|zone| zone.density.is_some()) => {
                Err(table.error("`density` is missing: a zone has one, so the rest of the material needs one too"))
            }
            _ => Ok(material),
        }
    }
}

impl ZoneSpec {
    fn read(table: &Entry) -> Result<Self> {
        table.check_keys(&["region", "young", "poisson", "density", "yield_strength"], &["preset"])?;
        let zone = Self {
            region: RegionSpec::read(&table.required("region")?)?,
            young: table.optional("young", stress)?,
            poisson: table.optional("poisson", poisson)?,
            density: table.optional("density", density)?,
            yield_strength: table.optional("yield_strength", stress)?,
            place: table.place(),
        };
        match zone.young.or(zone.poisson).or(zone.density).or(zone.yield_strength) {
            Some(_) => Ok(zone),
            None => {
                Err(table.error("the zone changes nothing: give it `young`, `poisson`, `density` or `yield_strength`"))
            }
        }
    }
}

fn stress(entry: &Entry) -> Result<f64> {
    entry.positive(Quantity::Stress)
}

fn density(entry: &Entry) -> Result<f64> {
    entry.non_negative(Quantity::Density)
}

fn poisson(entry: &Entry) -> Result<f64> {
    let ratio = entry.number()?;
    entry.require(-1.0 < ratio && ratio < 0.5, "must lie strictly between -1 and 0.5 (rubber is about 0.49)")?;
    Ok(ratio)
}
