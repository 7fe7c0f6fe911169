//! Where a closed surface has passed through itself, so that it winds twice round some space.

use glam::{DMat3, DVec2, DVec3};
use rayon::prelude::*;

use super::triangle::Triangle;
use crate::solid::Mesh;

/// Space that a surface encloses more than once.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Overlap {
    /// An estimate of how much there is.
    pub volume: f64,
    /// The longest stretch of it along one line.
    pub depth: f64,
    /// The triangle at which that stretch begins.
    pub triangle: usize,
}

/// Where a line meets a triangle.
struct Crossing {
    line: [i32; 2],
    height: f64,
    /// What it adds to the winding number, going up.
    step: i32,
    triangle: usize,
}

impl Mesh {
    /// Looks for overlap along parallel lines some distance apart, with the vertices moved. One
    /// that is narrower than that distance in two directions may be missed.
    pub fn overlap(&self, displacement: &[DVec3], spacing: f64) -> Option<Overlap> {
        // Flat faces tend to lie along the axes, and a line that ran along a thin overlap of two
        // of them would miss it.
        let turn = DMat3::from_rotation_x(0.83) * DMat3::from_rotation_y(0.59);
        let origin = *self.vertices.first()? + *displacement.first()?;
        let points: Vec<DVec3> = (&self.vertices, displacement)
            .into_par_iter()
            .map(|(&rest, &moved)| turn * (rest + moved - origin) / spacing + 0.5)
            .collect();
        let mut crossings: Vec<Crossing> = self
            .triangles
            .par_iter()
            .enumerate()
            .flat_map_iter(|(index, corners)| {
                crossings_of(index, corners.map(|vertex| points[vertex as usize]))
            })
            .collect();
        crossings.sort_by(|a, b| a.line.cmp(&b.line).then(a.height.total_cmp(&b.height)));

        let mut overlap: Option<Overlap> = None;
        for line in crossings.chunk_by(|a, b| a.line == b.line) {
            // A line through a hole in the surface cannot tell inside from outside.
            if line.iter().map(|crossing| crossing.step).sum::<i32>() != 0 {
                continue;
            }
            let mut winding = 0;
            for pair in line.windows(2) {
                winding += pair[0].step;
                if winding > 1 {
                    let depth = (pair[1].height - pair[0].height) * spacing;
                    let stretch = Overlap {
                        volume: depth * spacing * spacing,
                        depth,
                        triangle: pair[0].triangle,
                    };
                    overlap = Some(overlap.map_or(stretch, |sum| sum.and(stretch)));
                }
            }
        }
        overlap
    }
}

impl Overlap {
    fn and(self, other: Self) -> Self {
        Self {
            volume: self.volume + other.volume,
            ..if other.depth > self.depth {
                other
            } else {
                self
            }
        }
    }
}

/// A triangle that spans more lines than this comes from a solve that blew up, and is skipped.
const MOST_LINES: f64 = 1e4;

/// The crossings of a triangle with the vertical lines through whole numbers.
fn crossings_of(index: usize, corners: [DVec3; 3]) -> impl Iterator<Item = Crossing> {
    let [a, b, c] = corners.map(DVec3::truncate);
    let first = a.min(b).min(c).ceil();
    let count = (a.max(b).max(c).floor() - first + 1.0).max(DVec2::ZERO);
    let lines = match count.element_product() {
        lines if lines <= MOST_LINES => lines as u32,
        _ => 0,
    };
    (0..lines).filter_map(move |number| {
        let across = count.x as u32;
        let line = first + DVec2::new((number % across).into(), (number / across).into());
        let (height, facing) = Triangle::new(corners, true).crossing(line)?;
        Some(Crossing {
            line: line.as_ivec2().into(),
            height,
            step: -facing,
            triangle: index,
        })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Two tetrahedra with legs of length 1 along the axes, the second 2 along x from the first.
    fn two_tetrahedra() -> Mesh {
        let corners = [DVec3::ZERO, DVec3::X, DVec3::Y, DVec3::Z];
        let faces = [[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]];
        Mesh {
            vertices: [corners, corners.map(|corner| corner + 2.0 * DVec3::X)].concat(),
            triangles: [faces, faces.map(|face| face.map(|vertex| vertex + 4))].concat(),
        }
    }

    fn with_second_moved(by: f64) -> Option<Overlap> {
        let displacement = [[DVec3::ZERO; 4], [by * DVec3::X; 4]].concat();
        two_tetrahedra().overlap(&displacement, 0.02)
    }

    #[test]
    fn bodies_that_are_apart_or_only_touch_do_not_overlap() {
        for by in [0.0, -1.0, -3.5] {
            assert_eq!(with_second_moved(by), None, "{by}");
        }
    }

    #[test]
    fn the_volume_is_what_the_two_bodies_share() {
        for shared_leg in [0.3, 0.6, 0.9] {
            let volume = with_second_moved(-1.0 - shared_leg).unwrap().volume;
            let error = volume / (shared_leg.powi(3) / 6.0) - 1.0;
            assert!(error.abs() < 0.02, "{shared_leg}: {error}");
        }
    }

    #[test]
    fn an_open_surface_has_no_false_overlap() {
        for missing in 0..8 {
            let mut mesh = two_tetrahedra();
            mesh.triangles.remove(missing);
            assert_eq!(mesh.overlap(&[DVec3::ZERO; 8], 0.02), None, "{missing}");
        }
    }

    #[test]
    fn a_displacement_that_blew_up_is_survived() {
        for wild in [1e30, f64::INFINITY, f64::NAN] {
            let mut displacement = [DVec3::ZERO; 8];
            displacement[5] = DVec3::splat(wild);
            assert_eq!(two_tetrahedra().overlap(&displacement, 0.02), None);
        }
    }
}
