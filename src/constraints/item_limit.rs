//! The setting `max_items`: a bin holds at most so many items.

use super::{Bound, Constraint, Fill, Hold, Need, Scope, Summarize};
use crate::model::{Certificate, Code, Fleet, Refusal, Shape};

pub(super) struct ItemLimit;

impl Summarize for ItemLimit {
    type Summary = i64;

    #[inline]
    fn add(items: &mut i64, _: &Fleet, _: &Shape, copies: u32) {
        *items += i64::from(copies);
    }

    #[inline]
    fn remove(items: &mut i64, _: &Fleet, _: &Shape) {
        *items -= 1;
    }
}

impl Constraint for ItemLimit {
    #[inline]
    fn copies(items: &i64, hold: Hold<'_>, _: &Shape) -> u32 {
        (hold.fleet.most_items - items).clamp(0, u32::MAX.into()) as u32
    }

    fn refusal(all: &Fill, _: Hold<'_>, _: &Shape, bin: u64) -> Refusal {
        Refusal::new(
            Code::NoRoom,
            format!("bin {bin} has no room: it is at max_items, {}", all.count()),
        )
    }

    fn is_blocked_by(_: &i64, _: Hold<'_>, _: &Shape, _: &Shape) -> bool {
        true
    }
}

impl Bound for ItemLimit {
    type Need = u64;

    fn count(items: &mut u64, _: Scope<'_>, _: &Shape, change: i64) {
        *items = items.wrapping_add_signed(change);
    }

    fn bins(items: &u64, fleet: &Fleet) -> u64 {
        items.div_ceil(fleet.most_items as u64)
    }

    fn certificate(_: &u64, _: &Fleet) -> Certificate {
        Certificate::Count
    }
}

impl Fill {
    #[inline]
    pub fn count(&self) -> i64 {
        self.item_limit
    }
}

impl Need {
    pub fn items(&self) -> u64 {
        self.item_limit
    }
}
