//! What the values of one rule's label prove.

use std::collections::BTreeMap;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::demand::{Bounds, Covers, Demand};
use crate::model::Rule;

pub(super) struct LabelTally {
    rule: Rule,
    /// The items with each value and, if the rule keeps values apart, their bounds. Its order never
    /// reaches a decision.
    values: FxHashMap<Arc<str>, (Demand, Bounds)>,
    /// How many values have each number of items.
    frequencies: BTreeMap<u64, u64>,
    /// The values' bounds, added up.
    pub apart: Bounds,
}

impl LabelTally {
    pub fn new(rule: &Rule) -> LabelTally {
        LabelTally {
            rule: rule.clone(),
            values: FxHashMap::default(),
            frequencies: BTreeMap::new(),
            apart: Bounds::default(),
        }
    }

    /// Follows a change to the items with one value.
    pub fn change(&mut self, value: &Arc<str>, covers: &Covers, change: impl Fn(&mut Demand)) {
        let (mut demand, before) = self.values.remove(value).unwrap_or_default();
        if let Some(values @ 2..) = self.frequencies.remove(&demand.count) {
            self.frequencies.insert(demand.count, values - 1);
        }
        change(&mut demand);
        let after = if self.rule.keeps_apart() { covers.bounds(&demand) } else { before };
        self.apart.bins = self.apart.bins + after.bins - before.bins;
        self.apart.cost = self.apart.cost + after.cost - before.cost;
        if demand.count > 0 {
            *self.frequencies.entry(demand.count).or_default() += 1;
            self.values.insert(value.clone(), (demand, after));
        }
    }

    /// Works out the bounds again, for another stock or other prices. `weight` gives a value's.
    pub fn recount(&mut self, covers: &Covers, weight: impl Fn(&str) -> u128) {
        self.apart = Bounds::default();
        for (value, (demand, bounds)) in &mut self.values {
            demand.weight = weight(value);
            if self.rule.keeps_apart() {
                *bounds = covers.bounds(demand);
                self.apart.bins += bounds.bins;
                self.apart.cost += bounds.cost;
            }
        }
    }

    /// The bins that the rule's own limits call for.
    pub fn bins(&self) -> u64 {
        let Rule { max_values, max_items, .. } = self.rule;
        let values = max_values.map(|most| (self.values.len() as u64).div_ceil(most.into()));
        let commonest = self.frequencies.keys().last();
        let items = max_items.zip(commonest).map(|(most, items)| items.div_ceil(most.into()));
        values.max(items).unwrap_or(0)
    }
}
