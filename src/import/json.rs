//! JSON lines and JSON arrays: of commands, of plain records, or of numbers. An array may be the
//! one list in an object.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::value::RawValue;

use super::Source;
use super::cells::{Kind, Record};
use super::input::{Input, Reading, Row, Stream, Unreadable};
use super::names::{listing, pick, quote};
use super::options::Context;
use super::table::{Columns, Table, header_score};
use super::text::{Line, Lines};
use super::vocabulary::{Phrase, Term};
use crate::model::Command;
use crate::snapshot::Fixture;

type Object<'a> = BTreeMap<String, &'a RawValue>;

pub fn starts(text: &str) -> bool {
    text.trim_start().starts_with(['{', '['])
}

pub fn read(mut lines: Lines, context: &mut Context) -> Result<Source, Unreadable> {
    let listed = list(&mut lines, context)?;
    let is_array = listed.is_some();
    context.live &= !is_array;
    let values: Stream<Line> = match listed {
        Some(elements) => Box::new(elements.into_iter().map(Ok)),
        None => Box::new(lines.filter(|line| !line.as_ref().is_ok_and(Line::is_blank))),
    };
    let mut values = values.peekable();
    let Some(Ok(first)) = values.peek().map(Result::as_ref) else {
        return Ok(Source::Commands(commands(values)));
    };

    if let Some(settings) = Fixture::settings_in(&first.text) {
        let settings = Some(settings.map_err(|refusal| Unreadable::at(first.number, refusal))?);
        let reading = Reading { settings, ..Reading::default() };
        return Ok(Source::Commands(Input { reading, ..commands(values.skip(1)) }));
    }
    match serde_json::from_str::<Object<'_>>(&first.text) {
        Ok(object) if !object.contains_key("op") && (is_array || names_size(&object, context)) => {
            records(Box::new(values), context).map(Source::Table)
        }
        Err(_) if is_array && !starts(&first.text) => {
            let sizes =
                values.map(|value| value.map(|value| record(value.number, [Some(&*value.text)])));
            Ok(Source::Table(Table { columns: Some(Columns::of_sizes(1)), ..Table::of(sizes) }))
        }
        // Without this, the settings on the next line would seem to be missing.
        Err(_) if context.bins.dimensions.is_empty() => match Command::from_json(&first.text) {
            Err(refusal) => Err(Unreadable::at(first.number, refusal)),
            Ok(_) => Ok(Source::Commands(commands(values))),
        },
        _ => Ok(Source::Commands(commands(values))),
    }
}

fn names_size(object: &Object<'_>, context: &Context) -> bool {
    let paths = paths(context).filter(|path| descend(object, path).is_some());
    header_score(&Record::of(1, object.keys().map(String::as_str).chain(paths)), &context.options)
        > 0
}

/// What flags name that may be a path, such as `dimensions.length`. Only those become columns, so that
/// no nested field is a rival to one at the top.
fn paths(context: &Context) -> impl Iterator<Item = &str> {
    let options = &context.options;
    let singles = [
        &options.quantity_column,
        &options.id_column,
        &options.unit_column,
        &options.enabled_column,
        &options.types_column,
        &options.ready_column,
        &options.due_column,
        &options.penalty_column,
    ];
    let lists =
        [&options.size_column, &options.label_column, &options.filters, &context.bins.labels];
    let named = singles.into_iter().flatten().chain(lists.into_iter().flatten());
    named
        .flat_map(|text| text.split(['+', '*', '=', '!']))
        .map(str::trim)
        .filter(|name| name.contains('.'))
}

/// Each part of the path is a key, or an index from 0.
fn descend<'a>(object: &Object<'a>, path: &str) -> Option<&'a RawValue> {
    let mut parts = path.split('.');
    let first: &RawValue = object.get(parts.next()?)?;
    parts.try_fold(first, |value, part| match serde_json::from_str::<Object<'a>>(value.get()) {
        Ok(inner) => inner.get(part).copied(),
        Err(_) => {
            let elements: Vec<&RawValue> = serde_json::from_str(value.get()).ok()?;
            elements.get(part.parse::<usize>().ok()?).copied()
        }
    })
}

fn commands(values: impl Iterator<Item = Result<Line, Unreadable>> + Send + 'static) -> Input {
    Input::of(values.map(|value| {
        value.map(|value| Row { line: value.number, command: Command::from_json(&value.text) })
    }))
}

/// If the input is one array, or one object that holds a list: the elements, each with the line
/// that it starts on.
fn list(lines: &mut Lines, context: &Context) -> Result<Option<Vec<Line>>, Unreadable> {
    let Some(Line { mut number, text }) = lines.peek()?.cloned() else { return Ok(None) };
    let is_array = text.trim_start().starts_with('[');
    let is_whole = is_array
        || match serde_json::from_str::<Object<'_>>(&text) {
            Ok(object) => holds_list(&object, context) && (context.live || lines.is_at_last()?),
            Err(_) => {
                starts(&text)
                    && !text.contains("\"op\"")
                    && text.trim_end().ends_with(['{', '[', ','])
            }
        };
    if !is_whole {
        return Ok(None);
    }
    lines.read_ahead()?;
    let text = lines.ahead.drain(..).map(|line| line.text).collect::<Vec<_>>().join("\n");
    let whole: &RawValue = serde_json::from_str(&text).map_err(|error| broken(number, &error))?;
    let list = if is_array { Some(whole) } else { member(whole, number, context)? };
    let elements: Vec<&RawValue> = match list {
        Some(list) => serde_json::from_str(list.get()).map_err(|error| broken(number, &error))?,
        None => vec![whole],
    };
    let mut counted = 0;
    let located = elements.into_iter().map(|element| {
        let start = element.get().as_ptr().addr() - text.as_ptr().addr();
        number += text[counted..start].matches('\n').count() as u64;
        counted = start;
        Line { number, text: element.get().to_owned() }
    });
    Ok(Some(located.collect()))
}

