//! The books between two steps, as a checkpoint keeps them.

use std::sync::Arc;

use roaring::RoaringTreemap;

use super::tally::Tally;
use crate::bound::Proofs;
use crate::model::{
    Budget, Contract, Cost, Fleet, GapReason, Goods, ItemId, Settings, Shape, Sums, Ticks, Time,
    TypeIndex, TypeSpec,
};

/// It follows from the outcomes alone, so every algorithm revision understands it.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct SavedState {
    pub contract: Contract,
    pub totals: Totals,
    /// An item's index is its handle after a restore.
    pub items: Vec<SavedItem>,
    pub sealed: Vec<u64>,
    pub dispatched: RoaringTreemap,
    /// The highest bin number ever used, in the packing and in Best Fit's.
    pub last_bin: u64,
    pub last_baseline_bin: u64,
    pub proofs: Proofs,
    /// With bin types, once there has been a step: each as it is now.
    pub types: Vec<TypeSpec>,
    pub new_budget: Option<NewBudget>,
    /// As in the fleet.
    pub released: Option<[Time; 2]>,
}

/// The budget that a command has set.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct NewBudget {
    pub budget: Budget,
    /// The totals when `migration` last changed. Credit counts from there.
    pub turnover: Sums,
    pub moved_size: Sums,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct SavedItem {
    pub id: ItemId,
    pub size: Ticks,
    /// It rises from each arrival to the next.
    pub serial: u64,
    pub bin: u64,
    /// Its index among its bin's items, which breaks ties in the search.
    pub position: u32,
    pub baseline_bin: u64,
    pub pinned: bool,
    pub goods: Option<Box<SavedGoods>>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct SavedGoods {
    pub goods: Arc<Goods>,
    /// The types of its bin, and of its bin in Best Fit's packing.
    pub bin_types: [TypeIndex; 2],
}

/// The running totals, with sizes in ticks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Totals {
    pub seq: u64,
    pub lower_bound: u64,
    /// It is 0 without bin types.
    pub cost_bound: Cost,
    pub gap_reason: Option<GapReason>,
    pub turnover: Sums,
    pub moved_items: u64,
    pub moved_size: Sums,
    pub rebalanced_items: u64,
    pub rebalanced_size: Sums,
    pub move_cost: Cost,
    /// The arrivals that were not the first of their step. A serial is this plus the step's number.
    pub extra_serials: u64,
}

impl SavedItem {
    pub fn goods(&self) -> Option<Arc<Goods>> {
        self.goods.as_ref().map(|saved| saved.goods.clone())
    }
}

impl SavedState {
    pub fn settings_in_force(&self, opened_with: &Settings) -> Settings {
        let changed = self.new_budget.as_ref().map(|new| opened_with.with_budget(new.budget));
        changed.unwrap_or_else(|| opened_with.clone())
    }

    pub fn fleet(&self, settings: &Settings) -> Fleet {
        let mut fleet = settings.fleet(self.contract);
        (0..).zip(&self.types).for_each(|(index, spec)| _ = fleet.restock(index, spec.clone()));
        fleet.released.clone_from(&self.released);
        fleet
    }

    pub fn tally(&self, settings: &Settings) -> Tally {
        Tally::of(&self.fleet(settings), &self.proofs, self.sizes(), self.shapes())
    }

    /// Of the items that have any, which is all of them unless the pool is plain.
    pub fn shapes(&self) -> impl Iterator<Item = &Shape> {
        self.items.iter().filter_map(|item| Some(&item.goods.as_ref()?.goods.shape))
    }

    pub fn sizes(&self) -> impl Iterator<Item = Ticks> + '_ {
        self.items.iter().map(|item| item.size)
    }
}
