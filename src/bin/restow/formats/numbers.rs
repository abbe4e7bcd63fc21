//! Reads sizes as people write them: `1 234,5`, `1,234.5`, `12 kg`.

use restow::{Size, SizeError};

use super::cells::Cell;
use super::names::quote;
use super::options::{Mark, Options};
use super::units::Unit;

/// A number under each decimal mark, and its unit.
struct Written {
    with_point: Result<Size, SizeError>,
    with_comma: Result<Size, SizeError>,
    unit: Option<Unit>,
}

impl Written {
    fn of(cell: &Cell) -> Written {
        match cell {
            Cell::Number(size, _) => Written { with_point: *size, with_comma: *size, unit: None },
            Cell::Text(text) => {
                let splits = text
                    .char_indices()
                    .filter(|(_, c)| c.is_alphabetic() || matches!(c, '"' | '\''));
                let unit = splits
                    .take(4)
                    .find_map(|(at, _)| Some((text[..at].trim_end(), Unit::find(&text[at..])?)));
                let number = unit.map_or(text.as_str(), |(number, _)| number);
                Written {
                    with_point: parse(number, '.', ','),
                    with_comma: parse(number, ',', '.'),
                    unit: unit.map(|(_, unit)| unit),
                }
            }
        }
    }

    /// The mark without which it is no number.
    fn evidence(&self) -> Option<Mark> {
        match (self.with_point, self.with_comma) {
            (Ok(_), Err(_)) => Some(Mark::Point),
            (Err(_), Ok(_)) => Some(Mark::Comma),
            _ => None,
        }
    }
}

pub fn is_number(cell: &Cell) -> bool {
    let Written { with_point, with_comma, .. } = Written::of(cell);
    with_point != Err(SizeError::NotANumber) || with_comma != Err(SizeError::NotANumber)
}

fn parse(text: &str, decimal: char, thousands: char) -> Result<Size, SizeError> {
    let text = text.replace('−', "-");
    let (whole, fraction) =
        text.split_once(decimal).map_or((&*text, None), |(whole, rest)| (whole, Some(rest)));
    let groups: Vec<&str> =
        whole.split([thousands, ' ', '\'', '’', '\u{a0}', '\u{202f}', '\u{2009}']).collect();
    if let [first, middle @ .., last] = &groups[..] {
        let first = first.trim_start_matches(['-', '+']);
        // India groups in twos after the first three digits.
        let even = middle.iter().all(|group| group.len() == 3)
            || middle.iter().all(|group| group.len() == 2);
        if !(1..=3).contains(&first.len()) || first.starts_with('0') || !even || last.len() != 3 {
            return Err(SizeError::NotANumber);
        }
    }
    match fraction {
        Some(fraction) => format!("{}.{fraction}", groups.concat()).parse(),
        None => groups.concat().parse(),
    }
}

/// Why a cell gives no size.
pub enum Unclear {
    /// It is none. Its row is refused.
    Invalid(SizeError),
    /// It could be several. The message says which flag settles that.
    Ambiguous(String),
}

/// Reads the numbers of one table, and learns their decimal mark and unit from them.
pub struct Numbers {
    given_mark: Option<Mark>,
    given_unit: Option<Unit>,
    seen_marks: [bool; 2],
    /// Whether `1.234` is plainly a decimal. In a file with semicolons it is not.
    point_is_usual: bool,
    heading_unit: Option<Unit>,
    seen_unit: Option<Unit>,
}

impl Numbers {
    pub fn new(options: &Options, point_is_usual: bool, heading_unit: Option<Unit>) -> Numbers {
        Numbers {
            given_mark: options.decimal,
            given_unit: options.unit,
            seen_marks: [false; 2],
            point_is_usual,
            heading_unit,
            seen_unit: None,
        }
    }

    pub fn observe(&mut self, cell: &Cell) {
        self.learn(&Written::of(cell));
    }

    fn learn(&mut self, written: &Written) {
        if let Some(mark) = written.evidence() {
            self.seen_marks[mark as usize] = true;
        }
    }

    pub fn notes(&self) -> impl Iterator<Item = String> {
        let commas =
            (self.mark() == Some(Mark::Comma)).then(|| "numbers have decimal commas".to_owned());
        let unit = self.given_unit.or(self.seen_unit);
        commas
            .into_iter()
            .chain(unit.map(|unit| format!("sizes and capacity are taken to be in {}", unit.name)))
    }

    fn mark(&self) -> Option<Mark> {
        self.given_mark.or(match self.seen_marks {
            [true, false] => Some(Mark::Point),
            [false, true] => Some(Mark::Comma),
            _ => None,
        })
    }

    /// A number whose unit is of no account, such as a quantity.
    pub fn plain(&mut self, cell: &Cell) -> Result<Size, Unclear> {
        self.value(cell, &Written::of(cell))
    }

    fn value(&mut self, cell: &Cell, written: &Written) -> Result<Size, Unclear> {
        self.learn(written);
        let size = match (self.given_mark, written.with_point, written.with_comma) {
            (Some(Mark::Point), size, _) | (Some(Mark::Comma), _, size) => size,
            (None, Ok(point), Ok(comma)) if point != comma => match self.mark() {
                Some(Mark::Point) => Ok(point),
                Some(Mark::Comma) => Ok(comma),
                None if self.point_is_usual
                    && point < comma
                    && !self.seen_marks[Mark::Comma as usize] =>
                {
                    Ok(point)
                }
                None => {
                    return Err(Unclear::Ambiguous(format!(
                        "{} is ambiguous: it is {point} with --decimal point, and {comma} with --decimal comma",
                        quote(cell.text())
                    )));
                }
            },
            (None, Err(SizeError::NotANumber), size) | (None, size, _) => size,
        };
        size.map_err(Unclear::Invalid)
    }

    pub fn size(&mut self, cell: &Cell) -> Result<Size, Unclear> {
        let written = Written::of(cell);
        let size = self.value(cell, &written)?;
        let Some(unit) = written.unit.or(self.heading_unit) else { return Ok(size) };
        let wanted = self.given_unit.unwrap_or_else(|| *self.seen_unit.get_or_insert(unit));
        if unit == wanted {
            return Ok(size);
        }
        let (shown, this, that) = (quote(cell.text()), unit.name, wanted.name);
        if unit.measure != wanted.measure {
            return Err(Unclear::Ambiguous(format!(
                "{shown} is in {this}, which --unit cannot convert to {that}"
            )));
        }
        if self.given_unit.is_none() {
            return Err(Unclear::Ambiguous(format!(
                "the units are mixed: {shown} is in {this}, but earlier sizes are in {that}; name the capacity's unit, as in --unit {that}, to convert them"
            )));
        }
        Size::try_from(size.to_f64() * unit.factor / wanted.factor).map_err(Unclear::Invalid)
    }
}
