//! The dual vertices: each is the β-weighted mean of its patch's crossings.

use glam::DVec3;
use rayon::prelude::*;

use super::blocks::Block;
use super::cases::{CutEdge, MAX_CROSSINGS};
use super::regularizers::deviation_pullback;
use super::{CHUNK, FlexiCubes, FlexiField, Patch, TINY};
use crate::grid::corner;

/// The cap on αs, which keeps the sum of two finite.
const HUGE: f64 = 1e300;

/// Where the surface crosses an edge: (αᵢsᵢxⱼ − αⱼsⱼxᵢ)/(αᵢsᵢ − αⱼsⱼ).
#[derive(Clone, Copy, Default)]
struct Crossing {
    /// From the inside node to the outside one, in cells.
    along: DVec3,
    /// How much of that lies before the crossing.
    share: f64,
    /// 1/(αⱼsⱼ − αᵢsᵢ).
    per_span: f64,
}

/// A patch's crossings and vertex, in cells from its cell's lowest corner. One is reused for many
/// patches.
#[derive(Default)]
pub struct Placement {
    crossings: [Crossing; MAX_CROSSINGS],
    points: [DVec3; MAX_CROSSINGS],
    count: usize,
    /// 1/Σβ.
    per_beta: f64,
    pub vertex: DVec3,
}

impl Placement {
    /// The positions of the crossings.
    pub fn points(&self) -> &[DVec3] {
        &self.points[..self.count]
    }
}

impl FlexiCubes {
    /// The dual vertices, from crossings that keep the share `margin` of their edges away from the
    /// nodes.
    pub(super) fn dual_vertices(&self, field: FlexiField, margin: f64, vertices: &mut [DVec3]) {
        vertices
            .par_chunks_mut(CHUNK)
            .zip(self.patches.par_chunks(CHUNK))
            .for_each(|(vertices, patches)| {
                let mut placement = Placement::default();
                for (vertex, patch) in vertices.iter_mut().zip(patches) {
                    self.place(field, patch, margin, &mut placement);
                    *vertex = self
                        .grid
                        .point(self.cells[patch.cell as usize], placement.vertex);
                }
            });
    }

    #[inline]
    pub(super) fn place(
        &self,
        field: FlexiField,
        patch: &Patch,
        margin: f64,
        placement: &mut Placement,
    ) {
        let weights = field.cell_weights(patch.cell);
        let end = |number: usize| {
            let node = patch.node + self.steps[number];
            let size = (weights.alpha[number] * field.values[node].abs()).min(HUGE) + TINY;
            (
                size,
                DVec3::from_array(corner(number).map(f64::from)) + field.offset(node),
            )
        };
        let mut sum = DVec3::ZERO;
        let mut total = TINY;
        for (k, edge) in patch.ring.iter().enumerate() {
            let (depth, from) = end(edge.ends[0]);
            let (height, to) = end(edge.ends[1]);
            let along = to - from;
            let per_span = 1.0 / (depth + height);
            let share = (depth * per_span).max(margin).min(1.0 - margin);
            placement.crossings[k] = Crossing {
                along,
                share,
                per_span,
            };
            placement.points[k] = from + share * along;
            sum += weights.beta[edge.number] * placement.points[k];
            total += weights.beta[edge.number];
        }
        placement.count = patch.ring.len();
        placement.per_beta = 1.0 / total;
        placement.vertex = sum * placement.per_beta;
    }

