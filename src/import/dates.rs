//! Reads the dates of one table as people write them, and learns the order of day and month from them.

use super::cells::{Cell, Kind};
use super::names::quote;
use super::options::DateOrder;
use super::vocabulary::words;
use crate::model::Time;

/// How each month's name may start, in English, German, French, Spanish, Italian, Portuguese and Dutch.
const MONTHS: [&str; 12] = [
    "jan ene gen",
    "feb fev",
    "mar mrz maa mrt",
    "apr avr abr",
    "may mai mag mei",
    "jun juin giu",
    "jul juil lug",
    "aug aou ago",
    "sep set",
    "oct okt ott out",
    "nov",
    "dec dez dic",
];
/// The words that may stand beside a date, and say nothing that it does not.
const FILLERS: &str = "mon tue wed thu fri sat sun mo di mi do fr sa so lun mer jeu ven sam dim mie jue vie sab dom de of at um uhr st nd rd th 年 月 日 년 월 일";
const MIDNIGHT: &str = "T00:00:00Z";

/// Why a cell gives no time.
pub enum Unclear {
    /// Its row is refused.
    Invalid(String),
    /// The run stops. The message says which flag settles it, if one does.
    Ambiguous(String),
}

#[derive(Clone)]
pub struct Dates {
    given: Option<DateOrder>,
    /// Whether any date so far can only have the day first, and any only the month.
    seen: [bool; 2],
    /// Whether the first time was a bare number, such as that of a wave.
    are_numbers: Option<bool>,
    /// Whether the time of day is dropped.
    by_day: bool,
}

/// A date whose order may still be open, and what follows it in a timestamp.
struct Written {
    readings: Vec<(DateOrder, String)>,
    clock: String,
}

impl Dates {
    pub fn new(given: Option<DateOrder>, by_day: bool) -> Dates {
        Dates { given, seen: [false; 2], are_numbers: None, by_day }
    }

    pub fn observe(&mut self, cell: Cell<'_>) {
        match Written::of(cell.value, None).as_ref().map(|own| &own.readings[..]) {
            Some([(DateOrder::Dmy, _)]) => self.seen[0] = true,
            Some([(DateOrder::Mdy, _)]) => self.seen[1] = true,
            _ => {}
        }
    }

    /// The order that the dates have shown, unless a flag gave it.
    pub fn found_order(&self) -> Option<DateOrder> {
        match self.seen {
            [true, false] => Some(DateOrder::Dmy),
            [false, true] => Some(DateOrder::Mdy),
            _ => None,
        }
        .filter(|_| self.given.is_none())
    }

    pub fn time(&mut self, cell: Cell<'_>) -> Result<Time, Unclear> {
        self.observe(cell);
        let (text, written) = (quote(cell.text), Written::of(cell.value, self.given));
        let is_number =
            cell.kind == Kind::Number || cell.value.bytes().all(|byte| byte.is_ascii_digit());
        let number = cell.value.parse::<Time>().ok().filter(|_| written.is_none() && is_number);
        let time = match (number.clone(), written) {
            (Some(number), _) => number,
            (None, Some(written)) => self.settle(written, &text)?,
            (None, None) => {
                let cause = "is no date; give a day, a month and a year, as in 2026-03-02";
                return Err(Unclear::Invalid(format!("{text} {cause}")));
            }
        };
        if *self.are_numbers.get_or_insert(number.is_some()) != number.is_some() {
            let cause = "the times are both dates and bare numbers; write them all in one way";
            return Err(Unclear::Ambiguous(format!("with {text}, {cause}")));
        }
        Ok(time)
    }

    fn settle(
        &self,
        Written { mut readings, clock }: Written,
        text: &str,
    ) -> Result<Time, Unclear> {
        if let Some(order) = self.found_order().filter(|_| readings.len() > 1) {
            readings.retain(|(own, _)| *own == order);
        }
        let is_mixed =
            self.given.is_none() && self.seen == [true; 2] && readings[0].0 != DateOrder::Ymd;
        match &readings[..] {
            [(_, day_first), (_, month_first)] if day_first != month_first => {
                Err(Unclear::Ambiguous(format!(
                    "{text} is ambiguous: it is {day_first} with --date-order dmy, and {month_first} with --date-order mdy"
                )))
            }
            _ if is_mixed => Err(Unclear::Ambiguous(format!(
                "some dates have the day first and some the month, so {text} is in doubt; choose with --date-order dmy or --date-order mdy"
            ))),
            _ => {
                let exact: Result<Time, _> = format!("{}{clock}", readings[0].1).parse();
                let day = format!("{}{MIDNIGHT}", readings[0].1).parse();
                exact
                    .and_then(|exact| if self.by_day { day } else { Ok(exact) })
                    .map_err(|_| Unclear::Invalid(format!("{text} has no such time of day")))
            }
        }
    }
}

