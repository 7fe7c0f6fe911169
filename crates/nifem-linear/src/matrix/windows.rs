//! Disjoint mutable windows of one slice, so that threads can scatter without locks or `unsafe`.

use std::ops::Range;

use glam::DVec3;

/// The entries of a vector that one thread may add to.
pub struct Entries<'a> {
    first_node: usize,
    values: &'a mut [DVec3],
}

impl<'a> Entries<'a> {
    /// The values are those of the nodes from `first_node` on.
    pub fn new(first_node: usize, values: &'a mut [DVec3]) -> Self {
        Self { first_node, values }
    }

    /// Adds to a node's entry.
    #[inline(always)]
    pub fn add(&mut self, node: u32, value: DVec3) {
        self.values[node as usize - self.first_node] += value;
    }
}

/// Splits ascending, disjoint ranges off a slice.
pub(crate) fn windows<T>(
    mut slice: &mut [T],
    ranges: impl Iterator<Item = Range<usize>>,
) -> Vec<&mut [T]> {
    let mut consumed = 0;
    ranges
        .map(|range| {
            let (window, rest) =
                std::mem::take(&mut slice)[range.start - consumed..].split_at_mut(range.len());
            slice = rest;
            consumed = range.end;
            window
        })
        .collect()
}
