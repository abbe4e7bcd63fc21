//! Changes that are taken back, in a time that follows the changes and not the pool. Validation,
//! quotes and planners use them to see where a step would lead.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Packing;
use super::items::{Handle, Location, Packed};
use crate::model::{Fleet, Goods, Time, TypeIndex, TypeSpec};

/// A change to the packing, with what was there before.
#[derive(Clone)]
pub(super) enum Undo {
    Put(Handle),
    Take {
        item: Packed,
        from: Location,
        bin_type: TypeIndex,
        was_sealed: bool,
    },
    Describe(Handle, Option<Arc<Goods>>),
    Pin(Handle, bool),
    Seal(u64, bool),
    /// With the type that had this index, if any had.
    Restock(TypeIndex, Option<Box<TypeSpec>>),
    /// With all that there was.
    Refit(Box<Packing>),
}

/// What ends a trial.
pub(crate) struct Savepoint {
    outer: Option<Vec<Undo>>,
    last_bin: u64,
    declared: FxHashMap<u64, TypeIndex>,
    released: Option<[Time; 2]>,
}

impl Packing {
    /// Afterwards the packing is as it was, down to the order of each bin's items.
    pub fn tentatively<T>(&mut self, work: impl FnOnce(&mut Packing) -> T) -> T {
        let savepoint = self.save();
        let result = work(self);
        self.restore(savepoint);
        result
    }

    /// Begins a trial. Trials can nest.
    pub fn save(&mut self) -> Savepoint {
        Savepoint {
            outer: self.undo.replace(Vec::new()),
            last_bin: self.bins.last,
            declared: self.stock.declared.clone(),
            released: self.fleet.released.clone(),
        }
    }

    /// Takes back all changes since the latest [`save`](Packing::save).
    pub fn restore(&mut self, Savepoint { outer, last_bin, declared, released }: Savepoint) {
        let (changes, touched) = (self.undo.take(), self.touched.take());
        self.suspend_indexes();
        changes.into_iter().flatten().rev().for_each(|change| self.take_back(change));
        self.resume_indexes();
        (self.undo, self.touched) = (outer, touched);
        (self.bins.last, self.stock.declared, self.fleet.released) = (last_bin, declared, released);
    }

    pub fn is_in_trial(&self) -> bool {
        self.undo.is_some()
    }

    /// The items that the present trial has taken from anywhere, in order, each with where it was.
    pub fn taken(&self) -> Vec<(Handle, u64)> {
        let mut seen = FxHashSet::default();
        let first = |change: &Undo| match change {
            Undo::Take { item, from, .. } if seen.insert(item.handle) => {
                Some((item.handle, from.bin))
            }
            _ => None,
        };
        self.undo.iter().flatten().filter_map(first).collect()
    }

    #[inline]
    pub(super) fn note(&mut self, change: impl FnOnce(&Packing) -> Undo) {
        if self.undo.is_some() {
            let change = change(self);
            self.undo.get_or_insert_default().push(change);
        }
    }

    fn take_back(&mut self, change: Undo) {
        match change {
            Undo::Put(handle) => _ = self.take(handle),
            Undo::Take { item, from, bin_type, was_sealed } => {
                self.declare((from.bin, bin_type));
                self.put_back(item, from, was_sealed);
            }
            Undo::Describe(handle, goods) => self.describe(handle, goods),
            Undo::Pin(handle, pinned) => self.set_pinned(handle, pinned),
            Undo::Seal(bin, sealed) => self.set_sealed(bin, sealed),
            Undo::Refit(old) => *self = *old,
            Undo::Restock(index, Some(spec)) => self.restock(index, &spec),
            Undo::Restock(index, None) => {
                self.stock.revise(&mut self.fleet, index, Fleet::remove_last)
            }
        }
    }
}
