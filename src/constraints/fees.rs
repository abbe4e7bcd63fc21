//! A rule's `cost`: each different value in a bin pays a fee, as a stop on a truck does.

use super::counts::Counts;
use super::{Fill, Hints, Hold, Need, Summarize};
use crate::model::{Cost, Fleet, Key, Shape, Tag};

/// A bin is listed under no more than this many of its values.
const MOST_LISTED: usize = 16;

pub(super) struct Fees;

#[derive(Clone, Default)]
pub(super) struct Bill {
    counts: Counts,
    total: Cost,
}

/// An item's tags whose rules have a fee, each with that fee.
#[inline]
fn charged<'a>(fleet: &'a Fleet, item: &'a Shape) -> impl Iterator<Item = (&'a Tag, Cost)> {
    let tags = if fleet.fees.is_empty() { &[] } else { &item.tags[..] };
    tags.iter().map(|tag| (tag, fleet.fees[usize::from(tag.rule)])).filter(|(_, fee)| *fee > 0)
}

/// Whether bins are found by a rule's values only for the fee's sake.
fn needs_lists(fleet: &Fleet, rule: u8) -> bool {
    !super::max_values::is_listed(fleet, rule)
}

impl Summarize for Fees {
    type Summary = Bill;

    #[inline]
    fn add(bill: &mut Bill, fleet: &Fleet, item: &Shape, copies: u32) {
        for (tag, fee) in charged(fleet, item) {
            bill.total += if bill.counts.add(tag, copies) { fee } else { 0 };
        }
    }

    #[inline]
    fn remove(bill: &mut Bill, fleet: &Fleet, item: &Shape) {
        for (tag, fee) in charged(fleet, item) {
            bill.total -= if bill.counts.remove(tag) { fee } else { 0 };
        }
    }
}

impl Hints for Fees {
    fn affinities(fleet: &Fleet, item: &Shape, each: &mut impl FnMut(Key)) {
        let tags = charged(fleet, item).filter(|(tag, _)| needs_lists(fleet, tag.rule));
        tags.for_each(|(tag, _)| each(tag.key));
    }

    fn lists(bill: &Bill, hold: Hold<'_>, each: &mut impl FnMut(Key)) {
        let counts = bill.counts.iter().filter(|count| needs_lists(hold.fleet, count.rule));
        counts.take(MOST_LISTED).for_each(|count| each(count.key));
    }
}

impl Fill {
    /// What the bin would cost more if an item joined.
    #[inline]
    pub fn fee(&self, fleet: &Fleet, item: &Shape) -> Cost {
        let new = charged(fleet, item).filter(|(tag, _)| self.fees.counts.items(tag) == 0);
        new.map(|(_, fee)| fee).sum()
    }

    /// What its items add to its cost.
    #[inline]
    pub fn fees(&self) -> Cost {
        self.fees.total
    }
}

impl Need {
    /// No packing of the items pays less in fees.
    pub fn fees(&self, fleet: &Fleet) -> Cost {
        fleet.fees.iter().enumerate().map(|(rule, fee)| fee * Cost::from(self.visits(rule))).sum()
    }
}
