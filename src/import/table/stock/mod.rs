//! A table of bin types: trucks with their prices, or a rack of offcuts.

mod columns;

use std::collections::{BTreeMap, BTreeSet};

use self::columns::{Count, count, describe, is_one_each};
use super::columns::Columns;
use super::header::Header;
use super::passing::{Passed, Tally, no_item, says_total};
use super::survey::Survey;
use super::{Table, usual_cells};
use crate::import::amounts::Amount;
use crate::import::bins::{GivenType, Unused};
use crate::import::cells::{Cell, Record};
use crate::import::input::Unreadable;
use crate::import::names::quote;
use crate::import::numbers::{Numbers, Unclear};
use crate::import::options::{Context, StockOptions, Treatment};
use crate::import::spelling::Written;
use crate::import::units::Unit;
use crate::import::vocabulary::{Phrase, Term};
use crate::model::Size;

/// What a table of bin types gives.
#[derive(Default)]
pub struct StockTable {
    /// In the order of its rows.
    pub types: Vec<GivenType>,
    /// The headings of the capacities.
    pub names: Vec<String>,
    /// The columns that a rule could yet be about.
    pub unused: Vec<Unused>,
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
        return Ok(StockTable::default());
    } else if sample.is_empty() {
        return Err(Unreadable::new("the stock has no rows"));
    }
    let survey = Survey::new(header.as_ref(), &sample, context.flags);
    let (mut columns, cost) = columns::find(&survey, flags, context)?;
    let is_one_each = is_one_each(&survey, (&mut columns, cost), flags, context);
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
            None if types.len() > crate::model::limits::BIN_TYPES => break,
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
    let unused = |at: usize| Unused {
        name: survey.argument(at),
        values: BTreeSet::from_iter(survey.cells(at).map(|cell| cell.text.to_owned())),
    };
    // One that is named like a profile has had its warning.
    let is_free = |at: usize| {
        Some(at) == columns.id
            || !columns.reads(at) && Some(at) != cost && !survey.phrases[at].has(Term::Profile)
    };
    Ok(StockTable {
        types,
        unused: survey.columns(is_free).into_iter().map(unused).collect(),
        names: columns.sizes.iter().map(|at| survey.names[*at].clone()).collect(),
    })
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

    fn price(&mut self, record: &Record, column: usize) -> Result<Size, String> {
        let cell =
            record.cell(Some(column)).ok_or("the cost is missing; write 0 for what is free")?;
        self.value(cell, &Written::price(cell), "cost")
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
