//! Finds a table's header, which may be under a title and may take several rows.

use crate::import::cells::{Cell, Record};
use crate::import::input::Unreadable;
use crate::import::names::pick;
use crate::import::options::{Context, HeaderRows, Options};
use crate::import::spelling::is_number;
use crate::import::units::Unit;
use crate::import::vocabulary::{Phrase, Term};

/// A header is looked for in this many rows.
const HEADER_ROWS: usize = 30;
/// The most rows above a header that may belong to it.
const STACKED_ROWS: usize = 3;

#[derive(Clone, Debug, Default)]
pub struct Header {
    pub line: u64,
    /// By column. What stands under a heading follows it in brackets.
    pub names: Vec<String>,
    /// Each row's own part of the names. A flag may give any of them.
    pub parts: Vec<Vec<String>>,
}

fn texts(record: &Record) -> Vec<String> {
    (0..record.width as usize).map(|column| record.text(column).to_owned()).collect()
}

fn has_number(record: &Record) -> bool {
    record.cells().any(is_number)
}

pub fn is_units(record: &Record) -> bool {
    let is_unit = |cell: Cell<'_>| Unit::find(cell.text).is_some();
    let is_currency = |cell: Cell<'_>| {
        let text = cell.text.trim_matches(['(', ')', '[', ']']);
        text.starts_with(['€', '$', '£', '¥', '₹']) && !text.contains(char::is_numeric)
            || text.len() == 3 && text.bytes().all(|own| own.is_ascii_uppercase())
    };
    let has_unit = record.cells().any(is_unit);
    record.cells().all(|cell| is_unit(cell) || cell.is_dash() || has_unit && is_currency(cell))
}

/// How much a row looks like the header.
#[derive(Clone, Copy, Default)]
struct Likeness {
    /// 2 if a flag or a usual word names the size, 1 if another word does.
    names_size: u8,
    known: usize,
    filled: usize,
}

impl Likeness {
    fn of(record: &Record, options: &Options) -> Likeness {
        let (texts, phrases) =
            (texts(record), record.cells().take(256).map(|cell| Phrase::new(cell.text)));
        let phrases: Vec<Phrase> = phrases.collect();
        let is_name = |wanted: &&String| wanted.parse::<usize>().is_err();
        let is_here = |wanted: &&String| {
            let operands =
                super::formulas::operands(wanted).filter(|own| own.parse::<usize>().is_err());
            operands.chain([wanted.as_str()]).any(|name| pick(name, &texts).is_some())
        };
        let flagged = options.quantity_column.iter().chain(&options.id_column).filter(is_name);
        let flagged = flagged.filter(|wanted| *wanted != "none").filter(is_here).count();
        let is_usual =
            |phrase: &Phrase| phrase.has(Term::UsualSize) || phrase.has(Term::UsualWeakSize);
        let names_size = match options.size_column.iter().find(is_name) {
            Some(wanted) => 2 * u8::from(is_here(&wanted)),
            None if has_number(record) => 0,
            None if flagged > 0 || phrases.iter().any(is_usual) => 2,
            None => phrases.iter().any(|phrase| phrase.size_strength() > 0).into(),
        };
        let terms = [
            Term::AnySize,
            Term::Length,
            Term::Mass,
            Term::Volume,
            Term::Id,
            Term::Description,
            Term::UsualQuantity,
            Term::Quantity,
            Term::Operation,
        ];
        let known = phrases.iter().filter(|phrase| terms.iter().any(|term| phrase.is(*term)));
        Likeness { names_size, known: known.count() + flagged, filled: record.cells().len() }
    }

    fn score(self) -> usize {
        2 * self.known + self.filled
    }
}

/// How much a row looks like the header; 0 unless it names the size.
pub fn header_score(record: &Record, options: &Options) -> usize {
    Some(Likeness::of(record, options)).filter(|row| row.names_size > 0).map_or(0, Likeness::score)
}

/// The same, but a row of other known headings counts too.
pub fn headings_score(record: &Record, options: &Options) -> usize {
    let row = Likeness::of(record, options);
    if row.names_size > 0 || row.known > 1 && !has_number(record) { row.score() } else { 0 }
}

