//! From a scene to a body that can be solved.

use std::sync::Arc;

use glam::{BVec3, DVec3};
use nifem_elasticity::{
    Body, ElementKind, Error as Refusal, Load, Material, Model, Place, Support, Zone,
};
use nifem_geometry::{Base, CutGrid, Grid, SdfGrid, Shape};
use nifem_quadrature::{Precision, Quadrature};

use crate::options::Job;
use crate::pipeline::diagnosis;
use crate::quantity::number;
use crate::scene::stiffness::StiffnessField;
use crate::scene::{GivenShape, Source, StiffnessSource};
use crate::{Error, Scene, SceneError, memory};

/// A scene made discrete.
pub(crate) struct Setup<'a> {
    pub scene: &'a Scene,
    pub shape: &'a Shape,
    pub resolution: usize,
    pub body: Arc<Body>,
    /// The probes that lie in the material, and their indices in the scene.
    pub probes: Vec<Place>,
    pub found_probes: Vec<usize>,
}

/// Reads the files that a scene's shape names.
pub(crate) fn load_shape(scene: &Scene) -> Result<Shape, SceneError> {
    make_shape(scene, load_base(scene)?)
}

pub(crate) fn load_base(scene: &Scene) -> Result<Option<Base>, SceneError> {
    let spec = &scene.shape;
    let unit = scene.unit.metres;
    let unreadable = |error: nifem_io::Error| spec.location.error(error.to_string());
    Ok(match &spec.source {
        None => None,
        Some(Source::Mesh { path, scale }) => {
            let (mut mesh, own_unit) = match spec.given.as_deref() {
                Some(GivenShape::Mesh(mesh)) => (mesh.clone(), None),
                _ => nifem_io::read_mesh_file(path)
                    .map(|file| (file.mesh, file.unit))
                    .map_err(unreadable)?,
            };
            mesh.vertices
                .iter_mut()
                .for_each(|vertex| *vertex *= scale * own_unit.unwrap_or(unit));
            Some(Base::Mesh(mesh))
        }
        Some(Source::Sdf { path, bounds }) => {
            let (nodes, mut values) = match spec.given.as_deref() {
                Some(GivenShape::Sdf(nodes, values)) => (*nodes, values.clone()),
                _ => nifem_io::read_grid(path).map_err(unreadable)?,
            };
            values.iter_mut().for_each(|value| *value *= unit);
            Some(Base::Sdf(SdfGrid {
                bounds: *bounds,
                nodes,
                values,
            }))
        }
    })
}

pub(crate) fn make_shape(scene: &Scene, base: Option<Base>) -> Result<Shape, SceneError> {
    let spec = &scene.shape;
    if base.is_none() && spec.is_missing() {
        return Err(spec
            .location
            .error("`shape` is missing; only `reconstruct` makes one from photographs"));
    }
    if let Some(Base::Mesh(mesh)) = &base {
        memory::check_mesh(mesh).map_err(|cause| spec.location.error(cause))?;
    }
    let shape = Shape::new(base, spec.thicken, spec.solids.clone())
        .map_err(|error| spec.location.error(error.to_string()))?;
    let size = shape.bounds().size().max_element();
    if !(1e-9..=1e9).contains(&size) {
        return Err(spec.location.error(format!(
            "the shape is {} m long; check `units` and `scale`",
            number(size)
        )));
    }
    Ok(shape)
}

impl Scene {
    pub(crate) fn resolution(&self) -> usize {
        self.grid
            .resolution
            .unwrap_or(if self.grid.element == ElementKind::Trilinear {
                64
            } else {
                32
            })
    }

    /// The paper's rules see only a cell's corners, so finer samples would not help them.
    pub(crate) fn subcells(&self) -> usize {
        self.grid
            .subcells
            .unwrap_or(if self.solver.quadrature.reads_moments() {
                4
            } else {
                1
            })
    }

    /// The grid at a resolution, unless solving on it would not fit in memory.
    pub(crate) fn grid_at(&self, shape: &Shape, resolution: usize) -> Result<Grid, SceneError> {
        let lay_out = |resolution| match self.grid.bounds {
            Some(bounds) => Grid::spanning(bounds, resolution),
            None => Grid::around(shape.bounds(), resolution, self.shape.thicken),
        };
        let grid =
            lay_out(resolution).map_err(|error| self.grid.location.error(error.to_string()))?;
        let needs = |resolution| {
            let bytes = |grid| {
                memory::of_solve(
                    shape.estimate(&grid, self.subcells()),
                    self.grid.element,
                    self.subcells(),
                )
            };
            lay_out(resolution).map_or(f64::INFINITY, bytes)
        };
        memory::check_resolution(resolution, needs)
            .map_err(|cause| self.grid.location.error(cause))?;
        Ok(grid)
    }
}

pub(crate) fn load_quadrature(scene: &Scene) -> Result<Quadrature, Error> {
    let rule = scene.solver.quadrature;
    let order = scene.grid.element.order();
    let Some((path, place)) = &scene.solver.weights else {
        return Quadrature::new(rule, order).map_err(Error::system);
    };
    let bytes = nifem_io::read_file(path).map_err(|error| place.error(error.to_string()))?;
    Ok(Quadrature::with_weights(rule, order, &bytes)
        .map_err(|error| place.error(format!("{}: {error}", path.display())))?)
}

