//! The books between two steps, as a checkpoint keeps them.

use std::sync::Arc;

use crate::bound::Prices;
use crate::model::{GapReason, ItemId, Ticks};

/// It follows from the outcomes alone, so every algorithm revision understands it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct SavedState {
    pub totals: Totals,
    /// An item's index is its handle after a restore.
    pub items: Vec<SavedItem>,
    pub sealed: Vec<u64>,
    pub dispatched: Vec<u64>,
    /// The highest bin number ever used, in the packing and in Best Fit's.
    pub last_bin: u64,
    pub last_baseline_bin: u64,
    pub prices: Arc<Prices>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct SavedItem {
    pub id: ItemId,
    pub size: Ticks,
    /// The step at which it arrived.
    pub serial: u64,
    pub bin: u64,
    /// Its index among its bin's items, which breaks ties in the search.
    pub position: u32,
    pub baseline_bin: u64,
    pub pinned: bool,
}

/// The running totals, with sizes in ticks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Totals {
    pub seq: u64,
    pub lower_bound: u64,
    pub gap_reason: Option<GapReason>,
    pub turnover: u128,
    pub moved_items: u64,
    pub moved_size: u128,
    pub rebalanced_items: u64,
    pub rebalanced_size: u128,
}

impl SavedState {
    pub fn sizes(&self) -> impl Iterator<Item = Ticks> + '_ {
        self.items.iter().map(|item| item.size)
    }
}
