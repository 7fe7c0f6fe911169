//! The moments of the material in a cell, and their derivatives by the corner values.
//!
//! They are exact for a plane. On a curved surface only the smooth height of the material is
//! sampled.

mod slicing;
#[cfg(test)]
mod tests;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};
use fearless_simd_macros::simd;
use nifem_base::simd::{Lanes, horner, splat};
use slicing::{Cell, Fill, Slices, segment, slice_rule};

use crate::order::{FULL_LINE, GAUSS_4, GAUSS_6};
use crate::{Order, full_moments};

/// Writes each cell's `order.moments()` moments to `out`, on the calling thread and without
/// allocating.
///
/// With *n* = `order.degree() + 1`, moment `(a * n + b) * n + c` is the integral of (x − ½)ᵃ (y −
/// ½)ᵇ (z − ½)ᶜ over the part of the unit cell where the trilinear interpolant of the corners is
/// negative.
///
/// # Panics
/// If `out` has the wrong length.
pub fn moments(order: Order, corners: &[[f64; 8]], out: &mut [f64]) {
    assert_eq!(out.len(), corners.len() * order.moments());
    for (corners, out) in corners.iter().zip(out.chunks_exact_mut(order.moments())) {
        if !any(corners, |value| value < 0.0) {
            out.fill(0.0);
        } else if !any(corners, |value| value > 0.0) {
            out.copy_from_slice(full_moments(order));
        } else {
            dispatch!(Level::new(), simd => match order {
                Order::Two => integrate::<_, 3>(simd, corners, out),
                Order::Four => integrate::<_, 5>(simd, corners, out),
            });
        }
    }
}

/// Overwrites `out` with the derivative of `cotangent · moments` by the corner values.
///
/// Zero counts as outside, so a face that is exactly zero belongs to the cell behind it, which gets
/// the derivative for the surface moving inward.
///
/// # Panics
/// If the lengths do not match.
pub fn moments_pullback(
    order: Order,
    corners: &[[f64; 8]],
    cotangent: &[f64],
    out: &mut [[f64; 8]],
) {
    assert_eq!(cotangent.len(), corners.len() * order.moments());
    assert_eq!(out.len(), corners.len());
    for ((corners, cotangent), out) in corners
        .iter()
        .zip(cotangent.chunks_exact(order.moments()))
        .zip(out)
    {
        *out = if any(corners, |value| value < 0.0) && any(corners, |value| value >= 0.0) {
            dispatch!(Level::new(), simd => match order {
                Order::Two => differentiate::<_, 3>(simd, corners, cotangent),
                Order::Four => differentiate::<_, 5>(simd, corners, cotangent),
            })
        } else {
            [0.0; 8]
        };
    }
}

/// `Iterator::any` without its unpredictable branches.
#[inline(always)]
fn any(corners: &[f64; 8], test: impl Fn(f64) -> bool) -> bool {
    corners
        .iter()
        .fold(false, |found, &value| found | test(value))
}

/// The Gauss rule across a strip: one point more than a plane needs.
const fn strip_rule(powers: usize) -> &'static [(f64, f64)] {
    if powers == 3 { &GAUSS_4 } else { &GAUSS_6 }
}

#[simd]
fn integrate<S: Simd, const N: usize>(simd: S, corners: &[f64; 8], out: &mut [f64]) {
    let cell = Cell::new(corners);
    let zero = splat(simd, 0.0);
    let (positions, weights) = slice_rule(simd);
    let mut total = [[[zero; N]; N]; N];
    for (left, right) in cell.slabs() {
        let x = positions.mul_add(right.x - left.x, left.x);
        let slices = Slices::new(&cell, x);
        let mut area = [[zero; N]; N];
        for strip in 0..3 {
            let from = slices.boundaries[strip];
            let width = slices.boundaries[strip + 1] - from;
            match slices.fill(from, width) {
                Fill::Empty => {}
                Fill::Full => {
                    let along_y = segment::<S, N>(width.mul_add(0.5, from - 0.5), width);
                    for b in 0..N {
                        for c in 0..N {
                            area[b][c] = along_y[b].mul_add(FULL_LINE[c], area[b][c]);
                        }
                    }
                }
                Fill::Cut => {
                    for &(position, weight) in strip_rule(N) {
                        let y = width.mul_add(position, from);
                        let column = slices.column(y);
                        add_powers(
                            &mut area,
                            width * weight,
                            y - 0.5,
                            &segment(column.middle, column.height),
                        );
                    }
                }
            }
        }
        let mut factor = weights * (right.x - left.x);
        for a in 0..N {
            for b in 0..N {
                for c in 0..N {
                    total[a][b][c] = factor.mul_add(area[b][c], total[a][b][c]);
                }
            }
            factor *= x - 0.5;
        }
    }
    let [x, y, z] = cell.strides(N);
    for a in 0..N {
        for b in 0..N {
            for c in 0..N {
                out[a * x + b * y + c * z] = total[a][b][c].reduce_sum();
            }
        }
    }
}

/// `area[b][c] += weight · yᵇ · along_z[c]`.
#[inline(always)]
fn add_powers<S: Simd, const N: usize>(
    area: &mut [[Lanes<S>; N]; N],
    mut weight: Lanes<S>,
    y: Lanes<S>,
    along_z: &[Lanes<S>; N],
) {
    for row in area {
        for c in 0..N {
            row[c] = weight.mul_add(along_z[c], row[c]);
        }
        weight *= y;
    }
}

