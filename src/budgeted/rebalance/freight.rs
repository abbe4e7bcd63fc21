//! LP repair for a pool that is not plain: the variable part is solved for least cost, dived to
//! integers, and matched to the bins that it came from, type by type.

use std::collections::{BTreeMap, BTreeSet};

use super::repack::{refill, toward_empty_bins};
use crate::bound::{ClassPrices, Configuration, Program};
use crate::budgeted::saving::Saving;
use crate::budgeted::search::Values;
use crate::model::{Cost, Fleet, Shape, TypeIndex};
use crate::packing::{Held, Packed, Packing, Wanted, match_bins};

/// The most rows in the LP. A part with more shapes than this is cut short.
const MOST_SHAPES: usize = 320;
/// The work that the LP gets for one part.
const LP_WORK: u64 = 1_200_000_000;
/// A dive that gets stuck is tried again while work lasts, up to this often. Each fixes another share
/// of the whole amounts between two solves, and at one depth passes over its first choices.
const DIVES: usize = 48;
const SHARES: [usize; 3] = [1, 3, 9];
const WHOLE: f64 = 1e-6;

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

/// Relocations among these bins and new ones that lower the cost.
pub(super) fn repair_part(packing: &Packing, bins: &[u64]) -> Option<Saving> {
    let (bins, classes) = classes(packing, bins);
    let class =
        |item: Packed| classes.partition_point(|(shape, _)| *shape < *packing.shape(item)) as u32;
    let type_of = |bin: u64| packing.type_of(bin, &[]).unwrap_or(0);
    let mut fleet = packing.fleet.clone();
    for (spec, index) in fleet.types.iter_mut().zip(0..) {
        let own = bins.iter().filter(|bin| type_of(**bin) == index).count() as u64;
        spec.given.stock = spec.given.stock.map(|_| packing.spare(index) as u64 + own);
    }
    let configuration = |bin: &u64| {
        let mut copies: BTreeMap<u32, u32> = BTreeMap::new();
        packing.items(*bin).iter().for_each(|item| *copies.entry(class(*item)).or_default() += 1);
        (type_of(*bin), copies.into_iter().collect())
    };
    let cost: Cost = bins.iter().map(|bin| fleet.spec(type_of(*bin)).cost).sum();
    let chosen = pack(&fleet, &classes, bins.iter().rev().map(configuration).collect(), cost)?;

    let (mut contents, mut opened) = (Vec::<(u64, BTreeMap<u32, u32>)>::new(), Vec::new());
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
    let relocations = toward_empty_bins(packing, refill(packing, contents.into_iter(), class));
    Some(Saving { incoming_bin: None, relocations, opened })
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

/// Configurations for exactly these classes that cost less than `cost`, each with its bins.
fn pack(
    fleet: &Fleet,
    classes: &[(Shape, u64)],
    hints: Vec<Configuration>,
    cost: Cost,
) -> Option<Vec<(Configuration, u64)>> {
    let mut start = Dive {
        fleet: fleet.clone(),
        classes,
        demand: classes.iter().map(|(_, items)| *items).collect(),
        hints,
        left: cost,
        chosen: Vec::new(),
    };
    let mut work = LP_WORK;
    let basis = start.solve(&mut work)?;
    (0..DIVES).find_map(|attempt| {
        let (mut dive, mut basis) =
            (Some(start.clone()).filter(|_| work > 0 || attempt == 0)?, basis.clone());
        let (share, mut until_detour) = (SHARES[attempt % SHARES.len()], attempt % 4);
        loop {
            basis.sort_by(|a, b| b.1.total_cmp(&a.1));
            let mut whole = basis.partition_point(|(_, amount)| *amount >= 1.0 - WHOLE);
            if until_detour == 0 && attempt > 0 {
                let passed = (whole + attempt / 4) % basis.len().max(1);
                basis.rotate_left(passed);
                whole = 0;
            }
            until_detour = until_detour.wrapping_sub(1);
            let (before, mut fixed) =
                (dive.chosen.len(), basis.iter().take(whole.div_ceil(share).max(1)));
            fixed.try_for_each(|(configuration, amount)| {
                dive.fix(configuration, ((amount + WHOLE) as u64).max(1))
            })?;
            if dive.demand.iter().all(|items| *items == 0) {
                return Some(dive.chosen);
            }
            basis = (dive.chosen.len() > before).then(|| dive.solve(&mut work))??;
        }
    })
}

#[derive(Clone)]
struct Dive<'a> {
    /// With the stock that is left.
    fleet: Fleet,
    classes: &'a [(Shape, u64)],
    demand: Vec<u64>,
    hints: Vec<Configuration>,
    /// What the rest must cost less than.
    left: Cost,
    chosen: Vec<(Configuration, u64)>,
}

