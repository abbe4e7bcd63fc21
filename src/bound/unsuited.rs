//! The items that a type does not take need some bins between them, and all of those are of other types.
//! Chilled goods for 20 stops need ten reefers with two stops each, however little they weigh.

use super::cover::Cover;
use crate::constraints::Need;
use crate::model::{Cost, Fleet, Shape, TypeIndex};

/// With more types than this, the others hold one that is nearly as cheap.
const MOST_TYPES: usize = 4;

#[derive(Clone)]
pub(super) struct Unsuited {
    pub bin_type: TypeIndex,
    need: Need,
    /// The cost of bins of the other types.
    pub others: Cover,
}

impl Unsuited {
    /// One for each type that is never replaced. Without rules, the LPs prove as much.
    pub fn all(fleet: &Fleet) -> Vec<Unsuited> {
        let is_of_use = !fleet.rules.is_empty() && (2..=MOST_TYPES).contains(&fleet.permanent);
        let new = |bin_type| Unsuited { bin_type, need: Need::default(), others: Cover::default() };
        (0..fleet.permanent as TypeIndex).filter(|_| is_of_use).map(new).collect()
    }

    /// Follows a change to the types or their costs.
    pub fn reprice(&mut self, fleet: &Fleet) {
        let limits = fleet.specs().map(|(index, _)| u64::from(index != self.bin_type));
        self.others = Cover::by_cost(fleet, &Vec::from_iter(limits), fleet.cost_step());
    }

    /// Counts an item in, with a `change` of 1, or out, with -1.
    pub fn count(&mut self, fleet: &Fleet, item: &Shape, change: i64) {
        let spec = fleet.spec(self.bin_type);
        if !(item.types.include(spec.key) && item.spans.is_within(&spec.spans)) {
            self.need.count(fleet, item, change);
        }
    }

    /// What a packing of at least so many `bins` costs. `any` is the cost of bins of any type.
    pub fn cost(&self, fleet: &Fleet, bins: u64, any: &Cover) -> Cost {
        let own = self.need.bins(fleet);
        self.others.cost(own.into()) + any.cost(bins.saturating_sub(own).into())
    }
}
