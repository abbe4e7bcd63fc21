//! A table of bin types: trucks with their prices, or a rack of offcuts.

use std::collections::{BTreeMap, BTreeSet};

use restow::Size;

use super::columns::{self, Columns};
use super::filter::Filter;
use super::header::Header;
use super::passing::{Passed, Tally, no_item, says_total};
use super::survey::Survey;
use super::{Table, size_columns, usual_cells};
use crate::formats::amounts::Amount;
use crate::formats::bins::{Dimension, GivenType};
use crate::formats::cells::{Cell, Kind, Record};
use crate::formats::input::Unreadable;
use crate::formats::names::{in_shell, quote};
use crate::formats::numbers::{Numbers, Unclear};
use crate::formats::options::{Context, StockOptions, StockRows, Treatment};
use crate::formats::spelling::{Written, is_number};
use crate::formats::units::{Measure, Unit};
use crate::formats::vocabulary::{Phrase, Term};

pub struct StockTable {
    pub types: Vec<GivenType>,
    /// The headings of the capacities.
    pub names: Vec<String>,
}

/// The context's dimensions are the items' size columns, and its types those that flags give.
/// Beside such a type the table is what is on hand: a row is one bin and costs nothing, unless a
/// column says otherwise.
pub fn read(
    mut table: Table,
    flags: &StockOptions,
    context: &Context,
) -> Result<StockTable, Unreadable> {
    let mut sample: Vec<Record> = table.records.by_ref().collect::<Result<_, _>>()?;
    let header = if table.columns.is_some() { None } else { Header::take(&mut sample, context)? };
    let is_on_hand = !context.bins.types.is_empty();
    if sample.is_empty() && is_on_hand {
        context.notes.warn("it has no rows");
        return Ok(StockTable { types: Vec::new(), names: Vec::new() });
    } else if sample.is_empty() {
        return Err(Unreadable::new("the stock has no rows"));
    }
    let survey = Survey::new(header.as_ref(), &sample, "--stock-");
    let (columns, cost) = find_columns(&survey, flags, context)?;
    let is_one_each = is_one_each(&survey, (&columns, cost), flags, context);
    describe(&survey, (&columns, cost), [is_one_each, is_on_hand], context);

    let numbers = table.numbers(&sample, &[&columns.sizes[..], cost.as_slice()].concat(), context);
    let mut reader =
        Reader { survey: &survey, columns: &columns, cost, numbers, is_one_each, is_on_hand };
    let (mut types, mut passed) = (Vec::<GivenType>::new(), Tally::default());
    let usual = usual_cells(&sample, &columns);
    for record in &sample {
        let is_hidden = record.is_hidden && context.options.hidden == Some(Treatment::Skip);
        let total = says_total(record, &columns).then_some(Passed::Total);
        let filtered = columns.filters_out(record).then_some(Passed::Filtered);
        let reason = is_hidden.then_some(Passed::Hidden).or(filtered).or(total);
        match reason.or_else(|| no_item(record, &columns, usual)) {
            Some(reason) => passed.add(reason, record.line),
            None if types.len() > restow::limits::BIN_TYPES => break,
            None => add(
                &mut types,
                reader.given(record).map_err(|cause| Unreadable::at(record.line, cause))?,
            ),
        }
    }
    passed.tell(&context.notes);
    if types.is_empty() {
        return Err(Unreadable::new("no row of the stock has a capacity; see --stock-size-column"));
    }
    Ok(StockTable {
        types,
        names: columns.sizes.iter().map(|at| survey.names[*at].clone()).collect(),
    })
}

/// With the column of the costs.
fn find_columns(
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
    let candidates = size_columns::candidates(survey, true);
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

/// Whether a row without a quantity is one bin. A list of vehicles has ids, and rows that differ in
/// nothing else, which a table of types would not have. One of these signs alone gets a warning.
fn is_one_each(
    survey: &Survey<'_>,
    (columns, cost): (&Columns, Option<usize>),
    flags: &StockOptions,
    context: &Context,
) -> bool {
    let is_on_hand = !context.bins.types.is_empty();
    let is_settled = columns.quantity.is_some() || flags.stock_quantity_column.is_some();
    if flags.stock_rows.is_some() || is_on_hand || is_settled {
        return flags.stock_rows.map_or(is_on_hand, |rows| rows == StockRows::Bins);
    }
    let has_ids = columns.id.is_some_and(|at| survey.phrases[at].ends_with("id"));
    let labels = columns.labels.iter().map(|(_, at)| *at);
    let telling = Vec::from_iter(columns.sizes.iter().copied().chain(cost).chain(labels));
    let mut seen = BTreeSet::new();
    let rows =
        survey.sample.iter().filter(|record| record.cell(Some(telling[0])).is_some_and(is_number));
    let has_twins = !rows
        .into_iter()
        .all(|record| seen.insert(Vec::from_iter(telling.iter().map(|at| record.text(*at)))));
    if has_ids && has_twins {
        context
            .notes
            .tell("it is taken for a list of single bins; for types, give --stock-rows types");
    } else if has_ids || has_twins {
        context.notes.warn("each row is taken for a type, of which there are any number; if it is one bin, give --stock-rows bins, and if not, --stock-rows types");
    }
    has_ids && has_twins
}

fn describe(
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
    let missing =
        context.bins.labels.iter().find(|name| columns.labels.iter().all(|(own, _)| own != *name));
    let profiles = survey.columns(|at| is_unused(at) && survey.phrases[at].has(Term::Profile));
    if let Some((label, at)) = missing.zip(profiles.first()) {
        context.notes.warn(format!(
            "each type takes any {}; if {} says which, give --stock-label-column {}",
            quote(label),
            survey.show(*at),
            in_shell(&format!("{label}={}", survey.names[*at]))
        ));
    }
}

enum Count {
    Some(u64),
    Any,
    Unknown,
}

fn count(cell: Cell<'_>) -> Count {
    let is_any = ["any", "unlimited", "inf", "∞", "*"].contains(&cell.text.to_lowercase().as_str());
    let counted = Written::count(cell).whole().map(Count::Some);
    counted.unwrap_or(if is_any { Count::Any } else { Count::Unknown })
}

struct Reader<'a> {
    survey: &'a Survey<'a>,
    columns: &'a Columns,
    cost: Option<usize>,
    numbers: Numbers,
    is_one_each: bool,
    is_on_hand: bool,
}