impl Dive<'_> {
    /// The LP's basis for the demand that is left, unless that cannot be cheap enough.
    fn solve(&mut self, work: &mut u64) -> Option<Vec<(Configuration, f64)>> {
        let live: Vec<u32> = (0..self.demand.len() as u32)
            .filter(|class| self.demand[*class as usize] > 0)
            .collect();
        let rows: Vec<(Shape, u64)> = live
            .iter()
            .map(|class| (self.classes[*class as usize].0.clone(), self.demand[*class as usize]))
            .collect();
        let renamed = |(bin_type, copies): Configuration,
                       name: &dyn Fn(u32) -> u32|
         -> Configuration {
            (bin_type, copies.into_iter().map(|(class, copies)| (name(class), copies)).collect())
        };
        let hints = self
            .hints
            .iter()
            .map(|hint| self.clip(hint))
            .filter(|(bin_type, copies)| !copies.is_empty() && self.stock(*bin_type) > 0);
        let hints = hints.take(6 * rows.len()).map(|hint| {
            renamed(hint, &|class| live.partition_point(|other| *other < class) as u32)
        });
        let solved = Program { fleet: &self.fleet, classes: &rows }.solve(
            hints.collect(),
            0,
            self.left,
            *work / 3,
        )?;
        *work = work.saturating_sub(solved.work);
        let by_class =
            |configuration: Configuration| renamed(configuration, &|row| live[row as usize]);
        let basis: Vec<(Configuration, f64)> = solved
            .basis
            .into_iter()
            .map(|(configuration, amount)| (by_class(configuration), amount))
            .collect();
        self.hints = basis
            .iter()
            .map(|(configuration, _)| configuration.clone())
            .chain(solved.known.into_iter().rev().map(by_class))
            .collect();
        let is_hopeless =
            solved.bound >= self.left || *work == 0 && solved.objective >= self.left as f64;
        (!is_hopeless).then_some(basis)
    }

    /// Uses a configuration up to `times` times, while any of its classes is in demand. `None` once
    /// that costs too much.
    fn fix(&mut self, configuration: &Configuration, mut times: u64) -> Option<()> {
        loop {
            let (bin_type, copies) = self.clip(configuration);
            let most = copies
                .iter()
                .map(|&(class, copies)| self.demand[class as usize] / u64::from(copies))
                .min();
            let repeats = most.unwrap_or(0).min(times).min(self.stock(bin_type));
            if repeats == 0 {
                return Some(());
            }
            copies.iter().for_each(|&(class, copies)| {
                self.demand[class as usize] -= repeats * u64::from(copies)
            });
            let spec = &mut self.fleet.types[usize::from(bin_type)];
            spec.given.stock = spec.given.stock.map(|stock| stock - repeats);
            self.left =
                self.left.checked_sub(spec.cost * Cost::from(repeats)).filter(|left| *left > 0)?;
            self.chosen.push(((bin_type, copies), repeats));
            times -= repeats;
        }
    }

    fn stock(&self, bin_type: TypeIndex) -> u64 {
        self.fleet.spec(bin_type).given.stock.unwrap_or(u64::MAX)
    }

    fn clip(&self, (bin_type, copies): &Configuration) -> Configuration {
        let clipped = copies
            .iter()
            .map(|&(class, copies)| (class, self.demand[class as usize].min(copies.into()) as u32));
        (*bin_type, clipped.filter(|(_, copies)| *copies > 0).collect())
    }
}
