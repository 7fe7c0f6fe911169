//! Winding numbers of a closed surface at all lattice points, from its crossings with the lattice's
//! vertical lines.

use glam::{DVec2, DVec3};
use rayon::prelude::*;

use super::bvh::Bvh;
use crate::aabb::Aabb;
use crate::grid::Lattice;

/// Columns are grouped in square tiles of this side; a tile that no triangle covers stores nothing.
const TILE: u32 = 16;

/// From the lattice point at height `from` upward, the winding number is `winding`.
#[derive(Clone, Copy)]
struct Run {
    from: u32,
    winding: i32,
}

struct Tile {
    starts: [u32; (TILE * TILE + 1) as usize],
    runs: Vec<Run>,
}

pub(super) struct Columns {
    points: [u32; 3],
    tiles: Vec<Option<Box<Tile>>>,
}

impl Columns {
    /// The triangles of all `parts` together must be closed.
    pub fn new(parts: [&Bvh; 2], lattice: &Lattice) -> Self {
        let [across, along, _] = lattice.points.map(|count| count.div_ceil(TILE));
        let tile = |number: u32| {
            Tile::new(
                parts,
                lattice,
                [number / along * TILE, number % along * TILE],
            )
        };
        Self {
            points: lattice.points,
            tiles: (0..across * along).into_par_iter().map(tile).collect(),
        }
    }

    pub fn winding(&self, [x, y, z]: [u32; 3]) -> i32 {
        self.runs(x, y)
            .iter()
            .take_while(|run| run.from <= z)
            .last()
            .map_or(0, |run| run.winding)
    }

    /// Whether every lattice point within `steps` of a point, along each axis, is inside.
    pub fn is_solid_around(&self, index: [u32; 3], steps: u32) -> bool {
        let [xs, ys, zs] = [0, 1, 2].map(|axis| {
            index[axis].saturating_sub(steps)
                ..index[axis].saturating_add(steps).min(self.points[axis] - 1) + 1
        });
        let solid = |x, y| {
            self.winding([x, y, zs.start]) > 0
                && self
                    .runs(x, y)
                    .iter()
                    .all(|run| run.winding > 0 || !zs.contains(&run.from))
        };
        xs.into_iter().all(|x| ys.clone().all(|y| solid(x, y)))
    }

    fn runs(&self, x: u32, y: u32) -> &[Run] {
        let tile = &self.tiles[(x / TILE * self.points[1].div_ceil(TILE) + y / TILE) as usize];
        let column = (x % TILE * TILE + y % TILE) as usize;
        tile.as_ref().map_or(&[], |tile| {
            &tile.runs[tile.starts[column] as usize..tile.starts[column + 1] as usize]
        })
    }
}

impl Tile {
    fn new(parts: [&Bvh; 2], lattice: &Lattice, [x0, y0]: [u32; 2]) -> Option<Box<Self>> {
        let position = |x, y| lattice.position([x0 + x, y0 + y, 0]);
        let prism = Aabb {
            min: position(0, 0).with_z(f64::NEG_INFINITY),
            max: position(TILE - 1, TILE - 1).with_z(f64::INFINITY),
        };
        let in_tile = |point: DVec3| ((point - prism.min) / lattice.step).truncate();
        let mut crossings = Vec::new();
        for part in parts {
            part.for_each_near(prism, |triangle| {
                let bounds = triangle.bounds();
                let first = (in_tile(bounds.min) - 1e-6).ceil().as_uvec2();
                let end = (in_tile(bounds.max) + 1.0 + 1e-6)
                    .min(DVec2::splat(TILE.into()))
                    .as_uvec2();
                for x in first.x..end.x {
                    for y in first.y..end.y {
                        if let Some((z, sign)) = triangle.crossing(position(x, y).truncate()) {
                            let from = ((z - lattice.origin.z) / lattice.step).ceil() as u32;
                            crossings.push((x * TILE + y, from, sign));
                        }
                    }
                }
            });
        }
        if crossings.is_empty() {
            return None;
        }
        crossings
            .sort_unstable_by_key(|&(column, from, _)| u64::from(column) << 32 | u64::from(from));
        let mut tile = Box::new(Self {
            starts: [0; (TILE * TILE + 1) as usize],
            runs: Vec::new(),
        });
        for column in crossings.chunk_by(|a, b| a.0 == b.0) {
            let mut winding = 0;
            for level in column.chunk_by(|a, b| a.1 == b.1) {
                winding -= level.iter().map(|crossing| crossing.2).sum::<i32>();
                tile.runs.push(Run {
                    from: level[0].1,
                    winding,
                });
            }
            tile.starts[column[0].0 as usize + 1] = tile.runs.len() as u32;
        }
        for column in 1..tile.starts.len() {
            tile.starts[column] = tile.starts[column].max(tile.starts[column - 1]);
        }
        Some(tile)
    }
}
