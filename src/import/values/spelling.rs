//! Sizes as people write them: `1 234,5`, `12 kg`, `30 1/4`, `7' 3"`, `１２００`.

use std::borrow::Cow;

use unicode_normalization::UnicodeNormalization;

use super::{Trouble, Unit};
use crate::import::cells::{Cell, Kind};
use crate::import::mapping::Mark;
use crate::import::names::quote;
use crate::import::question::Unreadable;
use crate::model::{Code, Refusal, Size, SizeError};

/// The zeros of the Arabic, Persian, Devanagari, Bengali and Thai digits.
const ZEROS: [u32; 5] = [0x660, 0x6f0, 0x966, 0x9e6, 0xe50];
const NO_NUMBER: Result<Size, SizeError> = Err(SizeError::NotANumber);

/// A number under each decimal mark, and its unit.
#[derive(Clone, Copy)]
pub struct Written {
    pub with_point: Result<Size, SizeError>,
    pub with_comma: Result<Size, SizeError>,
    pub unit: Option<Unit>,
    pub has_fraction: bool,
}

impl Written {
    pub fn of(cell: Cell<'_>) -> Written {
        match cell.kind {
            Kind::Text => Written::parse(cell.value),
            Kind::Number => {
                let (number, unit) = cell.value.split_once(' ').unwrap_or((cell.value, ""));
                Written { unit: Unit::find(unit), ..Written::sure(number.parse()) }
            }
            Kind::Date | Kind::Uncalculated | Kind::Merged => Written::sure(NO_NUMBER),
        }
    }

    pub fn parse(text: &str) -> Written {
        if text.bytes().all(|byte| byte.is_ascii_digit()) {
            return Written::sure(text.parse());
        }
        let text = in_ascii(text);
        let text = text.trim();
        if !text.starts_with(|c: char| c.is_ascii_digit() || "+-.,".contains(c)) {
            return Written::sure(NO_NUMBER);
        }
        let written = Written::with_unit(text);
        if written.is_number() { written } else { feet_and_inches(text).unwrap_or(written) }
    }

    /// A count may also be `2x` or `x2`.
    pub fn count(cell: Cell<'_>) -> Written {
        match cell.kind {
            Kind::Text => {
                Written::parse(in_ascii(cell.value).trim_matches(['x', 'X', '×', 'х', ' ']))
            }
            _ => Written::of(cell),
        }
    }

    fn sure(size: Result<Size, SizeError>) -> Written {
        Written { with_point: size, with_comma: size, unit: None, has_fraction: false }
    }

    fn with_unit(text: &str) -> Written {
        let splits =
            text.char_indices().filter(|(_, c)| c.is_alphabetic() || matches!(c, '"' | '\''));
        let unit = splits
            .take(4)
            .find_map(|(at, _)| Some((text[..at].trim_end(), Unit::find(&text[at..])?)));
        let (number, unit) = unit.map_or((text, None), |(number, unit)| (number, Some(unit)));
        match fraction(number) {
            Some(value) => {
                Written { unit, has_fraction: true, ..Written::sure(Size::checked(value)) }
            }
            None => Written {
                with_point: decimal(number, '.', ','),
                with_comma: decimal(number, ',', '.'),
                unit,
                has_fraction: false,
            },
        }
    }

    /// Any currency is passed over.
    pub fn price(cell: Cell<'_>) -> Written {
        let bare = cell.value.trim_matches(|c: char| !c.is_numeric() && !"-.,".contains(c));
        if cell.kind == Kind::Text { Written::parse(bare) } else { Written::of(cell) }
    }

    pub fn is_number(&self) -> bool {
        self.with_point != NO_NUMBER || self.with_comma != NO_NUMBER
    }

    /// The mark without which it is no number.
    pub fn evidence(&self) -> Option<Mark> {
        match (self.with_point, self.with_comma) {
            (Ok(_), Err(_)) => Some(Mark::Point),
            (Err(_), Ok(_)) => Some(Mark::Comma),
            _ => None,
        }
    }

    /// Its value under the table's decimal mark. Without one, `1.234` is a decimal only where points
    /// are usual. `what` names it in a refusal.
    pub fn value(
        &self,
        (mark, has_points): (Option<Mark>, bool),
        what: &str,
        cell: Cell<'_>,
    ) -> Result<Size, Trouble> {
        let text = || quote(cell.text);
        let size = match (mark, self.with_point, self.with_comma) {
            (Some(Mark::Point), size, _) | (Some(Mark::Comma), _, size) => size,
            (None, Ok(point), Ok(comma)) if point > comma || point < comma && !has_points => {
                let text = format!("is {} {point} or {comma}?", text());
                return Err(Trouble::Stop(Unreadable::choose(text, "decimal", ["point", "comma"])));
            }
            (None, Err(SizeError::NotANumber), size) | (None, size, _) => size,
        };
        let cause = |cause: SizeError| match cell.kind {
            Kind::Date => {
                "is a date; a spreadsheet makes one of a fraction, unless its cell is text".into()
            }
            _ => cause.to_string(),
        };
        let code = if what == "size" { Code::InvalidSize } else { Code::InvalidCommand };
        size.map_err(|own| {
            Trouble::Refused(Refusal::new(code, format!("{what} {} {}", text(), cause(own))))
        })
    }

