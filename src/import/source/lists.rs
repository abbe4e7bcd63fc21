//! Files of numbers: a bare list, and how to tell one from a benchmark instance.

use super::instances::{is_bpplib, is_vectorpack, value};
use super::{Hints, Line, Source};
use crate::import::cells::{Record, trimmed};
use crate::import::input::Stream;
use crate::import::mapping::Form;
use crate::import::names::quote;
use crate::import::question::Unreadable;
use crate::import::values::Written;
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

pub fn read(lines: Stream<'_, Line>) -> Source<'_> {
    Source::of(lines.flat_map(|line| match line {
        Ok(line) => {
            numbers(&line.text).into_iter().map(|own| Ok(Record::of(line.number, [own]))).collect()
        }
        Err(unreadable) => vec![Err(unreadable)],
    }))
}

/// The form of a text that starts with numbers.
pub fn recognise(
    lines: &[Line],
    Hints { layout, capacity, .. }: &Hints<'_>,
) -> Result<Form, Unreadable> {
    let lines = &Vec::from_iter(lines.iter().filter(|line| !line.is_blank()))[..];
    let count = |line: &Line| numbers(&line.text).len();
    if matches!(lines, [first, name, head, ..] if value::<u64>(first).is_some() && !is_numbers(&name.text) && count(head) == 3)
    {
        return Ok(Form::Orlib);
    } else if is_vectorpack(lines) {
        return Ok(Form::Vectorpack);
    } else if is_bpplib(lines) {
        let own = value::<Size>(lines[1]);
        let size =
            |line: &&Line| line.text.split_whitespace().next().and_then(|word| word.parse().ok());
        if capacity.is_none() || *capacity == own {
            return Ok(Form::Bpplib);
        } else if lines[2..].iter().all(|line| size(line) <= own) {
            let text = "are the first two numbers sizes, or a count and a capacity?";
            return Err(Unreadable::choose(text, "input_format", ["numbers", "bpplib"])
                .or_at(lines[0].number));
        }
    }
    let is_divided = |line: &&Line| line.text.trim().contains([',', ';', '\t']) && count(line) > 1;
    if !layout.size_column.is_empty() || lines.len() > 1 && lines.iter().all(is_divided) {
        return Ok(Form::Csv);
    }
    let pair = lines.iter().find(|line| count(line) == 2 && is_numbers(&line.text));
    if let Some(pair) =
        pair.filter(|_| lines.len() > 1 && lines.iter().all(|line| count(line) <= 2))
    {
        let text = format!("is {} two sizes? If not, add a header", quote(&pair.text));
        return Err(Unreadable::choose(text, "input_format", ["numbers"]).or_at(pair.number));
    } else if layout.decimal.is_none()
        && lines.iter().all(|line| line.text.contains(',') && count(line) == 1)
    {
        let text =
            format!("is {} one size? If it is two columns, add a header", quote(&lines[0].text));
        return Err(Unreadable::choose(text, "decimal", ["comma", "point"]).or_at(lines[0].number));
    }
    Ok(Form::Numbers)
}
