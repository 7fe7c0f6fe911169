//! Lays a mesh flat, and bakes a material into pictures for it.
//!
//! A chart is a patch that faces along one axis, and is projected along it. It stops growing where
//! it would cover itself, and the charts are then packed in shelves.

use std::collections::VecDeque;

use glam::{DVec2, DVec3, IVec2};
use nifem_geometry::Mesh;
use rayon::prelude::*;

use super::{Material, from_srgb, to_srgb};

/// The least cosine between a triangle and its chart's axis.
const FACING: f64 = 0.3;
/// A chart reaches this many texels from its first triangle, which keeps its box fairly full.
const REACH: i32 = 48;
/// Two places that share a texel are different ones if they lie farther apart in depth than the
/// steepest slope explains by this many texels, or by the second number in all.
const UNEXPLAINED_DEPTH: f64 = 1.0;
const MOST_DEPTH: f64 = 8.0;

/// A mesh with its seams cut open, and its textures.
#[derive(Clone, Debug, Default)]
pub struct Atlas {
    /// For each vertex, that of the mesh which it is a copy of.
    pub sources: Vec<u32>,
    /// For each vertex, from (0, 0) at the pictures' top left corner to (1, 1).
    pub uvs: Vec<DVec2>,
    /// In the mesh's order.
    pub triangles: Vec<[u32; 3]>,
    /// The width and height of both pictures.
    pub size: [usize; 2],
    /// In sRGB.
    pub base_colour: Vec<[u8; 3]>,
    /// Roughness in green and metalness in blue.
    pub roughness_metalness: Vec<[u8; 3]>,
}

struct Chart {
    axis: usize,
    triangles: Vec<u32>,
    /// Each texel that it needs, and the point of the surface that it shows, both in texels.
    texels: Vec<(IVec2, DVec3)>,
    /// The first texel of its box, and its size.
    corner: IVec2,
    size: IVec2,
}

fn flatten(point: DVec3, axis: usize) -> DVec2 {
    DVec2::new(point[(axis + 1) % 3], point[(axis + 2) % 3])
}

/// The texels that filtering within a triangle reads, each with a point of the triangle near it and
/// their distance.
fn footprint(corners: [DVec3; 3], axis: usize) -> impl Iterator<Item = (IVec2, DVec3, f64)> {
    let [a, b, c] = corners.map(|corner| flatten(corner, axis));
    let low = a.min(b).min(c).floor().as_ivec2();
    let high = a.max(b).max(c).floor().as_ivec2() + 1;
    (low.y..=high.y)
        .flat_map(move |y| (low.x..=high.x).map(move |x| IVec2::new(x, y)))
        .map(move |texel| {
            let [a, b, c] = [a, b, c].map(|corner| corner - texel.as_dvec2());
            let areas = DVec3::new(b.perp_dot(c), c.perp_dot(a), a.perp_dot(b));
            let weights = (areas * areas.element_sum().signum()).max(DVec3::splat(1e-20));
            let point = glam::DMat3::from_cols(corners[0], corners[1], corners[2])
                * (weights / weights.element_sum());
            (
                texel,
                point,
                flatten(point, axis).distance(texel.as_dvec2()),
            )
        })
}

