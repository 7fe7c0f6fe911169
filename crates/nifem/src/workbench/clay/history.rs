//! Undo and redo.

use std::collections::VecDeque;
use std::sync::Arc;

use super::sculpt::Sculpt;

/// The oldest moments are forgotten beyond this many, or this many bytes.
const DEPTH: usize = 200;
const MOST_BYTES: usize = 256 << 20;

/// The clay as it was.
pub(super) struct Moment {
    pub sculpt: Sculpt,
    /// What it would have been reset to.
    pub start: Arc<Sculpt>,
}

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
        let bytes = |past: &VecDeque<Moment>| -> usize {
            past.iter().skip(1).map(|own| own.sculpt.bytes()).sum()
        };
        while self.past.len() > DEPTH || bytes(&self.past) > MOST_BYTES {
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

    pub fn can_undo(&self) -> bool {
        !self.past.is_empty()
    }

    pub fn can_redo(&self) -> bool {
        !self.future.is_empty()
    }
}
