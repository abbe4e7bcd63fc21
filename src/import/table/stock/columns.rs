//! What each column of a stock table means.

use std::collections::BTreeSet;

use crate::import::bins::Dimension;
use crate::import::cells::{Cell, Record};
use crate::import::input::Unreadable;
use crate::import::options::{Context, StockOptions, StockRows};
use crate::import::spelling::{Written, is_number};
use crate::import::table::ambiguities::loose_label;
use crate::import::table::columns::{self, Columns};
use crate::import::table::filter::Filter;
use crate::import::table::passing::says_total;
use crate::import::table::size_columns;
use crate::import::table::survey::Survey;
use crate::import::units::Measure;
use crate::import::vocabulary::{Phrase, Term};
use crate::model::Size;

/// In grams for each millilitre. A volume that the payload would fill more densely holds the fuel.
const DENSEST_FREIGHT: f64 = 8.0;

/// With the column of the costs.
pub fn find(
    survey: &Survey<'_>,
    flags: &StockOptions,
    context: &Context,
) -> Result<(Columns, Option<usize>), Unreadable> {
    let sizes = if flags.stock_size_column.is_empty() {
        capacities(survey, &context.bins.dimensions)?
    } else {
        size_columns::find(survey, &flags.stock_size_column, &[], false)?
    };
    let others = |mut found: Vec<usize>| {
        found.retain(|at| !sizes.contains(at));
        found
    };
    let quantity = survey.given_or("quantity", &flags.stock_quantity_column, || {
        let mut found = others([columns::quantities(survey), survey.named(Term::Stock)].concat());
        found.retain(|at| survey.mostly(*at, |cell| !matches!(count(cell), Count::Unknown)));
        survey.only(&found, "quantity")
    })?;
    let cost = survey.given_or("cost", &flags.stock_cost_column, || {
        // A price for each kg or km is not that of a bin.
        let is_price = |phrase: &Phrase| {
            let is_rate = phrase.unit.is_some_and(|unit| unit.measure != Measure::Pieces);
            phrase.has(Term::Cost) && !is_rate && !phrase.has(Term::Rate)
        };
        survey.only(&others(survey.columns(|at| is_price(&survey.phrases[at]))), "cost")
    })?;
    let mut labels = Vec::new();
    for flag in &flags.stock_label_column {
        let (name, column) = flag.split_once('=').unwrap_or((flag, flag));
        labels.push((name.to_owned(), survey.require("--stock-label-column", column)?));
    }
    let label = |name: &String| {
        let mut renamed =
            context.options.label_column.iter().filter_map(|flag| flag.split_once('='));
        let column =
            renamed.find(|(own, _)| own == name).map_or(name.as_str(), |(_, column)| column);
        Some((name.clone(), survey.pick(column).filter(|_| column.parse::<usize>().is_err())?))
    };
    let unnamed =
        context.bins.labels.iter().filter(|name| labels.iter().all(|(own, _)| own != *name));
    labels.extend(Vec::from_iter(unnamed.filter_map(label)));
    let mut ids = others(
        [columns::ids(survey), survey.named(Term::Description), survey.named(Term::TypeName)]
            .concat(),
    );
    ids.retain(|at| {
        ![quantity, cost].contains(&Some(*at)) && labels.iter().all(|(_, own)| own != at)
    });
    let (id, unit) = (ids.first().copied(), columns::units(survey).first().copied());
    Ok((
        Columns {
            sizes,
            id,
            quantity,
            unit,
            labels,
            filters: Filter::all(survey, "--stock-where", &flags.stock_where)?,
            names: survey.names.clone(),
            ..Columns::default()
        },
        cost,
    ))
}

/// One column for each of the items' sizes. If those are not known, each that measures something.
fn capacities(survey: &Survey<'_>, dimensions: &[Dimension]) -> Result<Vec<usize>, Unreadable> {
    let mut candidates = size_columns::candidates(survey, true);
    let tanks = survey.columns(|at| candidates.iter().any(|payload| is_tank(survey, at, *payload)));
    candidates.retain(|at| !tanks.contains(at));
    let mut own = candidates.clone();
    own.retain(|at| !survey.phrases[*at].has(Term::Side));
    let suited: Vec<Vec<usize>> = dimensions
        .iter()
        .map(|dimension| size_columns::suited(survey, &candidates, dimension))
        .collect();
    match dimensions.len() {
        0 if own.len() > 1 => Ok(own),
        0 | 1 => Ok(vec![size_columns::only(survey, &candidates, dimensions.first())?]),
        _ if suited.iter().all(|columns| columns.len() == 1) => Ok(suited.concat()),
        count if own.len() == count => Ok(own),
        _ => size_columns::find(survey, &[], dimensions, false),
    }
}

/// Whether a column is a volume, and in most rows far too small for the payload in another.
fn is_tank(survey: &Survey<'_>, column: usize, payload: usize) -> bool {
    let amount = |record: &Record, at: usize, measure: Measure| {
        let written = Written::of(record.cell(Some(at))?);
        let unit =
            written.unit.or(survey.phrases[at].unit).filter(|unit| unit.measure == measure)?;
        // A mark that could be read both ways is no evidence.
        let values =
            [written.with_point, written.with_comma].into_iter().flatten().map(Size::to_f64);
        Some(
            values.reduce(if measure == Measure::Mass { f64::min } else { f64::max })?
                * unit.factor,
        )
    };
    let is_dense = |record: &&Record| {
        let amounts =
            amount(record, payload, Measure::Mass).zip(amount(record, column, Measure::Volume));
        amounts.is_some_and(|(mass, volume)| volume > 0.0 && mass > DENSEST_FREIGHT * volume)
    };
    2 * survey.sample.iter().filter(is_dense).count() > survey.cells(column).count()
}

