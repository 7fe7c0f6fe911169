//! The final mesh: two triangles for each quad, and vertices that a file in single precision keeps
//! apart.

use std::collections::HashSet;

use glam::{DVec3, I64Vec3};

use super::{FlexiCubes, FlexiField};
use crate::grid::indices;
use crate::solid::Mesh;

/// The share of an edge that a crossing keeps away from both nodes, so that a value of zero
/// collapses no triangle.
const MARGIN: f64 = 1e-3;
/// The least gap between vertices as a share of the largest coordinate: enough for a few roundings
/// to f32.
const GAP: f64 = 4.0 * f32::EPSILON as f64;
/// The cap on that gap, in cells. Beyond it, parting the vertices would spoil the shape.
const MAX_GAP: f64 = 1.0 / 32.0;

impl FlexiCubes {
    /// The mesh of the dual vertices alone. Each quad is split along the diagonal with the larger
    /// product of γ, and on a tie so that its worse triangle is as good as can be.
    ///
    /// No two vertices are equal in f32, also after scaling, if the grid lies within 65,000 cells
    /// of the origin. To that end crossings stay a thousandth of an edge away from the nodes, and
    /// vertices that still meet are parted.
    pub fn export(&self, field: FlexiField) -> Mesh {
        self.check_field(field);
        let mut vertices = vec![DVec3::ZERO; self.patches.len()];
        self.dual_vertices(field, MARGIN, &mut vertices);
        self.separate(&mut vertices);
        let mut triangles = Vec::with_capacity(2 * self.quads.len());
        for quad in &self.quads {
            let [a, b, c, d] = self.gammas(field, quad);
            let first = if a * c == b * d {
                let [a, b, c, d] = quad.each(|vertex| vertices[vertex]);
                split_quality([a, b, c, d]) >= split_quality([b, c, d, a])
            } else {
                a * c > b * d
            };
            // A diagonal is always a new edge: its cells share only this quad's grid edge, and
            // sides cross faces.
            let [a, b, c, d] = quad.vertices;
            triangles.extend(if first {
                [[a, b, c], [a, c, d]]
            } else {
                [[b, c, d], [b, d, a]]
            });
        }
        Mesh {
            vertices,
            triangles,
        }
    }

    /// Moves each vertex that is too near an earlier one towards its cell's centre, until it is
    /// clear of them all.
    fn separate(&self, vertices: &mut [DVec3]) {
        let bounds = self.grid.bounds();
        let spacing = self.grid.spacing;
        let largest = bounds.min.abs().max(bounds.max.abs()).max_element() + spacing;
        let bin = 2.0 * (GAP * largest).min(MAX_GAP * spacing);
        let mut taken = HashSet::with_capacity(vertices.len());
        for (vertex, patch) in vertices
            .iter_mut()
            .zip(&self.patches)
            .filter(|(vertex, _)| vertex.is_finite())
        {
            let center = self
                .grid
                .point(self.cells[patch.cell as usize], DVec3::splat(0.5));
            let direction = ((center - *vertex) / spacing).normalize_or(DVec3::X);
            let start = (*vertex - bounds.min) / bin;
            // Whatever is within half a bin of a point lies in the eight bins nearest to it.
            let is_clear = |&moved: &f64| {
                let low = (start + moved * direction - 0.5).floor().as_i64vec3();
                !indices([2; 3]).any(|step| {
                    taken.contains(&low.saturating_add(I64Vec3::from(step.map(i64::from))))
                })
            };
            let moved = (0..=u16::MAX).map(f64::from).find(is_clear).unwrap_or(0.0);
            taken.insert((start + moved * direction).floor().as_i64vec3());
            *vertex += moved * bin * direction;
        }
    }
}

/// How good the worse triangle is when a quad is split from its first corner: its area along the
/// quad's normal over its squared sides. It is negative if the triangle is folded over.
fn split_quality([a, b, c, d]: [DVec3; 4]) -> f64 {
    let normal = (c - a).cross(d - b);
    let quality = |p: DVec3, q: DVec3| {
        let sides = p.length_squared() + q.length_squared() + p.distance_squared(q);
        p.cross(q).dot(normal) / sides.max(f64::MIN_POSITIVE)
    };
    quality(b - a, c - a).min(quality(c - a, d - a))
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::super::fixtures::{Sample, assert_closed_manifold, grid};
    use super::*;
    use crate::Grid;

    #[test]
    fn no_vertices_coincide_in_single_precision() {
        let mut rng = Rng::with_seed(8);
        for (cells_away, moved) in [-4.0, 0.0, 1000.0, -60_000.0]
            .into_iter()
            .flat_map(|at| [(at, false), (at, true)])
        {
            let grid = Grid {
                origin: DVec3::splat(0.3 * cells_away),
                ..grid([12, 11, 10])
            };
            let sample = Sample::degenerate(grid, moved, &mut rng);
            let mesh = sample.export();
            assert_closed_manifold(&mesh);
            for scale in [1.0, 1000.0, 1e-3, 1.0 / 0.0254] {
                for round in [
                    |v: DVec3, s: f64| (v * s).as_vec3(),
                    |v: DVec3, s: f64| v.as_vec3() * s as f32,
                ] {
                    // Adding zero makes −0 and +0 one key.
                    let key =
                        |&vertex: &DVec3| (round(vertex, scale) + 0.0).to_array().map(f32::to_bits);
                    assert_eq!(
                        mesh.vertices.iter().map(key).collect::<HashSet<_>>().len(),
                        mesh.vertices.len()
                    );
                }
            }
            let shifts = mesh
                .vertices
                .iter()
                .zip(sample.mesh().vertices)
                .map(|(a, b)| a.distance(b) / grid.spacing);
            let largest = shifts.fold(0.0, f64::max);
            assert!(
                largest < 4e-3 + 2e-5 * cells_away.abs(),
                "{largest} cells at {cells_away}"
            );
        }
    }

    #[test]
    fn a_tie_takes_the_short_diagonal_and_avoids_a_fold() {
        let prefers_first = |corners: [[f64; 2]; 4]| {
            let [a, b, c, d] = corners.map(|[x, y]| DVec3::new(x, y, 0.0));
            split_quality([a, b, c, d]) > split_quality([b, c, d, a])
        };
        assert!(prefers_first([
            [-1.0, 0.0],
            [0.0, -2.0],
            [1.0, 0.0],
            [0.0, 2.0]
        ]));
        assert!(!prefers_first([
            [-2.0, 0.0],
            [0.0, -1.0],
            [2.0, 0.0],
            [0.0, 1.0]
        ]));
        assert!(prefers_first([
            [1.0, 0.0],
            [0.0, -1.0],
            [9.0, 0.0],
            [0.0, 1.0]
        ]));
    }
}
