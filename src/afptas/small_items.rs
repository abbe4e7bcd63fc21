//! Lemma 11: small items fill the room that the large ones leave.
//!
//! The lemma needs this to hold after every step: if any bin holds only small items, then all bins
//! but one have less than ε/2 free. First Fit on eviction, as in the paper, does not keep it: a
//! new or loosened bin breaks it, and must be refilled.

use std::collections::{BTreeMap, BTreeSet};

use crate::model::{Scheme, Ticks};
use crate::packing::{Draft, Handle, Packed, Packing};

/// A draft of the packing that tells large items from small.
pub(super) struct SplitDraft {
    pub draft: Draft,
    scheme: Scheme,
    /// The large items of each bin that has any.
    large: BTreeMap<u64, BTreeSet<Handle>>,
    small_only: BTreeSet<u64>,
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
        self.draft.put(item, bin);
        self.note(item, bin);
    }

    pub fn take(&mut self, handle: Handle) -> Packed {
        let bin = self.packing().location(handle).bin;
        if self.large.get_mut(&bin).is_some_and(|large| large.remove(&handle) && large.is_empty()) {
            self.large.remove(&bin);
        }
        let item = self.draft.take(handle);
        self.classify(bin);
        item
    }

    fn note(&mut self, item: Packed, bin: u64) {
        if self.is_large(item.size) {
            self.large.entry(bin).or_default().insert(item.handle);
        }
        self.classify(bin);
    }

    fn classify(&mut self, bin: u64) {
        if self.packing().bin(bin).is_some() && !self.large.contains_key(&bin) {
            self.small_only.insert(bin);
        } else {
            self.small_only.remove(&bin);
        }
    }

    /// Takes small items out of a bin until it holds what is left.
    pub fn evict(&mut self, bin: u64) -> Vec<Packed> {
        let mut evicted = Vec::new();
        if !self.packing().fit.holds(self.packing().load(bin)) {
            for handle in self.small_in(bin) {
                evicted.push(self.take(handle));
                if self.packing().fit.holds(self.packing().load(bin)) {
                    break;
                }
            }
        }
        evicted
    }

    /// The largest first. The order within a bin is not the same after a restore, so it is not used.
    fn small_in(&self, bin: u64) -> Vec<Handle> {
        let small = self.packing().items(bin).iter().filter(|item| !self.is_large(item.size));
        let mut small: Vec<(Ticks, Handle)> = small.map(|item| (item.size, item.handle)).collect();
        small.sort_unstable();
        small.into_iter().rev().map(|(_, handle)| handle).collect()
    }

    /// Best Fit, which like First Fit opens a bin only when none has room.
    pub fn place_small(&mut self, item: Packed) {
        let found = self.packing().rooms().best_fit(self.packing().fit.load(item.size).span);
        let bin = found.unwrap_or_else(|| self.new_bin());
        self.put(item, bin);
    }

    /// Restores the condition, by pouring bins of small items into the other roomy bins.
    pub fn refill(&mut self) {
        if self.small_only.is_empty() {
            return;
        }
        let threshold = self.scheme.smallest_large(self.packing().fit);
        let is_roomy = |bins: &SplitDraft, bin: u64| {
            bins.packing().fit.room(bins.packing().load(bin)) >= threshold
        };
        // The last is the emptiest bin of small items, if any is roomy, and gives to the first.
        let mut roomy: Vec<u64> =
            self.packing().rooms().fitting(threshold).map(|(_, bin)| bin).collect();
        roomy.sort_by_key(|bin| self.small_only.contains(bin));
        let mut first = 0;
        while first + 1 < roomy.len() {
            let donor = match roomy
                .last()
                .filter(|bin| self.small_only.contains(bin))
                .or(self.small_only.last())
            {
                Some(donor) => *donor,
                None => return,
            };
            if roomy.last() != Some(&donor) {
                roomy.push(donor);
            }
            for handle in self.small_in(donor) {
                let item = self.take(handle);
                self.put(item, roomy[first]);
                first += usize::from(!is_roomy(self, roomy[first]));
                if first + 1 == roomy.len() {
                    return;
                }
            }
            roomy.pop();
        }
    }
}
