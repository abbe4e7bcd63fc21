//! The bins and the types that an item could go in. A policy chooses among them.

use smallvec::SmallVec;

use super::{Packing, Vacancy};
use crate::model::{Key, Shape, TypeIndex};

/// The most types that are compared for one new bin.
const COMPARED_TYPES: usize = 256;

/// Bins with their scores, the lowest first.
pub(crate) type Shortlist = SmallVec<[(f32, u64); 8]>;

impl Packing {
    /// Of the bins that the index finds and that take an item, the one with the lowest score. It is
    /// what `by_room` says, and then what `further` adds, unless that rules the bin out.
    pub fn best_vacancy(
        &self,
        item: &Shape,
        by_room: impl FnMut(&Vacancy) -> f32,
        further: impl Fn(u64) -> Option<f32>,
    ) -> Option<u64> {
        self.best_vacancies(item, 1, by_room, further).first().map(|(_, bin)| *bin)
    }

    /// The same for up to `most` bins.
    pub fn best_vacancies(
        &self,
        item: &Shape,
        most: usize,
        mut by_room: impl FnMut(&Vacancy) -> f32,
        further: impl Fn(u64) -> Option<f32>,
    ) -> Shortlist {
        let mut best = Shortlist::new();
        self.indexes.vacancies.vacancies(&self.fleet, item, self.item_count(), |vacancy| {
            let (score, bin) = (by_room(&vacancy), vacancy.bin);
            if best.get(most - 1).is_some_and(|last| (score, bin) >= *last) {
                return true;
            }
            let takes = self.fill(bin).admits(self.fleet.hold(vacancy.bin_type), item);
            let found = takes.then(|| further(bin)).flatten().map(|more| (score + more, bin));
            if let Some(found) = found.filter(|found| !best.contains(found)) {
                best.insert(best.partition_point(|other| *other <= found), found);
                best.truncate(most);
            }
            found.is_some()
        });
        best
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
        self.indexes.vacancies.listed(list, most_room, each)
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
