//! A spreadsheet's value as its format shows it, as far as ids and units need that.

use calamine::{Data, ExcelDateTime};

use crate::import::cells::{Kind, Record};
use crate::import::values::Unit;
use crate::model::Size;

const MONTHS: [&str; 12] = [
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
];

/// A run of one character of a format code, or text that stands for itself.
enum Piece {
    Code(char, usize),
    Text(String),
}

pub fn push(record: &mut Record, column: usize, data: &Data, format: &str) {
    match data {
        Data::Float(float) => push_number(record, column, &digits(*float), format),
        Data::Int(whole) => push_number(record, column, &whole.to_string(), format),
        Data::DateTime(date) => {
            record.push(column, Kind::Date, &self::date(date, ""), &self::date(date, format))
        }
        Data::DateTimeIso(text) | Data::DurationIso(text) => {
            record.push(column, Kind::Date, text, "")
        }
        other => record.push(column, Kind::Text, &other.to_string(), ""),
    }
}

/// A whole number keeps all its digits, and any other the 15 that a spreadsheet shows.
pub fn digits(float: f64) -> String {
    let size = Size::checked(float).ok().filter(|_| float.fract() != 0.0);
    size.map_or_else(|| float.to_string(), |size| size.to_string())
}

/// The value of a cell: its digits, and the unit that is shown after them. A format that shows kg as
/// `t` has divided them by some `thousands`.
pub fn with_unit(digits: &str, thousands: usize, suffix: &str) -> String {
    let scaled =
        format!("{digits}e-{}", 3 * thousands).parse::<Size>().ok().filter(|_| thousands > 0);
    Unit::find(suffix).map_or_else(
        || digits.into(),
        |unit| format!("{} {}", scaled.map_or(digits.into(), |size| size.to_string()), unit.name),
    )
}

/// The first part of a format code whose condition, such as `[>=1000]`, holds, or that has none.
fn section(format: &str, value: f64) -> &str {
    let mut is_quoted = false;
    let mut sections = format.split(|character: char| {
        is_quoted ^= character == '"';
        character == ';' && !is_quoted
    });
    let holds = |section: &&str| {
        let mut brackets =
            section.split('[').skip(1).filter_map(|own| Some(own.split_once(']')?.0));
        brackets.all(|text| {
            let limit = text.trim_start_matches(['<', '=', '>']);
            let sign = &text[..text.len() - limit.len()];
            let order = limit.parse::<f64>().ok().and_then(|limit| value.partial_cmp(&limit));
            let wanted = order.map(|order| ['<', '=', '>'][(order as i8 + 1) as usize]);
            sign.is_empty() || wanted.is_none_or(|wanted| sign.contains(wanted))
        })
    };
    sections.find(holds).unwrap_or("")
}

fn push_number(record: &mut Record, column: usize, digits: &str, format: &str) {
    let pieces = pieces(section(format, digits.parse().unwrap_or(0.0)));
    let last_code = pieces.iter().rposition(|piece| matches!(piece, Piece::Code(..)));
    let after = pieces.iter().skip(last_code.map_or(0, |at| at + 1));
    let suffix: String = after
        .filter_map(|piece| if let Piece::Text(text) = piece { Some(text.as_str()) } else { None })
        .collect();
    let shown = padded(digits, &pieces).filter(|shown| shown != digits).unwrap_or_default();
    let thousands = match last_code.map(|at| &pieces[at]) {
        Some(Piece::Code(',', commas)) => *commas,
        _ => 0,
    };
    record.push(column, Kind::Number, &with_unit(digits, thousands, &suffix), &shown);
}

/// The part of a format code for positive values. Colours and locales are left out.
fn pieces(format: &str) -> Vec<Piece> {
    let format = format.replace("General", "#");
    let (mut characters, mut pieces) = (format.chars(), Vec::new());
    while let Some(character) = characters.next() {
        match character.to_ascii_lowercase() {
            ';' => break,
            '"' => {
                pieces.push(Piece::Text(characters.by_ref().take_while(|c| *c != '"').collect()))
            }
            '\\' => pieces.extend(characters.next().map(|c| Piece::Text(c.into()))),
            '[' => _ = characters.find(|c| *c == ']'),
            '_' | '*' => _ = characters.next(),
            code
            @ ('0' | '#' | '?' | '.' | ',' | '%' | '@' | 'e' | 'y' | 'm' | 'd' | 'h' | 's') => {
                match pieces.last_mut() {
                    Some(Piece::Code(last, run)) if *last == code => *run += 1,
                    _ => pieces.push(Piece::Code(code, 1)),
                }
            }
            _ => pieces.push(Piece::Text(character.into())),
        }
    }
    pieces
}

/// A whole number in a format of zeros and text, such as `"SO-"00000`.
fn padded(digits: &str, pieces: &[Piece]) -> Option<String> {
    let first = pieces.iter().position(|piece| matches!(piece, Piece::Code(..)))?;
    let (mut left, mut shown) =
        (Some(digits).filter(|_| digits.bytes().all(|byte| byte.is_ascii_digit()))?, String::new());
    for (at, piece) in pieces.iter().enumerate().rev() {
        let text = match piece {
            Piece::Text(text) => text.clone(),
            Piece::Code('0', width) => {
                let (rest, own) =
                    left.split_at(if at == first { 0 } else { left.len().saturating_sub(*width) });
                left = rest;
                "0".repeat(width.saturating_sub(own.len())) + own
            }
            Piece::Code(..) => return None,
        };
        shown.insert_str(0, &text);
    }
    Some(shown)
}

/// In ISO form, unless the format spells out a day of its own. The usual one depends on the reader.
fn date(date: &ExcelDateTime, format: &str) -> String {
    if !(0.0..3e6).contains(&date.as_f64()) {
        return format!("date {date}");
    }
    let (year, month, day, hour, minute, second, _) = date.to_ymd_hms_milli();
    let name = MONTHS[usize::from(month.clamp(1, 12)) - 1];
    let show = |piece: &Piece| match piece {
        Piece::Text(text) => Some(text.clone()),
        Piece::Code(mark @ ('.' | ','), 1) => Some(mark.to_string()),
        Piece::Code('y', ..=2) => Some(format!("{:02}", year % 100)),
        Piece::Code('y', _) => Some(year.to_string()),
        Piece::Code('m', width @ ..=2) => Some(format!("{month:0width$}")),
        Piece::Code('m', width) => Some(if *width == 3 { &name[..3] } else { name }.to_owned()),
        Piece::Code('d', width @ ..=2) => Some(format!("{day:0width$}")),
        Piece::Code(..) => None,
    };
    let is_own = !["", "mm-dd-yy", "m/d/yyyy", "General"].contains(&format);
    let own: Option<String> = pieces(format).iter().map(show).collect();
    own.filter(|text| is_own && !text.trim().is_empty()).unwrap_or_else(|| {
        match (hour, minute, second) {
            (0, 0, 0) => format!("{year}-{month:02}-{day:02}"),
            _ => format!("{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}"),
        }
    })
}
