//! What each row of a table says.

use std::collections::{BTreeMap, BTreeSet};

use super::columns::Columns;
use super::passing::{Passed, Sums, Tally, no_item, says_total};
use super::present::{PresentBin, PresentBins};
use super::scale::Scale;
use super::{MOST_QUANTITY, operations};
use crate::import::amounts::{Amount, Rounding, even};
use crate::import::cells::{Cell, Kind, Record};
use crate::import::dates::{self, Dates};
use crate::import::input::Unreadable;
use crate::import::names::quote;
use crate::import::numbers::{Numbers, Unclear};
use crate::import::options::{Context, Per, Treatment};
use crate::import::spelling::Written;
use crate::import::units::{Measure, Unit};
use crate::import::vocabulary::Phrase;
use crate::model::{Arrival, Attributes, Code, Command, Refusal, Size, Time};

pub enum Meaning {
    Items { label: String, goods: Goods, quantity: u32 },
    Command(Result<Command, Refusal>),
    Nothing,
}

/// All that a row says of an item but its id.
pub struct Goods {
    pub sizes: Vec<Size>,
    attributes: Attributes,
    pub bin: Option<PresentBin>,
}

impl Goods {
    pub fn arrival(&self, id: &str) -> Arrival {
        Arrival {
            bin: self.bin.as_ref().map(|own| own.number),
            bin_type: self.bin.as_ref().and_then(|own| own.bin_type.clone()),
            attributes: self.attributes.clone(),
            ..Arrival::new(id, self.sizes.iter().copied())
        }
    }
}

/// Why a row gives no entry.
pub enum Trouble {
    Passed(Passed),
    Refused(Refusal),
    Ambiguous(String),
}

pub fn invalid(message: String) -> Trouble {
    Trouble::Refused(Refusal::new(Code::InvalidCommand, message))
}

/// A price has at most nine decimals, and a converted size may have more.
fn as_price(value: Size) -> Size {
    format!("{:.9}", value.to_f64()).parse().unwrap_or(value)
}

#[derive(Clone)]
pub struct Entries {
    pub context: Context,
    pub columns: Columns,
    pub numbers: Numbers,
    pub dates: Dates,
    pub present: PresentBins,
    /// Those of a plan by day, once all rows have been seen.
    pub days: Vec<Time>,
    pub scales: Vec<Scale>,
    /// How many cells an item's row fills.
    pub usual_cells: usize,
    /// Of the rows that are known.
    pub last_line: u64,
    pub seen: Seen,
}

/// Of the rows so far.
#[derive(Clone, Default)]
pub struct Seen {
    pub rows: u64,
    /// Of them all, and since the last total.
    pub sums: [Sums; 2],
    pub passed: Tally,
    pub hidden: Vec<u64>,
    pub has_fractions: bool,
    pub days: BTreeSet<Time>,
}

impl Entries {
    pub fn entry(&mut self, record: &Record) -> Result<Meaning, Unreadable> {
        match self.interpret(record) {
            Ok(entry) => Ok(entry),
            Err(Trouble::Passed(reason)) => {
                self.seen.passed.add(reason, record.line);
                Ok(Meaning::Nothing)
            }
            Err(Trouble::Refused(refusal)) => Ok(Meaning::Command(Err(refusal))),
            Err(Trouble::Ambiguous(cause)) => Err(Unreadable::at(record.line, cause)),
        }
    }

