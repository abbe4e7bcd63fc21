//! Finds a table's header, which may be under a title and may take several rows.

use std::ops::Range;

use serde_json::json;

use super::cells::{Cell, Record};
use super::mapping::Layout;
use super::names::pick;
use super::question::Unreadable;
use super::values::{Unit, is_number};
use super::vocabulary::{Phrase, Term};

/// A header is looked for in this many rows.
const HEADER_ROWS: usize = 60;
/// The most rows above a header that may belong to it, or below it before the first number.
const STACKED_ROWS: usize = 3;

#[derive(Clone, Debug, Default)]
pub struct Header {
    /// By column. What stands under a heading follows it in brackets.
    pub names: Vec<String>,
    /// Each row's own part of the names. A mapping may give any of them.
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
pub struct Likeness {
    /// The columns in which it names the size.
    pub sizes: Vec<usize>,
    /// Its cells that are nothing but a usual heading, or one that the mapping gives.
    known: usize,
    filled: usize,
}

impl Likeness {
    pub fn of(record: &Record, layout: &Layout) -> Likeness {
        let (texts, has_number) = (texts(record), has_number(record));
        let named = |layout: &Layout| {
            let names = layout.columns().taken.into_iter();
            Vec::from_iter(
                names.filter(|name| name.parse::<usize>().is_err()).map(|name| pick(&name, &texts)),
            )
        };
        let given = named(&Layout { size_column: layout.size_column.clone(), ..Layout::default() });
        let cells = record.cells().take(256).filter(|_| !has_number);
        let phrases = Vec::from_iter(cells.map(|cell| (cell.column, Phrase::new(cell.text))));
        let found =
            phrases.iter().filter(|(_, own)| given.is_empty() && own.is_size()).map(|(at, _)| *at);
        let terms = [
            Term::AnySize,
            Term::Length,
            Term::Mass,
            Term::Volume,
            Term::Id,
            Term::Description,
            Term::Quantity,
        ];
        let known = phrases.iter().filter(|(_, phrase)| terms.iter().any(|term| phrase.is(*term)));
        Likeness {
            sizes: found.chain(given.iter().flatten().copied()).collect(),
            known: known.count() + named(layout).iter().flatten().count(),
            filled: record.cells().count(),
        }
    }

