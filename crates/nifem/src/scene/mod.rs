//! The scene file: TOML and `--set` arguments in, checked quantities in SI out.
//!
//! `document` turns the text into a tree that remembers where each value came from, `reader` and
//! `units` read typed values from it, and one module per section lists that section's keys. To add
//! a key, list it and read it there, and describe it in `schema`.

mod conditions;
mod document;
mod error;
mod given;
mod material;
mod motion;
mod optimize;
mod overrides;
mod presets;
mod reader;
mod region;
mod schema;
mod shape;
mod solver;
pub(crate) mod stiffness;
#[cfg(test)]
mod tests;
pub(crate) mod text;
mod units;
mod views;

use std::path::{Path, PathBuf};

use glam::DVec3;
use nifem_geometry::Aabb;

use conditions::{LoadSpec, ProbeSpec, SupportSpec};
pub(crate) use error::Location;
pub use error::SceneError;
pub(crate) use given::GivenShape;
pub use given::{Datum, Given};
use material::MaterialSpec;
pub(crate) use material::StiffnessSource;
use motion::GroundSpec;
pub(crate) use motion::TimeSpec;
use optimize::OptimizeSpec;
use reader::Entry;
pub(crate) use region::RegionSpec;
pub(crate) use schema::schema;
use shape::GridSpec;
pub(crate) use shape::{ShapeSpec, Source};
use solver::{ObjectiveSpec, SolverSpec};
pub(crate) use units::LengthUnit;
use units::Quantity;
use views::ViewsSpec;
pub(crate) use views::{PhotosSpec, Up};

/// A shape, its material, what holds and loads it, and how to solve for it. `docs/scene.md` lists
/// the keys.
///
/// Every value has been checked, but no file that the scene names has been opened yet.
///
/// ```
/// let text = r#"
///     units = "mm"
///     shape.solids = [{ sphere = { center = [0, 0, 0], radius = 20 } }]
///     material = { young = "70 GPa", poisson = 0.33 }
/// "#;
/// assert!(nifem::Scene::parse(text, ".", &["grid.resolution=32"]).is_ok());
/// let error = nifem::Scene::parse(text, ".", &["material.poison=0.3"]).unwrap_err();
/// assert!(error.to_string().contains("did you mean `poisson`?"));
/// ```
#[derive(Clone, Debug)]
pub struct Scene {
    /// The file it was loaded from, if any.
    pub(crate) path: Option<PathBuf>,
    /// A warning about how that file was read.
    pub(crate) doubt: Option<String>,
    pub(crate) unit: LengthUnit,
    /// In m/s². If it is not zero, the material has a density.
    pub(crate) gravity: DVec3,
    pub(crate) shape: ShapeSpec,
    pub(crate) grid: GridSpec,
    pub(crate) material: MaterialSpec,
    pub(crate) supports: Vec<SupportSpec>,
    pub(crate) loads: Vec<LoadSpec>,
    pub(crate) probes: Vec<ProbeSpec>,
    pub(crate) time: Option<TimeSpec>,
    pub(crate) ground: Option<GroundSpec>,
    pub(crate) solver: SolverSpec,
    pub(crate) objective: ObjectiveSpec,
    pub(crate) optimize: OptimizeSpec,
    pub(crate) views: ViewsSpec,
    /// Its keys and values as they were written, after any overrides.
    pub(crate) document: serde_json::Value,
    /// Of its keys and values, whatever their order and layout.
    pub(crate) fingerprint: u32,
    /// The box that relative regions are placed in, where the shape is no longer the original.
    pub(crate) frame: Option<Aabb>,
    /// Which way is up where neither gravity nor a ground says; zero if nothing else does.
    pub(crate) upright: DVec3,
    /// Whether a probe outside the material is left out, in place of being an error.
    pub(crate) forgives_probes: bool,
}

impl Scene {
    /// Reads a scene file, and applies `overrides` of the form `KEY=VALUE` in order.
    ///
    /// Paths in the file are relative to it, and paths in the overrides to the working directory.
    pub fn load(path: impl AsRef<Path>, overrides: &[&str]) -> Result<Self, SceneError> {
        let path = path.as_ref();
        let (document, doubt) = document::load(path, &path.display().to_string())?;
        let scene = Self::overridden(document, path.parent().unwrap_or(path), overrides)?;
        Ok(Self {
            path: Some(path.to_owned()),
            doubt,
            ..scene
        })
    }

    /// Reads a scene from TOML text whose paths are relative to `base_dir`, and applies `overrides`
    /// as [`Self::load`] does.
    pub fn parse(
        text: &str,
        base_dir: impl AsRef<Path>,
        overrides: &[&str],
    ) -> Result<Self, SceneError> {
        Self::overridden(
            document::parse(text, "<scene>")?,
            base_dir.as_ref(),
            overrides,
        )
    }

