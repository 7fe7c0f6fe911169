//! Indexed triangle meshes.

use glam::DVec3;

use crate::Aabb;

/// An indexed triangle mesh, which need not be closed.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Mesh {
    /// Vertex positions.
    pub vertices: Vec<DVec3>,
    /// Vertex indices, counter-clockwise seen from outside.
    pub triangles: Vec<[u32; 3]>,
}

impl Mesh {
    /// The box around the vertices.
    pub fn bounds(&self) -> Aabb {
        Aabb::around(self.vertices.iter().copied())
    }

    /// The signed sum of the triangles' cones: the enclosed volume, if the mesh is closed and does
    /// not overlap itself.
    pub fn signed_volume(&self) -> f64 {
        let apex = self.bounds().center();
        let cone = |triangle: &[u32; 3]| {
            let [a, b, c] = triangle.map(|vertex| self.vertices[vertex as usize] - apex);
            a.dot(b.cross(c)) / 6.0
        };
        self.triangles.iter().map(cone).sum()
    }
}