    fn interpret(&mut self, record: &Record) -> Result<Meaning, Trouble> {
        self.admit(record)?;
        if self.columns.op.is_none() {
            self.pass_over(record)?;
        }
        self.seen.rows += 1;
        self.seen.hidden.extend(record.is_hidden.then_some(record.line));
        // An unquoted decimal comma would otherwise lose its fraction without a word.
        if self.columns.width.is_some_and(|width| record.cells().any(|cell| cell.column >= width)) {
            let cause =
                "the row has more cells than the header; quote any cell that holds the separator";
            return Err(invalid(cause.into()));
        }
        if self.columns.op.is_some() {
            return Ok(Meaning::Command(Ok(operations::command(self, record)?)));
        }
        let quantity = self.quantity(record);
        let sharing =
            quantity.as_ref().ok().filter(|_| self.context.options.size_per == Some(Per::Row));
        let (goods, quantity) =
            (self.goods(record, sharing.map_or(1, |items| *items.max(&1)))?, quantity?);
        let goods =
            Goods { bin: self.present.find(record, &self.columns, &self.context.bins), ..goods };
        let label = record.cell(self.columns.id).map(|cell| cell.text.to_owned());
        let has_label = record.cell(self.columns.label()).is_some();
        for (scale, size) in
            self.scales.iter_mut().zip(goods.sizes.iter().map(|size| size.to_f64()))
        {
            (scale.largest, scale.total) =
                (scale.largest.max(size), scale.total + size * f64::from(quantity));
        }
        self.seen
            .sums
            .iter_mut()
            .for_each(|sums| sums.add(goods.sizes[0].to_f64(), quantity, has_label));
        if quantity == 0 {
            return Err(Trouble::Passed(Passed::ZeroQuantity));
        }
        Ok(Meaning::Items {
            label: label.unwrap_or_else(|| format!("item-{}", self.seen.rows)),
            goods,
            quantity,
        })
    }

    /// Keeps out a row that is hidden or turned off, and one whose values are not in the file.
    fn admit(&self, record: &Record) -> Result<(), Trouble> {
        if record.is_hidden && self.context.options.hidden == Some(Treatment::Skip) {
            return Err(Trouble::Passed(Passed::Hidden));
        } else if self.columns.filters_out(record) {
            return Err(Trouble::Passed(Passed::Filtered));
        }
        let read =
            || self.columns.roles().filter_map(|(role, at)| Some((role, record.cell(Some(at))?)));
        if let Some((role, _)) = read().find(|(_, cell)| cell.kind == Kind::Uncalculated) {
            return Err(Trouble::Ambiguous(format!(
                "the {role} is a formula that was never calculated; open the workbook in a spreadsheet program, and save it"
            )));
        }
        let Some((column, kept)) = self.columns.enabled else { return Ok(()) };
        match record.cell(Some(column)).map(|cell| (cell.text, Phrase::new(cell.text).truth())) {
            Some((_, Some(truth))) if truth != kept => Err(Trouble::Passed(Passed::Off)),
            Some((text, None)) if no_item(record, &self.columns, self.usual_cells).is_none() => {
                Err(invalid(format!(
                    "{} says neither yes nor no; see --enabled-column",
                    quote(text)
                )))
            }
            _ => Ok(()),
        }
    }

    fn pass_over(&mut self, record: &Record) -> Result<(), Trouble> {
        let totals = self.context.options.totals;
        let has_size = record.cell(self.columns.sizes.first().copied()).is_some();
        let reason = match no_item(record, &self.columns, self.usual_cells) {
            _ if totals == Some(Treatment::Keep)
                && has_size
                && says_total(record, &self.columns) =>
            {
                None
            }
            _ if totals != Some(Treatment::Keep) && self.is_total(record) => {
                if has_size && totals.is_none() {
                    let cause = "this row looks like a total; leave it out with --totals skip, or pack it with --totals keep";
                    return Err(Trouble::Ambiguous(cause.into()));
                }
                self.seen.sums[1] = Sums::default();
                Some(Passed::Total)
            }
            reason => reason,
        };
        if reason == Some(Passed::Units) {
            for (scale, at) in self.scales.iter_mut().zip(&self.columns.sizes) {
                scale.column_unit =
                    Unit::find(record.text(*at)).map(|unit| unit.among(scale.measure));
            }
        }
        reason.map_or(Ok(()), |reason| Err(Trouble::Passed(reason)))
    }

