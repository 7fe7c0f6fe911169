//! The triangles of a glTF primitive, in the pose in which a viewer first shows it.

use glam::{DAffine3, DVec3};
use nifem_geometry::Mesh;

use super::accessor::List;
use super::buffers::Buffers;
use super::document::{Document, Primitive, Whole};

const LIST: usize = 4;
const STRIP: usize = 5;
const FAN: usize = 6;

/// What moves a mesh's vertices within its node.
pub(super) struct Pose<'a> {
    /// Of the morph targets.
    pub weights: &'a [f64],
    /// For a skin, each joint's map from the mesh's frame to the world.
    pub joints: Option<Vec<DAffine3>>,
}

impl Primitive {
    fn mode(&self) -> usize {
        self.mode.map_or(LIST, |mode| mode.0)
    }

    /// Points and lines have none.
    pub fn triangles(&self, document: &Document) -> Result<usize, String> {
        let Some(&positions) = self.attributes.get("POSITION") else {
            return Ok(0);
        };
        let corners = self
            .indices
            .unwrap_or(positions)
            .of(&document.accessors, "accessor")?
            .count
            .0;
        match self.mode() {
            ..LIST => Ok(0),
            LIST if corners.is_multiple_of(3) => Ok(corners / 3),
            LIST => Err(format!(
                "a list of triangles has {corners} corners, which is not a multiple of 3"
            )),
            STRIP | FAN => Ok(corners.saturating_sub(2)),
            other => Err(format!("{other} is not a primitive's mode")),
        }
    }

    pub fn add_to(&self, mesh: &mut Mesh, buffers: &Buffers, pose: &Pose) -> Result<(), String> {
        let count = self.triangles(buffers.document)?;
        if count == 0 {
            return Ok(());
        }
        let indices = self
            .indices
            .map(|indices| List::<1>::new(buffers, indices))
            .transpose()?;
        if indices
            .as_ref()
            .is_some_and(|indices| !indices.is_unsigned())
        {
            return Err("indices must be unsigned integers".to_owned());
        }
        let places = (0..count).flat_map(|at| match self.mode() {
            LIST => [3 * at, 3 * at + 1, 3 * at + 2],
            STRIP => [at, at + 1 + at % 2, at + 2 - at % 2],
            _ => [at + 1, at + 2, 0],
        });
        let vertex = |place: usize| {
            indices.as_ref().map_or(Ok(place as u32), |own| {
                own.get(place).map(|[own]| own as u32)
            })
        };
        let corners = places.map(vertex).collect::<Result<Vec<_>, _>>()?;
        let mut used = corners.clone();
        used.sort_unstable();
        used.dedup();
        let first = mesh.vertices.len();
        let renumbered = |vertex: u32| (first + used.partition_point(|&own| own < vertex)) as u32;
        mesh.triangles.extend(
            corners
                .as_chunks::<3>()
                .0
                .iter()
                .map(|triangle| triangle.map(renumbered)),
        );
        mesh.vertices.extend(self.positions(&used, buffers, pose)?);
        Ok(())
    }

    fn positions(
        &self,
        used: &[u32],
        buffers: &Buffers,
        pose: &Pose,
    ) -> Result<Vec<DVec3>, String> {
        let mut positions = vec![DVec3::ZERO; used.len()];
        let morphs = self
            .targets
            .iter()
            .zip(pose.weights.iter().copied())
            .filter(|(_, weight)| *weight != 0.0);
        for (attributes, weight) in [(&self.attributes, 1.0)].into_iter().chain(morphs) {
            let Some(&accessor) = attributes.get("POSITION") else {
                continue;
            };
            let list = List::<3>::new(buffers, accessor)?;
            for (position, &vertex) in positions.iter_mut().zip(used) {
                *position += weight * DVec3::from(list.get(vertex as usize)?);
            }
        }
        let Some(joints) = &pose.joints else {
            return Ok(positions);
        };
        let set = |set: usize| {
            let [joints, weights] =
                ["JOINTS", "WEIGHTS"].map(|name| self.attributes.get(&format!("{name}_{set}")));
            joints.copied().zip(weights.copied())
        };
        let mut sums = vec![(DVec3::ZERO, 0.0); used.len()];
        for (indices, weights) in (0..).map_while(set) {
            let indices = List::<4>::new(buffers, indices)?;
            let weights = List::<4>::new(buffers, weights)?;
            for ((sum, &position), &vertex) in sums.iter_mut().zip(&positions).zip(used) {
                let pairs = indices
                    .get(vertex as usize)?
                    .into_iter()
                    .zip(weights.get(vertex as usize)?);
                for (joint, weight) in pairs.filter(|(_, weight)| *weight != 0.0) {
                    sum.0 += weight
                        * Whole(joint as usize)
                            .of(joints, "joint")?
                            .transform_point3(position);
                    sum.1 += weight;
                }
            }
        }
        // Weights should sum to one, but far from the origin their rounding would show.
        let skinned = |((sum, weight), position): ((DVec3, f64), DVec3)| {
            if weight == 0.0 {
                position
            } else {
                sum / weight
            }
        };
        Ok(sums.into_iter().zip(positions).map(skinned).collect())
    }
}
