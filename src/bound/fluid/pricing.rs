//! Sets up the fluid LP now and then, and turns its solution into a mix and tariffs.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::Arc;

use ordered_float::OrderedFloat;
use rustc_hash::FxHashMap;

use super::groups::{Groups, Members};
use super::solver::{Class, Solution, Supply, solve};
use super::tariffs::{MOST_PER_BIN, MOST_RATE, PARTS, Tariffs, parts};
use crate::bound::debt::Debt;
use crate::bound::{LiveShapes, Tally};
use crate::model::limits::DIMENSIONS;
use crate::model::{Cost, Fleet, Shares, TypeIndex};

/// Items' proportions are rounded to the first of these numbers of steps that leaves few classes.
const STEPS: [u64; 5] = [16, 8, 4, 2, 1];
const FEW_CLASSES: usize = 64;
/// Beyond this many, the smallest are left out of the LP. They still count in the bound.
const MOST_CLASSES: usize = 512;

/// The types that the demand calls for, and what their room is worth. It guides the default policy.
#[derive(Clone, Debug, Default, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(crate) struct Mix {
    /// Each type's group. A type that is newer than the mix has none.
    pub groups: Vec<u8>,
    /// For each group: what the whole of the largest bin would cost there in each dimension, with the
    /// rent for scarce stock, and how many of its bins are wanted.
    pub prices: Vec<Shares>,
    pub bins: Vec<f32>,
    /// What a bin costs whatever it holds, where rules call for more bins than the sizes do.
    pub per_bin: f32,
    /// The usual bin in the mix: what it is charged, and the share of the largest that it holds.
    pub charge: f32,
    pub size: f32,
    /// The types, the best value for money first.
    pub order: Vec<TypeIndex>,
}

impl Mix {
    /// The fleet with no limit on any stock, and a rent on top of the cost of each type that had one.
    pub fn with_rents(&self, fleet: &Fleet) -> Fleet {
        let mut rented = fleet.clone();
        for (index, spec) in (0..).zip(Arc::make_mut(&mut rented.types)) {
            if let (Some(_), Some(group)) =
                (spec.given.stock.take(), self.groups.get(usize::from(index)))
            {
                let charge =
                    self.prices[usize::from(*group)].dot(fleet.capacity(index)) + self.per_bin;
                spec.cost = spec.cost.max((f64::from(charge) * 1e9) as Cost);
            }
        }
        rented
    }
}

#[derive(Clone, Debug, Default, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(crate) struct FluidPricing {
    debt: Debt,
    pub mix: Arc<Mix>,
}

impl FluidPricing {
    pub fn rest(&mut self, items: u64) {
        self.debt.pay(2, items);
    }

    /// Renews the mix. Returns tariffs that prove a higher cost, which the bound has then taken.
    pub fn reprice(
        &mut self,
        bound: &mut Tally,
        shapes: &LiveShapes,
        thorough: bool,
    ) -> Option<Arc<Tariffs>> {
        let fleet = bound.fleet();
        if fleet.types.len() < 2 || shapes.is_empty() || !self.debt.is_paid() && !thorough {
            return None;
        }
        let groups = Groups::of(fleet);
        let classes = classes(fleet, &groups, shapes);
        let supplies = supplies(fleet, &groups);
        let solution = solve(&supplies, &classes, bound.value().bins as f32);
        let setting_up = shapes.len() * (100 + 8 * groups.len()) + 200 * fleet.types.len();
        // Even without better tariffs, it has renewed the mix.
        self.debt.note_solve(solution.work + setting_up as u64, true);

        let tariffs = Arc::new(in_integers(fleet, &groups, &solution));
        let Solution { prices, bins, per_bin, .. } = solution;
        let mut order: Vec<TypeIndex> = fleet.specs().map(|(index, _)| index).collect();
        order.sort_by_cached_key(|index| {
            let group = usize::from(groups.of_type[usize::from(*index)]);
            let earns = prices[group].dot(fleet.capacity(*index)) + per_bin;
            (
                bins[group] < 0.5,
                OrderedFloat(fleet.spec(*index).price() / earns.max(f32::MIN_POSITIVE)),
            )
        });
        let volume = classes.iter().fold(Shares::default(), |total, class| total + class.volume);
        let all_bins = bins.iter().sum::<f32>().max(1e-20);
        let charges = supplies
            .iter()
            .zip(&prices)
            .map(|(supply, prices)| prices.dot(supply.capacity) + per_bin);
        let charge = charges.zip(&bins).map(|(charge, bins)| charge * (bins / all_bins)).sum();
        let size = if volume.most() > 0.0 { (volume.most() / all_bins).min(1.0) } else { 1.0 };
        self.mix =
            Arc::new(Mix { groups: groups.of_type, prices, bins, per_bin, charge, size, order });
        bound.try_tariffs(tariffs.clone(), shapes).then_some(tariffs)
    }
}