    /// A row that says so, or one without a label that holds the sums of those above.
    fn is_total(&mut self, record: &Record) -> bool {
        if says_total(record, &self.columns) {
            return true;
        }
        // Where no row has a label, only the last one's sums are more than chance.
        let is_set_apart = match self.columns.label() {
            Some(column) => record.cell(Some(column)).is_none(),
            None => self.columns.quantity.is_some() && record.line == self.last_line,
        };
        if !is_set_apart {
            return false;
        }
        let size = record.cell(self.columns.sizes.first().copied()).map(|_| self.size(record, 0));
        let Ok(size) = size.transpose() else { return false };
        let quantity =
            record.cell(self.columns.quantity).and_then(|cell| Written::count(cell).whole());
        self.seen.sums.iter().any(|sums| sums.are_in(size.map(Size::to_f64), quantity))
    }

    /// Each of so many items gets its share of the row's sizes.
    pub fn goods(&mut self, record: &Record, sharing: u32) -> Result<Goods, Trouble> {
        let mut sizes = Vec::new();
        for dimension in 0..self.scales.len() {
            let size = self.size(record, dimension)?;
            let share = || {
                let rounding = Rounding::Down { capacity: self.scales[dimension].capacity() };
                even(size.to_f64() / f64::from(sharing), rounding).map_err(Trouble::Ambiguous)
            };
            sizes.push(if sharing == 1 { size } else { share()? });
        }
        let ready = self.time(record.cell(self.columns.ready), "ready")?;
        let due = self.time(record.cell(self.columns.due), "due")?;
        let penalty =
            match self.columns.sizes.iter().position(|at| Some(*at) == self.columns.penalty) {
                Some(dimension) => Some(as_price(sizes[dimension])),
                None => {
                    record.cell(self.columns.penalty).map(|cell| self.penalty(cell)).transpose()?
                }
            };
        let Context { options, bins, .. } = &self.context;
        let label = |(name, at): &(String, usize)| {
            let value = record.cell(Some(*at))?.text;
            (!options.no_label.iter().any(|none| none == value))
                .then(|| (name.clone(), value.into()))
        };
        let labels: BTreeMap<String, String> =
            self.columns.labels.iter().filter_map(label).collect();
        let own = record.cell(self.columns.types).map(|cell| {
            cell.text.split(['|', ';', ',']).map(|name| name.trim().to_owned()).collect::<Vec<_>>()
        });
        let types = match (own, bins.types_for(&labels)) {
            (Some(own), Some(taking)) => {
                Some(own.into_iter().filter(|name| taking.contains(name)).collect())
            }
            (own, taking) => own.or(taking),
        };
        if types.as_ref().is_some_and(Vec::is_empty) {
            let values = Vec::from_iter(labels.values().map(|value| quote(value))).join(" and ");
            return Err(Trouble::Refused(Refusal::new(
                Code::OutOfStock,
                format!("the stock has nothing for {values}"),
            )));
        }
        let types = types.map(|types| bins.with_runs(types, &self.days));
        let types = types.map(|types| types.into_iter().map(Into::into).collect());
        let attributes = Attributes { labels, types, ready, due, penalty, ..Default::default() };
        Ok(Goods { sizes, attributes, bin: None })
    }

    fn time(&mut self, cell: Option<Cell<'_>>, what: &str) -> Result<Option<Time>, Trouble> {
        let Some(cell) = cell.filter(|cell| !cell.is_dash()) else {
            return Ok(None);
        };
        let time = self.dates.time(cell).map_err(|unclear| match unclear {
            dates::Unclear::Invalid(cause) => invalid(format!("{what} {cause}")),
            dates::Unclear::Ambiguous(cause) => Trouble::Ambiguous(cause),
        })?;
        self.seen.days.extend(self.context.options.by_day.then(|| time.clone()));
        Ok(Some(time))
    }

