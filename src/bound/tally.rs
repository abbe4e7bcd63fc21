//! Both bounds, kept up event by event. Everything here is in integers.

use std::borrow::Cow;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::demand::{Bounds, Covers, Demand, Source, first_highest};
use super::fluid::{Tariffs, Weigher};
use super::parts::Parts;
use super::penalties::Penalties;
use super::sizes::{Proof, SizeBound};
use super::unsuited::Unsuited;
use super::{ClassPrices, LiveShapes, NewProofs, Prices, Proofs};
use crate::constraints::Need;
use crate::model::{Certificate, Class, Cost, Fleet, Key, Shape, Tag, TypeIndex, TypeSpec};

/// Keeps all the bounds up to date. Items that may wait count only for `penalties`.
#[derive(Clone)]
pub(crate) struct Tally {
    fleet: Fleet,
    demand: Demand,
    need: Need,
    parts: Vec<Parts>,
    unsuited: Vec<Unsuited>,
    prices: Arc<ClassPrices>,
    /// The live items of each priced class.
    live: Vec<u64>,
    weigher: Weigher,
    covers: Covers,
    /// It is there once any item has had a penalty.
    penalties: Option<Penalties>,
    /// What the sizes in each dimension prove alone. One of them may have prices.
    sizes: Vec<SizeBound>,
}

/// Tariffs, with what all the items weigh by them and what those of each value do.
type Weighed = (Weigher, u128, FxHashMap<Key, u128>);

