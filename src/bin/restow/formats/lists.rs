//! Files of numbers: a bare list, and the OR-Library and BPPLIB formats.

use restow::Size;

use super::cells::{Cell, Record};
use super::columns::Columns;
use super::input::{Input, Unreadable};
use super::names::{listing, pick, quote};
use super::numbers::is_number;
use super::options::{Context, Form};
use super::table::{self, Table};
use super::text::{Line, Lines};

/// The numbers on a line. `1,5` and `12 kg` are one each; `4,5,6` and `4 5 6` are three.
fn numbers(text: &str) -> Vec<Cell> {
    let whole = Cell::new(text);
    let spaced_digits = whole
        .text()
        .split([' ', '\t'])
        .skip(1)
        .any(|word| word.starts_with(|c: char| c.is_ascii_digit()));
    if is_number(&whole) && !spaced_digits {
        return vec![whole];
    }
    let words = text
        .split([' ', '\t', ';'])
        .map(|word| word.trim_end_matches(','))
        .filter(|word| !word.is_empty());
    words
        .flat_map(|word| match Cell::new(word) {
            cell if is_number(&cell) || !word.contains(',') => vec![cell],
            _ => word.split(',').map(Cell::new).collect(),
        })
        .collect()
}

pub fn is_numbers(text: &str) -> bool {
    let cells = numbers(text);
    !cells.is_empty() && cells.iter().all(is_number)
}

/// Whether a pipe of numbers is surely a bare list. An instance gives its capacity or its name
/// on the second line, and whoever pipes one in sends more than a line at a time.
pub fn can_stream(lines: &Lines, context: &Context) -> bool {
    let arrived = String::from_utf8_lossy(lines.arrived());
    let second = arrived.split_whitespace().next();
    let plain_first = lines.ahead.iter().all(|line| line.text.trim().parse::<Size>().is_ok());
    let plain_second = second
        .is_none_or(|word| word.parse::<Size>().is_ok_and(|size| Some(size) != context.capacity));
    match context.options.input_format {
        Some(form) => form == Form::Numbers,
        None => context.capacity.is_some() && plain_first && plain_second,
    }
}

fn filled(lines: &Lines) -> Vec<&Line> {
    lines.ahead.iter().filter(|line| !line.is_blank()).collect()
}

/// Whether text that starts with numbers is for this reader, and not a table without a header.
pub fn claims(lines: &Lines, context: &Context) -> bool {
    let lines = filled(lines);
    let in_columns = lines.len() > 1
        && lines.iter().all(|line| {
            line.text.trim().contains([',', ';', '\t']) && numbers(&line.text).len() > 1
        });
    context.options.input_format.is_some()
        || context.options.size_column.is_none() && !in_columns
        || is_bpplib(&lines)
}

pub fn read(lines: Lines, context: &Context) -> Result<Input, Unreadable> {
    let known = filled(&lines);
    let form = match context.options.input_format {
        Some(form) => form,
        None if context.live => Form::Numbers,
        None => recognise(&known, context)?,
    };
    match form {
        Form::Orlib => orlib(&known, context),
        Form::Bpplib => bpplib(&known, context),
        _ => {
            let records = lines.flat_map(|line| match line {
                Ok(line) => numbers(&line.text)
                    .into_iter()
                    .map(|cell| Ok(Record { line: line.number, cells: vec![cell] }))
                    .collect(),
                Err(unreadable) => vec![Err(unreadable)],
            });
            table::read(
                Table {
                    records: Box::new(records),
                    columns: Some(Columns::default()),
                    point_is_usual: true,
                },
                context,
            )
        }
    }
}

fn value<T: std::str::FromStr>(line: &Line) -> Option<T> {
    line.text.trim().parse().ok()
}

fn is_bpplib(lines: &[&Line]) -> bool {
    matches!(lines, [count, capacity, items @ ..] if value(count) == Some(items.len()) && !items.is_empty() && value::<Size>(capacity).is_some())
}

