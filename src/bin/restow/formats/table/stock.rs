//! A table of bin types: trucks with their prices, or a rack of offcuts.

use std::collections::BTreeMap;

use restow::Size;

use super::columns::{self, Columns};
use super::header::Header;
use super::passing::{Passed, Tally, no_item};
use super::survey::Survey;
use super::{Table, size_columns, usual_cells};
use crate::formats::amounts::Amount;
use crate::formats::bins::{Dimension, GivenType};
use crate::formats::cells::{Cell, Kind, Record};
use crate::formats::input::Unreadable;
use crate::formats::names::quote;
use crate::formats::numbers::{Numbers, Unclear};
use crate::formats::options::{Context, StockOptions, Treatment};
use crate::formats::spelling::Written;
use crate::formats::units::Unit;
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
    describe(&survey, &columns, cost, is_on_hand, context);

    let numbers = table.numbers(&sample, &[&columns.sizes[..], cost.as_slice()].concat(), context);
    let mut reader = Reader { survey: &survey, columns: &columns, cost, numbers, is_on_hand };
    let (mut types, mut passed) = (Vec::<GivenType>::new(), Tally::default());
    let usual = usual_cells(&sample, &columns);
    for record in &sample {
        let is_hidden = record.is_hidden && context.options.hidden == Some(Treatment::Skip);
        match is_hidden.then_some(Passed::Hidden).or_else(|| no_item(record, &columns, usual)) {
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
        survey.only(&others(survey.columns(|at| survey.phrases[at].has(Term::Cost))), "cost")
    })?;
    let label = |name: &String| {
        let mut renamed =
            context.options.label_column.iter().filter_map(|flag| flag.split_once('='));
        let column =
            renamed.find(|(own, _)| own == name).map_or(name.as_str(), |(_, column)| column);
        Some((name.clone(), survey.pick(column).filter(|_| column.parse::<usize>().is_err())?))
    };
    let labels: Vec<(String, usize)> = context.bins.labels.iter().filter_map(label).collect();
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

fn describe(
    survey: &Survey<'_>,
    columns: &Columns,
    cost: Option<usize>,
    is_on_hand: bool,
    context: &Context,
) {
    let roles = || columns.roles().chain(cost.map(|at| ("cost", at)));
    let assumed = [
        (
            columns.quantity,
            if is_on_hand { "each row is one bin" } else { "there are any number of each" },
        ),
        (cost, if is_on_hand { "they cost nothing" } else { "each costs its first capacity" }),
    ];
    let assumed = assumed
        .into_iter()
        .filter(|(column, _)| column.is_none())
        .map(|(_, what)| format!("; {what}"));
    context.notes.tell(survey.taking(roles()) + &String::from_iter(assumed));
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
            None => (self.is_on_hand && columns.quantity.is_none()).then_some(1),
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
