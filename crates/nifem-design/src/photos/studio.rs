//! Photographs of a known shape, for the example and the tests.

use glam::{DVec3, DVec4};
use nifem_geometry::Mesh;
use nifem_render::{
    ClosedMesh, Environment, Hit, Material, Shaded, SmoothNormals, View, neighbours,
};
use rayon::prelude::*;

use super::Photograph;
use super::textured::draw;

/// Paints a closed mesh in marbled blue and cream with a copper top, and renders it under a sky
/// with a sun.
pub fn studio_photographs(mesh: &Mesh, views: &[View]) -> Vec<Photograph> {
    let bounds = mesh.bounds();
    let sun = DVec3::new(0.5, -0.4, 0.75).normalize();
    let sky = |direction: DVec3| {
        DVec3::splat(0.6 + 0.3 * direction.z + 9.0 * (12.0 * (direction.dot(sun) - 1.0)).exp())
    };
    let lighting = Environment::from_fn(sky).lighting();
    let material = |point: DVec3| {
        let at = 22.0 * (point - bounds.min) / bounds.size().max_element();
        let vein = (at.x + 2.0 * at.z.sin()).sin()
            + (at.y + 2.0 * at.x.sin()).sin()
            + (at.z + 2.0 * at.y.sin()).sin();
        let base = DVec3::new(0.03, 0.14, 0.4)
            .lerp(DVec3::new(0.75, 0.68, 0.5), (0.5 + vein).clamp(0.0, 1.0));
        match point.z > bounds.max.z - 0.08 * bounds.size().z {
            true => Material {
                base: DVec3::new(0.9, 0.45, 0.25),
                roughness: 0.35,
                metalness: 1.0,
            },
            false => Material {
                base,
                roughness: 0.55,
                metalness: 0.0,
            },
        }
    };
    let shade =
        |hit: &Hit| Shaded::new(material(hit.point), hit.normal, -hit.ray, &lighting).colour();
    let neighbours = neighbours(mesh);
    let normals = SmoothNormals::new(mesh).normals;
    let bytes = |own: DVec4| {
        (own.truncate() / own.w.max(1e-9))
            .extend(own.w)
            .to_array()
            .map(|own| (255.0 * own).round() as u8)
    };
    let photograph = |&view: &View| {
        let colours = draw(
            ClosedMesh {
                mesh,
                neighbours: &neighbours,
            },
            &normals,
            &view,
            shade,
        );
        Photograph {
            view,
            pixels: colours.into_iter().map(bytes).collect(),
            is_valid: Vec::new(),
        }
    };
    views.par_iter().map(photograph).collect()
}
