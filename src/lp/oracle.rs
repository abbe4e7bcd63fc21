//! Where columns come from.

use ordered_float::OrderedFloat;

use super::Column;

/// The columns of a covering program, which need not be written down.
pub trait Oracle {
    /// The number of rows.
    fn rows(&self) -> usize;

    /// A column with the largest coefficient in `row`, or `None` if no column covers it.
    fn widest(&self, row: usize) -> Option<Column>;

    /// Looks for columns worth more than 1 at these prices, of which none is negative.
    fn price(&mut self, prices: &[f64]) -> Priced;
}

/// An [`Oracle`]'s answer.
#[derive(Clone, Debug)]
pub struct Priced {
    pub(super) columns: Vec<Column>,
    pub(super) ceiling: f64,
    pub(super) work: u64,
}

impl Priced {
    /// `columns` are worth more than 1, and there should be one whenever one exists. No column
    /// at all, found or not, is worth more than `ceiling`.
    pub fn new(columns: Vec<Column>, ceiling: f64) -> Priced {
        Priced { columns, ceiling, work: 0 }
    }
}

/// An [`Oracle`] over a list of columns.
#[derive(Clone, Debug)]
pub struct Matrix {
    rows: usize,
    columns: Vec<Column>,
}

impl Matrix {
    /// A matrix with `rows` rows and these columns.
    pub fn new(rows: usize, columns: impl IntoIterator<Item = Column>) -> Matrix {
        Matrix { rows, columns: columns.into_iter().collect() }
    }

    fn best_by(&self, measure: impl Fn(&Column) -> f64) -> Option<(&Column, f64)> {
        let measured = self.columns.iter().map(|column| (column, measure(column)));
        measured.max_by_key(|(_, measure)| OrderedFloat(*measure))
    }
}

impl Oracle for Matrix {
    fn rows(&self) -> usize {
        self.rows
    }

    fn widest(&self, row: usize) -> Option<Column> {
        let (column, coefficient) = self.best_by(|column| column.get(row))?;
        (coefficient > 0.0).then(|| column.clone())
    }

    fn price(&mut self, prices: &[f64]) -> Priced {
        match self.best_by(|column| column.worth(prices)) {
            Some((column, worth)) if worth > 1.0 => Priced::new(vec![column.clone()], worth),
            _ => Priced::new(Vec::new(), 1.0),
        }
    }
}
