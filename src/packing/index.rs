//! Finds a bin for an item of several dimensions, labels and types, in bounded time.
//!
//! Bins are listed by their type and by the dimension in which they have least room left. Within
//! such a list they have at least as much in every other, so few that come after the item's size
//! in that dimension fail to take it.

use std::collections::BTreeMap;
use std::ops::Bound::{Excluded, Included, Unbounded};

use smallvec::SmallVec;

use super::worth::Worth;
use crate::model::{Fill, Fleet, Shape, Ticks, TypeIndex, Vector};

/// The most bins of one list that one look-up tries, from its tight end and from its roomy end.
const TRIED: [usize; 2] = [128, 4];
/// Bins are listed by their values of a label only if they can have no more than this many.
const MOST_LISTED_VALUES: u32 = 8;

/// Which items may find a bin in a list.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Access {
    Any,
    /// The bin takes no further value of this rule's label.
    Unlabelled(u8),
    /// The bin has the tag with this hash.
    Tag(u64),
}

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct List {
    bin_type: TypeIndex,
    /// The dimensions with no room at all, as bits, and of the others the one with the least.
    spent: u8,
    tightest: u8,
}

/// Ends with the room in the tightest dimension, and the bin.
type Key = (Access, List, Ticks, u64);

/// Each entry has the bin's room in every dimension.
#[derive(Clone, Default)]
pub(super) struct Index(BTreeMap<Key, Vector>);

impl Index {
    pub fn insert(&mut self, fleet: &Fleet, bin: u64, bin_type: TypeIndex, fill: &Fill) {
        let room = fleet.spec(bin_type).spans - fill.spans;
        self.0.extend(keys(fleet, bin, bin_type, fill).map(|key| (key, room)));
    }

    pub fn remove(&mut self, fleet: &Fleet, bin: u64, bin_type: TypeIndex, fill: &Fill) {
        keys(fleet, bin, bin_type, fill).for_each(|key| _ = self.0.remove(&key));
    }

    /// Of the bins tried that have room and that `takes` accepts, the one whose room is worth least,
    /// counting also the room that the item would strand there.
    pub fn best_fit(
        &self,
        fleet: &Fleet,
        worth: &Worth,
        shape: &Shape,
        takes: impl Fn(u64) -> bool,
    ) -> Option<u64> {
        let own = |rule: u8| match shape.tags.iter().find(|tag| tag.rule == rule) {
            Some(tag) => Access::Tag(tag.hash),
            None => Access::Unlabelled(rule),
        };
        let needed =
            (0..).zip(shape.spans.0).fold(0u8, |bits, (at, span)| bits | u8::from(span > 0) << at);
        let (largest, mut best) = (fleet.largest(), None::<(f32, u64)>);
        let (whole, least_lost) = (worth.of(&largest), worth.usable(&shape.spans));
        for access in
            [Access::Any].into_iter().chain(listed_rules(fleet).map(|(rule, _)| own(rule)))
        {
            for list in self.lists(access) {
                if list.spent & needed != 0
                    || !shape.may_go_in(&fleet.spec(list.bin_type).given.name)
                {
                    continue;
                }
                let tightest = usize::from(list.tightest);
                let mut bins = self.0.range(
                    (access, list, shape.spans.0[tightest], 0)..=(access, list, Ticks::MAX, 0),
                );
                for tried in 0..TRIED[0] + TRIED[1] {
                    let next = if tried < TRIED[0] { bins.next() } else { bins.next_back() };
                    let Some((&(.., least, bin), room)) = next else { break };
                    let at_least = least as f32 / largest.0[tightest] as f32 * whole;
                    if list.spent == 0 && best.is_some_and(|(best, _)| at_least >= best) {
                        break;
                    }
                    if shape.spans.is_within(room) {
                        let lost = worth.usable(room) - worth.usable(&(*room - shape.spans));
                        let key = (worth.of(room) + lost - least_lost, bin);
                        if best.is_none_or(|best| key < best) && takes(bin) {
                            best = Some(key);
                        }
                    }
                }
            }
        }
        best.map(|(_, bin)| bin)
    }

    /// Bins that have a tag: the roomiest few of each list.
    pub fn with_tag(&self, hash: u64, each: usize) -> impl Iterator<Item = u64> + '_ {
        let access = Access::Tag(hash);
        self.lists(access).flat_map(move |list| {
            let bins = self.0.range((access, list, 0, 0)..=(access, list, Ticks::MAX, 0));
            bins.rev().take(each).map(|((.., bin), _)| *bin)
        })
    }

    fn lists(&self, access: Access) -> impl Iterator<Item = List> + '_ {
        let first_from = move |start| {
            let ((found, list, ..), _) = self.0.range((start, Unbounded)).next()?;
            (*found == access).then_some(*list)
        };
        let first = first_from(Included((access, List::default(), 0, 0)));
        std::iter::successors(first, move |list| {
            first_from(Excluded((access, *list, Ticks::MAX, 0)))
        })
    }
}

/// The rules by whose values bins are listed, each with its `max_values`.
fn listed_rules(fleet: &Fleet) -> impl Iterator<Item = (u8, u32)> + '_ {
    let rules = (0..).zip(fleet.rules.iter());
    rules.filter_map(|(index, rule)| {
        Some((index, rule.max_values.filter(|most| *most <= MOST_LISTED_VALUES)?))
    })
}

/// A bin that is empty, or at the item limit, is in no list.
fn keys(
    fleet: &Fleet,
    bin: u64,
    bin_type: TypeIndex,
    fill: &Fill,
) -> impl Iterator<Item = Key> + use<> {
    let (room, largest) = (fleet.spec(bin_type).spans - fill.spans, fleet.largest());
    let (mut list, mut least) = (List { bin_type, ..List::default() }, f64::INFINITY);
    for at in 0..fleet.dimensions.len() {
        let share = room.0[at] as f64 / largest.0[at] as f64;
        if room.0[at] <= 0 {
            list.spent |= 1 << at;
        } else if share < least {
            (list.tightest, least) = (at as u8, share);
        }
    }
    let mut accesses: SmallVec<[Access; 6]> = SmallVec::new();
    if (1..fleet.fit().full.count).contains(&fill.count) {
        let saturated = listed_rules(fleet).find(|(rule, most)| fill.values(*rule) >= *most);
        accesses.push(saturated.map_or(Access::Any, |(rule, _)| Access::Unlabelled(rule)));
        let listed = fill
            .tags
            .iter()
            .filter(|(tag, _)| listed_rules(fleet).any(|(rule, _)| rule == tag.rule));
        accesses.extend(listed.map(|(tag, _)| Access::Tag(tag.hash)));
    }
    let least = room.0[usize::from(list.tightest)].max(0);
    accesses.into_iter().map(move |access| (access, list, least, bin))
}
