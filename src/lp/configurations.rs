//! The columns of Gilmore and Gomory's configuration LP: every way to fill one bin.

use std::cmp::Reverse;

use super::knapsack::{Knapsack, Piece};
use super::{Column, NOISE, Oracle, Priced};

/// Prices are rounded to integers on these scales, each tried once the one before finds nothing.
/// A coarse scale keeps the knapsack's list short while there is still much to gain.
const SCALES: [f64; 3] = [(1u64 << 12) as f64, (1u64 << 22) as f64, (1u64 << 42) as f64];

/// An [`Oracle`] whose rows are sizes and whose columns are the ways to fill a bin with them.
#[derive(Clone, Debug)]
pub struct Configurations {
    capacity: u64,
    sizes: Vec<u64>,
    /// The most copies of each size in a column.
    copies: Vec<u64>,
    most_pieces: u64,
    work_per_pricing: u64,
    scale: usize,
}

impl Configurations {
    /// One row for each of `sizes`. A size of 0 counts as 1, and sizes and capacity are capped
    /// at 2⁶².
    pub fn new(capacity: u64, sizes: impl IntoIterator<Item = u64>) -> Configurations {
        let capacity = capacity.min(1 << 62);
        let sizes: Vec<u64> = sizes.into_iter().map(|size| size.clamp(1, capacity + 1)).collect();
        let copies = sizes.iter().map(|size| capacity / size).collect();
        let (most_pieces, work_per_pricing) = (u64::MAX, u64::MAX);
        Configurations { capacity, sizes, copies, most_pieces, work_per_pricing, scale: 0 }
    }

    /// Leaves out columns with more of a size than its demand.
    pub(crate) fn within(mut self, demand: &[u64]) -> Configurations {
        self.copies
            .iter_mut()
            .zip(demand)
            .for_each(|(copies, demand)| *copies = *demand.min(copies));
        self
    }

    /// Leaves out columns with more than this many pieces in all.
    pub(crate) fn counted(mut self, most_pieces: u64) -> Configurations {
        self.copies.iter_mut().for_each(|copies| *copies = most_pieces.min(*copies));
        Configurations { most_pieces, ..self }
    }

    /// Makes pricing give up after this much work, with a ceiling that is weaker but still true.
    pub(crate) fn with_patience(self, work_per_pricing: u64) -> Configurations {
        Configurations { work_per_pricing, ..self }
    }

    /// The columns of First Fit Decreasing, each with how often it is used: a good first basis.
    pub(crate) fn greedy(&self, demand: &[u64]) -> Vec<(Column, u64)> {
        let mut left: Vec<(usize, u64)> = demand.iter().copied().enumerate().collect();
        left.sort_by_key(|(row, _)| Reverse(self.sizes[*row]));
        let mut columns = Vec::new();
        loop {
            left.retain(|(row, demand)| *demand > 0 && self.copies[*row] > 0);
            let (mut room, mut places, mut taken) = (self.capacity, self.most_pieces, Vec::new());
            for (at, &(row, demand)) in left.iter().enumerate() {
                if self.sizes[row] <= room && places > 0 {
                    let copies = demand.min(room / self.sizes[row]).min(places);
                    (room, places) = (room - copies * self.sizes[row], places - copies);
                    taken.push((at, copies));
                }
            }
            let Some(repeats) = taken.iter().map(|&(at, copies)| left[at].1 / copies).min() else {
                return columns;
            };
            taken.iter().for_each(|&(at, copies)| left[at].1 -= repeats * copies);
            let entries = taken.iter().map(|&(at, copies)| (left[at].0, copies as f64));
            columns.push((Column::new(entries), repeats));
        }
    }

    /// No column is worth more than a bin filled at the best price per size.
    fn fractional_ceiling(&self, prices: &[f64]) -> f64 {
        let usable = (0..self.sizes.len()).filter(|row| self.copies[*row] > 0);
        let rates = usable.map(|row| price_of(prices, row) / self.sizes[row] as f64);
        rates.fold(0.0, f64::max) * self.capacity as f64
    }
}

fn price_of(prices: &[f64], row: usize) -> f64 {
    prices.get(row).copied().unwrap_or(0.0)
}

impl Oracle for Configurations {
    fn rows(&self) -> usize {
        self.sizes.len()
    }

    fn widest(&self, row: usize) -> Option<Column> {
        let copies = self.copies.get(row).filter(|copies| **copies > 0)?;
        Some(Column::new([(row, *copies as f64)]))
    }

    fn price(&mut self, prices: &[f64]) -> Priced {
        let mut priced = Priced::new(Vec::new(), self.fractional_ceiling(prices));
        while priced.ceiling > 1.0 + NOISE {
            let scale = SCALES[self.scale];
            // Values round up, so that the best value found is a true ceiling.
            let pieces: Vec<Piece> = (0..self.sizes.len())
                .map(|row| Piece {
                    size: self.sizes[row],
                    value: (price_of(prices, row) * scale).ceil() as u64,
                    copies: self.copies[row],
                })
                .collect();
            let knapsack = Knapsack {
                capacity: self.capacity,
                most_pieces: self.most_pieces,
                floor: (scale * (1.0 + NOISE)) as u64,
                work: self.work_per_pricing,
            };
            let best = knapsack.solve(&pieces);
            priced.work += best.work;
            if best.complete {
                priced.ceiling = priced.ceiling.min(best.value as f64 / scale);
            }
            let columns = best.fillings.iter().map(|filling| {
                Column::new(filling.iter().map(|&(row, copies)| (row, copies as f64)))
            });
            priced.columns.extend(columns.filter(|column| column.worth(prices) > 1.0 + NOISE));
            if !priced.columns.is_empty() || !best.complete || self.scale + 1 == SCALES.len() {
                break;
            }
            self.scale += 1;
        }
        priced
    }
}
