//! Divides a polygon in space into triangles that cover it and keep its winding.

use earcut::Earcut;
use glam::DVec3;

#[derive(Default)]
pub(super) struct Triangulator {
    earcut: Earcut<f64>,
    ears: Vec<u32>,
}

impl Triangulator {
    /// Appends the triangles of a polygon with three or more valid `corners`.
    pub fn add(&mut self, vertices: &[DVec3], corners: &[usize], triangles: &mut Vec<[u32; 3]>) {
        let fan = corners[1..]
            .windows(2)
            .map(|pair| [corners[0], pair[0], pair[1]]);
        if corners.len() > 3 {
            let origin = vertices[corners[0]];
            let area = |[a, b, c]: [usize; 3]| {
                (vertices[b] - vertices[a]).cross(vertices[c] - vertices[a])
            };
            let normal = fan.clone().map(area).sum::<DVec3>().try_normalize();
            // A fan is right unless one of its triangles faces backwards. A polygon of no area has
            // no better answer.
            if let Some(normal) = normal.filter(|normal| {
                fan.clone()
                    .any(|triangle| area(triangle).dot(*normal) < 0.0)
            }) {
                let (u, v) = normal.any_orthonormal_pair();
                let flat = corners
                    .iter()
                    .map(|&corner| vertices[corner] - origin)
                    .map(|p| [p.dot(u), p.dot(v)]);
                self.earcut.earcut(flat, &[], &mut self.ears);
                let ears = self
                    .ears
                    .as_chunks::<3>()
                    .0
                    .iter()
                    .map(|ear| ear.map(|i| corners[i as usize]));
                let backwards = ears.clone().map(area).sum::<DVec3>().dot(normal) < 0.0;
                if !self.ears.is_empty() {
                    let wound = ears.map(|[a, b, c]| if backwards { [a, c, b] } else { [a, b, c] });
                    return triangles
                        .extend(wound.map(|triangle| triangle.map(|vertex| vertex as u32)));
                }
            }
        }
        triangles.extend(fan.map(|triangle| triangle.map(|vertex| vertex as u32)));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_concave_polygon_is_covered_once_from_any_corner_in_any_plane() {
        let outline = [
            [0, 0],
            [3, 0],
            [3, 2],
            [2, 2],
            [2, 1],
            [1, 1],
            [1, 2],
            [0, 2],
            [0, 1],
        ];
        for normal in [
            DVec3::X,
            DVec3::NEG_Y,
            DVec3::Z,
            DVec3::NEG_Z,
            DVec3::new(1.0, -2.0, 3.0).normalize(),
        ] {
            let u = normal.any_orthonormal_vector();
            let vertices =
                outline.map(|[x, y]| 100.0 + u * f64::from(x) + normal.cross(u) * f64::from(y));
            for first in 0..outline.len() {
                let corners: Vec<_> = (0..outline.len())
                    .map(|i| (first + i) % outline.len())
                    .collect();
                let mut triangles = Vec::new();
                Triangulator::default().add(&vertices, &corners, &mut triangles);
                let positions = triangles
                    .iter()
                    .map(|triangle| triangle.map(|i| vertices[i as usize]));
                let areas: Vec<_> = positions
                    .map(|[a, b, c]| (b - a).cross(c - a).dot(normal) / 2.0)
                    .collect();
                assert!(areas.iter().all(|&area| area > -1e-12), "{areas:?}");
                assert!((areas.iter().sum::<f64>() - 5.0).abs() < 1e-10);
            }
        }
    }
}
