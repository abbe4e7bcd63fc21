//! The setting `max_items`: a bin holds at most so many items.

use super::{Bound, Constraint, Fill, Hold, Need, Scope, Summarize};
use crate::model::{Certificate, Code, Fleet, Refusal, Shape};

pub(super) struct ItemLimit;

/// A group is one shape of several items.
#[derive(Clone, Copy, Default)]
pub(super) struct Count {
    pub shapes: i64,
    pub items: i64,
}

impl Summarize for ItemLimit {
    type Summary = Count;

    #[inline]
    fn add(count: &mut Count, _: &Fleet, item: &Shape, copies: u32) {
        count.shapes += i64::from(copies);
        count.items += i64::from(copies) * i64::from(item.items());
    }

    #[inline]
    fn remove(count: &mut Count, _: &Fleet, item: &Shape) {
        count.shapes -= 1;
        count.items -= i64::from(item.items());
    }
}

impl Constraint for ItemLimit {
    fn copies(count: &Count, hold: Hold<'_>, item: &Shape) -> u32 {
        (hold.fleet.most_items - count.items).clamp(0, u32::MAX.into()) as u32 / item.items()
    }

    #[inline]
    fn admits(count: &Count, hold: Hold<'_>, item: &Shape) -> bool {
        count.items + i64::from(item.further_items) < hold.fleet.most_items
    }

    fn refusal(all: &Fill, _: Hold<'_>, _: &Shape, bin: u64) -> Refusal {
        Refusal::new(
            Code::NoRoom,
            format!("bin {bin} has no room: it is at max_items, {}", all.count()),
        )
    }

    fn is_blocked_by(_: &Count, _: Hold<'_>, _: &Shape, _: &Shape) -> bool {
        true
    }
}

impl Bound for ItemLimit {
    type Need = u64;

    fn count(items: &mut u64, _: Scope<'_>, item: &Shape, change: i64) {
        *items = items.wrapping_add_signed(change * i64::from(item.items()));
    }

    fn bins(items: &u64, fleet: &Fleet) -> u64 {
        items.div_ceil(fleet.most_items as u64)
    }

    fn certificate(_: &u64, _: &Fleet) -> Certificate {
        Certificate::Count
    }
}

impl Fill {
    /// Its shapes, of which a group is one.
    #[inline]
    pub fn count(&self) -> i64 {
        self.item_limit.shapes
    }

    #[inline]
    pub fn items(&self) -> i64 {
        self.item_limit.items
    }
}

impl Need {
    pub fn items(&self) -> u64 {
        self.item_limit
    }
}
