//! From samples of a shape to the parts of each cell, and the way back for gradients.
//!
//! A cell's material is split into connected *pieces*, which get their own nodes, and each piece
//! into *parts* that lie in the same regions, which get their own quadrature rule.

mod cell;
mod flush;
mod pieces;
mod regions;
mod rules;
mod voxels;

pub(crate) use cell::{CellCut, Cutter, Part};
pub(crate) use flush::{Extrusion, FLUSH};
pub(crate) use pieces::{Crossing, corner_samples, crossings, lattice, nearest_gap};
pub(crate) use regions::{LAYER, Label, MAX_REGIONS, Regions};
pub(crate) use rules::Rules;
