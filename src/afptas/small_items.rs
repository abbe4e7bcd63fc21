//! Lemma 11: small items fill the room that the large ones leave.
//!
//! The lemma needs this to hold after every change of y: if any bin holds only small items, then all bins
//! but one have less than ε/2 free. First Fit on eviction, as in the paper, does not keep it: a
//! new or loosened bin breaks it, and must be refilled.

use std::collections::{BTreeMap, BTreeSet};

use crate::books::Books;
use crate::model::{Scheme, Ticks};
use crate::packing::{Draft, Handle, Packed, Packing};

/// A draft of the packing that tells large items from small.
pub(super) struct SplitDraft {
    pub draft: Draft,
    scheme: Scheme,
    /// The large items of each bin that has any.
    large: BTreeMap<u64, BTreeSet<Handle>>,
    /// The other bins in use, by their load.
    small_only: BTreeSet<(Ticks, u64)>,
    /// Bins get numbers before they are in use, so this runs ahead of the packing's.
    pub last_bin: u64,
}

impl SplitDraft {
    pub fn of(packing: &Packing, scheme: Scheme, last_bin: u64) -> SplitDraft {
        let (draft, last_bin) = (Draft::of(packing), last_bin.max(packing.last_bin()));
        let mut bins = SplitDraft {
            draft,
            scheme,
            large: BTreeMap::new(),
            small_only: BTreeSet::new(),
            last_bin,
        };
        for bin in packing.numbers() {
            packing.items(bin).iter().for_each(|item| bins.note(*item, bin));
            bins.list(bin);
        }
        bins
    }

    pub fn packing(&self) -> &Packing {
        self.draft.packing()
    }

    pub fn is_large(&self, size: Ticks) -> bool {
        self.scheme.is_large(self.packing().fit, size)
    }

    pub fn large_in(&self, bin: u64) -> impl Iterator<Item = Handle> + '_ {
        self.large.get(&bin).into_iter().flatten().copied()
    }

    pub fn new_bin(&mut self) -> u64 {
        self.last_bin += 1;
        self.last_bin
    }

    pub fn put(&mut self, item: Packed, bin: u64) {
        self.unlist(bin);
        self.draft.put(item, bin);
        self.note(item, bin);
        self.list(bin);
    }

    pub fn take(&mut self, handle: Handle) -> Packed {
        let bin = self.packing().location(handle).bin;
        self.unlist(bin);
        if self.large.get_mut(&bin).is_some_and(|large| large.remove(&handle) && large.is_empty()) {
            self.large.remove(&bin);
        }
        let item = self.draft.take(handle);
        self.list(bin);
        item
    }

    fn note(&mut self, item: Packed, bin: u64) {
        if self.is_large(item.size) {
            self.large.entry(bin).or_default().insert(item.handle);
        }
    }

    fn unlist(&mut self, bin: u64) {
        self.small_only.remove(&(self.packing().load(bin).span, bin));
    }

    fn list(&mut self, bin: u64) {
        if self.packing().bin(bin).is_some() && !self.large.contains_key(&bin) {
            self.small_only.insert((self.packing().load(bin).span, bin));
        }
    }

    /// Exchanges all the items of two bins.
    pub fn swap(&mut self, books: &Books, one: u64, other: u64) {
        let loads = [(one, other), (other, one)].map(|(from, to)| (self.items_in(books, from), to));
        for (items, to) in loads {
            for item in items {
                self.take(item.handle);
                self.put(item, to);
            }
        }
    }

    /// Takes small items out of a bin until it holds what is left.
    pub fn evict(&mut self, books: &Books, bin: u64) -> Vec<Packed> {
        let overflows = |bins: &SplitDraft| !bins.packing().fit.holds(bins.packing().load(bin));
        let mut small = if overflows(self) { self.items_in(books, bin) } else { Vec::new() };
        small.retain(|item| !self.is_large(item.size));
        small
            .into_iter()
            .map_while(|item| overflows(self).then(|| self.take(item.handle)))
            .collect()
    }

    /// The largest first. The order within a bin is not the same after a restore, so it is not used.
    fn items_in(&self, books: &Books, bin: u64) -> Vec<Packed> {
        let mut items = self.packing().items(bin).to_vec();
        items
            .sort_unstable_by_key(|item| std::cmp::Reverse((item.size, books.serial(item.handle))));
        items
    }

    /// Best Fit, which like First Fit opens a bin only when none has room.
    pub fn place_small(&mut self, item: Packed) {
        let found = self.packing().rooms().best_fit(self.packing().fit.load(item.size).span);
        let bin = found.unwrap_or_else(|| self.new_bin());
        self.put(item, bin);
    }

    /// Restores the condition, by pouring the emptiest bin of small items into the other roomy bins.
    pub fn refill(&mut self, books: &Books) {
        let threshold = self.scheme.smallest_large(self.packing().fit);
        while let Some(&(_, donor)) = self.small_only.first() {
            let receiver = |bins: &SplitDraft| {
                bins.packing()
                    .rooms()
                    .fitting(threshold)
                    .map(|(_, bin)| bin)
                    .find(|bin| *bin != donor)
            };
            if receiver(self).is_none() {
                return;
            }
            for item in self.items_in(books, donor) {
                let Some(bin) = receiver(self) else { return };
                self.take(item.handle);
                self.put(item, bin);
            }
        }
    }
}
