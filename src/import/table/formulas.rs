//! Columns that are worked out from others: a sum or product that a flag gives, the volume of three
//! sides, and a bar schedule's members times its bars. Each is added to the table as one more column.

use super::Table;
use super::columns::quantities;
use super::header::Header;
use super::size_columns::{candidates, suited};
use super::survey::Survey;
use crate::import::cells::{Kind, Record};
use crate::import::input::Unreadable;
use crate::import::numbers::{Numbers, Unclear};
use crate::import::options::Context;
use crate::import::spelling::Written;
use crate::import::units::{Measure, Unit};
use crate::import::vocabulary::Term;
use crate::model::Size;

#[derive(Clone, Copy)]
enum Factor {
    /// With the unit of its heading.
    Column(usize, Option<Unit>),
    Number(f64),
}

/// A sum of products.
struct Formula {
    name: String,
    terms: Vec<Vec<Factor>>,
}

pub struct Formulas {
    formulas: Vec<Formula>,
    /// Those that they read.
    pub columns: Vec<usize>,
    numbers: Numbers,
    /// The table's own columns.
    width: usize,
}

/// The names in what may be a formula.
pub fn operands(text: &str) -> impl Iterator<Item = &str> {
    text.split(['+', '*']).map(str::trim)
}

impl Formulas {
    /// Adds their names to the header.
    pub fn find(
        (table, header, sample): (&Table, &mut Header, &[Record]),
        context: &Context,
    ) -> Result<Formulas, Unreadable> {
        let (survey, options) =
            (Survey::new(Some(header), sample, context.flags), &context.options);
        let flagged = (options.size_column.iter().map(|text| ("--size-column", text)))
            .chain(options.quantity_column.iter().map(|text| ("--quantity-column", text)))
            .filter(|(_, text)| operands(text).count() > 1 && survey.pick(text).is_none());
        let mut formulas: Vec<Formula> =
            flagged.map(|(flag, text)| parse(&survey, flag, text)).collect::<Result<_, _>>()?;
        let volume = volume(&survey, context).filter(|_| options.size_column.is_empty());
        let bars = bars(&survey).filter(|_| options.quantity_column.is_none());
        for (name, columns) in [volume, bars].into_iter().flatten() {
            context.notes.tell(format!("\"{name}\" is {}", survey.show_all(&columns, " × ")));
            let terms = vec![columns.into_iter().map(|at| column(&survey, at)).collect()];
            formulas.push(Formula { name: name.into(), terms });
        }
        let width = header.names.len();
        header.names.extend(formulas.iter().map(|formula| formula.name.clone()));
        let columns = Vec::from_iter(formulas.iter().flat_map(Formula::columns));
        Ok(Formulas { formulas, numbers: table.numbers(sample, &columns, context), columns, width })
    }

    /// Gives a row its new cells. A cell that is no number stands for the result, so that it is named.
    pub fn extend(&mut self, record: &mut Record) -> Result<(), Unreadable> {
        if self.formulas.is_empty() {
            return Ok(());
        } else if record.cells().any(|cell| cell.column >= self.width) {
            let cause = "the row has more cells than the header, so no column can be worked out";
            return Err(Unreadable::at(record.line, cause));
        }
        record.width = self.width as u32;
        for (formula, at) in self.formulas.iter().zip(self.width..) {
            match formula.value(record, &mut self.numbers) {
                Ok(value) => record.push(at, Kind::Number, &value, ""),
                Err(Unclear::Invalid(_)) => {
                    let (kind, text) = formula.culprit(record);
                    record.push(at, kind, &text, "");
                }
                Err(Unclear::Ambiguous(cause)) => return Err(Unreadable::at(record.line, cause)),
            }
        }
        Ok(())
    }
}

impl Formula {
    fn columns(&self) -> impl Iterator<Item = usize> {
        self.terms.iter().flatten().filter_map(|factor| match factor {
            Factor::Column(at, _) => Some(*at),
            Factor::Number(_) => None,
        })
    }

