//! Why an item has moved. That follows from the step, so a policy need not say.

use std::collections::BTreeSet;

use super::Books;
use super::event::Event;
use super::pending::Pending;
use crate::model::{Cause, Key};
use crate::packing::Handle;

pub(super) struct Causes<'a> {
    pending: &'a Pending,
    /// That of all the policy's moves, in a step that is outside the budget.
    overall: Option<Cause>,
    /// The bins that the step's own items are in now, and their groups.
    bins: BTreeSet<u64>,
    groups: BTreeSet<Key>,
}

impl<'a> Causes<'a> {
    pub fn new(books: &Books, event: &Event, pending: &'a Pending) -> Causes<'a> {
        let overall = match event {
            Event::Release(_) => Some(Cause::Release),
            _ if event.rebalances() => Some(Cause::Rebalance),
            _ if pending.rules.is_some() => Some(Cause::Rules),
            _ => (!pending.drained.is_empty()).then_some(Cause::Drain),
        };
        let own = pending.placings.iter().map(|own| own.handle);
        let bins = own.filter_map(|handle| books.bin_of(handle)).collect();
        Causes { pending, overall, bins, groups: books.groups_of(pending.free()) }
    }

    /// For an item that has left `from`.
    pub fn of(&self, books: &Books, handle: Handle, from: u64, is_changed: bool) -> Cause {
        let placing = self.pending.find(handle);
        let follows = books.packing.group(handle).is_some_and(|own| self.groups.contains(&own));
        match (placing, self.overall) {
            _ if self.pending.drained.contains(&from) => Cause::Drain,
            (Some(own), _) if own.is_by_hand => Cause::ByHand,
            (Some(_), _) if is_changed => Cause::Change,
            (_, Some(overall)) => overall,
            _ if follows => Cause::Group,
            _ if placing.is_some() || self.bins.contains(&from) => Cause::MakeRoom,
            _ => Cause::Saving,
        }
    }
}
