//! A rule's `max_values`: a bin has at most so many different values, as stops on a truck.
//!
//! Each value in a bin is a **visit**. A bin has `max_values` of them to give, and a value needs at
//! least one for each bin that its items would fill alone.

use rustc_hash::FxHashMap;

use super::counts::{self, Counts};
use super::{Bound, Constraint, Fill, Hints, Hold, Need, Scope, Sieve, Summarize};
use crate::model::limits::RULES;
use crate::model::{Certificate, Fleet, Key, Refusal, Shape, Tag};

/// Bins are listed by their values only if they can have no more than this many.
const MOST_LISTED: u32 = 16;
/// A value's items are split by one more rule, such as a hazard class by its stops, but no further.
const MOST_SPLITS: u32 = 2;

pub(super) struct MaxValues;

#[derive(Clone, Default)]
pub(super) struct Values {
    counts: Counts,
    /// The different values, by rule.
    visits: [u32; RULES],
}

/// What the values of one rule need.
#[derive(Clone, Default)]
pub(super) struct Visits {
    /// Each value's items, and their bins. Its order never reaches a decision.
    values: FxHashMap<Key, (Box<Need>, u64)>,
    total: u64,
}

#[inline]
fn limit(fleet: &Fleet, rule: u8) -> Option<u32> {
    fleet.rules[usize::from(rule)].max_values
}

/// An item's tags whose rules have a limit, each with that limit.
#[inline]
fn limited<'a>(fleet: &'a Fleet, item: &'a Shape) -> impl Iterator<Item = (&'a Tag, u32)> {
    item.tags.iter().filter_map(|tag| Some((tag, limit(fleet, tag.rule)?)))
}

pub(super) fn is_listed(fleet: &Fleet, rule: u8) -> bool {
    limit(fleet, rule).is_some_and(|most| most <= MOST_LISTED)
}

fn listed_rules(fleet: &Fleet) -> impl Iterator<Item = (u8, u32)> {
    let limits = (0..fleet.rules.len() as u8).filter_map(|rule| Some((rule, limit(fleet, rule)?)));
    limits.filter(|(_, most)| *most <= MOST_LISTED)
}

/// The key of the list of bins that have no visit left under a rule. It is too small to be any
/// value's hash.
fn saturated(rule: u8) -> Key {
    Key::from(rule) + 1
}

/// A rule's share of the sieve's high half: its lowest bit, and how many it has. That is a power of two.
#[inline]
fn field(fleet: &Fleet, rule: u8) -> (u32, u32) {
    let width = u64::BITS >> fleet.rules.len().next_power_of_two().ilog2();
    (width * u32::from(rule), width)
}

#[inline]
fn bit(fleet: &Fleet, rule: u8, key: Key) -> u64 {
    let (lowest, width) = field(fleet, rule);
    1 << (lowest + (key as u32 & (width - 1)))
}

/// Each rule with the bins that it proves.
fn by_rule(rules: &[Visits], fleet: &Fleet) -> impl Iterator<Item = (u64, usize)> {
    let bins = |(visits, rule): (&Visits, u8)| {
        Some((visits.total.div_ceil(limit(fleet, rule)?.into()), usize::from(rule)))
    };
    rules.iter().zip(0..).filter_map(bins)
}

impl Values {
    /// The first of an item's tags for which no visit is left.
    #[inline]
    fn barred<'a>(&self, fleet: &'a Fleet, item: &'a Shape) -> Option<&'a Tag> {
        let is_new = |tag: &Tag| self.counts.items(tag) == 0;
        let new = |rule: u8| item.tags.iter().filter(|tag| tag.rule == rule && is_new(tag)).count();
        let is_barred = |(tag, most): &(&Tag, u32)| {
            let left = most.saturating_sub(self.visits[usize::from(tag.rule)]);
            left < item.items() && is_new(tag) && (left == 0 || new(tag.rule) > left as usize)
        };
        limited(fleet, item).find(is_barred).map(|(tag, _)| tag)
    }
}

impl Summarize for MaxValues {
    type Summary = Values;

    #[inline]
    fn add(values: &mut Values, fleet: &Fleet, item: &Shape, copies: u32) {
        for (tag, _) in limited(fleet, item) {
            values.visits[usize::from(tag.rule)] += u32::from(values.counts.add(tag, copies));
        }
    }

    #[inline]
    fn remove(values: &mut Values, fleet: &Fleet, item: &Shape) {
        for (tag, _) in limited(fleet, item) {
            values.visits[usize::from(tag.rule)] -= u32::from(values.counts.remove(tag));
        }
    }
}

impl Constraint for MaxValues {
    #[inline]
    fn copies(values: &Values, hold: Hold<'_>, item: &Shape) -> u32 {
        if values.barred(hold.fleet, item).is_some() { 0 } else { u32::MAX }
    }

    fn refusal(all: &Fill, hold: Hold<'_>, item: &Shape, bin: u64) -> Refusal {
        counts::refusal(hold, all.max_values.barred(hold.fleet, item), bin)
    }

    /// The value with the fewest items is the one to go.
    fn is_blocked_by(values: &Values, hold: Hold<'_>, item: &Shape, other: &Shape) -> bool {
        let Some(Tag { rule, .. }) = values.barred(hold.fleet, item) else { return false };
        let of_rule = values.counts.iter().filter(|count| count.rule == *rule);
        let rarest = of_rule.min_by_key(|count| count.items).map(|count| count.key);
        other.tags.iter().any(|tag| Some(tag.key) == rarest)
    }

