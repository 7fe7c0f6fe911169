//! Internal to nifem: the SIMD wrapper and the small data structures that all its crates share.
//!
//! ```
//! use nifem_base::{DisjointSets, Groups};
//!
//! let mut sets = DisjointSets::new(4);
//! sets.join(3, 1);
//! let pieces = Groups::new(4, (0..4).map(|item| (item % 2, item)));
//! assert_eq!((sets.root(3), pieces.of(1)), (1, &[1, 3][..]));
//! ```

mod groups;
pub mod matrices;
mod sets;
pub mod simd;

pub use groups::Groups;
pub use sets::DisjointSets;
