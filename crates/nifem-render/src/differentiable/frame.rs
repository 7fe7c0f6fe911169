//! One view of a closed mesh, and the pullback from its maps to the vertices.

use fearless_simd::{Level, dispatch};
use glam::DVec3;
use rayon::prelude::*;

use super::antialiasing::Blends;
use super::batches::warm;
use super::bins::Sides;
use super::interpolation::Caster;
use super::silhouette::Silhouette;
use super::visibility::{Fragment, Visibility};
use super::{ClosedMesh, NONE, View};

/// Row-major images, or the gradients by them.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Maps {
    /// Antialiased coverage, in [0, 1].
    pub mask: Vec<f64>,
    /// The distance along the optical axis at the pixel centre, in world units; zero where it sees
    /// nothing.
    pub depth: Vec<f64>,
    /// The unit face normal at the pixel centre, in world coordinates; zero where it sees nothing.
    pub normals: Vec<DVec3>,
}

/// A rendered view and what its pullback needs. Rendering again reuses its buffers.
#[derive(Debug, Default)]
pub struct Frame {
    visibility: Visibility,
    silhouette: Silhouette,
    blends: Blends,
    maps: Maps,
}

impl Frame {
    /// Draws the front faces that lie wholly in front of the camera.
    pub fn render(&mut self, surface: ClosedMesh, view: &View) {
        self.visibility.draw(surface.mesh, view, Sides::Front);
        self.interpolate(Caster::new(surface.mesh, view), view);
        self.silhouette.trace(surface, view, &self.visibility, &[]);
        self.blends
            .measure(&self.silhouette.crossings, surface.mesh, view);
        self.blends
            .apply(coverage(&self.visibility), &mut self.maps.mask);
    }

    /// The maps of the last render.
    pub fn maps(&self) -> &Maps {
        &self.maps
    }

    /// Adds the gradient by the vertices to `by_vertex`, for the surface and view of the last
    /// render. A map that is left empty in `by_maps` counts as zero. It runs on the calling thread,
    /// which fixes the order of its sums.
    pub fn pullback(
        &self,
        surface: ClosedMesh,
        view: &View,
        by_maps: &Maps,
        by_vertex: &mut [DVec3],
    ) {
        self.blends.pullback(
            coverage(&self.visibility),
            surface.mesh,
            view,
            &by_maps.mask,
            by_vertex,
        );
        let caster = Caster::new(surface.mesh, view);
        let by_fragment = |fragment: &Fragment| {
            let pixel = fragment.pixel(view.width);
            (
                by_maps.depth.get(pixel).copied().unwrap_or(0.0),
                by_maps.normals.get(pixel).copied().unwrap_or_default(),
            )
        };
        let mut by_depths = by_maps.depth.chunks(view.band_pixels());
        let mut by_normals = by_maps.normals.chunks(view.band_pixels());
        for fragments in &self.visibility.fragments {
            warm(by_depths.next().unwrap_or_default(), |by_depth| {
                by_depth.to_bits()
            });
            warm(by_normals.next().unwrap_or_default(), |by_normal| {
                by_normal.x.to_bits()
            });
            dispatch!(Level::new(), simd => caster.pullback(simd, fragments, by_fragment, by_vertex));
        }
    }

    /// Fills the maps with what the pixel centres see.
    fn interpolate(&mut self, caster: Caster, view: &View) {
        let Maps {
            mask,
            depth,
            normals,
        } = &mut self.maps;
        mask.resize(view.pixels(), 0.0);
        depth.resize(view.pixels(), 0.0);
        normals.resize(view.pixels(), DVec3::ZERO);
        let band = view.band_pixels();
        let maps = (
            mask.par_chunks_mut(band),
            depth.par_chunks_mut(band),
            normals.par_chunks_mut(band),
        );
        self.visibility
            .fragments
            .par_iter()
            .zip(maps)
            .enumerate()
            .for_each(|(number, (fragments, maps))| {
                let (mask, depth, normals) = maps;
                mask.fill(0.0);
                depth.fill(0.0);
                normals.fill(DVec3::ZERO);
                let emit = |fragment: &Fragment, distance, normal| {
                    let pixel = fragment.pixel(view.width) - number * band;
                    mask[pixel] = 1.0;
                    depth[pixel] = distance;
                    normals[pixel] = normal;
                };
                dispatch!(Level::new(), simd => caster.cast(simd, fragments, emit));
            });
    }
}

/// The mask before antialiasing.
fn coverage(visibility: &Visibility) -> impl Fn(usize) -> f64 {
    |pixel| f64::from(visibility.triangles[pixel] != NONE)
}

#[cfg(test)]
mod tests {
    use nifem_geometry::Mesh;

    use super::super::fixtures::{ball, gradient, random_vector, render, rough_ball, soup, view};
    use super::super::{neighbours, snapshot};
    use super::*;
    use crate::Camera;

    fn random_maps(view: &View) -> Maps {
        let mut rng = fastrand::Rng::with_seed(5);
        let normals: Vec<_> = (0..view.pixels())
            .map(|_| random_vector(&mut rng))
            .collect();
        let [mask, depth] = [(); 2].map(|()| (0..view.pixels()).map(|_| rng.f64() - 0.3).collect());
        Maps {
            mask,
            depth,
            normals,
        }
    }

