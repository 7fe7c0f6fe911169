//! The state of a fit to photographs: the appearance, and the buffers of its renders.

use std::sync::Arc;

use glam::DVec3;
use nifem_geometry::Mesh;
use nifem_render::{Atlas, ClosedMesh, Material, SmoothNormals, neighbours};

use crate::numerics::cosine_decay;
use crate::photos::loss::{ColourLoss, Subject};
use crate::photos::{Appearance, FitSettings, SurfaceLoss, Textured, TrainingViews};

/// The first step of a texel, once the mesh stays as it is.
const PAINTING_RATE: f64 = 0.05;
/// The texels of the baked pictures, for each of the texture's along a line. Fewer blur it, and
/// more only make the file larger.
const ATLAS_DENSITY: f64 = 1.5;

/// Compares surfaces with photographs, and fits a material and a light to them.
pub(crate) struct Photogrammetry {
    views: Arc<TrainingViews>,
    pub appearance: Appearance,
    loss: ColourLoss,
    /// How many photographs each step compares.
    per_step: usize,
}

impl Photogrammetry {
    pub fn new(views: Arc<TrainingViews>, per_step: usize) -> Self {
        Self {
            appearance: Appearance::new(&views),
            views,
            loss: ColourLoss::default(),
            per_step,
        }
    }

    /// The indices of the photographs for one step.
    pub fn choose(&self, rng: &mut fastrand::Rng) -> Vec<usize> {
        rng.choose_multiple(0..self.views.photographs.len(), self.per_step)
    }

    /// The mean loss over the chosen photographs, in cubic cells of this `spacing`. Its gradient
    /// by the appearance is kept for [`Self::descend`].
    pub fn compare(
        &mut self,
        chosen: &[usize],
        surface: ClosedMesh<'_>,
        normals: &SmoothNormals,
        settings: &FitSettings,
        spacing: f64,
    ) -> SurfaceLoss {
        let subject = Subject::new(&self.views, surface, normals, &self.appearance, settings);
        self.loss.compare(&subject, chosen, spacing)
    }

    /// The last comparison's gradient by the appearance, for each of its photographs.
    #[cfg(test)]
    pub fn slopes(&self) -> Vec<&crate::photos::appearance::AppearanceSlopes> {
        self.loss.by_appearance()
    }

    /// Moves the appearance down the last comparison's gradient.
    pub fn descend(&mut self, settings: &FitSettings) {
        self.appearance
            .descend(&self.loss.by_appearance(), settings);
    }

    /// Fits a copy of the appearance to a mesh that stays as it is, and bakes it. `advance` is told
    /// the share of the `steps` that is done, and may end the work.
    pub fn paint<E>(
        &mut self,
        mesh: &Mesh,
        spacing: f64,
        steps: usize,
        rng: &mut fastrand::Rng,
        mut advance: impl FnMut(f64) -> Result<(), E>,
    ) -> Result<Textured, E> {
        let mut painter = Self {
            views: self.views.clone(),
            appearance: self.appearance.clone(),
            loss: std::mem::take(&mut self.loss),
            per_step: self.per_step,
        };
        let neighbours = neighbours(mesh);
        let normals = SmoothNormals::new(mesh);
        let surface = ClosedMesh {
            mesh,
            neighbours: &neighbours,
        };
        for step in 0..steps {
            let share = step as f64 / steps as f64;
            advance(share)?;
            let settings = FitSettings {
                rate: PAINTING_RATE * cosine_decay(share, 0.0, 0.1),
                samples: 2,
                moves_shape: false,
                ..FitSettings::at(1.0)
            };
            let chosen = painter.choose(rng);
            painter.compare(&chosen, surface, &normals, &settings, spacing);
            painter.descend(&settings);
        }
        // Baking needs the buffers' memory.
        drop(painter.loss);

        let Appearance { texture, light, .. } = painter.appearance;
        let material = |point| Material::from_channels(texture.sample(point, DVec3::ZERO)[0]);
        Ok(Textured {
            atlas: Atlas::bake(mesh, texture.spacing() / ATLAS_DENSITY, material),
            mesh: mesh.clone(),
            normals: normals.normals,
            light,
            neighbours,
            is_turntable: self.views.is_turntable,
        })
    }
}
