//! A planner's own copy of the floor. It may pass through any state, since only the difference
//! between its first and its last becomes moves.

use std::collections::BTreeMap;

use super::floor::{Floor, Stowed};
use super::plan::Relocation;
use crate::stages::Slot;

pub(super) struct Draft {
    floor: Floor,
    /// The bin that each item was in before it was first touched.
    origins: BTreeMap<Slot, u64>,
}

impl Draft {
    pub fn of(floor: &Floor) -> Draft {
        Draft { floor: floor.clone(), origins: BTreeMap::new() }
    }

    pub fn floor(&self) -> &Floor {
        &self.floor
    }

    pub fn take(&mut self, slot: Slot) -> Stowed {
        self.origins.entry(slot).or_insert(self.floor.place(slot).bin);
        self.floor.take(slot)
    }

    /// An item that was never taken is an arrival, and its placement no move.
    pub fn put(&mut self, item: Stowed, bin: u64) {
        self.origins.entry(item.slot).or_insert(0);
        self.floor.put(item, bin);
    }

    pub fn relocate(&mut self, relocations: &[Relocation]) {
        for &(slot, bin) in relocations {
            let item = self.take(slot);
            self.put(item, bin);
        }
    }

    /// The items that are not in the bin where they began.
    pub fn relocations(&self) -> impl Iterator<Item = Relocation> + '_ {
        let ends =
            self.origins.iter().map(|(slot, origin)| (*slot, *origin, self.floor.place(*slot).bin));
        ends.filter(|(_, origin, end)| *origin != 0 && origin != end)
            .map(|(slot, _, end)| (slot, end))
    }

    /// Takes the present state as the new beginning.
    pub fn settle(&mut self) {
        self.origins.clear();
    }
}
