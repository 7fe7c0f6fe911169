//! Tools for loops over small triangles, which would otherwise wait on mispredicted branches and
//! cache misses.

use std::hint::black_box;

/// Items are tested this many at a time, into one word of bits, before any is worked on.
pub const BATCH: usize = 64;

/// A bit for each item of a batch, set if it passes the test.
#[inline(always)]
pub fn bits<T>(items: &[T], test: impl Fn(&T) -> bool) -> u64 {
    items.iter().enumerate().fold(0, |bits, (place, item)| {
        bits | u64::from(test(item)) << place
    })
}

/// The places of a number's set bits, lowest first.
#[inline(always)]
pub fn ones(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let place = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        place
    })
}

/// Brings a slice into the cache by reading a word from each line. Streaming all of it costs much
/// less than waiting for the scattered lines that are needed.
pub fn warm<T>(items: &[T], word: impl Fn(&T) -> u64) {
    black_box(
        items
            .iter()
            .step_by(64 / size_of::<T>())
            .fold(0, |sum, item| sum ^ word(item)),
    );
}
