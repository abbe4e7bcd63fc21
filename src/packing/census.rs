//! What the items of a packing add up to, in bins or not.

use super::Packing;
use crate::model::limits::{DIMENSIONS, RULES};
use crate::model::{Fit, Fleet, Key, Load, Multiset, Shape, Shares, Sums};

/// Claims are added up in this many parts of a bin.
const PARTS: u64 = 1 << 20;
/// A bin that is filled online shares about this many of its claims with other bins.
const SPLITS: f32 = 2.0;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Census {
    pub items: u64,
    /// Where a group is one item: the others in it.
    further_items: u64,
    pub spans: Sums,
    /// The items with a penalty, and those with a cost of moving.
    optional: u64,
    costly: u64,
    /// The items that are constrained by more than their size.
    pub constrained: u64,
    /// For each dimension, the items whose size in it does not alone decide where they fit.
    pub strays: [u64; DIMENSIONS],
    /// For each rule, the items that have its label.
    pub labelled: [u64; RULES],
    /// The items that share each claim, and the parts that the claims add up to.
    claimants: Multiset<Key>,
    claimed: u64,
}

impl Census {
    /// Counts an item in, with a `change` of 1, or out, with -1. A plain one needs no shape.
    pub fn count(&mut self, fleet: &Fleet, load: Load, shape: Option<&Shape>, change: i64) {
        let add = |count: &mut u64, is_one: bool| {
            *count = count.wrapping_add_signed(change * i64::from(is_one));
        };
        add(&mut self.items, true);
        let spans = shape.map_or(std::slice::from_ref(&load.span), |shape| &shape.spans.0);
        for (sum, span) in self.spans.0.iter_mut().zip(spans) {
            *sum = sum.wrapping_add_signed((change * span).into());
        }
        let Some(shape) = shape else { return };
        if let Some((name, most)) = shape.claim(fleet)
            && self.claimants.count(name, change)
        {
            let parts = (PARTS / u64::from(most)) as i64;
            self.claimed = self.claimed.wrapping_add_signed(change * parts);
        }
        let further = change * i64::from(shape.further_items);
        self.further_items = self.further_items.wrapping_add_signed(further);
        let takes_places = shape.further_items > 0 && fleet.most_items < Fit::UNCOUNTED;
        let is_constrained = shape.is_constrained() || takes_places;
        let size = fleet.shares(&shape.spans, 0);
        add(&mut self.optional, shape.may_wait());
        add(&mut self.costly, shape.service().move_cost > 0);
        add(&mut self.constrained, is_constrained);
        for (labelled, rule) in self.labelled.iter_mut().zip(0..fleet.rules.len() as u8) {
            add(labelled, shape.value(rule).is_some());
        }
        for (strays, own) in self.strays.iter_mut().zip(size.0).take(fleet.dimensions.len()) {
            add(strays, is_constrained || own < size.most());
        }
    }
}

impl Packing {
    pub fn item_count(&self) -> u64 {
        self.census.items
    }

    /// The bins that the items would need for their claims alone, such as their stops. To fill so many `bins`,
    /// some claims of several items have to be made twice.
    pub fn claims(&self, bins: f32) -> f32 {
        let claims = self.census.claimants.len() as f32;
        let splits = SPLITS * bins * (1.0 - claims / self.item_count().max(1) as f32);
        self.census.claimed as f32 / PARTS as f32 * (1.0 + splits / claims.max(1.0))
    }

    /// The mean number of items in a bin.
    pub fn crowd(&self) -> f32 {
        self.item_count() as f32 / self.bin_count().max(1) as f32
    }

    /// What all items add up to, in shares of the largest bin.
    pub fn volume(&self) -> Shares {
        self.fleet.total_shares(&self.census.spans, self.census.items + self.census.further_items)
    }

    /// The same in ticks, without kerf.
    pub fn total_size(&self) -> Sums {
        let kerf = self.fit.load(0).span as u128;
        self.census.spans.less(&Sums::of_first(kerf * u128::from(self.census.items)))
    }

    /// Whether one size decides everything, by the settings and by the items that are there.
    pub fn is_plain(&self) -> bool {
        self.fleet.is_plain() && !self.has_constrained_items()
    }

    pub fn has_constrained_items(&self) -> bool {
        self.census.constrained > 0
    }

    pub fn has_penalties(&self) -> bool {
        self.census.optional > 0
    }

    /// Whether anything but the bins has a price.
    pub fn has_prices(&self) -> bool {
        self.has_penalties() || self.census.costly > 0 || !self.fleet.fees.is_empty()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Rule, Settings, Tag};

    #[test]
    fn a_stop_is_claimed_once_for_each_class_until_its_last_item_leaves() {
        let settings = Settings::builder(10).rule(Rule::max_values("class", 1));
        let fleet = settings.rule(Rule::max_values("stop", 4)).build().unwrap().fleet();
        let mut census = Census::default();
        let mut count = |class: &str, stop: &str, change: i64| {
            let shape =
                Shape { tags: vec![Tag::new(0, class), Tag::new(1, stop)], ..Shape::default() };
            census.count(&fleet, Load::default(), Some(&shape), change);
            census.claimed * 4 / PARTS
        };
        let claims = [
            ("food", "Leeds", 1),
            ("food", "Leeds", 1),
            ("acid", "Leeds", 1),
            ("food", "York", 1),
            ("food", "Leeds", -1),
            ("food", "Leeds", -1),
        ];
        assert_eq!(
            claims.map(|(class, stop, change)| count(class, stop, change)),
            [1, 1, 2, 3, 3, 2]
        );
    }
}
