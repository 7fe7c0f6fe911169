//! From the nodes' signs to the cut cells, their patches and the quads between them.

use super::cases::{CASES, Case, Layout, edge_number};
use super::{FlexiCubes, Patch, Quad, node_count};
use crate::error::GeometryError;
use crate::grid::Grid;

/// What later cells need to know of a cut cell to build the quads that they share with it.
#[derive(Clone, Copy)]
struct Visited {
    layout: &'static Layout,
    first_patch: u32,
    first_crossing: u32,
}

impl FlexiCubes {
    /// The surface between the negative `values` and the others. It is empty if none is negative.
    ///
    /// There must be one finite value for each node, and none on the grid's border may be negative.
    pub fn new(grid: Grid, values: &[f64]) -> Result<Self, GeometryError> {
        let inside = signs(&grid, values)?;
        let [nx, ny, nz] = grid.cells;
        let row = nz + 1;
        let slab = (ny + 1) * (nz + 1);
        let steps = std::array::from_fn(|number| {
            (number >> 2) * slab + (number >> 1 & 1) * row + (number & 1)
        });
        let mut cubes = Self {
            grid,
            steps,
            cells: vec![],
            patches: vec![],
            quads: vec![],
            corners: vec![],
        };

        // A cell looks back by less than two slabs of nodes, so its index can wrap round.
        let unvisited = Visited {
            layout: &CASES[0].apart,
            first_patch: 0,
            first_crossing: 0,
        };
        let mut visited = vec![unvisited; (2 * slab).next_power_of_two()];
        let mut patterns = vec![0; nz];
        for (x, y) in (0..nx).flat_map(|x| (0..ny).map(move |y| (x, y))) {
            let start = x * slab + y * row;
            patterns.fill(0);
            for (number, step) in steps.iter().enumerate() {
                patterns
                    .iter_mut()
                    .zip(&inside[start + step..])
                    .for_each(|(bits, sign)| *bits |= sign & 1 << number);
            }
            for (z, &pattern) in patterns
                .iter()
                .enumerate()
                .filter(|&(_, &bits)| bits != 0 && bits != u8::MAX)
            {
                let layout = cubes.layout(&CASES[usize::from(pattern)], start + z, &inside);
                cubes.add_cell(
                    [x, y, z].map(|index| index as u32),
                    start + z,
                    layout,
                    &mut visited,
                );
                cubes.add_quads(start + z, pattern, &visited);
            }
        }
        Ok(cubes)
    }

    /// For each triangle of [`Self::mesh`], the triangle across the edge from its vertex `k` to its
    /// vertex `k + 1`.
    pub fn neighbours(&self) -> Vec<[u32; 3]> {
        let turned = |triangle: u32, by: u32| (triangle & !3) | (triangle + by) & 3;
        let mut neighbours: Vec<_> = (0..self.corners.len() as u32)
            .map(|t| [0, turned(t, 1), turned(t, 3)])
            .collect();
        for patch in &self.patches {
            // Round a vertex, the side by which one quad arrives is the side by which the next one
            // leaves.
            let corners = &self.corners[patch.first as usize..][..patch.ring.len()];
            let mut previous = corners[corners.len() - 1];
            for &corner in corners {
                neighbours[corner as usize][0] = turned(previous, 3);
                previous = corner;
            }
        }
        neighbours
    }