    fn concerns(item: &Shape) -> bool {
        !item.tags.is_empty()
    }
}

impl Hints for MaxValues {
    /// Where a bin runs out of room before it runs out of visits, a visit is worth little.
    #[inline]
    fn insertion_cost(values: &Values, fleet: &Fleet, item: &Shape, usual: f32) -> f32 {
        let new = limited(fleet, item).filter(|(tag, _)| values.counts.items(tag) == 0);
        let shares = new.map(|(_, most)| 1.0 / most as f32);
        shares.fold(0.0, |insertion_cost, share| insertion_cost + (share - usual).max(share / 8.0))
    }

    /// A stop with two hazard classes needs two visits, so all the limited values make the name.
    fn claim(fleet: &Fleet, item: &Shape) -> Option<(Key, u32)> {
        let most = limited(fleet, item).map(|(_, most)| most).filter(|most| *most > 1).min()?;
        Some((limited(fleet, item).fold(0, |name, (tag, _)| name ^ tag.key), most))
    }

    fn marks(fleet: &Fleet, item: &Shape) -> Sieve {
        let bits = limited(fleet, item).map(|(tag, _)| bit(fleet, tag.rule, tag.key));
        Sieve::from(bits.fold(0, |all, own| all | own)) << u64::BITS
    }

    /// A bin with no visit left bars all values but its own.
    #[inline]
    fn bars(values: &Values, Hold { fleet, .. }: Hold<'_>) -> Sieve {
        let (mut spent, mut present) = (0, 0);
        for (rule, most) in listed_rules(fleet) {
            let (lowest, width) = field(fleet, rule);
            if values.visits[usize::from(rule)] >= most {
                spent |= u64::MAX >> (u64::BITS - width) << lowest;
            }
        }
        if spent != 0 {
            values.counts.iter().for_each(|own| present |= bit(fleet, own.rule, own.key));
        }
        Sieve::from(spent & !present) << u64::BITS
    }

    fn affinities(fleet: &Fleet, item: &Shape, each: &mut impl FnMut(Key)) {
        let listed = limited(fleet, item).filter(|(_, most)| *most <= MOST_LISTED);
        listed.for_each(|(tag, _)| each(tag.key));
    }

    fn lists(values: &Values, hold: Hold<'_>, each: &mut impl FnMut(Key)) {
        if listed_rules(hold.fleet).next().is_some() {
            values
                .counts
                .iter()
                .filter(|count| is_listed(hold.fleet, count.rule))
                .for_each(|count| each(count.key));
        }
    }

    fn closed_list(values: &Values, fleet: &Fleet) -> Option<Key> {
        let is_spent = |(rule, most): &(u8, u32)| values.visits[usize::from(*rule)] >= *most;
        listed_rules(fleet).find(is_spent).map(|(rule, _)| saturated(rule))
    }

    fn passes(fleet: &Fleet, item: &Shape, each: &mut impl FnMut(Key)) {
        let lacks = |(rule, _): &(u8, u32)| item.tags.iter().all(|tag| tag.rule != *rule);
        listed_rules(fleet).filter(lacks).for_each(|(rule, _)| each(saturated(rule)));
    }
}

impl Bound for MaxValues {
    /// By rule.
    type Need = Vec<Visits>;

    fn count(rules: &mut Vec<Visits>, scope: Scope<'_>, item: &Shape, change: i64) {
        for tag in item.tags.iter().filter(|tag| scope.fleet.rules[usize::from(tag.rule)].gathers())
        {
            let alike_in = scope.alike_in | 1 << tag.rule;
            if alike_in == scope.alike_in || alike_in.count_ones() > MOST_SPLITS {
                continue;
            }
            rules.resize_with(scope.fleet.rules.len(), Visits::default);
            let Visits { values, total } = &mut rules[usize::from(tag.rule)];
            let (need, bins) = values.entry(tag.key).or_default();
            need.count_in(Scope { alike_in, ..scope }, item, change);
            let before = std::mem::replace(bins, need.bins(scope.fleet));
            *total = *total + *bins - before;
            if need.items() == 0 {
                values.remove(&tag.key);
            }
        }
    }

    fn bins(rules: &Vec<Visits>, fleet: &Fleet) -> u64 {
        by_rule(rules, fleet).fold(0, |most, (bins, _)| most.max(bins))
    }

    fn certificate(rules: &Vec<Visits>, fleet: &Fleet) -> Certificate {
        let (bins, rule) = by_rule(rules, fleet).max().unwrap_or_default();
        let (label, values) = (fleet.rules[rule].label.clone(), rules[rule].values.len() as u64);
        match limit(fleet, rule as u8) {
            Some(most) if values.div_ceil(most.into()) == bins => Certificate::Rule { label },
            _ => Certificate::Visits { label },
        }
    }
}

impl Need {
    /// The bins that each value of a rule needs, added up, if the rule has a `max_values` or a cost.
    pub(super) fn visits(&self, rule: usize) -> u64 {
        self.max_values.get(rule).map_or(0, |visits| visits.total)
    }

    /// The bins that the items with one value need, if its rule has a `max_values`.
    pub fn bins_of(&self, rule: u8, key: Key) -> u64 {
        let visits = self.max_values.get(usize::from(rule));
        visits.and_then(|visits| visits.values.get(&key)).map_or(0, |(_, bins)| *bins)
    }
}
