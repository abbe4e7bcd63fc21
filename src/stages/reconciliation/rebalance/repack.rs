//! LP repair: the paper's fixed part and variable part, with the variable part chosen by reduced
//! cost. It is solved again, and matched to the bins that it came from.

use std::collections::{BTreeMap, BTreeSet};

use super::dive::Dive;
use crate::lp::Column;
use crate::model::Ticks;
use crate::stages::reconciliation::floor::Floor;
use crate::stages::reconciliation::matching::match_bins;
use crate::stages::reconciliation::plan::Relocation;
use crate::stages::{Prices, Slot};

/// The most distinct sizes in a variable part: they are the LP's rows.
const MOST_SIZES: usize = 320;

/// The bins that may be taken apart, by falling reduced cost, as far as their sizes fit one LP.
pub(super) fn variable_bins(floor: &Floor, prices: &Prices) -> Vec<u64> {
    let weight =
        |bin: u64| floor.items(bin).iter().map(|item| prices.weight(item.size)).sum::<u64>();
    let unpinned = |bin: &u64| floor.bin(*bin).is_some_and(|hold| hold.pins == 0);
    let mut bins: Vec<u64> =
        floor.rooms().roomiest().map(|(_, bin)| bin).filter(unpinned).collect();
    bins.sort_by_cached_key(|bin| weight(*bin));
    let mut sizes = BTreeSet::new();
    let within = bins.into_iter().take_while(|bin| {
        sizes.extend(floor.items(*bin).iter().map(|item| item.size));
        sizes.len() <= MOST_SIZES
    });
    within.collect()
}

/// Relocations that leave at least one of these bins empty. The work that it takes comes off `work`.
pub(super) fn repack(floor: &Floor, bins: &[u64], work: &mut u64) -> Option<Vec<Relocation>> {
    let spans: i128 = bins.iter().map(|bin| i128::from(floor.load(*bin).span)).sum();
    if spans > (bins.len() as i128 - 1) * i128::from(floor.fit.full.span) {
        return None;
    }
    let held = |bin: &u64| floor.items(*bin).iter().map(|item| (item.size, item.size)).collect();
    let old: Vec<Vec<(Ticks, Ticks)>> = bins.iter().map(held).collect();
    let mut counts: BTreeMap<Ticks, u64> = BTreeMap::new();
    old.iter().flatten().for_each(|(size, _)| *counts.entry(*size).or_default() += 1);
    let (sizes, demand): (Vec<Ticks>, Vec<u64>) = counts.into_iter().unzip();

    let column = |items: &Vec<(Ticks, Ticks)>| {
        Column::new(
            items.iter().map(|(size, _)| (sizes.partition_point(|other| other < size), 1.0)),
        )
    };
    let mut seen = BTreeSet::new();
    let fullest = old.iter().rev().map(column).filter(|column| seen.insert(column.clone()));
    let mut dive = Dive { fit: floor.fit, sizes: &sizes, work: *work };
    let wanted = dive.pack(demand, fullest.take(4 * MOST_SIZES).collect(), bins.len() as u64);
    *work = dive.work;
    let wanted = wanted?;

    let contents = bins.iter().zip(match_bins(&old, &wanted)).map(|(bin, index)| {
        (*bin, index.map_or_else(BTreeMap::new, |index| wanted[index].0.iter().copied().collect()))
    });
    Some(refill(floor, contents))
}

/// The fewest relocations that give each bin these copies of each size, from the items that these
/// same bins hold. Of two equal items, a pinned one stays.
pub(super) fn refill(
    floor: &Floor,
    contents: impl Iterator<Item = (u64, BTreeMap<Ticks, u32>)>,
) -> Vec<Relocation> {
    let mut spare: BTreeMap<Ticks, Vec<Slot>> = BTreeMap::new();
    let mut lacking: Vec<(Ticks, u64)> = Vec::new();
    for (bin, mut wanted) in contents {
        let mut items = floor.items(bin).to_vec();
        items.sort_by_key(|item| !item.pinned);
        for item in items {
            match wanted.get_mut(&item.size).filter(|copies| **copies > 0) {
                Some(copies) => *copies -= 1,
                None => spare.entry(item.size).or_default().push(item.slot),
            }
        }
        lacking.extend(
            wanted.into_iter().flat_map(|(size, copies)| (0..copies).map(move |_| (size, bin))),
        );
    }
    lacking
        .into_iter()
        .filter_map(|(size, bin)| Some((spare.get_mut(&size)?.pop()?, bin)))
        .collect()
}
