//! Whether something fits, by its size in the first dimension and by count. That is all there is
//! to ask in a plain pool.

use std::ops::{Add, AddAssign, Sub, SubAssign};

use super::contract::Contract;
use super::size::{DIGITS, Size};

/// A size in the pool's fixed-point unit, in which the capacity has 15 digits.
pub(crate) type Ticks = i64;

/// What some items ask of a bin.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Load {
    /// Their sizes, plus one kerf each.
    pub span: Ticks,
    pub count: i64,
}

/// What a bin holds.
///
/// Kerf is lost between neighbours only. Adding one kerf to every item and one to the bin says
/// the same, and leaves plain sums for everything else.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Fit {
    /// The load of a bin that is full in every respect.
    pub full: Load,
    kerf: Ticks,
    /// A tick is ten to this power.
    exponent: i16,
    contract: Contract,
}

impl Fit {
    /// Stands for "any number of items", and leaves room for arithmetic.
    pub const UNCOUNTED: i64 = 1 << 40;

    /// `capacity` is positive and at least `kerf`.
    pub fn new(capacity: Size, kerf: Size, max_items: Option<u32>) -> Fit {
        Fit::under(Contract::Present, capacity, kerf, max_items)
    }

    pub fn under(contract: Contract, capacity: Size, kerf: Size, max_items: Option<u32>) -> Fit {
        let exponent = (capacity.magnitude().unwrap_or(0) + 1 - DIGITS as i32) as i16;
        let [span, kerf] = [capacity, kerf].map(|size| ticks(size, exponent, contract));
        let count = max_items.map_or(Fit::UNCOUNTED, i64::from);
        Fit { full: Load { span: span + kerf, count }, kerf, exponent, contract }
    }

    /// Takes what is lost once from each bin off its capacity.
    pub fn trimmed(mut self, trim: Size) -> Fit {
        self.full.span -= self.ticks(trim);
        self
    }

    /// Rounds down under any contract, as a capacity must.
    pub fn ticks_within(&self, size: Size) -> Ticks {
        ticks(size, self.exponent, Contract::Present)
    }

    /// Drops what is finer than a tick, so that it never costs a bin. It saturates far above any capacity.
    pub fn ticks(&self, size: Size) -> Ticks {
        ticks(size, self.exponent, self.contract)
    }

    /// How many ticks of a fit for a smaller bin make one of its own.
    pub fn tick_in(&self, smaller: &Fit) -> u128 {
        10u128.pow(self.exponent.abs_diff(smaller.exponent).into())
    }

    pub fn size(&self, ticks: Ticks) -> Size {
        self.total(ticks.max(0) as u128)
    }

    /// A sum of many sizes.
    pub fn total(&self, ticks: u128) -> Size {
        Size::from_parts(ticks, self.exponent)
    }

    pub fn load(&self, size: Ticks) -> Load {
        Load { span: size + self.kerf, count: 1 }
    }

    /// The sizes in a load, without kerf.
    pub fn net(&self, load: Load) -> Ticks {
        load.span - load.count * self.kerf
    }

    pub fn holds(&self, load: Load) -> bool {
        load.span <= self.full.span && load.count <= self.full.count
    }

    /// The largest span that one more item may have. If none may be added it is negative, and
    /// still rises with the span that is free.
    pub fn room(&self, load: Load) -> Ticks {
        if load.count < self.full.count { self.full.span - load.span } else { -1 - load.span }
    }
}

fn ticks(size: Size, tick_exponent: i16, contract: Contract) -> Ticks {
    const CEILING: u64 = 1 << 60;
    let (digits, exponent) = size.parts();
    let shift = i32::from(exponent) - i32::from(tick_exponent);
    let factor = 10u64.saturating_pow(shift.unsigned_abs());
    let ticks = match contract {
        _ if shift >= 0 => digits.saturating_mul(factor),
        Contract::Present => digits / factor,
        Contract::Earlier => digits.div_ceil(factor),
    };
    ticks.min(CEILING) as Ticks
}

impl Add for Load {
    type Output = Load;

    fn add(self, other: Load) -> Load {
        Load { span: self.span + other.span, count: self.count + other.count }
    }
}

impl Sub for Load {
    type Output = Load;

    fn sub(self, other: Load) -> Load {
        Load { span: self.span - other.span, count: self.count - other.count }
    }
}

impl AddAssign for Load {
    fn add_assign(&mut self, other: Load) {
        *self = *self + other;
    }
}

impl SubAssign for Load {
    fn sub_assign(&mut self, other: Load) {
        *self = *self - other;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_fits() {
        for (capacity, kerf, max_items, sizes, fits) in [
            ("0.3", "0", None, &["0.1", "0.2"][..], true),
            ("1", "0", None, &["1", "1e-30"], true),
            ("1", "0", None, &["1", "1e-14"], false),
            ("1", "0", None, &["0.16666666666666666"; 6], true),
            ("1", "0", None, &["0.30000000000000004", "0.7"], true),
            ("1", "0", None, &["1e39"], false),
            ("100", "2", None, &["49", "49"], true),
            ("100", "2", None, &["49", "49.01"], false),
            ("100", "2", None, &["100"], true),
            ("100", "0", Some(2), &["1", "0"], true),
            ("100", "0", Some(2), &["1", "0", "0"], false),
        ] {
            let fit = Fit::new(capacity.parse().unwrap(), kerf.parse().unwrap(), max_items);
            let loads = sizes.iter().map(|size| fit.load(fit.ticks(size.parse().unwrap())));
            assert_eq!(fit.holds(loads.reduce(Add::add).unwrap()), fits, "{sizes:?}");
        }
    }
}
