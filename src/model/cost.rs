//! Costs as integers, and the prices that a user may give.

use super::size::Size;

/// In billionths.
pub(crate) type Cost = u128;
const COST_EXPONENT: i16 = -9;
pub(super) const MOST_COST: Cost = 10u128.pow(23);

/// `None` if it is too high. Finer digits round up.
pub(crate) fn cost_of(cost: Size) -> Option<Cost> {
    let (digits, exponent) = cost.parts();
    let factor = 10u128.checked_pow(exponent.abs_diff(COST_EXPONENT).into());
    let cost = if exponent >= COST_EXPONENT {
        u128::from(digits).checked_mul(factor?)?
    } else {
        u128::from(digits).div_ceil(factor.unwrap_or(u128::MAX))
    };
    (cost <= MOST_COST).then_some(cost)
}

pub(crate) fn shown_cost(cost: Cost) -> Size {
    Size::from_parts(cost, COST_EXPONENT)
}

/// What is wrong with a price, if anything is.
pub(crate) fn check_price(price: Size) -> Result<(), &'static str> {
    match cost_of(price) {
        None if price.flaw().is_some() => Err("that is negative, huge or not a number"),
        None => Err("above 1e14"),
        Some(_) if price.parts().1 < COST_EXPONENT => Err("with more than nine decimals"),
        Some(_) => Ok(()),
    }
}
