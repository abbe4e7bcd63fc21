//! Exact decimal sizes.

use std::cmp::Ordering;
use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::archived::archive_as;

/// A decimal of this many digits survives the round trip through an `f64`.
pub(super) const DIGITS: u32 = 15;
const DIGITS_END: u128 = 10u128.pow(DIGITS);
/// Sizes lie within ten to the plus and minus this power.
const RANGE: i64 = 40;
const FLAWS: [SizeError; 3] = [SizeError::NotANumber, SizeError::Negative, SizeError::Huge];

/// A weight, length or volume: an exact decimal that is never negative.
///
/// It keeps 15 significant digits, and drops the rest. So whatever fits a bin with all its digits
/// still fits with 15. A number that falls short of 15 digits only by a float's noise is raised to them.
///
/// A float that is negative, huge or not a number converts to a size that every pool refuses.
/// [`Size::checked`] finds that out at once.
///
/// ```
/// use restow::Size;
///
/// assert_eq!(Size::from(0.1 + 0.2), "0.3".parse()?);
/// assert_eq!(Size::from(0.7 - 0.4), "0.3".parse()?);
/// assert_eq!(Size::from(1200).to_string(), "1200");
/// # Ok::<(), restow::SizeError>(())
/// ```
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Size {
    /// Has no trailing zero, so that equal sizes have equal fields.
    digits: u64,
    exponent: i16,
}

/// Why a text or a float is not a [`Size`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SizeError {
    /// It is not a decimal number.
    #[error("is not a number")]
    NotANumber,
    /// It is below zero.
    #[error("is negative")]
    Negative,
    /// It is 10⁴⁰ or more.
    #[error("is too huge for any bin")]
    Huge,
}

impl Size {
    /// No size at all.
    pub const ZERO: Size = Size { digits: 0, exponent: 0 };

    /// The size that a float stands for.
    ///
    /// # Errors
    ///
    /// It is negative, huge or not a number.
    pub fn checked(float: f64) -> Result<Size, SizeError> {
        let is_whole = float.fract() == 0.0 && (0.0..DIGITS_END as f64).contains(&float);
        if is_whole { Ok(Size::from(float as u64)) } else { format!("{float:e}").parse() }
    }

    /// What was wrong with the float that it came from, if anything was.
    pub(crate) fn flaw(self) -> Option<SizeError> {
        FLAWS.into_iter().find(|flaw| self == Size::flawed(*flaw))
    }

    /// The size that stands for a bad float. It is above every limit, so no check can take it for a
    /// sound size.
    fn flawed(flaw: SizeError) -> Size {
        Size { digits: flaw as u64 + 1, exponent: i8::MAX.into() }
    }

    /// A number that a user gives, cut to 15 digits.
    ///
    /// It is first scaled by 1 + 2⁻⁵⁰, which lifts 0.29999999999999993 to 0.3 and changes no number of
    /// 15 digits. Sizes and capacities are scaled alike and both rounded down, so no fit is lost.
    fn cut(digits: u128, exponent: i16) -> Size {
        let scaled = digits + (digits >> 50);
        let dropped = scaled.checked_ilog10().unwrap_or(0).saturating_sub(DIGITS - 1);
        Size::from_parts(scaled / 10u128.pow(dropped), exponent + dropped as i16)
    }

    /// `digits` times ten to the `exponent`, rounded up to 15 digits.
    pub(crate) fn from_parts(mut digits: u128, mut exponent: i16) -> Size {
        if digits == 0 {
            return Size::ZERO;
        }
        while digits >= DIGITS_END {
            digits = digits.div_ceil(10);
            exponent = exponent.saturating_add(1);
        }
        let mut digits = digits as u64;
        while digits.is_multiple_of(10) {
            digits /= 10;
            exponent = exponent.saturating_add(1);
        }
        Size { digits, exponent }
    }

    pub(crate) fn parts(self) -> (u64, i16) {
        (self.digits, self.exponent)
    }

    /// The power of ten of the leading digit. Zero has none.
    pub(super) fn magnitude(self) -> Option<i32> {
        Some(self.digits.checked_ilog10()? as i32 + i32::from(self.exponent))
    }

    /// The nearest float, which prints as the same decimal.
    pub fn to_f64(self) -> f64 {
        format!("{}e{}", self.digits, self.exponent).parse().unwrap_or(f64::INFINITY)
    }

    fn to_whole(self) -> Option<u64> {
        10u64.checked_pow(u32::try_from(self.exponent).ok()?)?.checked_mul(self.digits)
    }
}

impl From<u64> for Size {
    fn from(whole: u64) -> Size {
        Size::cut(whole.into(), 0)
    }
}

impl From<f64> for Size {
    fn from(float: f64) -> Size {
        Size::checked(float).unwrap_or_else(Size::flawed)
    }
}

impl FromStr for Size {
    type Err = SizeError;

