//! The bins that a pool can use, and the units in which it counts.

use std::borrow::Cow;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::attributes::Attributes;
use super::bin_type::{BinType, Rule};
use super::contract::Contract;
use super::cost::{Cost, cost_of, shown_cost};
use super::fit::{Fit, Ticks};
use super::service::Service;
use super::settings::Settings;
use super::shape::{AllowedTypes, Goods, Key, Shape, Tag, type_key};
use super::shares::Shares;
use super::size::Size;
use super::sizes::list;
use super::time::{Moment, Time};
use super::vector::{Sums, Vector};

/// A type's place in the fleet. A pool without bin types has one, which costs 1.
pub(crate) type TypeIndex = u16;

/// A [`BinType`] in the pool's units.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct TypeSpec {
    /// With its cost, and its stock as it is now.
    pub given: BinType,
    /// Less the trim, and with one kerf.
    pub spans: Vector,
    pub cost: Cost,
    /// Of its name.
    pub key: Key,
    pub(super) name: Arc<str>,
    pub leaves: Option<Moment>,
}

#[derive(Clone, Debug)]
pub(crate) struct Fleet {
    pub contract: Contract,
    /// The unit of each dimension, and the largest capacity in it. Only the first has kerf.
    pub dimensions: Arc<[Fit]>,
    /// In each dimension, the most that any type has ever held.
    pub capacities: Arc<[Size]>,
    /// Whether it has had a [`Refit`](super::Refit).
    pub is_refitted: bool,
    pub rules: Arc<[Rule]>,
    /// The place of the `together` rule.
    together: Option<u8>,
    /// By rule: what each different value in a bin costs. It is empty if none has a cost.
    pub fees: Arc<[Cost]>,
    /// For each value in a rule's `apart`, the values that it must not meet.
    pub foes: Arc<FxHashMap<Key, Vec<Key>>>,
    /// The latest `at` and the latest `until` of the releases so far.
    pub released: Option<[Time; 2]>,
    /// Whether the settings have bin types.
    pub is_typed: bool,
    pub types: Arc<Vec<TypeSpec>>,
    /// How many of them are scheduled runs.
    pub runs: usize,
    /// So many of the first types are never replaced: those of the settings, up to the first run.
    pub permanent: usize,
    /// The types without a limit on their stock, and without a time to leave.
    pub unlimited: Arc<[TypeIndex]>,
    /// The most items in a bin.
    pub most_items: i64,
    by_key: Arc<FxHashMap<Key, TypeIndex>>,
    /// How many types have labels.
    pub labelled: usize,
    largest: Vector,
    /// The share of the largest bin that one tick is.
    per_tick: Shares,
    /// Likewise one item, under an item limit.
    per_item: Shares,
    trim: Ticks,
}

impl TypeSpec {
    /// Whether it takes the same loads as another, under the same name.
    pub fn is_like(&self, other: &TypeSpec) -> bool {
        (self.key, self.spans, self.leaves) == (other.key, other.spans, other.leaves)
            && self.given.labels == other.given.labels
    }

    /// The same for one that may be too large for the pool's units.
    pub fn is_as_given(&self, other: &TypeSpec) -> bool {
        self.is_like(other) && self.given.capacity == other.given.capacity
    }

    /// Whether any of its bins exist.
    pub fn is_in_stock(&self) -> bool {
        self.given.stock != Some(0)
    }

    /// Its cost as the user gave it, for weighing choices.
    pub fn price(&self) -> f32 {
        (self.cost as f64 * 1e-9) as f32
    }
}

