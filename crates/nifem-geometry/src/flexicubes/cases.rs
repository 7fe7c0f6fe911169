//! The patches of dual marching cubes for each set of inside corners, computed from the cube's
//! faces.

use std::sync::LazyLock;

use crate::grid::face;

/// The most edges that one patch crosses.
pub const MAX_CROSSINGS: usize = 7;

/// A sign-changing edge of a cell.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CutEdge {
    pub number: usize,
    /// The inside corner and the outside one.
    pub ends: [usize; 2],
}

/// The edges that a patch crosses, counter-clockwise seen from outside the material.
pub type Ring = Vec<CutEdge>;

/// The patches of a cell.
#[derive(Debug, Default)]
pub struct Layout {
    pub rings: Vec<Ring>,
    /// For each cut edge, the ring that has it, and its position among the edges of all rings.
    pub places: [[u8; 2]; 12],
}

/// What a set of inside corners gives.
pub struct Case {
    /// The layout in which every face keeps diagonally opposite inside corners apart.
    pub apart: Layout,
    /// The face, as `2·axis + high`, that one of those patches crosses twice, and the layout with
    /// that face filled.
    pub pinhole: Option<(usize, Layout)>,
}

/// Bit `c` of the index says that corner `c` is inside.
pub static CASES: LazyLock<[Case; 256]> = LazyLock::new(|| std::array::from_fn(case));

/// The number of the edge between two corners.
pub fn edge_number(a: usize, b: usize) -> usize {
    let low = a & b;
    let bit = a ^ b;
    4 * (2 - bit.trailing_zeros() as usize) + ((low >> 1 & !(bit - 1)) | (low & (bit - 1)))
}

fn case(inside: usize) -> Case {
    let apart = layout(inside, None);
    let crossed_twice = |&face: &usize| match segments(inside, face, false)[..] {
        [[a, _], [b, _]] => apart.places[a.number][0] == apart.places[b.number][0],
        _ => false,
    };
    let pinhole = (0..6)
        .find(crossed_twice)
        .map(|face| (face, layout(inside, Some(face))));
    Case { apart, pinhole }
}

/// The surface's lines on a face, each from where a walk round the face enters the material to
/// where it leaves.
fn segments(inside: usize, number: usize, filled: bool) -> Vec<[CutEdge; 2]> {
    let corners = face(number / 2, number % 2 == 1);
    let cut = |from: usize, to: usize| {
        let ends = [corners[from % 4], corners[to % 4]];
        let edge = CutEdge {
            number: edge_number(ends[0], ends[1]),
            ends,
        };
        (ends.map(|corner| inside >> corner & 1) == [1, 0]).then_some(edge)
    };
    let turns = if filled { [3, 2, 1] } else { [1, 2, 3] };
    let segment = |side| {
        Some([
            cut(side + 1, side)?,
            turns
                .iter()
                .find_map(|turn| cut(side + turn, side + turn + 1))?,
        ])
    };
    (0..4).filter_map(segment).collect()
}

fn layout(inside: usize, filled: Option<usize>) -> Layout {
    let mut open: Vec<_> = (0..6)
        .flat_map(|face| segments(inside, face, filled == Some(face)))
        .collect();
    let mut layout = Layout::default();
    while let Some([start, mut end]) = open.pop() {
        let mut ring = vec![start];
        while let Some(next) = open.iter().position(|segment| segment[0] == end) {
            ring.push(end);
            end = open.swap_remove(next)[1];
        }
        layout.rings.push(ring);
    }
    let edges = layout
        .rings
        .iter()
        .zip(0..)
        .flat_map(|(ring, index)| ring.iter().map(move |edge| (edge, index)));
    edges
        .zip(0..)
        .for_each(|((edge, ring), position)| layout.places[edge.number] = [ring, position]);
    layout
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn edges_are_numbered_by_axis_and_then_by_corner() {
        let along = |bit: usize| {
            (0..8)
                .filter(move |low| low & bit == 0)
                .map(move |low| edge_number(low | bit, low))
        };
        assert!([4, 2, 1].into_iter().flat_map(along).eq(0..12));
    }

    #[test]
    fn no_patch_crosses_a_face_twice_once_its_pinhole_is_filled() {
        assert_eq!(
            CASES.iter().filter(|case| case.pinhole.is_some()).count(),
            36
        );
        for case in CASES.iter() {
            assert!(case.apart.rings.len() <= 4);
            assert!(
                case.apart
                    .rings
                    .iter()
                    .all(|ring| (3..=MAX_CROSSINGS).contains(&ring.len()))
            );
            for ring in &case
                .pinhole
                .as_ref()
                .map_or(&case.apart, |pinhole| &pinhole.1)
                .rings
            {
                for corners in (0..6).map(|number| face(number / 2, number % 2 == 1)) {
                    assert!(
                        ring.iter()
                            .filter(|edge| edge.ends.iter().all(|end| corners.contains(end)))
                            .count()
                            <= 2
                    );
                }
            }
        }
    }
}
