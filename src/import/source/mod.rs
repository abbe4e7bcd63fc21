//! Bytes as rows of cells, or as commands. What is found out about their form goes into the mapping.

mod delimited;
mod instances;
mod json;
mod lists;
mod text;
mod workbook;

use std::io::Read;

pub use self::json::{commands, is_command};
pub use self::text::{Line, Lines, first_line, whole};
use super::cells::Record;
use super::input::{Row, Stream};
use super::mapping::{Form, Layout, Named};
use super::question::Unreadable;
use crate::model::Size;
use crate::snapshot::Fixture;

/// The form of a text is judged by this many lines.
const JUDGED_LINES: usize = 200;

pub enum Content<'a> {
    Table(Source<'a>),
    /// With the first line of a fixture.
    Commands(Option<Box<Fixture>>, Stream<'a, Row>),
}

/// A table before its header is found.
pub struct Source<'a> {
    pub records: Stream<'a, Record>,
    /// The keys of JSON records.
    pub keys: Option<Record>,
    /// What a benchmark's file says that a bin holds.
    pub capacities: Vec<Size>,
    /// The numbers that a JSON object has beside its list, by their paths.
    pub members: Vec<(String, String)>,
}

/// What the readers know besides the bytes.
pub(super) struct Hints<'a> {
    pub layout: &'a mut Layout,
    /// The columns that the mapping names. In JSON they may be paths.
    pub columns: Named,
    /// The bins' capacity, if one was given.
    pub capacity: Option<Size>,
    /// Whether the input may be waiting for answers, so that it must not be read ahead.
    pub is_live: bool,
}

impl<'a> Source<'a> {
    fn of(records: impl Iterator<Item = Result<Record, Unreadable>> + Send + 'a) -> Source<'a> {
        let records =
            records.filter(|record| !record.as_ref().is_ok_and(|own| own.cells().next().is_none()));
        Source {
            records: Box::new(records),
            keys: None,
            capacities: Vec::new(),
            members: Vec::new(),
        }
    }
}

pub fn is_workbook(start: &[u8]) -> bool {
    // The signatures of a zip file, and of the old Office container.
    start.starts_with(b"PK\x03\x04") || start.starts_with(b"\xD0\xCF\x11\xE0")
}

pub(super) fn load<'a>(bytes: &'a [u8], hints: Hints<'_>) -> Result<Content<'a>, Unreadable> {
    if is_workbook(bytes) {
        workbook::read(bytes, hints.layout).map(Content::Table)
    } else {
        text(bytes, hints)
    }
}

pub(super) fn text<'a>(
    bytes: impl Read + Send + 'a,
    hints: Hints<'_>,
) -> Result<Content<'a>, Unreadable> {
    let mut lines = Lines::new(bytes, hints.layout)?;
    let filled = lines.by_ref().skip_while(|line| line.as_ref().is_ok_and(Line::is_blank));
    let head: Vec<Line> =
        filled.take(if hints.is_live { 1 } else { JUDGED_LINES }).collect::<Result<_, _>>()?;
    let first = head.first().map_or("", |line| &line.text);
    // Taken for a table, JSON lines under a comment would all pass for its title.
    let is_json =
        json::starts(first) || head.iter().take(3).any(|line| line.text.starts_with("{\""));
    let form = match hints.layout.input_format {
        Some(form) => form,
        None if is_json => Form::Json,
        None if hints.layout.header_row.as_ref().is_none_or(|row| row == "none")
            && lists::is_numbers(first) =>
        {
            let all: Vec<Line> = head.into_iter().map(Ok).chain(lines).collect::<Result<_, _>>()?;
            hints.layout.input_format = Some(lists::recognise(&all, &hints)?);
            let head = all.iter().take(JUDGED_LINES).cloned().collect();
            return read(head, Box::new(all.into_iter().skip(JUDGED_LINES).map(Ok)), hints);
        }
        None => Form::Csv,
    };
    hints.layout.input_format = Some(form);
    read(head, Box::new(lines), hints)
}

fn read<'a>(
    head: Vec<Line>,
    rest: Stream<'a, Line>,
    hints: Hints<'_>,
) -> Result<Content<'a>, Unreadable> {
    let (form, lines) =
        (hints.layout.input_format, Box::new(head.clone().into_iter().map(Ok).chain(rest)));
    Ok(Content::Table(match form {
        Some(Form::Json) => return json::read(lines, hints),
        Some(Form::Csv) | None => delimited::read(&head, lines, hints.layout)?,
        Some(Form::Numbers) => bare(lists::read(lines), 1, hints.layout),
        Some(form) => instances::read(form, lines.collect::<Result<_, _>>()?, hints.layout)?,
    }))
}

/// A table without a header, whose sizes come first.
fn bare<'a>(source: Source<'a>, dimensions: usize, layout: &mut Layout) -> Source<'a> {
    layout.size_column = (1..=dimensions).map(|at| at.to_string()).collect();
    (layout.header_row, layout.id_column) = (Some("none".into()), Some("none".into()));
    source
}

/// The columns of a list that runs across, as rows.
pub fn transposed(records: &[Record]) -> Vec<Record> {
    let mut columns = std::collections::BTreeMap::<usize, Record>::new();
    for (at, record) in records.iter().enumerate() {
        for cell in record.cells() {
            let column =
                columns.entry(cell.column).or_insert_with(|| Record::new(cell.column as u64 + 1));
            column.push(at, cell.kind, cell.value, cell.text);
        }
    }
    columns.into_values().collect()
}
