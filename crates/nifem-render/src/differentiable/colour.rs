//! A view of a closed mesh in colours that the caller gives, with every edge in it antialiased.

use glam::{DVec3, DVec4};

use super::antialiasing::Blends;
use super::bins::Sides;
use super::silhouette::Silhouette;
use super::visibility::Visibility;
use super::{ClosedMesh, View};

/// What a pixel's centre sees.
#[derive(Clone, Copy, Debug)]
pub struct Hit {
    /// Its place in the picture.
    pub pixel: usize,
    /// The triangle.
    pub triangle: u32,
    /// The weights of its corners.
    pub weights: DVec3,
    /// The point.
    pub point: DVec3,
    /// The direction from the eye, of unit length.
    pub ray: DVec3,
    /// The smooth normal, of unit length.
    pub normal: DVec3,
}

/// Gradients by each vertex and by its normal.
#[derive(Clone, Debug, Default)]
pub struct VertexSlopes {
    /// By the position.
    pub positions: Vec<DVec3>,
    /// By the normal.
    pub normals: Vec<DVec3>,
}

/// A rendered view and what its pullback needs. Rendering again reuses its buffers.
#[derive(Debug, Default)]
pub struct ColourFrame {
    visibility: Visibility,
    silhouette: Silhouette,
    blends: Blends,
    hits: Vec<Hit>,
    depths: Vec<f32>,
    /// Before and after antialiasing.
    centres: Vec<DVec4>,
    colours: Vec<DVec4>,
}

/// The rows that take a step in space to the changes of the second and third weight and, times the
/// last number, of the distance along a ray. That number is the cosine between the ray and the
/// triangle's back.
#[inline(always)]
fn dual_basis([a, b, c]: [DVec3; 3], ray: DVec3) -> ([DVec3; 3], f64) {
    let area = (b - a).cross(c - a);
    let across = [ray.cross(c - a), (b - a).cross(ray)];
    let inverse = -area.dot(ray).min(-1e-100).recip();
    (
        [inverse * across[0], inverse * across[1], inverse * area],
        -area.normalize_or_zero().dot(ray),
    )
}

impl ColourFrame {
    /// Draws the front faces, given a normal at each vertex. `shade` is called for each covered
    /// pixel, in order.
    pub fn render(
        &mut self,
        surface: ClosedMesh,
        normals: &[DVec3],
        view: &View,
        mut shade: impl FnMut(&Hit) -> DVec3,
    ) {
        let mesh = surface.mesh;
        let camera = view.camera;
        let rays = view.camera.rays();
        self.visibility.draw(mesh, view, Sides::Front);
        self.hits.clear();
        self.hits
            .extend(self.visibility.fragments.iter().flatten().map(|fragment| {
                let ray = (rays
                    * DVec3::new(
                        f64::from(fragment.x) + 0.5,
                        f64::from(fragment.y) + 0.5,
                        1.0,
                    ))
                .normalize();
                let vertices = fragment.vertices.map(|vertex| vertex as usize);
                let pixel = fragment.pixel(view.width);
                let corners = vertices.map(|vertex| mesh.vertices[vertex]);
                let ([second, third, _], _) = dual_basis(corners, ray);
                // The triangle was chosen in single precision, so a grazing ray may miss it by far.
                let [b, c] =
                    [second, third].map(|row| row.dot(camera.eye - corners[0]).clamp(-0.1, 1.1));
                let blend = |values: [DVec3; 3]| {
                    values[0] + b * (values[1] - values[0]) + c * (values[2] - values[0])
                };
                let triangle = self.visibility.triangles[pixel];
                let weights = DVec3::new(1.0 - b - c, b, c);
                let normal = blend(vertices.map(|vertex| normals[vertex])).normalize_or(-ray);
                Hit {
                    pixel,
                    triangle,
                    weights,
                    point: blend(corners),
                    ray,
                    normal,
                }
            }));
        self.depths.clear();
        self.depths.resize(view.pixels(), 0.0);
        self.centres.clear();
        self.centres.resize(view.pixels(), DVec4::ZERO);
        let backward = camera.rotation.row(2);
        for hit in &self.hits {
            self.depths[hit.pixel] = backward.dot(camera.eye - hit.point) as f32;
            self.centres[hit.pixel] = shade(hit).extend(1.0);
        }
        self.silhouette
            .trace(surface, view, &self.visibility, &self.depths);
        self.blends.measure(&self.silhouette.crossings, mesh, view);
        self.colours.clone_from(&self.centres);
        self.blends.mix(&self.centres, &mut self.colours);
    }

    /// The last render, row by row: the colour times the coverage, and the coverage.
    pub fn colours(&self) -> &[DVec4] {
        &self.colours
    }

