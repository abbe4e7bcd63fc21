//! How many items a row stands for, and whether its size is that of each.

use serde_json::json;

use super::Proposer;
use crate::import::cells::Record;
use crate::import::mapping::{Layout, Mapping, Treatment};
use crate::import::question::Unreadable;
use crate::import::table::{Columns, Formula, is_unlimited};
use crate::import::values::{Measure, Written};
use crate::import::vocabulary::{Phrase, Term};

impl Proposer<'_> {
    /// Whether its whole numbers are such as postcodes and order numbers are.
    pub(super) fn holds_codes(&self, column: usize) -> bool {
        let (wholes, cells) = (self.wholes(column), self.table.cells(column));
        let digits = |number: &u64| number.checked_ilog10();
        let is_even = wholes.len() == cells.clone().count()
            && wholes.iter().all(|own| *own >= 100 && digits(own) == digits(&wholes[0]));
        let is_padded = cells.clone().any(|cell| {
            cell.text.len() > 2 && cell.text.starts_with('0') && cell.text.parse::<u64>().is_ok()
        });
        is_padded
            || is_even && wholes.iter().any(|own| own % 5 != 0)
            || wholes.iter().any(|own| *own > 100_000)
    }

    /// The free columns that could say how many there are.
    fn counts(&self) -> Vec<usize> {
        let others =
            [Term::Cost, Term::Ready, Term::Due, Term::Penalty, Term::Aside, Term::Profile];
        self.unused(|at, own| {
            let is_whole = self.table.mostly(at, |cell| Written::count(cell).whole().is_some());
            let is_other = || {
                own.is_size()
                    || own.is_code()
                    || own.is(Term::Id)
                    || own.has_any(&others)
                    || self.is_serial(at)
                    || self.holds_codes(at)
            };
            is_whole
                && self.wholes(at).iter().any(|own| *own > 1)
                && (own.has(Term::Quantity) && !own.is_rate || !is_other())
        })
    }

    pub(super) fn quantity(
        &mut self,
        layout: &mut Layout,
        is_stock: bool,
    ) -> Result<(), Unreadable> {
        let table = self.table;
        let mut sure = [
            table.named(Term::Quantity),
            if is_stock { table.named(Term::Stock) } else { Vec::new() },
        ]
        .concat();
        sure.retain(|at| {
            !self.taken.contains(at)
                && !table.mostly(*at, |cell| {
                    !Written::count(cell).is_number() && !is_unlimited(cell) && !cell.is_dash()
                })
        });
        let product = |columns: &[usize]| {
            Vec::from_iter(columns.iter().map(|at| table.argument(*at))).join(" * ")
        };
        // A bar schedule may give the members and the bars in each, and no total.
        let bars = [Term::Members, Term::InEach].map(|term| table.named(term)).concat();
        let is_factor = |own: &Phrase| own.has(Term::Quantity) || own.is(Term::Members);
        let rival = self
            .counts()
            .into_iter()
            .find(|at| !sure.contains(at) && is_factor(&table.phrases[*at]));
        match (&sure[..], rival) {
            _ if layout.quantity_column.is_some() => {}
            ([], _) if bars.len() == 2 && !self.is_complete => {
                self.taken.extend(&bars);
                layout.quantity_column = Some(product(&bars));
            }
            (&[own], Some(rival)) if !is_stock => {
                let text = format!(
                    "is the quantity {}, {}, or their product?",
                    table.show(own),
                    table.show(rival)
                );
                return Err(Unreadable::choose(
                    text,
                    "quantity_column",
                    [&[own][..], &[rival], &[own, rival]].map(product),
                )
                .or_at(table.line));
            }
            _ => {}
        }
        self.choose(
            ("quantity", &mut layout.quantity_column),
            "how many there are",
            sure,
            self.counts(),
        )
    }

    /// In a matrix with a column of quantities for each kind, a blank is none of that kind.
    pub fn blank_quantities(&self, columns: &Columns, mapping: &mut Mapping) {
        let Some(own) = columns.quantity.as_ref().and_then(|own| own.columns().next()) else {
            return;
        };
        let others = self.free(|at, _| {
            self.table.rows.iter().any(|row| row.cell(Some(at)).is_none()) && at.abs_diff(own) < 12
        });
        let is_elsewhere = |row: &Record| {
            others
                .iter()
                .filter_map(|at| row.cell(Some(*at)))
                .any(|cell| Written::count(cell).whole().is_some())
        };
        let mut blank =
            self.table.rows.iter().filter(|row| row.cell(Some(own)).is_none()).peekable();
        if !self.is_complete
            && !self.table.phrases[own].has(Term::Quantity)
            && blank.peek().is_some()
            && blank.all(is_elsewhere)
        {
            mapping.blank_quantity.get_or_insert(Treatment::Skip);
        }
    }

    /// A size for the whole row must not be multiplied by its quantity.
    pub fn size_per(&self, columns: &Columns, mapping: &Mapping) -> Result<(), Unreadable> {
        let Some(quantity) = columns.quantity.as_ref().filter(|_| mapping.size_per.is_none())
        else {
            return Ok(());
        };
        let is_for_the_row = |size: &&Formula| {
            let figures = |row: &Record| {
                Written::of(size.cell(row)?)
                    .roughly()
                    .zip(Written::count(quantity.cell(row)?).roughly())
            };
            let rows = Vec::from_iter(
                self.table
                    .rows
                    .iter()
                    .take(2_000)
                    .filter_map(figures)
                    .filter(|(_, count)| *count > 0.0),
            );
            let is_bulk = size.phrase.measure().is_some_and(|own| {
                ![Measure::Length, Measure::Cpu, Measure::Memory].contains(&own)
            });
            let has_total = self
                .table
                .phrases
                .iter()
                .any(|own| own.has(Term::LineTotal) && own.measure() == size.phrase.measure());
            // A size that grows with the quantity varies less once it is divided by that.
            let grows = rows.len() > 2
                && variance(rows.iter().map(|(size, count)| size / count))
                    < variance(rows.iter().map(|own| own.0));
            let is_suspect = is_bulk
                && !has_total
                && !size.phrase.has(Term::Each)
                && (grows || rows.iter().any(|own| own.0 == 0.0));
            rows.iter().any(|(_, count)| *count > 1.0)
                && (size.phrase.has(Term::LineTotal) || is_suspect)
        };
        let Some(size) = columns.sizes.iter().find(is_for_the_row) else { return Ok(()) };
        let text = format!("is {:?} for the whole row, or for each of its items?", size.name);
        let answers = [
            json!({ "size_per": "row" }),
            json!({ "size_per": "item" }),
            json!({ "quantity_column": "none" }),
        ];
        Err(Unreadable::ask(text, answers).or_at(self.table.line))
    }
}

/// Of the logarithms.
fn variance(values: impl Iterator<Item = f64> + Clone) -> f64 {
    let (logarithms, count) = (values.clone().map(f64::ln), values.count() as f64);
    let mean = logarithms.clone().sum::<f64>() / count;
    logarithms.map(|own| (own - mean).powi(2)).sum::<f64>() / count
}
