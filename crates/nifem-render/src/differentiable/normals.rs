//! Normals that vary smoothly across triangles.

use glam::DVec3;
use nifem_geometry::Mesh;

/// At each vertex, the mean of its triangles' normals by area.
#[derive(Clone, Debug)]
pub struct SmoothNormals {
    /// Of unit length, or zero where there is no area.
    pub normals: Vec<DVec3>,
    /// What their sums were multiplied by to get that.
    factors: Vec<f64>,
}

impl SmoothNormals {
    /// Those of a mesh.
    pub fn new(mesh: &Mesh) -> Self {
        let mut sums = vec![DVec3::ZERO; mesh.vertices.len()];
        for triangle in &mesh.triangles {
            let [a, b, c] = triangle.map(|vertex| mesh.vertices[vertex as usize]);
            let area = (b - a).cross(c - a);
            triangle
                .iter()
                .for_each(|&vertex| sums[vertex as usize] += area);
        }
        let factor = |sum: &DVec3| {
            Some(sum.length_recip())
                .filter(|factor| factor.is_finite())
                .unwrap_or(0.0)
        };
        let factors: Vec<f64> = sums.iter().map(factor).collect();
        Self {
            normals: sums
                .iter()
                .zip(&factors)
                .map(|(sum, factor)| sum * factor)
                .collect(),
            factors,
        }
    }

    /// Adds the gradient by the vertices, given that by the normals.
    pub fn pullback(&self, mesh: &Mesh, by_normals: &[DVec3], by_vertex: &mut [DVec3]) {
        let by_sum =
            |at: usize| self.factors[at] * by_normals[at].reject_from_normalized(self.normals[at]);
        let by_sums: Vec<DVec3> = (0..by_normals.len()).map(by_sum).collect();
        for triangle in &mesh.triangles {
            let [a, b, c] = triangle.map(|vertex| vertex as usize);
            let by_area = by_sums[a] + by_sums[b] + by_sums[c];
            for [own, next, last] in [[a, b, c], [b, c, a], [c, a, b]] {
                by_vertex[own] += (mesh.vertices[next] - mesh.vertices[last]).cross(by_area);
            }
        }
    }
}