impl Written {
    /// A date whose year comes first or whose month has a name counts as [`DateOrder::Ymd`], since it
    /// says nothing about the others.
    fn of(text: &str, given: Option<DateOrder>) -> Option<Written> {
        let (date, clock) = split_clock(text)?;
        let (mut numbers, mut names) = (Vec::<String>::new(), Vec::new());
        for word in words(&spaced(date)) {
            if word.bytes().all(|byte| byte.is_ascii_digit()) {
                numbers.push(word)
            } else {
                names.push(word)
            }
        }
        // The last name counts, since Tuesday starts like March in some languages.
        let month = names.iter().rev().find_map(|name| month(name));
        let is_filler = |name: &String| {
            words(FILLERS).iter().any(|own| name == own || own.len() > 2 && name.starts_with(own))
                || ["dienstag", "mittwoch", "donnerstag", "freitag", "sonntag"].contains(&&**name)
        };
        names.iter().all(|name| self::month(name).is_some() || is_filler(name)).then_some(())?;

        let sure =
            |year: &str, month: &str, day: &str| vec![(DateOrder::Ymd, day_of(year, month, day))];
        let readings = match (&numbers[..], month.map(|month| month.to_string())) {
            ([all], None) if all.len() == 8 && (all.starts_with("19") || all.starts_with("20")) => {
                sure(&all[..4], &all[4..6], &all[6..])
            }
            ([year, day], Some(month))
                if year.len() == 4 || given == Some(DateOrder::Ymd) && day.len() < 4 =>
            {
                sure(year, &month, day)
            }
            ([day, year], Some(month)) => sure(year, &month, day),
            ([year, month, day], None) if year.len() == 4 || given == Some(DateOrder::Ymd) => {
                sure(year, month, day)
            }
            ([first, second, year], None) => {
                // With points between them, the day is first wherever people write so.
                let wanted = given.or(date.contains('.').then_some(DateOrder::Dmy));
                let both = [
                    (DateOrder::Dmy, day_of(year, second, first)),
                    (DateOrder::Mdy, day_of(year, first, second)),
                ];
                both.into_iter()
                    .filter(|(order, _)| wanted.is_none_or(|own| own == *order))
                    .collect()
            }
            _ => return None,
        };
        let readings =
            Vec::from_iter(readings.into_iter().filter_map(|(order, day)| Some((order, day?))));
        (!readings.is_empty()).then_some(Written { readings, clock })
    }
}

fn month(name: &str) -> Option<usize> {
    let starts = |starts: &&str| starts.split(' ').any(|start| name.starts_with(start));
    MONTHS.iter().position(starts).map(|at| at + 1)
}

/// With a space wherever digits meet letters, as in `2nd` or `02MAR26`.
fn spaced(text: &str) -> String {
    let characters = Vec::from_iter(text.chars().take(100));
    let runs = characters.chunk_by(|a, b| a.is_numeric() == b.is_numeric()).map(String::from_iter);
    Vec::from_iter(runs).join(" ")
}

/// In ISO form, if there is such a day. A year of two digits is in this century.
fn day_of(year: &str, month: &str, day: &str) -> Option<String> {
    let century = if year.len() == 2 { "20" } else { "" };
    let day = format!("{century}{year}-{month:0>2}-{day:0>2}");
    format!("{day}{MIDNIGHT}").parse::<Time>().is_ok().then_some(day)
}

/// The date, and its time of day as the end of a timestamp. Without a zone, that is in UTC.
fn split_clock(text: &str) -> Option<(&str, String)> {
    let Some(colon) = text.find(':') else { return Some((text, MIDNIGHT.into())) };
    let date = text[..colon].trim_end_matches(|c: char| c.is_ascii_digit());
    let (hour, rest) = (text[date.len()..colon].parse::<u8>().ok()?, &text[colon..]);
    let after = rest.trim_start_matches(|c: char| c.is_ascii_digit() || c == ':' || c == '.');
    let minutes = &rest[..rest.len() - after.len()];
    let (hour, zone) = match after.trim().to_lowercase().replace('.', "").as_str() {
        "am" if hour <= 12 => (hour % 12, "Z"),
        "pm" if hour <= 12 => (hour % 12 + 12, "Z"),
        "" | "z" | "utc" | "gmt" | "uhr" | "h" => (hour, "Z"),
        _ => (hour, after.trim()),
    };
    let seconds = if minutes.len() == 3 { ":00" } else { "" };
    Some((date.trim_end_matches('T'), format!("T{hour:02}{minutes}{seconds}{zone}")))
}

/// A time for people: a timestamp at midnight is just its day.
pub fn shown_time(time: &Time) -> String {
    time.to_string().trim_end_matches(MIDNIGHT).into()
}

/// What a plan by day calls one day's stock of a type.
pub fn run_name(bin_type: &str, day: &Time) -> String {
    format!("{bin_type} on {}", shown_time(day))
}
