//! LP repair: the paper's fixed part and variable part, with the variable part chosen by reduced
//! cost. It is solved again, and matched to the bins that it came from.

use std::collections::{BTreeMap, BTreeSet};

use super::dive::Dive;
use crate::bound::Prices;
use crate::lp::Column;
use crate::model::{Load, Ticks};
use crate::packing::{Handle, Held, Packing, Relocation, match_bins};

/// The most rows in the LP. With more distinct sizes than this, sizes are rounded up.
const MOST_SIZES: usize = 256;

/// The bins that may be taken apart, by falling reduced cost.
pub(super) fn variable_bins(packing: &Packing, prices: &Prices) -> Vec<u64> {
    let weight =
        |bin: u64| packing.items(bin).iter().map(|item| prices.weight(item.size)).sum::<u64>();
    let unpinned = |bin: &u64| packing.bin(*bin).is_some_and(|contents| contents.pins == 0);
    let mut bins: Vec<u64> =
        packing.rooms().roomiest().map(|(_, bin)| bin).filter(unpinned).collect();
    bins.sort_by_cached_key(|bin| weight(*bin));
    bins
}

/// Rising sizes to round up to, with the number of items that round to each.
fn classes(packing: &Packing, bins: &[u64]) -> (Vec<Ticks>, Vec<u64>) {
    let mut sizes: Vec<Ticks> =
        bins.iter().flat_map(|bin| packing.items(*bin)).map(|item| item.size).collect();
    sizes.sort_unstable();
    let mut tops = sizes.clone();
    tops.dedup();
    if tops.len() > MOST_SIZES {
        // Runs of equal length, and a border at each size from which one item fewer fits a bin.
        let per_bin =
            |size: Ticks| (packing.fit.full.span / packing.fit.load(size).span.max(1)).min(8);
        let runs = sizes.chunk_by(|a, b| per_bin(*a) == per_bin(*b));
        let length = sizes.len().div_ceil(MOST_SIZES);
        tops = runs.flat_map(|run| run.chunks(length)).map(|run| run[run.len() - 1]).collect();
        tops.dedup();
    }
    let mut demand = vec![0; tops.len()];
    sizes.iter().for_each(|size| demand[tops.partition_point(|top| top < size)] += 1);
    (tops, demand)
}

/// Relocations that leave at least one of these bins empty, found within about this much work.
pub(super) fn repack(packing: &Packing, bins: &[u64], work: u64) -> Option<Vec<Relocation>> {
    let (fit, (sizes, demand)) = (packing.fit, classes(packing, bins));
    let spans = sizes
        .iter()
        .zip(&demand)
        .map(|(size, count)| i128::from(fit.load(*size).span) * i128::from(*count));
    if spans.sum::<i128>() > (bins.len() as i128 - 1) * i128::from(fit.full.span) {
        return None;
    }
    let row = |size: Ticks| sizes.partition_point(|top| *top < size);
    let held = |bin: &u64| {
        packing.items(*bin).iter().map(|item| (sizes[row(item.size)], item.size)).collect()
    };
    let old: Vec<Vec<Held<Ticks>>> = bins.iter().map(held).collect();

    let still_fits = |items: &&Vec<Held<Ticks>>| {
        fit.holds(items.iter().fold(Load::default(), |load, (top, _)| load + fit.load(*top)))
    };
    let column =
        |items: &Vec<Held<Ticks>>| Column::new(items.iter().map(|(top, _)| (row(*top), 1.0)));
    let mut seen = BTreeSet::new();
    let fullest = old
        .iter()
        .rev()
        .filter(still_fits)
        .map(column)
        .filter(|column| seen.insert(column.clone()));
    let hints: Vec<Column> = fullest.take(4 * MOST_SIZES).collect();
    let wanted = Dive { fit, sizes: &sizes, work }.pack(&demand, &hints, bins.len() as u64)?;

    let contents = bins.iter().zip(match_bins(&old, &wanted)).map(|(bin, index)| {
        (*bin, index.map_or_else(BTreeMap::new, |index| wanted[index].0.iter().copied().collect()))
    });
    Some(refill(packing, contents, |size| sizes[row(size)]))
}

/// The fewest relocations that give each bin these copies of each rounded size, from the items
/// that these same bins hold. Of two items that round alike, a pinned one stays.
pub(super) fn refill(
    packing: &Packing,
    contents: impl Iterator<Item = (u64, BTreeMap<Ticks, u32>)>,
    round: impl Fn(Ticks) -> Ticks,
) -> Vec<Relocation> {
    let mut spare: BTreeMap<Ticks, Vec<Handle>> = BTreeMap::new();
    let mut lacking: Vec<(Ticks, u64)> = Vec::new();
    for (bin, mut wanted) in contents {
        let mut items = packing.items(bin).to_vec();
        items.sort_by_key(|item| !item.pinned);
        for item in items {
            match wanted.get_mut(&round(item.size)).filter(|copies| **copies > 0) {
                Some(copies) => *copies -= 1,
                None => spare.entry(round(item.size)).or_default().push(item.handle),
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
