//! The paper's `L_render`: tone-mapped colour and mask against photographs, in cubic cells like the
//! other losses.

use glam::{DMat3, DVec3, DVec4};
use nifem_geometry::{Aabb, Mesh};
use nifem_render::{
    Channels, ClosedMesh, ColourFrame, Hit, Lighting, Material, Shaded, SmoothNormals,
    VertexSlopes, View,
};
use rayon::prelude::*;

use super::{Appearance, AppearanceSlopes, Photograph};
use crate::target::loss::huber;

/// A pixel whose coverage, or one channel of whose colour, is wholly wrong counts as this many
/// cells of depth.
const MASK_WEIGHT: f64 = 3.0;
const COLOUR_WEIGHT: f64 = 6.0;
/// Errors below these, in coverage and in sRGB, are squared.
const MASK_KNEE: f64 = 0.5;
const COLOUR_KNEE: f64 = 0.15;
/// Both pictures are laid on this grey.
const BACKDROP: f64 = 0.5;
/// The most texels along the object.
const MOST_TEXELS: f64 = 640.0;

/// The photographs to fit.
pub struct Album {
    pub(crate) photographs: Vec<Photograph>,
    /// Where the appearance is defined, and its finest detail.
    pub(super) bounds: Aabb,
    pub(super) texel: f64,
    /// Whether the light stays with the camera while the object turns.
    pub(super) is_turntable: bool,
}

/// What changes in the course of a fit.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Exposure {
    /// The size of a texel's step.
    pub rate: f64,
    /// How many layers of the texture are fitted.
    pub layers: usize,
    /// The samples along each side of a pixel.
    pub samples: usize,
    /// Whether the gradient by the vertices is wanted.
    pub moves_shape: bool,
    /// A hit that meets its triangle at a lower cosine does not move it.
    pub least_cosine: f64,
    /// A pixel that is this much brighter than its render, in sRGB, moves the surface half as much.
    /// It is likely a highlight, which would draw the surface towards the lamp's mirror image.
    /// Infinity gives the true gradient.
    pub glare: f64,
    /// The weight on the total turning of the normals.
    pub bending: f64,
}

/// The buffers of one view, which are reused from step to step.
#[derive(Default)]
pub(crate) struct Easel {
    frame: ColourFrame,
    /// For each hit, the texture's channels and their slopes along its ray.
    samples: Vec<[Channels; 2]>,
    by_colours: Vec<DVec4>,
    /// For each sample, how far its colour may move the surface.
    trust: Vec<f32>,
    by_vertex: VertexSlopes,
    pub by_appearance: AppearanceSlopes,
}

/// What every view of a step shares.
struct Subject<'a> {
    album: &'a Album,
    surface: ClosedMesh<'a>,
    normals: &'a [DVec3],
    appearance: &'a Appearance,
    lighting: Lighting,
    exposure: &'a Exposure,
}

impl Album {
    /// Takes the box round the object.
    pub fn new(photographs: &[Photograph], bounds: Aabb, is_turntable: bool) -> Self {
        let length = bounds.size().max_element();
        let middle = bounds.center();
        let sum: f64 = photographs
            .iter()
            .map(|own| pixel_width(&own.view, middle).ln())
            .sum();
        let texel = (sum / photographs.len() as f64)
            .exp()
            .max(length / MOST_TEXELS);
        let photographs = photographs.par_iter().map(Photograph::cropped).collect();
        Self {
            photographs,
            bounds: bounds.grown(0.15 * length),
            texel,
            is_turntable,
        }
    }

    /// From the world to the frame that the light is fixed in.
    pub(super) fn light_frame(&self, view: &View) -> DMat3 {
        if self.is_turntable {
            view.camera.rotation
        } else {
            DMat3::IDENTITY
        }
    }

    /// The mean loss over some of the photographs, and its gradient by the vertices. That by the
    /// appearance is left on the easels.
    pub(crate) fn compare(
        &self,
        chosen: &[&Photograph],
        (surface, smooth): (ClosedMesh<'_>, &SmoothNormals),
        (appearance, exposure): (&Appearance, &Exposure),
        spacing: f64,
        easels: &mut Vec<Easel>,
    ) -> (f64, Vec<DVec3>) {
        let _span = tracing::debug_span!("photographs").entered();
        let normals = &smooth.normals[..];
        let lighting = appearance.light.lighting();
        let subject = Subject {
            album: self,
            surface,
            normals,
            appearance,
            lighting,
            exposure,
        };
        easels.resize_with(chosen.len(), Easel::default);
        let of_view = |(easel, photograph): (&mut Easel, &&Photograph)| {
            let width = pixel_width(&photograph.view, self.bounds.center()) / spacing;
            easel.compare(&subject, photograph, width * width / chosen.len() as f64)
        };
        let losses: Vec<f64> = easels
            .par_iter_mut()
            .zip(chosen)
            .with_max_len(1)
            .map(of_view)
            .collect();
        if !exposure.moves_shape {
            return (losses.iter().sum(), Vec::new());
        }
        let total = |part: fn(&VertexSlopes) -> &[DVec3]| -> Vec<DVec3> {
            let sum = |vertex: usize| {
                easels
                    .iter()
                    .map(|easel| part(&easel.by_vertex)[vertex])
                    .sum()
            };
            (0..normals.len())
                .into_par_iter()
                .with_min_len(4096)
                .map(sum)
                .collect()
        };
        let mut by_vertex = total(|own| &own.positions);
        let mut by_normals = total(|own| &own.normals);
        let turning = bending(surface.mesh, normals, exposure.bending, &mut by_normals);
        smooth.pullback(surface.mesh, &by_normals, &mut by_vertex);
        (losses.iter().sum::<f64>() + turning, by_vertex)
    }
}

fn pixel_width(view: &View, at: DVec3) -> f64 {
    view.camera.eye.distance(at) / view.camera.focal
}

/// The turning of the normal along all edges. A crease costs no more than a gentle bend, and a
/// ripple does.
fn bending(mesh: &Mesh, normals: &[DVec3], weight: f64, by_normals: &mut [DVec3]) -> f64 {
    let edges = mesh
        .triangles
        .iter()
        .flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]])
        .filter(|[from, to]| from < to);
    let turning = |edge: [u32; 2]| {
        let [from, to] = edge.map(|vertex| vertex as usize);
        let turn = normals[to] - normals[from];
        let size = (turn.length_squared() + 0.01).sqrt();
        by_normals[to] += weight / size * turn;
        by_normals[from] -= weight / size * turn;
        weight * (size - 0.1)
    };
    edges.map(turning).sum()
}

