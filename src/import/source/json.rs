//! JSON lines and JSON arrays: of commands, of plain records, or of numbers. An array may be a list
//! in an object.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::value::RawValue;

use super::{Content, Hints, Line, Source, bare};
use crate::import::cells::{Kind, Record};
use crate::import::header::Likeness;
use crate::import::input::{Row, Stream};
use crate::import::mapping::Layout;
use crate::import::names::{listing, pick, pick_one, quote};
use crate::import::question::Unreadable;
use crate::model::Command;
use crate::snapshot::Fixture;

const MOST_KEYS: usize = 1_024;

type Object<'a> = BTreeMap<String, &'a RawValue>;

pub fn starts(text: &str) -> bool {
    text.trim_start().starts_with(['{', '['])
}

fn object(text: &str) -> Option<Object<'_>> {
    serde_json::from_str(text).ok()
}

fn is_records(value: &RawValue) -> bool {
    value.get().strip_prefix('[').is_some_and(|rest| rest.trim_start().starts_with('{'))
}

fn names_size(object: &Object<'_>, layout: &Layout) -> bool {
    let is_path = |path: &String| descend(object, path).is_some();
    let keys = object.iter().filter(|(_, value)| !is_records(value)).map(|(key, _)| key);
    layout.size_column.iter().any(is_path)
        || !Likeness::of(&Record::of(1, keys), layout).sizes.is_empty()
}

/// Whether a first line starts a stream of commands. One that is broken does, unless it plainly goes on.
pub fn is_command(text: &str, layout: &Layout) -> bool {
    let is_data =
        |own: &Object<'_>| names_size(own, layout) || own.values().any(|value| starts(value.get()));
    match object(text) {
        Some(own) if own.contains_key("settings") => !own.values().any(|value| is_records(value)),
        Some(own) => own.contains_key("op") || !is_data(&own),
        None => {
            let is_open =
                serde_json::from_str::<&RawValue>(text).is_err_and(|error| error.is_eof());
            let goes_on = text.len() > 1 << 20 || text.trim_end().ends_with(['{', '[', ',']);
            text.trim_start().starts_with('{') && (text.contains("\"op\"") || !(is_open && goes_on))
        }
    }
}

/// With the start of a fixture, if the first line is one. `needs_settings` if there are no others.
pub fn commands(
    lines: Stream<'_, Line>,
    needs_settings: bool,
) -> Result<(Option<Box<Fixture>>, Stream<'_, Row>), Unreadable> {
    let mut lines = lines.filter(|line| !line.as_ref().is_ok_and(Line::is_blank)).peekable();
    let mut settings = None;
    if let Some(Ok(Line { number, text })) = lines.peek() {
        settings =
            Fixture::starting_with(text).transpose().map_err(|own| Unreadable::at(*number, own))?;
        // Without this, the settings on the next line would seem to be missing.
        if needs_settings && settings.is_none() && object(text).is_none() {
            Command::from_json(text).map_err(|own| Unreadable::at(*number, own))?;
        }
    }
    let rows = lines.skip(settings.iter().len());
    let rows = rows.map(|line| {
        line.map(|own| Row { line: own.number, command: Command::from_json(&own.text) })
    });
    Ok((settings.map(Box::new), Box::new(rows)))
}

