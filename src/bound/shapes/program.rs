//! The configuration LP with a cost for each column and a row for each stock.

use std::collections::BTreeSet;

use super::filling::{Filler, Patience};
use crate::bound::cover::Cover;
use crate::constraints::Fill;
use crate::lp::{Column, Simplex, Stop};
use crate::model::{Cost, Fleet, Shape, TypeIndex, TypeSpec};

/// The weight of what the dearest type costs.
const WEIGHT_SCALE: f64 = (1u64 << 24) as f64;
/// What it costs to leave an item out, in dearest bins. It keeps the LP feasible whatever the stock.
const LEFT_OUT: f64 = 16.0;
/// The pricer's tolerance, and so about what the bound loses.
const ONE_IN: u64 = 5_000;
/// The most columns that one round of pricing adds, over all types.
const MOST_COLUMNS: usize = 96;

/// A type, and pairs of class and copies by rising class.
pub(crate) type Configuration = (TypeIndex, Vec<(u32, u32)>);

/// Covers each class's items with the fleet's stock.
#[derive(Clone, Copy)]
pub(crate) struct Program<'a> {
    pub fleet: &'a Fleet,
    pub classes: &'a [(Shape, u64)],
    /// Whether the prices are to hold for more items than there are, which makes them last.
    pub has_headroom: bool,
}

#[derive(Default)]
pub(crate) struct Solution {
    /// The basic configurations with their amounts, and all that were found.
    pub basis: Vec<(Configuration, f64)>,
    pub known: Vec<Configuration>,
    /// What the amounts cost, with any items left out.
    pub objective: f64,
    /// No packing costs less than this, which the weights and each type's limit prove.
    pub bound: Cost,
    pub weights: Vec<u64>,
    pub limits: Vec<u64>,
    pub work: u64,
}

