//! A rule that keeps values apart, such as one customer to a cage, divides a pool if most items have its
//! label. The bins with the same values are a **family**. They hardly ever exchange items with other bins.

use std::collections::BTreeMap;

use smallvec::SmallVec;

use super::Packing;
use crate::model::{Key, Shape};

/// Its values, by rising rule. It has none in a pool that no rule divides.
pub(crate) type Family = SmallVec<[Key; 2]>;

impl Packing {
    /// The rules that divide the pool.
    fn dividing(&self) -> impl Iterator<Item = u8> {
        let rules = (0..).zip(self.fleet.rules.iter().zip(self.census.labelled));
        let most = self.item_count() - self.item_count() / 4;
        rules
            .filter(move |(_, (rule, items))| rule.keeps_apart() && *items >= most)
            .map(|(at, _)| at)
    }

    pub fn is_divided(&self) -> bool {
        self.dividing().next().is_some()
    }

    pub fn family_of(&self, item: &Shape) -> Family {
        self.dividing().filter_map(|rule| item.value(rule)).collect()
    }

    pub fn family(&self, bin: u64) -> Family {
        self.dividing().filter_map(|rule| self.value_in(bin, rule)).collect()
    }

    /// The value of a bin's first item that has a rule's label.
    pub fn value_in(&self, bin: u64, rule: u8) -> Option<Key> {
        self.items(bin).iter().find_map(|item| self.goods(item.handle)?.shape.value(rule))
    }

    /// These bins by their families, each in the order given.
    pub fn families(&self, bins: impl IntoIterator<Item = u64>) -> Vec<Vec<u64>> {
        let mut families: BTreeMap<Family, Vec<u64>> = BTreeMap::new();
        bins.into_iter().for_each(|bin| families.entry(self.family(bin)).or_default().push(bin));
        families.into_values().collect()
    }
}