fn recognise(lines: &[&Line], context: &Context) -> Result<Form, Unreadable> {
    if matches!(lines, [count, name, head, ..] if value::<u64>(count).is_some() && !is_numbers(&name.text) && numbers(&head.text).len() == 3)
    {
        return Ok(Form::Orlib);
    }
    if is_bpplib(lines) {
        let own = value::<Size>(lines[1]);
        if context.capacity.is_none_or(|given| Some(given) == own) {
            return Ok(Form::Bpplib);
        }
        // In an instance, no item is above the capacity.
        if lines[2..].iter().all(|line| {
            line.text.split_whitespace().next().and_then(|word| word.parse().ok()) <= own
        }) {
            return Err(Unreadable::at(
                lines[0].number,
                "this is ambiguous: the first two numbers could be sizes, or a count and a capacity; give --input-format numbers or --input-format bpplib",
            ));
        }
    }
    let counts = || lines.iter().map(|line| numbers(&line.text).len());
    if let (2.., Some(2)) = (lines.len(), counts().max())
        && let Some(pair) =
            lines.iter().find(|line| numbers(&line.text).len() == 2 && is_numbers(&line.text))
    {
        let cause = format!(
            "{} is ambiguous: for two sizes give --input-format numbers; for anything else add a header",
            quote(&pair.text)
        );
        return Err(Unreadable::at(pair.number, cause));
    }
    if context.options.decimal.is_none()
        && lines.iter().all(|line| line.text.contains(','))
        && counts().all(|count| count == 1)
    {
        let cause = format!(
            "{} is ambiguous: for one size give --decimal comma or --decimal point; for two columns add a header",
            quote(&lines[0].text)
        );
        return Err(Unreadable::at(lines[0].number, cause));
    }
    Ok(Form::Numbers)
}

/// The count, the capacity, then a size on each line, with its demand in the cutting-stock form.
fn bpplib(lines: &[&Line], context: &Context) -> Result<Input, Unreadable> {
    let [_, capacity, items @ ..] = lines else {
        return Err(Unreadable::new("a BPPLIB file starts with its count and its capacity"));
    };
    if !is_bpplib(lines) {
        let cause = format!(
            "a BPPLIB file starts with its count and its capacity, but {} lines follow these",
            items.len()
        );
        return Err(Unreadable::at(lines[0].number, cause));
    }
    let records: Vec<Record> = items
        .iter()
        .map(|line| Record {
            line: line.number,
            cells: line.text.split_whitespace().map(Cell::new).collect(),
        })
        .collect();
    let quantity = records.iter().any(|record| record.cells.len() > 1).then_some(1);
    let columns = Columns {
        quantity,
        width: Some(2),
        notes: vec!["reading a BPPLIB instance".into()],
        ..Columns::default()
    };
    instance(records, columns, value(capacity), context)
}

/// The number of instances, then for each its name, `capacity count best`, and its sizes.
fn orlib(lines: &[&Line], context: &Context) -> Result<Input, Unreadable> {
    let mut words =
        lines.iter().flat_map(|line| line.text.split_whitespace().map(|word| (line.number, word)));
    let last = lines.last().map_or(1, |line| line.number);
    let mut next =
        || words.next().ok_or_else(|| Unreadable::at(last, "the OR-Library file ends too soon"));
    fn number<T: std::str::FromStr>((line, word): (u64, &str)) -> Result<T, Unreadable> {
        word.parse().map_err(|_| {
            Unreadable::at(
                line,
                format!("an OR-Library file has a count or a capacity here, not {}", quote(word)),
            )
        })
    }

    let (mut names, mut instances) = (Vec::new(), Vec::new());
    for _ in 0..number::<u64>(next()?)? {
        names.push(next()?.1.to_owned());
        let (capacity, count, _best): (Size, u64, _) =
            (number(next()?)?, number(next()?)?, next()?);
        let sizes = (0..count)
            .map(|_| next().map(|(line, word)| Record { line, cells: vec![Cell::new(word)] }));
        instances.push((capacity, sizes.collect::<Result<Vec<_>, _>>()?));
    }
    let chosen = match &context.options.instance {
        Some(wanted) => pick(wanted, &names),
        None => (names.len() == 1).then_some(0),
    };
    let chosen = chosen.ok_or_else(|| {
        Unreadable::new(format!("choose an instance with --instance from {}", listing(&names)))
    })?;
    let (capacity, records) = instances.swap_remove(chosen);
    let notes = vec![format!("reading OR-Library instance {}", quote(&names[chosen]))];
    instance(records, Columns { notes, ..Columns::default() }, Some(capacity), context)
}

fn instance(
    records: Vec<Record>,
    columns: Columns,
    capacity: Option<Size>,
    context: &Context,
) -> Result<Input, Unreadable> {
    let table = Table {
        records: Box::new(records.into_iter().map(Ok)),
        columns: Some(columns),
        point_is_usual: true,
    };
    Ok(Input { capacity, ..table::read(table, context)? })
}
