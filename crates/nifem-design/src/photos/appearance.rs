//! The material and the light that are being fitted, and their steps.

use glam::DVec3;
use nifem_render::{Environment, Layer, Lighting, Texture};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::numerics::adam::Moments;
use crate::photos::{FitSettings, TrainingViews};

/// The memory of a texel's squared gradient.
const DECAY: f32 = 0.95;
/// The share of its hue that the light loses, over the size of a step.
const BLEACHING: f64 = 0.5;
/// Roughness and metalness vary only in this many of the coarsest layers. In finer ones they would
/// stand in for colour.
const FINISH_LAYERS: usize = 2;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Appearance {
    pub texture: Texture,
    pub light: Environment,
    /// For each layer's texels, the running mean of their squared gradients.
    squares: Vec<Vec<[f32; 5]>>,
    light_moments: Vec<[Moments; 3]>,
}

/// A gradient by an appearance.
#[derive(Default)]
pub(crate) struct AppearanceSlopes {
    /// By the channels at each of some points.
    pub points: Vec<(DVec3, [f32; 5])>,
    pub lighting: Lighting,
}

/// RMSProp on the texels that were seen. Momentum would carry one on long after its last sighting.
fn descend(
    layer: &mut Layer,
    squares: &mut Vec<[f32; 5]>,
    slopes: &[&AppearanceSlopes],
    rates: [f32; 5],
) {
    let mut by_texels = Vec::with_capacity(layer.texels.len() + layer.texels.len() / 8);
    for &(point, by) in slopes.iter().flat_map(|view| &view.points) {
        layer.pullback(point, by, &mut by_texels);
    }
    squares.resize(layer.texels.len(), [0.0; 5]);
    for ((texel, squares), by) in layer
        .texels
        .iter_mut()
        .zip(squares)
        .zip(by_texels)
        .filter(|(_, by)| *by != [0.0; 5])
    {
        for channel in 0..5 {
            squares[channel] = DECAY * squares[channel] + (1.0 - DECAY) * by[channel] * by[channel];
            texel[channel] -=
                rates[channel] * (by[channel] / (squares[channel].sqrt() + 1e-7)).clamp(-2.0, 2.0);
        }
    }
}

impl Appearance {
    /// Grey, in an even light.
    pub fn new(views: &TrainingViews) -> Self {
        let texture = Texture::new(views.bounds, views.texel);
        let light = Environment::from_fn(|_| DVec3::ONE);
        let squares = vec![Vec::new(); texture.layers.len()];
        let light_moments = vec![Default::default(); light.logarithms.len()];
        Self {
            texture,
            light,
            squares,
            light_moments,
        }
    }

    /// Takes a step down the sum of some gradients.
    pub fn descend(&mut self, slopes: &[&AppearanceSlopes], settings: &FitSettings) {
        let _span = tracing::debug_span!("paint").entered();
        let layers = self
            .texture
            .layers
            .par_iter_mut()
            .zip(&mut self.squares)
            .enumerate()
            .take(settings.layers);
        let paint = || {
            layers
                .with_max_len(1)
                .for_each(|(level, (layer, squares))| {
                    let rate = settings.rate as f32;
                    let finish = if level < FINISH_LAYERS { rate } else { 0.0 };
                    descend(layer, squares, slopes, [rate, rate, rate, finish, finish]);
                });
        };
        let relight = || {
            let mut by_lighting = Lighting::default();
            for view in slopes {
                by_lighting.add(&view.lighting);
            }
            self.light.pullback(&by_lighting)
        };

        let ((), by_light) = rayon::join(paint, relight);
        for ((radiance, moments), by) in self
            .light
            .logarithms
            .iter_mut()
            .zip(&mut self.light_moments)
            .zip(by_light)
        {
            let step =
                DVec3::from([0, 1, 2].map(|channel| moments[channel].step(by[channel], 1e-6)));
            // A coloured object and a coloured light look alike, and the object is the likelier.
            let hue = *radiance - radiance.element_sum() / 3.0;
            *radiance = (*radiance + settings.rate * (step - BLEACHING * hue))
                .clamp(DVec3::splat(-8.0), DVec3::splat(8.0));
        }
    }
}