    /// It is 0 unless the row names the size, or has several usual headings.
    pub fn score(&self) -> usize {
        if !self.sizes.is_empty() || self.known > 1 { 2 * self.known + self.filled } else { 0 }
    }
}

/// Whether the headings are in the first column, and each further column is an item.
pub fn runs_across(records: &[Record], layout: &Layout) -> bool {
    let first = Record::of(1, records.iter().take(HEADER_ROWS).map(|record| record.text(0)));
    let (first, is_plain) =
        (Likeness::of(&first, layout), |row| Likeness::of(row, layout).score() == 0);
    let has_sizes = first
        .sizes
        .iter()
        .any(|at| records[*at].cells().filter(|cell| is_number(*cell)).count() > 1);
    has_sizes && first.known > 1 && records.iter().take(HEADER_ROWS).all(is_plain)
}

/// The header's lines, as a mapping gives them.
pub fn propose(records: &[Record], layout: &Layout) -> Result<String, Unreadable> {
    let top = &records[..records.len().min(HEADER_ROWS)];
    let lines = |at: usize| {
        let is_lower = at > 0
            && top[at - 1].cells().count() > 1
            && !has_number(&top[at - 1])
            && continues(&top[at - 1], &top[at]);
        let at = at - usize::from(is_lower);
        let below = top[at + 1..].iter().take(2).take_while(|row| continues(&top[at], row));
        below
            .last()
            .map_or(top[at].line.to_string(), |last| format!("{}-{}", top[at].line, last.line))
    };
    let found = find(top, layout);
    let Some(&at) = found.first() else { return Ok("none".into()) };
    if found.len() > 1 {
        let ends =
            found[1..].iter().map(|next| Some((top[*next].line - 1).to_string())).chain([None]);
        let mut tables = Vec::from_iter(found.iter().zip(ends));
        tables.sort_by_key(|(at, _)| std::cmp::Reverse(Likeness::of(&top[**at], layout).score()));
        let answers = tables.into_iter().map(|(at, end)| match end {
            Some(end) => json!({ "header_row": lines(*at), "last_row": end }),
            None => json!({ "header_row": lines(*at) }),
        });
        return Err(Unreadable::ask("there are several tables; which is to be read?", answers));
    }
    let shape =
        |row: &Record| Vec::from_iter(row.cells().map(|cell| (cell.column, is_number(cell))));
    let first = top[at..].iter().find(|row| has_number(row)).map(shape);
    if let Some(row) = top[..at].iter().find(|row| Some(shape(row)) == first) {
        let text =
            format!("this looks like an item, but line {} like the header; is it?", top[at].line);
        return Err(
            Unreadable::choose(text, "header_row", [lines(at), "none".into()]).or_at(row.line)
        );
    }
    Ok(lines(at))
}

/// The main row of each table's header.
fn find(top: &[Record], layout: &Layout) -> Vec<usize> {
    let rows: Vec<Likeness> = top.iter().map(|record| Likeness::of(record, layout)).collect();
    let widest = rows.iter().map(|row| row.filled).max().unwrap_or(0);
    // A title or a remark may mention a size too, but it is narrow, or has no numbers below.
    let heads_numbers = |at: &usize| {
        let below = || top[at + 1..].iter().take(STACKED_ROWS + 1);
        let is_wide = rows[*at].known > 1 || 2 * rows[*at].filled > widest;
        is_wide
            && rows[*at]
                .sizes
                .iter()
                .any(|own| below().any(|row| row.cell(Some(*own)).is_some_and(is_number)))
    };
    // The rows down to the first number compete.
    let best = |first: usize| {
        let rivals = (first..top.len()).take_while(|at| *at == first || !has_number(&top[*at]));
        rivals
            .filter(|at| *at == first || !is_units(&top[*at]))
            .max_by_key(|at| (rows[*at].score(), *at == first))
    };
    let data = top.iter().position(has_number).unwrap_or(top.len());
    let mut found = Vec::<usize>::new();
    for at in (0..top.len())
        .filter(heads_numbers)
        .filter(|at| *at <= data || rows[*at].known > 1)
        .filter_map(best)
    {
        let is_repeat =
            |other: &usize| top[at].cells().all(|cell| top[*other].text(cell.column) == cell.text);
        if !is_units(&top[at]) && !found.iter().any(is_repeat) {
            found.push(at);
        }
    }
    let scored =
        || (0..top.len()).filter(|at| rows[*at].score() > 0 && (*at < data || rows[*at].known > 1));
    let above_data = || {
        let before = if data == top.len() { top.len().min(1) } else { data }.checked_sub(1)?;
        let before = before - usize::from(before > 0 && is_units(&top[before]));
        // It is a size that cannot be read, and must not vanish as a heading.
        let is_size = top[before].cells().all(|cell| cell.text.starts_with(char::is_numeric));
        (!is_size).then_some(before)
    };
    if found.is_empty() {
        let is_wide = |at: &usize| rows[*at].known > 0 || 2 * rows[*at].filled > widest;
        found.extend(
            scored().filter(is_wide).rev().max_by_key(|at| rows[*at].score()).or_else(above_data),
        );
    }
    found
}

/// Whether a row goes on with the header above it: with units, or under a heading that spans
/// several columns.
fn continues(header: &Record, row: &Record) -> bool {
    let is_under_gap = row.cells().any(|cell| header.text(cell.column).is_empty());
    let leaves_gap = header.cells().any(|cell| row.text(cell.column).is_empty());
    let has_digit = row.cells().any(|cell| cell.text.starts_with(char::is_numeric));
    let is_headings =
        row.cells().count() > 1 || row.cells().all(|cell| Phrase::new(cell.text).is_size());
    is_units(row) || is_headings && is_under_gap && leaves_gap && !has_digit
}

/// The lines that a mapping's `header_row` means.
pub fn lines(text: &str) -> Result<Range<u64>, Unreadable> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    match (first.parse(), last.parse::<u32>().map(u64::from)) {
        _ if text == "none" => Ok(0..0),
        (Ok(first @ 1..), Ok(last)) if first <= last => Ok(first..last + 1),
        _ => {
            Err(Unreadable::new("the header's row is a line from 1 on, lines such as 3-4, or none"))
        }
    }
}

impl Header {
    /// There must be a row.
    pub fn new(title: &[Record], rows: &[Record]) -> Header {
        let width = rows.iter().map(|row| row.width as usize).max().unwrap_or(0);
        // A heading that is merged with the cells below it stands in an earlier row.
        let is_headings = |row: &&Record| row.cells().count() > 1 && !has_number(row);
        let above = Vec::from_iter(title.iter().rev().take(STACKED_ROWS).filter(is_headings));
        let mut spanning = "";
        let name = |column: usize| {
            let (own, below) = (rows[0].text(column), rows[1..].iter().map(|row| row.text(column)));
            let below =
                Vec::from_iter(below.filter(|text| !["", "-", "–", "—"].contains(text))).join(" ");
            let below = below.trim_matches(['(', ')', '[', ']']);
            spanning = if own.is_empty() && !below.is_empty() { spanning } else { own };
            match (spanning, below) {
                ("", "") => above
                    .iter()
                    .find_map(|row| row.cell(Some(column)))
                    .map_or("", |cell| cell.text)
                    .into(),
                (only, "") | ("", only) => only.to_owned(),
                _ => format!("{spanning} ({below})"),
            }
        };
        Header { names: (0..width).map(name).collect(), parts: rows.iter().map(texts).collect() }
    }
}
