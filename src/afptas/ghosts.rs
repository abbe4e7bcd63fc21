//! Departures. An item that leaves stays in its group as a ghost, so the paper's algorithms see
//! only arrivals. Once enough has left, the structure is built anew from the live items.

use std::collections::BTreeMap;

use super::groups::Groups;
use crate::books::{Event, SavedState};
use crate::model::{Fit, Scheme, Ticks};

/// The groups, and the live sizes that they are formed from.
pub(crate) struct Grouping {
    pub(super) fit: Fit,
    pub(super) scheme: Scheme,
    /// How many live items there are of each large size.
    large: BTreeMap<Ticks, usize>,
    /// The spans of all live items, and of the large ones.
    volume: i128,
    large_volume: i128,
    pub memory: GroupingMemory,
}

#[derive(Clone, Debug, Default, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(crate) struct GroupingMemory {
    /// `None` during the start-up.
    pub groups: Option<Groups>,
    /// G: the spans that have left since the groups were formed.
    pub departed: i128,
}

/// What a step asks of the groups.
pub(super) enum Need {
    StartUp,
    Rebuild,
    /// One more, of this size.
    Member(Ticks),
    Nothing,
}

impl Grouping {
    pub fn restore(
        fit: Fit,
        scheme: Scheme,
        saved: &SavedState,
        memory: GroupingMemory,
    ) -> Grouping {
        let mut grouping =
            Grouping { fit, scheme, large: BTreeMap::new(), volume: 0, large_volume: 0, memory };
        saved.items.iter().map(|item| item.size).for_each(|size| grouping.count(size, 1));
        grouping
    }

    fn count(&mut self, size: Ticks, change: isize) {
        let span = i128::from(self.fit.load(size).span) * change as i128;
        self.volume += span;
        if self.scheme.is_large(self.fit, size) {
            self.large_volume += span;
            let items = self.large.entry(size).or_default();
            *items = items.saturating_add_signed(change);
            if *items == 0 {
                self.large.remove(&size);
            }
        }
    }

    pub(super) fn large_sizes(&self) -> impl Iterator<Item = Ticks> + '_ {
        self.large.iter().flat_map(|(size, items)| std::iter::repeat_n(*size, *items))
    }

    pub(super) fn follow(&mut self, event: &Event) -> Need {
        let (entering, mut largest_left) = (event.entering().next().map(|item| item.size), None);
        for (_, size) in event.leaving() {
            self.count(size, -1);
            largest_left = largest_left.max(Some(size));
            if entering != Some(size) {
                self.memory.departed += i128::from(self.fit.load(size).span);
            }
        }
        entering.into_iter().for_each(|size| self.count(size, 1));

        let is_haunted = self.memory.departed as f64 > self.scheme.gamma() * self.volume as f64;
        if self.memory.groups.is_none() || is_haunted {
            self.memory.departed = 0;
            let bins = self.large_volume as f64 / self.fit.full.span as f64;
            return if bins > self.scheme.start_up_volume() {
                Need::Rebuild
            } else {
                Need::StartUp
            };
        }
        // An item that shrinks still fits the slot of its ghost.
        let newcomer = entering
            .filter(|size| self.scheme.is_large(self.fit, *size) && Some(*size) > largest_left);
        newcomer.map_or(Need::Nothing, Need::Member)
    }
}
