//! The state of a pool between steps, in two parts.

use std::sync::Arc;

use super::Prices;
use super::improvement::ImprovementMemory;
use super::reconciliation::ReconciliationMemory;
use super::rounding::RoundingMemory;
use crate::model::{GapReason, ItemId, Ticks};

/// The part that follows from the outcomes alone, and that every revision understands.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Snapshot {
    pub ledger: Ledger,
    /// An item's index is its slot after a restore.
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
pub(crate) struct Ledger {
    pub seq: u64,
    pub lower_bound: u64,
    pub gap_reason: Option<GapReason>,
    pub turnover: u128,
    pub moved_items: u64,
    pub moved_size: u128,
    pub rebalanced_items: u64,
    pub rebalanced_size: u128,
}

/// The part that only this revision's algorithms understand. The default starts them afresh.
#[derive(Debug, Default, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(crate) struct Memory {
    pub rounding: RoundingMemory,
    pub improvement: ImprovementMemory,
    pub reconciliation: ReconciliationMemory,
}

impl Snapshot {
    pub fn sizes(&self) -> impl Iterator<Item = Ticks> + '_ {
        self.items.iter().map(|item| item.size)
    }
}
