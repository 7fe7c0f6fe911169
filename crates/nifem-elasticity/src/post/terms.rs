//! A pair of values, for the displacement and for the stress.

use serde::{Deserialize, Serialize};

/// Something for each of the loss's two terms. It is stored as a pair.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(from = "[T; 2]", into = "[T; 2]")]
pub struct Terms<T: Copy = f64> {
    /// For the displacement.
    pub displacement: T,
    /// For the stress.
    pub stress: T,
}

impl<T: Copy> Terms<T> {
    /// A function of each.
    pub fn map<U: Copy>(self, function: impl Fn(T) -> U) -> Terms<U> {
        Terms {
            displacement: function(self.displacement),
            stress: function(self.stress),
        }
    }

    /// A function of each, and of its like in another pair.
    pub fn zip_with<U: Copy, V: Copy>(
        self,
        other: Terms<U>,
        function: impl Fn(T, U) -> V,
    ) -> Terms<V> {
        Terms {
            displacement: function(self.displacement, other.displacement),
            stress: function(self.stress, other.stress),
        }
    }
}

impl<T: Copy> From<[T; 2]> for Terms<T> {
    fn from([displacement, stress]: [T; 2]) -> Self {
        Self {
            displacement,
            stress,
        }
    }
}

impl<T: Copy> From<Terms<T>> for [T; 2] {
    fn from(terms: Terms<T>) -> Self {
        [terms.displacement, terms.stress]
    }
}
