//! Both bounds, kept up event by event. Everything here is in integers.

use std::collections::BTreeMap;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::cover::Cover;
use super::prices::ClassPrices;
use crate::model::{Certificate, Class, Cost, Fleet, Shape, Sums, Tag, TypeIndex, TypeSpec};

/// No packing has fewer bins, and none costs less. Without types, a bin costs 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Bounds {
    pub bins: u64,
    pub cost: Cost,
}

/// Where a bound comes from.
#[derive(Clone, Copy)]
enum Source {
    Volume,
    Count,
    Rule(usize),
    Bins,
    Prices,
}

pub(crate) struct FreightBound {
    fleet: Fleet,
    spans: Sums,
    count: u64,
    /// The items with each tag. For each rule, how many of its values have each number of items.
    tags: FxHashMap<Tag, u64>,
    frequencies: Vec<BTreeMap<u64, u64>>,
    prices: Arc<ClassPrices>,
    /// The live items of each priced class, and what they weigh.
    live: Vec<u64>,
    weight: u128,
    covers: Covers,
}

/// What follows from the fleet and the prices. Each pair is by count and by cost.
struct Covers {
    dimensions: Vec<[Cover; 2]>,
    prices: [Cover; 2],
    bins: Cover,
    cost_step: Cost,
}

impl Covers {
    fn of(fleet: &Fleet, prices: &ClassPrices) -> Covers {
        let both = |limits: Vec<u64>| {
            [
                Cover::by_count(fleet, limits.iter().copied()),
                Cover::by_cost(fleet, limits.into_iter()),
            ]
        };
        let dimension =
            |at: usize| both(fleet.types.iter().map(|spec| spec.spans.0[at] as u64).collect());
        Covers {
            dimensions: (0..fleet.dimensions.len()).map(dimension).collect(),
            prices: both(prices.limits.clone()),
            bins: Cover::by_cost(fleet, std::iter::repeat(1)),
            cost_step: fleet.cost_step(),
        }
    }
}

impl FreightBound {
    pub fn of<'a>(
        fleet: Fleet,
        prices: Arc<ClassPrices>,
        shapes: impl Iterator<Item = &'a Shape>,
    ) -> FreightBound {
        let mut bound = FreightBound {
            spans: Sums::default(),
            count: 0,
            tags: FxHashMap::default(),
            frequencies: vec![BTreeMap::new(); fleet.rules.len()],
            live: vec![0; prices.classes.len()],
            weight: 0,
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
        self.count
    }

    pub fn has_prices(&self) -> bool {
        !self.prices.is_empty()
    }

    pub fn enter(&mut self, shape: &Shape) {
        self.spans += shape.spans;
        self.tally(shape, 1);
    }

    pub fn leave(&mut self, shape: &Shape) {
        self.spans -= shape.spans;
        self.tally(shape, -1);
    }

    fn tally(&mut self, shape: &Shape, sign: i64) {
        self.count = self.count.wrapping_add_signed(sign);
        for tag in &shape.tags {
            let frequencies = &mut self.frequencies[usize::from(tag.rule)];
            let before = self.tags.remove(tag).unwrap_or(0);
            let after = before.wrapping_add_signed(sign);
            if let Some(values @ 2..) = frequencies.remove(&before) {
                frequencies.insert(before, values - 1);
            }
            if after > 0 {
                self.tags.insert(tag.clone(), after);
                *frequencies.entry(after).or_default() += 1;
            }
        }
        if let Some(class) = self.prices.find(&self.fleet, shape) {
            self.weight -= self.class_weight(class);
            self.live[class] = self.live[class].wrapping_add_signed(sign);
            self.weight += self.class_weight(class);
        }
    }

    fn class_weight(&self, class: usize) -> u128 {
        u128::from(self.live[class].min(self.prices.classes[class].1))
            * u128::from(self.prices.weights[class])
    }

    /// Takes prices that are for exactly the live items.
    pub fn reprice(&mut self, prices: Arc<ClassPrices>) {
        self.live = prices.classes.iter().map(|(_, items)| *items).collect();
        self.prices = prices;
        self.weight = (0..self.live.len()).map(|class| self.class_weight(class)).sum();
        self.covers = Covers::of(&self.fleet, &self.prices);
    }

    /// Returns whether the type is new, so that the prices have no limit for it and are dropped.
    pub fn restock(&mut self, index: TypeIndex, spec: &TypeSpec) -> bool {
        let is_new = self.fleet.restock(index, spec.clone());
        if is_new {
            (self.prices, self.live, self.weight) = Default::default();
        }
        self.covers = Covers::of(&self.fleet, &self.prices);
        is_new
    }

    pub fn value(&self) -> Bounds {
        let bins = self.bins().0;
        Bounds { bins, cost: self.cost(bins).0 }
    }

    /// The simplest proofs of the bins and of the cost.
    pub fn certificates(&self) -> [Certificate; 2] {
        let (bins, source) = self.bins();
        [source, self.cost(bins).1].map(|source| match source {
            Source::Volume => Certificate::Volume,
            Source::Count => Certificate::Count,
            Source::Rule(rule) => Certificate::Rule { label: self.fleet.rules[rule].label.clone() },
            Source::Bins => Certificate::Bins,
            Source::Prices => Certificate::Classes {
                limits: self.prices.limits.clone(),
                classes: (0..self.live.len()).filter_map(|class| self.class(class)).collect(),
            },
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

    fn by_volume(&self, measure: usize) -> u128 {
        let dimensions = self.covers.dimensions.iter().zip(self.spans.0);
        dimensions.map(|(covers, spans)| covers[measure].cost(spans)).max().unwrap_or(0)
    }

    fn bins(&self) -> (u64, Source) {
        let by_rule = self.fleet.rules.iter().zip(&self.frequencies).map(|(rule, frequencies)| {
            let values =
                rule.max_values.map(|most| frequencies.values().sum::<u64>().div_ceil(most.into()));
            let items = rule
                .max_items
                .zip(frequencies.keys().last())
                .map(|(most, items)| items.div_ceil(most.into()));
            values.max(items).unwrap_or(0)
        });
        let simple = [
            (self.by_volume(0) as u64, Source::Volume),
            (self.count.div_ceil(self.fleet.fit().full.count as u64), Source::Count),
        ];
        let by_prices = (self.covers.prices[0].cost(self.weight) as u64, Source::Prices);
        first_highest(
            simple.into_iter().chain(by_rule.zip((0..).map(Source::Rule))).chain([by_prices]),
        )
    }

    fn cost(&self, bins: u64) -> (Cost, Source) {
        let costs = [
            (self.by_volume(1), Source::Volume),
            (self.covers.bins.cost(bins.into()), Source::Bins),
            (self.covers.prices[1].cost(self.weight), Source::Prices),
        ];
        let step = self.covers.cost_step;
        first_highest(
            costs
                .into_iter()
                .map(|(cost, source)| (cost.div_ceil(step).saturating_mul(step), source)),
        )
    }
}

fn first_highest<T: Ord + Default>(bounds: impl Iterator<Item = (T, Source)>) -> (T, Source) {
    bounds.fold(
        (T::default(), Source::Volume),
        |best, next| if next.0 > best.0 { next } else { best },
    )
}
