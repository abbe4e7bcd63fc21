//! An amount in every dimension.

use std::ops::{Add, AddAssign, Sub, SubAssign};

use super::fit::Ticks;
use super::limits::DIMENSIONS;

/// Ticks in each dimension, and 0 in those that the pool does not have.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Vector(pub [Ticks; DIMENSIONS]);

/// Sums of many [`Vector`]s.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(crate) struct Sums(pub [u128; DIMENSIONS]);

impl Vector {
    pub const UNLIMITED: Vector = Vector([Ticks::MAX; DIMENSIONS]);

    pub fn of(ticks: impl IntoIterator<Item = Ticks>) -> Vector {
        let mut vector = Vector::default();
        vector.0.iter_mut().zip(ticks).for_each(|(slot, ticks)| *slot = ticks);
        vector
    }

    pub fn first(&self) -> Ticks {
        self.0[0]
    }

    pub fn is_within(&self, limit: &Vector) -> bool {
        self.0.iter().zip(&limit.0).fold(true, |within, (own, limit)| within & (own <= limit))
    }

    #[inline]
    pub fn zip(mut self, other: Vector, combine: impl Fn(Ticks, Ticks) -> Ticks) -> Vector {
        self.0.iter_mut().zip(&other.0).for_each(|(own, other)| *own = combine(*own, *other));
        self
    }
}

impl Sums {
    pub fn of_first(sum: u128) -> Sums {
        Sums(std::array::from_fn(|at| if at == 0 { sum } else { 0 }))
    }

    /// Adds a vector so many times, which may be negative.
    pub fn count(&mut self, each: &Vector, times: i64) {
        for (sum, ticks) in self.0.iter_mut().zip(each.0) {
            *sum = sum.wrapping_add_signed((times * ticks).into());
        }
    }

    pub fn less(&self, other: &Sums) -> Sums {
        Sums(std::array::from_fn(|at| self.0[at].saturating_sub(other.0[at])))
    }

    pub fn first(&self) -> u128 {
        self.0[0]
    }

    pub fn is_within(&self, limit: &Sums) -> bool {
        self.0.iter().zip(&limit.0).all(|(own, limit)| own <= limit)
    }

    pub fn capped(&self) -> Vector {
        Vector(self.0.map(|sum| sum.min(Ticks::MAX as u128) as Ticks))
    }
}

impl Add for Vector {
    type Output = Vector;

    fn add(self, other: Vector) -> Vector {
        self.zip(other, Ticks::saturating_add)
    }
}

impl Sub for Vector {
    type Output = Vector;

    fn sub(self, other: Vector) -> Vector {
        self.zip(other, Ticks::saturating_sub)
    }
}

impl AddAssign<Vector> for Sums {
    fn add_assign(&mut self, more: Vector) {
        self.0.iter_mut().zip(more.0).for_each(|(sum, more)| *sum += more as u128);
    }
}

impl SubAssign<Vector> for Sums {
    fn sub_assign(&mut self, less: Vector) {
        self.0.iter_mut().zip(less.0).for_each(|(sum, less)| *sum -= less as u128);
    }
}

impl AddAssign for Sums {
    fn add_assign(&mut self, more: Sums) {
        self.0.iter_mut().zip(more.0).for_each(|(sum, more)| *sum += more);
    }
}
