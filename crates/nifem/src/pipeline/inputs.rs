//! Opens the files that a scene names.

use std::sync::Arc;

use nifem_geometry::{Base, SdfGrid, Shape};
use nifem_quadrature::Quadrature;

use super::plan::Plan;
use crate::error::{Error, SceneError};
use crate::memory;
use crate::quantity::number;
use crate::scene::{GivenShape, NamedFile, Scene, ShapeSpec, Source, StiffnessField};

/// Reads the files that a scene's shape names.
pub(crate) fn load_shape(scene: &Scene) -> Result<Shape, SceneError> {
    make_shape(&scene.shape, load_base(scene)?)
}

/// The mesh or the SDF grid that the shape starts from, in metres.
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
            for vertex in &mut mesh.vertices {
                *vertex *= scale * own_unit.unwrap_or(unit);
            }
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

/// Thickens a base and joins the solids to it.
pub(crate) fn make_shape(spec: &ShapeSpec, base: Option<Base>) -> Result<Shape, SceneError> {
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

pub(crate) fn load_quadrature(plan: &Plan<'_>) -> Result<Quadrature, Error> {
    let solver = &plan.scene.solver;
    let order = plan.grid.element.order();
    let Some(NamedFile { path, location }) = &solver.weights else {
        return Quadrature::new(solver.quadrature, order).map_err(Error::system);
    };
    let bytes = nifem_io::read_file(path).map_err(|error| location.error(error.to_string()))?;
    Quadrature::with_weights(solver.quadrature, order, &bytes).map_err(|error| {
        location
            .error(format!("{}: {error}", path.display()))
            .into()
    })
}

pub(crate) fn load_stiffness(plan: &Plan<'_>) -> Result<Option<Arc<StiffnessField>>, SceneError> {
    match (&plan.stiffness, &plan.scene.material.stiffness_field) {
        (None, Some(NamedFile { path, location })) => {
            let field = StiffnessField::read(path).map_err(|cause| location.error(cause))?;
            Ok(Some(Arc::new(field)))
        }
        (own, _) => Ok(own.clone()),
    }
}