pub fn read<'a>(mut lines: Stream<'a, Line>, hints: Hints<'_>) -> Result<Content<'a>, Unreadable> {
    let (mut values, mut members) = (Vec::from_iter(lines.next().transpose()?), Vec::new());
    let is_whole = |text: &str| object(text).is_some() || !starts(text);
    if !hints.is_live || !values.iter().all(|first| is_whole(&first.text)) {
        lines.by_ref().try_for_each(|line| line.map(|line| values.push(line)))?;
        if values.iter().filter(|line| !line.is_blank()).count() == 1
            || !values.iter().take(1).all(|first| is_whole(&first.text))
        {
            values = elements(values, hints.layout, &mut members)?;
        }
    }
    values.retain(|line| !line.is_blank());
    let first = values.first().map(|line| line.text.clone()).unwrap_or_default();
    let source = match object(&first) {
        _ if values.is_empty() => Source::of(std::iter::empty()),
        Some(own) if !own.contains_key("op") && !own.contains_key("settings") => {
            let lists = Vec::from_iter(
                own.iter().filter(|(_, value)| is_records(value)).map(|(key, _)| key.clone()),
            );
            let wanted = hints.layout.sheet.as_deref().filter(|name| pick(name, &lists).is_some());
            if wanted.is_some() || !lists.is_empty() && !names_size(&own, hints.layout) {
                values = unnested(values, &lists[pick_one("sheet", wanted, &lists)?])?;
            }
            records(values, lines, &[hints.columns.taken, hints.columns.mentioned].concat())?
        }
        None if first.starts_with(|c: char| c.is_ascii_digit() || "-\"".contains(c)) => {
            let sizes =
                values.into_iter().map(|value| Ok(record(value.number, [Some(&*value.text)])));
            bare(Source::of(sizes), 1, hints.layout)
        }
        _ => {
            let (settings, rows) = commands(
                Box::new(values.into_iter().map(Ok).chain(lines)),
                hints.capacity.is_none(),
            )?;
            return Ok(Content::Commands(settings, rows));
        }
    };
    Ok(Content::Table(Source { members, ..source }))
}

/// Each part of the path is a key, or an index from 0.
fn descend<'a>(outer: &Object<'a>, path: &str) -> Option<&'a RawValue> {
    let mut parts = path.split('.');
    let first: &RawValue = outer.get(parts.next()?)?;
    parts.try_fold(first, |value, part| match object(value.get()) {
        Some(inner) => inner.get(part).copied(),
        None => serde_json::from_str::<Vec<&RawValue>>(value.get())
            .ok()?
            .get(part.parse::<usize>().ok()?)
            .copied(),
    })
}

/// The elements of one array, or of the list in one object, each with the line that it starts on.
fn elements(
    lines: Vec<Line>,
    layout: &Layout,
    members: &mut Vec<(String, String)>,
) -> Result<Vec<Line>, Unreadable> {
    let mut number = lines[0].number;
    let text = Vec::from_iter(lines.into_iter().map(|line| line.text)).join("\n");
    let mut list: &RawValue =
        serde_json::from_str(&text).map_err(|error| broken(number, &error))?;
    if let Some(outer) = object(list.get()).filter(|own| !own.contains_key("op")) {
        let starting =
            |start: char| outer.iter().filter(move |(_, value)| value.get().starts_with(start));
        let lists = Vec::from_iter(starting('[').map(|(key, _)| key.clone()));
        let is_record =
            names_size(&outer, layout) && ["id", "name"].iter().any(|key| outer.contains_key(*key));
        if outer.values().any(|value| is_records(value)) || !is_record && !lists.is_empty() {
            // The mapping may name a list inside the records of the only one.
            let wanted = layout.sheet.as_deref().filter(|_| lists.len() > 1);
            list = outer[&lists[pick_one("sheet", wanted, &lists)?]];
            let inner = starting('{').filter_map(|(_, value)| object(value.get())).flatten();
            members.extend(outer.clone().into_iter().chain(inner).map(|(key, value)| {
                (key, value.get().trim_matches('"').chars().take(40).collect())
            }));
        } else if !is_record && starting('{').next().is_some() && !outer.contains_key("settings") {
            let keys = listing(starting('{').map(|(key, _)| key));
            let cause = format!(
                r#"this object holds no list; write {keys} as one, such as [{{"length":1100,"quantity":2}}]"#
            );
            return Err(Unreadable::at(number, cause));
        }
    }
    let mut counted = 0;
    let located = |element: &RawValue| {
        let start = element.get().as_ptr().addr() - text.as_ptr().addr();
        number += text[std::mem::replace(&mut counted, start)..start].matches('\n').count() as u64;
        Line { number, text: element.get().to_owned() }
    };
    Ok(serde_json::from_str(list.get()).unwrap_or(vec![list]).into_iter().map(located).collect())
}

