//! Best Fit: where an item goes if nothing moves.

use std::cmp::Reverse;

use ordered_float::OrderedFloat;

use super::bins::{Opening, Packing};
use super::event::Packed;
use super::worth::Worth;
use crate::bound::volume_cost;
use crate::model::{Cost, Shape, TypeIndex, TypeSpec};

/// The less a pool holds than this share of its largest bin, the less it counts on further arrivals.
const NEARLY_EMPTY: f32 = 0.3;

impl Packing {
    /// What room is worth, once this item has joined the others.
    pub fn worth(&self, incoming: Option<Packed>) -> Worth {
        let mut spans = self.spans;
        incoming.into_iter().for_each(|item| spans += self.shape(item).spans);
        Worth::new(&self.fleet, &spans)
    }

    /// The tightest bin that takes an item, else a new one, with its type. `None` if it fits no bin
    /// and none is in stock.
    pub fn place(&self, item: Packed) -> Option<Opening> {
        if self.fleet.is_plain() {
            let found = self.rooms().best_fit(self.fit.load(item.size).span);
            return Some((found.unwrap_or(self.last_bin() + 1), 0));
        }
        let worth = self.worth(Some(item));
        let as_it_is = |bin: u64| Some((bin, self.type_of(bin, &[])?));
        // The index gives up early, which is only a loss while another bin can be opened.
        let anywhere =
            || self.rooms().roomiest().map(|(_, bin)| bin).find(|bin| self.takes(*bin, item));
        (self.tightest_by(&worth, item, |_| true).and_then(as_it_is))
            .or_else(|| self.opening(&worth, item, true))
            .or_else(|| anywhere().and_then(as_it_is))
    }

    /// The tightest bin in use that takes an item, of those that are wanted.
    pub fn tightest(&self, item: Packed, is_wanted: impl Fn(u64) -> bool) -> Option<u64> {
        if !self.fleet.is_plain() {
            return self.tightest_by(&self.worth(Some(item)), item, is_wanted);
        }
        self.rooms()
            .fitting(self.fit.load(item.size).span)
            .map(|(_, bin)| bin)
            .find(|bin| is_wanted(*bin))
    }

    fn tightest_by(
        &self,
        worth: &Worth,
        item: Packed,
        is_wanted: impl Fn(u64) -> bool,
    ) -> Option<u64> {
        self.index.best_fit(&self.fleet, worth, &self.shape(item), |bin| {
            is_wanted(bin) && self.takes(bin, item)
        })
    }

    /// A new bin for an item, of the type that costs least for what it is expected to hold.
    pub fn opening(&self, worth: &Worth, item: Packed, needs_stock: bool) -> Option<Opening> {
        let shape = self.shape(item);
        let expected = (self.held(worth) / NEARLY_EMPTY).min(1.0);
        let types = self
            .fleet
            .types_for(&shape)
            .filter(|(index, _)| !needs_stock || self.spare(*index) > 0);
        let own = worth.of(&shape.spans);
        let rate = |(_, spec): &(TypeIndex, &TypeSpec)| {
            let used = own + expected * (worth.of(&spec.spans) - own);
            // Rates that differ only by rounding are equal, and the larger type is then taken.
            (
                OrderedFloat((1e4 * worth.of_cost(spec.cost) / used.max(1e-9)).round()),
                Reverse(spec.spans),
            )
        };
        let (index, _) = types.min_by_key(rate)?;
        Some((self.last_bin() + 1, index))
    }

    /// What the pool holds that may travel with such an item, in its largest bins.
    pub fn held_like(&self, worth: &Worth, shape: &Shape) -> f32 {
        let exclusive =
            shape.tags.iter().filter(|tag| self.fleet.rules[usize::from(tag.rule)].keeps_apart());
        let alike = exclusive.map(|tag| self.items_with(tag.hash)).min();
        let share = alike.map_or(1.0, |alike| alike as f32 / self.item_count().max(1) as f32);
        share * self.held(worth)
    }

    /// What the pool holds, in its largest bins.
    fn held(&self, worth: &Worth) -> f32 {
        worth.of_sums(&self.spans) / worth.of(&self.fleet.largest())
    }

    /// The share of a bound on the cost that pays for room which even the best packing leaves free.
    pub fn slack(&self, cost_bound: Cost) -> f32 {
        (1.0 - volume_cost(&self.fleet, &self.spans) as f32 / cost_bound.max(1) as f32).max(0.0)
    }

    pub fn items_with(&self, tag_hash: u64) -> u64 {
        self.tagged.get(&tag_hash).copied().unwrap_or(0)
    }

    /// Bins that have a tag, if its rule lets a bin have only a few values.
    pub fn with_tag(&self, hash: u64, each: usize) -> impl Iterator<Item = u64> + '_ {
        self.index.with_tag(hash, each)
    }
}