/// The mesh is measured in texels.
fn charts(mesh: &Mesh, neighbours: &[[u32; 3]]) -> Vec<Chart> {
    let corners = |triangle: u32| {
        mesh.triangles[triangle as usize].map(|vertex| mesh.vertices[vertex as usize])
    };
    let normal = |triangle: u32| {
        let [a, b, c] = corners(triangle);
        (b - a).cross(c - a)
    };
    let mut is_taken = vec![false; mesh.triangles.len()];
    let mut charts = Vec::new();
    let mut claims = std::collections::BTreeMap::<[i32; 2], (DVec3, f64)>::new();
    for seed in 0..mesh.triangles.len() as u32 {
        if is_taken[seed as usize] {
            continue;
        }
        let axis = normal(seed).abs().max_position();
        let side = normal(seed)[axis].signum();
        let middle = flatten(corners(seed)[0], axis).as_ivec2();
        let mut queue = VecDeque::from([seed]);
        let mut triangles = Vec::new();
        while let Some(triangle) = queue.pop_front() {
            let is_free = |(texel, point, _): (IVec2, DVec3, f64)| {
                let is_same = |&(other, _): &(DVec3, f64)| {
                    let explained = flatten(other - point, axis).length() / FACING;
                    (other - point)[axis].abs() < (UNEXPLAINED_DEPTH + explained).min(MOST_DEPTH)
                };
                (texel - middle).abs().max_element() <= REACH
                    && claims.get(&texel.to_array()).is_none_or(is_same)
            };
            let fits = || {
                side * normal(triangle)[axis] >= FACING * normal(triangle).length()
                    && footprint(corners(triangle), axis).all(is_free)
            };
            if is_taken.get(triangle as usize) != Some(&false) || !(triangle == seed || fits()) {
                continue;
            }
            for (texel, point, distance) in footprint(corners(triangle), axis) {
                let claim = claims.entry(texel.to_array()).or_insert((point, distance));
                *claim = if distance < claim.1 {
                    (point, distance)
                } else {
                    *claim
                };
            }
            is_taken[triangle as usize] = true;
            triangles.push(triangle);
            queue.extend(neighbours[triangle as usize]);
        }
        let texels: Vec<_> = std::mem::take(&mut claims)
            .into_iter()
            .map(|(at, own)| (IVec2::from(at), own.0))
            .collect();
        let (corner, last) = texels
            .iter()
            .fold((IVec2::MAX, IVec2::MIN), |(low, high), own| {
                (low.min(own.0), high.max(own.0))
            });
        charts.push(Chart {
            axis,
            triangles,
            texels,
            corner,
            size: last - corner + 1,
        });
    }
    charts
}

/// Sorts the charts, and returns where each goes and the size of the whole.
fn pack(charts: &mut [Chart]) -> (Vec<IVec2>, IVec2) {
    charts.sort_by_key(|chart| -chart.size.y);
    let area: f64 = charts
        .iter()
        .map(|chart| f64::from(chart.size.element_product()))
        .sum();
    // Older viewers resample a picture whose sides are not powers of two.
    let rounded = |side: i32| (side as u32).next_power_of_two() as i32;
    let width = rounded(
        charts
            .iter()
            .map(|chart| chart.size.x)
            .fold(area.sqrt() as i32, i32::max),
    );
    let mut next = IVec2::ZERO;
    let mut height = 0;
    let place = |chart: &Chart| {
        let place = if next.x + chart.size.x > width {
            IVec2::new(0, height)
        } else {
            next
        };
        next = place + chart.size.x * IVec2::X;
        height = height.max(place.y + chart.size.y);
        place
    };
    let places = charts.iter().map(place).collect();
    (places, IVec2::new(width, rounded(height)))
}

impl Atlas {
    /// Samples a material over a finite mesh, at texels that are `spacing` apart.
    pub fn bake(mesh: &Mesh, spacing: f64, material: impl Fn(DVec3) -> Material + Sync) -> Self {
        let origin = mesh.bounds().min;
        let vertices = mesh
            .vertices
            .iter()
            .map(|vertex| (vertex - origin) / spacing)
            .collect();
        let mesh = Mesh {
            vertices,
            triangles: mesh.triangles.clone(),
        };
        let mut charts = charts(&mesh, &crate::neighbours(&mesh));
        let (places, size) = pack(&mut charts);
        let mut atlas = Self {
            size: [size.x as usize, size.y as usize],
            triangles: mesh.triangles,
            ..Self::default()
        };

        let mut points = vec![None; atlas.size[0] * atlas.size[1]];
        let mut copies = vec![None; mesh.vertices.len()];
        for (chart, place) in charts.iter().zip(places) {
            let shift = place - chart.corner;
            let first = atlas.sources.len() as u32;
            for &(texel, point) in &chart.texels {
                points
                    [(texel.y + shift.y) as usize * atlas.size[0] + (texel.x + shift.x) as usize] =
                    Some(point);
            }
            for &triangle in &chart.triangles {
                for vertex in &mut atlas.triangles[triangle as usize] {
                    let copy = copies[*vertex as usize]
                        .filter(|&copy| copy >= first)
                        .unwrap_or_else(|| {
                            let at = flatten(mesh.vertices[*vertex as usize], chart.axis)
                                + shift.as_dvec2()
                                + 0.5;
                            atlas.uvs.push(at / size.as_dvec2());
                            atlas.sources.push(*vertex);
                            atlas.sources.len() as u32 - 1
                        });
                    copies[std::mem::replace(vertex, copy) as usize] = Some(copy);
                }
            }
        }
        let bytes = |values: DVec3| values.to_array().map(|value| (255.0 * value).round() as u8);
        let texel = |point: &Option<DVec3>| {
            point.map_or(([128; 3], [255, 255, 0]), |point| {
                let Material {
                    base,
                    roughness,
                    metalness,
                } = material(origin + spacing * point);
                (
                    bytes(base.map(to_srgb)),
                    bytes(DVec3::new(1.0, roughness, metalness)),
                )
            })
        };
        (atlas.base_colour, atlas.roughness_metalness) = points.par_iter().map(texel).unzip();
        atlas
    }