    /// Adds the gradient through the dual vertices, and that of their deviation, which needs the
    /// same crossings.
    pub(super) fn dual_vertices_pullback(
        &self,
        field: FlexiField,
        by_vertex: &[DVec3],
        by_deviation: f64,
        block: &mut Block,
    ) {
        let mut placement = Placement::default();
        for (patch, &by_vertex) in self.patches[block.patches.clone()]
            .iter()
            .zip(&by_vertex[block.patches.clone()])
        {
            self.place(field, patch, 0.0, &mut placement);
            let mut by_points = [DVec3::ZERO; MAX_CROSSINGS];
            let mut by_vertex = by_vertex * self.grid.spacing;
            if by_deviation != 0.0 {
                by_vertex += deviation_pullback(
                    placement.vertex,
                    placement.points(),
                    by_deviation,
                    &mut by_points,
                );
            }
            let by_sum = by_vertex * placement.per_beta;
            let weights = field.cell_weights(patch.cell);
            let by_weights = &mut block.weights[patch.cell as usize - block.first_cell];
            for (k, &CutEdge { number, ends }) in patch.ring.iter().enumerate() {
                let Crossing {
                    along,
                    share,
                    per_span,
                } = placement.crossings[k];
                by_weights.beta[number] += by_sum.dot(placement.points[k] - placement.vertex);
                let by_point = by_points[k] + weights.beta[number] * by_sum;
                // Raising αs at either end draws the crossing towards the inside, by that end's
                // part in it.
                let by_level = -by_point.dot(along) * per_span;
                for (end, part) in [(ends[0], 1.0 - share), (ends[1], share)] {
                    let node = patch.node + self.steps[end];
                    block.offsets[node - block.first_node] += part * by_point;
                    block.values[node - block.first_node] += part * by_level * weights.alpha[end];
                    by_weights.alpha[end] += part * by_level * field.values[node];
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::super::fixtures::{Sample, grid, random_vector};
    use super::*;
    use crate::{CellWeights, Grid, Regularizers};

    #[test]
    fn the_pullback_matches_finite_differences() {
        let mut rng = Rng::with_seed(3);
        for density in [0.2, 0.5, 0.7] {
            let sample = Sample::random([14, 4, 3], density, &mut rng);
            let mut by_vertex: Vec<DVec3> = sample
                .cubes
                .patches
                .iter()
                .map(|_| random_vector(&mut rng))
                .collect();
            by_vertex.resize(sample.mesh().vertices.len(), DVec3::ZERO);
            sample.assert_gradient(&by_vertex, Regularizers::default(), &mut rng);
        }
    }

    #[test]
    fn a_vertex_follows_the_published_formula() {
        let mut sample = Sample::random([2; 3], 1.0, &mut Rng::with_seed(4));
        // The last cell has the one inside node, 13, as its corner 0.
        sample.values[14] = 0.3;
        let CellWeights { alpha, beta, .. } = sample.weights[7];
        let mut sum = DVec3::ZERO;
        let mut total = 0.0;
        for (axis, corner, node) in [(0, 4, 22), (1, 2, 16), (2, 1, 14)] {
            let xi = sample.offsets[13];
            let xj = DVec3::AXES[axis] + sample.offsets[node];
            let si = alpha[0] * sample.values[13];
            let sj = alpha[corner] * sample.values[node];
            sum += beta[4 * axis] * (si * xj - sj * xi) / (si - sj);
            total += beta[4 * axis];
        }
        assert!(
            sample.mesh().vertices[7].abs_diff_eq(grid([2; 3]).point([1; 3], sum / total), 1e-14)
        );
    }

    #[test]
    fn a_spheres_volume_converges_at_second_order() {
        let errors = [12, 24, 48].map(|cells| {
            let grid = Grid {
                origin: DVec3::splat(-1.3),
                spacing: 2.6 / cells as f64,
                cells: [cells; 3],
            };
            let sample = Sample::new(grid, |node| grid.point(node, DVec3::ZERO).length() - 1.0);
            [sample.mesh(), sample.export()]
                .map(|mesh| (mesh.signed_volume() * 0.75 / std::f64::consts::PI - 1.0).abs())
        });
        for k in 0..2 {
            assert!(
                errors[0][k] > 3.5 * errors[1][k] && errors[1][k] > 3.5 * errors[2][k],
                "{errors:?}"
            );
            assert!(errors[2][k] < 4e-3, "{errors:?}");
        }
    }
}