impl Tally {
    pub fn of<'a>(
        fleet: Fleet,
        proofs: &Proofs,
        shapes: impl Iterator<Item = Cow<'a, Shape>>,
    ) -> Tally {
        let rules = (0..).zip(fleet.rules.iter()).filter(|(_, rule)| rule.keeps_apart());
        let along = |at: usize| {
            let prices = Some(proofs.sizes.clone()).filter(|prices| prices.dimension == at);
            SizeBound::new(fleet.fit_along(at), prices.unwrap_or_default())
        };
        let mut bound = Tally {
            demand: Demand::default(),
            need: Need::default(),
            parts: rules.map(|(rule, _)| Parts::new(rule)).collect(),
            unsuited: Unsuited::all(&fleet),
            prices: proofs.classes.clone(),
            live: vec![0; proofs.classes.classes.len()],
            weigher: Weigher::new(&fleet, proofs.tariffs.clone()),
            covers: Covers::default(),
            penalties: None,
            sizes: (0..fleet.dimensions.len()).map(along).collect(),
            fleet,
        };
        bound.price_covers();
        shapes.for_each(|shape| bound.count(&shape, 1));
        bound
    }

    fn price_covers(&mut self) {
        self.covers = Covers::of(&self.fleet);
        self.covers.set_prices(&self.fleet, &self.prices);
        self.covers.set_tariffs(&self.fleet, &self.weigher.tariffs);
        self.unsuited.iter_mut().for_each(|own| own.reprice(&self.fleet));
    }

    pub fn fleet(&self) -> &Fleet {
        &self.fleet
    }

    pub fn items(&self) -> u64 {
        self.demand.count
    }

    /// Counts an item in, with a `change` of 1, or out, with -1.
    pub fn count(&mut self, shape: &Shape, change: i64) {
        match shape.service().penalty {
            Some(penalty) => {
                let penalties = self.penalties.get_or_insert_with(|| Penalties::new(&self.fleet));
                penalties.count_item(shape, penalty, change);
            }
            None => self.count_needed(shape, change),
        }
        self.penalties.iter_mut().for_each(|penalties| penalties.settle(&self.demand.spans));
    }

    fn count_needed(&mut self, shape: &Shape, change: i64) {
        for (bound, size) in self.sizes.iter_mut().zip(self.fleet.net(shape.spans, 1).0) {
            bound.count(size, change);
        }
        let (mut before, mut after) = (0, 0);
        let simple = (shape.further_items > 0).then(|| shape.simplified());
        if let Some(class) = self.prices.find(&self.fleet, simple.as_deref().unwrap_or(shape)) {
            before = self.class_weight(class);
            self.live[class] = self.live[class].wrapping_add_signed(change);
            after = self.class_weight(class);
        }
        let fluid = i128::from(change) * i128::from(self.weigher.weight(&self.fleet, shape));
        let follow = |demand: &mut Demand, is_priced: bool| {
            demand.spans.count(&shape.spans, change);
            demand.count = demand.count.wrapping_add_signed(change * i64::from(shape.items()));
            demand.fluid = demand.fluid.wrapping_add_signed(fluid);
            if is_priced {
                demand.weight = demand.weight + after - before;
            }
        };
        follow(&mut self.demand, true);
        self.need.count(&self.fleet, shape, change);
        self.unsuited.iter_mut().for_each(|own| own.count(&self.fleet, shape, change));
        // A class without labels has items of many values, and its weight is no one value's.
        let is_priced = self.prices.rounding.keeps_labels;
        for parts in &mut self.parts {
            if let Some(key) = shape.value(parts.rule) {
                parts.change(key, &self.covers, &self.need, |demand| follow(demand, is_priced));
            }
        }
    }

    fn class_weight(&self, class: usize) -> u128 {
        u128::from(self.live[class].min(self.prices.classes[class].1))
            * u128::from(self.prices.weights[class])
    }

    pub fn along(&self, dimension: usize) -> &SizeBound {
        &self.sizes[dimension]
    }

    /// Takes new prices for the sizes in one dimension, in place of any that another had.
    pub fn reprice(&mut self, Proof { prices, weight }: Proof) -> Arc<Prices> {
        let prices = Arc::new(prices);
        self.sizes.iter_mut().for_each(|bound| bound.reprice(Arc::default(), 0));
        self.sizes[prices.dimension].reprice(prices.clone(), weight);
        prices
    }

    fn priced(&self) -> &SizeBound {
        self.sizes.iter().find(|bound| !bound.prices().is_empty()).unwrap_or(&self.sizes[0])
    }

    /// Takes the prices if they prove a higher cost. `classes` are the live items, rounded as the
    /// prices round them.
    pub fn try_prices(&mut self, prices: Arc<ClassPrices>, classes: &[(Shape, u64)]) -> bool {
        let mut live = vec![0; prices.classes.len()];
        for (shape, items) in classes {
            prices.find(&self.fleet, shape).into_iter().for_each(|class| live[class] += items);
        }
        let (present, old) = (self.bin_cost(), (self.prices.clone(), self.live.clone()));
        self.take_if_higher(present, (prices, live), || old, Tally::set_prices)
    }

    /// Takes the tariffs if they prove a higher cost.
    pub fn try_tariffs(&mut self, tariffs: Arc<Tariffs>, shapes: &LiveShapes) -> bool {
        let (present, old) = (self.bin_cost(), self.weigher.clone());
        let (fleet, has_parts) = (self.fleet.clone(), !self.parts.is_empty());
        let weigh = |weigher: Weigher| {
            let (mut all, mut by_value) = (0, FxHashMap::<Key, u128>::default());
            for (shape, items) in shapes {
                let weight = u128::from(weigher.weight(&fleet, shape)) * u128::from(*items);
                all += weight;
                for tag in shape.tags.iter().filter(|_| has_parts) {
                    *by_value.entry(tag.key).or_default() += weight;
                }
            }
            (weigher, all, by_value)
        };
        let new = weigh(Weigher::new(&fleet, tariffs));
        self.take_if_higher(present, new, || weigh(old), Tally::set_tariffs)
    }

    fn take_if_higher<T>(
        &mut self,
        present: Cost,
        new: T,
        old: impl FnOnce() -> T,
        set: fn(&mut Self, T),
    ) -> bool {
        set(self, new);
        let is_higher = self.bin_cost() > present;
        if !is_higher {
            set(self, old());
        }
        is_higher
    }

    fn set_prices(&mut self, (prices, live): (Arc<ClassPrices>, Vec<u64>)) {
        (self.prices, self.live) = (prices, live);
        self.covers.set_prices(&self.fleet, &self.prices);
        self.demand.weight = (0..self.live.len()).map(|class| self.class_weight(class)).sum();
        let mut by_value: FxHashMap<Key, u128> = FxHashMap::default();
        for (class, (shape, _)) in self.prices.classes.iter().enumerate() {
            for tag in &shape.tags {
                *by_value.entry(tag.key).or_default() += self.class_weight(class);
            }
        }
        self.recount(|key, demand| demand.weight = by_value.get(&key).map_or(0, |own| *own));
    }

    fn set_tariffs(&mut self, (weigher, all, by_value): Weighed) {
        (self.weigher, self.demand.fluid) = (weigher, all);
        self.covers.set_tariffs(&self.fleet, &self.weigher.tariffs);
        self.recount(|key, demand| demand.fluid = by_value.get(&key).map_or(0, |own| *own));
    }

    fn recount(&mut self, reweigh: impl Fn(Key, &mut Demand)) {
        self.parts.iter_mut().for_each(|parts| parts.recount(&self.covers, &self.need, &reweigh));
    }

    /// Changes or adds a type. Returns the proofs that no longer hold, because they know nothing of
    /// a new type.
    pub fn restock(&mut self, index: TypeIndex, spec: &TypeSpec) -> NewProofs {
        let old = self.fleet.types.get(usize::from(index));
        let is_repriced = old.is_some_and(|old| old.cost != spec.cost);
        if let Some(penalties) = &mut self.penalties {
            old.into_iter().for_each(|old| penalties.count_type(old, -1));
            penalties.count_type(spec, 1);
            penalties.settle(&self.demand.spans);
        }
        if !self.fleet.restock(index, spec.clone()) {
            if is_repriced {
                self.price_covers();
            }
            self.covers.restock(index, spec.given.stock);
            self.unsuited.iter_mut().for_each(|own| own.others.restock(index, spec.given.stock));
            self.recount(|_, _| {});
            return NewProofs::default();
        }
        let ended = NewProofs {
            sizes: None,
            classes: (!self.prices.is_empty()).then(Arc::default),
            tariffs: (!self.weigher.tariffs.is_empty()).then(Arc::default),
        };
        (self.prices, self.live, self.weigher) = Default::default();
        (self.demand.weight, self.demand.fluid) = (0, 0);
        self.price_covers();
        self.recount(|_, demand| (demand.weight, demand.fluid) = (0, 0));
        ended
    }

    pub fn value(&self) -> Bounds {
        let (bins, _) = self.bins();
        Bounds { bins, cost: self.cost_with_penalties(bins).0 + self.fees() }
    }

    /// What the bins of the items that may not wait cost at least. The LPs try to raise it.
    pub fn bin_cost(&self) -> Cost {
        self.cost(self.bins().0).0
    }

    /// The part of the bound on the cost that is the rules' fees.
    pub fn fees(&self) -> Cost {
        self.need.fees(&self.fleet)
    }

    fn cost_with_penalties(&self, bins: u64) -> (Cost, Source) {
        let waiting = self.penalties.as_ref().and_then(Penalties::bound);
        let waiting = waiting.map(|(cost, dimension)| (cost, Source::Penalties(dimension)));
        first_highest([self.cost(bins)].into_iter().chain(waiting))
    }

    /// The simplest proofs of the bins, and of the cost without the fees.
    pub fn certificates(&self) -> [Certificate; 2] {
        let (bins, source) = self.bins();
        let by_rule = Some(self.need.certificate(&self.fleet)).filter(|certificate| {
            matches!(certificate, Certificate::Rule { .. })
                && matches!(source, Source::Classes | Source::Parts(_))
                && self.need.bins(&self.fleet) == bins
        });
        let for_bins = by_rule.unwrap_or_else(|| self.certificate(source, false));
        [for_bins, self.certificate(self.cost_with_penalties(bins).1, true)]
    }

    fn certificate(&self, source: Source, is_for_cost: bool) -> Certificate {
        let classes = (0..self.live.len()).filter_map(|class| self.class(class));
        let (limits, tariffs) = (self.prices.limits.clone(), &self.weigher.tariffs);
        let (tariffs, per_bin) = (tariffs.shown(&self.fleet), tariffs.per_bin);
        match source {
            Source::Volume => Certificate::Volume,
            Source::Count => Certificate::Count,
            Source::Bins => Certificate::Bins,
            Source::Classes => Certificate::Classes { limits, classes: classes.collect() },
            Source::Sizes => self.priced().certificate(),
            Source::Fluid => Certificate::Fluid { tariffs, per_bin },
            Source::Penalties(dimension) => Certificate::Penalties { dimension },
            Source::Constraints => self.need.certificate(&self.fleet),
            Source::Unsuited(index) => {
                Certificate::Unsuited { bin_type: self.fleet.spec(index).given.name.clone() }
            }
            Source::Parts(at) => {
                let label = self.fleet.rules[usize::from(self.parts[at].rule)].label.clone();
                let classes = classes.filter(|class| class.labels.contains_key(&label)).collect();
                let (tariffs, per_bin) = if is_for_cost { (tariffs, per_bin) } else { (vec![], 0) };
                Certificate::Parts { label, limits, classes, tariffs, per_bin }
            }
        }
    }

    fn class(&self, class: usize) -> Option<Class> {
        let (fleet, (shape, most)) = (&self.fleet, &self.prices.classes[class]);
        let sizes = fleet.dimensions.iter().zip(fleet.net(shape.spans, 1).0);
        let label =
            |tag: &Tag| (fleet.rules[usize::from(tag.rule)].label.clone(), tag.value.to_string());
        (self.live[class] > 0).then(|| Class {
            sizes: sizes.map(|(fit, ticks)| fit.size(ticks)).collect(),
            labels: shape.tags.iter().map(label).collect(),
            types: shape.types.to_vec(),
            items: self.live[class].min(*most),
            weight: self.prices.weights[class],
        })
    }

    fn bins(&self) -> (u64, Source) {
        let parts =
            self.parts.iter().zip(0..).map(|(parts, at)| (parts.total.bins, Source::Parts(at)));
        let constraints = (self.need.bins(&self.fleet), Source::Constraints);
        let others = parts.chain([constraints, (self.priced().value(), Source::Sizes)]);
        first_highest(self.covers.bins(&self.demand).into_iter().chain(others))
    }

    fn cost(&self, bins: u64) -> (Cost, Source) {
        let parts =
            self.parts.iter().zip(0..).map(|(parts, at)| (parts.total.cost, Source::Parts(at)));
        let [simple @ .., fluid] = self.covers.costs(&self.demand, bins);
        let unsuited = self.unsuited.iter().map(|own| {
            (own.cost(&self.fleet, bins, &self.covers.bins), Source::Unsuited(own.bin_type))
        });
        first_highest(simple.into_iter().chain(parts).chain([fluid]).chain(unsuited))
    }
}
