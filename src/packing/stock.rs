//! The types of a packing's bins: what they cost, and how many more can be opened.

use rustc_hash::FxHashMap;

use super::Packing;
use super::bins::DOCK;
use crate::model::{Cost, Fleet, Shares, Sums, TypeIndex, TypeSpec, Vector};

/// A bin that is not in use yet, and its type.
pub(crate) type Opening = (u64, TypeIndex);

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Stock {
    /// By type: the bins in use, and all that there are.
    pub in_use: Vec<u64>,
    owned: Vec<i64>,
    /// Of the bins in use.
    capacities: Sums,
    /// Of those bins, their fees and the waiting items.
    pub cost: Cost,
    /// The types of bins that are empty: just emptied, or about to be opened.
    pub declared: FxHashMap<u64, TypeIndex>,
}

impl Stock {
    pub fn new(fleet: &Fleet) -> Stock {
        let (in_use, owned) = (vec![0; fleet.types.len()], fleet.types.iter().map(owned).collect());
        Stock {
            in_use,
            owned,
            capacities: Sums::default(),
            cost: 0,
            declared: FxHashMap::default(),
        }
    }

    pub fn open(&mut self, fleet: &Fleet, bin_type: TypeIndex) {
        self.in_use[usize::from(bin_type)] += 1;
        self.cost += fleet.spec(bin_type).cost;
        self.capacities += fleet.spec(bin_type).spans;
    }

    pub fn close(&mut self, fleet: &Fleet, (bin, bin_type): Opening) {
        self.in_use[usize::from(bin_type)] -= 1;
        self.cost -= fleet.spec(bin_type).cost;
        self.capacities -= fleet.spec(bin_type).spans;
        self.declared.extend(fleet.is_typed.then_some((bin, bin_type)));
    }

    /// Makes a change to the fleet that is about one type only, and follows it.
    pub fn revise(&mut self, fleet: &mut Fleet, index: TypeIndex, change: impl FnOnce(&mut Fleet)) {
        let at = usize::from(index);
        let bins = Cost::from(self.in_use.get(at).copied().unwrap_or(0));
        let cost = |fleet: &Fleet| fleet.types.get(at).map_or(0, |spec| spec.cost * bins);
        self.cost -= cost(fleet);
        change(fleet);
        self.cost += cost(fleet);
        self.in_use.resize(fleet.types.len(), 0);
        self.owned.resize(fleet.types.len(), 0);
        fleet.types.get(at).into_iter().for_each(|spec| self.owned[at] = owned(spec));
    }
}

fn owned(spec: &TypeSpec) -> i64 {
    spec.given.stock.map_or(i64::MAX / 2, |stock| stock as i64)
}

impl Packing {
    pub fn cost(&self) -> Cost {
        self.stock.cost
    }

    pub fn in_use(&self, bin_type: TypeIndex) -> u64 {
        self.stock.in_use[usize::from(bin_type)]
    }

    pub fn in_use_by_type(&self) -> &[u64] {
        &self.stock.in_use
    }

    /// How many more bins of a type can be opened.
    pub fn spare(&self, bin_type: TypeIndex) -> i64 {
        if self.fleet.has_lapsed(bin_type) { 0 } else { self.unused(bin_type) }
    }

    /// The same, even for a run that has lapsed.
    pub fn unused(&self, bin_type: TypeIndex) -> i64 {
        self.stock.owned[usize::from(bin_type)] - self.in_use(bin_type) as i64
    }

    /// What the bins in use could hold.
    pub fn capacity(&self) -> Shares {
        let places = self.bin_count().saturating_mul(self.fleet.most_items as u64);
        self.fleet.total_shares(&self.stock.capacities, places)
    }

    /// Whether the whole stock has the volume for the items, and these spans more.
    pub fn has_volume_for(&self, more: Vector) -> bool {
        let (mut needed, mut held) = (self.census.spans, Sums::default());
        needed += more;
        for (spec, stock) in self.fleet.types.iter().zip(&self.stock.owned) {
            held += Sums(spec.spans.0.map(|span| span as u128 * *stock as u128));
        }
        needed.is_within(&held) || self.has_penalties()
    }

    pub fn has_stock_for(&self, opened: &[Opening]) -> bool {
        let mut wanted: FxHashMap<TypeIndex, i64> = FxHashMap::default();
        opened.iter().for_each(|(_, bin_type)| *wanted.entry(*bin_type).or_default() += 1);
        wanted.into_iter().all(|(bin_type, bins)| bins <= self.spare(bin_type))
    }

    /// The type of a bin that is in use, declared, or among these openings.
    pub fn type_of(&self, bin: u64, opened: &[Opening]) -> Option<TypeIndex> {
        if !self.fleet.is_typed {
            return Some(0);
        }
        let planned = || opened.iter().find(|(number, _)| *number == bin).map(|(_, index)| *index);
        self.bin(bin)
            .map(|contents| contents.bin_type)
            .or_else(|| self.stock.declared.get(&bin).copied())
            .or_else(planned)
    }

    /// Gives a type to a bin that is about to be used.
    pub fn declare(&mut self, (bin, bin_type): Opening) {
        self.stock.declared.extend((bin != DOCK).then_some((bin, bin_type)));
    }

    /// The empty bins' numbers no longer have a type.
    pub fn forget_empty_bins(&mut self) {
        self.stock.declared.clear();
    }
}
