//! The `afptas` policy's copy of the floor, and its handling of small items.
//!
//! Lemma 11 needs this to hold after every step: if any bin holds only small items, then all bins
//! but one have less than ε/2 free. First Fit on eviction, as in the paper, does not keep it: a
//! new or loosened bin breaks it, and must be refilled.

use std::collections::{BTreeMap, BTreeSet};

use crate::model::{Scheme, Ticks};
use crate::stages::Slot;
use crate::stages::reconciliation::draft::Draft;
use crate::stages::reconciliation::floor::{Floor, Stowed};

pub(super) struct Site {
    pub draft: Draft,
    scheme: Scheme,
    /// The large items of each bin that has any.
    large: BTreeMap<u64, BTreeSet<Slot>>,
    small_only: BTreeSet<u64>,
    /// Berths take numbers before their bins are in use, so this runs ahead of the floor's.
    pub last_bin: u64,
}

impl Site {
    pub fn of(floor: &Floor, scheme: Scheme, last_bin: u64) -> Site {
        let (draft, last_bin) = (Draft::of(floor), last_bin.max(floor.last_bin()));
        let mut site =
            Site { draft, scheme, large: BTreeMap::new(), small_only: BTreeSet::new(), last_bin };
        for bin in floor.numbers() {
            floor.items(bin).iter().for_each(|item| site.note(*item, bin));
        }
        site
    }

    pub fn floor(&self) -> &Floor {
        self.draft.floor()
    }

    pub fn is_large(&self, size: Ticks) -> bool {
        self.scheme.is_large(self.floor().fit, size)
    }

    pub fn large_in(&self, bin: u64) -> impl Iterator<Item = Slot> + '_ {
        self.large.get(&bin).into_iter().flatten().copied()
    }

    pub fn new_bin(&mut self) -> u64 {
        self.last_bin += 1;
        self.last_bin
    }

    pub fn put(&mut self, item: Stowed, bin: u64) {
        self.draft.put(item, bin);
        self.note(item, bin);
    }

    pub fn take(&mut self, slot: Slot) -> Stowed {
        let bin = self.floor().place(slot).bin;
        if self.large.get_mut(&bin).is_some_and(|large| large.remove(&slot) && large.is_empty()) {
            self.large.remove(&bin);
        }
        let item = self.draft.take(slot);
        self.classify(bin);
        item
    }

    fn note(&mut self, item: Stowed, bin: u64) {
        if self.is_large(item.size) {
            self.large.entry(bin).or_default().insert(item.slot);
        }
        self.classify(bin);
    }

    fn classify(&mut self, bin: u64) {
        if self.floor().bin(bin).is_some() && !self.large.contains_key(&bin) {
            self.small_only.insert(bin);
        } else {
            self.small_only.remove(&bin);
        }
    }

    /// Takes small items out of a bin until it holds what is left.
    pub fn evict(&mut self, bin: u64) -> Vec<Stowed> {
        let mut evicted = Vec::new();
        if !self.floor().fit.holds(self.floor().load(bin)) {
            for slot in self.small_in(bin) {
                evicted.push(self.take(slot));
                if self.floor().fit.holds(self.floor().load(bin)) {
                    break;
                }
            }
        }
        evicted
    }

    /// The largest first. The order within a bin is not the same after a restore, so it is not used.
    fn small_in(&self, bin: u64) -> Vec<Slot> {
        let small = self.floor().items(bin).iter().filter(|item| !self.is_large(item.size));
        let mut small: Vec<(Ticks, Slot)> = small.map(|item| (item.size, item.slot)).collect();
        small.sort_unstable();
        small.into_iter().rev().map(|(_, slot)| slot).collect()
    }

    /// Best Fit, which like First Fit opens a bin only when none has room.
    pub fn place_small(&mut self, item: Stowed) {
        let found = self.floor().rooms().best_fit(self.floor().fit.load(item.size).span);
        let bin = found.unwrap_or_else(|| self.new_bin());
        self.put(item, bin);
    }

    /// Restores the condition, by pouring bins of small items into the other roomy bins.
    pub fn refill(&mut self) {
        if self.small_only.is_empty() {
            return;
        }
        let threshold = self.scheme.smallest_large(self.floor().fit);
        let is_roomy =
            |site: &Site, bin: u64| site.floor().fit.opening(site.floor().load(bin)) >= threshold;
        // The last is the emptiest bin of small items, if any is roomy, and gives to the first.
        let mut roomy: Vec<u64> =
            self.floor().rooms().fitting(threshold).map(|(_, bin)| bin).collect();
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
            for slot in self.small_in(donor) {
                let item = self.take(slot);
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
