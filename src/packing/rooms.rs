//! Bins ordered by the room they have left, which makes Best Fit O(log n).

use std::collections::BTreeSet;
use std::ops::Bound::{Excluded, Unbounded};

use crate::model::Ticks;

/// A bin's room and its number, which breaks ties.
pub(crate) type RoomKey = (Ticks, u64);

#[derive(Clone, Default)]
pub(crate) struct Rooms(BTreeSet<RoomKey>);

impl Rooms {
    /// Follows a change to a bin. `None` means that the bin is not listed.
    pub fn change(&mut self, bin: u64, before: Option<Ticks>, after: Option<Ticks>) {
        if let Some(room) = before {
            self.0.remove(&(room, bin));
        }
        if let Some(room) = after {
            self.0.insert((room, bin));
        }
    }

    /// The bins that take this span, the tightest first.
    pub fn fitting(&self, span: Ticks) -> impl Iterator<Item = RoomKey> + '_ {
        self.0.range((span, 0)..).copied()
    }

    pub fn best_fit(&self, span: Ticks) -> Option<u64> {
        self.fitting(span).next().map(|(_, bin)| bin)
    }

    pub fn roomiest(&self) -> impl Iterator<Item = RoomKey> + '_ {
        self.0.iter().rev().copied()
    }

    /// The bins that are at the item limit, the roomiest first.
    pub fn crowded(&self) -> impl Iterator<Item = RoomKey> + '_ {
        self.0.range(..(0, 0)).rev().copied()
    }

    /// Every bin once, going round from the one after `start`.
    pub fn round_from(&self, start: RoomKey) -> impl Iterator<Item = RoomKey> + '_ {
        self.0.range((Excluded(start), Unbounded)).chain(self.0.range(..=start)).copied()
    }
}
