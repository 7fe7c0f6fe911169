//! Disjoint mutable windows of one slice, so that threads can scatter without locks or `unsafe`.

use std::ops::Range;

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
