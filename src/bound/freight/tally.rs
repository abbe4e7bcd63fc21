//! Both bounds, kept up event by event. Everything here is in integers.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::demand::{Bounds, Covers, Demand, Source, first_highest};
use super::labels::LabelTally;
use super::prices::ClassPrices;
use crate::model::{Certificate, Class, Cost, Fleet, Shape, Tag, TypeIndex, TypeSpec};

pub(crate) struct FreightBound {
    fleet: Fleet,
    demand: Demand,
    /// By rule.
    labels: Vec<LabelTally>,
    prices: Arc<ClassPrices>,
    /// The live items of each priced class.
    live: Vec<u64>,
    covers: Covers,
}

impl FreightBound {
    pub fn of<'a>(
        fleet: Fleet,
        prices: Arc<ClassPrices>,
        shapes: impl Iterator<Item = &'a Shape>,
    ) -> FreightBound {
        let mut bound = FreightBound {
            demand: Demand::default(),
            labels: fleet.rules.iter().map(LabelTally::new).collect(),
            live: vec![0; prices.classes.len()],
            covers: Covers::of(&fleet, &prices),
            prices,
            fleet,
        };
        shapes.for_each(|shape| bound.enter(shape));
        bound
    }

    pub fn fleet(&self) -> &Fleet {
        &self.fleet
    }

    pub fn items(&self) -> u64 {
        self.demand.count
    }

    pub fn has_prices(&self) -> bool {
        !self.prices.is_empty()
    }

    pub fn enter(&mut self, shape: &Shape) {
        self.tally(shape, 1, |demand| demand.spans += shape.spans);
    }

    pub fn leave(&mut self, shape: &Shape) {
        self.tally(shape, -1, |demand| demand.spans -= shape.spans);
    }

    fn tally(&mut self, shape: &Shape, sign: i64, change_spans: impl Fn(&mut Demand)) {
        let (mut before, mut after) = (0, 0);
        if let Some(class) = self.prices.find(&self.fleet, shape) {
            before = self.class_weight(class);
            self.live[class] = self.live[class].wrapping_add_signed(sign);
            after = self.class_weight(class);
        }
        let change = |demand: &mut Demand, is_weighed: bool| {
            change_spans(demand);
            demand.count = demand.count.wrapping_add_signed(sign);
            if is_weighed {
                demand.weight = demand.weight + after - before;
            }
        };
        change(&mut self.demand, true);
        // A class without labels has items of many values, and its weight is no one value's.
        let is_weighed = self.prices.rounding.keeps_labels;
        for Tag { rule, value, .. } in &shape.tags {
            self.labels[usize::from(*rule)]
                .change(value, &self.covers, |demand| change(demand, is_weighed));
        }
    }

    fn class_weight(&self, class: usize) -> u128 {
        u128::from(self.live[class].min(self.prices.classes[class].1))
            * u128::from(self.prices.weights[class])
    }

    /// Takes the prices if they prove a higher cost. `classes` are the live items, rounded as the
    /// prices round them.
    pub fn try_prices(&mut self, prices: Arc<ClassPrices>, classes: &[(Shape, u64)]) -> bool {
        let mut live = vec![0; prices.classes.len()];
        for (shape, items) in classes {
            prices.find(&self.fleet, shape).into_iter().for_each(|class| live[class] += items);
        }
        let present = self.value().cost;
        let old = self.reprice((prices, live));
        let is_higher = self.value().cost > present;
        if !is_higher {
            self.reprice(old);
        }
        is_higher
    }

    /// Returns the prices that it had, with their live items.
    fn reprice(
        &mut self,
        (prices, live): (Arc<ClassPrices>, Vec<u64>),
    ) -> (Arc<ClassPrices>, Vec<u64>) {
        let old =
            (std::mem::replace(&mut self.prices, prices), std::mem::replace(&mut self.live, live));
        self.covers = Covers::of(&self.fleet, &self.prices);
        self.demand.weight = (0..self.live.len()).map(|class| self.class_weight(class)).sum();
        let mut weights: FxHashMap<(u8, &str), u128> = FxHashMap::default();
        for (class, (shape, _)) in self.prices.classes.iter().enumerate() {
            for tag in &shape.tags {
                *weights.entry((tag.rule, &tag.value)).or_default() += self.class_weight(class);
            }
        }
        for (label, rule) in self.labels.iter_mut().zip(0..) {
            label.recount(&self.covers, |value| weights.get(&(rule, value)).map_or(0, |own| *own));
        }
        old
    }

    /// Returns whether the type is new, so that the prices have no limit for it and are dropped.
    pub fn restock(&mut self, index: TypeIndex, spec: &TypeSpec) -> bool {
        let is_new = self.fleet.restock(index, spec.clone());
        let kept = (!is_new).then(|| (self.prices.clone(), self.live.clone()));
        self.reprice(kept.unwrap_or_default());
        is_new
    }

    pub fn value(&self) -> Bounds {
        let bins = self.bins().0;
        Bounds { bins, cost: self.cost(bins).0 }
    }

    /// The simplest proofs of the bins and of the cost.
    pub fn certificates(&self) -> [Certificate; 2] {
        let (bins, source) = self.bins();
        let label = |rule: usize| self.fleet.rules[rule].label.clone();
        let classes = || (0..self.live.len()).filter_map(|class| self.class(class));
        let limits = || self.prices.limits.clone();
        [source, self.cost(bins).1].map(|source| match source {
            Source::Volume => Certificate::Volume,
            Source::Count => Certificate::Count,
            Source::Rule(rule) => Certificate::Rule { label: label(rule) },
            Source::Bins => Certificate::Bins,
            Source::Prices => {
                Certificate::Classes { limits: limits(), classes: classes().collect() }
            }
            Source::Apart(rule) => {
                let label = label(rule);
                let classes = classes().filter(|class| class.labels.contains_key(&label)).collect();
                Certificate::Apart { label, limits: limits(), classes }
            }
        })
    }

    fn class(&self, class: usize) -> Option<Class> {
        let (fleet, (shape, most)) = (&self.fleet, &self.prices.classes[class]);
        let sizes = fleet.dimensions.iter().zip(fleet.net(shape.spans, 1).0);
        let label =
            |tag: &Tag| (fleet.rules[usize::from(tag.rule)].label.clone(), tag.value.to_string());
        (self.live[class] > 0).then(|| Class {
            sizes: sizes.map(|(fit, ticks)| fit.size(ticks)).collect(),
            labels: shape.tags.iter().map(label).collect(),
            types: shape.types.clone(),
            items: self.live[class].min(*most),
            weight: self.prices.weights[class],
        })
    }

    fn bins(&self) -> (u64, Source) {
        let [volume, count, prices] = self.covers.bins(&self.demand);
        let labels = || self.labels.iter().zip(0..);
        let by_rule = labels().map(|(label, rule)| (label.bins(), Source::Rule(rule)));
        let apart = labels().map(|(label, rule)| (label.apart.bins, Source::Apart(rule)));
        first_highest([volume, count].into_iter().chain(by_rule).chain([prices]).chain(apart))
    }

    fn cost(&self, bins: u64) -> (Cost, Source) {
        let labels = self.labels.iter().zip(0..);
        let apart = labels.map(|(label, rule)| (label.apart.cost, Source::Apart(rule)));
        first_highest(self.covers.costs(&self.demand, bins).into_iter().chain(apart))
    }
}
