//! Turns the rows of a table, from whatever file, into commands.

use std::collections::{HashMap, HashSet};

use restow::{Code, Command, Refusal, Size};

use super::cells::{Cell, Record};
use super::columns::{Columns, find_header};
use super::input::{Input, Row, Stream, Unreadable};
use super::names::quote;
use super::numbers::{Numbers, Unclear};
use super::options::{Context, Totals};

/// The most items that one row may stand for.
pub const MOST_QUANTITY: u32 = 100_000;

pub struct Table {
    pub records: Stream<Record>,
    /// The columns, if the form fixes them. Otherwise they are found from a header.
    pub columns: Option<Columns>,
    pub point_is_usual: bool,
}

pub fn read(table: Table, context: &Context) -> Result<Input, Unreadable> {
    let mut records = table
        .records
        .filter(|record| !matches!(record, Ok(record) if record.first_text().is_none()));
    let known = if context.live { 1 } else { usize::MAX };
    let mut sample: Vec<Record> = records.by_ref().take(known).collect::<Result<_, _>>()?;
    if sample.is_empty() {
        return Ok(Input::empty());
    }
    let columns = table.columns.map_or_else(|| take_header(&mut sample, context), Ok)?;
    let mut reader = Reader {
        numbers: Numbers::new(&context.options, table.point_is_usual, columns.unit),
        totals: context.options.totals,
        columns,
        sum: 0.0,
        rows: 0,
        labelled: 0,
    };
    sample
        .iter()
        .filter_map(|record| record.cell(Some(reader.columns.size)))
        .for_each(|cell| reader.numbers.observe(cell));
    let early: Vec<_> =
        sample.iter().map(|record| reader.entry(record)).collect::<Result<_, _>>()?;

    let mut notes: Vec<String> =
        reader.columns.notes.iter().cloned().chain(reader.numbers.notes()).collect();
    let mut labels = HashSet::new();
    if let Some(label) =
        early.iter().filter_map(|(_, entry)| entry.label()).find(|label| !labels.insert(*label))
    {
        notes.push(format!("repeated labels, such as {}, get #2, #3 and so on", quote(label)));
    }
    let mut ids =
        Ids { prefix: context.options.id_prefix.clone().unwrap_or_default(), ..Ids::default() };
    let entries =
        early.into_iter().map(Ok).chain(records.map(move |record| reader.entry(&record?)));
    let rows = entries.flat_map(move |entry| match entry {
        Ok((line, entry)) => {
            ids.commands(entry).into_iter().map(|command| Ok(Row { line, command })).collect()
        }
        Err(unreadable) => vec![Err(unreadable)],
    });
    Ok(Input { notes, ..Input::of(rows) })
}

/// Takes the header, and any title above it, off the sample.
fn take_header(sample: &mut Vec<Record>, context: &Context) -> Result<Columns, Unreadable> {
    let top: Vec<Record> =
        sample.drain(..find_header(sample, &context.options).map_or(0, |at| at + 1)).collect();
    let mut columns = Columns::find(top.last(), sample, &context.options)?;
    if let [_, .., header] = &top[..] {
        if sample.is_empty() {
            return Err(Unreadable::at(
                header.line,
                "this looks like the header, but no row follows it",
            ));
        }
        columns.notes.insert(0, format!("the header is on line {}, under a title", header.line));
    }
    Ok(columns)
}

/// What one row says.
enum Entry {
    Items { label: String, size: Size, quantity: u32 },
    Command(Result<Command, Refusal>),
    Nothing,
}

impl Entry {
    fn label(&self) -> Option<&str> {
        if let Entry::Items { label, .. } = self { Some(label) } else { None }
    }
}

/// Why a row gives no entry.
enum Trouble {
    Refused(Refusal),
    Ambiguous(String),
}

fn invalid(message: String) -> Trouble {
    Trouble::Refused(Refusal::new(Code::InvalidCommand, message))
}

struct Reader {
    columns: Columns,
    numbers: Numbers,
    totals: Option<Totals>,
    /// Of the rows so far: their sizes, their number, and how many had a label.
    sum: f64,
    rows: u64,
    labelled: u64,
}

impl Reader {
    fn entry(&mut self, record: &Record) -> Result<(u64, Entry), Unreadable> {
        match self.interpret(record) {
            Ok(entry) => Ok((record.line, entry)),
            Err(Trouble::Refused(refusal)) => Ok((record.line, Entry::Command(Err(refusal)))),
            Err(Trouble::Ambiguous(cause)) => Err(Unreadable::at(record.line, cause)),
        }
    }

    fn interpret(&mut self, record: &Record) -> Result<Entry, Trouble> {
        if self.totals != Some(Totals::Keep) && self.is_total(record) {
            return match self.totals {
                Some(_) => Ok(Entry::Nothing),
                None => Err(Trouble::Ambiguous("this row looks like a total; leave it out with --totals skip, or pack it with --totals keep".into())),
            };
        }
        self.rows += 1;
        // An unquoted decimal comma would otherwise lose its fraction without a word.
        if self.columns.width.is_some_and(|width| {
            record.cells.iter().skip(width).any(|cell| !cell.text().is_empty())
        }) {
            return Err(invalid(
                "the row has more cells than the header; quote any cell that holds the separator"
                    .into(),
            ));
        }
        if self.columns.op.is_some() {
            return self.command(record).map(|command| Entry::Command(Ok(command)));
        }
        let label = record.cell(self.columns.id).map(|cell| cell.text().to_owned());
        self.labelled += u64::from(label.is_some());
        let (size, quantity) = (self.size(record)?, self.quantity(record)?);
        self.sum += size.to_f64();
        Ok(Entry::Items {
            label: label.unwrap_or_else(|| format!("item-{}", self.rows)),
            size,
            quantity,
        })
    }