impl Reader<'_> {
    fn given(&mut self, record: &Record) -> Result<GivenType, String> {
        let columns = self.columns;
        let capacity = columns.sizes.iter().map(|at| self.capacity(record, *at));
        let mut given = GivenType::holding(capacity.collect::<Result<_, _>>()?);
        let label = |(name, at): &(String, usize)| {
            Some((name.clone(), record.cell(Some(*at))?.text.into()))
        };
        given.labels = columns.labels.iter().filter_map(label).collect::<BTreeMap<_, _>>();
        given.name = match record.cell(columns.id) {
            Some(cell) => cell.text.into(),
            None => {
                given.labels.values().rfold(given.name, |name, value| format!("{value} {name}"))
            }
        };
        given.stock = match record.cell(columns.quantity).map(|cell| (cell.text, count(cell))) {
            Some((_, Count::Some(bins))) => Some(bins),
            Some((text, Count::Unknown)) => {
                return Err(format!("quantity {} is not a whole number", quote(text)));
            }
            Some((_, Count::Any)) => None,
            None => (self.is_one_each && columns.quantity.is_none()).then_some(1),
        };
        given.cost = match self.cost {
            Some(column) => Some(self.price(record, column)?),
            None => (self.is_on_hand && given.stock.is_some()).then_some(Size::ZERO),
        };
        Ok(given)
    }

    fn capacity(&mut self, record: &Record, column: usize) -> Result<Amount, String> {
        let cell = record.cell(Some(column)).ok_or("the capacity is missing")?;
        let (written, heading): (Written, &Phrase) =
            (Written::of(cell), &self.survey.phrases[column]);
        let beside = record.cell(self.columns.unit).filter(|_| self.columns.sizes.len() == 1);
        let unit = written.unit.or(heading.unit).or_else(|| Unit::find(beside?.text));
        let value = self.value(cell, &written, "capacity")?;
        Ok(Amount { value, unit: unit.map(|unit| unit.among(heading.measure())) })
    }

    /// Any currency is passed over.
    fn price(&mut self, record: &Record, column: usize) -> Result<Size, String> {
        let cell =
            record.cell(Some(column)).ok_or("the cost is missing; write 0 for what is free")?;
        let bare = cell.value.trim_matches(|c: char| !c.is_numeric() && !"-.,".contains(c));
        let written =
            if cell.kind == Kind::Text { Written::parse(bare) } else { Written::of(cell) };
        self.value(cell, &written, "cost")
    }

    fn value(&mut self, cell: Cell<'_>, written: &Written, what: &str) -> Result<Size, String> {
        self.numbers.value(cell, written).map_err(|unclear| match unclear {
            Unclear::Invalid(cause) => format!("{what} {} {cause}", quote(cell.text)),
            Unclear::Ambiguous(cause) => cause,
        })
    }
}

/// Rows that are alike add up. Of others with one name, the later get their capacity after it.
fn add(types: &mut Vec<GivenType>, mut given: GivenType) {
    let (name, capacity) = (given.name.clone(), GivenType::holding(given.capacity.clone()).name);
    for number in 1.. {
        match types.iter_mut().find(|own| own.name == given.name) {
            None => return types.push(given),
            Some(own)
                if (&own.capacity, own.cost, &own.labels)
                    == (&given.capacity, given.cost, &given.labels) =>
            {
                own.stock = own.stock.zip(given.stock).map(|(a, b)| a.saturating_add(b));
                return;
            }
            Some(_) if number == 1 && !name.ends_with(&capacity) => {
                given.name = format!("{name} {capacity}")
            }
            Some(_) => given.name = format!("{name} ({})", number + 1),
        }
    }
}