/// Whether an object is about its members, and is no command or record itself. On a pipe, where
/// more may follow, only a list of objects shows that.
fn holds_list(object: &Object<'_>, context: &Context) -> bool {
    let is_records =
        |text: &str| text.strip_prefix('[').is_some_and(|rest| rest.trim_start().starts_with('{'));
    let members = || object.values().map(|value| value.get());
    let has_id = object.keys().any(|key| Phrase::new(key).is(Term::Id));
    let is_record = names_size(object, context) && (has_id || context.live);
    !object.contains_key("op")
        && !object.contains_key("settings")
        && (members().any(is_records) && !(is_record && context.live && has_id)
            || members().any(starts) && !is_record)
}

/// The list in an object, or `None` if the object is itself the only element.
fn member<'a>(
    whole: &'a RawValue,
    line: u64,
    context: &Context,
) -> Result<Option<&'a RawValue>, Unreadable> {
    let object: Object<'a> =
        serde_json::from_str(whole.get()).map_err(|error| broken(line, &error))?;
    if !holds_list(&object, &Context { live: false, ..context.clone() }) {
        return Ok(None);
    }
    let starting =
        |start: char| object.iter().filter(move |(_, value)| value.get().starts_with(start));
    let (flag, lists) = (
        &format!("{}sheet", context.flags),
        Vec::from_iter(starting('[').map(|(key, _)| key.clone())),
    );
    let chosen = match &context.options.sheet {
        Some(wanted) => pick(wanted, &lists),
        None => (lists.len() == 1).then_some(0),
    };
    let Some(name) = chosen.map(|at| &lists[at]) else {
        return Err(Unreadable::at(
            line,
            match lists.len() {
                0 => format!(
                    "this object holds no list; write {} as one, such as [{{\"length\":1100,\"quantity\":2}}]",
                    listing(starting('{').map(|(key, _)| key))
                ),
                _ => format!("choose a list with {flag} from {}", listing(&lists)),
            },
        ));
    };
    context.notes.tell(format!("reading the list {}", quote(name)));
    if object.len() > 1 {
        let others = listing(object.keys().filter(|key| *key != name));
        context.notes.warn(format!(
            "leaving out {others}; settings are given by flags such as --capacity and --kerf"
        ));
    }
    Ok(Some(object[name]))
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

/// Objects without an `op` are the rows of a table, and their keys its header.
fn records(mut values: Stream<Line>, context: &Context) -> Result<Table, Unreadable> {
    fn object(Line { number, text }: &Line) -> Result<Object<'_>, Unreadable> {
        serde_json::from_str(text).map_err(|error| broken(*number, &error))
    }
    let known = if context.live { 1 } else { usize::MAX };
    let sample: Vec<Line> = values.by_ref().take(known).collect::<Result<_, _>>()?;
    let (mut names, mut nested) = (BTreeSet::new(), BTreeSet::new());
    for line in &sample {
        let object = object(line)?;
        nested.extend(paths(context).filter(|path| descend(&object, path).is_some()));
        names.extend(object.into_keys());
    }
    let nested =
        Vec::from_iter(nested.into_iter().filter(|path| !names.contains(*path)).map(String::from));
    if names.len() > 1_024 {
        return Err(Unreadable::new("the records have more than 1024 different keys"));
    }
    let header =
        Record::of(sample.first().map_or(1, |line| line.number), names.iter().chain(&nested));
    let rows = sample.into_iter().map(Ok).chain(values).map(move |line| {
        let line = line?;
        let mut object = object(&line)?;
        let inner = Vec::from_iter(nested.iter().map(|path| Some(descend(&object, path)?.get())));
        let own = names.iter().map(|name| Some(object.remove(name)?.get()));
        let record = record(line.number, own.chain(inner));
        object.keys().next().map_or(Ok(record), |extra| {
            let cause = "is not in the first record; on a pipe, all need the same keys";
            Err(Unreadable::at(line.number, format!("key {} {cause}", quote(extra))))
        })
    });
    Ok(Table::of([Ok(header)].into_iter().chain(rows)))
}

fn record<'a>(line: u64, values: impl IntoIterator<Item = Option<&'a str>>) -> Record {
    let mut record = Record::new(line);
    for (column, json) in values.into_iter().map(|json| json.unwrap_or("null")).enumerate() {
        let is_number = json.starts_with(|c: char| c == '-' || c.is_ascii_digit());
        match serde_json::from_str::<Option<String>>(json) {
            Ok(text) => record.push(column, Kind::Text, &text.unwrap_or_default(), ""),
            Err(_) => {
                record.push(column, if is_number { Kind::Number } else { Kind::Text }, json, "")
            }
        }
    }
    record
}
