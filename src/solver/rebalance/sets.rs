//! Cuts a pool into sets of bins that could exchange items. A search of one set spends no work on bins
//! that are for another customer, or for a day long after.

use crate::model::{Key, Moment};
use crate::packing::{DOCK, Packing};
use crate::solver::operators::portion;

/// The time to pack a set anew grows with its items times its bins, so it has no more than about this product.
const SET_SIZE: f32 = 1e7;
/// Each sweep cuts a timetable so much of a set further on. The golden ratio spreads the cuts evenly.
const SHIFT: f32 = 0.382;

/// All the open bins, in sets to pack anew. Waiting items may be for any family, so those then stay together.
pub(super) fn to_rebuild(packing: &Packing) -> Vec<Vec<u64>> {
    let (bins, most) =
        (packing.sample_after(0), (SET_SIZE / packing.crowd().max(1.0)).sqrt() as usize + 1);
    let families =
        if packing.items(DOCK).is_empty() { packing.families(bins) } else { vec![bins.collect()] };
    let cut_up = |mut bins: Vec<u64>| {
        if bins.len() > most {
            bins.sort_by_cached_key(|bin| kinship(packing, *bin));
        }
        cut(&bins, most)
    };
    families.into_iter().flat_map(cut_up).collect()
}

/// Sets of up to `most` bins to anneal: whole families, and stretches of a timetable. It leaves out a larger
/// family if many of its bins have the same deadline, or none.
pub(super) fn to_anneal(packing: &Packing, most: usize, sweep: usize) -> Vec<Vec<u64>> {
    let stretches = |mut bins: Vec<u64>| {
        if bins.len() > most {
            let mut timed = Vec::from_iter(bins.iter().map(|bin| (deadline(packing, *bin), *bin)));
            timed.sort_by_key(|(deadline, _)| *deadline);
            if timed.chunk_by(|a, b| a.0 == b.0).any(|alike| 2 * alike.len() > most) {
                return Vec::new();
            }
            bins = timed.into_iter().map(|(_, bin)| bin).collect();
            bins.rotate_left(((sweep as f32 * SHIFT).fract() * most as f32) as usize);
        }
        cut(&bins, most)
    };
    packing.families(packing.sample_after(0)).into_iter().flat_map(stretches).collect()
}

/// Into the fewest sets of up to `most`, which are about equal.
fn cut(bins: &[u64], most: usize) -> Vec<Vec<u64>> {
    let count = bins.len().div_ceil(most).max(1);
    (0..count).map(|turn| portion(bins, turn, count).to_vec()).collect()
}

fn deadline(packing: &Packing, bin: u64) -> Option<Moment> {
    packing.items(bin).iter().filter_map(|item| packing.shape(*item).deadline(&packing.fleet)).min()
}

/// Bins that could exchange items are near one another in this order.
fn kinship(packing: &Packing, bin: u64) -> (Option<Moment>, Vec<Option<Key>>) {
    let rules = (0..).zip(packing.fleet.rules.iter()).filter(|(_, rule)| rule.gathers());
    (deadline(packing, bin), rules.map(|(rule, _)| packing.value_in(bin, rule)).collect())
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::model::{AllowedTypes, Attributes, BinType, Goods, Rule, Settings, Shape, Tag};
    use crate::packing::Packed;

    /// Bins 1, 2, … with one item each, for a customer and perhaps for a day.
    fn packing(items: impl Iterator<Item = (u8, Option<u8>)>) -> Packing {
        let days = (0..8).map(|day: u8| BinType::new(day.to_string(), [10]));
        let settings = Settings::with_bin_types(days).rule(Rule::max_values("customer", 1));
        let mut packing = Packing::new(settings.build().unwrap().fleet(), 0);
        for ((customer, day), handle) in items.zip(0..) {
            let tags = vec![Tag::new(0, &customer.to_string())];
            let types = AllowedTypes::new(day.map(|day| day.to_string()));
            let shape = Shape { tags, types, ..Shape::default() };
            let goods = Goods { shape, attributes: Attributes::default(), group: None };
            packing.describe(handle, Some(Arc::new(goods)));
            packing.declare((u64::from(handle) + 1, day.unwrap_or(0).into()));
            packing.put(Packed { size: 0, handle, pinned: false }, u64::from(handle) + 1);
        }
        packing
    }

    fn sorted(mut sets: Vec<Vec<u64>>) -> Vec<Vec<u64>> {
        sets.iter_mut().for_each(|set| set.sort_unstable());
        sets.sort_unstable();
        sets
    }

    #[test]
    fn a_family_is_a_set_unless_it_is_too_large() {
        let packing = packing([0, 1, 2, 0, 1, 2, 2, 2].into_iter().map(|own| (own, None)));
        assert_eq!(sorted(to_anneal(&packing, 3, 0)), [[1, 4], [2, 5]]);
        assert_eq!(sorted(to_rebuild(&packing)), [vec![1, 4], vec![2, 5], vec![3, 6, 7, 8]]);
    }

    #[test]
    fn each_sweep_cuts_a_timetable_elsewhere() {
        let packing = packing((0..8).map(|day| (0, Some(day))));
        assert_eq!(sorted(to_anneal(&packing, 4, 0)), [[1, 2, 3, 4], [5, 6, 7, 8]]);
        assert_eq!(sorted(to_anneal(&packing, 4, 2)), [[1, 2, 3, 8], [4, 5, 6, 7]]);
    }
}
