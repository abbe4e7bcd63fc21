//! Files of numbers: a bare list, and how to tell one from a benchmark instance.

use super::cells::{Record, trimmed};
use super::input::Unreadable;
use super::instances::{bpplib, is_bpplib, is_vectorpack, orlib, value, vectorpack};
use super::names::quote;
use super::options::{Context, Form};
use super::spelling::Written;
use super::table::{Columns, Table};
use super::text::{Line, Lines};
use crate::model::Size;

fn is_number(text: &str) -> bool {
    Written::parse(text).is_number()
}

/// The numbers on a line. `1,5`, `12 kg` and `17 3/4` are one each; `4,5,6` and `4 5 6` are three.
fn numbers(text: &str) -> Vec<String> {
    let whole = Written::parse(trimmed(text));
    let mut later_words = trimmed(text).split([' ', '\t']).skip(1);
    let has_spaced_digits = later_words.any(|word| word.starts_with(|c: char| c.is_ascii_digit()));
    if whole.is_number() && (whole.has_fraction || !has_spaced_digits) {
        return vec![trimmed(text).into()];
    }
    let (mut numbers, mut is_open) = (Vec::<String>::new(), false);
    for word in text
        .split_inclusive([' ', '\t', ';'])
        .filter(|word| !trimmed(word).is_empty() || word.contains('\t'))
    {
        let own = trimmed(word).trim_end_matches([',', ';']);
        match numbers.last_mut().filter(|_| is_open) {
            _ if own.is_empty() => {}
            Some(last) if Written::parse(&format!("{last} {own}")).has_fraction => {
                *last += &format!(" {own}")
            }
            _ if is_number(own) || !own.contains(',') => numbers.push(own.into()),
            _ => numbers.extend(own.split(',').map(String::from)),
        }
        is_open = word.strip_suffix(' ') == Some(own);
    }
    numbers
}

pub fn is_numbers(text: &str) -> bool {
    let numbers = numbers(text);
    !numbers.is_empty() && numbers.iter().all(|number| is_number(number))
}

/// Whether a pipe of numbers is surely a bare list. An instance gives its capacity or its name
/// on the second line, and whoever pipes one in sends more than a line at a time.
pub fn can_stream(lines: &Lines, context: &Context) -> bool {
    let arrived = String::from_utf8_lossy(lines.arrived());
    let second = arrived.split_whitespace().next();
    let plain_first = lines.ahead.iter().all(|line| line.text.trim().parse::<Size>().is_ok());
    let plain_second = second.is_none_or(|word| {
        word.parse::<Size>().is_ok_and(|size| Some(size) != context.bins.capacity())
    });
    match context.options.input_format {
        Some(form) => form == Form::Numbers,
        None => context.bins.dimensions.len() == 1 && plain_first && plain_second,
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
        || context.options.size_column.is_empty() && !in_columns
        || is_bpplib(&lines)
        || is_vectorpack(&lines)
}

pub fn read(lines: Lines, context: &Context) -> Result<Table, Unreadable> {
    let known = filled(&lines);
    let form = match context.options.input_format {
        Some(form) => form,
        // Nor is a stock an instance.
        None if context.live || context.flags != "--" => Form::Numbers,
        None => recognise(&known, context)?,
    };
    match form {
        Form::Orlib => orlib(&known, context),
        Form::Bpplib => bpplib(&known, context),
        Form::Vectorpack => vectorpack(&known, context),
        _ => {
            let records = lines.flat_map(|line| match line {
                Ok(line) => numbers(&line.text)
                    .into_iter()
                    .map(|number| Ok(Record::of(line.number, [number])))
                    .collect(),
                Err(unreadable) => vec![Err(unreadable)],
            });
            Ok(Table { columns: Some(Columns::of_sizes(1)), ..Table::of(records) })
        }
    }
}

fn recognise(lines: &[&Line], context: &Context) -> Result<Form, Unreadable> {
    if matches!(lines, [count, name, head, ..] if value::<u64>(count).is_some() && !is_numbers(&name.text) && numbers(&head.text).len() == 3)
    {
        return Ok(Form::Orlib);
    }
    if is_vectorpack(lines) {
        return Ok(Form::Vectorpack);
    }
    if is_bpplib(lines) {
        let own = value::<Size>(lines[1]);
        if context.bins.capacity().is_none_or(|given| Some(given) == own) {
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
