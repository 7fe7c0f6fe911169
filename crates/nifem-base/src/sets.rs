//! Union-find.

/// A partition of `0..len` whose sets can be merged.
#[derive(Clone, Debug, Default)]
pub struct DisjointSets {
    parents: Vec<u32>,
}

impl DisjointSets {
    /// Each item in a set of its own.
    pub fn new(len: usize) -> Self {
        Self {
            parents: (0..len as u32).collect(),
        }
    }

    /// The smallest item in the set of `item`.
    #[inline]
    pub fn root(&mut self, mut item: usize) -> usize {
        while self.parents[item] as usize != item {
            self.parents[item] = self.parents[self.parents[item] as usize];
            item = self.parents[item] as usize;
        }
        item
    }

    /// Merges the sets of two items.
    #[inline]
    pub fn join(&mut self, a: usize, b: usize) {
        let a = self.root(a);
        let b = self.root(b);
        self.parents[a.max(b)] = a.min(b) as u32;
    }

    /// Numbers the sets of the items that have a key, in order of their key and then of their
    /// smallest item.
    ///
    /// Returns each item's number, and each number's key. Items of one set must agree on their key.
    pub fn number<K: Ord + Copy>(mut self, key: impl Fn(usize) -> Option<K>) -> (Vec<u32>, Vec<K>) {
        let len = self.parents.len();
        let roots = (0..len).filter(|&item| self.parents[item] as usize == item);
        let mut roots: Vec<(K, u32)> = roots
            .filter_map(|item| Some((key(item)?, item as u32)))
            .collect();
        roots.sort_unstable();
        let mut numbers = vec![u32::MAX; len];
        for (number, &(_, root)) in roots.iter().enumerate() {
            numbers[root as usize] = number as u32;
        }
        for item in 0..len {
            numbers[item] = numbers[self.root(item)];
        }
        (numbers, roots.into_iter().map(|(key, _)| key).collect())
    }
}
