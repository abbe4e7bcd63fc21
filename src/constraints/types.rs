//! An item's `types`: it goes only in bins of those.

use rustc_hash::FxHashSet;

use super::{Bound, Constraint, Fill, Hints, Hold, Scope, Sieve, Summarize};
use crate::model::{AllowedTypes, Certificate, Code, Fleet, Key, Moment, Multiset, Refusal, Shape};

/// The bound looks at no more different lists than this, so that a step's time is bounded.
const MOST_LISTS: usize = 1_024;

pub(super) struct Types;

#[derive(Clone, Default)]
pub(super) struct Lists {
    /// The items with each list, by the place of its last type in the settings. Where the types are
    /// a timetable and the lists are runs of it, that order finds the most that have none in common.
    items: Multiset<(usize, AllowedTypes)>,
    disjoint: u64,
}

/// The place in the fleet of the last of an item's types, if it names any. One that is gone is last.
fn last_place(fleet: &Fleet, item: &Shape) -> Option<usize> {
    item.types.keys().iter().map(|key| fleet.find_key(*key).map_or(usize::MAX, usize::from)).max()
}

/// A type's bit in the sieve.
#[inline]
fn bit(key: Key) -> u64 {
    1 << (key as u32 % u64::BITS)
}

impl Lists {
    fn count_disjoint(&self) -> u64 {
        let mut taken = FxHashSet::<Key>::default();
        let is_new = |(_, types): &&(usize, AllowedTypes)| {
            let is_new = !types.keys().iter().any(|key| taken.contains(key));
            taken.extend(if is_new { types.keys() } else { &[] });
            is_new
        };
        self.items.keys().take(MOST_LISTS).filter(is_new).count() as u64
    }
}

impl Summarize for Types {
    type Summary = ();

    fn add((): &mut (), _: &Fleet, _: &Shape, _: u32) {}

    fn remove((): &mut (), _: &Fleet, _: &Shape) {}
}

impl Constraint for Types {
    #[inline]
    fn copies((): &(), hold: Hold<'_>, item: &Shape) -> u32 {
        if item.types.include(hold.spec.key) { u32::MAX } else { 0 }
    }

    fn refusal(_: &Fill, hold: Hold<'_>, _: &Shape, bin: u64) -> Refusal {
        let name = &hold.spec.given.name;
        let message = format!("bin {bin} is of type {name:?}, which is not among the item's types");
        Refusal::new(Code::BreaksRule, message)
    }

    fn is_blocked_by((): &(), _: Hold<'_>, _: &Shape, _: &Shape) -> bool {
        false
    }

    fn concerns(item: &Shape) -> bool {
        !item.types.are_any()
    }
}

impl Hints for Types {
    fn deadline(fleet: &Fleet, item: &Shape) -> Option<Moment> {
        // An item's own time says more than the order of the types.
        last_place(fleet, item)
            .filter(|_| item.service().due == Moment::MAX)
            .map(|place| place as Moment)
    }

    fn marks(_: &Fleet, item: &Shape) -> Sieve {
        let allowed = item.types.keys().iter().fold(0, |bits, key| bits | bit(*key));
        if item.types.are_any() { 0 } else { (!allowed).into() }
    }

    #[inline]
    fn bars((): &(), hold: Hold<'_>) -> Sieve {
        bit(hold.spec.key).into()
    }

    fn affinities(_: &Fleet, item: &Shape, each: &mut impl FnMut(Key)) {
        item.types.keys().iter().copied().for_each(each);
    }

    fn lists((): &(), hold: Hold<'_>, each: &mut impl FnMut(Key)) {
        if hold.fleet.is_typed {
            each(hold.spec.key);
        }
    }
}

impl Bound for Types {
    type Need = Lists;

    fn count(lists: &mut Lists, Scope { fleet, .. }: Scope<'_>, item: &Shape, change: i64) {
        // A type that a command made may change its place, so all of those count as last.
        let Some(last) = last_place(fleet, item) else { return };
        if lists.items.count((last.min(fleet.permanent), item.types.clone()), change) {
            lists.disjoint = lists.count_disjoint();
        }
    }

    fn bins(lists: &Lists, _: &Fleet) -> u64 {
        lists.disjoint
    }

    fn certificate(_: &Lists, _: &Fleet) -> Certificate {
        Certificate::Types
    }
}
