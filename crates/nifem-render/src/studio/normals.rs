//! Normals for shading, which blend across gentle edges and may break at creases.

use glam::{DVec3, Vec3, Vec4};

use crate::Camera;

/// The cosines of the angles between two faces up to which they blend fully (28°), and from which
/// they do not (46°).
const GENTLE: f32 = 0.883;
const SHARP: f32 = 0.695;
/// What a face beyond a crease still counts for. A sliver, whose own normal is noise, then follows
/// its neighbours.
const LEAK: f32 = 0.02;

/// How the edges of a mesh are shaded.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Edges {
    /// All are blended, which suits a mesh that is fine enough to round its own creases.
    Smooth,
    /// Sharp ones stay sharp.
    Creased,
}

/// In the camera's frame.
pub(super) struct Normals<'a> {
    triangles: &'a [[u32; 3]],
    of_vertices: Vec<Vec3>,
    /// The unit normal and the area of each triangle. This and the rest are empty if all edges are
    /// smooth.
    faces: Vec<Vec4>,
    /// For each vertex its last corner, and for each corner the one before it at the same vertex,
    /// or `u32::MAX`.
    last_corner: Vec<u32>,
    previous_corner: Vec<u32>,
}

impl<'a> Normals<'a> {
    pub fn new(
        positions: &[DVec3],
        triangles: &'a [[u32; 3]],
        camera: &Camera,
        edges: Edges,
    ) -> Self {
        // Areas in about square pixels fit single precision, whatever the unit of length.
        let zoom = positions
            .iter()
            .find(|position| position.is_finite())
            .map_or(1.0, |&position| {
                camera.focal / position.distance(camera.eye)
            });
        let areas = triangles.iter().map(|triangle| {
            let [a, b, c] = triangle.map(|vertex| positions[vertex as usize]);
            let area = (camera.rotation * (zoom * (b - a)).cross(zoom * (c - a))).as_vec3();
            if area.length_squared().is_finite() {
                area
            } else {
                Vec3::ZERO
            }
        });
        let mut normals = Self {
            triangles,
            of_vertices: vec![],
            faces: vec![],
            last_corner: vec![],
            previous_corner: vec![],
        };
        if edges == Edges::Smooth {
            normals.of_vertices = vec![Vec3::ZERO; positions.len()];
            for (triangle, area) in triangles.iter().zip(areas) {
                triangle
                    .iter()
                    .for_each(|&vertex| normals.of_vertices[vertex as usize] += area);
            }
            normals
                .of_vertices
                .iter_mut()
                .for_each(|normal| *normal = normal.normalize_or(Vec3::Z));
        } else {
            normals.faces = areas
                .map(|area| area.normalize_or_zero().extend(area.length()))
                .collect();
            normals.last_corner = vec![u32::MAX; positions.len()];
            let corners = triangles.as_flattened().iter().zip(0..);
            normals.previous_corner = corners
                .map(|(&vertex, corner)| {
                    std::mem::replace(&mut normals.last_corner[vertex as usize], corner)
                })
                .collect();
        }
        normals
    }

    /// The normal at a point of a triangle, given the weights of its vertices.
    pub fn at(&self, triangle: u32, weights: Vec3) -> Vec3 {
        let [a, b, c] =
            self.triangles[triangle as usize].map(|vertex| self.at_corner(triangle, vertex));
        (weights.x * a + weights.y * b + weights.z * c).normalize_or(Vec3::Z)
    }

    pub fn is_crease(&self, first: u32, second: u32) -> bool {
        let normal = |triangle: u32| self.faces[triangle as usize].truncate();
        first != second && !self.faces.is_empty() && normal(first).dot(normal(second)) < GENTLE
    }

    /// Found on demand, because a large mesh has many more corners than the picture has pixels.
    fn at_corner(&self, triangle: u32, vertex: u32) -> Vec3 {
        let Some(own) = self.faces.get(triangle as usize) else {
            return self.of_vertices[vertex as usize];
        };
        let mut sum = Vec3::ZERO;
        let mut corner = self.last_corner[vertex as usize] as usize;
        while let Some(&previous) = self.previous_corner.get(corner) {
            let face = self.faces[corner / 3];
            let share =
                ((face.truncate().dot(own.truncate()) - SHARP) / (GENTLE - SHARP)).clamp(LEAK, 1.0);
            sum += share * face.w * face.truncate();
            corner = previous as usize;
        }
        sum.normalize_or(Vec3::Z)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The tilt, in degrees, of the normal at the ridge of a roof whose sides slope by this many
    /// degrees.
    fn tilt_at_ridge(slope: f64, edges: Edges) -> f32 {
        let eaves = |x: f64| DVec3::new(x, 0.0, -slope.to_radians().tan());
        let positions = [DVec3::NEG_Y, DVec3::Y, eaves(1.0), eaves(-1.0)];
        let camera = Camera::looking_at(9.0 * DVec3::Z, DVec3::ZERO, DVec3::Y);
        let normals = Normals::new(&positions, &[[0, 2, 1], [0, 1, 3]], &camera, edges);
        normals
            .at(0, Vec3::new(0.5, 0.0, 0.5))
            .x
            .asin()
            .to_degrees()
    }

    #[test]
    fn gentle_edges_blend_and_creases_do_not() {
        assert!(tilt_at_ridge(10.0, Edges::Creased).abs() < 0.01);
        assert!((tilt_at_ridge(45.0, Edges::Creased) - 45.0).abs() < 2.0);
        assert!(tilt_at_ridge(45.0, Edges::Smooth).abs() < 0.01);
    }
}
