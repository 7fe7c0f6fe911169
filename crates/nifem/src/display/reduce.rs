//! Fewer vertices for a surface that is too fine to show.

use std::collections::HashMap;

use glam::DVec3;
use nifem_geometry::Mesh;

/// A surface drawn with some of its own vertices, so that every value on it is one that was
/// computed.
pub(super) struct Reduced {
    pub kept: Vec<u32>,
    pub triangles: Vec<[u32; 3]>,
}

/// Merges the vertices that share a box and face the same way, which keeps edges, and both sides of
/// a thin wall.
pub(super) fn reduce(mesh: &Mesh, limit: usize) -> Reduced {
    let mut normals = vec![DVec3::ZERO; mesh.vertices.len()];
    let mut area = 0.0;
    for triangle in &mesh.triangles {
        let [a, b, c] = triangle.map(|vertex| mesh.vertices[vertex as usize]);
        let normal = 0.5 * (b - a).cross(c - a);
        triangle
            .iter()
            .for_each(|&vertex| normals[vertex as usize] += normal);
        area += normal.length();
    }
    let mut side = (1.3 * area / limit as f64).sqrt().max(f64::MIN_POSITIVE);
    let origin = mesh.bounds().min;
    loop {
        let mut clusters = HashMap::new();
        let mut sums = Vec::new();
        let join = |(&position, normal): (&DVec3, &DVec3)| {
            let axis = normal.abs().max_position();
            let key = (
                ((position - origin) / side).as_ivec3(),
                axis as u8,
                normal[axis] > 0.0,
            );
            let cluster = *clusters.entry(key).or_insert(sums.len());
            sums.resize(sums.len().max(cluster + 1), glam::DVec4::ZERO);
            sums[cluster] += position.extend(1.0);
            cluster as u32
        };
        let numbers: Vec<u32> = mesh.vertices.iter().zip(&normals).map(join).collect();
        // One box has six ways to face.
        if sums.len() > limit.max(6) {
            side *= 1.05 * (sums.len() as f64 / limit as f64).sqrt();
            continue;
        }
        let mut nearest = vec![(f64::INFINITY, 0); sums.len()];
        for ((position, &cluster), vertex) in mesh.vertices.iter().zip(&numbers).zip(0..) {
            let sum = sums[cluster as usize];
            let best = &mut nearest[cluster as usize];
            let distance = position.distance_squared(sum.truncate() / sum.w);
            *best = if distance < best.0 {
                (distance, vertex)
            } else {
                *best
            };
        }
        let triangles = mesh
            .triangles
            .iter()
            .map(|triangle| triangle.map(|vertex| numbers[vertex as usize]));
        return Reduced {
            kept: nearest.into_iter().map(|(_, vertex)| vertex).collect(),
            triangles: triangles
                .filter(|[a, b, c]| a != b && b != c && c != a)
                .collect(),
        };
    }
}

#[cfg(test)]
mod tests {
    use nifem_geometry::{CutGrid, Grid, Surface};

    use super::*;

    #[test]
    fn a_shell_thinner_than_the_boxes_keeps_its_volume() {
        let grid = Grid {
            origin: DVec3::splat(-1.1),
            spacing: 0.1,
            cells: [22; 3],
        };
        let mesh = Surface::extract(&CutGrid::from_fn(grid, 4, |point| {
            (point.length() - 1.0).abs() - 0.03
        }))
        .mesh;
        let Reduced { kept, triangles } = reduce(&mesh, 4000);
        assert!(
            mesh.vertices.len() > 40_000 && (2000..=4000).contains(&kept.len()),
            "{}",
            kept.len()
        );
        let reduced = Mesh {
            vertices: kept
                .iter()
                .map(|&vertex| mesh.vertices[vertex as usize])
                .collect(),
            triangles,
        };
        assert!((reduced.signed_volume() / mesh.signed_volume() - 1.0).abs() < 0.02);
    }
}
