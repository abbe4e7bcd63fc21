//! The values of a label that a rule keeps apart. Each is a pool of its own, so their bounds add up.

use rustc_hash::FxHashMap;

use super::demand::{Bounds, Covers, Demand};
use crate::constraints::Need;
use crate::model::Key;

#[derive(Clone)]
pub(super) struct Parts {
    pub rule: u8,
    /// The items with each value, and their bounds. Its order never reaches a decision.
    values: FxHashMap<Key, (Demand, Bounds)>,
    /// The values' bounds, added up.
    pub total: Bounds,
}

impl Parts {
    pub fn new(rule: u8) -> Parts {
        Parts { rule, values: FxHashMap::default(), total: Bounds::default() }
    }

    /// Follows a change to the items with one value, which `need` has already counted.
    pub fn change(&mut self, key: Key, covers: &Covers, need: &Need, change: impl Fn(&mut Demand)) {
        let (demand, bounds) = self.values.entry(key).or_default();
        change(demand);
        let before = std::mem::replace(bounds, covers.bounds(demand, need.bins_of(self.rule, key)));
        self.total.bins = self.total.bins + bounds.bins - before.bins;
        self.total.cost = self.total.cost + bounds.cost - before.cost;
        if demand.count == 0 {
            self.values.remove(&key);
        }
    }

    /// Works out the bounds again, for another stock or other prices.
    pub fn recount(&mut self, covers: &Covers, need: &Need, reweigh: impl Fn(Key, &mut Demand)) {
        self.total = Bounds::default();
        for (key, (demand, bounds)) in &mut self.values {
            reweigh(*key, demand);
            *bounds = covers.bounds(demand, need.bins_of(self.rule, *key));
            self.total.bins += bounds.bins;
            self.total.cost += bounds.cost;
        }
    }
}
