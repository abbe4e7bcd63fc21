//! Bins ordered by the room they have left, which makes Best Fit O(log n).

use std::collections::BTreeSet;
use std::ops::Bound::{Excluded, Unbounded};

use crate::model::Ticks;

/// A bin's room and its number, which breaks ties.
pub(crate) type RoomKey = (Ticks, u64);

/// Rooms are counted in this many equal cells of the largest bin, and one more for an empty one.
pub(crate) const CELLS: usize = 256;

#[derive(Clone, Default, PartialEq, Eq)]
pub(crate) struct Rooms(BTreeSet<RoomKey>, Option<Histogram>);

#[derive(Clone, PartialEq, Eq)]
struct Histogram {
    full: Ticks,
    bins: Vec<u32>,
}

/// The cell of an amount from 0 to `full`.
pub(crate) fn cell(amount: Ticks, full: Ticks) -> usize {
    ((amount * CELLS as Ticks / full) as usize).min(CELLS)
}

impl Rooms {
    /// An index that also counts the bins in each cell.
    pub fn counted(full: Ticks) -> Rooms {
        Rooms(BTreeSet::new(), Some(Histogram { full, bins: vec![0; CELLS + 1] }))
    }

    /// The number of bins in each cell.
    pub fn census(&self) -> &[u32] {
        self.1.as_ref().map_or(&[], |census| &census.bins)
    }

    /// Follows a change to a bin. `None` means that the bin is not listed.
    pub fn change(&mut self, bin: u64, before: Option<Ticks>, after: Option<Ticks>) {
        if let Some(room) = before.filter(|room| self.0.remove(&(*room, bin))) {
            self.count(room, -1);
        }
        if let Some(room) = after.filter(|room| self.0.insert((*room, bin))) {
            self.count(room, 1);
        }
    }

    fn count(&mut self, room: Ticks, change: i32) {
        if let Some(Histogram { full, bins }) = self.1.as_mut().filter(|_| room >= 0) {
            let own = &mut bins[cell(room, *full)];
            *own = own.wrapping_add_signed(change);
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
