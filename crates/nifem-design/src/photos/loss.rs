//! The paper's `L_render`: tone-mapped colour and mask against photographs, in cubic cells like the
//! other losses.

use glam::{DMat3, DVec3, DVec4};
use nifem_geometry::{Aabb, Mesh};
use nifem_render::{
    Channels, ClosedMesh, ColourFrame, Hit, Lighting, Material, Shaded, SmoothNormals,
    VertexSlopes, View,
};
use rayon::prelude::*;

use crate::numerics::{cosine_decay, huber};
use crate::photos::Photograph;
use crate::photos::appearance::{Appearance, AppearanceSlopes};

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
/// The shares of the fit from which each of the texture's layers is fitted. From the start, the
/// finest would paint on what the shape has yet to find.
const LAYERS_FROM: [f64; 4] = [0.0, 0.0, 0.0, 0.3];

/// The photographs to fit.
pub struct TrainingViews {
    pub(super) photographs: Vec<Photograph>,
    /// Where the appearance is defined, and its finest detail.
    pub(super) bounds: Aabb,
    pub(super) texel: f64,
    /// Whether the light stays with the camera while the object turns.
    pub(super) is_turntable: bool,
}

/// What changes in the course of a fit.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FitSettings {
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

impl FitSettings {
    /// For a step that is this share of the way through a fit; 1 once the fit is over.
    pub fn at(share: f64) -> Self {
        Self {
            rate: 0.08 * cosine_decay(share, 0.3, 0.1),
            layers: LAYERS_FROM.iter().filter(|&&from| share >= from).count(),
            samples: 1,
            moves_shape: true,
            least_cosine: 0.15,
            glare: 0.2,
            bending: if share < 1.0 { 0.003 } else { 0.0 },
        }
    }
}

/// A loss, and its gradient by the vertices of a mesh.
pub(crate) struct SurfaceLoss {
    pub value: f64,
    pub by_vertex: Vec<DVec3>,
}

/// The buffers of one view, which are reused from step to step.
#[derive(Default)]
struct ViewBuffers {
    frame: ColourFrame,
    /// For each hit, the texture's channels and their slopes along its ray.
    samples: Vec<[Channels; 2]>,
    by_colours: Vec<DVec4>,
    /// For each sample, how far its colour may move the surface.
    trust: Vec<f32>,
    by_vertex: VertexSlopes,
    by_appearance: AppearanceSlopes,
}

/// What every view of a step shares.
pub(super) struct Subject<'a> {
    views: &'a TrainingViews,
    surface: ClosedMesh<'a>,
    smooth: &'a SmoothNormals,
    appearance: &'a Appearance,
    lighting: Lighting,
    settings: &'a FitSettings,
}

impl<'a> Subject<'a> {
    pub fn new(
        views: &'a TrainingViews,
        surface: ClosedMesh<'a>,
        smooth: &'a SmoothNormals,
        appearance: &'a Appearance,
        settings: &'a FitSettings,
    ) -> Self {
        Self {
            views,
            surface,
            smooth,
            appearance,
            lighting: appearance.light.lighting(),
            settings,
        }
    }
}

impl TrainingViews {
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
    fn light_frame(&self, view: &View) -> DMat3 {
        if self.is_turntable {
            view.camera.rotation
        } else {
            DMat3::IDENTITY
        }
    }
}

/// Compares a subject with photographs. It holds buffers, and the last gradient by the appearance.
#[derive(Default)]
pub(super) struct ColourLoss {
    views: Vec<ViewBuffers>,
}

