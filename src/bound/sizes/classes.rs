//! Counts the live sizes, and rounds them down into classes. What holds for smaller items holds
//! for the real ones, so a bound on the classes is a bound on the pool.

use super::grid::{self, Grid};
use super::prices::item_limit;
use crate::model::{Fit, Fleet, Multiset, Ticks};

/// The cells that a bin is divided into. Each fraction from a half to a tenth is a cell border.
const CELLS: i64 = 2_520;
/// Sizes up to this many cells are left to the volume bound: they would make pricing slow.
/// Under an item limit they cannot, and each takes up a place, so they count.
const TINY_CELLS: usize = 8;
/// With more sizes than this and an item limit, the exact LP may not end within its work.
const FEW_SIZES: usize = 32;
/// Between rebalances, this many of the grid's cells count as one, which keeps the journal small.
const COARSENING: usize = 3;

/// The live sizes, for the LP.
pub(crate) struct Classes {
    pub dimension: usize,
    /// Rounded down: pairs of size and demand, by rising size.
    pub sizes: Vec<(Ticks, u64)>,
    /// A second view of them, where that one loses much or is slow to solve.
    pub grid: Option<Grid>,
}

#[derive(Clone)]
pub(crate) struct Histogram {
    dimension: usize,
    fit: Fit,
    items: u64,
    spans: u128,
    sizes: Multiset<Ticks>,
    cells: Vec<u32>,
    /// The items in each of the grid's cells, which are finer and hold their lower border.
    grid: Vec<u32>,
}

impl Histogram {
    pub fn new(fleet: &Fleet, dimension: usize) -> Histogram {
        Histogram {
            dimension,
            spans: 0,
            fit: fleet.fit_along(dimension),
            items: 0,
            sizes: Multiset::default(),
            cells: vec![0; CELLS as usize],
            grid: vec![0; grid::CELLS + 1],
        }
    }

    /// Counts an item in, with a `change` of 1, or out, with -1.
    pub fn count(&mut self, size: Ticks, change: i64) {
        let cells = [self.cell(size), grid::cell(self.fit, size)];
        for count in [&mut self.cells[cells[0]], &mut self.grid[cells[1]]] {
            *count = count.wrapping_add_signed(change as i32);
        }
        self.items = self.items.wrapping_add_signed(change);
        self.spans = self.spans.wrapping_add_signed((change * self.fit.load(size).span).into());
        self.sizes.count(size, change);
    }

    /// The sizes in all, in bins.
    pub fn volume(&self) -> f64 {
        self.spans as f64 / self.fit.full.span as f64
    }

    /// The exact sizes while there are at most `most` of them, else about `most` classes.
    pub fn classes(&self, most: usize, thorough: bool) -> Classes {
        let first = if item_limit(self.fit).is_some() { 0 } else { TINY_CELLS };
        let counted = self.sizes.range(self.cell_start(first)..);
        let exact: Vec<(Ticks, u64)> =
            counted.take(most + 1).map(|(size, n)| (*size, *n)).collect();
        if exact.len() <= most {
            let is_slow = first == 0 && exact.len() > FEW_SIZES;
            return Classes {
                dimension: self.dimension,
                sizes: exact,
                grid: is_slow.then(|| self.grid(thorough)),
            };
        }
        let cells = self.cells.iter().enumerate().skip(first).filter(|(_, count)| **count > 0);
        let cells: Vec<(usize, u64)> = cells.map(|(cell, n)| (cell, u64::from(*n))).collect();
        let mut loss = 1 + self.items * CELLS as u64 / (most * most * 16) as u64;
        let runs = loop {
            match runs(&cells, loss) {
                runs if runs.len() <= most => break runs,
                runs => loss += 1 + loss * (runs.len() - most / 2) as u64 / most as u64,
            }
        };
        let smallest = |cell: usize| self.sizes.range(self.cell_start(cell)..).next();
        let sizes = runs.into_iter().filter_map(|(cell, n)| Some((*smallest(cell)?.0, n)));
        Classes {
            dimension: self.dimension,
            sizes: sizes.collect(),
            grid: Some(self.grid(thorough)),
        }
    }

    fn grid(&self, thorough: bool) -> Grid {
        let width = if thorough { 1 } else { COARSENING };
        let counts = self.grid.chunks(width).map(|cells| u64::from(cells.iter().sum::<u32>()));
        Grid { cells: (0..).step_by(width).zip(counts).filter(|(_, count)| *count > 0).collect() }
    }

    /// Cell k holds the spans above k and up to k + 1 cells.
    fn cell(&self, size: Ticks) -> usize {
        ((self.fit.load(size).span * CELLS - 1).max(0) / self.fit.full.span) as usize
    }

    /// The smallest size in or above a cell.
    fn cell_start(&self, cell: usize) -> Ticks {
        let span = cell as i64 * self.fit.full.span / CELLS + i64::from(cell > 0);
        span - self.fit.load(0).span
    }
}

/// Runs of cells, each as its first cell and its items. One ends before rounding down to its first
/// cell loses more than `most_loss` cells in all, and where one item fewer fits a bin.
fn runs(cells: &[(usize, u64)], most_loss: u64) -> Vec<(usize, u64)> {
    let per_bin = |cell: usize| (CELLS as usize / (cell + 1)).min(6);
    let (mut runs, mut loss) = (Vec::<(usize, u64)>::new(), 0);
    for &(cell, count) in cells {
        loss += runs.last().map_or(0, |(first, _)| (cell - first) as u64 * count);
        match runs.last_mut() {
            Some((first, items)) if loss <= most_loss && per_bin(cell) == per_bin(*first) => {
                *items += count;
            }
            _ => {
                runs.push((cell, count));
                loss = 0;
            }
        }
    }
    runs
}
