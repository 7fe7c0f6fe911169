//! Blends pairs of pixels by where the outline passes between their centres.
//!
//! Pairs in a row take the steep edges and pairs in a column the rest, so each piece of outline
//! counts once. Weights that varied smoothly with the slope would have gradients of their own,
//! which grow without bound on short edges.

use glam::{DVec2, DVec3, DVec4};
use nifem_geometry::Mesh;

use super::View;
use super::silhouette::Crossing;

/// A strip along one side of a pixel that shows what the pixel beside it sees.
#[derive(Clone, Copy, Debug)]
struct Blend {
    target: usize,
    source: usize,
    axis: usize,
    /// The strip's width, from 0 to 1/2.
    width: f64,
    edge: [u32; 2],
    /// Where the edge is crossed, from 0 at its start to 1 at its end.
    fraction: f64,
    /// The gradient of the width by that point of the edge, in the picture.
    width_by_point: DVec2,
}

impl Blend {
    fn new(crossing: &Crossing, mesh: &Mesh, view: &View) -> Option<Self> {
        let Crossing {
            inside,
            outside,
            axis,
            edge,
            ..
        } = *crossing;
        let [start, end] = edge.map(|vertex| {
            view.camera
                .project_f64(mesh.vertices[vertex as usize])
                .truncate()
        });
        let step = end - start;
        let other = 1 - axis;
        if usize::from(step.x.abs() > step.y.abs()) != axis || step[other] == 0.0 {
            return None;
        }
        let centre = DVec2::new((inside % view.width) as f64, (inside / view.width) as f64) + 0.5;
        let fraction = ((centre[other] - start[other]) / step[other]).clamp(0.0, 1.0);
        let outward = if outside > inside { 1.0 } else { -1.0 };
        // How far the coverage reaches past the border between the two pixels.
        let excess = outward * (start[axis] + fraction * step[axis] - centre[axis]) - 0.5;
        let (target, source) = if excess.is_sign_positive() {
            (outside, inside)
        } else {
            (inside, outside)
        };
        let width_by_point = excess.signum() * outward / step.perp()[axis] * step.perp();
        Some(Self {
            target,
            source,
            axis,
            width: excess.abs().min(0.5),
            edge,
            fraction,
            width_by_point,
        })
    }

    #[inline]
    fn pullback(&self, mesh: &Mesh, view: &View, by_width: f64, by_vertex: &mut [DVec3]) {
        for (vertex, weight) in self
            .edge
            .into_iter()
            .zip([1.0 - self.fraction, self.fraction])
        {
            let vertex = vertex as usize;
            let by_position = weight * by_width * self.width_by_point;
            by_vertex[vertex] += view
                .camera
                .project_pullback(mesh.vertices[vertex], by_position);
        }
    }
}

/// The blends of a picture, sorted by the pixel that they change.
#[derive(Debug, Default)]
pub struct Blends(Vec<Blend>);

impl Blends {
    /// Measures the crossings in double precision.
    pub fn measure(&mut self, crossings: &[Crossing], mesh: &Mesh, view: &View) {
        self.0.clear();
        self.0.extend(
            crossings
                .iter()
                .filter_map(|crossing| Blend::new(crossing, mesh, view)),
        );
        self.0
            .sort_unstable_by_key(|blend| (blend.target, blend.source));
    }

    /// Each blended pixel's strips, and the width and height that they leave to what its centre
    /// sees.
    fn pixels(&self) -> impl Iterator<Item = (&[Blend], DVec2)> {
        self.0.chunk_by(|a, b| a.target == b.target).map(|strips| {
            (
                strips,
                strips.iter().fold(DVec2::ONE, |left, strip| {
                    left - strip.width * DVec2::AXES[strip.axis]
                }),
            )
        })
    }

    /// Antialiases a mask that `centre` gives as 0 or 1. Strips overlap at corners, which keeps it
    /// within [0, 1].
    pub fn apply(&self, centre: impl Fn(usize) -> f64, mask: &mut [f64]) {
        for (strips, left) in self.pixels() {
            let Blend { target, source, .. } = strips[0];
            mask[target] =
                centre(source) + left.element_product() * (centre(target) - centre(source));
        }
    }

    /// Adds the gradient by the vertices, given that by the mask. Pixels that `by_mask` lacks have
    /// none.
    pub fn pullback(
        &self,
        centre: impl Fn(usize) -> f64,
        mesh: &Mesh,
        view: &View,
        by_mask: &[f64],
        by_vertex: &mut [DVec3],
    ) {
        for (strips, left) in self.pixels() {
            let Some(by_pixel) = by_mask
                .get(strips[0].target)
                .filter(|&&by_pixel| by_pixel != 0.0)
            else {
                continue;
            };
            for strip in strips {
                let by_width =
                    by_pixel * left[1 - strip.axis] * (centre(strip.source) - centre(strip.target));
                strip.pullback(mesh, view, by_width, by_vertex);
            }
        }
    }

