//! What one row says, before its sizes are converted.

use std::sync::Arc;

use smallvec::SmallVec;

use super::formula::product;
use super::{Columns, Table};
use crate::import::cells::{Cell, Kind, Record};
use crate::import::header::is_units;
use crate::import::input::Row;
use crate::import::mapping::{BlankLabel, Form, Layout, Mapping, Mark};
use crate::import::names::quote;
use crate::import::question::Unreadable;
use crate::import::values::{
    Amount, Dates, Measure, Trouble, Unit, Written, invalid, is_number, sides,
};
use crate::import::vocabulary::Phrase;
use crate::model::{Attributes, Code, Refusal, Size};

/// An entry, or its row's refusal.
pub type Read = Result<Entry, Box<Row>>;

#[derive(Debug)]
pub struct Entry {
    pub line: u64,
    pub name: Option<Box<str>>,
    /// By dimension. An operation that needs none has none.
    pub sizes: SmallVec<[Amount; 1]>,
    /// `None` if its cell is blank, or in a stock table says "any".
    pub quantity: Option<u64>,
    pub more: Option<Box<More>>,
}

/// What most rows lack.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct More {
    /// The cost of a type of bin stands as its penalty.
    pub attributes: Attributes,
    /// The longest first.
    pub sides: Vec<Amount>,
    pub op: Option<String>,
    pub bin: Option<String>,
    pub bin_type: Option<String>,
    pub key: Option<String>,
}

pub struct Reader {
    columns: Columns,
    mapping: Mapping,
    is_stock: bool,
    /// The decimal mark, and whether a point is the usual one in such a file.
    marks: (Option<Mark>, bool),
    /// By column: its heading, what that measures, and its unit or the one in the last row of units.
    headings: Vec<(String, Option<Measure>, Option<Unit>)>,
    /// By dimension: whether a cell with three sides stands for their product, and not the longest.
    pub are_volumes: Vec<bool>,
    /// The labels that keep items apart, each with its last value.
    pub apart: Vec<(String, Option<String>)>,
    dates: Dates,
    pub has_fractions: bool,
}

impl Reader {
    pub fn new(table: &Table, columns: Columns, mapping: &Mapping, is_stock: bool) -> Reader {
        let layout: &Layout = if is_stock { &mapping.stock } else { &mapping.items };
        let has_points = layout.separator == Some(',')
            || layout.input_format.is_some_and(|form| form != Form::Csv);
        let heading =
            |at: usize| (table.show(at), table.phrases[at].measure(), table.phrases[at].unit);
        Reader {
            are_volumes: columns
                .sizes
                .iter()
                .map(|size| size.phrase.measure() == Some(Measure::Volume))
                .collect(),
            headings: (0..table.names.len()).map(heading).collect(),
            marks: (layout.decimal, has_points),
            mapping: mapping.clone(),
            columns,
            is_stock,
            apart: Vec::new(),
            dates: Dates::default(),
            has_fractions: false,
        }
    }

    /// `None` for a row of units, which is about the rows below it.
    pub fn read(&mut self, record: &Record) -> Result<Option<Read>, Unreadable> {
        if self.columns.sizes[0].cell(record).is_some_and(|cell| Unit::find(cell.text).is_some())
            && is_units(record)
        {
            for (at, (_, measure, unit)) in self.headings.iter_mut().enumerate() {
                *unit = Unit::find(record.text(at)).map(|own| own.among(*measure));
            }
            return Ok(None);
        }
        match self.entry(record) {
            Ok(entry) => Ok(Some(Ok(entry))),
            Err(Trouble::Refused(own)) => {
                Ok(Some(Err(Row { line: record.line, command: Err(own) }.into())))
            }
            Err(Trouble::Stop(unreadable)) => Err(unreadable.or_at(record.line)),
        }
    }