    fn penalty(&mut self, cell: Cell<'_>) -> Result<Size, Trouble> {
        self.numbers.value(cell, &Written::price(cell)).map(as_price).map_err(|unclear| {
            match unclear {
                Unclear::Invalid(cause) => invalid(format!("penalty {} {cause}", quote(cell.text))),
                Unclear::Ambiguous(cause) => Trouble::Ambiguous(cause),
            }
        })
    }

    fn size(&mut self, record: &Record, dimension: usize) -> Result<Size, Trouble> {
        let refused = |message: String| Trouble::Refused(Refusal::new(Code::InvalidSize, message));
        let column = self.columns.sizes[dimension];
        let cell = record.cell(Some(column)).ok_or_else(|| match self.columns.heading(column) {
            heading if self.scales.len() > 1 => {
                refused(format!("the size in {} is missing", quote(heading)))
            }
            _ => refused("the size is missing".into()),
        })?;
        let written = Written::of(cell);
        let value = self.numbers.value(cell, &written).map_err(|unclear| match unclear {
            Unclear::Invalid(_) if cell.kind == Kind::Date => refused(format!(
                "size {} is a date; a spreadsheet makes one of a fraction, unless its cell is text",
                quote(cell.text)
            )),
            Unclear::Invalid(cause) => refused(format!("size {} {cause}", quote(cell.text))),
            Unclear::Ambiguous(cause) => Trouble::Ambiguous(cause),
        })?;
        self.seen.has_fractions |= written.has_fraction;
        let unit = match written.unit {
            Some(unit) => Some(unit),
            None => self.unit_beside(record, dimension)?,
        };
        self.scales[dimension].size(Amount { value, unit }, cell.text).map_err(Trouble::Ambiguous)
    }

    /// What the unit column says, if that is about this dimension.
    fn unit_beside(&self, record: &Record, dimension: usize) -> Result<Option<Unit>, Trouble> {
        let Scale { measure, column_unit, .. } = self.scales[dimension];
        let Some(Cell { text, .. }) =
            record.cell(self.columns.unit).filter(|_| column_unit.is_none())
        else {
            return Ok(None);
        };
        let unit = Unit::find(text).map(|unit| unit.among(measure)).ok_or_else(|| {
            Trouble::Ambiguous(format!(
                "unit {} is not known; to do without its column, give --unit-column none",
                quote(text)
            ))
        })?;
        let is_about = measure.map_or(self.scales.len() == 1, |measure| measure == unit.measure);
        Ok((is_about && unit.measure != Measure::Pieces).then_some(unit))
    }

    pub fn whole(
        &mut self,
        record: &Record,
        column: Option<usize>,
        what: &str,
    ) -> Result<u64, Trouble> {
        let cell = record.cell(column).ok_or_else(|| invalid(format!("the {what} is missing")))?;
        match self.numbers.value(cell, &Written::count(cell)).map(Size::to_f64) {
            Ok(number) if number.fract() == 0.0 => Ok(number as u64),
            Err(Unclear::Ambiguous(cause)) => Err(Trouble::Ambiguous(cause)),
            _ => Err(invalid(format!("{what} {} is not a whole number", quote(cell.text)))),
        }
    }

    fn quantity(&mut self, record: &Record) -> Result<u32, Trouble> {
        let Some(column) = self.columns.quantity else { return Ok(1) };
        if record.cell(Some(column)).is_none_or(|cell| cell.is_dash()) {
            return Err(Trouble::Passed(Passed::NoQuantity));
        }
        let quantity = self.whole(record, Some(column), "quantity")?;
        u32::try_from(quantity).ok().filter(|quantity| *quantity <= MOST_QUANTITY).ok_or_else(
            || {
                let cause = format!(
                    "quantity {} is over the limit of {MOST_QUANTITY}",
                    quote(record.text(column))
                );
                Trouble::Refused(Refusal::new(Code::LimitExceeded, cause))
            },
        )
    }
}
