//! The forms of benchmark instances, which carry their own capacity.

use super::cells::Record;
use super::input::Unreadable;
use super::names::{listing, pick, quote};
use super::options::Context;
use super::table::{Columns, Table};
use super::text::Line;
use crate::model::Size;

pub fn value<T: std::str::FromStr>(line: &Line) -> Option<T> {
    line.text.trim().parse().ok()
}

pub fn is_bpplib(lines: &[&Line]) -> bool {
    matches!(lines, [count, capacity, items @ ..] if value(count) == Some(items.len()) && !items.is_empty() && value::<Size>(capacity).is_some())
}

/// The count, the capacity, then a size on each line, with its demand in the cutting-stock form.
pub fn bpplib(lines: &[&Line], context: &Context) -> Result<Table, Unreadable> {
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
    let records: Vec<Record> = items.iter().map(|line| words(line)).collect();
    let quantity = records.iter().any(|record| record.width > 1).then_some(1);
    context.notes.tell("reading a BPPLIB instance");
    let columns = Columns { quantity, width: Some(2), ..Columns::of_sizes(1) };
    Ok(instance(records, columns, Vec::from_iter(value(capacity))))
}

/// The number of instances, then for each its name, `capacity count best`, and its sizes.
pub fn orlib(lines: &[&Line], context: &Context) -> Result<Table, Unreadable> {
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
        let sizes = (0..count).map(|_| next().map(|(line, word)| Record::of(line, [word])));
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
    context.notes.tell(format!("reading OR-Library instance {}", quote(&names[chosen])));
    Ok(instance(records, Columns::of_sizes(1), vec![capacity]))
}

fn words(line: &Line) -> Record {
    Record::of(line.number, line.text.split_whitespace())
}

/// The capacities, if the first three lines are those of a Vectorpack file with these rows.
fn vectorpack_capacities(lines: &[&Line]) -> Option<Vec<Size>> {
    let [dimensions, capacities, count, rows @ ..] = lines else { return None };
    let capacities: Vec<Size> =
        capacities.text.split_whitespace().map(|word| word.parse().ok()).collect::<Option<_>>()?;
    (value(dimensions) == Some(capacities.len()) && value(count) == Some(rows.len()))
        .then_some(capacities)
}

pub fn is_vectorpack(lines: &[&Line]) -> bool {
    vectorpack_capacities(lines).is_some_and(|capacities| {
        let is_row = |line: &&Line| line.text.split_whitespace().count() == capacities.len() + 1;
        lines.len() > 3 && lines[3..].iter().all(is_row)
    })
}

/// The dimensions, the capacities, the number of rows, then on each the sizes and a quantity.
pub fn vectorpack(lines: &[&Line], context: &Context) -> Result<Table, Unreadable> {
    let capacities = vectorpack_capacities(lines).ok_or_else(|| {
        let cause = "a Vectorpack file starts with its number of dimensions, as many capacities, and the number of rows that follow";
        Unreadable::at(lines.first().map_or(1, |line| line.number), cause)
    })?;
    let (records, dimensions) =
        (Vec::from_iter(lines[3..].iter().map(|line| words(line))), capacities.len());
    let quantity =
        records.iter().any(|record| record.width as usize > dimensions).then_some(dimensions);
    context.notes.tell("reading a Vectorpack instance");
    let columns =
        Columns { quantity, width: Some(dimensions + 1), ..Columns::of_sizes(dimensions) };
    Ok(instance(records, columns, capacities))
}

fn instance(records: Vec<Record>, columns: Columns, capacities: Vec<Size>) -> Table {
    Table { columns: Some(columns), capacities, ..Table::of(records.into_iter().map(Ok)) }
}