/// A group with an unlimited type is the best of those. Another is the mean of its stock.
fn supplies(fleet: &Fleet, groups: &Groups) -> Vec<Supply> {
    let mut supplies: Vec<Supply> = Vec::new();
    supplies.resize_with(groups.len(), || Supply {
        capacity: Shares::default(),
        cost: 0.0,
        stock: 0.0,
    });
    for ((index, spec), group) in fleet.specs().zip(&groups.of_type) {
        let (all, cost) = (&mut supplies[usize::from(*group)], spec.price());
        let capacity = fleet.shares(&fleet.spec(index).spans, 0);
        match spec.given.stock.map(|stock| stock as f32) {
            None if all.stock.is_infinite()
                && all.cost * capacity.sum() <= cost * all.capacity.sum() => {}
            None => *all = Supply { capacity, cost, stock: f32::INFINITY },
            Some(stock) => {
                let share = if all.stock > 0.0 { stock / (all.stock + stock) } else { 1.0 };
                all.capacity += (capacity - all.capacity) * share;
                (all.cost, all.stock) = (all.cost + (cost - all.cost) * share, all.stock + stock);
            }
        }
    }
    supplies
}

fn classes(fleet: &Fleet, groups: &Groups, shapes: &LiveShapes) -> Vec<Class> {
    type Volume = [u64; DIMENSIONS];
    let class = |members: Members, volume: &Volume, steps: u64| {
        let most = volume.iter().fold(1, |most, own| *own.max(&most));
        (members, volume.map(|own| (own * steps / (most + 1)) as u8))
    };
    let add = |total: &mut Volume, more: Volume| {
        total.iter_mut().zip(more).for_each(|(own, more)| *own += more)
    };
    // The sums are exact, so the order of the shapes does not matter.
    let mut finest: FxHashMap<_, Volume> = FxHashMap::default();
    for (shape, items) in shapes {
        let parts = parts(fleet, &shape.spans);
        let total =
            finest.entry(class(groups.open_to(fleet, shape), &parts, STEPS[0])).or_default();
        add(total, parts.map(|parts| parts * items));
    }
    let mut classes: BTreeMap<_, Volume> = finest.into_iter().collect();
    for steps in &STEPS[1..] {
        if classes.len() > FEW_CLASSES {
            for ((members, _), volume) in std::mem::take(&mut classes) {
                add(classes.entry(class(members, &volume, *steps)).or_default(), volume);
            }
        }
    }
    let mut classes: Vec<_> = classes.into_iter().collect();
    classes.sort_by_key(|(_, volume)| Reverse(volume.iter().sum::<u64>()));
    let shares = |volume: Volume| Shares(volume.map(|parts| parts as f32 / PARTS as f32));
    classes
        .into_iter()
        .take(MOST_CLASSES)
        .map(|((groups, _), volume)| Class { volume: shares(volume), groups })
        .collect()
}

fn in_integers(fleet: &Fleet, groups: &Groups, solution: &Solution) -> Tariffs {
    let Solution { prices, bins, per_bin, .. } = solution;
    // Groups that nothing goes in may charge far more than the others, and need no precision.
    let in_use = prices.iter().zip(bins).filter(|(_, bins)| **bins > 1e-3);
    let highest = in_use.map(|(prices, _)| 16.0 * prices.most()).fold(*per_bin, f32::max);
    let scale = MOST_RATE as f64 / f64::from(highest.max(f32::MIN_POSITIVE));
    let rates = |prices: &Shares| {
        let rates =
            prices.0.iter().map(|price| ((f64::from(*price) * scale) as u64).min(MOST_RATE));
        rates.take(fleet.dimensions.len()).collect()
    };
    Tariffs {
        of_type: groups.of_type.clone(),
        rates: prices.iter().map(rates).collect(),
        per_bin: ((f64::from(*per_bin) * scale * PARTS as f64) as u64).min(MOST_PER_BIN),
    }
}
