//! The losses that keep the mesh even, and free of stray pieces.

use glam::DVec3;
use rayon::prelude::*;

use super::blocks::Block;
use super::cases::MAX_CROSSINGS;
use super::patches::Placement;
use super::{CHUNK, FlexiCubes, FlexiField, Quad, Regularizers};
use crate::solid::Mesh;

/// A length, in cells, below which a direction is round-off and gives no gradient.
const SHORT: f64 = 1e-10;

impl FlexiCubes {
    /// The regularisers' values, for `mesh = self.mesh(field)`.
    pub fn regularizers(&self, field: FlexiField, mesh: &Mesh) -> Regularizers {
        self.check_field(field);
        self.check_vertices(&mesh.vertices);
        let deviation = ordered_sum(self.patches.len(), |range| {
            let mut placement = Placement::default();
            let of_patch = |patch| {
                self.place(field, patch, 0.0, &mut placement);
                deviation(placement.vertex, placement.points())
            };
            self.patches[range].iter().map(of_patch).sum()
        });
        Regularizers {
            deviation,
            sign_changes: self.sign_changes(field),
            edge_length: self.edge_length(mesh),
        }
    }

    /// Each end is on the wrong side for the other's sign, so its cross-entropy is |s| + ln(1 +
    /// exp(−|s|)).
    fn sign_changes(&self, field: FlexiField) -> f64 {
        let entropy = |quad: &Quad| {
            let a = -field.values[quad.nodes[0]];
            let b = field.values[quad.nodes[1]];
            a + b + ((1.0 + (-a).exp()) * (1.0 + (-b).exp())).ln()
        };
        ordered_sum(self.quads.len(), |range| {
            self.quads[range].iter().map(entropy).sum()
        })
    }

    pub(super) fn sign_changes_pullback(&self, field: FlexiField, weight: f64, block: &mut Block) {
        for &Quad {
            nodes: [inside, outside],
            ..
        } in &self.quads[block.quads.clone()]
        {
            block.values[inside - block.first_node] -= weight / (1.0 + field.values[inside].exp());
            block.values[outside - block.first_node] +=
                weight / (1.0 + (-field.values[outside]).exp());
        }
    }

    fn edge_length(&self, mesh: &Mesh) -> f64 {
        let length = |[a, b]: [usize; 2]| mesh.vertices[a].distance(mesh.vertices[b]);
        let of_quad = |quad| self.edges(quad).into_iter().map(length).sum::<f64>();
        ordered_sum(self.quads.len(), |range| range.map(of_quad).sum()) / self.grid.spacing
    }

    pub(super) fn edge_length_pullback(&self, mesh: &Mesh, weight: f64, by_vertex: &mut [DVec3]) {
        let weight = weight / self.grid.spacing;
        let short = SHORT * self.grid.spacing;
        for quad in 0..self.quads.len() {
            for [a, b] in self.edges(quad) {
                let along = mesh.vertices[a] - mesh.vertices[b];
                let length = along.length();
                if length > short {
                    let pull = along * (weight / length);
                    by_vertex[a] += pull;
                    by_vertex[b] -= pull;
                }
            }
        }
    }

    /// A quad's spokes and its two sides that run to a lower vertex, so that each edge of the mesh
    /// is in one quad.
    fn edges(&self, quad: usize) -> [[usize; 2]; 6] {
        let [a, b, c, d] = self.quads[quad].each(|vertex| vertex);
        let middle = self.patches.len() + quad;
        [
            [a, b],
            [b, c],
            [a, middle],
            [b, middle],
            [c, middle],
            [d, middle],
        ]
    }
}

/// Adds up `part` over ranges that cover `0..count`, to the same bits on any number of threads.
fn ordered_sum(count: usize, part: impl Fn(std::ops::Range<usize>) -> f64 + Sync) -> f64 {
    let of_chunk = |chunk: usize| part(chunk * CHUNK..count.min((chunk + 1) * CHUNK));
    let parts: Vec<f64> = (0..count.div_ceil(CHUNK))
        .into_par_iter()
        .map(of_chunk)
        .collect();
    parts.iter().fold(0.0, |sum, part| sum + part)
}

