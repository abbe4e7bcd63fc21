//! The LP repair operator. As in Jansen and Klein's algorithms, most bins stay fixed and a variable part
//! is solved again: here the bins of highest reduced cost. Its loads then go to the bins that they came from.

use std::collections::{BTreeMap, BTreeSet};

use ordered_float::OrderedFloat;

use super::classes::{Classes, MOST_SIZES};
use super::compaction::compact;
use super::dive::Dive;
use crate::bound::{Configuration, Prices, Program};
use crate::model::{Cost, Ticks, TypeIndex};
use crate::packing::{Axis, Draft, Held, Packing, Wanted, match_bins};
use crate::solver::saving::Saving;
use crate::solver::shortening::{refill, without_idle_moves};
use crate::solver::value::Values;

/// How many of the loosest bins the LP is given in turn, once a larger part has been compacted.
const LOOSEST: [usize; 2] = [48, 192];

/// The bins that may be taken apart, by falling reduced cost.
pub(super) fn variable_bins(values: &Values<'_>, prices: &Prices) -> Vec<u64> {
    let packing = values.packing;
    if let Some(axis) = packing.uniform_axis() {
        return by_prices(axis, prices);
    }
    let (mut bins, mut valuation) = (unpinned(packing), values.cached());
    bins.sort_by_cached_key(|bin| {
        let charge = valuation(packing.type_of(*bin, &[]).unwrap_or(0)).charge;
        OrderedFloat(values.weights.dot(packing.fill(*bin).shares(&packing.fleet)) - charge)
    });
    bins
}

fn unpinned(packing: &Packing) -> Vec<u64> {
    packing
        .roomiest()
        .filter(|bin| packing.bin(*bin).is_some_and(|contents| contents.pins == 0))
        .collect()
}

fn by_prices(axis: Axis<'_>, prices: &Prices) -> Vec<u64> {
    let mut bins = unpinned(axis.packing);
    bins.sort_by_cached_key(|bin| {
        axis.items(*bin).map(|item| prices.weight(item.size)).sum::<u64>()
    });
    bins
}

/// Relocations among these bins and new ones that lower the cost. Each family is solved by itself,
/// and all together only for the sake of shared stock.
pub(super) fn repair_part(
    packing: &Packing,
    prices: &Prices,
    bins: &[u64],
    work: &mut u64,
) -> Option<Saving> {
    let mut saving = packing
        .uniform_axis()
        .and_then(|axis| repair_compacted(axis, prices, bins, work))
        .unwrap_or_default();
    let families = packing.families(bins.iter().copied());
    if saving.relocations.is_empty() {
        for (family, left) in families.iter().zip((1..=families.len()).rev()) {
            share_of(work, left.isqrt() as u64, |work| {
                repair(packing, prices, family, work, &mut saving)
            });
        }
    }
    if saving.relocations.is_empty()
        && families.len() > 1
        && packing.fleet.unlimited.len() < packing.fleet.types.len()
    {
        repair(packing, prices, bins, work, &mut saving);
    }
    Some(without_idle_moves(packing, &saving)).filter(|saving| saving.pays(packing))
}

/// Lets a task use up to one in so many of the work.
fn share_of<T>(work: &mut u64, one_in: u64, task: impl FnOnce(&mut u64) -> T) -> T {
    let mut share = *work / one_in;
    *work -= share;
    let result = task(&mut share);
    *work += share;
    result
}

/// For a part with too many sizes for the LP.
fn repair_compacted(
    axis: Axis<'_>,
    prices: &Prices,
    bins: &[u64],
    work: &mut u64,
) -> Option<Saving> {
    let sizes: BTreeSet<Ticks> =
        bins.iter().flat_map(|bin| axis.items(*bin)).map(|item| item.size).collect();
    if sizes.len() <= MOST_SIZES || bins.len() <= LOOSEST[1] {
        return None;
    }
    let mut draft = Draft::of(axis.packing);
    draft.relocate(&compact(axis, prices, bins));
    for loose in LOOSEST {
        while *work > 0 {
            // Tightening leaves few kinds of size in the loosest bins, so others join them.
            let mut part = by_prices(draft.packing().uniform_axis()?, prices);
            *work = work.saturating_sub(100 * draft.packing().item_count());
            let others = part.split_off(loose.min(part.len()));
            part.extend(others.iter().step_by((others.len() / (2 * loose)).max(1)));
            let mut saving = Saving::default();
            if share_of(work, 3, |work| repair(draft.packing(), prices, &part, work, &mut saving))
                .is_none()
            {
                break;
            }
            draft.relocate(&saving.relocations);
        }
    }
    (draft.packing().cost() < axis.packing.cost()).then(|| Saving::of(draft.relocations(), None))
}

