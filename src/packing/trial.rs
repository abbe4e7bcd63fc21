//! Changes that are taken back, in a time that follows the changes and not the pool. Validation,
//! quotes and planners use them to see where a step would lead.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::bins::{Location, Packing};
use super::books::{Books, Identity};
use super::event::{Handle, Packed};
use crate::model::{Fleet, Goods, TypeIndex, TypeSpec};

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
}

/// The same for the rest of the books.
pub(super) enum Entry {
    Identity(Handle, Option<Identity>),
    Gone(u64),
}

impl Packing {
    /// Afterwards the packing is as it was, down to the order of each bin's items.
    pub fn tentatively<T>(&mut self, work: impl FnOnce(&mut Packing) -> T) -> T {
        let outer = self.begin_trial();
        let result = work(self);
        outer(self);
        result
    }

    /// Returns what ends it. Trials can nest.
    fn begin_trial(&mut self) -> impl FnOnce(&mut Packing) + use<> {
        let outer = self.log.replace(Vec::new());
        let (last_bin, declared) = (self.last_bin, self.declared.clone());
        let released = self.fleet.released.clone();
        move |packing| {
            packing.log.take().into_iter().flatten().rev().for_each(|change| packing.undo(change));
            (packing.log, packing.last_bin, packing.declared) = (outer, last_bin, declared);
            packing.fleet.released = released;
        }
    }

    /// The items that the present trial has taken from anywhere, in order, each with where it was.
    pub fn touched(&self) -> Vec<(Handle, u64)> {
        let mut seen = FxHashSet::default();
        let first = |change: &Undo| match change {
            Undo::Take { item, from, .. } if seen.insert(item.handle) => {
                Some((item.handle, from.bin))
            }
            _ => None,
        };
        self.log.iter().flatten().filter_map(first).collect()
    }

    #[inline]
    pub(super) fn note(&mut self, change: impl FnOnce(&Packing) -> Undo) {
        if self.log.is_some() {
            let change = change(self);
            self.log.get_or_insert_default().push(change);
        }
    }

    fn undo(&mut self, change: Undo) {
        match change {
            Undo::Put(handle) => _ = self.take(handle),
            Undo::Take { item, from, bin_type, was_sealed } => {
                self.declare((from.bin, bin_type));
                self.put_back(item, from, was_sealed);
            }
            Undo::Describe(handle, goods) => self.describe(handle, goods),
            Undo::Pin(handle, pinned) => self.set_pinned(handle, pinned),
            Undo::Seal(bin, sealed) => self.set_sealed(bin, sealed),
            Undo::Restock(index, Some(spec)) => self.restock(index, &spec),
            Undo::Restock(index, None) => self.set_fleet(index, Fleet::remove_last),
        }
    }
}

impl Books {
    /// Afterwards the books are as they were. Best Fit's packing is left alone meanwhile.
    pub fn tentatively<T>(&mut self, work: impl FnOnce(&mut Books) -> T) -> T {
        let (end_trial, outer) = (self.packing.begin_trial(), self.log.replace(Vec::new()));
        let before = (self.totals, self.volume, self.proofs.clone(), self.new_budget.clone());
        let budget = self.settings.budget();
        let result = work(self);

        end_trial(&mut self.packing);
        for entry in std::mem::replace(&mut self.log, outer).into_iter().flatten().rev() {
            match entry {
                Entry::Identity(handle, identity) => self.identities[handle as usize] = identity,
                Entry::Gone(bin) => _ = self.dispatched.remove(bin),
            }
        }
        (self.totals, self.volume, self.proofs, self.new_budget) = before;
        if let Some(budget) = budget.filter(|_| budget != self.settings.budget()) {
            self.settings = self.settings.with_budget(budget);
        }
        result
    }
}
