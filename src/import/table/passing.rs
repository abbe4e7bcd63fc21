//! Tells the rows that are no items from the items that lack a size, and counts them.

use std::collections::BTreeMap;

use super::columns::Columns;
use super::header::is_units;
use crate::import::cells::{Cell, Kind, Record};
use crate::import::notes::Notes;
use crate::import::spelling::{Written, is_number};
use crate::import::vocabulary::{Phrase, Term};
use crate::text::count;

/// Why a row is passed over.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Passed {
    Heading,
    Continued,
    Blank,
    Units,
    Header,
    Total,
    NoQuantity,
    ZeroQuantity,
    Off,
    Hidden,
    Filtered,
}

/// What a row is, if it is no item. `usual` is how many cells an item's row fills.
pub fn no_item(record: &Record, columns: &Columns, usual: usize) -> Option<Passed> {
    let sizes = || columns.sizes.iter().filter_map(|at| record.cell(Some(*at)));
    if sizes().any(is_number) {
        return None;
    }
    let is_rule = |cell: Cell<'_>| cell.text.chars().all(|c| "-–—=_:+*".contains(c));
    let is_zero = |cell: &Cell<'_>| Written::count(*cell).whole() == Some(0);
    let is_heading = |cell: Cell<'_>| columns.heading(cell.column).starts_with(cell.text);
    let has_size = sizes().any(|cell| !is_rule(cell));
    let quantity = record.cell(columns.quantity).filter(|cell| !is_rule(*cell));
    if record.cells().all(is_rule) {
        return Some(Passed::Blank);
    } else if has_size && is_units(record) {
        return Some(Passed::Units);
    } else if has_size && record.cells().all(is_heading) {
        return Some(Passed::Header);
    } else if !has_size && says_total(record, columns) {
        return Some(Passed::Total);
    } else if !has_size && quantity.as_ref().is_some_and(is_zero) {
        return Some(Passed::ZeroQuantity);
    }
    let is_unread = |cell: Cell<'_>| !columns.reads(cell.column);
    if columns.label().is_some() && record.cells().len() > 1 && record.cells().all(is_unread) {
        return Some(Passed::Continued);
    }
    let mut telling = record.cells().filter(|cell| !is_rule(*cell) && !is_zero(cell));
    let first = telling.next();
    let is_alone =
        telling.all(|cell| !columns.names.is_empty() && columns.heading(cell.column).is_empty());
    let Some(cell) = first else { return Some(Passed::Blank) };
    let is_unread = is_unread(cell);
    let is_marked = cell.text.ends_with(':') || cell.text.starts_with(['#', '[', '*', '-', '=']);
    match () {
        () if !is_alone || cell.kind == Kind::Uncalculated && !is_unread => None,
        () if Written::count(cell).is_number() => {
            let is_row_number = is_unread || Some(cell.column) == columns.label() && usual > 2;
            is_row_number.then_some(Passed::Blank)
        }
        // What stands where a size would may be one, badly written, or a spreadsheet's error.
        () if has_size
            && (usual < 2 || cell.text.starts_with(|c: char| c.is_numeric() || c == '#')) =>
        {
            None
        }
        () => (usual > 2 || is_marked || is_unread).then_some(Passed::Heading),
    }
}

pub fn says_total(record: &Record, columns: &Columns) -> bool {
    let has_size = record.cell(columns.sizes.first().copied()).is_some();
    let mut cells = record.cell(columns.label()).into_iter().chain(record.cells().next());
    cells.any(|cell| {
        // A count may follow. But with a size, "Total 5" may be the name of an item.
        let ends = |c: char| ":：(（".contains(c) || !has_size && c.is_numeric();
        let words = cell.text.split(ends).next().unwrap_or("");
        let is_words = cell.text.len() < 60 && !words.contains(|c: char| c.is_ascii_digit());
        is_words && Phrase::new(words).is(Term::Total)
    })
}

/// For each reason, how many rows and the line of the first.
#[derive(Clone, Default)]
pub struct Tally(BTreeMap<Passed, (u64, u64)>);

impl Tally {
    pub fn add(&mut self, reason: Passed, line: u64) {
        self.0.entry(reason).or_insert((0, line)).0 += 1;
    }

    /// Whether a row was passed over that the user may have meant to be packed.
    pub fn is_doubtful(&self) -> bool {
        [Passed::Heading, Passed::Continued, Passed::NoQuantity]
            .iter()
            .any(|reason| self.0.contains_key(reason))
    }

    /// Those that were first counted as items.
    pub fn rows_without_quantity(&self) -> u64 {
        self.0.get(&Passed::NoQuantity).map_or(0, |(rows, _)| *rows)
    }

    pub fn tell(&self, notes: &Notes) {
        let part = |(reason, (rows, line)): (&Passed, &(u64, u64))| {
            let what = match reason {
                Passed::Heading => "with only a heading or a remark",
                Passed::Continued => "with neither a name nor a size",
                Passed::Blank => "left blank",
                Passed::Units => "of units",
                Passed::Header => "repeating the header",
                Passed::Total => "of totals",
                Passed::NoQuantity => "with a blank quantity",
                Passed::ZeroQuantity => "with a quantity of 0",
                Passed::Off => "turned off",
                Passed::Hidden => "hidden",
                Passed::Filtered => "filtered out",
            };
            format!("{rows} {what} ({} {line})", if *rows == 1 { "line" } else { "from line" })
        };
        let rows: u64 = self.0.values().map(|(rows, _)| rows).sum();
        let parts = Vec::from_iter(self.0.iter().map(part)).join(", ");
        let text = format!("passed over {}: {parts}", count(rows, "row"));
        if self.is_doubtful() {
            notes.warn(text);
        } else if rows > 0 {
            notes.tell(text);
        }
    }
}

/// What the rows so far add up to, which is how a total without a label is known.
#[derive(Clone, Copy, Default)]
pub struct Sums {
    pub rows: u64,
    pub labelled: u64,
    pub quantity: u64,
    sizes: f64,
    /// Each times its quantity.
    products: f64,
}

impl Sums {
    pub fn add(&mut self, size: f64, quantity: u32, has_label: bool) {
        self.rows += 1;
        self.labelled += u64::from(has_label);
        self.quantity += u64::from(quantity);
        self.sizes += size;
        self.products += size * f64::from(quantity);
    }

    /// For a row without a label, where either may be blank.
    pub fn are_in(&self, size: Option<f64>, quantity: Option<u64>) -> bool {
        let is_count = quantity == Some(self.quantity);
        let sums =
            [Some(self.sizes), Some(self.products).filter(|_| is_count || quantity.is_none())];
        let is_sum = |size: f64| sums.iter().flatten().any(|sum| (size - sum).abs() <= 1e-9 * sum);
        let stands_out = self.labelled == self.rows || is_count;
        self.rows > 1 && size.map_or(is_count, |size| stands_out && is_sum(size))
    }
}
