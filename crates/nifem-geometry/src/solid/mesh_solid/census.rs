//! Counts what is untidy in a mesh.

use super::topology::{Edges, Patch, count_groups, merge_copies, welded_faces};
use crate::solid::Mesh;

/// A mesh's connectivity, once vertices that agree to about a millionth of its size are merged.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Census {
    /// Groups of faces that share no vertex.
    pub pieces: usize,
    /// Connected groups of open edges.
    pub holes: usize,
    /// Edges with one face, not counting its copies.
    pub open_edges: usize,
    /// Edges with more than two.
    pub branching_edges: usize,
    /// Copies of an earlier face, whichever way they turn.
    pub doubled_faces: usize,
    /// Faces that turn against most of those that they are joined to.
    pub flipped_faces: usize,
}

impl Census {
    /// Whether every edge has exactly two faces.
    pub fn is_watertight(&self) -> bool {
        self.pieces > 0 && self.open_edges + self.branching_edges + self.doubled_faces == 0
    }
}

impl Mesh {
    /// Its indices must be valid, and its vertices finite.
    pub fn census(&self) -> Census {
        let listed = welded_faces(self, self.bounds());
        let mut faces = merge_copies(&listed);
        let (edges, patches) = Edges::connect(&mut faces, &self.vertices);
        let open = || {
            edges
                .uses()
                .filter(|&(_, faces)| faces == 1)
                .map(|(ends, _)| ends)
        };
        let minority = |patch: &Patch| {
            let turning = |way| {
                patch
                    .faces
                    .iter()
                    .filter(|&&face| faces[face as usize].authored == way)
                    .count()
            };
            turning(1).min(turning(-1))
        };
        Census {
            pieces: count_groups(self.vertices.len(), edges.uses().map(|(ends, _)| ends)),
            holes: count_groups(self.vertices.len(), open()),
            open_edges: open().count(),
            branching_edges: edges.uses().filter(|&(_, faces)| faces > 2).count(),
            doubled_faces: listed.len() - faces.len(),
            flipped_faces: patches.iter().map(minority).sum(),
        }
    }
}