pub(crate) fn load_stiffness(scene: &Scene) -> Result<Option<Arc<StiffnessField>>, SceneError> {
    let load = |source: &StiffnessSource| match source {
        StiffnessSource::File(path, place) => StiffnessField::read(path)
            .map(Arc::new)
            .map_err(|cause| place.error(cause)),
        StiffnessSource::Given(field) => Ok(field.clone()),
    };
    scene.material.stiffness.as_ref().map(load).transpose()
}

pub(crate) fn model(
    scene: &Scene,
    shape: &Shape,
    cut: Arc<CutGrid>,
    quadrature: Quadrature,
) -> Model {
    let spec = &scene.material;
    let frame = scene.frame.unwrap_or(shape.bounds());
    let material = Material {
        young: spec.young,
        poisson: spec.poisson,
        density: spec.density.unwrap_or(0.0),
    };
    let mut model = Model::new(cut, scene.grid.element, quadrature, material);
    model.zones.extend(spec.zones.iter().map(|zone| Zone {
        region: zone.region.resolve(frame),
        material: Material {
            young: zone.young.unwrap_or(material.young),
            poisson: zone.poisson.unwrap_or(material.poisson),
            density: zone.density.unwrap_or(material.density),
        },
    }));
    model.supports.extend(scene.supports.iter().map(|support| {
        Support::new(
            support.region.resolve(frame),
            BVec3::from_array(support.axes),
            support.displacement,
        )
    }));
    model.loads.extend(scene.loads.iter().map(|load| Load {
        region: load.region.resolve(frame),
        action: load.action,
    }));
    let ground = scene.ground.as_ref().map(|ground| ground.plane);
    Model {
        law: spec.model,
        gravity: scene.gravity,
        ground,
        dynamic: scene.time.is_some(),
        ..model
    }
}

impl<'a> Setup<'a> {
    pub fn new(
        job: &Job<'_>,
        scene: &'a Scene,
        shape: &'a Shape,
        resolution: usize,
        precision: Precision,
    ) -> Result<Self, Error> {
        Self::unless_refused(job, scene, shape, resolution, precision)?
            .map_err(|refusal| diagnosis::explain(scene, shape, refusal))
    }

    /// The same, but a problem that is ill-posed is left for the caller to judge.
    pub fn unless_refused(
        job: &Job<'_>,
        scene: &'a Scene,
        shape: &'a Shape,
        resolution: usize,
        precision: Precision,
    ) -> Result<Result<Self, Refusal>, Error> {
        if let Some(place) = &scene.material.missing {
            return Err(place.error("`material` is missing").into());
        }
        let quadrature = load_quadrature(scene)?.with_precision(precision);
        let stiffness = load_stiffness(scene)?;
        job.options.report("Sampling the shape", 0.0);
        let cut = job.phase("geometry", || {
            Ok(shape.sample(scene.grid_at(shape, resolution)?, scene.subcells()))
        })?;
        if cut.cells().is_empty() {
            return Ok(Err(Refusal::Empty));
        }
        job.options.report("Finding quadrature rules", 0.0);
        let body = job.phase("quadrature", || {
            let centres = cut
                .cells()
                .iter()
                .map(|&cell| cut.grid().point(cell, DVec3::splat(0.5)));
            let stiffness = stiffness.map_or(Vec::new(), |field| {
                centres.map(|centre| field.at(centre)).collect()
            });
            let mut model = Model {
                stiffness,
                ..model(scene, shape, Arc::new(cut), quadrature)
            };
            let missing = model
                .supports
                .iter_mut()
                .position(|support| !support.reach(&model.shape));
            Ok(missing.map_or_else(
                || Body::new(model),
                |index| Err(Refusal::SupportMisses(index)),
            ))
        })?;
        let body = match body {
            Ok(body) => body,
            Err(refusal) => return Ok(Err(refusal)),
        };
        let setup = Self::of_body(scene, shape, resolution, Arc::new(body));
        let mut lost = (0..scene.probes.len())
            .filter(|index| setup.found_probes.binary_search(index).is_err());
        if let Some(probe) = lost
            .next()
            .filter(|_| !scene.forgives_probes)
            .map(|index| &scene.probes[index])
        {
            let name = &probe.name;
            let at = scene.position(probe.at);
            let extent = diagnosis::extent(scene, shape);
            return Err(probe
                .location
                .error(format!(
                    "probe {name:?} at {at} is not in the simulated material; {extent}"
                ))
                .into());
        }
        Ok(Ok(setup))
    }

    /// Leaves out the probes that miss the material.
    pub fn of_body(scene: &'a Scene, shape: &'a Shape, resolution: usize, body: Arc<Body>) -> Self {
        let points: Vec<_> = scene.probes.iter().map(|probe| probe.at).collect();
        let places = if body.model().offsets.is_empty() {
            body.locate(&points)
        } else {
            body.locate_moved(&points)
        };
        let (found_probes, probes) = places
            .into_iter()
            .enumerate()
            .filter_map(|(index, place)| Some((index, place?)))
            .unzip();
        Self {
            scene,
            shape,
            resolution,
            body,
            probes,
            found_probes,
        }
    }

    pub fn probe_names(&self) -> impl Iterator<Item = &str> {
        self.found_probes
            .iter()
            .map(|&index| self.scene.probes[index].name.as_str())
    }

    pub fn cut(&self) -> &CutGrid {
        &self.body.model().shape
    }

    pub fn in_subcells(&self, length: f64) -> f64 {
        length / self.cut().grid().spacing * self.cut().subcells() as f64
    }

    pub fn explain(&self, error: nifem_elasticity::Error) -> Error {
        diagnosis::explain(self.scene, self.shape, error)
    }
}