    /// The material that a viewer would find at a point of a triangle, given the weights of its
    /// corners.
    pub fn material(&self, triangle: u32, weights: DVec3) -> Material {
        let [a, b, c] = self.triangles[triangle as usize].map(|vertex| self.uvs[vertex as usize]);
        let size = DVec2::from(self.size.map(|side| side as f64));
        let at = ((weights.x * a + weights.y * b + weights.z * c) * size - 0.5)
            .clamp(DVec2::ZERO, size - 1.0);
        let filter = |texels: &[[u8; 3]]| {
            let texel = |x: usize, y: usize| {
                let index = y.min(self.size[1] - 1) * self.size[0] + x.min(self.size[0] - 1);
                DVec3::from(texels[index].map(f64::from)) / 255.0
            };
            let line = |y| texel(at.x as usize, y).lerp(texel(at.x as usize + 1, y), at.x.fract());
            line(at.y as usize).lerp(line(at.y as usize + 1), at.y.fract())
        };
        let finish = filter(&self.roughness_metalness);
        Material {
            base: filter(&self.base_colour).map(from_srgb),
            roughness: finish.y,
            metalness: finish.z,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::differentiable::fixtures::{cuboid, rough_ball};

    /// Three turns of a ramp, which faces up all along and covers itself.
    fn ramp() -> Mesh {
        let vertex = |index: u32| {
            let angle = 0.2 * f64::from(index / 2);
            (DVec2::from_angle(angle) * [0.2, 0.35][index as usize % 2]).extend(0.05 * angle)
        };
        let triangles = (0..94)
            .flat_map(|step| [[0, 1, 3], [0, 3, 2]].map(|own| own.map(|corner| 2 * step + corner)));
        Mesh {
            vertices: (0..190).map(vertex).collect(),
            triangles: triangles.collect(),
        }
    }

    #[test]
    fn every_point_finds_its_own_material() {
        let paint = |point: DVec3| Material {
            base: 0.5 + 0.3 * point,
            roughness: 0.6 + 0.3 * point.z,
            metalness: 0.2,
        };
        for mesh in [rough_ball(14), cuboid(1), ramp()] {
            let atlas = Atlas::bake(&mesh, 0.02, paint);
            for (triangle, corners) in (0..).zip(&mesh.triangles) {
                assert_eq!(
                    atlas.triangles[triangle as usize].map(|vertex| atlas.sources[vertex as usize]),
                    *corners
                );
                for weights in [
                    DVec3::X,
                    DVec3::new(0.2, 0.3, 0.5),
                    DVec3::new(0.0, 0.5, 0.5),
                ] {
                    let point = (0..3)
                        .map(|k| weights[k] * mesh.vertices[corners[k] as usize])
                        .sum();
                    let found = atlas.material(triangle, weights);
                    let expected = paint(point);
                    assert!(
                        found.base.abs_diff_eq(expected.base, 0.04),
                        "{found:?} against {expected:?}"
                    );
                    assert!((found.roughness - expected.roughness).abs() < 0.04);
                }
            }
        }
    }
}
