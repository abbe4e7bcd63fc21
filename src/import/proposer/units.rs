//! The unit of each dimension.

use crate::import::bins::Dimension;
use crate::import::mapping::Layout;
use crate::import::names::quote;
use crate::import::question::Unreadable;
use crate::import::table::{Columns, Formula, Read, Scale, Table};
use crate::import::values::{Amount, Measure, Rounding, Unit};

/// Items that all together fill less than this share of a bin are probably in another unit.
const LEAST_FILL: f64 = 0.01;

/// The mapping's unit for each of so many dimensions.
pub fn given_units(layout: &Layout, dimensions: usize) -> Result<Vec<Option<Unit>>, Unreadable> {
    let names = layout.unit.iter().flat_map(|text| text.split(','));
    let parse = |name: &str| {
        (name != "none").then(|| Unit::parse(name).map_err(Unreadable::new)).transpose()
    };
    names.map(parse).chain(std::iter::repeat_with(|| Ok(None))).take(dimensions).collect()
}

/// The units of a stock table's bare capacities. Those that have none are in that of the items, unless
/// their heading has a remark that may be another.
pub fn stock_units(
    columns: &Columns,
    entries: &[Read],
    items: Option<&Table>,
    layout: &Layout,
) -> Result<Vec<Option<Unit>>, Unreadable> {
    let units = given_units(layout, columns.sizes.len())?;
    for (at, size) in columns
        .sizes
        .iter()
        .enumerate()
        .filter(|(at, size)| size.phrase.has_strange_remark && units[*at].is_none())
    {
        let theirs = items.iter().flat_map(|table| &table.phrases).filter_map(|own| own.unit);
        let mut theirs =
            theirs.filter(|unit| size.phrase.measure().is_none_or(|own| own == unit.measure));
        if let Some(like) = theirs
            .next()
            .filter(|_| entries.iter().flatten().all(|own| own.sizes[at].unit.is_none()))
        {
            let choices = Unit::all().filter(|own| own.measure == like.measure).collect();
            return Err(question(
                format!("what is the unit of {}?", quote(&size.name)),
                at,
                choices,
                &units,
            ));
        }
    }
    Ok(units)
}

/// Each answer has a unit for the dimension `at`, and keeps the others.
fn question(text: String, at: usize, mut choices: Vec<Unit>, units: &[Option<Unit>]) -> Unreadable {
    let name = |own: Unit, (other, unit): (usize, &Option<Unit>)| {
        if other == at { own.name } else { unit.map_or("none", |unit| unit.name) }
    };
    choices.dedup();
    let all =
        |own: Unit| Vec::from_iter(units.iter().enumerate().map(|each| name(own, each))).join(",");
    Unreadable::choose(text, "unit", choices.into_iter().map(all))
}