    /// Antialiases colours that start as a copy of `centres`. Each strip is laid over what is
    /// there.
    pub fn mix(&self, centres: &[DVec4], colours: &mut [DVec4]) {
        for strip in &self.0 {
            colours[strip.target] = colours[strip.target].lerp(centres[strip.source], strip.width);
        }
    }

    /// Turns the gradient by the colours into that by the centres, and adds that by the vertices
    /// unless it is empty.
    pub fn mix_pullback(
        &self,
        centres: &[DVec4],
        mesh: &Mesh,
        view: &View,
        by: &mut [DVec4],
        by_vertex: &mut [DVec3],
    ) {
        let mut by_sources = Vec::with_capacity(self.0.len());
        for (strips, _) in self.pixels() {
            let target = strips[0].target;
            for (count, strip) in strips.iter().enumerate().rev() {
                let lay =
                    |under: DVec4, strip: &Blend| under.lerp(centres[strip.source], strip.width);
                let under = strips[..count].iter().fold(centres[target], lay);
                if !by_vertex.is_empty() {
                    strip.pullback(
                        mesh,
                        view,
                        by[target].dot(centres[strip.source] - under),
                        by_vertex,
                    );
                }
                by_sources.push((strip.source, strip.width * by[target]));
                by[target] *= 1.0 - strip.width;
            }
        }
        by_sources
            .into_iter()
            .for_each(|(source, slope)| by[source] += slope);
    }
}

#[cfg(test)]
mod tests {
    use super::super::fixtures::{ball, cuboid, gradient, render, rough_ball, view};
    use super::super::{Maps, snapshot};
    use super::*;

    /// The projected area of a convex mesh, from its front faces.
    fn true_area(mesh: &Mesh, view: &View, scale: f64) -> f64 {
        let area = |triangle: &[u32; 3]| {
            let [a, b, c] = triangle.map(|v| {
                view.camera
                    .project_f64(scale * mesh.vertices[v as usize])
                    .truncate()
            });
            0.5 * (c - a).perp_dot(b - a).max(0.0)
        };
        mesh.triangles.iter().map(area).sum()
    }

    #[test]
    fn the_mask_has_the_true_area_and_its_true_gradient() {
        let view = view(128, 120);
        let ones = Maps {
            mask: vec![1.0; view.pixels()],
            ..Maps::default()
        };
        for mesh in [ball(40), ball(130), cuboid(1), cuboid(90)] {
            let area = true_area(&mesh, &view, 1.0);
            let mask = render(&mesh, &view).mask;
            let growth =
                (true_area(&mesh, &view, 1.0 + 1e-6) - true_area(&mesh, &view, 1.0 - 1e-6)) / 2e-6;
            let found: f64 = gradient(&mesh, &view, &ones)
                .iter()
                .zip(&mesh.vertices)
                .map(|(g, v)| g.dot(*v))
                .sum();
            let errors = [mask.iter().sum::<f64>() / area - 1.0, found / growth - 1.0];
            assert!(
                errors[0].abs() < 5e-4 && errors[1].abs() < 0.02,
                "{errors:?}"
            );

            let sampled = snapshot(&mesh, &view).mask;
            let differences = || {
                mask.iter()
                    .zip(&sampled)
                    .map(|(&mask, &sampled)| mask - f64::from(sampled))
            };
            let outline = sampled
                .iter()
                .filter(|&&coverage| coverage.fract() > 0.0)
                .count() as f64;
            let [bias, spread] = [
                differences().sum::<f64>(),
                differences().map(f64::abs).sum(),
            ]
            .map(|s| s / outline);
            assert!(bias.abs() < 0.01 && spread < 0.05, "{bias} {spread}");
        }
    }

    #[test]
    fn a_jagged_outline_has_little_bias() {
        let mesh = rough_ball(16);
        let view = view(160, 160);
        let sampled: f64 = snapshot(&mesh, &view).mask.into_iter().map(f64::from).sum();
        let error = render(&mesh, &view).mask.iter().sum::<f64>() / sampled - 1.0;
        assert!(error.abs() < 1e-3, "{error}");
    }

    #[test]
    fn open_edges_through_pixel_centres_cover_half() {
        let camera = crate::Camera::looking_at(DVec3::Z, DVec3::ZERO, DVec3::Y);
        let view = View {
            camera,
            width: 12,
            height: 12,
        };
        let vertices = [(2.5, -8.5), (9.5, -8.5), (9.5, -3.5), (2.5, -3.5)]
            .map(|(x, y)| DVec3::new(x, y, 0.0));
        let mask = render(
            &Mesh {
                vertices: vertices.to_vec(),
                triangles: vec![[0, 1, 2], [0, 2, 3]],
            },
            &view,
        )
        .mask;
        assert_eq!(
            [mask[3 * 12 + 2], mask[3 * 12 + 3], mask.iter().sum()],
            [0.25, 0.5, 35.0]
        );
    }
}
