//! Undo and redo.

use std::collections::VecDeque;
use std::sync::Arc;

use super::Sculpt;

/// The oldest moments are forgotten beyond this many, or this many bytes.
const DEPTH: usize = 200;
const MOST_BYTES: usize = 256 << 20;

/// The clay as it was, and what it would have been reset to.
pub(super) type Moment = (Sculpt, Arc<Sculpt>);

#[derive(Default)]
pub(super) struct History {
    past: VecDeque<Moment>,
    future: VecDeque<Moment>,
}

impl History {
    /// Call it with the moment before a change.
    pub fn push(&mut self, moment: Moment) {
        self.future.clear();
        self.past.push_back(moment);
        while self.past.len() > DEPTH
            || self
                .past
                .iter()
                .skip(1)
                .map(|(own, _)| own.bytes())
                .sum::<usize>()
                > MOST_BYTES
        {
            self.past.pop_front();
        }
    }

    /// Trades the present for the moment before it or after it, if there is one.
    pub fn travel(&mut self, present: Moment, is_back: bool) -> Option<Moment> {
        let (from, to) = if is_back {
            (&mut self.past, &mut self.future)
        } else {
            (&mut self.future, &mut self.past)
        };
        from.pop_back().inspect(|_| to.push_back(present))
    }

    /// Whether there is anything to undo, and to redo.
    pub fn can_travel(&self) -> [bool; 2] {
        [!self.past.is_empty(), !self.future.is_empty()]
    }
}