impl ColourLoss {
    /// The mean loss over the photographs with these indices. It has a gradient by the vertices
    /// only if the settings move the shape.
    pub fn compare(
        &mut self,
        subject: &Subject<'_>,
        chosen: &[usize],
        spacing: f64,
    ) -> SurfaceLoss {
        let _span = tracing::debug_span!("photographs").entered();
        let Subject {
            views,
            surface,
            smooth,
            settings,
            ..
        } = *subject;
        self.views.resize_with(chosen.len(), ViewBuffers::default);
        let of_view = |(buffers, &index): (&mut ViewBuffers, &usize)| {
            let photograph = &views.photographs[index];
            let width = pixel_width(&photograph.view, views.bounds.center()) / spacing;
            buffers.compare(subject, photograph, width * width / chosen.len() as f64)
        };
        let losses: Vec<f64> = self
            .views
            .par_iter_mut()
            .zip(chosen)
            .with_max_len(1)
            .map(of_view)
            .collect();
        let value = losses.iter().sum::<f64>();
        if !settings.moves_shape {
            return SurfaceLoss {
                value,
                by_vertex: Vec::new(),
            };
        }

        let total = |part: fn(&VertexSlopes) -> &[DVec3]| -> Vec<DVec3> {
            let sum = |vertex: usize| {
                self.views
                    .iter()
                    .map(|view| part(&view.by_vertex)[vertex])
                    .sum()
            };
            (0..smooth.normals.len())
                .into_par_iter()
                .with_min_len(4096)
                .map(sum)
                .collect()
        };
        let mut by_vertex = total(|slopes| &slopes.positions);
        let mut by_normals = total(|slopes| &slopes.normals);
        let turning = bending(
            surface.mesh,
            &smooth.normals,
            settings.bending,
            &mut by_normals,
        );
        smooth.pullback(surface.mesh, &by_normals, &mut by_vertex);
        SurfaceLoss {
            value: value + turning,
            by_vertex,
        }
    }

    /// The last comparison's gradient by the appearance, for each of its photographs.
    pub fn by_appearance(&self) -> Vec<&AppearanceSlopes> {
        self.views.iter().map(|view| &view.by_appearance).collect()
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

impl ViewBuffers {
    /// `area` is what a pixel counts for.
    fn compare(&mut self, subject: &Subject<'_>, photograph: &Photograph, area: f64) -> f64 {
        let &Subject {
            views,
            surface,
            smooth,
            appearance,
            ref lighting,
            settings,
        } = subject;
        let normals = &smooth.normals[..];
        let view = photograph.view.finer(settings.samples);
        let turn = views.light_frame(&photograph.view);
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
        let loss = self.measure(photograph, settings, area);

        let moving = if settings.moves_shape {
            normals.len()
        } else {
            0
        };
        for slopes in [&mut self.by_vertex.positions, &mut self.by_vertex.normals] {
            slopes.clear();
            slopes.resize(moving, DVec3::ZERO);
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
            settings.least_cosine,
            back,
            &mut self.by_vertex,
        );
        loss
    }

    /// The loss of the last render. Each sample gets the gradient by its colour, and its trust.
    fn measure(&mut self, photograph: &Photograph, settings: &FitSettings, area: f64) -> f64 {
        let FitSettings { samples, glare, .. } = *settings;
        let colours = self.frame.colours();
        let share = 1.0 / (samples * samples) as f64;
        let mut loss = 0.0;

        self.by_colours.resize(colours.len(), DVec4::ZERO);
        self.trust.resize(colours.len(), 0.0);
        for pixel in 0..photograph.pixels.len() {
            let pixel_samples = || samples_of(pixel, photograph.view.width, samples);
            let drawn = share * pixel_samples().map(|sample| colours[sample]).sum::<DVec4>();
            let mut by = DVec4::ZERO;
            let mut lacking = 0.0_f64;
            if let Some(seen) = photograph.colour(pixel).filter(|seen| *seen != drawn) {
                let apart = drawn - seen;
                let (value, slope) = huber(drawn.w - seen.w, MASK_KNEE);
                loss += MASK_WEIGHT * value;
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
                    loss += COLOUR_WEIGHT * value;
                    by[channel] = COLOUR_WEIGHT * slope;
                    lacking = lacking.max(-error);
                    by.w -= BACKDROP * by[channel];
                }
            }
            let trust = (1.0 + (lacking / glare).powi(2)).recip() as f32;
            for sample in pixel_samples() {
                self.by_colours[sample] = area * share * by;
                self.trust[sample] = trust;
            }
        }
        area * loss
    }
}
