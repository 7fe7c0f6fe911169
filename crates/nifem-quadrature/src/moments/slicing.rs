//! Divides a cut cell into pieces on which the height of the material is smooth.
//!
//! φ is linear along each axis, so a column along z holds one segment of material, known exactly.
//! Its height has a kink only where the surface leaves through the top or the bottom of the cell.
//! Roots on the four x-edges divide the cell into *slabs*; in a slab, each plane of constant x is a
//! *slice*, which roots on its two y-edges divide into *strips*. The eight SIMD lanes hold the
//! eight Gauss slices of a slab.

use fearless_simd::mask64x8;
use fearless_simd::prelude::*;
use nifem_base::simd::{Lanes, splat};

use crate::order::GAUSS_8;

/// Roots closer than this to each other, or to an end of their edge, are one boundary. A piece of
/// no width would otherwise be skipped while its two ends still had different derivatives.
const MERGE: f64 = 1e-14;

/// Breaks ties between axes, so that symmetric cells do not sit where the choice of axes flips.
const AXIS_BIAS: [f64; 3] = [1.0, 1.0137, 1.0291];

/// A cut cell, turned so that φ varies least along x and most along z.
pub(super) struct Cell {
    /// The corner values in the turned frame, times `scale`.
    pub values: [f64; 8],
    /// Brings the largest value to 1, out of reach of overflow and underflow.
    pub scale: f64,
    /// The original axis of each turned axis.
    axes: [usize; 3],
    /// Where slabs meet, ascending from 0 to 1.
    boundaries: [Boundary; 6],
    slabs: usize,
}

/// A plane of constant x between two slabs.
#[derive(Clone, Copy)]
pub(super) struct Boundary {
    pub x: f64,
    /// The x-edge whose root this is, unless it is a face of the cell.
    pub edge: Option<usize>,
}

impl Cell {
    #[inline(always)]
    pub fn new(corners: &[f64; 8]) -> Self {
        let mut slope = [0.0; 3];
        let mut largest = f64::MIN_POSITIVE;
        for (corner, &value) in corners.iter().enumerate() {
            for axis in 0..3 {
                slope[axis] += if corner & (4 >> axis) == 0 {
                    -value
                } else {
                    value
                };
            }
            largest = if value.abs() > largest {
                value.abs()
            } else {
                largest
            };
        }
        let mut axes = [0, 1, 2];
        for i in [0, 1, 0] {
            if slope[axes[i]].abs() * AXIS_BIAS[axes[i]]
                > slope[axes[i + 1]].abs() * AXIS_BIAS[axes[i + 1]]
            {
                axes.swap(i, i + 1);
            }
        }
        let mut boundaries = [Boundary { x: 1.0, edge: None }; 6];
        boundaries[0].x = 0.0;
        let mut cell = Self {
            values: [0.0; 8],
            scale: largest.recip(),
            axes,
            boundaries,
            slabs: 1,
        };
        for corner in 0..8 {
            cell.values[corner] = corners[cell.original_corner(corner)] * cell.scale;
        }
        for edge in 0..4 {
            let start = cell.values[edge];
            let end = cell.values[edge + 4];
            if (start < 0.0) != (end < 0.0) {
                cell.divide(Boundary {
                    x: start / (start - end),
                    edge: Some(edge),
                });
            }
        }
        cell
    }

    #[inline(always)]
    fn divide(&mut self, new: Boundary) {
        if self.boundaries[..=self.slabs]
            .iter()
            .all(|old| (old.x - new.x).abs() > MERGE)
        {
            let mut place = self.slabs;
            while self.boundaries[place - 1].x > new.x {
                self.boundaries[place] = self.boundaries[place - 1];
                place -= 1;
            }
            self.boundaries[place] = new;
            self.slabs += 1;
        }
    }

    /// The two ends of each slab.
    #[inline(always)]
    pub fn slabs(&self) -> impl Iterator<Item = (Boundary, Boundary)> {
        self.boundaries[..=self.slabs]
            .windows(2)
            .map(|ends| (ends[0], ends[1]))
    }

    /// The index that a corner of the turned cell had.
    #[inline(always)]
    pub fn original_corner(&self, corner: usize) -> usize {
        let [x, y, z] = self.strides(2);
        (corner >> 2) * x + (corner >> 1 & 1) * y + (corner & 1) * z
    }

    /// The steps that the turned axes take through an original `n × n × n` array.
    #[inline(always)]
    pub fn strides(&self, n: usize) -> [usize; 3] {
        let strides = [n * n, n, 1];
        [
            strides[self.axes[0]],
            strides[self.axes[1]],
            strides[self.axes[2]],
        ]
    }
}

