//! Amounts in every dimension, narrow enough to be compared at once.

use std::ops::{Add, Sub};

use crate::model::limits::DIMENSIONS;
use crate::model::{Ticks, Vector};

/// The ticks in one unit, which leaves seven of a capacity's digits. Sizes round up and capacities
/// down, so what fits here also fits exactly.
pub(super) const UNIT: Ticks = 100_000_000;
/// Fifty bins or more, and half of what the type holds.
const MOST: Ticks = 1 << 30;

#[derive(Clone, Copy, Default)]
pub(super) struct Coarse([i32; DIMENSIONS]);

impl Coarse {
    pub fn above(ticks: &Vector) -> Coarse {
        Coarse(ticks.0.map(|ticks| ((ticks + UNIT - 1) / UNIT) as i32))
    }

    pub fn below(ticks: &Vector) -> Coarse {
        Coarse(ticks.0.map(|ticks| (ticks / UNIT).min(MOST) as i32))
    }

    #[inline]
    pub fn is_within(&self, limit: &Coarse) -> bool {
        (*limit - *self).0.iter().fold(0, |signs, left| signs | left) >= 0
    }

    /// What the amounts above nothing are worth at these rates.
    #[inline]
    pub fn worth(&self, rates: &[f32; DIMENSIONS]) -> f32 {
        let mut each = *rates;
        for (each, amount) in each.iter_mut().zip(&self.0) {
            *each *= (amount & !(amount >> 31)) as f32;
        }
        ((each[0] + each[4]) + (each[1] + each[5])) + ((each[2] + each[6]) + (each[3] + each[7]))
    }

    /// Tells amounts apart, alike on every platform.
    pub fn print(&self) -> u64 {
        self.0.iter().fold(1, |print, amount| scramble(print ^ *amount as u64))
    }
}

pub(super) fn scramble(number: u64) -> u64 {
    let product = number.wrapping_mul(0x9E37_79B9_7F4A_7C15);
    product ^ product >> 29
}

impl Add for Coarse {
    type Output = Coarse;

    #[inline]
    fn add(mut self, other: Coarse) -> Coarse {
        self.0.iter_mut().zip(&other.0).for_each(|(own, other)| *own += other);
        self
    }
}

impl Sub for Coarse {
    type Output = Coarse;

    #[inline]
    fn sub(mut self, other: Coarse) -> Coarse {
        self.0.iter_mut().zip(&other.0).for_each(|(own, other)| *own -= other);
        self
    }
}