fn broken(first_line: u64, error: &serde_json::Error) -> Unreadable {
    let message = error.to_string();
    let cause = quote(message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause));
    let line = first_line + (error.line() as u64).saturating_sub(1);
    Unreadable::at(
        line,
        format!("broken JSON at column {}: {}", error.column(), cause.trim_matches('"')),
    )
}

fn parse<'a, T: serde::Deserialize<'a>>(line: u64, text: &'a str) -> Result<T, Unreadable> {
    serde_json::from_str(text).map_err(|error| broken(line, &error))
}

/// The records in each record's list, as the parts of orders. Each gets the other fields of its parent.
fn unnested(parents: Vec<Line>, key: &str) -> Result<Vec<Line>, Unreadable> {
    let (mut parts, mut bytes) = (Vec::new(), 0);
    for Line { number, text } in parents {
        let mut parent: Object<'_> = parse(number, &text)?;
        for mut part in
            parse::<Vec<Object<'_>>>(number, parent.remove(key).map_or("[]", RawValue::get))?
        {
            for (name, value) in &parent {
                part.insert(
                    if part.contains_key(name) { format!("outer {name}") } else { name.clone() },
                    value,
                );
            }
            let text = serde_json::to_string(&part).map_err(Unreadable::new)?;
            bytes += text.len();
            if bytes > super::text::WHOLE_BYTES {
                return Err(Unreadable::at(
                    number,
                    "the records in these lists are over the limit for a table",
                ));
            }
            parts.push(Line { number, text });
        }
    }
    Ok(parts)
}

/// Objects are the rows of a table. The keys of the `known` ones are its header, and so are the paths
/// that the mapping names.
fn records<'a>(
    known: Vec<Line>,
    rest: Stream<'a, Line>,
    columns: &[String],
) -> Result<Source<'a>, Unreadable> {
    let mut keys = BTreeSet::new();
    for line in &known {
        let fields: Object<'_> = parse(line.number, &line.text)?;
        keys.extend(
            columns
                .iter()
                .filter(|path| path.contains('.') && descend(&fields, path).is_some())
                .cloned(),
        );
        keys.extend(fields.into_keys());
        if keys.len() > MOST_KEYS {
            return Err(Unreadable::new(format!(
                "the records have more than {MOST_KEYS} different keys"
            )));
        }
    }
    let header = Record::of(known.first().map_or(1, |line| line.number), &keys);
    let lines = known
        .into_iter()
        .map(Ok)
        .chain(rest.filter(|line| !line.as_ref().is_ok_and(Line::is_blank)));
    let rows = lines.map(move |line| {
        let Line { number, text } = line?;
        let fields: Object<'_> = parse(number, &text)?;
        Ok(record(
            number,
            keys.iter()
                .map(|key| Some(fields.get(key).copied().or_else(|| descend(&fields, key))?.get())),
        ))
    });
    Ok(Source { keys: Some(header), records: Box::new(rows), ..Source::of(std::iter::empty()) })
}

fn record<'a>(line: u64, values: impl IntoIterator<Item = Option<&'a str>>) -> Record {
    let mut record = Record::new(line);
    for (column, json) in values.into_iter().map(|json| json.unwrap_or("null")).enumerate() {
        let is_number = json.starts_with(|c: char| c == '-' || c.is_ascii_digit());
        match (!is_number).then(|| serde_json::from_str::<Option<String>>(json)) {
            Some(Ok(text)) => record.push(column, Kind::Text, &text.unwrap_or_default(), ""),
            _ => record.push(column, if is_number { Kind::Number } else { Kind::Text }, json, ""),
        }
    }
    record
}