/// Whether a row without a quantity is one bin. A list of vehicles has ids, and rows that differ in
/// nothing else, which a table of types would not have. One of these signs alone gets a warning.
/// Such a list is given its ids even if their heading is not known.
pub fn is_one_each(
    survey: &Survey<'_>,
    (columns, cost): (&mut Columns, Option<usize>),
    flags: &StockOptions,
    context: &Context,
) -> bool {
    let is_on_hand = !context.bins.types.is_empty();
    let names_bins = context.options.bin_column.is_some();
    let is_row = |record: &&Record| {
        record.cell(Some(columns.sizes[0])).is_some_and(is_number) && !says_total(record, columns)
    };
    let rows = Vec::from_iter(survey.sample.iter().filter(is_row));
    let are_distinct = |at: &[usize]| {
        let mut seen = BTreeSet::new();
        rows.iter().all(|record| seen.insert(Vec::from_iter(at.iter().map(|at| record.text(*at)))))
    };
    let is_free =
        |at: usize| !columns.reads(at) && Some(at) != cost && !survey.mostly(at, is_number);
    let name =
        columns.id.or(survey.columns(|at| is_free(at) && are_distinct(&[at])).first().copied());
    let labels = columns.labels.iter().map(|(_, at)| *at);
    let has_twins =
        !are_distinct(&Vec::from_iter(columns.sizes.iter().copied().chain(cost).chain(labels)));
    // Number plates and host names have digits. So have the names of some types, such as 40ft.
    let is_numbered = |at: usize| {
        are_distinct(&[at]) && rows.iter().all(|record| record.text(at).contains(char::is_numeric))
    };
    let has_ids = name.is_some_and(|at| {
        survey.phrases[at].ends_with("id") || (has_twins || names_bins) && is_numbered(at)
    });

    let is_settled = columns.quantity.is_some() || flags.stock_quantity_column.is_some();
    let is_list = match flags.stock_rows {
        Some(rows) => rows == StockRows::Bins,
        None if is_settled => false,
        None if is_on_hand => names_bins,
        None if has_ids && (has_twins || names_bins) => {
            context
                .notes
                .tell("it is taken for a list of single bins; for types, give --stock-rows types");
            true
        }
        None => {
            if has_ids || has_twins {
                context.notes.warn("each row is taken for a type, of which there are any number; if it is one bin, give --stock-rows bins, and if not, --stock-rows types");
            }
            false
        }
    };
    columns.id = if is_list || names_bins { name } else { columns.id };
    is_list || is_on_hand && flags.stock_rows.is_none()
}

pub fn describe(
    survey: &Survey<'_>,
    (columns, cost): (&Columns, Option<usize>),
    [is_one_each, is_on_hand]: [bool; 2],
    context: &Context,
) {
    let roles = || columns.roles().chain(cost.map(|at| ("cost", at)));
    let assumed = [
        (
            columns.quantity,
            if is_one_each { "each row is one bin" } else { "there are any number of each" },
        ),
        (cost, if is_on_hand { "they cost nothing" } else { "each costs its first capacity" }),
    ];
    let assumed = assumed
        .into_iter()
        .filter(|(column, _)| column.is_none())
        .map(|(_, what)| format!("; {what}"));
    let leaving = survey.leaving(|at| roles().all(|(_, own)| own != at));
    context.notes.tell(survey.taking(roles()) + &String::from_iter(assumed) + &leaving);
    let is_unused =
        |at: usize| roles().all(|(_, own)| own != at) && !survey.phrases[at].is(Term::RowNumber);
    let unused = survey.columns(|at| {
        is_unused(at) && (survey.is_numeric(at) || survey.phrases[at].is(Term::Profile))
    });
    if !unused.is_empty() {
        context.notes.warn(format!(
            "leaving out {}; see --stock-size-column, --stock-quantity-column, --stock-cost-column and --group-by",
            survey.show_all(&unused, " and ")
        ));
    }
    let has_strange_unit = |at: &&usize| {
        let is_bare = survey.phrases[**at].unit.is_none()
            && survey.cells(**at).all(|cell| Written::of(cell).unit.is_none());
        is_bare && survey.names[**at].ends_with([')', ']', '）'])
    };
    if let Some(at) = columns
        .sizes
        .iter()
        .filter(|_| columns.unit.is_none() && context.options.unit.is_empty())
        .find(has_strange_unit)
    {
        let heading = survey.show(*at);
        context.notes.warn(format!("{heading} has no unit that is known, so it is taken to be in that of the sizes; if it is not, give --unit"));
    }
    let missing =
        context.bins.labels.iter().find(|name| columns.labels.iter().all(|(own, _)| own != *name));
    let profiles = survey.columns(|at| is_unused(at) && survey.phrases[at].has(Term::Profile));
    if let Some((label, at)) = missing.zip(profiles.first()) {
        context.notes.warn(loose_label(label, &survey.argument(*at)));
    }
}

pub enum Count {
    Some(u64),
    Any,
    Unknown,
}

pub fn count(cell: Cell<'_>) -> Count {
    let is_any = ["any", "unlimited", "inf", "∞", "*"].contains(&cell.text.to_lowercase().as_str());
    let counted = Written::count(cell).whole().map(Count::Some);
    counted.unwrap_or(if is_any { Count::Any } else { Count::Unknown })
}