    fn overridden(
        mut document: document::Node,
        base_dir: &Path,
        overrides: &[&str],
    ) -> Result<Self, SceneError> {
        for argument in overrides {
            overrides::apply(&mut document, argument)?;
        }
        Self::from_document(&document, base_dir, true)
    }

    /// The files of its shape and stiffness.
    pub(crate) fn data_files(&self) -> Vec<PathBuf> {
        let shape = self
            .shape
            .source
            .as_ref()
            .map(|(Source::Mesh { path, .. } | Source::Sdf { path, .. })| path);
        let named = [shape, self.material.stiffness_path()]
            .into_iter()
            .flatten()
            .cloned();
        named
            .chain(
                shape
                    .into_iter()
                    .flat_map(|path| nifem_io::companions(path)),
            )
            .collect()
    }

    fn from_document(
        document: &document::Node,
        base_dir: &Path,
        needs_shape: bool,
    ) -> Result<Self, SceneError> {
        let root = Entry::root(document, base_dir);
        // A newer file's keys would be reported as unknown, so its version is checked first.
        if let Some(version) = root.get("version") {
            let number = version.number()?;
            version.require(
                number == 1.0,
                "must be 1, the only scene version that this nifem reads",
            )?;
        }
        let unit = root
            .optional("units", Entry::length_unit)?
            .unwrap_or(LengthUnit::METRE);
        let root = root.with_unit(unit);
        root.check_keys(&[
            "version",
            "units",
            "gravity",
            "shape",
            "grid",
            "material",
            "support",
            "load",
            "probe",
            "solver",
            "objective",
            "time",
            "ground",
            "optimize",
            "views",
        ])?;

        let gravity = root
            .optional("gravity", |gravity| gravity.vector(Quantity::Acceleration))?
            .unwrap_or_default();
        let views = ViewsSpec::read(&root.section("views"))?;
        let shape = match &views.photos {
            Some(photos) if root.get("shape").is_none() => {
                ShapeSpec::missing(photos.location.clone())
            }
            None if root.get("shape").is_none() && !needs_shape => {
                ShapeSpec::missing(Location::named("sdf"))
            }
            _ => ShapeSpec::read(&root.required("shape")?)?,
        };
        let is_physical = ["material", "gravity", "support", "load", "time", "ground"]
            .iter()
            .any(|key| root.get(key).is_some());
        let material = match is_physical {
            true => MaterialSpec::read(&root.required("material")?, gravity != DVec3::ZERO)?,
            false => MaterialSpec::missing(&root),
        };
        let scene = Self {
            path: None,
            doubt: None,
            unit,
            gravity,
            shape,
            grid: GridSpec::read(&root.section("grid"))?,
            supports: conditions::read_named(&root, "support", SupportSpec::read)?,
            loads: conditions::read_named(&root, "load", LoadSpec::read)?,
            probes: conditions::read_named(&root, "probe", ProbeSpec::read)?,
            solver: SolverSpec::read(&root.section("solver"))?,
            time: root.optional("time", TimeSpec::read)?,
            ground: root.optional("ground", |ground| GroundSpec::read(ground, gravity))?,
            objective: ObjectiveSpec::read(&root.section("objective"))?,
            optimize: OptimizeSpec::read(&root.section("optimize"), material.has_strength())?,
            views,
            document: document.to_json(),
            fingerprint: document.fingerprint(),
            frame: None,
            upright: DVec3::ZERO,
            forgives_probes: false,
            material,
        };
        scene.check_motion(&root)?;
        Ok(scene)
    }

    /// The rules that span sections.
    fn check_motion(&self, root: &Entry) -> Result<(), SceneError> {
        let supports = self
            .supports
            .iter()
            .map(|support| (support.ramp, &support.location));
        let mut ramps = supports.chain(
            self.loads
                .iter()
                .map(|load| (load.ramp.or(load.until), &load.location)),
        );
        if let (None, Some((_, location))) = (&self.time, ramps.find(|(ramp, _)| ramp.is_some())) {
            return Err(location.error(
                "`ramp` and `until` need a `[time]` section; a static solve applies everything in \
                 full",
            ));
        }
        if self.time.is_some() && self.material.density.is_none_or(|density| density == 0.0) {
            return Err(root
                .required("material")?
                .error("`[time]` needs a positive `density`"));
        }
        match self
            .supports
            .iter()
            .find(|support| support.name == "ground")
        {
            Some(support) if self.ground.is_some() => Err(support
                .location
                .error("the name \"ground\" is taken by the reaction of `[ground]`")),
            _ => Ok(()),
        }
    }
}
