//! Reads a table by its mapping, and guesses nothing. Where the mapping is silent on a row or a
//! cell that could be read in several ways, it asks.
//!
//! The mapping's names become [`columns`]. [`sift`] leaves out the rows that are no items, each of the
//! others gives an [`entry`], and the entries become [`items`] or a [`stock`].

mod columns;
mod entry;
mod formula;
mod ids;
mod items;
mod operations;
mod sift;
mod stock;

pub use self::columns::Columns;
pub use self::entry::{Entry, Read, Reader, is_unlimited};
pub use self::formula::Formula;
pub use self::ids::Ids;
pub use self::items::{Items, Scale};
pub use self::operations::operation;
pub use self::sift::{SUBHEADING, Sieve, is_section};
pub use self::stock::bin_types;
use super::cells::{Cell, Record};
use super::header::{self, Header};
use super::mapping::{Layout, Treatment};
use super::names::{listing, pick, quote};
use super::question::Unreadable;
use super::values::is_number;
use super::vocabulary::{Phrase, Term};
use crate::text::printable;

/// What a column holds is judged by this many rows.
const JUDGED_ROWS: usize = 2_000;

/// The rows under a header.
pub struct Table {
    /// By column, and empty where there is no heading.
    pub names: Vec<String>,
    pub phrases: Vec<Phrase>,
    parts: Vec<Vec<String>>,
    pub has_header: bool,
    /// That of the header, or else of the first row.
    pub line: u64,
    pub title: Vec<Record>,
    pub rows: Vec<Record>,
    /// The columns with a heading or a cell.
    pub filled: Vec<usize>,
}

impl Table {
    /// `keys` are the header, if that is not among the rows.
    pub fn new(
        mut rows: Vec<Record>,
        keys: Option<Record>,
        layout: &Layout,
    ) -> Result<Table, Unreadable> {
        let lines = header::lines(
            layout.header_row.as_deref().filter(|_| keys.is_none()).unwrap_or("none"),
        )?;
        let [start, end] =
            [lines.start, lines.end].map(|line| rows.partition_point(|row| row.line < line));
        let mut title = Vec::from_iter(rows.drain(..end));
        let top = Vec::from_iter(title.drain(start..).chain(keys));
        if top.is_empty() && !lines.is_empty() {
            return Err(Unreadable::at(lines.start, "the header's row is empty"));
        }
        let Header { mut names, parts } =
            if top.is_empty() { Header::default() } else { Header::new(&title, &top) };
        let mut filled = Vec::from_iter((0..names.len()).filter(|at| !names[*at].is_empty()));
        let (own, width) =
            (names.len(), rows.iter().map(|row| row.width as usize).fold(names.len(), usize::max));
        // An unquoted decimal comma would otherwise lose its fraction without a word.
        for row in rows
            .iter_mut()
            .filter(|row| layout.separator.is_some() && own > 0 && row.width as usize > own)
        {
            row.is_too_wide = row.reaches(own);
        }
        filled
            .extend(rows.iter().take(JUDGED_ROWS).flat_map(Record::cells).map(|cell| cell.column));
        filled.sort_unstable();
        filled.dedup();
        names.resize(width, String::new());
        names.extend((layout.subheadings == Some(Treatment::Keep)).then(|| SUBHEADING.into()));
        let (line, has_header) =
            (top.iter().chain(&rows).next().map_or(1, |row| row.line), !top.is_empty());
        let phrases = names.iter().map(|name| Phrase::new(name)).collect();
        Ok(Table { names, phrases, parts, has_header, line, title, rows, filled })
    }

    /// The column with this heading or number.
    pub fn pick(&self, wanted: &str) -> Option<usize> {
        let by_part = || self.parts.iter().find_map(|row| pick(wanted, row));
        pick(wanted, &self.names)
            .or_else(by_part)
            .or_else(|| pick(wanted.strip_prefix('#')?, &self.names))
    }

    pub fn require(&self, wanted: &str) -> Result<usize, Unreadable> {
        let missing = || format!("{} is not among the columns: {}", quote(wanted), self.listing());
        self.pick(wanted).ok_or_else(|| Unreadable::at(self.line, missing()))
    }

    /// What a mapping calls a column: its heading, or its number where that would not do.
    pub fn argument(&self, column: usize) -> String {
        let name = &self.names[column];
        let is_clear =
            self.pick(name) == Some(column) && !name.is_empty() && printable(name) == *name;
        let is_plain =
            !name.contains(['+', '*', '=']) && name.parse::<f64>().is_err() && name != "none";
        if is_clear && is_plain { name.clone() } else { format!("#{}", column + 1) }
    }

    pub fn show(&self, column: usize) -> String {
        if self.names[column].is_empty() {
            format!("column {}", column + 1)
        } else {
            quote(&self.names[column])
        }
    }

    pub fn show_all(&self, columns: &[usize], between: &str) -> String {
        Vec::from_iter(columns.iter().take(40).map(|at| self.show(*at))).join(between)
    }

    pub fn listing(&self) -> String {
        if self.has_header { listing(&self.names) } else { format!("1 to {}", self.names.len()) }
    }

    /// The columns whose whole heading is the term, the best first.
    pub fn named(&self, term: Term) -> Vec<usize> {
        let rank = |at: &usize| {
            let lowest =
                self.parts.last().filter(|_| self.parts.len() > 1).and_then(|row| row.get(*at));
            let lowest = lowest.map(|part| Phrase::new(part)).filter(|part| part.unit.is_none());
            self.phrases[*at].rank(term).or_else(|| lowest?.rank(term))
        };
        let mut found = Vec::from_iter(self.filled.iter().copied().filter(|at| rank(at).is_some()));
        found.sort_by_key(rank);
        found
    }

    /// A column's cells in the rows by which it is judged.
    pub fn cells(&self, column: usize) -> impl Iterator<Item = Cell<'_>> + Clone {
        self.rows.iter().take(JUDGED_ROWS).filter_map(move |row| row.shown(Some(column)))
    }

    /// Whether more than half of those pass.
    pub fn mostly(&self, column: usize, test: impl Fn(Cell<'_>) -> bool) -> bool {
        2 * self.cells(column).filter(|cell| test(*cell)).count() > self.cells(column).count()
    }

    pub fn is_numeric(&self, column: usize) -> bool {
        self.cells(column).any(is_number)
    }
}
