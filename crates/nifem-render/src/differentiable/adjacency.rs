//! Which triangle lies across each edge.

use nifem_geometry::Mesh;

use super::NONE;

/// A closed, oriented mesh and its adjacency.
#[derive(Clone, Copy, Debug)]
pub struct ClosedMesh<'a> {
    /// The mesh.
    pub mesh: &'a Mesh,
    /// For each triangle, the triangle across edge k, which runs from its vertex k to its vertex k
    /// + 1.
    pub neighbours: &'a [[u32; 3]],
}

/// For each triangle and edge, a triangle that has the same edge reversed. An open edge gets
/// `u32::MAX`, and counts as a silhouette.
pub fn neighbours(mesh: &Mesh) -> Vec<[u32; 3]> {
    let edges = |[a, b, c]: [u32; 3]| {
        [[a, b], [b, c], [c, a]].map(|edge| edge.map(|vertex| vertex as usize))
    };
    // The edges that leave each vertex form a linked list of (end, next entry).
    let mut heads = vec![NONE; mesh.vertices.len()];
    let mut entries = Vec::with_capacity(3 * mesh.triangles.len());
    for [start, end] in mesh.triangles.iter().copied().flat_map(edges) {
        let next = std::mem::replace(&mut heads[start], entries.len() as u32);
        entries.push((end as u32, next));
    }
    let across = |[start, end]: [usize; 2]| {
        let mut entry = heads[end];
        while let Some(&(vertex, next)) = entries.get(entry as usize) {
            if vertex as usize == start {
                return entry / 3;
            }
            entry = next;
        }
        NONE
    };
    mesh.triangles
        .iter()
        .map(|&triangle| edges(triangle).map(across))
        .collect()
}

#[cfg(test)]
mod tests {
    use glam::DVec3;

    use super::*;

    #[test]
    fn a_tetrahedron_without_one_face_has_three_open_edges() {
        let mesh = Mesh {
            vertices: vec![DVec3::ZERO; 4],
            triangles: vec![[0, 2, 1], [0, 1, 3], [0, 3, 2]],
        };
        assert_eq!(
            neighbours(&mesh),
            [[2, NONE, 1], [0, NONE, 2], [1, NONE, 0]]
        );
    }
}
