//! Amounts as floats, for weighing choices quickly. What fits is always decided in integers.

use std::ops::{Add, AddAssign, Mul, Sub};

use wide::f32x4;

use super::limits::DIMENSIONS;

/// Rounding errors in a sum of shares stay below this.
const SLACK: f32 = 2e-6;

/// A number for each dimension: usually a share of the largest bin, or a price for such a share.
#[derive(Clone, Copy, Debug, Default, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(crate) struct Shares(pub [f32; DIMENSIONS]);

impl Shares {
    /// The largest bin.
    pub const WHOLE: Shares = Shares([1.0; DIMENSIONS]);

    #[inline(always)]
    pub fn map(self, change: impl Fn(f32) -> f32) -> Shares {
        Shares(self.0.map(change))
    }

    #[inline(always)]
    pub fn zip(self, other: Shares, combine: impl Fn(f32, f32) -> f32) -> Shares {
        Shares(std::array::from_fn(|at| combine(self.0[at], other.0[at])))
    }

    /// The compiler does not find by itself that processors can do four at a time.
    #[inline(always)]
    fn halves(self) -> [f32x4; 2] {
        let [a, b, c, d, e, f, g, h] = self.0;
        [f32x4::new([a, b, c, d]), f32x4::new([e, f, g, h])]
    }

    #[inline(always)]
    fn combine(self, other: Shares, combine: impl Fn(f32x4, f32x4) -> f32x4) -> Shares {
        let (own, other) = (self.halves(), other.halves());
        let [a, b, c, d] = combine(own[0], other[0]).to_array();
        let [e, f, g, h] = combine(own[1], other[1]).to_array();
        Shares([a, b, c, d, e, f, g, h])
    }

    /// The order of the additions is fixed, so that every platform rounds alike.
    #[inline(always)]
    pub fn sum(self) -> f32 {
        let [low, high] = self.halves();
        let [a, b, c, d] = (low + high).to_array();
        (a + c) + (b + d)
    }

    #[inline(always)]
    pub fn most(self) -> f32 {
        let ([low, high], higher) = (self.halves(), |a: f32, b: f32| if a > b { a } else { b });
        let [a, b, c, d] = low.fast_max(high).to_array();
        higher(higher(a, c), higher(b, d))
    }

    #[inline(always)]
    pub fn dot(self, other: Shares) -> f32 {
        (self * other).sum()
    }

    /// True wherever the exact amounts fit, and seldom elsewhere.
    #[inline(always)]
    pub fn may_fit(self, room: Shares) -> bool {
        let [low, high] = (self - room).halves();
        !low.fast_max(high).simd_gt(f32x4::splat(SLACK)).any()
    }

    /// Divides by the other in each dimension, with 0 where the other is 0.
    #[inline(always)]
    pub fn over(self, other: Shares) -> Shares {
        self.zip(other, |own, other| if other > 0.0 { own / other } else { 0.0 })
    }

    /// The same proportions, with a sum of 1 unless all are 0.
    pub fn normalised(self) -> Shares {
        self * (1.0 / self.sum().max(1e-30))
    }

    /// How much each dimension matters under this demand: the fullest most, and an idle one hardly
    /// at all. They add up to 1.
    pub fn strain(self) -> Shares {
        let relative = self * (1.0 / self.most().max(1e-30));
        (relative * relative * relative * relative).normalised()
    }
}

impl Add for Shares {
    type Output = Shares;

    #[inline(always)]
    fn add(self, other: Shares) -> Shares {
        self.combine(other, |a, b| a + b)
    }
}

impl AddAssign for Shares {
    #[inline(always)]
    fn add_assign(&mut self, other: Shares) {
        *self = *self + other;
    }
}

impl Sub for Shares {
    type Output = Shares;

    #[inline(always)]
    fn sub(self, other: Shares) -> Shares {
        self.combine(other, |a, b| a - b)
    }
}

impl Mul for Shares {
    type Output = Shares;

    #[inline(always)]
    fn mul(self, other: Shares) -> Shares {
        self.combine(other, |a, b| a * b)
    }
}

impl Mul<f32> for Shares {
    type Output = Shares;

    #[inline(always)]
    fn mul(self, factor: f32) -> Shares {
        self * Shares([factor; DIMENSIONS])
    }
}
