//! Turns the rows of a table, from whatever file, into commands or into bin types.

mod ambiguities;
mod columns;
mod entries;
mod filter;
mod formulas;
mod header;
mod ids;
mod operations;
mod passing;
mod present;
mod scale;
mod size_columns;
mod stock;
mod survey;

use std::collections::{HashMap, HashSet};

pub use self::columns::Columns;
use self::entries::{Entries, Meaning, Seen};
use self::formulas::Formulas;
use self::header::Header;
pub use self::header::{header_score, headings_score};
use self::ids::Ids;
use self::passing::no_item;
use self::present::PresentBins;
use self::scale::{Scale, check_pairing};
pub use self::stock::{StockTable, read as read_stock};
use self::survey::Survey;
use super::bins::Dimension;
use super::cells::{Cell, Record};
use super::dates::Dates;
use super::input::{Input, Reading, Row, Stream, Unreadable};
use super::names::quote;
use super::numbers::Numbers;
use super::options::{Context, DateOrder, Mark};
use super::spelling::{Written, is_number};
use crate::model::{Action, Command, Size, limits};

/// The most items that one row may stand for.
const MOST_QUANTITY: u32 = 100_000;

pub struct Table {
    pub records: Stream<Record>,
    /// The columns, if the form fixes them. Otherwise they are found from a header.
    pub columns: Option<Columns>,
    /// What the file says that a bin holds.
    pub capacities: Vec<Size>,
    /// What divides its cells, if they are text.
    pub separator: Option<u8>,
}

impl Table {
    pub fn of(records: impl Iterator<Item = Result<Record, Unreadable>> + Send + 'static) -> Table {
        let records = records.filter(|record| !record.as_ref().is_ok_and(Record::is_empty));
        Table { records: Box::new(records), columns: None, capacities: Vec::new(), separator: None }
    }

    /// Its numbers, with what some of their columns show of the decimal mark.
    fn numbers(&self, sample: &[Record], columns: &[usize], context: &Context) -> Numbers {
        let mut numbers = Numbers::new(context.options.decimal, self.separator != Some(b';'));
        let cells =
            sample.iter().flat_map(|record| columns.iter().filter_map(|at| record.cell(Some(*at))));
        cells.for_each(|cell| numbers.observe(&Written::of(cell)));
        numbers
    }
}

pub fn read(mut table: Table, context: &Context) -> Result<Input, Unreadable> {
    let known = if context.live { 1 } else { usize::MAX };
    let mut sample: Vec<Record> = table.records.by_ref().take(known).collect::<Result<_, _>>()?;
    if sample.is_empty() {
        context.notes.tell("the input is empty");
        let reading = Reading { capacities: table.capacities, ..Reading::default() };
        return Ok(Input { reading, ..Input::of(std::iter::empty()) });
    }
    let columns = match table.columns.take() {
        Some(columns) if context.options.load_most.is_some() => {
            Columns { penalty: columns.sizes.first().copied(), ..columns }
        }
        Some(columns) => columns,
        None => {
            let mut header = Header::take(&mut sample, context)?;
            let mut operands = Vec::new();
            if let Some(header) = &mut header {
                let mut formulas = Formulas::find((&table, header, &sample), context)?;
                operands = formulas.columns.clone();
                sample.iter_mut().try_for_each(|record| formulas.extend(record))?;
                table.records = Box::new(table.records.map(move |record| {
                    record.and_then(|mut record| formulas.extend(&mut record).map(|()| record))
                }));
            }
            let survey = Survey::new(header.as_ref(), &sample, context.flags);
            let columns = Columns { operands, ..Columns::find(&survey, context)? };
            ambiguities::raise(&survey, &columns, context)?;
            Columns {
                width: table.separator.and(header).map(|header| header.names.len()),
                ..columns
            }
        }
    };
    let scale = |(dimension, at): (usize, &usize)| {
        let known = context.bins.dimensions.get(dimension).cloned().unwrap_or_default();
        let unit = context.options.unit.get(dimension).copied().or(known.unit);
        let cells = sample.iter().filter_map(|record| record.cell(Some(*at)));
        let unit = unit.or_else(|| scale::cores(columns.heading(*at), &known, cells));
        Scale::new(columns.heading(*at), Dimension { unit, ..known })
    };
    let usual_cells = usual_cells(&sample, &columns);
    let is_item = |record: &&Record| {
        columns.op.is_none()
            && !columns.filters_out(record)
            && no_item(record, &columns, usual_cells).is_none()
    };
    let mut entries = Entries {
        present: PresentBins::of(
            &Vec::from_iter(sample.iter().filter(|_| columns.bin.is_some()).filter(is_item)),
            &columns,
        ),
        context: context.clone(),
        numbers: table.numbers(
            &sample,
            &Vec::from_iter(columns.sizes.iter().copied().chain(columns.penalty)),
            context,
        ),
        dates: dates(&sample, &columns, context),
        days: Vec::new(),
        scales: columns.sizes.iter().enumerate().map(scale).collect(),
        usual_cells,
        last_line: sample.last().map_or(0, |record| record.line),
        columns,
        seen: Seen::default(),
    };
    let reading = Reading { capacities: table.capacities, ..rehearse(&mut entries, &sample)? };

    let mut ids = Ids::new(context.options.id_prefix.as_deref());
    let mut records = sample.into_iter().map(Ok).chain(table.records);
    let rows = std::iter::from_fn(move || {
        let Some(record) = records.next() else {
            if entries.context.live {
                entries.seen.passed.tell(&entries.context.notes);
            }
            return None;
        };
        let rows =
            record.and_then(|record| Ok(rows(entries.entry(&record)?, record.line, &mut ids)));
        Some(rows.map_or_else(
            |unreadable| vec![Err(unreadable)],
            |rows| rows.into_iter().map(Ok).collect(),
        ))
    });
    if reading.bin_names.is_none() {
        return Ok(Input { reading, ..Input::of(rows.flatten()) });
    }
    // An item without a bin must not take the room of one that is there already.
    let mut rows: Vec<Row> = rows.flatten().collect::<Result<_, _>>()?;
    rows.sort_by_key(|row| {
        matches!(row.command.as_ref().map(Command::action), Ok(Action::Arrive(own)) if own.bin.is_none())
    });
    Ok(Input { reading, ..Input::of(rows.into_iter().map(Ok)) })
}

