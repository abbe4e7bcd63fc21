//! Sizes with a unit, and how they are converted.

use super::spelling::Written;
use super::units::Unit;
use crate::model::Size;

/// A converted size keeps this many of the capacity's digits.
const DIGITS: i32 = 13;

/// A number as it was written, such as `24t`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Amount {
    /// The number.
    pub value: Size,
    /// Its unit, if it has one.
    pub unit: Option<Unit>,
}

/// For a conversion that does not come out even. Sizes round down and capacities up, so what fits
/// exactly still fits.
#[derive(Clone, Copy)]
pub enum Rounding {
    /// For a capacity.
    Up,
    /// For a size.
    Down {
        /// The larger it is, the fewer decimals are kept.
        capacity: f64,
    },
}

impl Amount {
    /// One with no unit.
    pub fn bare(value: Size) -> Amount {
        Amount { value, unit: None }
    }

    /// In the smallest unit of its measure, or as it is without one.
    pub(crate) fn in_base(&self) -> f64 {
        self.value.to_f64() * self.unit.map_or(1.0, |unit| unit.factor)
    }

    /// The value of a flag.
    pub fn parse(text: &str) -> Result<Amount, String> {
        let Written { with_point, with_comma, unit, .. } = Written::parse(text);
        match (with_point, with_comma) {
            (Ok(point), Ok(comma)) if point > comma => {
                Err(format!("it could be {point} or {comma}; write one of those"))
            }
            (Ok(value), _) | (_, Ok(value)) => Ok(Amount { value, unit }),
            (Err(cause), _) => Err(format!("it {cause}")),
        }
    }

    /// One for each dimension, as in `24t x 82m3`.
    pub fn parse_all(text: &str) -> Result<Vec<Amount>, String> {
        text.split(['x', 'X', '×']).map(|each| Amount::parse(each.trim())).collect()
    }

    /// Where either has no unit, the value stays. An error completes "it …".
    pub fn to(self, unit: Option<Unit>, rounding: Rounding) -> Result<Size, String> {
        let Some((from, to)) = self.unit.zip(unit) else { return Ok(self.value) };
        let from = from.among(Some(to.measure));
        if from == to {
            return Ok(self.value);
        } else if from.measure != to.measure {
            return Err(format!("is in {}, which cannot be converted to {}", from.name, to.name));
        }
        even(self.value.to_f64() * from.factor / to.factor, rounding)
    }
}

/// A computed size. An error completes "it …".
pub fn even(value: f64, rounding: Rounding) -> Result<Size, String> {
    let nearest: Size = format!("{value:.14e}").parse().map_err(|cause| format!("{cause}"))?;
    if format!("{value:.*e}", DIGITS as usize - 1).parse() == Ok(nearest) {
        return Ok(nearest);
    }
    let (largest, round): (f64, fn(f64) -> f64) = match rounding {
        Rounding::Up => (value, f64::ceil),
        Rounding::Down { capacity } => (value.max(capacity), f64::floor),
    };
    let exponent = largest.log10().floor() as i32 + 1 - DIGITS;
    let digits = round(value / 10f64.powi(exponent));
    format!("{digits}e{exponent}").parse().map_err(|cause| format!("{cause}"))
}

impl std::fmt::Display for Amount {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "{}", self.value)?;
        self.unit.map_or(Ok(()), |unit| write!(formatter, " {}", unit.name))
    }
}