    fn entry(&mut self, record: &Record) -> Result<Entry, Trouble> {
        let switch = self.columns.enabled.and_then(|(at, _)| record.cell(Some(at)));
        if record.is_too_wide {
            return Err(invalid(
                "the row has more cells than the header; quote any cell that holds the separator",
            ));
        } else if let Some(cell) = switch.filter(|cell| Phrase::new(cell.text).truth().is_none()) {
            return Err(invalid(format!("{} says neither yes nor no", quote(cell.text))));
        }
        let (more, mut sizes) = (self.more(record)?, SmallVec::new());
        if self.columns.op.is_none() || self.columns.sizes[0].cell(record).is_some() {
            for (dimension, formula) in self.columns.sizes.iter().enumerate() {
                self.has_fractions |= formula.cell(record).is_some_and(|cell| {
                    cell.text.contains(|c: char| !c.is_ascii_digit())
                        && Written::of(cell).has_fraction
                });
                sizes.push(
                    formula.value(|at| self.amount(record, at, self.are_volumes[dimension]))?,
                );
            }
        }
        let name = record.shown(self.columns.id).map(|cell| cell.text.into());
        let more = Some(more).filter(|own| *own != More::default()).map(Box::new);
        Ok(Entry { line: record.line, name, sizes, quantity: self.quantity(record)?, more })
    }

    fn amount(&self, record: &Record, column: usize, is_volume: bool) -> Result<Amount, Trouble> {
        let (heading, measure, unit) = &self.headings[column];
        let cell = record.cell(Some(column)).filter(|cell| !cell.is_dash()).ok_or_else(|| {
            let cause = match record.shown(Some(column)) {
                Some(Cell { kind: Kind::Merged, .. }) => {
                    format!("the size in {heading} is merged with that of the row above")
                }
                _ if self.columns.sizes.len() > 1 => format!("the size in {heading} is missing"),
                _ => "the size is missing".into(),
            };
            Trouble::Refused(Refusal::new(Code::InvalidSize, cause))
        })?;
        let amount = |written: &Written| {
            let value = written.value(self.marks, "size", cell)?;
            let own = written.unit.map(|own| own.among(*measure)).or(*unit);
            Ok(Amount {
                value,
                unit: if own.is_some() { own } else { self.unit_beside(record, *measure)? },
            })
        };
        let written = Written::of(cell);
        let sides = if written.is_number() { Vec::new() } else { sides(cell) };
        let sides: Vec<Amount> = sides.iter().map(amount).collect::<Result<_, Trouble>>()?;
        if is_volume && sides.len() == 3 {
            let (value, unit) =
                product(&Vec::from_iter(sides.iter().map(|own| (own.value.to_f64(), own.unit))))?;
            return Ok(Amount {
                value: Size::checked(value).map_err(|own| invalid(format!("the volume {own}")))?,
                unit,
            });
        }
        let longest = sides.into_iter().max_by(|a, b| a.in_base().total_cmp(&b.in_base()));
        longest.map_or_else(|| amount(&written), Ok)
    }

    /// What the unit column says, if that is about such a size.
    fn unit_beside(
        &self,
        record: &Record,
        measure: Option<Measure>,
    ) -> Result<Option<Unit>, Trouble> {
        let Some(Cell { text, column, .. }) = record.shown(self.columns.unit) else {
            return Ok(None);
        };
        let unit = Unit::find(text).map(|unit| unit.among(measure)).ok_or_else(|| {
            let text = format!(
                "the unit {} is not known; is {} to be left out?",
                quote(text),
                self.headings[column].0
            );
            Trouble::Stop(Unreadable::choose(text, "unit_column", ["none"]))
        })?;
        let is_about =
            measure.map_or(self.columns.sizes.len() == 1, |measure| measure == unit.measure);
        Ok((is_about && unit.measure != Measure::Pieces).then_some(unit))
    }

    fn quantity(&self, record: &Record) -> Result<Option<u64>, Trouble> {
        let Some(formula) = &self.columns.quantity else { return Ok(Some(1)) };
        let is_any = |cell: Cell<'_>| self.is_stock && is_unlimited(cell);
        let Some(first) = formula.cell(record).filter(|cell| !cell.is_dash() && !is_any(*cell))
        else {
            return Ok(None);
        };
        let count = formula.value(|at| {
            let cell = record
                .cell(Some(at))
                .ok_or_else(|| invalid(format!("{} is blank", self.headings[at].0)))?;
            Written::count(cell).value(self.marks, "quantity", cell).map(Amount::bare)
        });
        let count = Some(count?.value.to_f64()).filter(|own| own.fract() == 0.0);
        Ok(Some(count.ok_or_else(|| {
            invalid(format!("quantity {} is not a whole number", quote(first.text)))
        })? as u64))
    }

