//! The bound that the sizes in one dimension prove, kept up event by event.
//! Everything here is in integers.

use std::sync::Arc;

use super::prices::Prices;
use crate::model::{Certificate, Fit, Load, Price, Ticks};

#[derive(Clone)]
pub(crate) struct SizeBound {
    fit: Fit,
    prices: Arc<Prices>,
    span: u128,
    count: u64,
    large: u64,
    weight: u128,
}

impl SizeBound {
    pub fn new(fit: Fit, prices: Arc<Prices>) -> SizeBound {
        SizeBound { fit, prices, span: 0, count: 0, large: 0, weight: 0 }
    }

    pub fn fit(&self) -> Fit {
        self.fit
    }

    /// Counts an item in, with a `sign` of 1, or out, with -1.
    pub fn count(&mut self, size: Ticks, sign: i64) {
        let load = self.fit.load(size);
        let large = 2 * load.span > self.fit.full.span;
        self.span = self.span.wrapping_add_signed(i128::from(sign * load.span));
        self.count = self.count.wrapping_add_signed(sign);
        self.large = self.large.wrapping_add_signed(sign * i64::from(large));
        let weight = i128::from(sign) * i128::from(self.prices.weight(size));
        self.weight = self.weight.wrapping_add_signed(weight);
    }

    /// Takes new prices, at which the live items weigh `weight`.
    pub fn reprice(&mut self, prices: Arc<Prices>, weight: u128) {
        (self.prices, self.weight) = (prices, weight);
    }

    pub fn prices(&self) -> &Prices {
        &self.prices
    }

    /// The better of the bounds by volume and by count, before rounding up.
    pub fn unpriced(&self) -> f64 {
        let Load { span, count } = self.fit.full;
        (self.span as f64 / span as f64).max(self.count as f64 / count as f64)
    }

    /// The prices' bound, before rounding up.
    pub fn worth(&self) -> f64 {
        self.prices.bins(self.weight)
    }

    pub fn value(&self) -> u64 {
        self.by_volume().max(self.by_count()).max(self.large).max(self.by_prices())
    }

    /// The certificate for its prices.
    pub fn certificate(&self) -> Certificate {
        let price = |&(size, weight): &(Ticks, u64)| Price { size: self.fit.size(size), weight };
        let Prices { limit, dimension, ref steps } = *self.prices;
        Certificate::Prices { limit, prices: steps.iter().map(price).collect(), dimension }
    }

    fn by_volume(&self) -> u64 {
        self.span.div_ceil(self.fit.full.span.max(1) as u128) as u64
    }

    fn by_count(&self) -> u64 {
        self.count.div_ceil(self.fit.full.count as u64)
    }

    fn by_prices(&self) -> u64 {
        self.weight.div_ceil(u128::from(self.prices.limit.max(1))) as u64
    }
}