    /// Takes the gradient by the colours, which it uses up, back through the last render.
    ///
    /// `shade` is given the number of a hit, the hit, its colour and the gradient by that. It
    /// returns the gradients by the distance along the ray and by the normal. A hit's distance is
    /// very sensitive to a triangle that it grazes, so below `least_cosine` it counts as fixed.
    /// With no slopes to add to, all the geometry does.
    pub fn pullback(
        &self,
        (surface, normals, view): (ClosedMesh, &[DVec3], &View),
        by_colours: &mut [DVec4],
        least_cosine: f64,
        mut shade: impl FnMut(usize, &Hit, DVec3, DVec3) -> (f64, DVec3),
        slopes: &mut VertexSlopes,
    ) {
        let mesh = surface.mesh;
        self.blends
            .mix_pullback(&self.centres, mesh, view, by_colours, &mut slopes.positions);
        for (number, hit) in self.hits.iter().enumerate() {
            let colour = self.centres[hit.pixel].truncate();
            let by = by_colours[hit.pixel].truncate();
            let (by_distance, by_normal) = shade(number, hit, colour, by);
            if slopes.positions.is_empty() {
                continue;
            }
            let vertices = mesh.triangles[hit.triangle as usize].map(|vertex| vertex as usize);
            let [a, b, c] = vertices.map(|vertex| normals[vertex]);
            let length = hit
                .normal
                .dot(hit.weights.x * a + hit.weights.y * b + hit.weights.z * c);
            let by_blend = by_normal.reject_from_normalized(hit.normal) / length.max(0.01);
            let ([second, third, distance], cosine) =
                dual_basis(vertices.map(|vertex| mesh.vertices[vertex]), hit.ray);
            let by_eye =
                by_blend.dot(b - a) * second + by_blend.dot(c - a) * third + by_distance * distance;
            // Moving the triangle is moving the eye the other way.
            let by_point = if cosine > least_cosine {
                -by_eye
            } else {
                DVec3::ZERO
            };
            for (k, vertex) in vertices.into_iter().enumerate() {
                slopes.positions[vertex] += hit.weights[k] * by_point;
                slopes.normals[vertex] += hit.weights[k] * by_blend;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use nifem_geometry::Mesh;

    use super::super::fixtures::{ball, random_vector, rough_ball, view};
    use super::super::{SmoothNormals, neighbours};
    use super::*;

    /// A ball with a small one in front of it.
    fn with_moon(mut mesh: Mesh, centre: DVec3) -> Mesh {
        let moon = ball(9);
        let first = mesh.vertices.len() as u32;
        mesh.vertices
            .extend(moon.vertices.iter().map(|vertex| centre + 0.2 * vertex));
        mesh.triangles.extend(
            moon.triangles
                .iter()
                .map(|triangle| triangle.map(|vertex| first + vertex)),
        );
        mesh
    }

    fn render(mesh: &Mesh, view: &View, shade: impl FnMut(&Hit) -> DVec3) -> ColourFrame {
        let mut frame = ColourFrame::default();
        let surface = ClosedMesh {
            mesh,
            neighbours: &neighbours(mesh),
        };
        frame.render(surface, &SmoothNormals::new(mesh).normals, view, shade);
        frame
    }

    #[test]
    fn the_pullback_matches_finite_differences() {
        let view = view(44, 40);
        let mut rng = fastrand::Rng::with_seed(1);
        let by: Vec<DVec4> = (0..view.pixels())
            .map(|_| random_vector(&mut rng).extend(rng.f64()))
            .collect();
        let shade = |hit: &Hit| hit.point * hit.point + hit.normal;
        for mesh in
            [rough_ball(4), rough_ball(25)].map(|mesh| with_moon(mesh, DVec3::new(1.2, 0.7, 0.5)))
        {
            let direction: Vec<_> = mesh
                .vertices
                .iter()
                .map(|_| random_vector(&mut rng))
                .collect();
            let loss = |step: f64| {
                let vertices = mesh
                    .vertices
                    .iter()
                    .zip(&direction)
                    .map(|(v, d)| v + step * d)
                    .collect();
                let frame = render(
                    &Mesh {
                        vertices,
                        ..mesh.clone()
                    },
                    &view,
                    shade,
                );
                frame
                    .colours()
                    .iter()
                    .zip(&by)
                    .map(|(a, b)| a.dot(*b))
                    .sum::<f64>()
            };
            let zeros = vec![DVec3::ZERO; mesh.vertices.len()];
            let smooth = SmoothNormals::new(&mesh);
            let mut slopes = VertexSlopes {
                positions: zeros.clone(),
                normals: zeros,
            };
            let scene = (
                ClosedMesh {
                    mesh: &mesh,
                    neighbours: &neighbours(&mesh),
                },
                &smooth.normals[..],
                &view,
            );
            let back = |_, hit: &Hit, _, by: DVec3| (2.0 * by.dot(hit.point * hit.ray), by);
            render(&mesh, &view, shade).pullback(scene, &mut by.clone(), 0.0, back, &mut slopes);
            smooth.pullback(&mesh, &slopes.normals, &mut slopes.positions);
            let found: f64 = slopes
                .positions
                .iter()
                .zip(&direction)
                .map(|(g, d)| g.dot(*d))
                .sum();
            let expected = (loss(1e-9) - loss(-1e-9)) / 2e-9;
            assert!(
                (found / expected - 1.0).abs() < 1e-4,
                "{found} against {expected}"
            );
        }
    }

    #[test]
    fn an_edge_in_front_of_another_surface_is_antialiased_like_an_outline() {
        let view = view(64, 64);
        let centre = DVec3::new(1.3, 0.7, 0.5);
        let shade = |hit: &Hit| DVec3::splat(f64::from(hit.point.distance(centre) < 0.21));
        let [alone, backed] =
            [Mesh::default(), ball(20)].map(|mesh| render(&with_moon(mesh, centre), &view, shade));
        assert!(
            alone
                .colours()
                .iter()
                .filter(|colour| colour.x.fract() > 0.0)
                .count()
                > 30
        );
        assert!(
            alone
                .colours()
                .iter()
                .zip(backed.colours())
                .all(|(a, b)| (a.x - b.x).abs() < 1e-9)
        );
    }
}
