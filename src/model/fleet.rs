//! The bins that a pool can use, and whether something fits one in every respect.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::bin_type::{BinType, Rule};
use super::fit::{Fit, Ticks};
use super::shape::{Fill, Goods, Shape, Tag};
use super::size::Size;
use super::vector::{Sums, Vector};

/// A type's place in the fleet. A pool without bin types has one, which costs 1.
pub(crate) type TypeIndex = u16;

/// In billionths.
pub(crate) type Cost = u128;
const COST_EXPONENT: i16 = -9;
const MOST_COST: Cost = 10u128.pow(23);

/// A [`BinType`] in the pool's units.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct TypeSpec {
    /// With its cost, and its stock as it is now.
    pub given: BinType,
    /// Less the trim, and with one kerf.
    pub spans: Vector,
    pub cost: Cost,
}

#[derive(Clone, Debug)]
pub(crate) struct Fleet {
    /// The unit of each dimension, and the largest capacity in it. Only the first has kerf.
    pub dimensions: Arc<[Fit]>,
    pub rules: Arc<[Rule]>,
    /// Whether the settings have bin types.
    pub is_typed: bool,
    pub types: Vec<TypeSpec>,
    trim: Ticks,
}

/// Why an item cannot join others in a bin.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Misfit {
    Room,
    Type,
    Rule(u8),
}

impl Fleet {
    /// `largest` has the capacity that no type exceeds. Without `types` it is the one bin's.
    pub(super) fn new(
        first: Fit,
        largest: &[Size],
        trim: Size,
        types: &[BinType],
        rules: &[Rule],
    ) -> Fleet {
        let others = largest[1..].iter().map(|capacity| Fit::new(*capacity, Size::ZERO, None));
        let mut fleet = Fleet {
            dimensions: [first].into_iter().chain(others).collect(),
            rules: rules.into(),
            is_typed: !types.is_empty(),
            types: Vec::new(),
            trim: first.ticks(trim),
        };
        let only = [BinType::new("", largest.iter().copied()).with_cost(1)];
        let types = if types.is_empty() { &only } else { types };
        fleet.types = types.iter().map(|given| fleet.specify(given.clone())).collect();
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
        Vector::of(self.dimensions.iter().map(|fit| fit.full.span))
    }

    /// The type must have been checked.
    pub fn specify(&self, mut given: BinType) -> TypeSpec {
        let cost = cost_of(*given.cost.get_or_insert(given.capacity[0])).unwrap_or(0);
        let capacities = self.dimensions.iter().zip(&given.capacity);
        let mut spans = Vector::of(capacities.map(|(fit, capacity)| fit.ticks_within(*capacity)));
        spans.0[0] = self.fit().load((spans.first() - self.trim).max(0)).span;
        TypeSpec { given, spans, cost }
    }

    pub fn spec(&self, index: TypeIndex) -> &TypeSpec {
        &self.types[usize::from(index)]
    }

    pub fn specs(&self) -> impl Iterator<Item = (TypeIndex, &TypeSpec)> + Clone {
        (0..).zip(&self.types)
    }

    pub fn find(&self, name: &str) -> Option<TypeIndex> {
        self.specs().find(|(_, spec)| self.is_typed && spec.given.name == name).map(|(at, _)| at)
    }

    /// Replaces a type, or adds one just past the last. Returns whether it is a new one.
    pub fn restock(&mut self, index: TypeIndex, spec: TypeSpec) -> bool {
        let old = self.types.get_mut(usize::from(index));
        let is_new = old.as_ref().is_none_or(|old| old.given.name != spec.given.name);
        match old {
            Some(old) => *old = spec,
            None => self.types.push(spec),
        }
        is_new
    }

    /// Sizes without kerf, one for each dimension.
    pub fn ticks(&self, sizes: &[Size]) -> Vector {
        Vector::of(self.dimensions.iter().zip(sizes).map(|(fit, size)| fit.ticks(*size)))
    }

    pub fn goods(
        &self,
        mut spans: Vector,
        labels: BTreeMap<String, String>,
        mut types: Vec<String>,
    ) -> Goods {
        spans.0[0] = self.fit().load(spans.first()).span;
        let tag = |(rule, index): (&Rule, u8)| Some(Tag::new(index, labels.get(&rule.label)?));
        let tags = self.rules.iter().zip(0..).filter_map(tag).collect();
        types.sort_unstable();
        types.dedup();
        Goods { shape: Shape { spans, tags, types }, labels }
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
        self.is_typed.then(|| Size::from_parts(cost, COST_EXPONENT))
    }

