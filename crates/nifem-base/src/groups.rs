//! Items sorted into numbered groups, as the rows of a compressed sparse matrix are.

use std::ops::Range;

/// The items of each key, in their original order.
#[derive(Clone, Debug)]
pub struct Groups {
    starts: Vec<usize>,
    items: Vec<u32>,
}

impl Groups {
    /// Takes the number of keys, and each item after its key.
    pub fn new(keys: usize, pairs: impl Iterator<Item = (u32, u32)> + Clone) -> Self {
        // A counting sort. Each start is kept one place late, and serves as its group's cursor.
        let mut starts = vec![0; keys + 2];
        pairs
            .clone()
            .for_each(|(key, _)| starts[key as usize + 2] += 1);
        for key in 2..keys + 2 {
            starts[key] += starts[key - 1];
        }
        let mut items = vec![0; starts[keys + 1]];
        pairs.for_each(|(key, item)| {
            items[starts[key as usize + 1]] = item;
            starts[key as usize + 1] += 1;
        });
        starts.pop();
        Self { starts, items }
    }

    /// Where the items of a key lie in [`Self::items`].
    #[inline(always)]
    pub fn range(&self, key: usize) -> Range<usize> {
        self.starts[key]..self.starts[key + 1]
    }

    /// The items of a key.
    #[inline(always)]
    pub fn of(&self, key: usize) -> &[u32] {
        &self.items[self.range(key)]
    }

    /// The same, to be reordered.
    pub fn of_mut(&mut self, key: usize) -> &mut [u32] {
        let range = self.range(key);
        &mut self.items[range]
    }

    /// All items, key by key.
    pub fn items(&self) -> &[u32] {
        &self.items
    }
}
