//! The exported mesh with its material, and how it scores against photographs.

use glam::{DMat3, DVec3, DVec4};
use nifem_geometry::Mesh;
use nifem_render::{Atlas, ClosedMesh, ColourFrame, Environment, Hit, Image, Shaded, View};

use super::Photograph;
use super::loss::samples_of;

/// The samples along each side of a pixel, in a picture that is shown or scored.
const SAMPLES: usize = 3;

/// A mesh with its material and its light, as they are written.
pub struct Textured {
    /// The mesh.
    pub mesh: Mesh,
    /// For each of its vertices.
    pub normals: Vec<DVec3>,
    /// Its material.
    pub atlas: Atlas,
    /// In the cameras' frame on a turntable, and otherwise in the world's.
    pub light: Environment,
    pub(super) neighbours: Vec<[u32; 3]>,
    /// Whether the light stays with the camera while the object turns.
    pub is_turntable: bool,
}

/// A render against a photograph.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Score {
    /// In decibels, over the whole of both pictures in sRGB, laid on white.
    pub psnr: f64,
    /// The intersection over the union of the masks.
    pub overlap: f64,
    /// The share of the photograph's mask that is covered.
    pub coverage: f64,
}

/// Draws a mesh finely, and averages each pixel.
pub(super) fn draw(
    surface: ClosedMesh<'_>,
    normals: &[DVec3],
    view: &View,
    shade: impl Fn(&Hit) -> DVec3,
) -> Vec<DVec4> {
    let mut frame = ColourFrame::default();
    frame.render(surface, normals, &view.finer(SAMPLES), |hit| {
        shade(hit).min(DVec3::ONE)
    });
    let sum = |pixel| {
        samples_of(pixel, view.width, SAMPLES)
            .map(|sample| frame.colours()[sample])
            .sum::<DVec4>()
    };
    (0..view.pixels())
        .map(|pixel| sum(pixel) / (SAMPLES * SAMPLES) as f64)
        .collect()
}

fn on_white(colour: DVec4) -> DVec3 {
    colour.truncate() + 1.0 - colour.w
}

impl Textured {
    fn render(&self, view: &View, shade: impl Fn(&Hit) -> DVec3) -> Vec<DVec4> {
        draw(
            ClosedMesh {
                mesh: &self.mesh,
                neighbours: &self.neighbours,
            },
            &self.normals,
            view,
            shade,
        )
    }

    fn in_colour(&self, view: &View) -> Vec<DVec4> {
        let lighting = self.light.lighting();
        let turn = if self.is_turntable {
            view.camera.rotation
        } else {
            DMat3::IDENTITY
        };
        self.render(view, |hit| {
            Shaded::new(
                self.atlas.material(hit.triangle, hit.weights),
                turn * hit.normal,
                -(turn * hit.ray),
                &lighting,
            )
            .colour()
        })
    }

    /// Renders it from a photograph's camera, and compares the two.
    pub fn score(&self, photograph: &Photograph) -> Score {
        let colours = self.in_colour(&photograph.view);
        let pairs = || {
            colours
                .iter()
                .enumerate()
                .filter_map(|(pixel, &own)| Some((own, photograph.colour(pixel)?)))
        };
        let squares: f64 = pairs()
            .map(|(own, seen)| on_white(own).distance_squared(on_white(seen)))
            .sum();
        let covered = pairs().map(|(own, seen)| own.w.min(seen.w)).sum::<f64>();
        let wanted = pairs().map(|(_, seen)| seen.w).sum::<f64>();
        Score {
            psnr: -10.0
                * (squares / (3 * pairs().count().max(1)) as f64)
                    .max(1e-10)
                    .log10(),
            overlap: photograph.overlap(colours.iter().map(|own| own.w)),
            coverage: if wanted > 0.0 { covered / wanted } else { 1.0 },
        }
    }

    /// Round the object: a photograph, the render from its camera, and the bare shape.
    pub fn pictures(&self, photograph: &Photograph) -> [Image; 3] {
        let photograph @ Photograph { view, .. } = &photograph.cropped();
        let seen = (0..view.pixels())
            .map(|pixel| photograph.colour(pixel).unwrap_or_default())
            .collect();
        let lamp = view.camera.rotation.transpose() * DVec3::new(-0.4, 0.6, 0.7).normalize();
        let clay = self.render(view, |hit| {
            DVec3::new(0.92, 0.89, 0.84) * (0.58 + 0.42 * hit.normal.dot(lamp)).powf(1.3)
        });
        [seen, self.in_colour(view), clay].map(|colours: Vec<DVec4>| Image {
            width: view.width,
            height: view.height,
            rgb: colours
                .into_iter()
                .flat_map(|own| {
                    on_white(own)
                        .to_array()
                        .map(|own| (255.0 * own).round() as u8)
                })
                .collect(),
        })
    }
}