    fn more(&mut self, record: &Record) -> Result<More, Trouble> {
        let (columns, mapping, marks) = (&self.columns, &self.mapping, self.marks);
        let cell = |column: Option<usize>| record.shown(column).filter(|cell| !cell.is_dash());
        let text = |column: Option<usize>| cell(column).map(|own| own.text.to_owned());
        let mut time =
            |column, what| cell(column).map(|own| self.dates.time(own, what, mapping)).transpose();
        let price = |column, what| {
            cell(column)
                .map(|own| Written::price(own).value(marks, what, own).map(as_price))
                .transpose()
        };
        let names = |text: String| -> Arc<[Arc<str>]> {
            let divided = || text.split(['|', ';', ',']).map(|name| name.trim().into()).collect();
            serde_json::from_str(&text).unwrap_or_else(|_| divided())
        };
        let mut attributes = Attributes {
            types: text(columns.types).map(names),
            ready: time(columns.ready, "ready")?,
            due: time(columns.due, "due")?,
            penalty: price(columns.price, if self.is_stock { "cost" } else { "penalty" })?,
            move_cost: price(columns.move_cost, "move cost")?,
            ..Attributes::default()
        };
        if let Some(all) = text(columns.all_labels) {
            attributes.labels = serde_json::from_str(&all)
                .map_err(|_| invalid("labels must be an object of texts"))?;
        }
        for (name, at) in &columns.labels {
            let mut value = record.shown(Some(*at)).map(|cell| cell.text.to_owned());
            if let Some((_, above)) = self.apart.iter_mut().find(|(own, _)| own == name) {
                value = match (value, mapping.blank_label) {
                    (Some(own), _) => Some(above.insert(own).clone()),
                    (None, _)
                        if record.cell(columns.op).is_some()
                            && columns.sizes[0].cell(record).is_none() =>
                    {
                        None
                    }
                    (None, Some(BlankLabel::Above)) => above.clone(),
                    (None, Some(BlankLabel::Apart)) => Some("(blank)".into()),
                    (None, Some(BlankLabel::Any)) => None,
                    (None, None) => {
                        let text = format!(
                            "{} is blank; is it that of the row above, one apart, or does it go with any?",
                            self.headings[*at].0
                        );
                        return Err(Trouble::Stop(Unreadable::choose(
                            text,
                            "blank_label",
                            ["above", "apart", "any"],
                        )));
                    }
                };
            }
            attributes.labels.extend(
                value.filter(|own| !mapping.no_label.contains(own)).map(|own| (name.clone(), own)),
            );
        }
        let [op, bin, bin_type, key] =
            [columns.op, columns.bin, columns.bin_type, columns.key].map(text);
        let is_box = columns.sides.iter().all(|at| record.cell(Some(*at)).is_some_and(is_number));
        let sides =
            columns.sides.iter().filter(|_| is_box).map(|at| self.amount(record, *at, false));
        let mut sides: Vec<Amount> = sides.collect::<Result<_, _>>()?;
        sides.sort_by(|a, b| b.in_base().total_cmp(&a.in_base()));
        Ok(More {
            attributes,
            sides,
            op: op.or(columns.op.map(|_| String::new())),
            bin,
            bin_type,
            key,
        })
    }
}

pub fn is_unlimited(cell: Cell<'_>) -> bool {
    ["any", "unlimited", "inf", "∞", "*"].contains(&cell.text.to_lowercase().as_str())
}

/// A price has at most nine decimals, and a converted size may have more.
pub fn as_price(value: Size) -> Size {
    format!("{:.9}", value.to_f64()).parse().unwrap_or(value)
}
