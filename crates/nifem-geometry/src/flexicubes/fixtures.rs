//! Fields and checks that the tests share.

use std::collections::HashMap;

use fastrand::Rng;
use glam::DVec3;

use super::*;
use crate::grid::indices;

/// A field that owns its data, and its surface.
#[derive(Clone)]
pub struct Sample {
    pub cubes: FlexiCubes,
    pub values: Vec<f64>,
    pub offsets: Vec<DVec3>,
    pub weights: Vec<CellWeights>,
}

pub fn grid(cells: [usize; 3]) -> Grid {
    Grid {
        origin: DVec3::new(-0.4, 0.1, -1.0),
        spacing: 0.3,
        cells,
    }
}

pub fn random_vector(rng: &mut Rng) -> DVec3 {
    DVec3::new(rng.f64(), rng.f64(), rng.f64()) - 0.5
}

impl Sample {
    /// The plain field that is `value` at the inner nodes and 1 on the border.
    pub fn new(grid: Grid, mut value: impl FnMut([u32; 3]) -> f64) -> Self {
        let is_inner =
            |node: [u32; 3]| (0..3).all(|axis| (1..grid.cells[axis] as u32).contains(&node[axis]));
        let nodes = indices(grid.cells.map(|count| count as u32 + 1));
        let values: Vec<f64> = nodes
            .map(|node| if is_inner(node) { value(node) } else { 1.0 })
            .collect();
        Self {
            cubes: FlexiCubes::new(grid, &values).unwrap(),
            values,
            offsets: vec![],
            weights: vec![],
        }
    }

    /// Random values away from zero, of which the share `density` is inside, and random offsets and
    /// weights.
    pub fn random(cells: [usize; 3], density: f64, rng: &mut Rng) -> Self {
        let mut sample = Self::new(grid(cells), |_| {
            (0.1 + rng.f64()).copysign(rng.f64() - density)
        });
        sample.offsets = sample.values.iter().map(|_| random_vector(rng)).collect();
        sample.randomize_weights(rng);
        sample
    }

    /// Values that are zero, tiny or huge, and nodes that are moved onto one another.
    pub fn degenerate(grid: Grid, moved: bool, rng: &mut Rng) -> Self {
        let sizes = [0.0, 0.0, 5e-324, 1e-300, 1e-9, 1.0, 1.0, 1e200_f64];
        let mut sample = Self::new(grid, |_| {
            sizes[rng.usize(..sizes.len())].copysign(rng.f64() - 0.6)
        });
        if moved {
            let nodes = indices(grid.cells.map(|count| count as u32 + 1));
            sample.offsets = nodes
                .map(|node| DVec3::from(node.map(|index| 0.5 - f64::from(index % 2))))
                .collect();
        }
        sample
    }

    pub fn randomize_weights(&mut self, rng: &mut Rng) {
        let mut weight = |_| 0.2 + 1.6 * rng.f64();
        let cell = |_| CellWeights {
            alpha: [0; 8].map(&mut weight),
            beta: [0; 12].map(&mut weight),
            gamma: weight(0),
        };
        self.weights = self.cubes.cells().iter().map(cell).collect();
    }

    pub fn field(&self) -> FlexiField<'_> {
        FlexiField {
            values: &self.values,
            offsets: &self.offsets,
            weights: &self.weights,
        }
    }

    pub fn mesh(&self) -> Mesh {
        self.cubes.mesh(self.field())
    }

    pub fn export(&self) -> Mesh {
        self.cubes.export(self.field())
    }

    /// Checks the pullback against central differences, along a random direction in each kind of
    /// input.
    pub fn assert_gradient(&self, by_vertex: &[DVec3], losses: Regularizers, rng: &mut Rng) {
        let loss = |sample: &Self| {
            let mesh = sample.mesh();
            let values = sample.cubes.regularizers(sample.field(), &mesh);
            mesh.vertices
                .iter()
                .zip(by_vertex)
                .map(|(vertex, by)| vertex.dot(*by))
                .sum::<f64>()
                + losses.deviation * values.deviation
                + losses.sign_changes * values.sign_changes
                + losses.edge_length * values.edge_length
        };
        let FlexiGradient {
            values,
            offsets,
            weights,
        } = self
            .cubes
            .pullback(self.field(), &self.mesh(), by_vertex, losses);
        let mut gradient = Self {
            cubes: self.cubes.clone(),
            values,
            offsets,
            weights,
        };
        for kind in ["values", "offsets", "alpha", "beta", "gamma"] {
            let direction: Vec<f64> = gradient
                .entries(kind)
                .iter()
                .map(|_| rng.f64() - 0.5)
                .collect();
            let exact: f64 = gradient
                .entries(kind)
                .into_iter()
                .zip(&direction)
                .map(|(by, step)| *by * step)
                .sum();
            let at = |length: f64| {
                let mut moved = self.clone();
                moved
                    .entries(kind)
                    .into_iter()
                    .zip(&direction)
                    .for_each(|(entry, step)| *entry += length * step);
                loss(&moved)
            };
            let measured = (at(1e-6) - at(-1e-6)) / 2e-6;
            assert!(
                (measured - exact).abs() < 1e-5,
                "by {kind} with {losses:?}: {exact}, but measured {measured}"
            );
        }
    }

    fn entries(&mut self, kind: &str) -> Vec<&mut f64> {
        match kind {
            "values" => self.values.iter_mut().collect(),
            "offsets" => self
                .offsets
                .iter_mut()
                .flat_map(|DVec3 { x, y, z }| [x, y, z])
                .collect(),
            "alpha" => self
                .weights
                .iter_mut()
                .flat_map(|weights| &mut weights.alpha)
                .collect(),
            "beta" => self
                .weights
                .iter_mut()
                .flat_map(|weights| &mut weights.beta)
                .collect(),
            _ => self
                .weights
                .iter_mut()
                .map(|weights| &mut weights.gamma)
                .collect(),
        }
    }
}

/// Checks that each directed edge and its reverse occur once, and that each vertex's link is one
/// cycle.
pub fn assert_closed_manifold(mesh: &Mesh) {
    let mut links = vec![HashMap::new(); mesh.vertices.len()];
    for &[a, b, c] in &mesh.triangles {
        for [vertex, from, to] in [[a, b, c], [b, c, a], [c, a, b]] {
            assert!(
                vertex != from && links[vertex as usize].insert(from, to).is_none(),
                "an edge is used twice"
            );
        }
    }
    for (link, vertex) in links.iter().zip(0..) {
        assert!(
            link.len() >= 3
                && link
                    .keys()
                    .all(|&other| links[other as usize].contains_key(&vertex))
        );
        let start = link.keys().next();
        let mut walk = std::iter::successors(start, |at| link.get(at))
            .skip(1)
            .take(link.len());
        assert_eq!(
            walk.position(|at| Some(at) == start),
            Some(link.len() - 1),
            "a link is not one cycle"
        );
    }
}
