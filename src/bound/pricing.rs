//! Solves the configuration LP on the rounded-down sizes, and turns its dual into integer prices.

use super::classes::Classes;
use super::prices::Prices;
use super::tally::Bound;
use crate::lp::{self, Column, Configurations, Stop};
use crate::model::{Fit, Ticks};

/// Prices become whole parts of this. Every number up to 16 divides it, so the usual prices, such
/// as a third or a seventh, lose nothing.
const WEIGHT_SCALE: f64 = 720_720.0;
/// The most work in one solve, between rebalances and for one.
const SOLVE_WORK: u64 = 6_000_000;
const REBALANCE_WORK: u64 = 300_000_000;
/// What each step pays off: this much, plus a share of the second that falls as the pool grows.
const WORK_PER_STEP: u64 = 200;
const SMALL_POOL_WORK: u64 = 20_000_000;

#[derive(Clone, Debug, Default, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(crate) struct Pricing {
    /// Work done and not yet paid off. While there is any, classes pass unsolved.
    debt: u64,
    /// The last basis, each configuration as pairs of size and copies.
    basis: Vec<Vec<(Ticks, u32)>>,
}

impl Pricing {
    /// Each step pays off some work: more in a small pool, whose sizes change faster.
    pub fn rest(&mut self, items: u64) {
        self.debt = self.debt.saturating_sub(WORK_PER_STEP + SMALL_POOL_WORK / (items + 200));
    }

    /// Prices that prove more than the present ones, with the live items' weight at them. They
    /// are empty when the LP shows that no prices can beat the volume.
    pub fn reprice(
        &mut self,
        fit: Fit,
        classes: &Classes,
        bound: &Bound,
        thorough: bool,
    ) -> Option<(Prices, u128)> {
        if self.debt > 0 && !thorough {
            return None;
        }
        let work = if thorough { REBALANCE_WORK } else { SOLVE_WORK };
        let spans = classes.sizes.iter().map(|(size, _)| fit.load(*size).span as u64);
        let mut oracle = Configurations::new(fit.full.span as u64, spans).with_patience(work / 4);
        let counts: Vec<u64> = classes.sizes.iter().map(|(_, demand)| *demand).collect();
        let demand: Vec<f64> = counts.iter().map(|count| *count as f64).collect();

        let greedy = oracle.greedy(&counts);
        let mut hints = self.hints(classes);
        hints.extend(greedy.into_iter().map(|(column, _)| column));
        // Below this the LP tells nothing that the volume does not.
        let useless = bound.volume() * (1.0 + lp::NOISE);
        let stop = Stop { objective: useless, work, ..Stop::default() };
        // A failed solve costs only sharpness: the present prices still hold.
        let solved = lp::solve(&mut oracle, &demand, &hints, stop).ok()?;
        self.debt = solved.work.min(SOLVE_WORK);
        self.basis = solved.basis.iter().map(|(column, _)| by_size(column, classes)).collect();

        if solved.objective <= useless {
            return (!bound.prices().is_empty()).then(|| (Prices::default(), 0));
        }
        if solved.bound <= useless.max(bound.worth() + 1e-3) {
            return None;
        }
        let (prices, checking) = Prices::limited(fit, steps(classes, &solved.prices), work);
        self.debt += checking.min(SOLVE_WORK);
        let prices = prices?;
        let weigh =
            |&(size, demand): &(Ticks, u64)| u128::from(prices.weight(size)) * u128::from(demand);
        let weight = classes.sizes.iter().map(weigh).sum();
        (prices.bins(weight) > bound.worth()).then_some((prices, weight))
    }

    /// The last basis in today's classes. A size rounds down, so each configuration still fits.
    fn hints(&self, classes: &Classes) -> Vec<Column> {
        let row =
            |size: Ticks| classes.sizes.partition_point(|(class, _)| *class <= size).checked_sub(1);
        let column = |configuration: &Vec<(Ticks, u32)>| {
            Column::new(
                configuration.iter().filter_map(|&(size, n)| Some((row(size)?, f64::from(n)))),
            )
        };
        self.basis.iter().map(column).filter(|column| !column.is_empty()).collect()
    }
}

fn by_size(column: &Column, classes: &Classes) -> Vec<(Ticks, u32)> {
    column.entries().map(|(row, copies)| (classes.sizes[row].0, copies as u32)).collect()
}

/// Integer weights that rise with the size. A size may weigh what any smaller one does: in any
/// bin, the smaller could take its place, so that makes no bin heavier than the heaviest.
fn steps(classes: &Classes, prices: &[f64]) -> Vec<(Ticks, u64)> {
    let mut steps: Vec<(Ticks, u64)> = Vec::new();
    for (&(size, _), price) in classes.sizes.iter().zip(prices) {
        let weight = (price * WEIGHT_SCALE + 1e-2) as u64;
        if weight > steps.last().map_or(0, |(_, below)| *below) {
            steps.push((size, weight));
        }
    }
    steps
}
