//! LP repair: the paper's fixed part and variable part, with the variable part chosen by reduced
//! cost. It is solved again, and matched to the bins that it came from.

use std::collections::{BTreeMap, BTreeSet};

use super::dive::Dive;
use super::tighten::tighten;
use crate::bound::Prices;
use crate::lp::Column;
use crate::model::{Fit, Load, Ticks};
use crate::packing::{Draft, Handle, Held, Packed, Packing, Relocation, match_bins};

/// The most rows in the LP. With more distinct sizes than this, sizes are rounded up.
const MOST_SIZES: usize = 256;
/// The work that the LP gets for one part.
const LP_WORK: u64 = 400_000_000;
/// How many of the loosest bins the LP is given in turn, once a larger part has been tightened.
const LOOSEST: [usize; 2] = [48, 192];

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
    let mut most_loss = packing.fit.full.span >> 20;
    while tops.len() > MOST_SIZES {
        tops = round_up(packing.fit, &sizes, most_loss);
        most_loss += 1 + most_loss / 4;
    }
    let mut demand = vec![0; tops.len()];
    sizes.iter().for_each(|size| demand[tops.partition_point(|top| top < size)] += 1);
    (tops, demand)
}

/// Of rising sizes, those to round up to. A class ends before its items gain more than `most_loss`
/// in all, and where one more item fits a bin.
fn round_up(fit: Fit, sizes: &[Ticks], most_loss: Ticks) -> Vec<Ticks> {
    let per_bin = |size: Ticks| (fit.full.span / fit.load(size).span.max(1)).min(8);
    let (mut tops, mut loss) = (Vec::<Ticks>::new(), 0);
    for &size in sizes.iter().rev() {
        loss += tops.last().map_or(0, |top| top - size);
        if loss > most_loss || tops.last().is_none_or(|top| per_bin(*top) != per_bin(size)) {
            tops.push(size);
            loss = 0;
        }
    }
    tops.reverse();
    tops
}

/// Relocations that leave at least one of these bins empty.
pub(super) fn repair_part(
    packing: &Packing,
    prices: &Prices,
    bins: &[u64],
) -> Option<Vec<Relocation>> {
    let relocations = repack_tightened(packing, prices, bins)
        .or_else(|| repack(packing, prices, bins, LP_WORK))?;
    Some(toward_empty_bins(packing, relocations))
}

/// For a part with too many sizes for the LP.
fn repack_tightened(packing: &Packing, prices: &Prices, bins: &[u64]) -> Option<Vec<Relocation>> {
    let sizes: BTreeSet<Ticks> =
        bins.iter().flat_map(|bin| packing.items(*bin)).map(|item| item.size).collect();
    if sizes.len() <= MOST_SIZES || bins.len() <= LOOSEST[1] {
        return None;
    }
    let mut draft = Draft::of(packing);
    draft.relocate(&tighten(packing, prices, bins));
    for loose in LOOSEST {
        loop {
            // Tightening leaves few kinds of size in the loosest bins, so others join them.
            let mut part = variable_bins(draft.packing(), prices);
            let others = part.split_off(loose.min(part.len()));
            part.extend(others.iter().step_by((others.len() / (2 * loose)).max(1)));
            let Some(relocations) = repack(draft.packing(), prices, &part, LP_WORK / 4) else {
                break;
            };
            draft.relocate(&relocations);
        }
    }
    (draft.packing().bin_count() < packing.bin_count()).then(|| draft.relocations())
}

fn repack(packing: &Packing, prices: &Prices, bins: &[u64], work: u64) -> Option<Vec<Relocation>> {
    let (fit, (sizes, demand)) = (packing.fit, classes(packing, bins));
    let spans = sizes
        .iter()
        .zip(&demand)
        .map(|(size, count)| i128::from(fit.load(*size).span) * i128::from(*count));
    let (fewer, weight) =
        (bins.len() as i128 - 1, prices.total(sizes.iter().copied().zip(demand.iter().copied())));
    if spans.sum::<i128>() > fewer * i128::from(fit.full.span)
        || weight as i128 > fewer * i128::from(prices.limit)
    {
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
    Some(refill(packing, contents, |item| sizes[row(item.size)]))
}

/// Leaves out the relocations that have no part in emptying a bin: those that no chain of others
/// links to one.
pub(super) fn toward_empty_bins(
    packing: &Packing,
    mut relocations: Vec<Relocation>,
) -> Vec<Relocation> {
    let mut links: BTreeMap<u64, (i64, Vec<u64>)> = BTreeMap::new();
    for &(handle, to) in &relocations {
        let from = packing.location(handle).bin;
        for (bin, change, other) in [(from, -1, to), (to, 1, from)] {
            let (items, others) = links.entry(bin).or_insert((packing.load(bin).count, Vec::new()));
            *items += change;
            others.push(other);
        }
    }
    let mut reached: Vec<u64> =
        links.iter().filter(|(_, (items, _))| *items == 0).map(|(bin, _)| *bin).collect();
    while let Some(bin) = reached.pop() {
        reached.extend(links.remove(&bin).into_iter().flat_map(|(_, others)| others));
    }
    relocations.retain(|(_, to)| !links.contains_key(to));
    relocations
}

/// The fewest relocations that give each bin these copies of each class, from the items
/// that these same bins hold. Of two items of one class, a pinned one stays.
pub(super) fn refill<K: Ord + Clone>(
    packing: &Packing,
    contents: impl Iterator<Item = (u64, BTreeMap<K, u32>)>,
    class: impl Fn(Packed) -> K,
) -> Vec<Relocation> {
    let mut spare: BTreeMap<K, Vec<Handle>> = BTreeMap::new();
    let mut lacking: Vec<(K, u64)> = Vec::new();
    for (bin, mut wanted) in contents {
        let mut items = packing.items(bin).to_vec();
        items.sort_by_key(|item| !item.pinned);
        for item in items {
            match wanted.get_mut(&class(item)).filter(|copies| **copies > 0) {
                Some(copies) => *copies -= 1,
                None => spare.entry(class(item)).or_default().push(item.handle),
            }
        }
        lacking.extend(
            wanted
                .into_iter()
                .flat_map(|(class, copies)| (0..copies).map(move |_| (class.clone(), bin))),
        );
    }
    lacking
        .into_iter()
        .filter_map(|(class, bin)| Some((spare.get_mut(&class)?.pop()?, bin)))
        .collect()
}