    fn dot(a: &Maps, b: &Maps) -> f64 {
        let scalars = a
            .mask
            .iter()
            .zip(&b.mask)
            .chain(a.depth.iter().zip(&b.depth))
            .map(|(a, b)| a * b);
        scalars
            .chain(a.normals.iter().zip(&b.normals).map(|(a, b)| a.dot(*b)))
            .sum()
    }

    #[test]
    fn each_pullback_matches_finite_differences() {
        let view = view(40, 36);
        let mut rng = fastrand::Rng::with_seed(1);
        let Maps {
            mask,
            depth,
            normals,
        } = random_maps(&view);
        let none = Maps::default;
        for by_maps in [
            Maps { mask, ..none() },
            Maps { depth, ..none() },
            Maps { normals, ..none() },
        ] {
            for mesh in [rough_ball(3), rough_ball(30), soup()] {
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
                    dot(
                        &render(
                            &Mesh {
                                vertices,
                                ..mesh.clone()
                            },
                            &view,
                        ),
                        &by_maps,
                    )
                };
                let expected = (loss(1e-8) - loss(-1e-8)) / 2e-8;
                let found: f64 = gradient(&mesh, &view, &by_maps)
                    .iter()
                    .zip(&direction)
                    .map(|(g, d)| g.dot(*d))
                    .sum();
                assert!(
                    (found / expected - 1.0).abs() < 1e-4,
                    "{found} against {expected}"
                );
            }
        }
    }

    #[test]
    fn threads_change_nothing() {
        let mesh = rough_ball(50);
        let view = view(90, 100);
        let run = |threads| {
            let pool = rayon::ThreadPoolBuilder::new()
                .num_threads(threads)
                .build()
                .unwrap();
            pool.install(|| {
                (
                    render(&mesh, &view),
                    gradient(&mesh, &view, &random_maps(&view)),
                    snapshot(&mesh, &view),
                )
            })
        };
        assert!(run(1) == run(3));
    }

    #[test]
    fn a_reused_frame_forgets_its_past() {
        let mut frame = Frame::default();
        let meshes = [
            rough_ball(50),
            ball(4),
            Mesh::default(),
            soup(),
            ball(2),
            ball(2),
        ];
        for (mesh, (width, height)) in
            meshes
                .iter()
                .zip([(70, 90), (33, 20), (9, 9), (50, 70), (0, 5), (1, 1)])
        {
            let view = view(width, height);
            frame.render(
                ClosedMesh {
                    mesh,
                    neighbours: &neighbours(mesh),
                },
                &view,
            );
            assert!(*frame.maps() == render(mesh, &view));
        }
    }

    #[test]
    fn a_small_part_far_away_looks_the_same() {
        let mut mesh = rough_ball(12);
        let view = view(48, 48);
        let near = render(&mesh, &view);
        let shrink = |point: DVec3| 1e-4 * point + DVec3::new(900.0, -40.0, 300.0);
        mesh.vertices
            .iter_mut()
            .for_each(|vertex| *vertex = shrink(*vertex));
        let far = render(
            &mesh,
            &View {
                camera: Camera {
                    eye: shrink(view.camera.eye),
                    ..view.camera
                },
                ..view
            },
        );
        for pixel in 0..view.pixels() {
            assert!((near.mask[pixel] - far.mask[pixel]).abs() < 1e-5);
            assert!((near.depth[pixel] - 1e4 * far.depth[pixel]).abs() < 1e-5);
            assert!(near.normals[pixel].abs_diff_eq(far.normals[pixel], 1e-5));
        }
    }

    #[test]
    fn triangles_that_share_no_vertices_have_the_outline_of_the_welded_mesh() {
        let welded = rough_ball(10);
        let view = view(50, 44);
        let vertices = welded
            .triangles
            .as_flattened()
            .iter()
            .map(|&at| welded.vertices[at as usize])
            .collect();
        let triangles = (0..welded.triangles.len() as u32)
            .map(|at| [3 * at, 3 * at + 1, 3 * at + 2])
            .collect();
        let found = render(
            &nifem_geometry::Mesh {
                vertices,
                triangles,
            },
            &view,
        );
        let expected = render(&welded, &view);
        assert!(
            expected
                .mask
                .iter()
                .any(|coverage| (0.1..0.9).contains(coverage))
        );
        assert!(
            found
                .mask
                .iter()
                .zip(&expected.mask)
                .all(|(own, other)| (own - other).abs() < 1e-6)
        );
    }

    #[test]
    fn wild_vertices_leave_everything_finite() {
        let mut mesh = rough_ball(30);
        let view = view(40, 40);
        let eye = view.camera.eye;
        let wild = [
            DVec3::NAN,
            DVec3::INFINITY,
            eye,
            2.0 * eye,
            0.999_999 * eye,
            -1e30 * eye,
            -1e200 * eye,
            DVec3::Z,
        ];
        mesh.vertices
            .iter_mut()
            .step_by(37)
            .zip(wild.iter().cycle())
            .for_each(|(vertex, wild)| *vertex = *wild);
        for mesh in [mesh, rough_ball(60), soup()] {
            let maps = render(&mesh, &view);
            assert!(
                maps.mask
                    .iter()
                    .all(|coverage| (0.0..=1.0).contains(coverage))
                    && dot(&maps, &maps).is_finite()
            );
            assert!(
                gradient(&mesh, &view, &random_maps(&view))
                    .iter()
                    .all(|gradient| gradient.is_finite())
            );
        }
    }
}
