//! The forms of benchmark instances, which carry their own capacity.

use super::{Line, Source, bare};
use crate::import::cells::Record;
use crate::import::mapping::{Form, Layout};
use crate::import::names::{pick_one, quote};
use crate::import::question::Unreadable;
use crate::model::Size;

pub fn value<T: std::str::FromStr>(line: &Line) -> Option<T> {
    line.text.trim().parse().ok()
}

/// The count, the capacity, then a size on each line, with its demand in the cutting-stock form.
pub fn is_bpplib(lines: &[&Line]) -> bool {
    let [count, capacity, items @ ..] = lines else { return false };
    value(count) == Some(items.len()) && !items.is_empty() && value::<Size>(capacity).is_some()
}

/// A Vectorpack file has the dimensions, the capacities, the number of rows, then on each the sizes
/// and a quantity.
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

pub fn read(
    form: Form,
    lines: Vec<Line>,
    layout: &mut Layout,
) -> Result<Source<'static>, Unreadable> {
    let lines = &Vec::from_iter(lines.iter().filter(|line| !line.is_blank()))[..];
    let wrong = |cause| Unreadable::at(lines.first().map_or(1, |line| line.number), cause);
    let rows = |first: usize| {
        Vec::from_iter(
            lines[first..].iter().map(|own| Record::of(own.number, own.text.split_whitespace())),
        )
    };
    let (capacities, records) = match form {
        Form::Orlib => orlib(lines, layout)?,
        Form::Bpplib if is_bpplib(lines) => (Vec::from_iter(value(lines[1])), rows(2)),
        Form::Bpplib => {
            return Err(wrong(
                "a BPPLIB file starts with its capacity, after the number of lines that follow that",
            ));
        }
        _ => {
            let cause = "a Vectorpack file starts with its number of dimensions, as many capacities, and the number of rows that follow";
            (vectorpack_capacities(lines).ok_or_else(|| wrong(cause))?, rows(3))
        }
    };
    let (dimensions, width) =
        (capacities.len(), records.iter().map(|own| own.width as usize).max().unwrap_or(0));
    if width > dimensions + 1 {
        return Err(wrong("a row of this instance has more than its sizes and a quantity"));
    }
    layout.quantity_column =
        Some(if width > dimensions { width.to_string() } else { "none".into() });
    Ok(Source { capacities, ..bare(Source::of(records.into_iter().map(Ok)), dimensions, layout) })
}

/// The number of instances, then for each its name, `capacity count best`, and its sizes.
fn orlib(lines: &[&Line], layout: &Layout) -> Result<(Vec<Size>, Vec<Record>), Unreadable> {
    fn number<T: std::str::FromStr>((line, word): (u64, &str)) -> Result<T, Unreadable> {
        let cause =
            || format!("an OR-Library file has a count or a capacity here, not {}", quote(word));
        word.parse().map_err(|_| Unreadable::at(line, cause()))
    }
    let mut words =
        lines.iter().flat_map(|line| line.text.split_whitespace().map(|word| (line.number, word)));
    let last = lines.last().map_or(1, |line| line.number);
    let mut next =
        || words.next().ok_or_else(|| Unreadable::at(last, "the OR-Library file ends too soon"));
    let (mut names, mut instances) = (Vec::new(), Vec::new());
    for _ in 0..number::<u64>(next()?)? {
        names.push(next()?.1.to_owned());
        let (capacity, count, _best): (Size, u64, _) =
            (number(next()?)?, number(next()?)?, next()?);
        let sizes = (0..count).map(|_| next().map(|(line, word)| Record::of(line, [word])));
        instances.push((vec![capacity], sizes.collect::<Result<Vec<_>, _>>()?));
    }
    Ok(instances.swap_remove(pick_one("instance", layout.instance.as_deref(), &names)?))
}