    /// A row that says so, or the first without a label if it holds the sum of those above.
    fn is_total(&mut self, record: &Record) -> bool {
        let says_total = |text: &str| {
            let text = text.trim_end_matches(':').to_lowercase();
            let text = text
                .trim_start_matches("grand ")
                .trim_start_matches("sub")
                .trim_start_matches(['-', ' ']);
            matches!(
                text,
                "total"
                    | "totals"
                    | "total weight"
                    | "total length"
                    | "total size"
                    | "sum"
                    | "summe"
                    | "gesamt"
            )
        };
        let label = record.cell(self.columns.id).map(Cell::text);
        if self.columns.op.is_none() && label.into_iter().chain(record.first_text()).any(says_total)
        {
            return true;
        }
        let unlabelled = label.is_none() && self.rows > 1 && self.labelled == self.rows;
        unlabelled
            && self
                .size(record)
                .is_ok_and(|size| (size.to_f64() - self.sum).abs() <= 1e-9 * self.sum)
    }

    fn size(&mut self, record: &Record) -> Result<Size, Trouble> {
        let refused = |message: String| Trouble::Refused(Refusal::new(Code::InvalidSize, message));
        let cell = record
            .cell(Some(self.columns.size))
            .ok_or_else(|| refused("the size is missing".into()))?;
        self.numbers.size(cell).map_err(|unclear| match unclear {
            Unclear::Invalid(cause) => refused(format!("size {} {cause}", quote(cell.text()))),
            Unclear::Ambiguous(cause) => Trouble::Ambiguous(cause),
        })
    }

    fn whole(
        &mut self,
        record: &Record,
        column: Option<usize>,
        what: &str,
    ) -> Result<u64, Trouble> {
        let cell = record.cell(column).ok_or_else(|| invalid(format!("the {what} is missing")))?;
        match self.numbers.plain(cell).map(Size::to_f64) {
            Ok(number) if number.fract() == 0.0 => Ok(number as u64),
            Err(Unclear::Ambiguous(cause)) => Err(Trouble::Ambiguous(cause)),
            _ => Err(invalid(format!("{what} {} is not a whole number", quote(cell.text())))),
        }
    }

    fn quantity(&mut self, record: &Record) -> Result<u32, Trouble> {
        let Some(cell) = self.columns.quantity.map(|column| record.cell(Some(column))) else {
            return Ok(1);
        };
        let quantity = self.whole(record, self.columns.quantity, "quantity")?;
        u32::try_from(quantity).ok().filter(|quantity| *quantity <= MOST_QUANTITY).ok_or_else(
            || {
                let shown = quote(cell.map_or("", Cell::text));
                Trouble::Refused(Refusal::new(
                    Code::LimitExceeded,
                    format!("quantity {shown} is over the limit of {MOST_QUANTITY}"),
                ))
            },
        )
    }

    /// A row of a table with an operation. Its id is taken as it stands, since others refer to it.
    fn command(&mut self, record: &Record) -> Result<Command, Trouble> {
        let Columns { op, id, bin, key, quantity, .. } = self.columns;
        let id =
            || record.cell(id).map(Cell::text).ok_or_else(|| invalid("the id is missing".into()));
        if record.cell(quantity).is_some() && self.quantity(record)? != 1 {
            return Err(invalid(
                "a row with an operation stands for one item, so its quantity must be 1".into(),
            ));
        }
        let name = record.cell(op).map_or("", Cell::text);
        let command = match name.to_lowercase().as_str() {
            "arrive" | "add" if record.cell(bin).is_some() => {
                Command::arrive_in(id()?, self.size(record)?, self.whole(record, bin, "bin")?)
            }
            "arrive" | "add" => Command::arrive(id()?, self.size(record)?),
            "depart" | "cancel" | "remove" => Command::depart(id()?),
            "resize" => Command::resize(id()?, self.size(record)?),
            "pin" => Command::pin(id()?),
            "unpin" => Command::unpin(id()?),
            "seal" => Command::seal(self.whole(record, bin, "bin")?),
            "unseal" => Command::unseal(self.whole(record, bin, "bin")?),
            "dispatch" => Command::dispatch(self.whole(record, bin, "bin")?),
            "rebalance" => Command::rebalance(None),
            _ => {
                return Err(invalid(format!(
                    "{} is no operation; if its column holds none, give --op-column none",
                    quote(name)
                )));
            }
        };
        Ok(match record.cell(key) {
            Some(key) => command.with_key(key.text()),
            None => command,
        })
    }
}

/// Gives the items of a list ids that are all different.
#[derive(Default)]
struct Ids {
    prefix: String,
    taken: HashSet<String>,
    /// The items so far with each label.
    counts: HashMap<String, u64>,
}

impl Ids {
    fn commands(&mut self, entry: Entry) -> Vec<Result<Command, Refusal>> {
        match entry {
            Entry::Items { label, size, quantity } => (0..quantity)
                .map(|_| Ok(Command::arrive(self.next(&label, quantity > 1), size)))
                .collect(),
            Entry::Command(command) => vec![command],
            Entry::Nothing => Vec::new(),
        }
    }

    fn next(&mut self, label: &str, numbered: bool) -> String {
        let count = self.counts.entry(label.to_owned()).or_default();
        loop {
            *count += 1;
            let id = if numbered || *count > 1 {
                format!("{}{label}#{count}", self.prefix)
            } else {
                format!("{}{label}", self.prefix)
            };
            if self.taken.insert(id.clone()) {
                return id;
            }
        }
    }
}