/// [`integrate`] in reverse. The sample points move with the roots, and that motion is
/// differentiated too.
#[simd]
fn differentiate<S: Simd, const N: usize>(
    simd: S,
    corners: &[f64; 8],
    cotangent: &[f64],
) -> [f64; 8] {
    let cell = Cell::new(corners);
    let zero = splat(simd, 0.0);
    let (positions, weights) = slice_rule(simd);
    let strides = cell.strides(N);
    let mut by_value = [zero; 8];
    for (left, right) in cell.slabs() {
        let x = positions.mul_add(right.x - left.x, left.x);
        // The cotangent is a polynomial. Restrict it, and its derivative by x, to the slices.
        let mut integrand = [[zero; N]; N];
        let mut integrand_by_x = [[zero; N]; N];
        for b in 0..N {
            for c in 0..N {
                let mut along_x = [zero; N];
                for a in 0..N {
                    along_x[a] = splat(
                        simd,
                        cotangent[a * strides[0] + b * strides[1] + c * strides[2]],
                    );
                }
                (integrand[c][b], integrand_by_x[c][b]) = horner(&along_x, x - 0.5);
            }
        }
        let (area, by_edge) = differentiate_slices(simd, &Slices::new(&cell, x), &integrand);
        let mut integral = zero;
        let mut by_x = zero;
        for b in 0..N {
            for c in 0..N {
                integral = area[b][c].mul_add(integrand[c][b], integral);
                by_x = area[b][c].mul_add(integrand_by_x[c][b], by_x);
            }
        }
        let thickness = weights * (right.x - left.x);
        for edge in 0..4 {
            let share = by_edge[edge] * thickness;
            by_value[edge] += share - share * x;
            by_value[edge + 4] += share * x;
            by_x += by_edge[edge] * (cell.values[edge + 4] - cell.values[edge]);
        }
        let by_right = integral * weights + by_x * thickness * positions;
        for (boundary, by_root) in [(left, by_x * thickness - by_right), (right, by_right)] {
            if let Some(edge) = boundary.edge {
                let share = by_root / (cell.values[edge] - cell.values[edge + 4]);
                by_value[edge] += share * (1.0 - boundary.x);
                by_value[edge + 4] += share * boundary.x;
            }
        }
    }
    let mut out = [0.0; 8];
    for corner in 0..8 {
        out[cell.original_corner(corner)] = by_value[corner].reduce_sum() * cell.scale;
    }
    out
}

/// The slices' moments, and the derivative of the integral of Σ `integrand[c][b]` yᵇ zᶜ by φ on the
/// four x-edges.
#[inline(always)]
fn differentiate_slices<S: Simd, const N: usize>(
    simd: S,
    slices: &Slices<S>,
    integrand: &[[Lanes<S>; N]; N],
) -> ([[Lanes<S>; N]; N], [Lanes<S>; 4]) {
    let zero = splat(simd, 0.0);
    let mut area = [[zero; N]; N];
    let mut by_edge = [zero; 4];
    let mut by_boundary = [zero; 4];
    for strip in 0..3 {
        let from = slices.boundaries[strip];
        let width = slices.boundaries[strip + 1] - from;
        if slices.fill(from, width) == Fill::Empty {
            continue;
        }
        for &(position, weight) in strip_rule(N) {
            let y = width.mul_add(position, from);
            let column = slices.column(y);
            let along_z = segment::<S, N>(column.middle, column.height);
            add_powers(&mut area, width * weight, y - 0.5, &along_z);

            let mut integral = zero;
            let mut by_y = zero;
            let mut in_column = [zero; N];
            for c in 0..N {
                let (value, slope) = horner(&integrand[c], y - 0.5);
                in_column[c] = value;
                integral = value.mul_add(along_z[c], integral);
                by_y = slope.mul_add(along_z[c], by_y);
            }
            // Raising φ at the surface lowers the height by 1 / span.
            let surface = column
                .stands
                .select(column.height - 0.5, -column.height + 0.5);
            let by_phi = column
                .cut
                .select(-horner(&in_column, surface).0 / column.span, zero);
            let by_top = by_phi * (surface + 0.5);
            for (z, by_end) in [(0, by_phi - by_top), (1, by_top)] {
                let share = by_end * width * weight;
                by_edge[z] += share - share * y;
                by_edge[z + 2] += share * y;
                by_y = by_end.mul_add(slices.slope[z], by_y);
            }
            let by_end = (integral + by_y * width * position) * weight;
            by_boundary[strip] += by_y * width * weight - by_end;
            by_boundary[strip + 1] += by_end;
        }
    }
    let bottom_first = slices.roots[0].simd_le(slices.roots[1]);
    for z in 0..2 {
        let by_root = bottom_first.select(by_boundary[1 + z], by_boundary[2 - z]);
        let share = slices.roots[z]
            .simd_gt(0.0)
            .select(-by_root / slices.slope[z], zero);
        by_edge[z] += share - share * slices.roots[z];
        by_edge[z + 2] += share * slices.roots[z];
    }
    (area, by_edge)
}
