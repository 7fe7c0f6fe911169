//! The volume of the solid that a mesh depicts, however thin its walls.

use glam::{DVec2, DVec3};
use rayon::prelude::*;

use super::MeshSolid;
use super::triangle::Triangle;
use crate::aabb::Aabb;

/// The vertical lines along each side of the mesh's box.
const LINES: usize = 512;

impl MeshSolid {
    /// The sum over the faces, if they are closed, none is buried, and none lies on another.
    pub fn exact_volume(&self) -> Option<f64> {
        let depth = 1e-6 * self.bounds.size().max_element();
        let is_alone = |(point, normal): (DVec3, DVec3)| {
            self.crossings(self.local(point) - depth * normal + self.nudge) <= 1
        };
        let is_plain = !self.has_buried_faces && self.lids.bvh.triangles.is_empty();
        let cone = |triangle: &Triangle| triangle.vector_area().dot(triangle.corners[0]) / 3.0;
        let walls = self
            .faces
            .triangles
            .iter()
            .filter(|triangle| triangle.encloses);
        (is_plain && self.surface_points(512).1.into_iter().all(is_alone))
            .then(|| walls.map(cone).sum::<f64>().max(0.0))
    }

    /// Adds up the material along vertical lines. Each lies at random in its own square, so no wall
    /// is missed in step.
    pub fn estimate_volume(&self) -> f64 {
        let size = self.bounds.size();
        let square = size.truncate() / LINES as f64;
        let row = |x: usize| {
            let mut random = fastrand::Rng::with_seed(x as u64);
            let mut crossings = Vec::new();
            let mut line = |y: usize| {
                let place = DVec2::new(x as f64 + random.f64(), y as f64 + random.f64());
                self.length_inside(
                    place * square - 0.5 * size.truncate(),
                    &mut crossings,
                    &mut random,
                )
            };
            (0..LINES).map(&mut line).sum::<f64>()
        };
        (0..LINES)
            .into_par_iter()
            .map(row)
            .collect::<Vec<_>>()
            .iter()
            .sum::<f64>()
            * square.element_product()
    }

    fn length_inside(
        &self,
        column: DVec2,
        crossings: &mut Vec<(f64, i32)>,
        random: &mut fastrand::Rng,
    ) -> f64 {
        let top = 0.5 * self.bounds.size().z;
        crossings.clear();
        crossings.extend([(top, 0), (-top, 0)]);
        for part in [&self.faces, &self.lids.bvh] {
            let line = Aabb {
                min: column.extend(f64::NEG_INFINITY),
                max: column.extend(f64::INFINITY),
            };
            part.for_each_near(line, |triangle| crossings.extend(triangle.crossing(column)));
        }
        crossings.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut above = 0;
        let mut length = 0.0;
        for pair in crossings.windows(2) {
            above += pair[0].1;
            // A cap may cross the stretch between two faces, so one point at random speaks for it.
            let stretch = pair[0].0 - pair[1].0;
            if self
                .lids
                .winding(column.extend(pair[1].0 + random.f64() * stretch))
                .is_inside(above)
            {
                length += stretch;
            }
        }
        length
    }
}