    /// With its unit. Terms without one are taken to be in that of the others.
    fn value(&self, record: &Record, numbers: &mut Numbers) -> Result<String, Unclear> {
        let terms = self.terms.iter().map(|factors| self.product(factors, record, numbers));
        let terms: Vec<(f64, Option<Unit>)> = terms.collect::<Result<_, _>>()?;
        let unit = terms.iter().find_map(|(_, unit)| *unit);
        let converted = terms.iter().map(|(value, own)| match own.zip(unit) {
            Some((own, unit)) if own.measure != unit.measure => Err(self.mismatch()),
            Some((own, unit)) if own != unit => Ok(value * own.factor / unit.factor),
            _ => Ok(*value),
        });
        let sum = Size::checked(converted.sum::<Result<f64, _>>()?).map_err(|cause| {
            Unclear::Ambiguous(format!("the result of {:?} {cause}", self.name))
        })?;
        Ok(format!("{sum} {}", unit.map_or("", |unit| unit.name)))
    }

    /// Two lengths give an area, and three a volume.
    fn product(
        &self,
        factors: &[Factor],
        record: &Record,
        numbers: &mut Numbers,
    ) -> Result<(f64, Option<Unit>), Unclear> {
        let (mut product, mut units) = (1.0, Vec::new());
        for factor in factors {
            product *= match *factor {
                Factor::Number(number) => number,
                Factor::Column(at, unit) => {
                    let missing = Unclear::Invalid(crate::model::SizeError::NotANumber);
                    let cell = record.cell(Some(at)).ok_or(missing)?;
                    let written = Written::of(cell);
                    units
                        .extend(written.unit.or(unit).filter(|own| own.measure != Measure::Pieces));
                    numbers.value(cell, &written)?.to_f64()
                }
            };
        }
        let in_metres = || units.iter().fold(product, |product, unit| product * unit.factor / 1e3);
        match units.len() {
            0 | 1 => Ok((product, units.first().copied())),
            sides @ (2 | 3) if units.iter().all(|unit| unit.measure == Measure::Length) => {
                Ok((in_metres(), Unit::find(&format!("m{sides}"))))
            }
            _ => Err(self.mismatch()),
        }
    }

    fn mismatch(&self) -> Unclear {
        Unclear::Ambiguous(format!("the units in {:?} do not go together", self.name))
    }

    /// The first of its cells that is no size. That is none if one is only empty.
    fn culprit(&self, record: &Record) -> (Kind, String) {
        let mut cells = self.columns().filter_map(|at| record.cell(Some(at)));
        let wrong = cells.find(|cell| {
            let written = Written::of(*cell);
            written.with_point.is_err() && written.with_comma.is_err()
        });
        wrong.map_or((Kind::Text, String::new()), |cell| (cell.kind, cell.value.into()))
    }
}

fn column(survey: &Survey<'_>, at: usize) -> Factor {
    Factor::Column(at, survey.phrases[at].unit)
}

/// In a formula, a number is a number and no column.
fn parse(survey: &Survey<'_>, flag: &str, text: &str) -> Result<Formula, Unreadable> {
    let factor = |name: &str| match name.parse::<Size>() {
        Ok(number) => Ok(Factor::Number(number.to_f64())),
        Err(_) => survey.require(flag, name).map(|at| column(survey, at)),
    };
    let terms = text.split('+').map(|term| operands(term).map(factor).collect());
    Ok(Formula { name: text.into(), terms: terms.collect::<Result<_, _>>()? })
}

/// Where a capacity is a volume, no column is, and just three are lengths with units.
fn volume(survey: &Survey<'_>, context: &Context) -> Option<(&'static str, Vec<usize>)> {
    let sizes = candidates(survey, false);
    let lacks_column = context.bins.dimensions.iter().any(|dimension| {
        let unit = dimension.unit.or(dimension.written_unit());
        unit.is_some_and(|unit| unit.measure == Measure::Volume)
            && suited(survey, &sizes, dimension).is_empty()
    });
    let sides = survey.columns(|at| survey.phrases[at].measure() == Some(Measure::Length));
    let has_unit = |at: &usize| {
        survey.phrases[*at].unit.is_some()
            || !survey.sample.is_empty()
                && survey.mostly(*at, |cell| Written::of(cell).unit.is_some())
    };
    (lacks_column && sides.len() == 3 && sides.iter().all(has_unit)).then_some(("Volume", sides))
}

/// A bar schedule may give the members and the bars in each, and no total.
fn bars(survey: &Survey<'_>) -> Option<(&'static str, Vec<usize>)> {
    let columns = [Term::Members, Term::InEach].map(|term| survey.named(term)).concat();
    (columns.len() == 2 && quantities(survey).is_empty()).then_some(("Quantity", columns))
}
