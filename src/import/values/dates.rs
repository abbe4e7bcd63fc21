//! Dates and times as people write them.

use super::{Trouble, invalid};
use crate::import::cells::{Cell, Kind};
use crate::import::mapping::{DateOrder, Mapping};
use crate::import::names::quote;
use crate::import::question::Unreadable;
use crate::import::vocabulary::words;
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

/// Reads the times of one table, which must all be of one kind.
#[derive(Default)]
pub struct Dates {
    /// Whether the first was a bare number, such as that of a wave.
    are_numbers: Option<bool>,
    /// The last zone that a time had, and whether any had none.
    zone: Option<String>,
    has_local: bool,
}

/// A date whose order may still be open, with its time of day and its zone.
struct Written {
    readings: Vec<(DateOrder, String)>,
    clock: String,
    zone: Option<String>,
}

pub fn is_date(cell: Cell<'_>) -> bool {
    cell.kind == Kind::Date
        || cell.value.parse::<u64>().is_err() && Written::of(cell.value, None).is_some()
}

/// The order of day and month, if this date can have only one.
pub fn order_shown(cell: Cell<'_>) -> Option<DateOrder> {
    let readings = Written::of(cell.value, None)?.readings;
    Some(readings[0].0).filter(|order| readings.len() == 1 && *order != DateOrder::Ymd)
}

impl Dates {
    /// `what` names it in a refusal.
    pub fn time(&mut self, cell: Cell<'_>, what: &str, mapping: &Mapping) -> Result<Time, Trouble> {
        let (text, written) = (quote(cell.text), Written::of(cell.value, mapping.date_order));
        let number = cell.value.parse::<f64>().ok().and_then(|_| cell.value.parse::<Time>().ok());
        let time = match written {
            Some(written) => (false, self.settle(written, &text, mapping)?),
            None => (
                true,
                number.ok_or_else(|| {
                    invalid(format!(
                        "{what} {text} is no date; give a day, a month and a year, as in 2026-03-02"
                    ))
                })?,
            ),
        };
        if *self.are_numbers.get_or_insert(time.0) != time.0 {
            let cause = "the times are both dates and bare numbers; write them all in one way";
            return Err(Trouble::Stop(Unreadable::new(format!("with {text}, {cause}"))));
        }
        Ok(time.1)
    }

    fn settle(
        &mut self,
        Written { readings, clock, zone }: Written,
        text: &str,
        mapping: &Mapping,
    ) -> Result<Time, Trouble> {
        let day = &readings[0].1;
        if let Some((_, other)) = readings.get(1).filter(|(_, other)| other != day) {
            let text = format!("is {text} {day} or {other}?");
            return Err(Trouble::Stop(Unreadable::choose(text, "date_order", ["dmy", "mdy"])));
        }
        self.has_local |= zone.is_none();
        self.zone = zone.clone().or(self.zone.take());
        if let (Some(seen), true, None, false) =
            (&self.zone, self.has_local, &mapping.zone, mapping.by_day)
        {
            let text = format!(
                "some times have the zone {seen}, and some have none; which zone are those in?"
            );
            let zones = [seen.as_str()].into_iter().chain((seen != "Z").then_some("Z"));
            return Err(Trouble::Stop(Unreadable::choose(text, "zone", zones)));
        }
        let zone = zone.as_deref().or(mapping.zone.as_deref()).unwrap_or("Z");
        let exact: Result<Time, _> = format!("{day}{clock}{zone}").parse();
        let time = exact.and_then(|exact| {
            if mapping.by_day { format!("{day}{MIDNIGHT}").parse() } else { Ok(exact) }
        });
        time.map_err(|_| {
            invalid(format!("{text} has no such time of day in the zone {}", quote(zone)))
        })
    }
}

impl Written {
    /// A date whose year comes first or whose month has a name counts as [`DateOrder::Ymd`], since it
    /// says nothing about the others.
    fn of(text: &str, given: Option<DateOrder>) -> Option<Written> {
        let (date, clock, zone) = split_clock(text)?;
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
        (!readings.is_empty()).then_some(Written { readings, clock, zone })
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

/// The date, its time of day as in a timestamp, and its zone.
fn split_clock(text: &str) -> Option<(&str, String, Option<String>)> {
    let Some(colon) = text.find(':') else { return Some((text, "T00:00:00".into(), None)) };
    let date = text[..colon].trim_end_matches(|c: char| c.is_ascii_digit());
    let (hour, rest) = (text[date.len()..colon].parse::<u8>().ok()?, &text[colon..]);
    let after = rest.trim_start_matches(|c: char| c.is_ascii_digit() || c == ':' || c == '.');
    let minutes = &rest[..rest.len() - after.len()];
    let (hour, zone) = match after.trim().to_lowercase().replace('.', "").as_str() {
        "am" if hour <= 12 => (hour % 12, None),
        "pm" if hour <= 12 => (hour % 12 + 12, None),
        "" | "uhr" | "h" => (hour, None),
        "z" | "utc" | "gmt" => (hour, Some("Z")),
        _ => (hour, Some(after.trim())),
    };
    let seconds = if minutes.len() == 3 { ":00" } else { "" };
    Some((
        date.trim_end_matches('T'),
        format!("T{hour:02}{minutes}{seconds}"),
        zone.map(String::from),
    ))
}

/// A time for people: a timestamp at midnight is just its day.
pub fn shown_time(time: &Time) -> String {
    time.to_string().trim_end_matches(MIDNIGHT).into()
}

/// What a plan by day calls one day's stock of a type.
pub fn run_name(bin_type: &str, day: &Time) -> String {
    format!("{bin_type} on {}", shown_time(day))
}
