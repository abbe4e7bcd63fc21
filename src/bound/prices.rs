//! Integer prices, which prove a lower bound.

use crate::lp::knapsack::{Knapsack, Piece};
use crate::model::{Fit, Ticks};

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
