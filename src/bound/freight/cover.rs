//! The least that it costs to carry some weight, in bins that can each carry only so much.

use crate::model::{Cost, Fleet};

/// The types that can carry anything, by rising cost for each unit of weight: what one carries,
/// what it costs, and how many there are.
#[derive(Clone, Debug)]
pub(crate) struct Cover(Vec<(u128, Cost, Option<u64>)>);

impl Cover {
    /// `limits` are by type.
    pub fn by_cost(fleet: &Fleet, limits: impl Iterator<Item = u64>) -> Cover {
        Cover::new(fleet, limits, |cost| cost)
    }

    /// Where every bin costs 1.
    pub fn by_count(fleet: &Fleet, limits: impl Iterator<Item = u64>) -> Cover {
        Cover::new(fleet, limits, |_| 1)
    }

    fn new(fleet: &Fleet, limits: impl Iterator<Item = u64>, cost: fn(Cost) -> Cost) -> Cover {
        let types = limits.zip(&fleet.types).filter(|(limit, _)| *limit > 0);
        let mut types: Vec<(u128, Cost, Option<u64>)> =
            types.map(|(limit, spec)| (limit.into(), cost(spec.cost), spec.given.stock)).collect();
        types.sort_by(|a, b| (a.1 * b.0).cmp(&(b.1 * a.0)));
        Cover(types)
    }

    /// The best bins are used up in turn, and of the last only a part. Rounds up.
    pub fn cost(&self, mut weight: u128) -> Cost {
        let mut total: Cost = 0;
        for &(limit, cost, stock) in &self.0 {
            let carried = stock.map_or(weight, |stock| weight.min(limit * u128::from(stock)));
            let part = (carried % limit * cost).div_ceil(limit);
            total =
                total.saturating_add((carried / limit).saturating_mul(cost)).saturating_add(part);
            weight -= carried;
            if weight == 0 {
                break;
            }
        }
        total
    }
}
