//! Reads the books, for queries and checkpoints.

use super::Books;
use super::floor::Stowed;
use crate::model::{Bin, Item, State, Statistics};
use crate::stages::bound::Bound;
use crate::stages::{SavedItem, Slot, Snapshot};

impl Books {
    pub fn statistics(&self) -> Statistics {
        let (fit, ledger) = (self.floor.fit, &self.ledger);
        Statistics {
            seq: ledger.seq,
            capacity: self.settings.capacity(),
            items: self.items,
            bins: self.floor.bin_count(),
            lower_bound: ledger.lower_bound,
            gap_reason: ledger.gap_reason,
            best_fit_bins: self.baseline.bins(),
            volume: fit.total(self.volume),
            turnover: fit.total(ledger.turnover),
            moved_items: ledger.moved_items,
            moved_size: fit.total(ledger.moved_size),
            rebalanced_items: ledger.rebalanced_items,
            rebalanced_size: fit.total(ledger.rebalanced_size),
        }
    }

    pub fn state(&self) -> State {
        State {
            statistics: self.statistics(),
            settings: self.settings.clone(),
            certificate: self.bound().certificate(),
            packing: self.floor.numbers().into_iter().filter_map(|bin| self.bin(bin)).collect(),
        }
    }

    pub fn bin(&self, bin: u64) -> Option<Bin> {
        let (fit, hold) = (self.floor.fit, self.floor.bin(bin)?);
        let mut items = hold.items.to_vec();
        items.sort_by_key(|item| self.label(item.slot).serial);
        Some(Bin {
            bin,
            load: fit.size(fit.net(hold.load)),
            sealed: self.floor.sealed().contains(&bin),
            items: items.iter().map(|item| self.item(item.slot)).collect(),
        })
    }

    pub fn item(&self, slot: Slot) -> Item {
        let Stowed { size, pinned, .. } = self.floor.item(slot);
        let (id, bin) = (self.label(slot).id.clone(), self.floor.place(slot).bin);
        Item { id, size: self.floor.fit.size(size), bin, pinned }
    }

    pub fn snapshot(&self) -> Snapshot {
        let saved = |slot: Slot| {
            let (label, place) = (self.label(slot), self.floor.place(slot));
            let Stowed { size, pinned, .. } = self.floor.item(slot);
            SavedItem {
                id: label.id.clone(),
                size,
                serial: label.serial,
                bin: place.bin,
                position: place.position,
                baseline_bin: label.baseline_bin,
                pinned,
            }
        };
        Snapshot {
            ledger: self.ledger,
            items: self.slots().map(saved).collect(),
            sealed: self.floor.sealed().iter().copied().collect(),
            dispatched: self.dispatched.iter().copied().collect(),
            last_bin: self.floor.last_bin(),
            last_baseline_bin: self.baseline.last_bin,
            prices: self.prices.clone(),
        }
    }

    /// The bound, counted afresh from the items.
    pub(in crate::stages) fn bound(&self) -> Bound {
        let sizes = self.slots().map(|slot| self.floor.item(slot).size);
        Bound::of(self.floor.fit, self.prices.clone(), sizes)
    }

    fn slots(&self) -> impl Iterator<Item = Slot> + '_ {
        self.labels.iter().zip(0..).filter_map(|(label, slot)| label.as_ref().map(|_| slot))
    }
}
