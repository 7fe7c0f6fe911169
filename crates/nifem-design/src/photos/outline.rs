//! How far a point lies outside the cone that a mask casts.

use glam::{DVec2, DVec3};
use nifem_render::View;

use super::Photograph;

/// A mask as a signed distance.
#[derive(Clone)]
pub(super) struct Outline {
    pub view: View,
    /// At each pixel, in pixels; negative within the object.
    distances: std::sync::Arc<[f32]>,
    /// Whether all of the object is in the picture.
    is_whole: bool,
}

/// The distance to the nearest place where the coverage falls to a half, by two sweeps of a 3 × 3
/// chamfer.
fn chamfer(coverage: impl Iterator<Item = f32>, width: usize) -> Vec<f32> {
    let start = |own: f32| if own < 1.0 { own - 0.5 } else { 1e6 };
    let mut distances: Vec<f32> = coverage.map(start).collect();
    for _ in 0..2 {
        for pixel in 0..distances.len() {
            let x = pixel % width;
            let above = pixel.wrapping_sub(width);
            let steps = [
                (x > 0, pixel.wrapping_sub(1), 1.0),
                (true, above, 1.0),
                (x > 0, above.wrapping_sub(1), 1.4),
                (x + 1 < width, above.wrapping_add(1), 1.4),
            ];
            for (_, other, length) in steps.into_iter().filter(|step| step.0) {
                distances[pixel] = distances
                    .get(other)
                    .map_or(distances[pixel], |own| distances[pixel].min(own + length));
            }
        }
        distances.reverse();
    }
    distances
}

impl Outline {
    pub fn new(photograph: &Photograph) -> Self {
        let view @ View { width, height, .. } = photograph.view;
        let is_unseen = |pixel| photograph.colour(pixel).is_none();
        let is_whole = photograph.covered().all(|at| {
            let pixel = at.y * width + at.x;
            let is_inner = at.min_element() > 0 && at.x + 1 < width && at.y + 1 < height;
            is_inner
                && ![pixel - 1, pixel + 1, pixel - width, pixel + width]
                    .into_iter()
                    .any(is_unseen)
        });
        // Faint coverage away from the edge is the noise of a matte.
        let cover = |pixel| {
            photograph
                .colour(pixel)
                .map_or(f32::from(!is_whole), |own| 1.2 * own.w as f32 - 0.1)
        };
        let coverage = || (0..view.pixels()).map(|pixel| cover(pixel).clamp(0.0, 1.0));
        let inward = chamfer(coverage(), width);
        let outward = chamfer(coverage().map(|own| 1.0 - own), width);
        let signed =
            |(inward, outward): (f32, f32)| if inward > outward { -inward } else { outward };
        Self {
            view,
            distances: inward.into_iter().zip(outward).map(signed).collect(),
            is_whole,
        }
    }

    /// Across the ray, in units of length. Where a picture that cuts the object off does not see
    /// the point, it is unknown.
    #[inline]
    pub fn distance(&self, point: DVec3) -> Option<f64> {
        let View {
            camera,
            width,
            height,
        } = self.view;
        let seen = self.view.camera.project_f64(point);
        if !(seen.z > 0.0 && seen.is_finite()) {
            return self.is_whole.then_some(f64::INFINITY);
        }
        let wanted = seen.truncate() - 0.5;
        let at = wanted.clamp(DVec2::ZERO, DVec2::new(width as f64, height as f64) - 1.0);
        let x = at.x as usize;
        let y = at.y as usize;
        let beyond = (wanted - at).abs().max_element();
        let pixel = |x: usize, y: usize| {
            f64::from(self.distances[y.min(height - 1) * width + x.min(width - 1)])
        };
        let line = |y| pixel(x, y) + (at.x - x as f64) * (pixel(x + 1, y) - pixel(x, y));
        let pixels = line(y) + (at.y - y as f64) * (line(y + 1) - line(y)) + beyond;
        (self.is_whole || beyond <= 0.5).then(|| pixels / (seen.z * camera.focal))
    }
}
