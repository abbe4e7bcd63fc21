//! A rule's `apart`: these pairs of values never share a bin, as food and poison.

use super::counts::{self, Counts};
use super::{Constraint, Fill, Hold, Summarize};
use crate::model::{Fleet, Key, Refusal, Shape, Tag};

pub(super) struct Pairs;

/// An item's tags that are in any pair, each with the sorted values that it must not meet.
#[inline]
fn paired<'a>(fleet: &'a Fleet, item: &'a Shape) -> impl Iterator<Item = (&'a Tag, &'a [Key])> {
    let tags = if fleet.foes.is_empty() { &[] } else { &item.tags[..] };
    tags.iter().filter_map(|tag| Some((tag, &fleet.foes.get(&tag.key)?[..])))
}

/// The first of an item's tags that would meet a foe.
#[inline]
fn opposed<'a>(present: &Counts, fleet: &'a Fleet, item: &'a Shape) -> Option<&'a Tag> {
    let meets = |foes: &[Key]| present.iter().any(|count| foes.binary_search(&count.key).is_ok());
    paired(fleet, item).find(|(_, foes)| meets(foes)).map(|(tag, _)| tag)
}

impl Summarize for Pairs {
    type Summary = Counts;

    #[inline]
    fn add(present: &mut Counts, fleet: &Fleet, item: &Shape, copies: u32) {
        paired(fleet, item).for_each(|(tag, _)| _ = present.add(tag, copies));
    }

    #[inline]
    fn remove(present: &mut Counts, fleet: &Fleet, item: &Shape) {
        paired(fleet, item).for_each(|(tag, _)| _ = present.remove(tag));
    }
}

impl Constraint for Pairs {
    #[inline]
    fn copies(present: &Counts, hold: Hold<'_>, item: &Shape) -> u32 {
        if present.is_empty() || opposed(present, hold.fleet, item).is_none() {
            u32::MAX
        } else {
            0
        }
    }

    fn refusal(all: &Fill, hold: Hold<'_>, item: &Shape, bin: u64) -> Refusal {
        counts::refusal(hold, opposed(&all.pairs, hold.fleet, item), bin)
    }

    fn is_blocked_by(_: &Counts, hold: Hold<'_>, item: &Shape, other: &Shape) -> bool {
        paired(hold.fleet, item)
            .any(|(_, foes)| other.tags.iter().any(|tag| foes.contains(&tag.key)))
    }

    fn concerns(item: &Shape) -> bool {
        !item.tags.is_empty()
    }
}