/// The distances from a vertex to its crossings, and their mean.
fn distances(vertex: DVec3, points: &[DVec3]) -> ([f64; MAX_CROSSINGS], f64) {
    let mut distances = [0.0; MAX_CROSSINGS];
    let mut sum = 0.0;
    for (distance, point) in distances.iter_mut().zip(points) {
        *distance = vertex.distance(*point);
        sum += *distance;
    }
    (distances, sum / points.len() as f64)
}

fn deviation(vertex: DVec3, points: &[DVec3]) -> f64 {
    let (distances, mean) = distances(vertex, points);
    distances[..points.len()]
        .iter()
        .map(|distance| (distance - mean).abs())
        .sum::<f64>()
        / points.len() as f64
}

/// Sets the gradient by the crossings, and returns that by the vertex.
#[inline]
pub fn deviation_pullback(
    vertex: DVec3,
    points: &[DVec3],
    weight: f64,
    by_points: &mut [DVec3],
) -> DVec3 {
    let (distances, mean) = distances(vertex, points);
    // Equal distances, as on a plane, are a minimum: round-off must not choose a side of it.
    let sign = |k: usize| {
        f64::from(i8::from(distances[k] > mean + SHORT) - i8::from(distances[k] < mean - SHORT))
    };
    let per_point = 1.0 / points.len() as f64;
    let mean_sign = (0..points.len()).map(sign).sum::<f64>() * per_point;
    let mut by_vertex = DVec3::ZERO;
    for k in (0..points.len()).filter(|&k| distances[k] > SHORT) {
        by_points[k] =
            (points[k] - vertex) * (weight * per_point * (sign(k) - mean_sign) / distances[k]);
        by_vertex -= by_points[k];
    }
    by_vertex
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::super::fixtures::{Sample, grid};
    use super::*;

    #[test]
    fn each_pullback_matches_finite_differences() {
        let mut rng = Rng::with_seed(7);
        let sample = Sample::random([11, 3, 4], 0.6, &mut rng);
        let by_vertex = vec![DVec3::ZERO; sample.mesh().vertices.len()];
        for [deviation, sign_changes, edge_length] in
            [[0.7, 0.0, 0.0], [0.0, 0.7, 0.0], [0.0, 0.0, 0.7]]
        {
            sample.assert_gradient(
                &by_vertex,
                Regularizers {
                    deviation,
                    sign_changes,
                    edge_length,
                },
                &mut rng,
            );
        }
    }

    #[test]
    fn the_values_are_sums_in_cells() {
        let mut sample = Sample::new(grid([2; 3]), |_| -1.0);
        // Each of the eight patches has its crossings at (1/2, 0, 0), (0, 1/2, 0) and (0, 0, 1/4),
        // up to sign.
        sample.values[12] = 3.0;
        sample.values[14] = 3.0;
        let mesh = sample.mesh();
        let values = sample.cubes.regularizers(sample.field(), &mesh);
        let far = 21f64.sqrt() / 12.0;
        let near = 12f64.sqrt() / 12.0;
        assert!((values.deviation - 8.0 * 4.0 / 9.0 * (far - near)).abs() < 1e-12);
        let entropy = |logit: f64| -(1.0 - 1.0 / (1.0 + (-logit).exp())).ln();
        assert!((values.sign_changes - 10.0 * entropy(1.0) - 2.0 * entropy(3.0)).abs() < 1e-12);
        let corners = mesh
            .triangles
            .iter()
            .map(|triangle| triangle.map(|vertex| mesh.vertices[vertex as usize]));
        let perimeters: f64 = corners
            .map(|[a, b, c]| a.distance(b) + b.distance(c) + c.distance(a))
            .sum();
        assert!((values.edge_length - 0.5 * perimeters / grid([2; 3]).spacing).abs() < 1e-12);
    }
}
