//! The bound where items may wait. In each dimension, the items' volume has to be carried by bins or
//! by waiting, and at best by whatever costs least for its size.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use crate::model::{Cost, Fleet, Shape, Sums, TypeSpec, limits};

#[derive(Clone)]
pub(super) struct Penalties {
    /// By dimension.
    ladders: Vec<Ladder>,
    /// The items that may wait.
    items: u64,
    spans: Sums,
    /// How many of the types' costs and the penalties have each number of decimals.
    decimals: [u64; 10],
}

/// A cost for a size, which is never 0.
#[derive(Clone, Copy)]
struct Rate {
    cost: Cost,
    size: u128,
}

/// The bins and penalties that can carry the volume, sorted by cost for each unit of size. One
/// change moves the split only a little.
#[derive(Clone)]
struct Ladder {
    /// The size and the cost of all that has each rate.
    rungs: BTreeMap<Rate, (u128, Cost)>,
    /// The rungs below this rate are needed whole, and add up to that.
    split: Rate,
    below: (u128, Cost),
    bound: Cost,
}

impl Penalties {
    pub fn new(fleet: &Fleet) -> Penalties {
        let split = Rate { cost: 0, size: 1 };
        let ladder = Ladder { rungs: BTreeMap::new(), split, below: (0, 0), bound: 0 };
        let ladders = vec![ladder; fleet.dimensions.len()];
        let mut penalties =
            Penalties { ladders, items: 0, spans: Sums::default(), decimals: [0; 10] };
        fleet.types.iter().for_each(|spec| penalties.count_type(spec, 1));
        penalties
    }

    /// Counts a type's stock in, with a `change` of 1, or out, with -1.
    pub fn count_type(&mut self, spec: &TypeSpec, change: i64) {
        self.count_price(spec.cost, change);
        let stock = spec.given.stock.unwrap_or(u64::MAX).min(limits::LIVE_ITEMS as u64);
        for (ladder, span) in self.ladders.iter_mut().zip(spec.spans.0) {
            ladder.count(
                Rate { cost: spec.cost, size: span as u128 },
                i128::from(stock) * i128::from(change),
            );
        }
    }

    /// Counts an item with this penalty in, with a `change` of 1, or out, with -1.
    pub fn count_item(&mut self, item: &Shape, penalty: Cost, change: i64) {
        self.count_price(penalty, change);
        self.items = self.items.wrapping_add_signed(change);
        self.spans.count(&item.spans, change);
        for (ladder, span) in self.ladders.iter_mut().zip(item.spans.0) {
            ladder.count(Rate { cost: penalty, size: span as u128 }, change.into());
        }
    }

    fn count_price(&mut self, price: Cost, change: i64) {
        let decimals =
            (0..9).find(|at| price.is_multiple_of(10u128.pow(9 - *at as u32))).unwrap_or(9);
        self.decimals[decimals] = self.decimals[decimals].wrapping_add_signed(change);
    }

    /// Ends a change. `others` are the spans of the items that may not wait.
    pub fn settle(&mut self, others: &Sums) {
        for (at, ladder) in self.ladders.iter_mut().enumerate() {
            ladder.carry(self.spans.0[at] + others.0[at]);
        }
    }

    /// The highest bound and its dimension, if any item may wait.
    pub fn bound(&self) -> Option<(Cost, usize)> {
        // No total has more decimals than the prices have.
        let step = 10u128.pow(9 - self.decimals.iter().rposition(|prices| *prices > 0)? as u32);
        let bounds = self
            .ladders
            .iter()
            .map(|ladder| ladder.bound.div_ceil(step) * step)
            .zip(0..self.ladders.len());
        bounds.rev().max_by_key(|(bound, _)| *bound).filter(|_| self.items > 0)
    }
}

impl Ladder {
    fn count(&mut self, rate: Rate, times: i128) {
        if rate.size == 0 || times == 0 {
            return;
        }
        let add = |(size, cost): &mut (u128, Cost)| {
            *size = size.wrapping_add_signed(times * rate.size as i128);
            *cost = cost.wrapping_add_signed(times * rate.cost as i128);
        };
        let rung = self.rungs.entry(rate).or_default();
        add(rung);
        if rung.0 == 0 {
            self.rungs.remove(&rate);
        }
        if rate < self.split {
            add(&mut self.below);
        }
    }

    fn carry(&mut self, volume: u128) {
        let Ladder { rungs, split, below, bound } = self;
        for (rate, (size, cost)) in rungs.range(..*split).rev() {
            if below.0 <= volume {
                break;
            }
            (*split, *below) = (*rate, (below.0 - size, below.1 - cost));
        }
        let mut passed = *below;
        *bound = passed.1;
        for (rate, (size, cost)) in rungs.range(*split..) {
            (*split, *below) = (*rate, passed);
            let part = (volume - passed.0).min(*size);
            *bound += part / rate.size * rate.cost + part % rate.size * rate.cost / rate.size;
            if part < *size {
                break;
            }
            passed = (passed.0 + size, passed.1 + cost);
            *bound = passed.1;
        }
    }
}

impl Ord for Rate {
    fn cmp(&self, other: &Rate) -> Ordering {
        (self.cost * other.size).cmp(&(other.cost * self.size))
    }
}

impl PartialOrd for Rate {
    fn partial_cmp(&self, other: &Rate) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Rate {
    fn eq(&self, other: &Rate) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Rate {}