impl Fleet {
    pub(super) fn new(settings: &Settings, contract: Contract, largest: &[Size]) -> Fleet {
        let first = settings.fit_under(contract, largest[0]);
        let (trim, types) = (settings.trim(), settings.bin_types());
        let as_read =
            |rule: &Rule| rule.clone().with_exact(rule.exact || contract == Contract::Earlier);
        let rules: Arc<[Rule]> = settings.rules().iter().map(as_read).collect();
        let others = largest[1..].iter().map(|most| Fit::under(contract, *most, Size::ZERO, None));
        let dimensions: Arc<[Fit]> = [first].into_iter().chain(others).collect();
        let spans = Vector::of(dimensions.iter().map(|fit| fit.full.span));
        let only = [BinType::new("", largest.iter().copied()).with_cost(1)];
        let given = if types.is_empty() { &only } else { types };
        let unlimited =
            (0..).zip(given).filter(|(_, given)| given.stock.is_none() && given.leaves.is_none());
        let fees = rules.iter().map(|rule| rule.cost.and_then(cost_of).unwrap_or(0));
        let has_fees = fees.clone().any(|fee| fee > 0);

        let mut fleet = Fleet {
            contract,
            dimensions,
            capacities: largest.into(),
            is_refitted: false,
            together: rules.iter().position(|rule| rule.together).map(|at| at as u8),
            fees: fees.filter(|_| has_fees).collect(),
            foes: Arc::new(foes(&rules)),
            rules,
            released: None,
            is_typed: !types.is_empty(),
            types: Arc::default(),
            runs: 0,
            permanent: given.iter().take_while(|given| given.leaves.is_none()).count(),
            unlimited: unlimited.map(|(index, _)| index).collect(),
            most_items: first.full.count,
            by_key: Arc::default(),
            labelled: 0,
            largest: spans,
            per_tick: Shares::WHOLE.over(Shares(spans.0.map(|span| span as f32))),
            per_item: Shares(std::array::from_fn(|at| {
                let is_limit = at == largest.len() && first.full.count < Fit::UNCOUNTED;
                if is_limit { 1.0 / first.full.count as f32 } else { 0.0 }
            })),
            trim: first.ticks(trim),
        };
        for (index, given) in (0..).zip(given) {
            fleet.restock(index, fleet.specify(given.clone()));
        }
        fleet
    }

    /// One dimension, one kind of bin and no rule: [`Fit`] alone then says what fits.
    pub fn is_plain(&self) -> bool {
        self.dimensions.len() == 1 && !self.is_typed && self.rules.is_empty()
    }

    pub fn fit(&self) -> Fit {
        self.dimensions[0]
    }

    /// The most that any bin can hold in each dimension.
    pub fn largest(&self) -> Vector {
        self.largest
    }

    /// What the largest bin holds in one dimension, and by count.
    pub fn fit_along(&self, dimension: usize) -> Fit {
        let mut fit = self.dimensions[dimension];
        fit.full.count = self.most_items;
        fit
    }

    /// What so many items with these spans in all take of the largest bin. An item limit counts as
    /// one more dimension, if there are fewer than eight.
    #[inline]
    pub fn shares(&self, spans: &Vector, count: i64) -> Shares {
        self.shares_of(|at| spans.0[at] as f32, count as f32)
    }

    /// The same for sums.
    pub fn total_shares(&self, spans: &Sums, count: u64) -> Shares {
        self.shares_of(|at| spans.0[at] as f64 as f32, count as f32)
    }

    #[inline]
    fn shares_of(&self, ticks: impl Fn(usize) -> f32, count: f32) -> Shares {
        let ticks = if self.dimensions.len() <= 4 {
            [ticks(0), ticks(1), ticks(2), ticks(3), 0.0, 0.0, 0.0, 0.0]
        } else {
            std::array::from_fn(ticks)
        };
        Shares(ticks) * self.per_tick + self.per_item * count
    }

    /// What a bin of a type holds.
    pub fn capacity(&self, index: TypeIndex) -> Shares {
        self.shares(&self.spec(index).spans, self.most_items)
    }

    /// The type must have been checked.
    pub fn specify(&self, mut given: BinType) -> TypeSpec {
        let cost = cost_of(*given.cost.get_or_insert(given.capacity[0])).unwrap_or(0);
        let capacities = self.dimensions.iter().zip(&*given.capacity);
        let mut spans = Vector::of(capacities.map(|(fit, capacity)| fit.ticks_within(*capacity)));
        spans.0[0] = self.fit().load((spans.first() - self.trim).max(0)).span;
        let leaves = given.leaves.as_ref().map(Time::moment);
        TypeSpec {
            key: type_key(&given.name),
            name: given.name.as_str().into(),
            given,
            spans,
            cost,
            leaves,
        }
    }

