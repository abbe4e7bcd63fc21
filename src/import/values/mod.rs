//! What a cell says: a number with its unit, or a date.

mod amounts;
mod dates;
mod spelling;
mod units;

pub use self::amounts::{Amount, Rounding, even};
pub use self::dates::{Dates, is_date, order_shown, run_name, shown_time};
pub use self::spelling::{Written, is_number, sides};
pub use self::units::{Measure, Unit};
use super::question::Unreadable;
use crate::model::{Code, Refusal};

/// Why a cell gives no value.
pub enum Trouble {
    /// Its row is refused.
    Refused(Refusal),
    /// The run stops.
    Stop(Unreadable),
}

pub fn invalid(message: impl Into<String>) -> Trouble {
    Trouble::Refused(Refusal::new(Code::InvalidCommand, message))
}