    /// Fills a face only if the cells on both sides would cross it twice, so that they always
    /// agree.
    fn layout(&self, case: &'static Case, node: usize, inside: &[u8]) -> &'static Layout {
        let Some((face, filled)) = &case.pinhole else {
            return &case.apart;
        };
        // The face has inside nodes, so it is not on the border.
        let step = self.steps[4 >> (face / 2)];
        let across = if face % 2 == 1 {
            node + step
        } else {
            node - step
        };
        let pattern = (0..8).fold(0, |bits, number| {
            bits | inside[across + self.steps[number]] & 1 << number
        });
        if CASES[usize::from(pattern)].pinhole.is_some() {
            filled
        } else {
            &case.apart
        }
    }

    fn add_cell(
        &mut self,
        cell: [u32; 3],
        node: usize,
        layout: &'static Layout,
        visited: &mut [Visited],
    ) {
        let first_patch = self.patches.len() as u32;
        let first_crossing = self.corners.len() as u32;
        visited[node & (visited.len() - 1)] = Visited {
            layout,
            first_patch,
            first_crossing,
        };
        for ring in &layout.rings {
            self.patches.push(Patch {
                node,
                cell: self.cells.len() as u32,
                first: self.corners.len() as u32,
                ring,
            });
            self.corners.resize(self.corners.len() + ring.len(), 0);
        }
        self.cells.push(cell);
    }

    /// Adds the quads round the three edges at a cell's lowest corner, whose other cells have all
    /// been visited.
    fn add_quads(&mut self, node: usize, pattern: u8, visited: &[Visited]) {
        for axis in 0..3 {
            let [own, u, v] = [0, 1, 2].map(|turn| 4 >> ((axis + turn) % 3));
            let (nodes, shifts) = match [pattern & 1, pattern >> own & 1] {
                [1, 0] => ([node, node + self.steps[own]], [0, u, u | v, v]),
                [0, 1] => ([node + self.steps[own], node], [0, v, u | v, u]),
                _ => continue,
            };
            let vertices = std::array::from_fn(|k| {
                let cell = visited[(node - self.steps[shifts[k]]) & (visited.len() - 1)];
                let [ring, position] =
                    cell.layout.places[edge_number(shifts[k], shifts[k] | own)].map(u32::from);
                self.corners[(cell.first_crossing + position) as usize] =
                    (4 * self.quads.len() + k) as u32;
                cell.first_patch + ring
            });
            self.quads.push(Quad { vertices, nodes });
        }
    }
}

/// For each node a byte with all bits set if it is inside, and none if not.
fn signs(grid: &Grid, values: &[f64]) -> Result<Vec<u8>, GeometryError> {
    if let Some(&count) = grid
        .cells
        .iter()
        .find(|count| !(1..=Grid::MAX_CELLS).contains(count))
    {
        return Err(GeometryError::GridSize(count as f64));
    }
    if !(grid.spacing > 0.0 && grid.bounds().is_finite()) {
        return Err(GeometryError::GridBounds);
    }
    if values.len() != node_count(grid) {
        return Err(GeometryError::NodeCount {
            values: values.len(),
            nodes: node_count(grid),
        });
    }
    let [nx, ny, nz] = grid.cells;
    let mut inside = Vec::with_capacity(values.len());
    for (index, row) in values.chunks_exact(nz + 1).enumerate() {
        let x = index / (ny + 1);
        let y = index % (ny + 1);
        // A fold vectorises, and a search that can stop early does not.
        if !row
            .iter()
            .fold(true, |finite, value| finite & value.is_finite())
        {
            let z = row.iter().take_while(|value| value.is_finite()).count();
            return Err(GeometryError::SdfNotFinite([x, y, z]));
        }
        let on_border = x == 0 || x == nx || y == 0 || y == ny;
        if let Some(z) = (0..=nz)
            .step_by(if on_border { 1 } else { nz })
            .find(|&z| row[z] < 0.0)
        {
            return Err(GeometryError::InsideAtBorder([x, y, z]));
        }
        inside.extend(
            row.iter()
                .map(|&value| if value < 0.0 { u8::MAX } else { 0 }),
        );
    }
    Ok(inside)
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::super::fixtures::{Sample, assert_closed_manifold, grid};
    use super::*;

    fn assert_sound(sample: &Sample) {
        let mesh = sample.mesh();
        assert_closed_manifold(&mesh);
        assert_closed_manifold(&sample.export());
        assert!(sample.cubes.cells().is_sorted_by(|a, b| a < b));
        let neighbours = sample.cubes.neighbours();
        assert_eq!(neighbours.len(), mesh.triangles.len());
        let sides = |triangle: u32| {
            let [a, b, c] = mesh.triangles[triangle as usize];
            [[a, b], [b, c], [c, a]]
        };
        for (across, triangle) in neighbours.into_iter().zip(0..) {
            assert!(
                sides(triangle)
                    .into_iter()
                    .zip(across)
                    .all(|([a, b], other)| sides(other).contains(&[b, a]))
            );
        }
    }

    fn with_inside(cells: [usize; 3], is_inside: impl Fn([u32; 3]) -> bool) -> Sample {
        Sample::new(grid(cells), |node| if is_inside(node) { -1.0 } else { 1.0 })
    }

    #[test]
    fn every_pattern_of_two_cells_gives_a_closed_manifold() {
        let mut rng = Rng::with_seed(1);
        for (axis, pattern) in
            (0..3).flat_map(|axis| (1..1 << 12).map(move |pattern| (axis, pattern)))
        {
            let bit =
                |node: [u32; 3]| (0..3).fold(0, |bit, turn| 2 * bit + node[(axis + turn) % 3] - 1);
            let cells = std::array::from_fn(|other| 3 + usize::from(other == axis));
            let mut sample = with_inside(cells, |node| pattern >> bit(node) & 1 == 1);
            assert!(sample.mesh().signed_volume() > 0.0 && sample.export().signed_volume() > 0.0);
            sample.randomize_weights(&mut rng);
            assert_sound(&sample);
        }
    }

    #[test]
    fn noise_of_any_density_gives_a_closed_manifold() {
        let mut rng = Rng::with_seed(2);
        for density in [0.1, 0.3, 0.5, 0.6, 0.7, 0.8, 0.95, 1.0].repeat(8) {
            assert_sound(&Sample::random(
                [0; 3].map(|_| rng.usize(2..13)),
                density,
                &mut rng,
            ));
        }
    }

    #[test]
    fn nodes_connect_along_edges_only_but_for_pinholes() {
        let shape = |sample: Sample| (sample.export().pieces().len(), sample.export().genus());
        assert_eq!(shape(with_inside([3, 3, 2], |[x, y, _]| x == y)), (2, 0));
        assert_eq!(
            shape(with_inside([3; 3], |[x, y, z]| x == y && y == z)),
            (2, 0)
        );
        assert_eq!(
            shape(with_inside([4, 4, 2], |node| node != [2, 2, 1])),
            (1, 1)
        );
        // Two plates joined by two posts that stand diagonally opposite.
        assert_eq!(
            shape(with_inside([3, 3, 4], |[x, y, z]| z != 2 || x == y)),
            (1, 0)
        );
        assert_eq!(
            shape(with_inside([3, 3, 5], |[x, y, z]| z == 1
                || z == 4
                || x == y)),
            (1, 1)
        );
    }

    #[test]
    fn bad_fields_are_refused() {
        let with = |node: usize, value: f64| {
            let mut values = [1.0; 3 * 4 * 5];
            values[node] = value;
            FlexiCubes::new(grid([2, 3, 4]), &values).err()
        };
        for (node, [x, y, z]) in crate::grid::indices([3, 4, 5])
            .map(|node| node.map(|i| i as usize))
            .enumerate()
        {
            let on_border = x % 2 == 0 || y % 3 == 0 || z % 4 == 0;
            assert_eq!(
                with(node, -1.0),
                on_border.then_some(GeometryError::InsideAtBorder([x, y, z]))
            );
            assert_eq!(
                with(node, f64::NAN),
                Some(GeometryError::SdfNotFinite([x, y, z]))
            );
            assert_eq!(
                with(node, f64::INFINITY),
                Some(GeometryError::SdfNotFinite([x, y, z]))
            );
            assert_eq!(with(node, -0.0), None);
        }
        let error = |grid: Grid| FlexiCubes::new(grid, &[1.0; 8]).err();
        assert_eq!(
            error(grid([2; 3])),
            Some(GeometryError::NodeCount {
                values: 8,
                nodes: 27
            })
        );
        assert_eq!(error(grid([3, 1, 0])), Some(GeometryError::GridSize(0.0)));
        assert_eq!(
            error(Grid {
                spacing: 0.0,
                ..grid([1; 3])
            }),
            Some(GeometryError::GridBounds)
        );
    }
}
