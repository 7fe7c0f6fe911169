//! Keeps values on nodes near to a signed distance, in cells.

use nifem_geometry::CutGrid;

use crate::numerics::nodes::Nodes;

/// A design's values reach this many cells to either side of its surface.
pub(crate) const BAND: f64 = 3.0;

/// The distance that a node's neighbours give it, by Godunov's upwind scheme.
fn from_neighbours(nodes: &Nodes, values: &[f64], node: usize) -> f64 {
    let side = if values[node] < 0.0 { -1.0 } else { 1.0 };
    let nearer = |axis| {
        let both = nodes.along(node, axis).into_iter().flatten();
        both.map(|other| (side * values[other]).max(0.0))
            .fold(f64::INFINITY, f64::min)
    };
    let [x, y, z] = [0, 1, 2].map(nearer);
    let a = x.min(y).min(z);
    let b = x.min(y).max(x.max(y).min(z));
    let c = x.max(y).max(z);
    if a + 1.0 <= b {
        return side * (a + 1.0);
    }
    let in_plane = 0.5 * (a + b + (2.0 - (a - b).powi(2)).sqrt());
    let sum = a + b + c;
    side * if in_plane <= c {
        in_plane
    } else {
        (sum + (sum * sum - 3.0 * (a * a + b * b + c * c - 1.0)).sqrt()) / 3.0
    }
}

/// Moves the distance one node further from the nodes that are fixed, up to `band`. No sign
/// changes.
pub(crate) fn spread(nodes: &Nodes, values: &[f64], fixed: &[bool], band: f64) -> Vec<f64> {
    let is_far = |node: usize| {
        let beside = |stride: usize| {
            [node.wrapping_sub(stride), node + stride].map(|other| values.get(other))
        };
        values[node].abs() >= band
            && nodes
                .strides
                .map(beside)
                .as_flattened()
                .iter()
                .flatten()
                .all(|v| v.abs() >= band)
    };
    nodes.map(|node| {
        let is_kept = fixed[node] || is_far(node);
        if is_kept {
            values[node]
        } else {
            from_neighbours(nodes, values, node)
        }
        .clamp(-band, band)
    })
}

/// The distance up to `band`, from values of the right sign whose size is either right or infinite.
pub(crate) fn complete(nodes: &Nodes, values: &[f64], band: f64) -> Vec<f64> {
    let known: Vec<bool> = values.iter().map(|value| value.is_finite()).collect();
    let start = values
        .iter()
        .map(|value| value.clamp(-band, band))
        .collect();
    (0..(2.0 * band) as usize).fold(start, |values: Vec<f64>, _| {
        spread(nodes, &values, &known, band)
    })
}

/// A sampled shape at every point of its lattice, in sub-cells; infinite where it has no sample.
pub(crate) fn lattice_values(shape: &CutGrid) -> Vec<f64> {
    let nodes = Nodes::new(*shape.grid()).refined(shape.subcells());
    let side = shape.subcells() as u32 + 1;
    let mut values = vec![f64::INFINITY; nodes.len()];
    for (index, cell) in shape.cells().iter().enumerate() {
        let first = nodes.index(cell.map(|at| at * (side - 1)));
        for sample in 0..side.pow(3) {
            let value = &mut values
                [first + nodes.index([sample / side / side, sample / side % side, sample % side])];
            match shape.samples(index).get(sample as usize) {
                Some(own) => *value = own / nodes.grid.spacing,
                None if value.is_infinite() => *value = f64::NEG_INFINITY,
                None => {}
            }
        }
    }
    values
}

/// The distance to a sampled shape at every point of its lattice, `[x][y][z]`, up to `band` of
/// those points away.
pub fn signed_distance(shape: &CutGrid, band: f64) -> Vec<f64> {
    let nodes = Nodes::new(*shape.grid()).refined(shape.subcells());
    complete(&nodes, &lattice_values(shape), band)
        .into_iter()
        .map(|value| value * nodes.grid.spacing)
        .collect()
}

#[cfg(test)]
mod tests {
    use glam::DVec3;
    use nifem_geometry::Grid;

    use super::*;

    #[test]
    fn the_distance_to_a_sphere_is_completed_from_its_cut_cells() {
        let nodes = Nodes::new(Grid {
            origin: DVec3::splat(-1.0),
            spacing: 0.1,
            cells: [20; 3],
        });
        let sphere = |point: DVec3| point.length() - 0.53;
        let values = complete(
            &nodes,
            &lattice_values(&CutGrid::from_fn(nodes.grid, 1, sphere)),
            3.0,
        );
        for (node, value) in values.into_iter().enumerate() {
            assert!((value - (10.0 * sphere(nodes.position(node))).clamp(-3.0, 3.0)).abs() < 0.3);
        }
    }
}