/// The positions and weights of a slab's slices, on [0, 1].
#[inline(always)]
pub(super) fn slice_rule<S: Simd>(simd: S) -> (Lanes<S>, Lanes<S>) {
    (
        Lanes::from_fn(simd, |lane| GAUSS_8[lane].0),
        Lanes::from_fn(simd, |lane| GAUSS_8[lane].1),
    )
}

/// Eight planes of constant x.
pub(super) struct Slices<S: Simd> {
    /// φ at y = 0, on the bottom and on the top.
    pub start: [Lanes<S>; 2],
    /// ∂φ/∂y, on the bottom and on the top.
    pub slope: [Lanes<S>; 2],
    /// The y at which φ vanishes on the bottom and on the top, or 0 if it does not.
    pub roots: [Lanes<S>; 2],
    /// Where strips meet, ascending from 0 to 1.
    pub boundaries: [Lanes<S>; 4],
}

/// What a strip holds, in all its lanes.
#[derive(PartialEq)]
pub(super) enum Fill {
    Empty,
    Full,
    Cut,
}

impl<S: Simd> Slices<S> {
    #[inline(always)]
    pub fn new(cell: &Cell, x: Lanes<S>) -> Self {
        let zero = splat(x.simd, 0.0);
        let one = splat(x.simd, 1.0);
        let [mut start, mut slope, mut roots] = [[zero; 2]; 3];
        let v = &cell.values;
        for z in 0..2 {
            start[z] = x.mul_add(v[z + 4] - v[z], v[z]);
            slope[z] = x.mul_add(v[z + 6] - v[z + 2], v[z + 2]) - start[z];
            let root = -start[z] / slope[z];
            roots[z] = (root.simd_gt(MERGE) & root.simd_lt(1.0 - MERGE)).select(root, zero);
        }
        Self {
            start,
            slope,
            roots,
            boundaries: [zero, roots[0].min(roots[1]), roots[0].max(roots[1]), one],
        }
    }

    #[inline(always)]
    fn bottom_and_top(&self, y: Lanes<S>) -> (Lanes<S>, Lanes<S>) {
        (
            y.mul_add(self.slope[0], self.start[0]),
            y.mul_add(self.slope[1], self.start[1]),
        )
    }

    /// What the strip of this `width` from `from` holds.
    #[inline(always)]
    pub fn fill(&self, from: Lanes<S>, width: Lanes<S>) -> Fill {
        let (bottom, top) = self.bottom_and_top(width.mul_add(0.5, from));
        if (width.simd_gt(0.0) & bottom.min(top).simd_lt(0.0)).all_false() {
            Fill::Empty
        } else if bottom.max(top).simd_lt(0.0).all_true() {
            Fill::Full
        } else {
            Fill::Cut
        }
    }

    #[inline(always)]
    pub fn column(&self, y: Lanes<S>) -> Column<S> {
        let (bottom, top) = self.bottom_and_top(y);
        let low = bottom.min(top);
        let high = bottom.max(top);
        let span = (bottom.abs() + top.abs()).max(1e-100);
        let height = -(low.min(0.0) + high.min(0.0)) / span;
        let stands = bottom.simd_lt(top);
        let gap = height.mul_add(-0.5, 0.5);
        Column {
            height,
            middle: stands.select(-gap, gap),
            span,
            stands,
            cut: low.simd_lt(0.0) & high.simd_ge(0.0),
        }
    }
}

/// The segment of material in a column.
pub(super) struct Column<S: Simd> {
    pub height: Lanes<S>,
    /// The segment's midpoint, from the cell's centre.
    pub middle: Lanes<S>,
    /// |∂φ/∂z|, where the column is cut.
    pub span: Lanes<S>,
    /// Whether the segment starts from the bottom, rather than hangs from the top.
    pub stands: mask64x8<S>,
    /// Whether the surface crosses the column, counting its very ends.
    pub cut: mask64x8<S>,
}

/// The integrals of 1, s, … over a segment. As products with the length, they keep their precision
/// on slivers.
#[inline(always)]
pub(super) fn segment<S: Simd, const N: usize>(
    middle: Lanes<S>,
    length: Lanes<S>,
) -> [Lanes<S>; N] {
    let m2 = middle * middle;
    let l2 = length * length;
    let all = [
        length,
        length * middle,
        length * l2.mul_add(1.0 / 12.0, m2),
        length * middle * l2.mul_add(0.25, m2),
        length * m2.mul_add(l2.mul_add(0.5, m2), l2 * l2 * (1.0 / 80.0)),
    ];
    let mut wanted = [length; N];
    wanted.copy_from_slice(&all[..N]);
    wanted
}
