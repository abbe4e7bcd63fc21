//! What a size or a quantity is read from: one column, or a sum of products of columns and numbers.

use super::Table;
use crate::import::cells::{Cell, Record};
use crate::import::question::Unreadable;
use crate::import::values::{Amount, Measure, Trouble, Unit};
use crate::import::vocabulary::Phrase;
use crate::model::Size;

#[derive(Clone, Copy)]
enum Factor {
    Column(usize),
    Number(f64),
}

#[derive(Clone)]
pub struct Formula {
    /// The heading of its one column, or what it works out.
    pub name: String,
    pub phrase: Phrase,
    terms: Vec<Vec<Factor>>,
}

impl Formula {
    /// Among several operands, a number is a number, and `#3` is the third column.
    pub fn parse(text: &str, table: &Table) -> Result<Formula, Unreadable> {
        if table.pick(text).is_some() || !text.contains(['+', '*']) {
            let at = table.require(text)?;
            let (name, phrase) = (table.names[at].clone(), table.phrases[at].clone());
            return Ok(Formula { name, phrase, terms: vec![vec![Factor::Column(at)]] });
        }
        let factor = |name: &str| match name.trim().parse::<Size>() {
            Ok(number) => Ok(Factor::Number(number.to_f64())),
            Err(_) => table.require(name.trim()).map(Factor::Column),
        };
        let terms = text
            .split('+')
            .map(|term| term.split('*').map(factor).collect())
            .collect::<Result<_, _>>()?;
        let mut formula = Formula { name: text.into(), phrase: Phrase::default(), terms };
        let measures = Vec::from_iter(
            formula.columns().filter_map(|at| Some((at, table.phrases[at].measure()?))),
        );
        let sides = measures.iter().filter(|(_, own)| *own == Measure::Length).count();
        if let (1, 2..) = (formula.terms.len(), sides) {
            formula.name = if sides == 2 { "Area" } else { "Volume" }.into();
            formula.phrase = Phrase::new(&formula.name);
        } else if let Some((at, _)) = measures.first() {
            formula.phrase = table.phrases[*at].clone();
        }
        Ok(formula)
    }

    pub fn columns(&self) -> impl Iterator<Item = usize> {
        self.terms
            .iter()
            .flatten()
            .filter_map(|factor| if let Factor::Column(at) = factor { Some(*at) } else { None })
    }

    /// Its first cell in a row.
    pub fn cell<'a>(&self, record: &'a Record) -> Option<Cell<'a>> {
        self.columns().find_map(|at| record.cell(Some(at)))
    }

    /// Terms without a unit are taken to be in that of the others.
    pub fn value(
        &self,
        mut read: impl FnMut(usize) -> Result<Amount, Trouble>,
    ) -> Result<Amount, Trouble> {
        if let ([Factor::Column(at)], 1) = (&self.terms[0][..], self.terms.len()) {
            return read(*at);
        }
        let mut factor = |factor: &Factor| match *factor {
            Factor::Number(number) => Ok((number, None)),
            Factor::Column(at) => read(at).map(|own| (own.value.to_f64(), own.unit)),
        };
        let terms = self
            .terms
            .iter()
            .map(|term| product(&term.iter().map(&mut factor).collect::<Result<Vec<_>, _>>()?));
        let terms: Vec<(f64, Option<Unit>)> = terms.collect::<Result<_, _>>()?;
        let unit = terms.iter().find_map(|(_, unit)| *unit);
        let converted = terms.iter().map(|(value, own)| match own.zip(unit) {
            Some((own, unit)) if own.measure != unit.measure => Err(mismatch()),
            Some((own, unit)) => Ok(value * (own.factor / unit.factor)),
            None => Ok(*value),
        });
        let too_large = |cause| {
            Trouble::Stop(Unreadable::new(format!("the result of {:?} {cause}", self.name)))
        };
        Ok(Amount {
            value: Size::checked(converted.sum::<Result<f64, _>>()?).map_err(too_large)?,
            unit,
        })
    }
}

/// Two lengths give an area, and three a volume.
pub fn product(factors: &[(f64, Option<Unit>)]) -> Result<(f64, Option<Unit>), Trouble> {
    let product: f64 = factors.iter().map(|(value, _)| value).product();
    let units =
        factors.iter().filter_map(|(_, unit)| unit.filter(|own| own.measure != Measure::Pieces));
    let in_metres = units.clone().fold(product, |product, unit| product * unit.factor / 1e3);
    match units.clone().count() {
        0 | 1 => Ok((product, units.clone().next())),
        sides @ (2 | 3) if units.clone().all(|unit| unit.measure == Measure::Length) => {
            Ok((in_metres, Unit::find(&format!("m{sides}"))))
        }
        _ => Err(mismatch()),
    }
}

fn mismatch() -> Trouble {
    Trouble::Stop(Unreadable::new("the units in a formula do not go together"))
}
