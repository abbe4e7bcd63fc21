//! The bins and the types that an item could go in. A policy chooses among them.

use super::bins::Packing;
use super::index::Vacancy;
use crate::model::{Key, Shape, TypeIndex};

/// The most types that are compared for one new bin.
const COMPARED_TYPES: usize = 256;

impl Packing {
    /// Of the bins that the index finds and that take an item, the one with the lowest score. It is
    /// what `by_room` says, and then what `further` adds, unless that rules the bin out.
    pub fn best_vacancy(
        &self,
        item: &Shape,
        mut by_room: impl FnMut(&Vacancy) -> f32,
        further: impl Fn(u64) -> Option<f32>,
    ) -> Option<u64> {
        let mut best: Option<(f32, u64)> = None;
        self.index.vacancies(&self.fleet, item, self.item_count(), |vacancy| {
            let (score, bin) = (by_room(&vacancy), vacancy.bin);
            if best.is_some_and(|best| (score, bin) >= best) {
                return true;
            }
            let takes = self.fill(bin).admits(self.fleet.hold(vacancy.bin_type), item);
            let found = takes.then(|| further(bin)).flatten().map(|more| (score + more, bin));
            best = found.filter(|found| best.is_none_or(|best| *found < best)).or(best);
            found.is_some()
        });
        best.map(|(_, bin)| bin)
    }

    /// Any bin that takes an item. It looks at them all, where the index gives up early.
    pub fn any_vacancy(&self, item: &Shape) -> Option<u64> {
        self.roomiest().find(|bin| self.admits(*bin, item))
    }

    /// Some bins in one of the constraints' lists.
    pub fn listed(
        &self,
        list: Key,
        most_room: f32,
        each: usize,
    ) -> impl Iterator<Item = Vacancy> + '_ {
        self.index.listed(list, most_room, each)
    }

    /// The wanted types that take an item. Of very many it gives only some, and others next time.
    pub fn types_for(
        &self,
        item: &Shape,
        is_wanted: impl Fn(TypeIndex) -> bool,
    ) -> impl Iterator<Item = TypeIndex> {
        let (fleet, listed) = (&self.fleet, item.types.keys());
        let count = if item.types.are_any() { fleet.types.len() } else { listed.len() };
        let first = if count > COMPARED_TYPES {
            self.last_bin() as usize % count * COMPARED_TYPES % count
        } else {
            0
        };
        let index = move |at: usize| {
            listed.get(at).map_or(Some(at as TypeIndex), |key| fleet.find_key(*key))
        };
        let types = (first..count).chain(0..first).filter_map(index);
        types
            .filter(move |index| is_wanted(*index) && fleet.hold(*index).suits(item))
            .take(COMPARED_TYPES)
    }
}