/// With what all of them show of the order of day and month.
fn dates(sample: &[Record], columns: &Columns, context: &Context) -> Dates {
    let mut dates = Dates::new(context.options.date_order, context.options.by_day);
    let cells =
        sample.iter().flat_map(|record| [columns.ready, columns.due].map(|at| record.cell(at)));
    cells.flatten().for_each(|cell| dates.observe(cell));
    dates
}

fn rows(entry: Meaning, line: u64, ids: &mut Ids) -> Vec<Row> {
    match entry {
        Meaning::Items { label, goods, quantity } => (0..quantity)
            .map(|_| Row {
                line,
                command: Ok(goods.arrival(&ids.next(&label, quantity > 1)).into()),
            })
            .collect(),
        Meaning::Command(command) => vec![Row { line, command }],
        Meaning::Nothing => Vec::new(),
    }
}

/// How many cells the rows with a size fill at least, or else how many the header does.
fn usual_cells(sample: &[Record], columns: &Columns) -> usize {
    let has_size =
        |record: &&Record| record.cell(columns.sizes.first().copied()).is_some_and(is_number);
    let mut filled: Vec<usize> =
        sample.iter().filter(has_size).take(100).map(|record| record.cells().len()).collect();
    filled.sort_unstable();
    let headings = || columns.names.iter().filter(|name| !name.is_empty()).count();
    filled.get(filled.len() / 4).copied().unwrap_or_else(headings)
}

/// Reads the rows that are known, so that an ambiguity stops the run before anything is packed.
/// It settles the units, and says what it found.
fn rehearse(entries: &mut Entries, sample: &[Record]) -> Result<Reading, Unreadable> {
    let (mut trial, mut labels) = (entries.clone(), HashSet::new());
    let (mut repeated, mut long) = (None, None);
    let mut descriptions = HashMap::new();
    for record in sample {
        let Meaning::Items { label, .. } = trial.entry(record)? else { continue };
        if let Some(Cell { text, .. }) = record.cell(trial.columns.id) {
            repeated = repeated.or_else(|| (!labels.insert(text)).then_some(text));
            long = long.or((text.len() > limits::ID_BYTES).then_some(record.line));
        } else if let Some(Cell { text, .. }) = record.cell(trial.columns.description) {
            let prefix = trial.context.options.id_prefix.as_deref().unwrap_or("");
            descriptions.insert(format!("{prefix}{label}"), text.chars().take(200).collect());
        }
    }
    let Entries {
        context: Context { notes, options, live, .. }, numbers, mut scales, seen, ..
    } = trial;
    if numbers.mark() == Some(Mark::Comma) {
        notes.tell("numbers have decimal commas");
    }
    if let Some(order) = entries.dates.found_order() {
        let first = if order == DateOrder::Dmy { "day" } else { "month" };
        notes.tell(format!("dates have the {first} first"));
    }
    entries.days = seen.days.iter().cloned().collect();
    scales.iter_mut().for_each(|scale| scale.settle(&notes));
    if let Some(label) = repeated {
        notes.tell(format!("repeated labels, such as {}, get #2, #3 and so on", quote(label)));
    }
    if let Some(line) = long {
        notes.tell(format!("long labels, as on line {line}, are cut short; see --id-column"));
    }
    if let ([first, ..], None) = (&seen.hidden[..], options.hidden) {
        let rows = seen.hidden.len();
        notes.warn(format!("hidden rows are packed too ({rows}, from line {first}); give --hidden skip or --hidden keep"));
    }
    if !live {
        seen.passed.tell(&notes);
        check_pairing(&scales, seen.sums[0].quantity, &notes);
        if seen.sums[0].rows == 0
            && seen.passed.is_doubtful()
            && seen.rows == seen.passed.rows_without_quantity()
        {
            return Err(Unreadable::new(
                "every row was skipped, as none has a size and a quantity; see --header-row, --size-column and --quantity-column",
            ));
        }
    }
    let names = scales.iter().map(Scale::name).collect();
    let units = scales.iter().map(|scale| scale.unit).collect();
    for (settled, own) in scales.iter_mut().zip(&entries.scales) {
        settled.column_unit = own.column_unit;
    }
    (entries.numbers, entries.scales) = (numbers, scales);
    Ok(Reading {
        names,
        units,
        descriptions,
        bin_names: (entries.columns.bin.is_some() && entries.columns.op.is_none())
            .then(|| entries.present.names()),
        days: entries.days.clone(),
        has_fractions: seen.has_fractions,
        ..Reading::default()
    })
}
