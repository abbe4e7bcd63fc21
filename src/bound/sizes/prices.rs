//! Integer prices, which prove a lower bound.

use super::grid::{self, CELLS, INTERVALS, Weights};
use crate::lp::knapsack::{Best, Knapsack, MOST_COUNTED, Piece};
use crate::model::{Fit, Ticks};

/// Prices become whole parts of this. Every number up to 16 divides it, so the usual prices, such
/// as a third or a seventh, lose nothing.
const WEIGHT_SCALE: f64 = 720_720.0;

/// A weight for every size, such that no bin can weigh more than `limit`.
///
/// That holds whatever arrives or leaves, so prices stay a proof long after the LP that gave them.
/// The default weighs nothing.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(crate) struct Prices {
    /// The one whose sizes count.
    pub dimension: usize,
    pub limit: u64,
    /// Pairs of size and weight, both rising. A size weighs what the last step not above it says.
    pub steps: Vec<(Ticks, u64)>,
}

/// The item limit, where the LP and the prices take it into account. A higher one is left to the
/// count of the items.
pub(super) fn item_limit(fit: Fit) -> Option<u64> {
    Some(fit.full.count as u64).filter(|limit| *limit <= MOST_COUNTED)
}

impl Prices {
    /// Works out the limit for these steps exactly, unless that takes more than `patience`.
    /// Also returns the work that it took.
    pub fn limited(fit: Fit, steps: Vec<(Ticks, u64)>, patience: u64) -> (Option<Prices>, u64) {
        let best = heaviest_bin(fit, &steps, 0, patience);
        (best.complete.then_some(Prices { dimension: 0, limit: best.value, steps }), best.work)
    }

    /// Whether no bin can weigh more than the limit.
    pub fn hold(&self, fit: Fit) -> bool {
        let in_range = |&(size, weight): &(Ticks, u64)| {
            (0..=fit.full.span).contains(&size)
                && (fit.load(size).span > 0 || item_limit(fit).is_some())
                && weight <= u64::from(u32::MAX)
        };
        self.steps.is_sorted()
            && self.steps.iter().all(in_range)
            && (self.hold_on_the_grid(fit)
                || heaviest_bin(fit, &self.steps, self.limit, u64::MAX).value <= self.limit)
    }

    /// A quick proof for interpolated prices, whose thousands of steps make the knapsack slow.
    fn hold_on_the_grid(&self, fit: Fit) -> bool {
        let at = |point: usize| self.weight(grid::cell_start(fit, point * CELLS / INTERVALS));
        let first = usize::from(item_limit(fit).is_none());
        let weights = Weights::new((first..=INTERVALS).map(|point| (point, at(point))));
        self.steps.iter().all(|&(size, weight)| weight <= weights.between(fit, size))
            && weights.limit(item_limit(fit)) <= self.limit
    }

    pub fn is_empty(&self) -> bool {
        self.steps.is_empty()
    }

    pub fn weight(&self, size: Ticks) -> u64 {
        let above = self.steps.partition_point(|(step, _)| *step <= size);
        self.steps[..above].last().map_or(0, |(_, weight)| *weight)
    }

    /// The weight of so many items of each size.
    pub fn total(&self, items: impl Iterator<Item = (Ticks, u64)>) -> u128 {
        items.map(|(size, count)| u128::from(self.weight(size)) * u128::from(count)).sum()
    }

    /// A total weight as a number of bins.
    pub fn bins(&self, weight: u128) -> f64 {
        weight as f64 / self.limit.max(1) as f64
    }
}

pub(in crate::bound) fn integer_weight(price: f64) -> u64 {
    (price * WEIGHT_SCALE + 1e-2) as u64
}

/// The steps whose weights rise with the size. A size may weigh what any smaller one does: in any
/// bin, the smaller could take its place, so that makes no bin heavier than the heaviest.
pub(super) fn rising(steps: impl Iterator<Item = (Ticks, u64)>) -> Vec<(Ticks, u64)> {
    let mut heaviest = 0;
    let rises = |&(_, weight): &(Ticks, u64)| {
        let below = heaviest;
        heaviest = weight.max(below);
        weight > below
    };
    steps.filter(rises).collect()
}

fn heaviest_bin(fit: Fit, steps: &[(Ticks, u64)], floor: u64, work: u64) -> Best {
    let piece = |&(size, value): &(Ticks, u64)| Piece {
        size: fit.load(size).span as u64,
        value,
        copies: u64::MAX,
    };
    let pieces: Vec<Piece> = steps.iter().map(piece).collect();
    let (capacity, most_pieces) = (fit.full.span as u64, item_limit(fit).unwrap_or(u64::MAX));
    Knapsack { capacity, most_pieces, floor, work }.solve(&pieces)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn prices_hold_only_if_no_bin_outweighs_the_limit() {
        let fit = Fit::new(10.into(), 0.into(), None);
        let steps = vec![(fit.ticks(3.into()), 2), (fit.ticks(4.into()), 3)];
        assert!(Prices { dimension: 0, limit: 7, steps: steps.clone() }.hold(fit));
        assert!(!Prices { dimension: 0, limit: 6, steps }.hold(fit), "3 + 3 + 4 weighs 7");
        assert!(
            !Prices { dimension: 0, limit: 9, steps: vec![(0, 1)] }.hold(fit),
            "any number of these fit"
        );

        let three = Fit::new(10.into(), 0.into(), Some(3));
        let steps = vec![(0, 2), (three.ticks(6.into()), 5)];
        assert!(Prices { dimension: 0, limit: 9, steps: steps.clone() }.hold(three));
        assert!(!Prices { dimension: 0, limit: 8, steps }.hold(three), "0 + 0 + 6 weighs 9");
    }

    #[test]
    fn the_quick_proof_accepts_nothing_that_the_knapsack_refutes() {
        let (mut rng, mut accepted) = (fastrand::Rng::with_seed(1), 0);
        for _ in 0..300 {
            let max_items = rng.bool().then(|| rng.u32(2..6));
            let fit = Fit::new(rng.u64(900..1_000).into(), rng.u64(..3).into(), max_items);
            let weights = Weights::new(
                (0..4).map(|_| rng.usize(20..150)).map(|point| (point, 1_000 * point as u64)),
            );
            let mut cells: Vec<(usize, u64)> =
                (0..60).map(|_| (rng.usize(800..6_500), 1)).collect();
            cells.sort_unstable();
            let mut steps = rising(grid::Grid { cells }.steps(fit, &weights).into_iter());
            let at = rng.usize(..steps.len());
            steps[at].0 -= rng.i64(0..2) * fit.full.span / 100;
            steps.sort_unstable();

            let prices = Prices { dimension: 0, limit: weights.limit(item_limit(fit)), steps };
            if prices.hold_on_the_grid(fit) {
                accepted += 1;
                assert!(heaviest_bin(fit, &prices.steps, 0, u64::MAX).value <= prices.limit);
            }
        }
        assert!((100..200).contains(&accepted), "{accepted}");
    }
}
