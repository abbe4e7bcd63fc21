//! A rule's `max_items`: at most so many items in a bin share a value, as replicas on a node.

use rustc_hash::FxHashMap;

use super::counts::{self, Counts};
use super::{Bound, Constraint, Fill, Hold, Scope, Summarize};
use crate::model::{Certificate, Fleet, Key, Multiset, Refusal, Shape, Tag};

pub(super) struct MaxItems;

#[derive(Clone, Default)]
pub(super) struct Commonest {
    /// The items with each value.
    items: FxHashMap<Key, u64>,
    /// How many values need so many bins, under each rule.
    values: Multiset<(u64, u8)>,
}

/// An item's tags whose rules have a limit, each with that limit.
#[inline]
fn limited<'a>(fleet: &'a Fleet, item: &'a Shape) -> impl Iterator<Item = (&'a Tag, u32)> {
    item.tags.iter().filter_map(|tag| Some((tag, fleet.rules[usize::from(tag.rule)].max_items?)))
}

/// The item's tags that have reached their limit in a bin.
fn exhausted<'a>(
    counts: &Counts,
    hold: Hold<'a>,
    item: &'a Shape,
) -> impl Iterator<Item = &'a Tag> {
    limited(hold.fleet, item)
        .filter(|(tag, most)| counts.items(tag) + tag.items > *most)
        .map(|(tag, _)| tag)
}

impl Summarize for MaxItems {
    type Summary = Counts;

    #[inline]
    fn add(counts: &mut Counts, fleet: &Fleet, item: &Shape, copies: u32) {
        limited(fleet, item).for_each(|(tag, _)| _ = counts.add(tag, copies));
    }

    #[inline]
    fn remove(counts: &mut Counts, fleet: &Fleet, item: &Shape) {
        limited(fleet, item).for_each(|(tag, _)| _ = counts.remove(tag));
    }
}

impl Constraint for MaxItems {
    #[inline]
    fn copies(counts: &Counts, hold: Hold<'_>, item: &Shape) -> u32 {
        let left = limited(hold.fleet, item)
            .map(|(tag, most)| most.saturating_sub(counts.items(tag)) / tag.items);
        left.fold(u32::MAX, u32::min)
    }

    fn refusal(all: &Fill, hold: Hold<'_>, item: &Shape, bin: u64) -> Refusal {
        counts::refusal(hold, exhausted(&all.max_items, hold, item).next(), bin)
    }

    fn is_blocked_by(counts: &Counts, hold: Hold<'_>, item: &Shape, other: &Shape) -> bool {
        exhausted(counts, hold, item).any(|tag| other.tags.iter().any(|own| own.key == tag.key))
    }

    fn concerns(item: &Shape) -> bool {
        !item.tags.is_empty()
    }
}

impl Bound for MaxItems {
    type Need = Commonest;

    fn count(need: &mut Commonest, scope: Scope<'_>, item: &Shape, change: i64) {
        for (tag, most) in limited(scope.fleet, item) {
            let before = need.items.remove(&tag.key).unwrap_or(0);
            let after = before.wrapping_add_signed(change * i64::from(tag.items));
            need.items.extend((after > 0).then_some((tag.key, after)));
            for (items, change) in [(before, -1), (after, 1)].into_iter().filter(|own| own.0 > 0) {
                need.values.count((items.div_ceil(most.into()), tag.rule), change);
            }
        }
    }

    fn bins(need: &Commonest, _: &Fleet) -> u64 {
        need.values.keys().next_back().map_or(0, |(bins, _)| *bins)
    }

    fn certificate(need: &Commonest, fleet: &Fleet) -> Certificate {
        let rule = need.values.keys().next_back().map_or(0, |(_, rule)| usize::from(*rule));
        Certificate::Rule { label: fleet.rules[rule].label.clone() }
    }
}
