//! The mesh for optimisation: four triangles round each quad's midpoint, which blends its two
//! diagonals by γ.

use glam::DVec3;

use super::{CellWeights, FlexiCubes, FlexiField, Quad, TINY};
use crate::solid::Mesh;

impl FlexiCubes {
    /// The differentiable mesh. The dual vertices come first and then one midpoint for each quad.
    ///
    /// Triangle `4q + k` runs from corner `k` of quad `q` to the next corner and on to the
    /// midpoint, counter-clockwise seen from outside. Vertices may coincide, and triangles may have
    /// no area.
    pub fn mesh(&self, field: FlexiField) -> Mesh {
        self.check_field(field);
        let mut vertices = vec![DVec3::ZERO; self.patches.len() + self.quads.len()];
        let (duals, midpoints) = vertices.split_at_mut(self.patches.len());
        self.dual_vertices(field, 0.0, duals);
        let mut triangles = Vec::with_capacity(4 * self.quads.len());
        for ((quad, midpoint), number) in self.quads.iter().zip(midpoints).zip(duals.len() as u32..)
        {
            let [a, b, c, d] = quad.each(|vertex| duals[vertex]);
            *midpoint = 0.5 * (b + d).lerp(a + c, blend(self.gammas(field, quad)).0);
            let [a, b, c, d] = quad.vertices;
            triangles.extend([
                [a, b, number],
                [b, c, number],
                [c, d, number],
                [d, a, number],
            ]);
        }
        Mesh {
            vertices,
            triangles,
        }
    }

    /// Passes the gradient by the midpoints on to the dual vertices and γ.
    pub(super) fn midpoints_pullback(
        &self,
        field: FlexiField,
        mesh: &Mesh,
        by_vertex: &mut [DVec3],
        by_weights: &mut [CellWeights],
    ) {
        let (by_duals, by_midpoints) = by_vertex.split_at_mut(self.patches.len());
        for (quad, &by_midpoint) in self.quads.iter().zip(&*by_midpoints) {
            let gammas = self.gammas(field, quad);
            let (share, total) = blend(gammas);
            let [a, b, c, d] = quad.each(|vertex| mesh.vertices[vertex]);
            let by_share = 0.5 * by_midpoint.dot((a - b) + (c - d)) / total;
            let shares = [share, 1.0 - share];
            let by_products = [by_share * (1.0 - share), -by_share * share];
            for (k, vertex) in quad.vertices.into_iter().enumerate() {
                by_duals[vertex as usize] += 0.5 * shares[k % 2] * by_midpoint;
                by_weights[self.patches[vertex as usize].cell as usize].gamma +=
                    by_products[k % 2] * gammas[k ^ 2];
            }
        }
    }

    #[inline]
    pub(super) fn gammas(&self, field: FlexiField, quad: &Quad) -> [f64; 4] {
        quad.each(|vertex| field.cell_weights(self.patches[vertex].cell).gamma)
    }
}

/// The first diagonal's share of the two products of γ, and their sum.
fn blend([a, b, c, d]: [f64; 4]) -> (f64, f64) {
    let first = a * c + TINY;
    let second = b * d + TINY;
    (first / (first + second), first + second)
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::super::fixtures::{Sample, random_vector};
    use crate::Regularizers;

    #[test]
    fn the_pullback_matches_finite_differences() {
        let mut rng = Rng::with_seed(5);
        let sample = Sample::random([4, 6, 5], 0.6, &mut rng);
        let by_vertex: Vec<_> = sample
            .mesh()
            .vertices
            .iter()
            .map(|_| random_vector(&mut rng))
            .collect();
        sample.assert_gradient(&by_vertex, Regularizers::default(), &mut rng);
        let all = Regularizers {
            deviation: 0.5,
            sign_changes: 0.2,
            edge_length: 0.1,
        };
        sample.assert_gradient(&by_vertex, all, &mut rng);
    }

    #[test]
    fn extreme_gammas_put_the_midpoints_on_the_exported_diagonals() {
        let mut sample = Sample::random([5; 3], 0.5, &mut Rng::with_seed(6));
        for (weights, [x, y, z]) in sample.weights.iter_mut().zip(sample.cubes.cells()) {
            weights.gamma = if (x + y + z) % 2 == 0 { 1e6 } else { 1.0 };
        }
        let mesh = sample.mesh();
        let export = sample.export();
        for (midpoint, pair) in mesh.vertices[export.vertices.len()..]
            .iter()
            .zip(export.triangles.chunks(2))
        {
            let [a, _, c] = pair[0].map(|vertex| export.vertices[vertex as usize]);
            assert!(midpoint.abs_diff_eq(a.midpoint(c), 1e-9));
        }
    }
}
