//! Fills in what a mapping leaves open, from a table's headings and from what its columns hold.
//!
//! It takes a reading only if it is sure. Where another is plausible, it returns a question.

mod counts;
mod kinds;
mod orders;
mod roles;
mod rows;
mod sizes;
mod stock;
mod units;

use std::collections::BTreeSet;

pub use self::sizes::propose as sizes;
pub use self::units::{given_units, scale, stock_units};
use super::mapping::Named;
use super::question::Unreadable;
use super::table::Table;
use super::values::Written;
use super::vocabulary::{Phrase, Term};

pub struct Proposer<'a> {
    table: &'a Table,
    /// The columns that have their role, and those that a filter or a label is about.
    taken: BTreeSet<usize>,
    mentioned: BTreeSet<usize>,
    /// Under a complete mapping, even what is sure is only asked.
    is_complete: bool,
}

impl<'a> Proposer<'a> {
    pub(super) fn new(table: &'a Table, named: Named, is_complete: bool) -> Proposer<'a> {
        let [taken, mentioned] = [named.taken, named.mentioned]
            .map(|names| names.iter().filter_map(|name| table.pick(name)).collect());
        Proposer { table, taken, mentioned, is_complete }
    }

    /// The columns that pass, of those that have no role.
    fn free(&self, test: impl Fn(usize, &Phrase) -> bool) -> Vec<usize> {
        let free = self.table.filled.iter().copied().filter(|at| !self.taken.contains(at));
        free.filter(|at| test(*at, &self.table.phrases[*at])).collect()
    }

    /// The same, of those that the mapping says nothing about.
    fn unused(&self, test: impl Fn(usize, &Phrase) -> bool) -> Vec<usize> {
        self.free(|at, own| !self.mentioned.contains(&at) && test(at, own))
    }

    fn take(&mut self, column: usize) -> String {
        self.taken.insert(column);
        self.table.argument(column)
    }

    /// Gives a role its column, unless it has one. That is the only `sure` one, or else a question about
    /// those and the `likely` ones. `says` completes "does this column say …".
    fn choose(
        &mut self,
        (role, field): (&str, &mut Option<String>),
        says: &str,
        mut sure: Vec<usize>,
        likely: Vec<usize>,
    ) -> Result<(), Unreadable> {
        sure.retain(|at| !self.taken.contains(at));
        match sure[..] {
            _ if field.is_some() || sure.is_empty() && likely.is_empty() => {}
            [only] if !self.is_complete => *field = Some(self.take(only)),
            _ => {
                let columns = if sure.is_empty() { likely } else { sure };
                let text = format!("does {} say {says}?", self.table.show_all(&columns, " or "));
                let names = columns
                    .iter()
                    .take(10)
                    .map(|at| self.table.argument(*at))
                    .chain(["none".into()]);
                return Err(Unreadable::choose(text, &format!("{role}_column"), names)
                    .or_at(self.table.line));
            }
        }
        Ok(())
    }

    /// A column's different values, in lower case.
    fn values(&self, column: usize) -> BTreeSet<String> {
        self.table.cells(column).map(|cell| cell.text.to_lowercase()).collect()
    }

    fn wholes(&self, column: usize) -> Vec<u64> {
        self.table.cells(column).filter_map(|cell| Written::count(cell).whole()).collect()
    }

    /// Whether a column only numbers the rows.
    fn is_serial(&self, column: usize) -> bool {
        let wholes = self.wholes(column);
        let fewest = match wholes.first() {
            Some(0 | 1) if self.table.phrases[column].is(Term::RowNumber) => 1,
            Some(0 | 1 | 100..) => 3,
            _ => 6,
        };
        wholes.len() >= fewest && wholes.windows(2).all(|own| own[0].checked_add(1) == Some(own[1]))
    }
}
