//! What a reconstruction from photographs adds: the textured mesh, the light, and renders beside
//! the photographs.

use std::path::Path;

use glam::{DQuat, DVec3};
use nifem_design::Textured;
use nifem_io::{Error, TexturedMesh};
use rayon::prelude::*;

use super::files::write_image;
use crate::photos::Photos;

/// The most views on the sheet, and the rows of the light's panorama.
const SHOWN: usize = 6;
const PANORAMA_HEIGHT: usize = 64;

pub(super) fn write(
    folder: &Path,
    photos: &Photos,
    textured: &Textured,
    up: DVec3,
) -> Result<(), Error> {
    let Textured {
        mesh,
        normals,
        atlas,
        light,
        ..
    } = textured;
    let rotation = DQuat::from_rotation_arc(up.normalize(), DVec3::Y);
    let copies = |values: &[DVec3]| {
        atlas
            .sources
            .iter()
            .map(|&source| values[source as usize])
            .collect::<Vec<_>>()
    };
    let model = TexturedMesh {
        positions: &copies(&mesh.vertices),
        normals: &copies(normals),
        uvs: &atlas.uvs,
        triangles: &atlas.triangles,
        texture_size: atlas.size.map(|side| side as u32),
        base_colour: atlas.base_colour.as_flattened(),
        roughness_metalness: atlas.roughness_metalness.as_flattened(),
        rotation,
    };
    nifem_io::write_glb(folder.join("shape.glb"), &model)?;
    // A camera's own frame has +y up already.
    let panorama = light.panorama(
        PANORAMA_HEIGHT,
        if textured.is_turntable {
            DQuat::IDENTITY
        } else {
            rotation
        },
    );
    nifem_io::write_hdr(
        folder.join("light.hdr"),
        2 * PANORAMA_HEIGHT,
        PANORAMA_HEIGHT,
        &panorama,
    )?;

    let all = photos.photographs.len();
    let is_scored = photos.fitted < photos.photographs.len();
    let views = if is_scored { photos.fitted } else { 0 }..all;
    let column = |view: usize| {
        (
            photos.names[view].clone(),
            textured.pictures(&photos.photographs[view]).into(),
        )
    };
    let columns: Vec<_> = views
        .clone()
        .into_par_iter()
        .step_by(views.len().div_ceil(SHOWN))
        .map(column)
        .collect();
    let first = if is_scored {
        "Photographs that were not fitted"
    } else {
        "Photographs"
    };
    let sheet = nifem_render::contact_sheet(
        &[first, "The result, from the same cameras", "Its bare shape"],
        &columns,
    );
    write_image(&folder.join("views.png"), &sheet)
}