    pub fn spec(&self, index: TypeIndex) -> &TypeSpec {
        &self.types[usize::from(index)]
    }

    pub fn specs(&self) -> impl Iterator<Item = (TypeIndex, &TypeSpec)> + Clone {
        (0..).zip(&*self.types)
    }

    pub fn find(&self, name: &str) -> Option<TypeIndex> {
        self.find_key(type_key(name)).filter(|_| self.is_typed)
    }

    pub fn find_key(&self, key: Key) -> Option<TypeIndex> {
        self.by_key.get(&key).copied()
    }

    /// The rule that makes groups.
    pub fn together(&self) -> Option<&Rule> {
        self.together.map(|at| &self.rules[usize::from(at)])
    }

    /// The key of the group with this value.
    pub fn group(&self, value: &str) -> Option<Key> {
        Some(Tag::new(self.together?, &self.together()?.normalize(value)).key)
    }

    /// Replaces a type, or adds one just past the last. Returns whether it is a new one.
    pub fn restock(&mut self, index: TypeIndex, spec: TypeSpec) -> bool {
        let types = Arc::make_mut(&mut self.types);
        let old = types.get_mut(usize::from(index));
        let is_new = old.as_ref().is_none_or(|old| !old.is_like(&spec));
        if is_new {
            let by_key = Arc::make_mut(&mut self.by_key);
            // While a checkpoint's types are restored, the old name may already stand elsewhere.
            let old = old.iter().map(|old| old.key).find(|key| by_key.get(key) == Some(&index));
            old.into_iter().for_each(|key| _ = by_key.remove(&key));
            by_key.insert(spec.key, index);
        }
        self.labelled += usize::from(!spec.given.labels.is_empty());
        self.labelled -= usize::from(old.as_ref().is_some_and(|old| !old.given.labels.is_empty()));
        self.runs += usize::from(spec.leaves.is_some());
        self.runs -= usize::from(old.as_ref().is_some_and(|old| old.leaves.is_some()));
        match old {
            Some(old) => *old = spec,
            None => types.push(spec),
        }
        is_new
    }

    /// Undoes a [`restock`](Fleet::restock) that added a type.
    pub fn remove_last(&mut self) {
        let Some(spec) = Arc::make_mut(&mut self.types).pop() else { return };
        Arc::make_mut(&mut self.by_key).remove(&spec.key);
        self.runs -= usize::from(spec.leaves.is_some());
        self.labelled -= usize::from(!spec.given.labels.is_empty());
    }

    /// No item that is due by then has a last time to leave any more.
    pub fn released_until(&self) -> Moment {
        self.released.as_ref().map_or(Moment::MIN, |[_, until]| until.moment())
    }

    /// Whether it is a run that a release has passed.
    #[inline]
    pub fn has_lapsed(&self, index: TypeIndex) -> bool {
        self.spec(index).leaves.is_some_and(|leaves| leaves <= self.released_until())
    }

    pub fn note_release(&mut self, at: &Time, until: &Time) {
        let later = self.released.take().map(|[_, until]| until).filter(|last| last > until);
        self.released = Some([at.clone(), later.unwrap_or_else(|| until.clone())]);
    }

    /// The same, with another stock of each type that has a limit.
    pub fn with_stock(&self, stock: impl Fn(TypeIndex) -> u64) -> Fleet {
        let mut fleet = self.clone();
        for (index, spec) in (0..).zip(Arc::make_mut(&mut fleet.types)) {
            spec.given.stock = spec.given.stock.map(|_| stock(index));
        }
        fleet
    }

    /// Sizes without kerf, one for each dimension.
    pub fn ticks(&self, sizes: &[Size]) -> Vector {
        Vector::of(self.dimensions.iter().zip(sizes).map(|(fit, size)| fit.ticks(*size)))
    }

