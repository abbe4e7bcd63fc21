//! Sparse columns.

use ordered_float::OrderedFloat;

/// One column of the matrix: how much one unit of it covers in each row.
///
/// Equal columns compare equal, so a column is its own name, and no solution needs an index into
/// a matrix that may be too large to write down.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Column {
    /// By rising row, with no zero.
    entries: Box<[(usize, OrderedFloat<f64>)]>,
    /// It is 1 in a covering program.
    cost: OrderedFloat<f64>,
}

impl Column {
    /// A column from pairs of row and coefficient. Pairs for the same row add up.
    pub fn new(entries: impl IntoIterator<Item = (usize, f64)>) -> Column {
        let mut entries: Vec<(usize, OrderedFloat<f64>)> =
            entries.into_iter().map(|(row, value)| (row, OrderedFloat(value))).collect();
        entries.sort_unstable();
        entries.dedup_by(|next, kept| {
            let same = next.0 == kept.0;
            if same {
                kept.1 += next.1;
            }
            same
        });
        entries.retain(|(_, value)| value.0 != 0.0);
        Column { entries: entries.into(), cost: OrderedFloat(1.0) }
    }

    pub(crate) fn costing(self, cost: f64) -> Column {
        Column { cost: OrderedFloat(cost), ..self }
    }

    pub(crate) fn cost(&self) -> f64 {
        self.cost.0
    }

    /// The rows that it covers, rising, each with its coefficient.
    pub fn entries(&self) -> impl Iterator<Item = (usize, f64)> + '_ {
        self.entries.iter().map(|(row, value)| (*row, value.0))
    }

    /// The coefficient in a row.
    pub fn get(&self, row: usize) -> f64 {
        self.entries
            .binary_search_by_key(&row, |entry| entry.0)
            .map_or(0.0, |at| self.entries[at].1.0)
    }

    /// What it is worth at one price a row. Rows without a price are worth nothing.
    pub fn worth(&self, prices: &[f64]) -> f64 {
        self.entries().map(|(row, value)| prices.get(row).map_or(0.0, |price| price * value)).sum()
    }

    /// Whether it can stand in a covering program with this many rows.
    pub(crate) fn is_valid(&self, rows: usize) -> bool {
        self.entries().all(|(row, value)| row < rows && value > 0.0 && value.is_finite())
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }
}
