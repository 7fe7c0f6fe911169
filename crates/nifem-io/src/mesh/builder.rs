//! Collects a file's vertices and polygons, checks them, and makes triangles.

use glam::DVec3;
use nifem_geometry::{Aabb, Mesh};

use super::polygon::Triangulator;
use crate::check_memory;
use crate::error::Problem;
use crate::limits::{CORNERS, TRIANGLES};

/// Faces are checked last, because OBJ and PLY let them come before their vertices.
#[derive(Default)]
pub(super) struct Builder {
    /// What the format calls its first vertex, for messages.
    first_index: usize,
    vertices: Vec<DVec3>,
    corners: Vec<usize>,
    /// Where each face's corners end, and its line if the format has lines.
    faces: Vec<(usize, Option<usize>)>,
}

impl Builder {
    pub fn counting_from(first_index: usize) -> Self {
        Self {
            first_index,
            ..Self::default()
        }
    }

    pub fn vertex_count(&self) -> usize {
        self.vertices.len()
    }

    pub fn add_vertex(&mut self, position: [f64; 3], line: Option<usize>) -> Result<(), Problem> {
        let position = DVec3::from(position);
        if !position.is_finite() {
            return Err(Problem {
                line,
                cause: format!("a vertex is at {position}; coordinates must be finite"),
            });
        }
        push(&mut self.vertices, position)
    }

    /// Adds a vertex, counted from 0, to the face that is being read.
    pub fn add_corner(&mut self, vertex: usize) -> Result<(), Problem> {
        push(&mut self.corners, vertex)
    }

    pub fn end_face(&mut self, line: Option<usize>) -> Result<(), Problem> {
        let count = self.corners.len() - self.faces.last().map_or(0, |face| face.0);
        push(&mut self.faces, (self.corners.len(), line))?;
        if count < 3 {
            return Err(Problem {
                line,
                cause: format!("face {} has only {count} of 3 corners", self.faces.len()),
            });
        }
        CORNERS
            .check("a face has", count as u64)
            .map_err(|cause| Problem { line, cause })?;
        Ok(TRIANGLES.check(
            "the mesh has at least",
            (self.corners.len() - 2 * self.faces.len()) as u64,
        )?)
    }

    pub fn has_faces(&self) -> bool {
        !self.faces.is_empty()
    }

    pub fn finish(self) -> Result<Mesh, Problem> {
        let count = self.vertices.len();
        if self.faces.is_empty() {
            let hint = if count > 0 {
                "; a point cloud must be meshed first"
            } else {
                ""
            };
            return Err(Problem::new(format!("the file has no faces{hint}")));
        }
        if u32::try_from(count).is_err() {
            return Err(Problem::new(format!(
                "the file has {count} vertices, more than can be indexed"
            )));
        }
        let mut triangles = Vec::with_capacity(self.corners.len() - 2 * self.faces.len());
        let mut triangulator = Triangulator::default();
        let mut start = 0;
        for (face, &(end, line)) in (1..).zip(&self.faces) {
            let corners = &self.corners[start..end];
            if let Some(corner) = corners.iter().find(|&&corner| corner >= count) {
                let index = corner.saturating_add(self.first_index);
                let first = self.first_index;
                let cause = format!(
                    "face {face} uses vertex {index}, but there are {count}, counted from {first}"
                );
                return Err(Problem { line, cause });
            }
            triangulator.add(&self.vertices, corners, &mut triangles);
            start = end;
        }
        drop_stray_slivers(&self.vertices, &mut triangles);
        Ok(without_unused_vertices(self.vertices, triangles))
    }
}

/// Checks, each time that a list must double, that there is room for that and for the lists that
/// grow with it.
fn push<T>(list: &mut Vec<T>, item: T) -> Result<(), Problem> {
    if list.len() == list.capacity() {
        check_memory(
            "reading the rest of the mesh",
            8.0 * size_of_val(&list[..]) as f64,
        )?;
    }
    list.push(item);
    Ok(())
}

/// Triangles with no area may close a seam, so only those that would enlarge the bounds go.
fn drop_stray_slivers(vertices: &[DVec3], triangles: &mut Vec<[u32; 3]>) {
    let corners = |triangle: &[u32; 3]| triangle.map(|vertex| vertices[vertex as usize]);
    let has_area = |[a, b, c]: &[DVec3; 3]| (b - a).cross(c - a) != DVec3::ZERO;
    if triangles.iter().map(corners).any(|own| has_area(&own)) {
        let bounds = Aabb::around(triangles.iter().map(corners).filter(has_area).flatten());
        triangles.retain(|triangle| {
            corners(triangle)
                .into_iter()
                .all(|corner| bounds.contains(corner))
        });
    }
}

/// A stray vertex would otherwise enlarge the mesh's bounds, and with them the grid.
fn without_unused_vertices(mut vertices: Vec<DVec3>, mut triangles: Vec<[u32; 3]>) -> Mesh {
    let mut places = vec![None; vertices.len()];
    triangles
        .as_flattened()
        .iter()
        .for_each(|&vertex| places[vertex as usize] = Some(0));
    let mut kept = 0;
    for (vertex, place) in places
        .iter_mut()
        .enumerate()
        .filter(|(_, place)| place.is_some())
    {
        vertices[kept] = vertices[vertex];
        *place = Some(kept as u32);
        kept += 1;
    }
    vertices.truncate(kept);
    triangles
        .as_flattened_mut()
        .iter_mut()
        .for_each(|vertex| *vertex = places[*vertex as usize].unwrap_or(0));
    Mesh {
        vertices,
        triangles,
    }
}
