//! Decides which side of each face is material, the way a person looking at the mesh would.
//!
//! Each patch faces the side from which more rays escape (after Takayama et al. 2014). A patch seen
//! from both sides is a sheet. Of those seen from neither, only closed ones are kept, as the file
//! orients them: they bound a cavity or an inner piece.

use glam::DVec3;
use rayon::prelude::*;

use super::bvh::Bvh;
use super::topology::{Edges, Face, Patch, distinct_faces};
use super::triangle::{Triangle, pick_by_area};
use crate::aabb::Aabb;
use crate::solid::Mesh;

/// A patch is a sheet if this many rays escape from one side for each that escapes from the other.
/// The inside of a box without a lid scores 0.2, and that of a hemisphere 0.5.
const SHEET_RATIO: f64 = 0.35;

pub(super) struct Repaired {
    /// The faces that matter, turned outward.
    pub faces: Bvh,
    /// Triangles that close their holes.
    pub lids: Vec<Triangle>,
    /// Whether the faces are one patch.
    pub is_one_patch: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Role {
    /// It bounds material: +1 as it is, -1 when flipped.
    Wall(i32),
    Sheet,
    Unseen,
}

/// What is known of a patch by itself.
struct Survey {
    role: Role,
    area: f64,
    /// +1 if the file mostly orients the patch as it is, -1 if the other way, and 0 if both ways.
    authored: i32,
}

/// Repairs a mesh whose triangles lie within `bounds`. The result is relative to the centre of
/// `bounds`.
pub(super) fn repair(mesh: &Mesh, bounds: Aabb) -> Repaired {
    let mut faces = distinct_faces(mesh, bounds);
    let vertices: Vec<DVec3> = mesh
        .vertices
        .iter()
        .map(|vertex| vertex - bounds.center())
        .collect();
    let (edges, patches) = Edges::connect(&mut faces, &vertices);
    let triangle = |face: &Face, encloses| {
        Triangle::new(face.vertices.map(|v| vertices[v as usize]), encloses)
    };
    let triangles: Vec<Triangle> = faces.par_iter().map(|face| triangle(face, true)).collect();
    let bvh = Bvh::new(&triangles);

    let total_area = triangles
        .iter()
        .map(|triangle| triangle.vector_area().length())
        .sum();
    let surveyor = Surveyor {
        faces: &faces,
        triangles: &triangles,
        bvh: &bvh,
        total_area,
        size: bounds.size().length(),
    };
    let surveys: Vec<Survey> = patches
        .par_iter()
        .map(|patch| surveyor.survey(patch, patches.len() == 1))
        .collect();
    let is_watertight = edges.rims(|face| faces[face].authored).is_empty();
    let mut roles = vec![Role::Unseen; faces.len()];
    for (patch, role) in patches
        .iter()
        .zip(assign_roles(&patches, &surveys, is_watertight))
    {
        patch
            .faces
            .iter()
            .for_each(|&face| roles[face as usize] = role);
    }

    let mut kept = Vec::with_capacity(faces.len());
    for (mut face, &role) in faces
        .iter()
        .copied()
        .zip(&roles)
        .filter(|(_, role)| **role != Role::Unseen)
    {
        if role == Role::Wall(-1) {
            face.flip();
        }
        kept.push(triangle(&face, role != Role::Sheet));
    }
    let mut lids = Vec::new();
    for rim in edges.rims(|face| {
        if let Role::Wall(sign) = roles[face] {
            sign
        } else {
            0
        }
    }) {
        let rim: Vec<DVec3> = rim
            .iter()
            .map(|&vertex| vertices[vertex as usize])
            .collect();
        let mut lid = Vec::new();
        cover(&rim, &mut lid);
        let area: f64 = lid
            .iter()
            .map(|triangle| triangle.vector_area().length())
            .sum();
        let length: f64 = rim.windows(2).map(|edge| edge[0].distance(edge[1])).sum();
        // The crack at a T-junction has no width, and is simply filled.
        if area < 1e-5 * length * surveyor.size {
            kept.extend(lid)
        } else {
            lids.extend(lid)
        }
    }
    let faces = if kept == triangles {
        bvh
    } else {
        Bvh::new(&kept)
    };
    Repaired {
        faces,
        lids,
        is_one_patch: patches.len() == 1,
    }
}

/// Closes a loop by halving it again and again. Most triangles are then small, and far from most
/// points.
fn cover(rim: &[DVec3], lid: &mut Vec<Triangle>) {
    if let [first, _, .., last] = *rim {
        let middle = rim.len() / 2;
        lid.push(Triangle::new([last, rim[middle], first], true));
        cover(&rim[..=middle], lid);
        cover(&rim[middle..], lid);
    }
}

/// Settles the patches that cannot be seen, from how the file treats those that can.
fn assign_roles(patches: &[Patch], surveys: &[Survey], is_watertight: bool) -> Vec<Role> {
    let agreement = |survey: &Survey| {
        if let Role::Wall(sign) = survey.role {
            sign * survey.authored
        } else {
            0
        }
    };
    let inside_out = surveys
        .iter()
        .map(|survey| f64::from(agreement(survey)) * survey.area)
        .sum::<f64>()
        < 0.0;
    let convention = if inside_out { -1 } else { 1 };
    let is_sound = is_watertight
        && surveys
            .iter()
            .all(|survey| survey.role == Role::Unseen || agreement(survey) == convention);
    let role = |(patch, survey): (&Patch, &Survey)| {
        let nearly_closed = patch.perimeter.powi(2) < survey.area;
        let believed =
            survey.role == Role::Unseen && survey.authored != 0 && (is_sound || nearly_closed);
        if believed {
            Role::Wall(convention * survey.authored)
        } else {
            survey.role
        }
    };
    patches.iter().zip(surveys).map(role).collect()
}

struct Surveyor<'a> {
    faces: &'a [Face],
    triangles: &'a [Triangle],
    bvh: &'a Bvh,
    total_area: f64,
    size: f64,
}