/// The samples of a pixel, in a picture that is `by` times finer.
pub(super) fn samples_of(pixel: usize, width: usize, by: usize) -> impl Iterator<Item = usize> {
    let first = (pixel / width * width * by + pixel % width) * by;
    (0..by).flat_map(move |y| (0..by).map(move |x| first + y * width * by + x))
}

impl Easel {
    /// `area` is what a pixel counts for.
    fn compare(&mut self, subject: &Subject<'_>, photograph: &Photograph, area: f64) -> f64 {
        let &Subject {
            album,
            surface,
            normals,
            appearance,
            ref lighting,
            exposure,
        } = subject;
        let view = photograph.view.finer(exposure.samples);
        let turn = album.light_frame(&photograph.view);
        let shade = |hit: &Hit, channels| {
            Shaded::new(
                Material::from_channels(channels),
                turn * hit.normal,
                -(turn * hit.ray),
                lighting,
            )
        };
        self.samples.clear();
        self.frame.render(surface, normals, &view, |hit| {
            let sample = appearance.texture.sample(hit.point, hit.ray);
            self.samples.push(sample);
            shade(hit, sample[0]).colour()
        });
        let loss = self.measure(photograph, exposure, area);

        for slopes in [&mut self.by_vertex.positions, &mut self.by_vertex.normals] {
            slopes.clear();
            slopes.resize(
                if exposure.moves_shape {
                    normals.len()
                } else {
                    0
                },
                DVec3::ZERO,
            );
        }
        let AppearanceSlopes {
            points,
            lighting: by_lighting,
        } = &mut self.by_appearance;
        *by_lighting = Lighting::default();
        points.clear();

        let back = |number: usize, hit: &Hit, colour, by| {
            let [channels, slopes] = self.samples[number];
            let (by_material, by_normal) =
                shade(hit, channels).pullback(colour, by, lighting, by_lighting);
            let by_channels = by_material.pullback(channels);
            points.push((hit.point, by_channels.map(|own| own as f32)));
            let by_distance: f64 = by_channels
                .iter()
                .zip(slopes)
                .map(|(by, slope)| by * slope)
                .sum();
            let trust = f64::from(self.trust[hit.pixel]);
            (trust * by_distance, trust * (turn.transpose() * by_normal))
        };
        self.frame.pullback(
            (surface, normals, &view),
            &mut self.by_colours,
            exposure.least_cosine,
            back,
            &mut self.by_vertex,
        );
        loss
    }

    /// The loss of the last render. Each sample gets the gradient by its colour, and its trust.
    fn measure(
        &mut self,
        photograph: &Photograph,
        &Exposure { samples, glare, .. }: &Exposure,
        area: f64,
    ) -> f64 {
        let colours = self.frame.colours();
        let share = 1.0 / (samples * samples) as f64;
        let mut loss = 0.0;

        self.by_colours.resize(colours.len(), DVec4::ZERO);
        self.trust.resize(colours.len(), 0.0);
        for pixel in 0..photograph.pixels.len() {
            let own = || samples_of(pixel, photograph.view.width, samples);
            let drawn = share * own().map(|sample| colours[sample]).sum::<DVec4>();
            let mut by = DVec4::ZERO;
            let mut lacking = 0.0_f64;
            if let Some(seen) = photograph.colour(pixel).filter(|seen| *seen != drawn) {
                let apart = drawn - seen;
                let (value, slope) = huber(drawn.w - seen.w, MASK_KNEE);
                loss = loss + MASK_WEIGHT * value;
                by.w = MASK_WEIGHT * slope;
                for channel in 0..3 {
                    let error = apart[channel] - BACKDROP * apart.w;
                    // Where the camera clipped, any brighter colour is right.
                    let error = if seen[channel] == 1.0 {
                        error.min(0.0)
                    } else {
                        error
                    };
                    let (value, slope) = huber(error, COLOUR_KNEE);
                    loss = loss + COLOUR_WEIGHT * value;
                    by[channel] = COLOUR_WEIGHT * slope;
                    lacking = lacking.max(-error);
                    by.w -= BACKDROP * by[channel];
                }
            }
            let trust = (1.0 + (lacking / glare).powi(2)).recip() as f32;
            own().for_each(|at| (self.by_colours[at], self.trust[at]) = (area * share * by, trust));
        }
        area * loss
    }
}
