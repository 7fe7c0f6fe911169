//! Carries displacement and velocity from one body to the next, when an edit has changed its cells.

use std::collections::HashMap;

use glam::{DMat3, DVec3, IVec3};
use serde::{Deserialize, Serialize};

/// A cell that is filled less than this is a sliver.
pub(super) const SLIVER: f64 = 0.1;

/// One piece of the material in a cell of the world.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Cell {
    pub index: IVec3,
    /// The piece's centroid in the unit cell, which tells it from others there, and the share that
    /// it fills.
    pub centre: DVec3,
    pub fill: f64,
    pub corners: [u32; 8],
}

/// How a body lies and moves, in SI. With no cells, it is at rest.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Pose {
    pub cells: Vec<Cell>,
    /// At each node.
    pub displacement: Vec<DVec3>,
    pub velocity: Vec<DVec3>,
}

fn corner(number: usize) -> DVec3 {
    DVec3::new(
        (number / 4) as f64,
        (number / 2 % 2) as f64,
        (number % 2) as f64,
    )
}

impl Cell {
    /// The deformation gradient at the middle of the cell.
    pub fn deformation(&self, displacement: &[DVec3], spacing: f64) -> DMat3 {
        let term = |(number, &node): (usize, &u32)| {
            let moved = displacement[node as usize];
            let slope = (corner(number) - 0.5) / (2.0 * spacing);
            DMat3::from_cols(moved * slope.x, moved * slope.y, moved * slope.z)
        };
        DMat3::IDENTITY + self.corners.iter().enumerate().map(term).sum::<DMat3>()
    }

    /// Whether it is a sliver whose nodes have been flung about, as a push on its thin side does by
    /// leverage.
    pub fn is_wild(&self, displacement: &[DVec3], spacing: f64) -> bool {
        self.fill < SLIVER
            && self
                .deformation(displacement, spacing)
                .to_cols_array()
                .iter()
                .any(|entry| entry.abs() > 3.0)
    }

    /// A value at the corners, read at a point of the unit cell.
    pub fn interpolate(&self, values: &[f64], local: DVec3) -> f64 {
        let weight = |number: usize| (1.0 - (corner(number) - local).abs()).element_product();
        self.corners
            .iter()
            .enumerate()
            .map(|(number, &node)| weight(number) * values[node as usize])
            .sum()
    }
}

/// The rotation in a deformation, by Higham's iteration; none where the material is inside out.
pub(super) fn rotation(deformation: DMat3) -> DMat3 {
    let nearer = |matrix: DMat3, _| (matrix + matrix.inverse().transpose()) * 0.5;
    if deformation.determinant() > 1e-3 {
        (0..10).fold(deformation, nearer)
    } else {
        DMat3::IDENTITY
    }
}

/// A weighted sum of what is known of a node's motion.
#[derive(Clone, Copy)]
struct Motion {
    weight: f64,
    displacement: DVec3,
    velocity: DVec3,
    deformation: DMat3,
}

impl Motion {
    const UNKNOWN: Self = Self {
        weight: 0.0,
        displacement: DVec3::ZERO,
        velocity: DVec3::ZERO,
        deformation: DMat3::ZERO,
    };

    fn add(&mut self, other: Self) {
        self.weight += other.weight;
        let share = other.weight / self.weight;
        self.displacement += share * (other.displacement - self.displacement);
        self.velocity += share * (other.velocity - self.velocity);
        self.deformation += (other.deformation - self.deformation) * share;
    }
}

impl Pose {
    /// Whether a pose that was read from a file can be used, for a body that stays within a
    /// distance.
    pub fn is_sound(&self, farthest: f64) -> bool {
        let is_cell = |cell: &Cell| {
            cell.corners
                .iter()
                .all(|&node| (node as usize) < self.displacement.len())
                && cell.centre.is_finite()
                && (0.0..2.0).contains(&cell.fill)
        };
        self.displacement.len() == self.velocity.len()
            && self.cells.iter().all(is_cell)
            && self
                .displacement
                .iter()
                .chain(&self.velocity)
                .all(|vector| vector.length() < farthest)
    }

    /// The same motion on other cells. Material that was there stays exactly as it was, on
    /// whichever side of a cut it lies. New material goes along with the nearest old, turned as
    /// that is but not strained, and so do wild slivers.
    pub fn carried_to(&self, cells: Vec<Cell>, nodes: usize, spacing: f64) -> Self {
        let mut known: HashMap<IVec3, Vec<&Cell>> = HashMap::with_capacity(self.cells.len());
        let tame = self
            .cells
            .iter()
            .filter(|cell| !cell.is_wild(&self.displacement, spacing));
        tame.for_each(|cell| known.entry(cell.index).or_default().push(cell));
        let mut motions = vec![Motion::UNKNOWN; nodes];
        let mut pending = Vec::new();
        for cell in &cells {
            let nearer = |a: &&&Cell, b: &&&Cell| {
                a.centre
                    .distance(cell.centre)
                    .total_cmp(&b.centre.distance(cell.centre))
            };
            let Some(old) = known
                .get(&cell.index)
                .and_then(|pieces| pieces.iter().min_by(nearer))
            else {
                pending.push(cell);
                continue;
            };
            let weight = old.fill + 1e-9;
            let deformation = old.deformation(&self.displacement, spacing);
            for (node, from) in cell
                .corners
                .into_iter()
                .zip(old.corners.map(|node| node as usize))
            {
                let displacement = self.displacement[from];
                let velocity = self.velocity[from];
                motions[node as usize].add(Motion {
                    weight,
                    displacement,
                    velocity,
                    deformation,
                });
            }
        }
        while spread(&mut motions, &mut pending, spacing) {}
        let (displacement, velocity) = motions
            .iter()
            .map(|motion| (motion.displacement, motion.velocity))
            .unzip();
        Self {
            cells,
            displacement,
            velocity,
        }
    }
}

/// Extends the motion by one layer of nodes, and returns whether there was one.
fn spread(motions: &mut [Motion], pending: &mut Vec<&Cell>, spacing: f64) -> bool {
    let mut layer = HashMap::new();
    let mut turns = HashMap::new();
    pending.retain(|cell| {
        let (old, new): (Vec<_>, Vec<_>) =
            (0..8).partition(|&number| motions[cell.corners[number] as usize].weight > 0.0);
        for (&from, &to) in old
            .iter()
            .flat_map(|from| new.iter().map(move |to| (from, to)))
        {
            let source = motions[cell.corners[from] as usize];
            let offset = spacing * (corner(to) - corner(from));
            let turn = *turns
                .entry(cell.corners[from])
                .or_insert_with(|| rotation(source.deformation));
            let displacement = source.displacement + turn * offset - offset;
            let motion = Motion {
                weight: 1.0,
                displacement,
                deformation: turn,
                ..source
            };
            layer
                .entry(cell.corners[to])
                .or_insert(Motion::UNKNOWN)
                .add(motion);
        }
        old.is_empty()
    });
    layer
        .iter()
        .for_each(|(&node, &motion)| motions[node as usize] = motion);
    !layer.is_empty()
}