impl Program<'_> {
    /// Starts from `hints`, which must fit. It stops once the objective is down to `enough`, the
    /// bound is up to `hopeless` or can rise no further, or the work is done.
    pub fn solve(
        &self,
        hints: Vec<Configuration>,
        enough: Cost,
        hopeless: Cost,
        work: u64,
    ) -> Option<Solution> {
        let Program { fleet, classes, .. } = *self;
        let unit = self.unit();
        let items: u64 = classes.iter().map(|(_, items)| items).sum();
        let mut demand: Vec<f64> = classes.iter().map(|(_, items)| *items as f64).collect();
        let stock_row = |stock: Option<u64>| {
            demand.push(-(stock.filter(|stock| *stock < items)? as f64));
            Some(demand.len() - 1)
        };
        let stock_rows: Vec<Option<usize>> =
            fleet.types.iter().map(|spec| spec.given.stock).map(stock_row).collect();
        let column = |(bin_type, copies): &Configuration| {
            let entries = copies.iter().map(|&(class, copies)| (class as usize, f64::from(copies)));
            let stock = stock_rows[usize::from(*bin_type)].map(|row| (row, -1.0));
            Column::new(entries.chain(stock)).costing(fleet.spec(*bin_type).cost as f64 / unit)
        };

        let (warm, mut seen) = (hints.len(), BTreeSet::new());
        let mut known: Vec<Configuration> = hints.into_iter().chain(self.singles()).collect();
        known.retain(|configuration| seen.insert(configuration.clone()));
        let given = known.len();
        let left_out = (0..classes.len()).map(|row| Column::new([(row, 1.0)]).costing(LEFT_OUT));
        let columns = known.iter().map(column).chain(left_out).collect();
        let mut simplex = Simplex::new(&demand, columns, warm.min(given)).ok()?;

        let (counted, mut solution) = (self.counted(), Solution::default());
        loop {
            let left = work.saturating_sub(solution.work);
            let stop = Stop {
                objective: enough as f64 / unit * (1.0 + 1e-9),
                work: left,
                ..Stop::default()
            };
            let objective = simplex.improve(stop).ok()?;
            solution.objective = objective * unit;
            if objective <= stop.objective || simplex.work() >= left {
                break;
            }
            let prices = simplex.prices();
            let weights: Vec<u64> = prices[..classes.len()]
                .iter()
                .map(|price| (price.min(LEFT_OUT) * WEIGHT_SCALE + 1e-3) as u64)
                .collect();
            let with_scarcity = |(floor, row): (u64, &Option<usize>)| {
                floor + row.map_or(0, |row| (prices[row] * WEIGHT_SCALE + 1.0) as u64)
            };
            let floors: Vec<u64> =
                self.floors().into_iter().zip(&stock_rows).map(with_scarcity).collect();
            let mut found = self.price(&counted, weights, &floors, work / 16, &mut solution);
            found.retain(|configuration| seen.insert(configuration.clone()));
            let is_tight = solution.bound as f64 > solution.objective * (1.0 - 1e-9);
            if found.is_empty() || is_tight || solution.bound >= hopeless {
                break;
            }
            found.iter().for_each(|configuration| simplex.add(column(configuration)));
            known.extend(found);
        }
        let configuration = |index: usize| {
            if index < given {
                Some(index)
            } else {
                index.checked_sub(classes.len()).filter(|index| *index >= given)
            }
        };
        let basic =
            |(index, amount): (usize, f64)| Some((known[configuration(index)?].clone(), amount));
        solution.basis = simplex.amounts().filter_map(basic).collect();
        solution.work += simplex.work();
        Some(Solution { known, ..solution })
    }

    /// The cost of the dearest type.
    fn unit(&self) -> f64 {
        self.fleet.types.iter().map(|spec| spec.cost).fold(1, Cost::max) as f64
    }

    /// Each type's cost as a weight. A configuration that weighs no more is of no use.
    pub fn floors(&self) -> Vec<u64> {
        let weight = |spec: &TypeSpec| (spec.cost as f64 / self.unit() * WEIGHT_SCALE + 1.0) as u64;
        self.fleet.types.iter().map(weight).collect()
    }

    /// The classes, each with the most items that the prices hold for.
    pub fn counted(&self) -> Vec<(Shape, u64)> {
        let most = |items: u64| {
            if self.has_headroom { (2 * items + 4).min(u32::MAX.into()) } else { items }
        };
        self.classes.iter().map(|(shape, items)| (shape.clone(), most(*items))).collect()
    }

    /// Each class alone, in the cheapest type that takes it.
    fn singles(&self) -> impl Iterator<Item = Configuration> {
        self.classes.iter().zip(0..).filter_map(|((shape, _), class)| {
            let types = self.fleet.types_for(shape).map(|index| (self.fleet.spec(index), index));
            let in_stock = types.filter(|(spec, _)| spec.given.stock != Some(0));
            Some((in_stock.map(|(spec, index)| (spec.cost, index)).min()?.1, vec![(class, 1)]))
        })
    }

    /// Configurations that weigh more than their type's floor, the best first. Where the quick way
    /// finds few, the exact one also proves a bound, which is kept if it is the best so far.
    fn price(
        &self,
        counted: &[(Shape, u64)],
        weights: Vec<u64>,
        floors: &[u64],
        patience: u64,
        best: &mut Solution,
    ) -> Vec<Configuration> {
        let Program { fleet, classes, .. } = *self;
        let filler = |(index, _)| Filler::new(fleet, index, counted, &weights);
        let mut fillers: Vec<Filler<'_>> = fleet.specs().map(filler).collect();
        fillers.iter_mut().zip(floors).for_each(|(filler, floor)| filler.fill_greedily(*floor));
        if fillers.iter().map(|filler| filler.found.len()).sum::<usize>() < classes.len() / 4 + 1 {
            let patience = Patience { work: patience / fillers.len() as u64, one_in: ONE_IN };
            let heaviest =
                |(filler, floor): (&mut Filler<'_>, &u64)| filler.heaviest(*floor, patience);
            let limits: Vec<u64> = fillers.iter_mut().zip(floors).map(heaviest).collect();
            let weight =
                classes.iter().zip(&weights).map(|((_, items), weight)| u128::from(items * weight));
            let cover = Cover::by_cost(fleet, &limits, fleet.cost_step());
            let bound = cover.cost(weight.sum());
            if bound >= best.bound && limits.iter().all(|limit| *limit < 1 << 50) {
                (best.bound, best.weights, best.limits) = (bound, weights.clone(), limits);
            }
        }
        let mut found: Vec<(u64, Configuration)> = Vec::new();
        for ((filler, floor), index) in fillers.into_iter().zip(floors).zip(0..) {
            best.work += filler.work;
            found.extend(filler.found.into_iter().map(|mut copies| {
                copies.sort_unstable();
                let weight: u64 =
                    copies.iter().map(|&(class, n)| weights[class as usize] * u64::from(n)).sum();
                (weight - floor, (index, copies))
            }));
        }
        found.sort_unstable_by(|a, b| b.cmp(a));
        found.dedup();
        found.into_iter().take(MOST_COLUMNS).map(|(_, configuration)| configuration).collect()
    }

    /// Whether a configuration fits its type.
    pub fn fits(&self, (bin_type, copies): &Configuration) -> bool {
        let mut fill = Fill::default();
        let mut each = copies.iter().flat_map(|&(class, copies)| (0..copies).map(move |_| class));
        usize::from(*bin_type) < self.fleet.types.len()
            && each.all(|class| {
                let shape = &self.classes[class as usize].0;
                let fits = fill.admits(self.fleet.hold(*bin_type), shape);
                fill.add(self.fleet, shape);
                fits
            })
    }
}
