//! Gives each covered pixel its depth and normal, and takes their gradients back to the vertices.

use std::hint::black_box;

use fearless_simd::prelude::*;
use glam::{DMat3, DVec3};
use nifem_base::simd::{LANES, Lanes, StoredVector, Vector};
use nifem_geometry::Mesh;

use super::View;
use super::hits::Hits;
use super::visibility::Fragment;

/// Fragments are moved into lanes this many at a time, so that the stores are done before the wide
/// loads.
const RUN: usize = 64;

/// Casts the rays of a view at the triangles that its pixel centres see.
#[derive(Clone, Copy)]
pub struct Caster<'a> {
    mesh: &'a Mesh,
    eye: DVec3,
    forward: DVec3,
    rays: DMat3,
}

impl<'a> Caster<'a> {
    pub fn new(mesh: &'a Mesh, view: &View) -> Self {
        Self {
            mesh,
            eye: view.camera.eye,
            forward: -view.camera.rotation.row(2),
            rays: view.camera.rays(),
        }
    }

    /// Hands `emit` each fragment with its depth and normal.
    #[inline(always)]
    pub fn cast<S: Simd>(
        &self,
        simd: S,
        fragments: &[Fragment],
        mut emit: impl FnMut(&Fragment, f64, DVec3),
    ) {
        warm_corners(fragments, &self.mesh.vertices);
        let mut packets = [Packet::default(); RUN / LANES];
        for run in fragments.chunks(RUN) {
            gather(self.mesh, run, &mut packets);
            for (fragments, packet) in run.chunks(LANES).zip(&packets) {
                let (depth, normal) = self.hits(simd, packet).depth_and_normal(self.forward);
                let depth = depth.to_array();
                let [x, y, z] = normal.stored();
                for (fragment, lane) in fragments.iter().zip(0..LANES) {
                    emit(fragment, depth[lane], DVec3::new(x[lane], y[lane], z[lane]));
                }
            }
        }
    }

    /// Adds the gradient by the vertices, given those by each fragment's depth and normal.
    #[inline(always)]
    pub fn pullback<S: Simd>(
        &self,
        simd: S,
        fragments: &[Fragment],
        by_fragment: impl Fn(&Fragment) -> (f64, DVec3),
        by_vertex: &mut [DVec3],
    ) {
        let mut packets = [Packet::default(); RUN / LANES];
        let mut wanted = [Fragment::default(); RUN];
        let mut by_depths = [[0.0; LANES]; RUN / LANES];
        let mut by_normals = [StoredVector::default(); RUN / LANES];
        warm_corners(fragments, &self.mesh.vertices);
        warm_corners(fragments, by_vertex);
        for run in fragments.chunks(RUN) {
            let mut n = 0;
            for fragment in run {
                let (by_depth, by_normal) = by_fragment(fragment);
                if by_depth != 0.0 || by_normal != DVec3::ZERO {
                    let [x, y, z] = &mut by_normals[n / LANES];
                    [x[n % LANES], y[n % LANES], z[n % LANES]] = by_normal.to_array();
                    wanted[n] = *fragment;
                    by_depths[n / LANES][n % LANES] = by_depth;
                    n += 1;
                }
            }
            let run = &wanted[..n];
            gather(self.mesh, run, &mut packets);
            for n in 0..run.len().div_ceil(LANES) {
                let by_depth = Lanes::load_array(simd, by_depths[n]);
                let by_normal = Vector::load(simd, &by_normals[n]);
                let [a, b, c] = self.hits(simd, &packets[n]).pullback(by_depth, by_normal);
                // The corners have served, and their place now holds their gradients.
                packets[n].corners = [a.stored(), b.stored(), c.stored()];
            }
            for (n, fragment) in run.iter().enumerate() {
                for (&vertex, [x, y, z]) in
                    fragment.vertices.iter().zip(&packets[n / LANES].corners)
                {
                    by_vertex[vertex as usize] +=
                        DVec3::new(x[n % LANES], y[n % LANES], z[n % LANES]);
                }
            }
        }
    }

    #[inline(always)]
    fn hits<S: Simd>(&self, simd: S, packet: &Packet) -> Hits<S> {
        let [a, b, c] = &packet.corners;
        let corners = [
            Vector::load(simd, a),
            Vector::load(simd, b),
            Vector::load(simd, c),
        ];
        let ray = Vector::splat(simd, self.rays * DVec3::new(0.5, 0.5, 1.0))
            + Vector::splat(simd, self.rays.x_axis) * Lanes::load_array(simd, packet.x)
            + Vector::splat(simd, self.rays.y_axis) * Lanes::load_array(simd, packet.y);
        Hits::new(corners, Vector::splat(simd, self.eye), ray)
    }
}

/// Eight fragments' pixels and the corners of their triangles.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Packet {
    x: [f64; LANES],
    y: [f64; LANES],
    corners: [StoredVector; 3],
}

/// Brings the fragments' vertices into the cache, in a loop so short that many misses overlap.
fn warm_corners(fragments: &[Fragment], vertices: &[DVec3]) {
    let word = |vertex: u32| vertices[vertex as usize].y.to_bits();
    black_box(fragments.iter().fold(
        0,
        |sum,
         &Fragment {
             vertices: [a, b, c],
             ..
         }| sum ^ word(a) ^ word(b) ^ word(c),
    ));
}

#[inline(always)]
fn gather(mesh: &Mesh, run: &[Fragment], packets: &mut [Packet; RUN / LANES]) {
    for (fragment, n) in run.iter().zip(0..RUN) {
        let packet = &mut packets[n / LANES];
        let lane = n % LANES;
        packet.x[lane] = f64::from(fragment.x);
        packet.y[lane] = f64::from(fragment.y);
        for ([x, y, z], &vertex) in packet.corners.iter_mut().zip(&fragment.vertices) {
            [x[lane], y[lane], z[lane]] = mesh.vertices[vertex as usize].to_array();
        }
    }
}