/// Adds to a saving that leaves these bins alone.
fn repair(
    packing: &Packing,
    prices: &Prices,
    bins: &[u64],
    work: &mut u64,
    saving: &mut Saving,
) -> Option<()> {
    let view @ Classes { axis, bins, classes, .. } = &Classes::of(packing, bins);
    if *work == 0 || axis.is_some_and(|axis| is_hopeless(axis, prices, view)) {
        return None;
    }
    let type_of = |bin: &u64| packing.type_of(*bin, &[]).unwrap_or(0);
    let mut of_type: BTreeMap<TypeIndex, Vec<u64>> = BTreeMap::new();
    bins.iter().for_each(|bin| of_type.entry(type_of(bin)).or_default().push(*bin));
    let fleet = &packing.fleet.with_stock(|index| {
        let taken = saving.opened.iter().filter(|(_, bin_type)| *bin_type == index).count();
        (packing.spare(index) as usize + of_type.get(&index).map_or(0, Vec::len) - taken) as u64
    });

    let configuration = |bin: &u64| {
        let mut copies: BTreeMap<u32, u32> = BTreeMap::new();
        packing
            .items(*bin)
            .iter()
            .for_each(|item| *copies.entry(view.class(*item)).or_default() += 1);
        (type_of(bin), copies.into_iter().collect())
    };
    let (program, mut seen) = (Program { fleet, classes, has_headroom: false }, BTreeSet::new());
    let is_of_use = |hint: &Configuration| program.fits(hint) && seen.insert(hint.clone());
    let hints =
        bins.iter().rev().map(configuration).filter(is_of_use).take(6 * classes.len()).collect();
    let cost: Cost = bins.iter().map(|bin| fleet.spec(type_of(bin)).cost).sum();
    let chosen =
        Dive::new(fleet, classes, axis.map(|axis| axis.dimension), hints, cost).pack(work)?;

    let mut contents: Vec<(u64, BTreeMap<u32, u32>)> = Vec::new();
    for (index, _) in fleet.specs() {
        let own = chosen.iter().filter(|((own, _), _)| *own == index);
        let wanted: Vec<Wanted<u32>> =
            own.map(|((_, copies), times)| (copies.clone(), *times)).collect();
        let mut numbers = of_type.remove(&index).unwrap_or_default();
        while (numbers.len() as u64) < wanted.iter().map(|(_, times)| times).sum() {
            numbers.push(packing.last_bin() + 1 + saving.opened.len() as u64);
            saving.opened.extend(numbers.last().map(|number| (*number, index)));
        }
        let held = |bin: &u64| {
            packing.items(*bin).iter().map(|item| (view.class(*item), item.size)).collect()
        };
        let old: Vec<Vec<Held<u32>>> = numbers.iter().map(held).collect();
        let copies =
            |at: Option<usize>| at.iter().flat_map(|at| wanted[*at].0.iter().copied()).collect();
        contents.extend(numbers.into_iter().zip(match_bins(&old, &wanted).into_iter().map(copies)));
    }
    saving.relocations.extend(refill(packing, contents.into_iter(), |item| view.class(item)));
    Some(())
}

/// Whether the volume or the prices show that the classes need all of their bins.
fn is_hopeless(Axis { dimension, fit, .. }: Axis<'_>, prices: &Prices, view: &Classes<'_>) -> bool {
    let spans = || view.classes.iter().map(|(shape, items)| (shape.spans.0[dimension], *items));
    let volume: u128 = spans().map(|(span, items)| span as u128 * u128::from(items)).sum();
    let weight = prices.total(spans().map(|(span, items)| (span - fit.load(0).span, items)));
    let fewer = view.bins.len().saturating_sub(1) as u128;
    volume > fewer * fit.full.span as u128 || weight > fewer * u128::from(prices.limit)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solver::testing::*;

    #[test]
    fn it_finds_the_optimum_that_first_fit_decreasing_misses() {
        // Johnson's worst case for First Fit Decreasing, in hundredths.
        let loads: [&[Ticks]; 3] = [&[51, 27], &[26, 26, 26], &[23; 4]];
        let packing = packing(&[0, 0, 0, 0, 0, 0, 1, 1, 2, 2, 2].map(|kind| loads[kind]));
        let saving = repair_part(&packing, &Prices::default(), &packing.numbers(), &mut 10_000_000);
        assert_eq!(loads_after(&packing, &saving.unwrap()), [100; 9]);
    }
}