impl Surveyor<'_> {
    fn survey(&self, patch: &Patch, is_alone: bool) -> Survey {
        let triangles = patch
            .faces
            .iter()
            .map(|&face| &self.triangles[face as usize]);
        let areas = triangles
            .clone()
            .map(|triangle| triangle.vector_area().length());
        let area: f64 = areas.clone().sum();
        let votes = patch
            .faces
            .iter()
            .zip(areas.clone())
            .map(|(&f, area)| f64::from(self.faces[f as usize].authored) * area);
        let vote: f64 = votes.sum();
        let authored = if vote.abs() > 0.1 * area {
            vote.signum() as i32
        } else {
            0
        };

        let mut random = fastrand::Rng::with_seed(patch.faces[0].into());
        let rays = ((32768.0 * area / self.total_area) as usize).clamp(12, 256);
        let mut front = 0.0;
        let mut back = 0.0;
        for pick in pick_by_area(areas, rays) {
            let triangle = &self.triangles[patch.faces[pick] as usize];
            let point = triangle.random_point(&mut random);
            let direction = (triangle.normal + 0.999 * random_direction(&mut random)).normalize();
            let escapes = |side: f64| {
                // Starting off the face passes over any other face that coincides with it.
                let origin = point + side * 2e-6 * self.size * triangle.normal;
                f64::from(!self.bvh.blocks(origin, side * direction))
            };
            front += escapes(1.0);
            back += escapes(-1.0);
        }
        let role = if front + back == 0.0 && !is_alone {
            Role::Unseen
        } else if patch.perimeter == 0.0 {
            let volume: f64 = triangles
                .map(|triangle| triangle.vector_area().dot(triangle.corners[0]))
                .sum();
            Role::Wall(if volume < 0.0 { -1 } else { 1 })
        } else if f64::min(front, back) >= SHEET_RATIO * f64::max(front, back) {
            Role::Sheet
        } else {
            Role::Wall(if front > back { 1 } else { -1 })
        };
        Survey {
            role,
            area,
            authored,
        }
    }
}

/// A unit vector, uniform on the sphere.
pub(crate) fn random_direction(random: &mut fastrand::Rng) -> DVec3 {
    let z = 2.0 * random.f64() - 1.0;
    (glam::DVec2::from_angle(std::f64::consts::TAU * random.f64()) * (1.0 - z * z).sqrt()).extend(z)
}
