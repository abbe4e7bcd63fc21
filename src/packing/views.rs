//! Reads the books, for queries and checkpoints.

use super::bins::Packed;
use super::books::Books;
use super::event::Handle;
use super::saved::{SavedItem, SavedState};
use crate::bound::Bound;
use crate::model::{Bin, Item, State, Statistics};

impl Books {
    pub fn statistics(&self) -> Statistics {
        let (fit, totals) = (self.packing.fit, &self.totals);
        Statistics {
            seq: totals.seq,
            capacity: self.settings.capacity(),
            items: self.items,
            bins: self.packing.bin_count(),
            lower_bound: totals.lower_bound,
            gap_reason: totals.gap_reason,
            best_fit_bins: self.baseline.bins(),
            volume: fit.total(self.volume),
            turnover: fit.total(totals.turnover),
            moved_items: totals.moved_items,
            moved_size: fit.total(totals.moved_size),
            rebalanced_items: totals.rebalanced_items,
            rebalanced_size: fit.total(totals.rebalanced_size),
        }
    }

    pub fn state(&self) -> State {
        State {
            statistics: self.statistics(),
            settings: self.settings.clone(),
            certificate: self.bound().certificate(),
            packing: self.packing.numbers().into_iter().filter_map(|bin| self.bin(bin)).collect(),
        }
    }

    pub fn bin(&self, bin: u64) -> Option<Bin> {
        let (fit, contents) = (self.packing.fit, self.packing.bin(bin)?);
        let mut items = contents.items.to_vec();
        items.sort_by_key(|item| self.identity(item.handle).serial);
        Some(Bin {
            bin,
            load: fit.size(fit.net(contents.load)),
            sealed: self.packing.sealed().contains(&bin),
            items: items.iter().map(|item| self.item(item.handle)).collect(),
        })
    }

    pub fn item(&self, handle: Handle) -> Item {
        let Packed { size, pinned, .. } = self.packing.item(handle);
        let (id, bin) = (self.identity(handle).id.clone(), self.packing.location(handle).bin);
        Item { id, size: self.packing.fit.size(size), bin, pinned }
    }

    pub fn save(&self) -> SavedState {
        let saved = |handle: Handle| {
            let (identity, location) = (self.identity(handle), self.packing.location(handle));
            let Packed { size, pinned, .. } = self.packing.item(handle);
            SavedItem {
                id: identity.id.clone(),
                size,
                serial: identity.serial,
                bin: location.bin,
                position: location.position,
                baseline_bin: identity.baseline_bin,
                pinned,
            }
        };
        SavedState {
            totals: self.totals,
            items: self.handles().map(saved).collect(),
            sealed: self.packing.sealed().iter().copied().collect(),
            dispatched: self.dispatched.iter().copied().collect(),
            last_bin: self.packing.last_bin(),
            last_baseline_bin: self.baseline.last_bin,
            prices: self.prices.clone(),
        }
    }

    /// The bound, counted afresh from the items.
    pub fn bound(&self) -> Bound {
        let sizes = self.handles().map(|handle| self.packing.item(handle).size);
        Bound::of(self.packing.fit, self.prices.clone(), sizes)
    }

    pub fn handles(&self) -> impl Iterator<Item = Handle> + '_ {
        self.identities
            .iter()
            .zip(0..)
            .filter_map(|(identity, handle)| identity.as_ref().map(|_| handle))
    }
}
