//! Ranges of time. A timestamp's day is the one that is written in it, so days are those of the host's zone.

use std::cmp::Ordering;
use std::ops::RangeInclusive;

use crate::model::{Code, Moment, Refusal, Time};

const DAY: Moment = 86_400 * 1_000_000_000;

/// The times from one to another, with both included.
///
/// ```
/// use restow::past::Period;
///
/// assert!(Period::parse(Some("2026-03-09"), Some("2026-03-13")).is_ok());
/// assert_eq!(Period::parse(Some("3"), Some("5"))?, Period::from(3..=5));
/// # Ok::<(), restow::Refusal>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Period([Option<End>; 2]);

#[derive(Clone, Debug, PartialEq, Eq)]
struct End {
    time: Time,
    /// Whether it stands for the whole day that starts then.
    is_day: bool,
}

/// The first and the last of some times.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(crate) struct Times {
    numbers: Span,
    timestamps: Span,
    /// The timestamps again, by their dates. Those of different zones can be in another order.
    dates: Span,
}

type Span = Option<[Time; 2]>;

impl Period {
    /// All times, and also what has none.
    pub const ALL: Period = Period([None, None]);

    /// Each end is a number, an RFC 3339 timestamp, or a day such as `2026-03-14`.
    ///
    /// # Errors
    ///
    /// One is none of these, or the period ends before it starts.
    pub fn parse(from: Option<&str>, to: Option<&str>) -> Result<Period, Refusal> {
        let invalid = |message: String| Refusal::new(Code::InvalidCommand, message);
        let end = |text: &str| {
            let day = || format!("{text}T00:00:00Z").parse().map(|time| End { time, is_day: true });
            text.parse().map(|time| End { time, is_day: false }).or_else(|_| day()).map_err(|_| {
                invalid(format!("{text:.40?} is no number, timestamp or day such as 2026-03-14"))
            })
        };
        match [from.map(end).transpose()?, to.map(end).transpose()?] {
            [Some(from), Some(to)]
                if to.place(&from.time).is_gt() && from.place(&to.time).is_lt() =>
            {
                Err(invalid("the period ends before it starts".into()))
            }
            ends => Ok(Period(ends)),
        }
    }

    pub(crate) fn contains(&self, time: Option<&Time>) -> bool {
        time.map_or(*self == Period::ALL, |time| self.meets(|_, _| time))
    }

    /// If it may contain any of these times, the last of their kind.
    pub(crate) fn overlap<'a>(
        &self,
        Times { numbers, timestamps, dates }: &'a Times,
    ) -> Option<&'a Time> {
        let kinds =
            [numbers.as_ref().zip(numbers.as_ref()), timestamps.as_ref().zip(dates.as_ref())];
        let meets = |(times, days): &(&[Time; 2], &[Time; 2])| {
            self.meets(|is_day, end| if is_day { &days[end] } else { &times[end] })
        };
        kinds.into_iter().flatten().find(meets).map(|([_, last], _)| last)
    }

    /// `span` gives the first and the last time of something, by day or not.
    fn meets<'a>(&self, span: impl Fn(bool, usize) -> &'a Time) -> bool {
        let Period([from, to]) = self;
        from.iter().all(|own| own.place(span(own.is_day, 1)).is_ge())
            && to.iter().all(|own| own.place(span(own.is_day, 0)).is_le())
    }
}

impl<T: Into<Time>> From<RangeInclusive<T>> for Period {
    fn from(range: RangeInclusive<T>) -> Period {
        Period(
            <[T; 2]>::from(range.into_inner())
                .map(|own| Some(End { time: own.into(), is_day: false })),
        )
    }
}

impl End {
    /// Whether a time is before it or after it.
    fn place(&self, time: &Time) -> Ordering {
        match time.date() {
            _ if !self.is_day => time.moment().cmp(&self.time.moment()),
            Some(date) => Some(date).cmp(&self.time.date()),
            None => time.moment().div_euclid(DAY).cmp(&self.time.moment().div_euclid(DAY)),
        }
    }
}

impl Times {
    /// For times of which only the last is known.
    pub fn up_to(last: Option<&Time>) -> Times {
        let (mut times, first) = (Times::default(), "0001-01-01T00:00:00Z".parse().ok());
        let first = |last: &Time| first.filter(|_| last.is_timestamp()).unwrap_or(i64::MIN.into());
        last.map(first).iter().chain(last).for_each(|time| times.add(time));
        times
    }

    /// These and those.
    pub fn with(&self, Times { numbers, timestamps, dates }: &Times) -> Times {
        let mut all = self.clone();
        [numbers, timestamps, dates].into_iter().flatten().flatten().for_each(|time| all.add(time));
        all
    }

    pub fn add(&mut self, time: &Time) {
        if time.is_timestamp() {
            widen(&mut self.timestamps, time, Time::cmp);
            widen(&mut self.dates, time, |one, other| one.date().cmp(&other.date()));
        } else {
            widen(&mut self.numbers, time, Time::cmp);
        }
    }
}

fn widen(span: &mut Span, time: &Time, order: impl Fn(&Time, &Time) -> Ordering) {
    let [first, last] = span.get_or_insert_with(|| [time.clone(), time.clone()]);
    if order(time, first).is_lt() {
        *first = time.clone();
    } else if order(time, last).is_ge() {
        *last = time.clone();
    }
}
