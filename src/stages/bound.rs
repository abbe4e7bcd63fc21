//! The lower bound, kept up event by event. Everything here is in integers.

use std::sync::Arc;

use super::Event;
use crate::lp::knapsack::{Knapsack, Piece};
use crate::model::{Certificate, Fit, Price, Ticks};

/// A weight for every size, such that no bin can weigh more than `limit`.
///
/// That holds whatever arrives or leaves, so prices stay a proof long after the LP that gave them.
/// The default weighs nothing.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Prices {
    pub limit: u64,
    /// Pairs of size and weight, both rising. A size weighs what the last step not above it says.
    pub steps: Vec<(Ticks, u64)>,
}

impl Prices {
    /// Works out the limit for these steps exactly, unless that takes more than `patience`.
    /// Also returns the work that it took.
    pub fn limited(fit: Fit, steps: Vec<(Ticks, u64)>, patience: u64) -> (Option<Prices>, u64) {
        let piece = |&(size, value): &(Ticks, u64)| Piece {
            size: fit.load(size).span as u64,
            value,
            copies: u64::MAX,
        };
        let pieces: Vec<Piece> = steps.iter().map(piece).collect();
        let capacity = fit.full.span as u64;
        let best =
            Knapsack { capacity, most_pieces: u64::MAX, floor: 0, work: patience }.solve(&pieces);
        (best.complete.then_some(Prices { limit: best.value, steps }), best.work)
    }

    /// Whether no bin can weigh more than the limit.
    pub fn hold(&self, fit: Fit) -> bool {
        let in_range = |&(size, weight): &(Ticks, u64)| {
            (0..=fit.full.span).contains(&size)
                && fit.load(size).span > 0
                && weight <= u64::from(u32::MAX)
        };
        self.steps.is_sorted()
            && self.steps.iter().all(in_range)
            && Prices::limited(fit, self.steps.clone(), u64::MAX)
                .0
                .is_some_and(|exact| exact.limit <= self.limit)
    }

    pub fn is_empty(&self) -> bool {
        self.steps.is_empty()
    }

    pub fn weight(&self, size: Ticks) -> u64 {
        let above = self.steps.partition_point(|(step, _)| *step <= size);
        self.steps[..above].last().map_or(0, |(_, weight)| *weight)
    }

    /// A total weight as a number of bins.
    pub fn bins(&self, weight: u128) -> f64 {
        weight as f64 / self.limit.max(1) as f64
    }
}

/// The totals over the live items from which each kind of [`Certificate`] follows.
pub(crate) struct Bound {
    fit: Fit,
    prices: Arc<Prices>,
    span: u128,
    count: u64,
    large: u64,
    weight: u128,
}

impl Bound {
    pub fn of(fit: Fit, prices: Arc<Prices>, sizes: impl Iterator<Item = Ticks>) -> Bound {
        let mut bound = Bound { fit, prices, span: 0, count: 0, large: 0, weight: 0 };
        sizes.for_each(|size| bound.tally(size, 1));
        bound
    }

    pub fn follow(&mut self, event: &Event) {
        event.leaving().for_each(|size| self.tally(size, -1));
        event.entering().into_iter().for_each(|size| self.tally(size, 1));
    }

    fn tally(&mut self, size: Ticks, sign: i64) {
        let load = self.fit.load(size);
        let large = 2 * load.span > self.fit.full.span;
        self.span = self.span.wrapping_add_signed(i128::from(sign * load.span));
        self.count = self.count.wrapping_add_signed(sign);
        self.large = self.large.wrapping_add_signed(sign * i64::from(large));
        let weight = i128::from(sign) * i128::from(self.prices.weight(size));
        self.weight = self.weight.wrapping_add_signed(weight);
    }

    /// Takes new prices, at which the live items weigh `weight`.
    pub fn reprice(&mut self, prices: Arc<Prices>, weight: u128) {
        (self.prices, self.weight) = (prices, weight);
    }

    pub fn prices(&self) -> &Prices {
        &self.prices
    }

    pub fn items(&self) -> u64 {
        self.count
    }

    /// The volume bound, before rounding up.
    pub fn volume(&self) -> f64 {
        self.span as f64 / self.fit.full.span as f64
    }

    /// The prices' bound, before rounding up.
    pub fn worth(&self) -> f64 {
        self.prices.bins(self.weight)
    }

    pub fn value(&self) -> u64 {
        self.by_volume().max(self.by_count()).max(self.large).max(self.by_prices())
    }

    /// The simplest proof of [`Bound::value`].
    pub fn certificate(&self) -> Certificate {
        match self.value() {
            value if value == self.by_volume() => Certificate::Volume,
            value if value == self.by_count() => Certificate::Count,
            value if value == self.large => Certificate::Large,
            _ => {
                let price =
                    |&(size, weight): &(Ticks, u64)| Price { size: self.fit.size(size), weight };
                let prices = self.prices.steps.iter().map(price).collect();
                Certificate::Prices { limit: self.prices.limit, prices }
            }
        }
    }

    fn by_volume(&self) -> u64 {
        self.span.div_ceil(self.fit.full.span as u128) as u64
    }

    fn by_count(&self) -> u64 {
        self.count.div_ceil(self.fit.full.count as u64)
    }

    fn by_prices(&self) -> u64 {
        self.weight.div_ceil(u128::from(self.prices.limit.max(1))) as u64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn prices_hold_only_if_no_bin_outweighs_the_limit() {
        let fit = Fit::new(10.into(), 0.into(), None);
        let steps = vec![(fit.ticks(3.into()), 2), (fit.ticks(4.into()), 3)];
        assert!(Prices { limit: 7, steps: steps.clone() }.hold(fit));
        assert!(!Prices { limit: 6, steps }.hold(fit), "3 + 3 + 4 weighs 7");
        assert!(!Prices { limit: 9, steps: vec![(0, 1)] }.hold(fit), "any number of these fit");
    }
}
