//! A planner's own copy of the packing. It may pass through any state, since only the difference
//! between its first and its last becomes moves.

use std::collections::BTreeMap;

use super::sample::Sample;
use super::{Handle, Opening, Packed, Packing, Relocation};

#[derive(Clone)]
pub(crate) struct Draft {
    packing: Packing,
    /// The bin that each item was in before it was first touched.
    origins: BTreeMap<Handle, u64>,
    /// The items that have been taken out of a bin, in the order in which that first happened.
    taken: Vec<Handle>,
}

impl Draft {
    pub fn of(packing: &Packing) -> Draft {
        let mut packing = Packing { undo: None, touched: None, ..packing.clone() };
        packing.indexes.sample = Sample::default();
        Draft { packing, origins: BTreeMap::new(), taken: Vec::new() }
    }

    pub fn packing(&self) -> &Packing {
        &self.packing
    }

    pub fn take(&mut self, handle: Handle) -> Packed {
        self.origins.entry(handle).or_insert_with(|| {
            self.taken.push(handle);
            self.packing.location(handle).bin
        });
        self.packing.take(handle)
    }

    /// An item that was never taken is an arrival, and its placement no move.
    pub fn put(&mut self, item: Packed, bin: u64) {
        self.origins.entry(item.handle).or_insert(0);
        self.packing.put(item, bin);
    }

    pub fn open(&mut self, opened: &[Opening]) {
        opened.iter().for_each(|opening| self.packing.declare(*opening));
    }

    pub fn relocate(&mut self, relocations: &[Relocation]) {
        self.packing.suspend_indexes();
        for &(handle, bin) in relocations {
            let item = self.take(handle);
            self.put(item, bin);
        }
        self.packing.resume_indexes();
    }

    /// The items that are not in the bin where they began, in the order in which they were taken.
    /// No restart changes that, as it does the order of their handles.
    pub fn relocations(&self) -> Vec<Relocation> {
        let ends = self.taken.iter().map(|handle| (*handle, self.packing.location(*handle).bin));
        ends.filter(|(handle, end)| self.origins[handle] != *end).collect()
    }

    /// How many moves those are.
    pub fn moves(&self) -> usize {
        self.packing.moves(&self.relocations())
    }

    /// Takes the present state as the new beginning.
    pub fn settle(&mut self) {
        self.origins.clear();
        self.taken.clear();
    }
}
