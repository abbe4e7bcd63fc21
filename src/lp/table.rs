//! Configurations of sizes that are small whole numbers, priced by a dense table. Its cost does
//! not depend on the prices, while the knapsack's soars as they near the optimum.

use ordered_float::OrderedFloat;

use super::{Column, NOISE, Oracle, Priced};

/// The most columns that one pricing gives.
const MOST_COLUMNS: usize = 32;

pub(crate) struct Table {
    capacity: usize,
    /// One a row, rising. Only with a limit on the pieces may one be 0.
    sizes: Vec<usize>,
    most_pieces: Option<usize>,
    /// For each number of pieces, or once for any number: the best worth within each room.
    best: Vec<Vec<f64>>,
}

impl Table {
    pub fn new(capacity: usize, sizes: Vec<usize>, most_pieces: Option<usize>) -> Table {
        let binds =
            |most: &usize| sizes.first().is_some_and(|least| least * (most + 1) <= capacity);
        let most_pieces = most_pieces.filter(binds);
        let best = vec![vec![0.0; capacity + 1]; most_pieces.unwrap_or(1)];
        Table { capacity, sizes, most_pieces, best }
    }

    /// The best worth of what can go beside one more piece. Returns the work that it took.
    fn fill(&mut self, pieces: &[(usize, usize, f64)]) -> u64 {
        if self.most_pieces.is_none() {
            let best = &mut self.best[0];
            best.fill(0.0);
            for &(_, size, price) in pieces {
                (size..best.len())
                    .for_each(|room| best[room] = best[room].max(best[room - size] + price));
            }
            return (pieces.len() * self.capacity) as u64;
        }
        for count in 1..self.best.len() {
            let [fewer, best] = self.best.get_disjoint_mut([count - 1, count]).expect("two layers");
            best.copy_from_slice(fewer);
            for &(_, size, price) in pieces {
                for (best, rest) in best[size..].iter_mut().zip(&*fewer) {
                    *best = if rest + price > *best { rest + price } else { *best };
                }
            }
        }
        (self.best.len() * pieces.len() * self.capacity / 4) as u64
    }

    /// The best column with a piece of this row.
    fn column(&self, row: usize, pieces: &[(usize, usize, f64)]) -> Column {
        let (mut rows, mut room) = (vec![row], self.capacity - self.sizes[row]);
        for left in (1..self.most_pieces.unwrap_or(usize::MAX)).rev() {
            let rest = &self.best[(left - 1).min(self.best.len() - 1)];
            let fitting = pieces.iter().take_while(|(_, size, _)| *size <= room);
            let best =
                fitting.max_by_key(|(_, size, price)| OrderedFloat(rest[room - size] + price));
            let Some(&(row, size, _)) = best else { break };
            rows.push(row);
            room -= size;
        }
        Column::new(rows.into_iter().map(|row| (row, 1.0)))
    }
}

impl Oracle for Table {
    fn rows(&self) -> usize {
        self.sizes.len()
    }

    fn widest(&self, row: usize) -> Option<Column> {
        let fitting = self.capacity.checked_div(*self.sizes.get(row)?);
        let copies = fitting.into_iter().chain(self.most_pieces).min()?;
        (copies > 0).then(|| Column::new([(row, copies as f64)]))
    }

    fn price(&mut self, prices: &[f64]) -> Priced {
        // A piece is of use only if it is worth more than every smaller one.
        let mut pieces: Vec<(usize, usize, f64)> = Vec::new();
        for (row, (&size, &price)) in self.sizes.iter().zip(prices).enumerate() {
            if price > pieces.last().map_or(0.0, |(_, _, below)| *below) {
                pieces.push((row, size, price));
            }
        }
        let mut work = self.fill(&pieces);
        let beside = &self.best[self.best.len() - 1];
        let worth = |&(row, size, price): &(usize, usize, f64)| {
            (OrderedFloat(price + beside[self.capacity - size]), row)
        };
        let mut worths: Vec<_> =
            pieces.iter().map(worth).filter(|(worth, _)| worth.0 > 1.0 + NOISE).collect();
        worths.sort_unstable_by(|a, b| b.cmp(a));

        let best_few = worths.iter().take(MOST_COLUMNS);
        let mut columns: Vec<Column> =
            best_few.map(|(_, row)| self.column(*row, &pieces)).collect();
        work += (columns.len() * pieces.len() * 8) as u64;
        columns.sort_unstable();
        columns.dedup();
        Priced { columns, ceiling: worths.first().map_or(1.0 + NOISE, |(worth, _)| worth.0), work }
    }
}