    /// Like [`Fleet::shown`], but what does not fit 15 digits is rounded down.
    pub fn shown_bound(&self, cost: Cost) -> Option<Size> {
        let unit = 10u128.pow(cost.checked_ilog10().unwrap_or(0).saturating_sub(14));
        self.shown(cost / unit * unit)
    }

    /// Why an item cannot join what a bin of this type holds, if it cannot.
    pub fn misfit(&self, index: TypeIndex, fill: &Fill, shape: &Shape) -> Option<Misfit> {
        let spec = self.spec(index);
        if !shape.may_go_in(&spec.given.name) {
            return Some(Misfit::Type);
        }
        if fill.count >= self.fit().full.count || !(fill.spans + shape.spans).is_within(&spec.spans)
        {
            return Some(Misfit::Room);
        }
        let held = fill.tags.iter().map(|(tag, items)| (tag, *items));
        shape
            .tags
            .iter()
            .find(|tag| !self.admits(held.clone(), tag))
            .map(|tag| Misfit::Rule(tag.rule))
    }

    /// Whether a tag's rule lets it join these, of which each has its number of items.
    pub fn admits<'a>(&self, held: impl Iterator<Item = (&'a Tag, u32)>, tag: &Tag) -> bool {
        let Rule { max_values, max_items, .. } = self.rules[usize::from(tag.rule)];
        let mut values = 0;
        for (own, items) in held {
            if own == tag {
                return max_items.is_none_or(|most| items < most);
            }
            values += u32::from(own.rule == tag.rule);
        }
        max_values.is_none_or(|most| values < most)
    }

    pub fn takes(&self, index: TypeIndex, fill: &Fill, shape: &Shape) -> bool {
        self.misfit(index, fill, shape).is_none()
    }

    /// The types that could take the item alone, in stock or not.
    pub fn types_for(&self, shape: &Shape) -> impl Iterator<Item = (TypeIndex, &TypeSpec)> {
        self.specs().filter(|(index, _)| self.takes(*index, &Fill::default(), shape))
    }

    /// Every total cost is a multiple of this.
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

/// One size as it is, and several as in JSON.
pub(crate) fn list(sizes: &[Size]) -> String {
    let each: Vec<String> = sizes.iter().map(Size::to_string).collect();
    if each.len() == 1 { each.concat() } else { format!("[{}]", each.join(", ")) }
}

/// `None` if it is too high. Finer digits round up.
pub(crate) fn cost_of(cost: Size) -> Option<Cost> {
    let (digits, exponent) = cost.parts();
    let factor = 10u128.checked_pow(exponent.abs_diff(COST_EXPONENT).into());
    let cost = if exponent >= COST_EXPONENT {
        u128::from(digits).checked_mul(factor?)?
    } else {
        u128::from(digits).div_ceil(factor.unwrap_or(u128::MAX))
    };
    (cost <= MOST_COST).then_some(cost)
}

/// What is wrong with a type in a pool of so many dimensions, if anything is.
pub(crate) fn check_type(given: &BinType, dimensions: usize, trim: Size) -> Result<(), String> {
    let BinType { name, capacity, cost, stock } = given;
    let problem = if !(1..=super::limits::NAME_BYTES).contains(&name.len()) {
        return Err(format!("each need a name of 1 to {} bytes", super::limits::NAME_BYTES));
    } else if capacity.len() != dimensions {
        format!("{} capacities, but the pool has {dimensions}", capacity.len())
    } else if trim > Size::ZERO && capacity[0] <= trim {
        format!("capacity {}, which the trim leaves nothing of", capacity[0])
    } else if cost_of(cost.unwrap_or(capacity[0])).is_none() {
        "a cost above 1e14; its default is the first capacity".into()
    } else if cost.is_some_and(|cost| cost.parts().1 < COST_EXPONENT) {
        "a cost with more than nine decimals".into()
    } else if stock.is_some_and(|stock| stock > super::limits::STOCK) {
        format!("a stock above {}", super::limits::STOCK)
    } else {
        return Ok(());
    };
    Err(format!("cannot have {name:?} with {problem}"))
}
