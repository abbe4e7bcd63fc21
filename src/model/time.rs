//! Times, which keep the form in which they were given.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use ordered_float::OrderedFloat;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use time::OffsetDateTime;
use time::format_description::well_known::Rfc3339;

use super::refusal::excerpt;

/// A time in billionths of its unit.
pub(crate) type Moment = i128;
const BILLION: Moment = 1_000_000_000;
/// Nanoseconds since 1970 are within this.
const FURTHEST: f64 = 1e19;
const LONGEST_TIMESTAMP: usize = 64;

/// A number in any unit, or an RFC 3339 timestamp, which counts as seconds since 1970.
///
/// Nine decimals count. It is shown as it was given, and sorts by when it is.
///
/// ```
/// use restow::Time;
///
/// let noon: Time = "2026-03-02T12:00:00+01:00".parse()?;
/// assert!(Time::from(14) < noon && noon < "2026-03-02T11:30:00Z".parse()?);
/// assert_eq!(noon.to_string(), "2026-03-02T12:00:00+01:00");
/// # Ok::<(), restow::TimeError>(())
/// ```
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub struct Time(Arc<(Moment, Given)>);

#[derive(PartialEq, Eq, PartialOrd, Ord, Hash)]
#[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
enum Given {
    Whole(i64),
    Float(OrderedFloat<f64>),
    Timestamp(Box<str>),
}

/// A text or a float that is not a [`Time`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("is neither a number within ±1e19 nor a timestamp such as 2026-03-02T14:00:00Z")]
#[non_exhaustive]
pub struct TimeError;

impl Time {
    pub(crate) fn moment(&self) -> Moment {
        self.0.0
    }

    pub(crate) fn is_timestamp(&self) -> bool {
        matches!(self.0.1, Given::Timestamp(_))
    }

    /// A timestamp's day and time of day in a zone, which is in minutes east of UTC.
    #[cfg(feature = "render")]
    pub(crate) fn on_the_clock(&self, zone: i16) -> Option<String> {
        let shifted =
            self.is_timestamp().then(|| self.moment() + Moment::from(zone) * 60 * BILLION)?;
        let own = OffsetDateTime::from_unix_timestamp_nanos(shifted).ok()?;
        let (month, day) = (u8::from(own.month()), own.day());
        Some(format!("{}-{month:02}-{day:02} {:02}:{:02}", own.year(), own.hour(), own.minute()))
    }

    /// A timestamp's date as it is written, which is that of its own zone.
    pub(crate) fn date(&self) -> Option<&str> {
        if let Given::Timestamp(text) = &self.0.1 { text.get(..10) } else { None }
    }
}

impl From<i64> for Time {
    fn from(whole: i64) -> Time {
        Time(Arc::new((Moment::from(whole) * BILLION, Given::Whole(whole))))
    }
}

impl TryFrom<f64> for Time {
    type Error = TimeError;

    fn try_from(float: f64) -> Result<Time, TimeError> {
        // The shortest decimal that gives this float is the one that was written.
        let text = (float.abs() <= FURTHEST).then(|| float.to_string()).ok_or(TimeError)?;
        let (whole, fraction) = text.split_once('.').unwrap_or((&text, ""));
        let moment = format!("{whole}{fraction:0<9.9}").parse().map_err(|_| TimeError)?;
        Ok(Time(Arc::new((moment, Given::Float(float.into())))))
    }
}

/// Reads a number or a timestamp.
impl FromStr for Time {
    type Err = TimeError;

    fn from_str(text: &str) -> Result<Time, TimeError> {
        if let Ok(whole) = text.parse::<i64>() {
            return Ok(whole.into());
        }
        text.parse::<f64>().map_or_else(|_| timestamp(text), Time::try_from)
    }
}

fn timestamp(text: &str) -> Result<Time, TimeError> {
    // The parser takes any character between the date and the time.
    let is_plain = text.len() <= LONGEST_TIMESTAMP
        && matches!(text.as_bytes().get(10), Some(b'T' | b't' | b' '));
    let parsed = OffsetDateTime::parse(text, &Rfc3339).ok().filter(|_| is_plain);
    let moment = parsed.ok_or(TimeError)?.unix_timestamp_nanos();
    Ok(Time(Arc::new((moment, Given::Timestamp(text.into())))))
}

impl fmt::Display for Time {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0.1 {
            Given::Whole(whole) => whole.fmt(formatter),
            Given::Float(float) => float.fmt(formatter),
            Given::Timestamp(text) => text.fmt(formatter),
        }
    }
}

impl fmt::Debug for Time {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

impl Serialize for Time {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match &self.0.1 {
            Given::Whole(whole) => serializer.serialize_i64(*whole),
            Given::Float(float) => serializer.serialize_f64(float.0),
            Given::Timestamp(text) => serializer.serialize_str(text),
        }
    }
}

/// A number, or an RFC 3339 timestamp, which counts as seconds.
#[derive(Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[serde(untagged, expecting = "a time is a number or a timestamp")]
pub(super) enum Written {
    #[cfg_attr(feature = "server", schema(value_type = f64))]
    Number(serde_json::Number),
    Timestamp(String),
}

impl<'de> Deserialize<'de> for Time {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Time, D::Error> {
        let (read, text) = match Written::deserialize(deserializer)? {
            Written::Number(number) => (number.to_string().parse(), number.to_string()),
            Written::Timestamp(text) => (timestamp(&text), format!("{:?}", excerpt(&text))),
        };
        read.map_err(|cause| de::Error::custom(format!("{text} {cause}")))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_is_shown_as_it_was_given_and_compared_by_when_it_is() {
        for (json, moment) in [
            ("14", 14 * BILLION),
            ("14.0", 14 * BILLION),
            ("-0.25", -BILLION / 4),
            ("0.3333333333333333", 333_333_333),
            ("1772452800.123", 1_772_452_800_123_000_000),
            (r#""2026-03-02T13:00:00.123+01:00""#, 1_772_452_800_123_000_000),
            ("1772452800123000001", 1_772_452_800_123_000_001 * BILLION),
        ] {
            let time: Time = serde_json::from_str(json).unwrap();
            assert_eq!((time.moment(), &*serde_json::to_string(&time).unwrap()), (moment, json));
        }
        let without_offset = r#""2026-03-02T14:00:00""#;
        let escape = r#""2026-03-02\u001b14:00:00Z""#;
        for json in ["1e20", "true", r#""14""#, r#""2026-02-30T00:00:00Z""#, without_offset, escape]
        {
            assert!(serde_json::from_str::<Time>(json).is_err(), "{json}");
        }
        assert!(["NaN", "inf", ""].iter().all(|text| text.parse::<Time>().is_err()));
    }
}
