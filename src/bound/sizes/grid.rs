//! A bound that loses almost no volume to rounding.
//!
//! A bin is divided evenly, and each item is shared between the two grid points around it so that
//! its mean size stays. The items of any one bin can be rounded up or down with just those
//! chances, and together, so that they always still fit. So prices that hold on the grid also hold
//! when they are interpolated between its points.
//!
//! This blurs the sizes at which one item fewer fits a bin, which rounding down keeps sharp.
//! Neither bound is always the better.

use std::collections::BTreeMap;

use crate::lp::knapsack::{Knapsack, Piece};
use crate::model::{Fit, Ticks};

/// The grid's intervals in a bin.
pub(super) const INTERVALS: usize = 240;
/// The cells in a bin, to which sizes are first rounded down. Each needs a step in the prices.
pub(super) const CELLS: usize = 42 * INTERVALS;

/// The live items in each cell that has any.
pub(crate) struct Grid {
    pub(super) cells: Vec<(usize, u64)>,
}

/// A weight for each point of the grid, rising.
pub(super) struct Weights(Vec<u64>);

pub(super) fn cell(fit: Fit, size: Ticks) -> usize {
    (fit.load(size).span as u64 * CELLS as u64 / fit.full.span as u64) as usize
}

/// The smallest size in a cell.
pub(super) fn cell_start(fit: Fit, cell: usize) -> Ticks {
    let span = (cell as u128 * fit.full.span as u128).div_ceil(CELLS as u128) as Ticks;
    (span - fit.load(0).span).max(0)
}

impl Grid {
    /// The points that have a share of some item, with their demands.
    pub(super) fn demand(&self) -> BTreeMap<usize, f64> {
        let (mut demand, width) = (BTreeMap::new(), CELLS / INTERVALS);
        for &(cell, count) in &self.cells {
            let (below, past) = (cell / width, cell % width);
            for (point, share) in [(below, width - past), (below + 1, past)] {
                if share > 0 {
                    *demand.entry(point).or_default() += count as f64 * share as f64 / width as f64;
                }
            }
        }
        demand
    }

    /// Pairs of size and weight, for the cells that have items and for the points.
    pub(super) fn steps(&self, fit: Fit, weights: &Weights) -> Vec<(Ticks, u64)> {
        let points = (0..=CELLS).step_by(CELLS / INTERVALS);
        let cells = self.cells.iter().map(|(cell, _)| *cell).chain(points);
        let mut sizes: Vec<Ticks> = cells.map(|cell| cell_start(fit, cell)).collect();
        sizes.sort_unstable();
        sizes.into_iter().map(|size| (size, weights.between(fit, size))).collect()
    }
}

impl Weights {
    /// A point without a weight of its own, or with less than one below it, takes that one's.
    pub fn new(points: impl Iterator<Item = (usize, u64)>) -> Weights {
        let mut weights = vec![0; INTERVALS + 1];
        points.for_each(|(point, weight)| weights[point] = weight);
        (1..=INTERVALS).for_each(|point| weights[point] = weights[point].max(weights[point - 1]));
        Weights(weights)
    }

    /// The interpolated weight of a size that fits a bin, rounded down.
    pub fn between(&self, fit: Fit, size: Ticks) -> u64 {
        let (place, full) = (fit.load(size).span as u64 * INTERVALS as u64, fit.full.span as u64);
        let below = ((place / full) as usize).min(INTERVALS);
        let rise = self.0.get(below + 1).map_or(0, |above| above - self.0[below]);
        self.0[below] + (u128::from(rise) * u128::from(place % full) / u128::from(full)) as u64
    }

    /// The most that a bin can weigh. Without an item limit, point 0 must weigh nothing.
    pub fn limit(&self, item_limit: Option<u64>) -> u64 {
        let piece = |(&value, size): (&u64, u64)| Piece { size, value, copies: u64::MAX };
        let pieces: Vec<Piece> = self.0.iter().zip(0..).map(piece).collect();
        let most_pieces = item_limit.unwrap_or(u64::MAX);
        let capacity = INTERVALS as u64;
        Knapsack { capacity, most_pieces, floor: 0, work: u64::MAX }.solve(&pieces).value
    }
}
