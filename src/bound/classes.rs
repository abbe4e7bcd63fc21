//! Counts the live sizes, and rounds them down into classes. What holds for smaller items holds
//! for the real ones, so a bound on the classes is a bound on the pool.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use crate::model::{Fit, Ticks};

/// The cells that a bin is divided into. Each fraction from a half to a tenth is a cell border.
const CELLS: i64 = 2_520;
/// Sizes up to this many cells are left to the volume bound: they would make pricing slow.
const TINY_CELLS: usize = 8;

/// The live sizes, rounded down: pairs of size and demand, by rising size.
pub(crate) struct Classes {
    pub sizes: Vec<(Ticks, u64)>,
}

pub(crate) struct Histogram {
    fit: Fit,
    items: u64,
    sizes: BTreeMap<Ticks, u64>,
    cells: Vec<u32>,
}

impl Histogram {
    pub fn new(fit: Fit) -> Histogram {
        Histogram { fit, items: 0, sizes: BTreeMap::new(), cells: vec![0; CELLS as usize] }
    }

    pub fn items(&self) -> u64 {
        self.items
    }

    pub fn add(&mut self, size: Ticks) {
        let cell = self.cell(size);
        self.items += 1;
        self.cells[cell] += 1;
        *self.sizes.entry(size).or_default() += 1;
    }

    pub fn remove(&mut self, size: Ticks) {
        let cell = self.cell(size);
        self.items -= 1;
        self.cells[cell] -= 1;
        if let Entry::Occupied(mut entry) = self.sizes.entry(size) {
            *entry.get_mut() -= 1;
            if *entry.get() == 0 {
                entry.remove();
            }
        }
    }

    /// The exact sizes while there are at most `most` of them, else about `most` classes.
    pub fn classes(&self, most: usize) -> Classes {
        let counted = self.sizes.range(self.cell_start(TINY_CELLS)..);
        let exact: Vec<(Ticks, u64)> =
            counted.take(most + 1).map(|(size, n)| (*size, *n)).collect();
        Classes { sizes: if exact.len() <= most { exact } else { self.ranked(most as u64) } }
    }

    /// Runs of cells. One ends where it holds its share of the items, where it has grown wide, and
    /// where one more item fits a bin.
    fn ranked(&self, most: u64) -> Vec<(Ticks, u64)> {
        let share = self.items.div_ceil(most * 3 / 4);
        let per_bin = |cell: usize| (CELLS as usize / (cell + 1)).min(6);
        let mut classes: Vec<(Ticks, u64)> = Vec::new();
        let mut first = 0;
        for (cell, &count) in
            self.cells.iter().enumerate().skip(TINY_CELLS).filter(|(_, n)| **n > 0)
        {
            let alike = per_bin(cell) == per_bin(first) && cell - first < CELLS as usize / 32;
            match classes.last_mut() {
                Some((_, demand)) if alike && *demand < share => *demand += u64::from(count),
                _ => {
                    let smallest = self.sizes.range(self.cell_start(cell)..).next();
                    classes.extend(smallest.map(|(size, _)| (*size, u64::from(count))));
                    first = cell;
                }
            }
        }
        classes
    }

    /// Cell k holds the spans above k and up to k + 1 cells.
    fn cell(&self, size: Ticks) -> usize {
        ((self.fit.load(size).span * CELLS - 1).max(0) / self.fit.full.span) as usize
    }

    /// The smallest size in or above a cell.
    fn cell_start(&self, cell: usize) -> Ticks {
        let span = cell as i64 * self.fit.full.span / CELLS + 1;
        span - self.fit.load(0).span
    }
}