    fn from_str(text: &str) -> Result<Size, SizeError> {
        let (negative, text) = split_sign(text);
        let (mantissa, mut exponent) = match text.split_once(['e', 'E']) {
            Some((mantissa, power)) => (mantissa, parse_power(power)?),
            None => (text, 0),
        };
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        if whole.is_empty() && fraction.is_empty() {
            return Err(SizeError::NotANumber);
        }
        exponent -= fraction.len() as i64;

        let mut digits = 0u128;
        for byte in whole.bytes().chain(fraction.bytes()) {
            if !byte.is_ascii_digit() {
                return Err(SizeError::NotANumber);
            } else if digits < DIGITS_END * DIGITS_END {
                digits = digits * 10 + u128::from(byte - b'0');
            } else {
                exponent += 1;
            }
        }
        match digits.checked_ilog10().map(|lead| i64::from(lead) + exponent) {
            None => Ok(Size::ZERO),
            Some(_) if negative => Err(SizeError::Negative),
            Some(RANGE..) => Err(SizeError::Huge),
            Some(magnitude) if magnitude < -RANGE => Ok(Size::ZERO),
            Some(_) => Ok(Size::cut(digits, exponent as i16)),
        }
    }
}

fn split_sign(text: &str) -> (bool, &str) {
    match text.strip_prefix('-') {
        Some(rest) => (true, rest),
        None => (false, text.strip_prefix('+').unwrap_or(text)),
    }
}

/// Saturates far beyond the length of any text, so that sums with it cannot overflow.
fn parse_power(text: &str) -> Result<i64, SizeError> {
    let (negative, digits) = split_sign(text);
    if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return Err(SizeError::NotANumber);
    }
    let power = digits.parse().unwrap_or(i64::MAX).min(i64::MAX / 4);
    Ok(if negative { -power } else { power })
}

impl Ord for Size {
    fn cmp(&self, other: &Size) -> Ordering {
        let rank = |size: &Size| {
            let padding = DIGITS - 1 - size.digits.checked_ilog10().unwrap_or(0);
            (size.magnitude(), size.digits * 10u64.pow(padding))
        };
        rank(self).cmp(&rank(other))
    }
}

impl PartialOrd for Size {
    fn partial_cmp(&self, other: &Size) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Size {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let places = usize::from(self.exponent.unsigned_abs());
        if let Some(flaw) = self.flaw() {
            return write!(formatter, "a float that {flaw}");
        } else if self.exponent >= 0 {
            return formatter.pad(&format!("{}{}", self.digits, "0".repeat(places)));
        }
        let mut text = format!("{:0width$}", self.digits, width = places + 1);
        text.insert(text.len() - places, '.');
        formatter.pad(&text)
    }
}

impl fmt::Debug for Size {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

impl Serialize for Size {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.to_whole() {
            Some(whole) => serializer.serialize_u64(whole),
            None => serializer.serialize_f64(self.to_f64()),
        }
    }
}

/// It goes through a float, which keeps 15 digits exactly.
impl<'de> Deserialize<'de> for Size {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Size, D::Error> {
        let float = f64::deserialize(deserializer)?;
        let shown = || format!("{float:?}").trim_end_matches(".0").to_owned();
        Size::checked(float).map_err(|cause| de::Error::custom(format!("{} {cause}", shown())))
    }
}

archive_as!(
    Size,
    u64 as rkyv::primitive::ArchivedU64,
    |size: &Size| size.digits << 8 | u64::from(size.exponent as u8),
    |word: u64| Size::from_parts((word >> 8).into(), (word as i8).into())
);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_is_read_exactly_and_finer_digits_are_dropped() {
        for (text, shown) in [
            ("0", "0"),
            ("-0.0", "0"),
            ("0e999999999999999999999", "0"),
            ("+12.50", "12.5"),
            (".5", "0.5"),
            ("5.", "5"),
            ("1.2E3", "1200"),
            ("12e-4", "0.0012"),
            ("0.123456789012345", "0.123456789012345"),
            ("0.1234567890123451", "0.123456789012345"),
            ("0.16666666666666666", "0.166666666666666"),
            ("0.30000000000000004", "0.3"),
            ("0.29999999999999993", "0.3"),
            ("999999999999999", "999999999999999"),
            ("1.00000000000000000000000000001", "1"),
            ("0.99999999999999999999", "1"),
            ("1e-999", "0"),
        ] {
            assert_eq!(text.parse::<Size>().unwrap().to_string(), shown, "{text}");
        }
    }

    #[test]
    fn what_is_no_size_says_why() {
        for text in ["", ".", "e5", "1e", "1.2.3", "NaN", "inf", "1,5", " 1", "--1", "1e+-1"] {
            assert_eq!(text.parse::<Size>(), Err(SizeError::NotANumber), "{text}");
        }
        assert_eq!("-0.001".parse::<Size>(), Err(SizeError::Negative));
        assert_eq!("1e40".parse::<Size>(), Err(SizeError::Huge));
        assert_eq!("1e99999999999999999999".parse::<Size>(), Err(SizeError::Huge));
        assert_eq!(Size::checked(f64::NAN), Err(SizeError::NotANumber));
    }

    #[test]
    fn sizes_order_like_floats_and_survive_json() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut draw = || {
            let length = rng.u32(0..=DIGITS);
            Size::from_parts(rng.u128(..10u128.pow(length)), rng.i16(-20..10))
        };
        for _ in 0..5_000 {
            let (a, b) = (draw(), draw());
            assert_eq!(a.cmp(&b), a.to_f64().total_cmp(&b.to_f64()), "{a} {b}");
            let json = serde_json::to_string(&a).unwrap();
            assert_eq!(json.parse(), Ok(a));
            assert_eq!(serde_json::from_str::<Size>(&json).unwrap(), a);
        }
    }
}
