//! LP repair for a pool that is not plain: the variable part is solved for least cost, dived to
//! integers, and matched to the bins that it came from, type by type.

mod dive;

use std::collections::{BTreeMap, BTreeSet};

use self::dive::pack;
use super::repack::{refill, toward_empty_bins};
use crate::bound::ClassPrices;
use crate::budgeted::saving::Saving;
use crate::budgeted::search::Values;
use crate::model::{Cost, Shape};
use crate::packing::{Held, Packed, Packing, Wanted, match_bins};

/// The most rows in the LP. A part with more shapes than this is cut short.
const MOST_SHAPES: usize = 320;
/// The work that the LP gets for one part.
const LP_WORK: u64 = 1_200_000_000;

/// The bins that may be taken apart, by falling reduced cost.
pub(super) fn variable_bins(packing: &Packing, prices: &ClassPrices) -> Vec<u64> {
    let values = Values::new(packing, prices, None);
    let unpinned = |bin: &u64| packing.bin(*bin).is_some_and(|contents| contents.pins == 0);
    let mut bins: Vec<u64> =
        packing.rooms().roomiest().map(|(_, bin)| bin).filter(unpinned).collect();
    bins.sort_by_cached_key(|bin| {
        (values.reduced_cost(packing, *bin).unwrap_or(0.0) * -1e6) as i64
    });
    bins
}

/// Relocations among these bins and new ones that lower the cost. Where rules keep the bins'
/// loads apart, each group is solved by itself, and all together only for the sake of shared stock.
pub(super) fn repair_part(packing: &Packing, bins: &[u64]) -> Option<Saving> {
    let (groups, mut saving) = (groups(packing, bins), Saving::default());
    for group in &groups {
        repair(packing, group, LP_WORK / groups.len().isqrt() as u64, &mut saving);
    }
    let shares_stock = packing.fleet.types.iter().any(|spec| spec.given.stock.is_some());
    if saving.relocations.is_empty() && groups.len() > 1 && shares_stock {
        repair(packing, bins, LP_WORK, &mut saving);
    }
    Some(saving).filter(|saving| !saving.relocations.is_empty())
}

/// The bins by their values of the labels that keep apart, as far as every bin has those.
fn groups(packing: &Packing, bins: &[u64]) -> Vec<Vec<u64>> {
    let value = |bin: u64, rule: u8| {
        packing.fill(bin).tags.iter().find(|(tag, _)| tag.rule == rule).map(|(tag, _)| tag.hash)
    };
    let divides = |rule: &u8| {
        packing.fleet.rules[usize::from(*rule)].keeps_apart()
            && bins.iter().all(|bin| value(*bin, *rule).is_some())
    };
    let rules: Vec<u8> = (0..packing.fleet.rules.len() as u8).filter(divides).collect();
    let mut groups: BTreeMap<Vec<Option<u64>>, Vec<u64>> = BTreeMap::new();
    for &bin in bins {
        groups.entry(rules.iter().map(|rule| value(bin, *rule)).collect()).or_default().push(bin);
    }
    groups.into_values().collect()
}

/// Adds to a saving that leaves these bins alone.
fn repair(packing: &Packing, bins: &[u64], work: u64, saving: &mut Saving) -> Option<()> {
    let Saving { relocations, opened, .. } = saving;
    let (bins, classes) = classes(packing, bins);
    let class =
        |item: Packed| classes.partition_point(|(shape, _)| *shape < *packing.shape(item)) as u32;
    let type_of = |bin: u64| packing.type_of(bin, &[]).unwrap_or(0);
    let mut fleet = packing.fleet.clone();
    for (spec, index) in fleet.types.iter_mut().zip(0..) {
        let own = bins.iter().filter(|bin| type_of(**bin) == index).count() as u64;
        let taken = opened.iter().filter(|(_, bin_type)| *bin_type == index).count() as u64;
        spec.given.stock = spec.given.stock.map(|_| packing.spare(index) as u64 + own - taken);
    }
    let configuration = |bin: &u64| {
        let mut copies: BTreeMap<u32, u32> = BTreeMap::new();
        packing.items(*bin).iter().for_each(|item| *copies.entry(class(*item)).or_default() += 1);
        (type_of(*bin), copies.into_iter().collect())
    };
    let cost: Cost = bins.iter().map(|bin| fleet.spec(type_of(*bin)).cost).sum();
    let chosen =
        pack(&fleet, &classes, bins.iter().rev().map(configuration).collect(), cost, work)?;

    let mut contents: Vec<(u64, BTreeMap<u32, u32>)> = Vec::new();
    for (index, _) in fleet.specs() {
        let of_type = chosen.iter().filter(|((own, _), _)| *own == index);
        let wanted: Vec<Wanted<u32>> =
            of_type.map(|((_, copies), times)| (copies.clone(), *times)).collect();
        let mut numbers: Vec<u64> =
            bins.iter().copied().filter(|bin| type_of(*bin) == index).collect();
        while (numbers.len() as u64) < wanted.iter().map(|(_, times)| times).sum() {
            numbers.push(packing.last_bin() + 1 + opened.len() as u64);
            opened.extend(numbers.last().map(|number| (*number, index)));
        }
        let held =
            |bin: &u64| packing.items(*bin).iter().map(|item| (class(*item), item.size)).collect();
        let old: Vec<Vec<Held<u32>>> = numbers.iter().map(held).collect();
        let copies =
            |at: Option<usize>| at.iter().flat_map(|at| wanted[*at].0.iter().copied()).collect();
        contents.extend(numbers.into_iter().zip(match_bins(&old, &wanted).into_iter().map(copies)));
    }
    relocations.extend(toward_empty_bins(packing, refill(packing, contents.into_iter(), class)));
    Some(())
}

/// The first of the bins, as far as their shapes are few enough, and those shapes with their items.
fn classes<'a>(packing: &Packing, bins: &'a [u64]) -> (&'a [u64], Vec<(Shape, u64)>) {
    let shapes = |bin: &u64| packing.items(*bin).iter().map(|item| packing.shape(*item));
    let mut seen = BTreeSet::new();
    let are_few = |bin: &&u64| {
        seen.extend(shapes(bin));
        seen.len() <= MOST_SHAPES
    };
    let bins = &bins[..bins.iter().take_while(are_few).count()];
    let mut classes: BTreeMap<Shape, u64> = BTreeMap::new();
    bins.iter()
        .flat_map(shapes)
        .for_each(|shape| *classes.entry(shape.into_owned()).or_default() += 1);
    (bins, classes.into_iter().collect())
}
