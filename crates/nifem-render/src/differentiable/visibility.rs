//! The nearest triangle at each pixel centre, in single precision.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f32x16, u32x16};
use nifem_geometry::Mesh;
use rayon::prelude::*;

use super::bins::{Bins, Footprint, ROWS, Sides};
use super::{NONE, View};

/// The side of a tile, whose sixteen pixels are tested at once.
const TILE: usize = 4;

/// A pixel whose centre sees a triangle.
#[derive(Clone, Copy, Debug, Default)]
pub struct Fragment {
    pub x: u32,
    pub y: u32,
    /// The triangle's vertices.
    pub vertices: [u32; 3],
}

impl Fragment {
    /// Its place in a row-major picture.
    #[inline(always)]
    pub fn pixel(&self, width: usize) -> usize {
        self.y as usize * width + self.x as usize
    }
}

/// What each pixel centre sees.
#[derive(Debug, Default)]
pub struct Visibility {
    /// The nearest triangle, or [`NONE`], row by row. Of equally near ones it is the first.
    pub triangles: Vec<u32>,
    /// The covered pixels of each band, row by row.
    pub fragments: Vec<Vec<Fragment>>,
    /// The projected mesh.
    pub bins: Bins,
    /// The depth buffer of each band, row by row.
    tiles: Vec<Vec<Tile>>,
}

impl Visibility {
    /// Draws a mesh.
    pub fn draw(&mut self, mesh: &Mesh, view: &View, sides: Sides) {
        self.bins.project(mesh, view);
        self.bins.sort(mesh, view, sides);
        self.triangles.resize(view.pixels(), NONE);
        let bands = view.pixels().div_ceil(view.band_pixels());
        self.tiles.resize_with(bands, Vec::new);
        self.fragments.resize_with(bands, Vec::new);
        let work = (
            self.triangles.par_chunks_mut(view.band_pixels()),
            &mut self.tiles,
            &mut self.fragments,
        );
        work.into_par_iter().enumerate().for_each(|(number, (triangles, tiles, fragments))| {
            let across = view.width.div_ceil(TILE);
            tiles.clear();
            tiles.resize(across * ROWS / TILE, Tile { nearness: [0.0; 16], triangles: [NONE; 16] });
            for footprints in self.bins.band(number) {
                dispatch!(Level::new(), simd => draw_tiles(simd, footprints, number, across, tiles));
            }
            for (y, row) in triangles.chunks_mut(view.width).enumerate() {
                let tiles = &tiles[y / TILE * across..][..across];
let part = y % TILE * TILE;
                let (whole, rest) = row.as_chunks_mut::<TILE>();
                whole.iter_mut().zip(tiles).for_each(|(to, tile)| to.copy_from_slice(&tile.triangles[part..][..TILE]));
                rest.copy_from_slice(&tiles[across - 1].triangles[part..][..rest.len()]);
            }
            list_fragments(mesh, triangles, number * ROWS, view.width, fragments);
        });
    }
}

/// Lists the covered pixels of some rows, from row `top` down.
fn list_fragments(
    mesh: &Mesh,
    triangles: &[u32],
    top: usize,
    width: usize,
    fragments: &mut Vec<Fragment>,
) {
    fragments.clear();
    for (row, y) in triangles.chunks(width).zip(top as u32..) {
        let covered = row
            .iter()
            .zip(0..)
            .filter(|&(&triangle, _)| triangle != NONE);
        fragments.extend(covered.map(|(&triangle, x)| Fragment {
            x,
            y,
            vertices: [triangle; 3],
        }));
    }
    // In a loop of their own, the cache misses overlap.
    fragments
        .iter_mut()
        .for_each(|fragment| fragment.vertices = mesh.triangles[fragment.vertices[0] as usize]);
}

/// A square of the depth buffer, row by row.
#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
struct Tile {
    nearness: [f32; TILE * TILE],
    triangles: [u32; TILE * TILE],
}

/// Draws triangles into the tiles of a band, which is `across` tiles wide.
#[inline(always)]
fn draw_tiles<S: Simd>(
    simd: S,
    footprints: &[Footprint],
    band: usize,
    across: usize,
    tiles: &mut [Tile],
) {
    let centre_x = f32x16::from_fn(simd, |lane| (lane % TILE) as f32 + 0.5);
    let centre_y = f32x16::from_fn(simd, |lane| (lane / TILE) as f32 + 0.5);
    for footprint in footprints {
        let rows = footprint.rows(band);
        let [a, b, c] = footprint.corners;
        for row in rows.start / TILE..rows.end.div_ceil(TILE) {
            let columns = footprint.columns(row * TILE..(row + 1) * TILE);
            let y = centre_y + (row * TILE) as i32 as f32;
            for column in columns.start / TILE..columns.end.div_ceil(TILE) {
                let [u, v, w] =
                    footprint.edge_functions(centre_x + (column * TILE) as i32 as f32, y);
                let nearness = (u * a.z + v * b.z + w * c.z) / (u + v + w);
                let tile = &mut tiles[row % (ROWS / TILE) * across + column];
                let before = f32x16::from_slice(simd, &tile.nearness);
                let seen = u32x16::from_slice(simd, &tile.triangles);
                let wins = u.min(v).min(w).simd_ge(0.0) & nearness.simd_gt(before);
                wins.select(nearness, before)
                    .store_slice(&mut tile.nearness);
                wins.select(u32x16::splat(simd, footprint.triangle), seen)
                    .store_slice(&mut tile.triangles);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use glam::Vec2;

    use super::super::fixtures::{plain_nearest, soup, view};
    use super::*;

    #[test]
    fn bands_match_a_plain_search() {
        let mesh = soup();
        let view = view(45, 70);
        for sides in [Sides::Front, Sides::Both] {
            let mut visibility = Visibility::default();
            visibility.draw(&mesh, &view, sides);
            for (pixel, &triangle) in visibility.triangles.iter().enumerate() {
                let centre =
                    Vec2::new((pixel % view.width) as f32, (pixel / view.width) as f32) + 0.5;
                assert_eq!(
                    triangle,
                    plain_nearest(&mesh, &view, sides, centre),
                    "at {centre}"
                );
            }
        }
    }
}