    /// `types` are those of the attributes that take its labels.
    pub fn goods(&self, sizes: Vector, types: AllowedTypes, mut attributes: Attributes) -> Goods {
        let mut spans = sizes;
        spans.0[0] = self.fit().load(sizes.first()).span;
        let tag = |(rule, index): (&Rule, u8)| {
            Some(Tag::new(index, &rule.normalize(rule.value_in(&attributes.labels)?)))
        };
        let rules = self.rules.iter().zip(0..).filter(|(rule, _)| !rule.only_groups());
        let tags = rules.filter_map(tag).collect();
        let group = self.together().and_then(|rule| self.group(rule.value_in(&attributes.labels)?));
        let service = Service::of(&attributes, self.released_until());
        let service = (service != Service::NONE).then(|| Arc::new(service));
        if self.contract == Contract::Earlier {
            attributes.types = types.shown();
        }
        Goods { shape: Shape { spans, tags, types, service, further_items: 0 }, attributes, group }
    }

    /// The same, unless it is a plain item without attributes.
    pub fn goods_if_any(
        &self,
        sizes: Vector,
        types: AllowedTypes,
        attributes: Attributes,
    ) -> Option<Arc<Goods>> {
        let has_any = !self.is_plain() || attributes != Attributes::default();
        has_any.then(|| Arc::new(self.goods(sizes, types, attributes)))
    }

    /// An item's sizes, as a user gives them.
    pub fn sizes(&self, size: Ticks, goods: Option<&Goods>) -> Vec<Size> {
        let ticks = goods.map_or(Vector::of([size]), |goods| self.net(goods.shape.spans, 1));
        self.dimensions.iter().zip(ticks.0).map(|(fit, own)| fit.size(own)).collect()
    }

    /// An item's shape as the bounds count it. In a plain pool they go by its size alone.
    pub fn counted<'a>(&self, size: Ticks, goods: Option<&'a Arc<Goods>>) -> Cow<'a, Shape> {
        let plain = || Cow::Owned(Shape::plain(self.fit().load(size)));
        goods.filter(|_| !self.is_plain()).map_or_else(plain, |goods| Cow::Borrowed(&goods.shape))
    }

    /// The sizes of so many items that have these spans in all.
    pub fn net(&self, mut spans: Vector, count: i64) -> Vector {
        spans.0[0] -= count * self.fit().load(0).span;
        spans
    }

    /// For the fields that give every dimension, which are empty where there is only one.
    pub fn all(&self, sums: Sums) -> Vec<Size> {
        let shown = self.dimensions.iter().filter(|_| self.dimensions.len() > 1);
        shown.zip(sums.0).map(|(fit, sum)| fit.total(sum)).collect()
    }

    /// Sizes for a message.
    pub fn text(&self, sizes: Vector) -> String {
        list(
            &self
                .dimensions
                .iter()
                .zip(sizes.0)
                .map(|(fit, ticks)| fit.size(ticks))
                .collect::<Vec<_>>(),
        )
    }

    /// A cost as outcomes give it, which they do only in a pool with bin types.
    pub fn shown(&self, cost: Cost) -> Option<Size> {
        self.is_typed.then(|| shown_cost(cost))
    }

    /// Like [`Fleet::shown`], but what does not fit 15 digits is rounded down.
    pub fn shown_bound(&self, cost: Cost) -> Option<Size> {
        let unit = 10u128.pow(cost.checked_ilog10().unwrap_or(0).saturating_sub(14));
        self.shown(cost / unit * unit)
    }

    /// What any bins cost is a multiple of this.
    pub fn cost_step(&self) -> Cost {
        let divisor = |mut a: Cost, mut b: Cost| {
            while b > 0 {
                (a, b) = (b, a % b);
            }
            a
        };
        self.types.iter().fold(0, |step, spec| divisor(step, spec.cost)).max(1)
    }
}

fn foes(rules: &[Rule]) -> FxHashMap<Key, Vec<Key>> {
    let mut foes = FxHashMap::<Key, Vec<Key>>::default();
    for (rule, index) in rules.iter().zip(0..) {
        for pair in &rule.apart {
            let [one, other] =
                pair.each_ref().map(|value| Tag::new(index, &rule.normalize(value)).key);
            foes.entry(one).or_default().push(other);
            foes.entry(other).or_default().push(one);
        }
    }
    foes.values_mut().for_each(|keys| keys.sort_unstable());
    foes
}