    /// Its value under either mark, for judging a column.
    pub fn roughly(&self) -> Option<f64> {
        self.with_point.or(self.with_comma).ok().map(Size::to_f64)
    }

    /// Its value, if that is whole under some decimal mark.
    pub fn whole(&self) -> Option<u64> {
        let values = [self.with_point, self.with_comma].into_iter().flatten().map(Size::to_f64);
        values.into_iter().find(|value| value.fract() == 0.0).map(|value| value as u64)
    }
}

pub fn is_number(cell: Cell<'_>) -> bool {
    Written::of(cell).is_number()
}

/// The two or three numbers of a cell such as `28 x 1.75 x 1.75`, or none.
pub fn sides(cell: Cell<'_>) -> Vec<Written> {
    let mut sides =
        Vec::from_iter(cell.value.split(['x', 'X', '×', '*', 'х']).take(4).map(Written::parse));
    let unit = sides.last().and_then(|last| last.unit);
    sides.iter_mut().for_each(|side| side.unit = side.unit.or(unit));
    if (2..=3).contains(&sides.len()) && sides.iter().all(Written::is_number) {
        sides
    } else {
        Vec::new()
    }
}

/// With ASCII digits, signs and quotes.
fn in_ascii(text: &str) -> Cow<'_, str> {
    if text.is_ascii() && !text.contains("''") {
        return text.into();
    }
    let mut spaced = String::new();
    for character in text.chars() {
        let digit = ZEROS
            .iter()
            .find_map(|zero| char::from_digit(u32::from(character).checked_sub(*zero)?, 10));
        match character {
            '¼'..='¾' | '⅐'..='⅞' => spaced.extend([' ', character]),
            // Raised digits are a footnote or a power, and no part of the number.
            '¹' | '²' | '³' | '⁰'..='⁹' if !spaced.ends_with(char::is_alphabetic) => {
                spaced.push('^')
            }
            '″' | '”' | '“' => spaced.push('"'),
            '′' | '’' | '‘' => spaced.push('\''),
            '−' | '–' => spaced.push('-'),
            '٫' => spaced.push('.'),
            '٬' => spaced.push(' '),
            _ => spaced.push(digit.unwrap_or(character)),
        }
    }
    spaced.nfkc().collect::<String>().replace('⁄', "/").replace("''", "\"").into()
}

/// `1/8`, `30 1/4` or `30-1/4`. Only halves, quarters and so on count: others are mostly dates.
fn fraction(text: &str) -> Option<f64> {
    let digits = |text: &str| text.parse::<u32>().ok().filter(|_| !text.starts_with('+'));
    let (rest, below) = text.split_once('/')?;
    let (whole, above) = rest.rsplit_once([' ', '-']).unwrap_or(("0", rest));
    let whole = digits(whole.trim_end_matches([' ', '-']))?;
    let (above, below) = (digits(above)?, digits(below)?);
    (above < below && below <= 128 && below.is_power_of_two())
        .then(|| f64::from(whole) + f64::from(above) / f64::from(below))
}

/// `7' 3"`, `1'-2 1/2"` or `7 ft 3 in`, in inches.
fn feet_and_inches(text: &str) -> Option<Written> {
    let text = text.to_lowercase();
    let (feet, rest) =
        ["'", "ft.", "ft", "feet", "foot"].iter().find_map(|mark| text.split_once(mark))?;
    let (feet, inch) = (feet.trim().parse::<u32>().ok()?, Unit::find("in"));
    let rest = Written::with_unit(rest.trim_start_matches([' ', '-']));
    let inches = rest.with_point.ok()?.to_f64();
    (inches < 12.0 && (rest.unit.is_none() || rest.unit == inch)).then(|| Written {
        unit: inch,
        has_fraction: true,
        ..Written::sure(Size::checked(12.0 * f64::from(feet) + inches))
    })
}

fn decimal(text: &str, mark: char, thousands: char) -> Result<Size, SizeError> {
    let (whole, fraction) =
        text.split_once(mark).map_or((text, None), |(whole, rest)| (whole, Some(rest)));
    let groups: Vec<&str> = whole.split([thousands, ' ', '\'']).collect();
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