/// The scale of the dimension `at`, given the mapping's `units` for all.
pub fn scale(
    at: usize,
    size: &Formula,
    dimension: &Dimension,
    units: &[Option<Unit>],
    entries: &[Read],
) -> Result<Scale, Unreadable> {
    let measure = size.phrase.measure();
    let amounts = || {
        entries
            .iter()
            .flatten()
            .filter_map(|entry| Some((*entry.sizes.get(at)?, entry.quantity.unwrap_or(1))))
    };
    let mut stated = Vec::from_iter(size.phrase.unit.filter(|_| entries.is_empty()));
    amounts()
        .filter_map(|(own, _)| own.unit)
        .for_each(|unit| stated.extend((!stated.contains(&unit)).then_some(unit)));
    stated.sort_by(|a, b| a.factor.total_cmp(&b.factor));
    let capacities = Vec::from_iter(
        dimension
            .capacities
            .iter()
            .map(|own| Amount { unit: own.unit.map(|unit| unit.among(measure)), ..*own }),
    );
    let (written, has_bare) =
        (capacities.iter().find_map(|own| own.unit), amounts().any(|(own, _)| own.unit.is_none()));
    let is_free = !capacities.is_empty() && capacities.iter().all(|own| own.unit.is_some());

    let scale = |unit: Option<Unit>, bare: Option<Unit>| {
        let capacity = capacities.iter().filter_map(|own| own.to(unit, Rounding::Up).ok()).max();
        Scale { unit, bare, capacity: capacity.map_or(0.0, |own| own.to_f64()) }
    };
    // Whether each item fits, and whether all together fill a fair part of a bin.
    let fit = |unit: Unit| {
        let capacity = scale(Some(unit), None).capacity * unit.factor;
        let sizes = amounts().map(|(own, count)| {
            (Amount { unit: own.unit.or(Some(unit)), ..own }.in_base(), count as f64)
        });
        let (largest, total) = sizes.fold((0.0, 0.0), |(largest, total), (size, count)| {
            (size.max(largest), total + size * count)
        });
        (largest <= capacity * (1.0 + 1e-9), total >= LEAST_FILL * capacity)
    };
    let none_fits = |unit: Unit| {
        amounts().map(|(own, _)| own.value.to_f64()).reduce(f64::min)
            > Some(scale(Some(unit), None).capacity)
    };
    let likely = |like: Unit| {
        Vec::from_iter(
            Unit::all().filter(|own| own.measure == like.measure && fit(*own) == (true, true)),
        )
    };
    let name = if size.name.is_empty() { "the sizes".into() } else { quote(&size.name) };
    let ask = |text: String, choices: Vec<Unit>| Err(question(text, at, choices, units));

    // Beside `250m` of a CPU, `2` is two cores, and so is a small capacity.
    let cores = Unit::find("cores").filter(|_| measure == Some(Measure::Cpu) && !stated.is_empty());
    let is_small = capacities.iter().all(|own| own.unit.is_none() && own.value.to_f64() < 1_000.0);
    if let Some(unit) = units[at].or(dimension.unit).map(|unit| unit.among(measure)) {
        return Ok(scale(Some(unit), cores.or(Some(unit))));
    } else if cores.is_some() && (is_free || is_small) {
        return Ok(scale(if is_free { stated.first().copied() } else { cores }, cores));
    }
    let unit = match (&stated[..], written) {
        ([], None) => None,
        ([], Some(unit))
            if entries.is_empty()
                || !size.phrase.has_strange_remark && fit(unit) == (true, true) =>
        {
            Some(unit)
        }
        ([], Some(unit)) => match &likely(unit)[..] {
            [] if !size.phrase.has_strange_remark => Some(unit),
            [only] if !size.phrase.has_strange_remark && none_fits(unit) => Some(*only),
            likely => {
                let fitting = Unit::all()
                    .filter(|own| own.measure == unit.measure && (fit(*own).0 || *own == unit));
                let others = fitting.filter(|own| {
                    !likely.contains(own) && (size.phrase.has_strange_remark || *own == unit)
                });
                return ask(
                    format!("what is the unit of {name}?"),
                    likely.iter().copied().chain(others).collect(),
                );
            }
        },
        _ if has_bare => {
            return ask(
                format!("only some of {name} have a unit; what is that of the others?"),
                stated.iter().copied().chain(cores).chain(written).collect(),
            );
        }
        ([_, _, ..], _) if !is_free => {
            return ask(
                format!("the units of {name} are mixed; what is that of the capacity?"),
                stated,
            );
        }
        (&[unit], _)
            if !is_free
                && !capacities.is_empty()
                && !entries.is_empty()
                && fit(unit) != (true, true)
                && !likely(unit).is_empty()
                && (fit(unit).0 || none_fits(unit)) =>
        {
            return ask(
                format!("{name} is in {}; what is the capacity in?", unit.in_prose()),
                [likely(unit), vec![unit]].concat(),
            );
        }
        _ => stated.first().copied(),
    };
    Ok(scale(unit, unit))
}
