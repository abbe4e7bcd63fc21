//! The types of a packing's bins: what they cost, and how many more can be opened.

use rustc_hash::FxHashMap;

use super::bins::{DOCK, Opening, Packing};
use super::trial::Undo;
use crate::model::{Cost, Fleet, Shares, Sums, TypeIndex, TypeSpec, Vector};

impl Packing {
    pub fn cost(&self) -> Cost {
        self.cost
    }

    pub fn in_use(&self, bin_type: TypeIndex) -> u64 {
        self.in_use[usize::from(bin_type)]
    }

    /// How many more bins of a type can be opened.
    pub fn spare(&self, bin_type: TypeIndex) -> i64 {
        if self.fleet.has_lapsed(bin_type) { 0 } else { self.unused(bin_type) }
    }

    /// The same, even for a run that has lapsed.
    pub(super) fn unused(&self, bin_type: TypeIndex) -> i64 {
        self.stock[usize::from(bin_type)] - self.in_use(bin_type) as i64
    }

    /// Changes a type's stock or price, or makes a type. One that it replaces must not be in use.
    pub fn restock(&mut self, index: TypeIndex, spec: &TypeSpec) {
        self.note(|packing| {
            Undo::Restock(index, packing.fleet.types.get(usize::from(index)).cloned().map(Box::new))
        });
        self.set_fleet(index, |fleet| _ = fleet.restock(index, spec.clone()));
    }

    /// The change may only be to the type of this index.
    pub(super) fn set_fleet(&mut self, index: TypeIndex, change: impl FnOnce(&mut Fleet)) {
        let at = usize::from(index);
        let of_type = |own: &Packing| {
            own.fleet.types.get(at).map_or(0, |spec| spec.cost * Cost::from(own.in_use[at]))
        };
        self.cost -= of_type(self);
        change(&mut self.fleet);
        self.in_use.resize(self.fleet.types.len(), 0);
        self.stock.resize(self.fleet.types.len(), 0);
        self.cost += of_type(self);
        self.fleet.types.get(at).into_iter().for_each(|spec| self.stock[at] = stock(spec));
    }

    /// What the bins in use could hold.
    pub fn capacity(&self) -> Shares {
        self.fleet.total_shares(
            &self.capacities,
            self.bin_count().saturating_mul(self.fleet.most_items as u64),
        )
    }

    /// Whether the whole stock has the volume for the items, and these spans more.
    pub fn has_volume_for(&self, more: Vector) -> bool {
        let (mut needed, mut held) = (self.spans, Sums::default());
        needed += more;
        for (spec, stock) in self.fleet.types.iter().zip(&self.stock) {
            held.0
                .iter_mut()
                .zip(spec.spans.0)
                .for_each(|(held, span)| *held += span as u128 * *stock as u128);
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
            .or_else(|| self.declared.get(&bin).copied())
            .or_else(planned)
    }

    /// Gives a type to a bin that is about to be used.
    pub fn declare(&mut self, (bin, bin_type): Opening) {
        self.declared.extend((bin != DOCK).then_some((bin, bin_type)));
    }

    /// The empty bins' numbers no longer have a type.
    pub fn forget_empty_bins(&mut self) {
        self.declared.clear();
    }
}

pub(super) fn stock(spec: &TypeSpec) -> i64 {
    spec.given.stock.map_or(i64::MAX / 2, |stock| stock as i64)
}
