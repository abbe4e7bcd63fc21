//! JSON lines and JSON arrays: of commands, of plain records, or of numbers.

use std::collections::BTreeMap;

use restow::Command;
use restow::snapshot::Fixture;
use serde_json::value::RawValue;

use super::cells::{Cell, Record};
use super::columns::{Columns, header_score};
use super::input::{Input, Row, Stream, Unreadable};
use super::names::quote;
use super::options::Context;
use super::table::{self, Table};
use super::text::{Line, Lines};

type Object<'a> = BTreeMap<String, &'a RawValue>;

pub fn starts(text: &str) -> bool {
    text.trim_start().starts_with(['{', '['])
}

pub fn read(mut lines: Lines, context: &Context) -> Result<Input, Unreadable> {
    let mut context = context.clone();
    let is_array = lines.peek()?.is_some_and(|line| line.text.trim_start().starts_with('['));
    let values: Stream<Line> = if is_array {
        context.live = false;
        Box::new(elements(lines)?.into_iter().map(Ok))
    } else {
        Box::new(lines.filter(|line| !line.as_ref().is_ok_and(Line::is_blank)))
    };
    let mut values = values.peekable();
    let Some(Ok(first)) = values.peek().map(Result::as_ref) else { return Ok(commands(values)) };

    if let Some(settings) = Fixture::settings_in(&first.text) {
        let settings = settings.map_err(|refusal| Unreadable::at(first.number, refusal))?;
        return Ok(Input { settings: Some(settings), ..commands(values.skip(1)) });
    }
    match serde_json::from_str::<Object<'_>>(&first.text) {
        Ok(object)
            if !object.contains_key("op")
                && header_score(&keys(object.keys()), &context.options) > 0 =>
        {
            records(Box::new(values), &context)
        }
        Err(_) if is_array && !starts(&first.text) => {
            let sizes = values.map(|value| {
                value.map(|value| Record { line: value.number, cells: vec![cell(&value.text)] })
            });
            table::read(
                Table {
                    records: Box::new(sizes),
                    columns: Some(Columns::default()),
                    point_is_usual: true,
                },
                &context,
            )
        }
        _ => Ok(commands(values)),
    }
}

fn commands(values: impl Iterator<Item = Result<Line, Unreadable>> + Send + 'static) -> Input {
    Input::of(values.map(|value| {
        value.map(|value| Row { line: value.number, command: Command::from_json(&value.text) })
    }))
}

/// The elements of an array, each with the line that it starts on.
fn elements(mut lines: Lines) -> Result<Vec<Line>, Unreadable> {
    lines.read_ahead()?;
    let mut number = lines.ahead.front().map_or(1, |line| line.number);
    let text = lines.ahead.into_iter().map(|line| line.text).collect::<Vec<_>>().join("\n");
    let elements: Vec<&RawValue> =
        serde_json::from_str(&text).map_err(|error| broken(number, &error))?;
    let mut counted = 0;
    let located = elements.into_iter().map(|element| {
        let start = element.get().as_ptr().addr() - text.as_ptr().addr();
        number += text[counted..start].matches('\n').count() as u64;
        counted = start;
        Line { number, text: element.get().to_owned() }
    });
    Ok(located.collect())
}

fn broken(first_line: u64, error: &serde_json::Error) -> Unreadable {
    let message = error.to_string();
    let cause = message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause);
    let line = first_line + (error.line() as u64).saturating_sub(1);
    Unreadable::at(
        line,
        format!("broken JSON at column {}: {}", error.column(), quote(cause).trim_matches('"')),
    )
}

fn keys<'a>(names: impl Iterator<Item = &'a String>) -> Vec<Cell> {
    names.map(|name| Cell::new(name)).collect()
}

/// Objects without an `op` are the rows of a table, and their keys its header.
fn records(values: Stream<Line>, context: &Context) -> Result<Input, Unreadable> {
    let mut objects = values.map(|value| {
        let Line { number, text } = value?;
        let object: Object<'_> =
            serde_json::from_str(&text).map_err(|error| broken(number, &error))?;
        Ok((number, object.into_iter().map(|(key, value)| (key, cell(value.get()))).collect()))
    });
    let known = if context.live { 1 } else { usize::MAX };
    let sample: Vec<(u64, BTreeMap<String, Cell>)> =
        objects.by_ref().take(known).collect::<Result<_, _>>()?;
    let names: std::collections::BTreeSet<String> =
        sample.iter().flat_map(|(_, object)| object.keys().cloned()).collect();
    if names.len() > 1_024 {
        return Err(Unreadable::new("the records have more than 1024 different keys"));
    }
    let header =
        Record { line: sample.first().map_or(1, |(line, _)| *line), cells: keys(names.iter()) };
    let rows = sample.into_iter().map(Ok).chain(objects).map(move |object| {
        let (line, mut object) = object?;
        let cells =
            names.iter().map(|name| object.remove(name).unwrap_or_else(|| Cell::new(""))).collect();
        match object.keys().next() {
            Some(extra) => Err(Unreadable::at(
                line,
                format!(
                    "key {} is not in the first record; on a pipe, all need the same keys",
                    quote(extra)
                ),
            )),
            None => Ok(Record { line, cells }),
        }
    });
    table::read(
        Table {
            records: Box::new([Ok(header)].into_iter().chain(rows)),
            columns: None,
            point_is_usual: true,
        },
        context,
    )
}

fn cell(json: &str) -> Cell {
    match serde_json::from_str::<Option<String>>(json) {
        Ok(text) => Cell::new(&text.unwrap_or_default()),
        Err(_) if json.starts_with(|c: char| c == '-' || c.is_ascii_digit()) => {
            Cell::Number(json.parse(), json.to_owned())
        }
        Err(_) => Cell::new(json),
    }
}