/// The index of the header's main row.
fn find(records: &[Record], options: &Options) -> Option<usize> {
    let top = &records[..records.len().min(HEADER_ROWS)];
    let rows: Vec<Likeness> = top.iter().map(|record| Likeness::of(record, options)).collect();
    let data = top.iter().position(has_number);
    // A word such as "cut" is as likely in a title or a remark, so its row must be wide enough.
    let widest = rows.iter().map(|row| row.filled).max().unwrap_or(0);
    let is_above_data = |at: usize| data.is_none_or(|data| at < data) || rows[at].known > 1;
    let by_other_word = |at: &usize| {
        rows[*at].names_size == 1 && 2 * rows[*at].filled > widest && is_above_data(*at)
    };
    match (0..top.len())
        .find(|at| rows[*at].names_size == 2)
        .or_else(|| (0..top.len()).find(by_other_word))
    {
        // A title may mention a size too, so the rows down to the data compete.
        Some(first) => (first..top.len())
            .take_while(|at| *at == first || !has_number(&top[*at]))
            .filter(|at| *at == first || !is_units(&top[*at]))
            .filter(|at| rows[*at].names_size > 0 || rows[*at].known > 1)
            .max_by_key(|at| (rows[*at].score(), rows[*at].names_size)),
        None => {
            let before = data.unwrap_or(top.len().min(1)).checked_sub(1)?;
            let before = before - usize::from(before > 0 && is_units(&top[before]));
            // It is a size that cannot be read, and must not vanish as a heading.
            let is_size = rows[before].filled == 1
                && top[before].cells().all(|cell| cell.text.starts_with(char::is_numeric));
            (!is_size).then_some(before)
        }
    }
}

/// Whether a row goes on with the header above it: with units, or under a heading that spans
/// several columns.
fn continues(header: &Record, row: &Record) -> bool {
    let is_under_gap = row.cells().any(|cell| header.text(cell.column).is_empty());
    let leaves_gap = header.cells().any(|cell| row.text(cell.column).is_empty());
    let has_digit = row.cells().any(|cell| cell.text.starts_with(char::is_numeric));
    is_units(row) || row.cells().len() > 1 && is_under_gap && leaves_gap && !has_digit
}

impl Header {
    /// Takes the header, and any title above it, off the sample.
    pub fn take(sample: &mut Vec<Record>, context: &Context) -> Result<Option<Header>, Unreadable> {
        let flags = context.flags;
        let rows = match context.options.header_row {
            Some(HeaderRows::None) => return Ok(None),
            Some(HeaderRows::Lines(first, last)) => {
                let at = |line: u64| sample.partition_point(|record| record.line < line);
                Some(at(first)..at(last.saturating_add(1)))
                    .filter(|rows| !rows.is_empty())
                    .ok_or_else(|| {
                        Unreadable::at(first, format!("the {flags}header-row is empty"))
                    })?
            }
            None => {
                let Some(at) = find(sample, &context.options) else { return Ok(None) };
                let below =
                    sample[at + 1..].iter().take(2).take_while(|row| continues(&sample[at], row));
                at..at + 1 + below.count()
            }
        };
        let top: Vec<Record> = sample.drain(..rows.end).collect();
        let (title, rows) = top.split_at(rows.start);
        let mut header = Header::of(rows);
        if !title.is_empty() {
            if sample.is_empty() {
                let cause = format!(
                    "this looks like the header, but no row follows it; see {flags}header-row"
                );
                return Err(Unreadable::at(header.line, cause));
            }
            header.borrow_from(title);
            if context.options.header_row.is_none() {
                header.tell_of(title, sample, context);
            }
        }
        Ok(Some(header))
    }

    fn of(rows: &[Record]) -> Header {
        let width = rows.iter().map(|row| row.width as usize).max().unwrap_or(0);
        let mut spanning = "";
        let name = |column: usize| {
            let (own, below) = (rows[0].text(column), rows[1..].iter().map(|row| row.text(column)));
            let below =
                Vec::from_iter(below.filter(|text| !["", "-", "–", "—"].contains(text))).join(" ");
            let below = below.trim_matches(['(', ')', '[', ']']);
            spanning = if own.is_empty() && !below.is_empty() { spanning } else { own };
            match (spanning, below) {
                (only, "") | ("", only) => only.to_owned(),
                _ => format!("{spanning} ({below})"),
            }
        };
        let names = (0..width).map(name).collect();
        Header { line: rows[0].line, names, parts: rows.iter().map(texts).collect() }
    }

    /// A heading that is merged with the cells below it stands in an earlier row.
    fn borrow_from(&mut self, title: &[Record]) {
        let is_headings = |row: &&Record| row.cells().len() > 1 && !has_number(row);
        for row in title.iter().rev().take(STACKED_ROWS).filter(is_headings) {
            let width = self.names.len();
            for cell in row.cells().filter(|cell| cell.column < width) {
                if self.names[cell.column].is_empty() {
                    self.names[cell.column] = cell.text.into();
                }
            }
        }
    }

    fn tell_of(&self, title: &[Record], sample: &[Record], context: &Context) {
        let shape =
            |row: &Record| Vec::from_iter(row.cells().map(|cell| (cell.column, is_number(cell))));
        let is_like_data = |row: &&Record| has_number(row) && shape(row) == shape(&sample[0]);
        let line = self.line;
        match title.iter().find(is_like_data) {
            Some(row) => context.notes.warn(format!(
                "line {} looks like an item, but is above the header on line {line}; see {}header-row",
                row.line, context.flags
            )),
            None => context.notes.tell(format!("the header is on line {line}, under a title")),
        }
    }
}
