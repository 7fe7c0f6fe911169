//! Meshes, views and shorthands for the tests.

use std::collections::HashMap;

use fastrand::Rng;
use glam::{DQuat, DVec2, DVec3, IVec3, Vec2, Vec3};
use nifem_geometry::Mesh;

use super::bins::Sides;
use super::{ClosedMesh, Frame, Maps, NONE, View, neighbours};
use crate::Camera;

/// An oblique view that holds the unit ball.
pub fn view(width: usize, height: usize) -> View {
    let size = DVec2::new(width as f64, height as f64);
    let camera = Camera::looking_at(DVec3::new(3.1, 1.7, 1.3), DVec3::ZERO, DVec3::Z);
    View {
        camera: Camera {
            focal: 1.5 * size.min_element(),
            principal_point: 0.5 * size,
            ..camera
        },
        width,
        height,
    }
}

/// The cube from -1 to 1 with `n` squares along each edge, moved by `place`.
fn cube(n: i32, mut place: impl FnMut(DVec3) -> DVec3) -> Mesh {
    let mut mesh = Mesh::default();
    let mut numbers = HashMap::new();
    for (face, square) in (0..6).flat_map(|face| (0..n * n).map(move |square| (face, square))) {
        let [normal, u, v] = [0, 1, 2].map(|k| IVec3::AXES[(face + k) % 3]);
        let (corner, u, v) = if face < 3 {
            (n * normal, u, v)
        } else {
            (IVec3::ZERO, v, u)
        };
        let corner = corner + square % n * u + square / n * v;
        let [a, b, c, d] = [corner, corner + u, corner + u + v, corner + v].map(|node| {
            *numbers.entry(node).or_insert_with(|| {
                mesh.vertices
                    .push(place(2.0 * node.as_dvec3() / f64::from(n) - 1.0));
                mesh.vertices.len() as u32 - 1
            })
        });
        mesh.triangles.extend([[a, b, c], [a, c, d]]);
    }
    mesh
}

pub fn ball(n: i32) -> Mesh {
    cube(n, DVec3::normalize)
}

/// A ball whose outline has folds.
pub fn rough_ball(n: i32) -> Mesh {
    let mut rng = Rng::with_seed(2);
    cube(n, |point| (0.8 + 0.2 * rng.f64()) * point.normalize())
}

/// A tilted box.
pub fn cuboid(n: i32) -> Mesh {
    cube(n, |point| {
        DQuat::from_scaled_axis(DVec3::new(0.4, -0.3, 0.7)) * (DVec3::new(0.7, 0.5, 0.4) * point)
    })
}

/// Loose triangles: small ones, and slivers that leave the picture or reach behind the camera.
pub fn soup() -> Mesh {
    let mut rng = Rng::with_seed(3);
    let mut mesh = Mesh::default();
    for n in 0..120 {
        let corner = random_vector(&mut rng);
        let length = [0.05, 0.3, 1.5, 6.0][n as usize % 4];
        mesh.vertices
            .extend([0.0, 0.2, length].map(|reach| corner + reach * random_vector(&mut rng)));
        mesh.triangles.push([3 * n, 3 * n + 1, 3 * n + 2]);
    }
    mesh
}

pub fn random_vector(rng: &mut Rng) -> DVec3 {
    2.0 * DVec3::new(rng.f64(), rng.f64(), rng.f64()) - 1.0
}

pub fn render(mesh: &Mesh, view: &View) -> Maps {
    let mut frame = Frame::default();
    frame.render(
        ClosedMesh {
            mesh,
            neighbours: &neighbours(mesh),
        },
        view,
    );
    frame.maps().clone()
}

pub fn gradient(mesh: &Mesh, view: &View, by_maps: &Maps) -> Vec<DVec3> {
    let surface = ClosedMesh {
        mesh,
        neighbours: &neighbours(mesh),
    };
    let mut frame = Frame::default();
    let mut by_vertex = vec![DVec3::ZERO; mesh.vertices.len()];
    frame.render(surface, view);
    frame.pullback(surface, view, by_maps, &mut by_vertex);
    by_vertex
}

/// The scalar twin of the banded loops: the nearest triangle at one point of the picture.
pub fn plain_nearest(mesh: &Mesh, view: &View, sides: Sides, point: Vec2) -> u32 {
    let mut nearest = (0.0, NONE);
    for (triangle, number) in mesh.triangles.iter().zip(0..) {
        let corners = triangle.map(|vertex| view.camera.project(mesh.vertices[vertex as usize]));
        let [a, b, c] = corners.map(|corner| corner.truncate() - point);
        let areas = Vec3::new(c.perp_dot(b), a.perp_dot(c), b.perp_dot(a));
        let weights = areas / areas.element_sum();
        let nearness = Vec3::from(corners.map(|corner| corner.z));
        let drawn =
            nearness.min_element() > 0.0 && (sides == Sides::Both || areas.element_sum() > 0.0);
        if drawn && weights.min_element() >= 0.0 && weights.dot(nearness) > nearest.0 {
            nearest = (weights.dot(nearness), number);
        }
    }
    nearest.1
}
