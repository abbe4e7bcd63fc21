//! What a step's commands have left to be done: above all, the items that they place.

use smallvec::SmallVec;

use super::Books;
use crate::model::{ItemId, Refusal, TypeIndex};
use crate::packing::{DOCK, Handle, Opening, Packed};

#[derive(Default)]
pub(crate) struct Pending {
    /// The items that the commands place, in order. One without a bin stands on the dock, whether or
    /// not it may stay there.
    pub placings: SmallVec<[Placing; 1]>,
    /// The bins that must be emptied.
    pub drained: Vec<u64>,
    /// The other bins that the commands are about, which may have room now.
    pub eased: SmallVec<[u64; 1]>,
    /// The new bins that the commands name.
    pub(super) opened: Vec<Opening>,
    /// The items that have left the pool, of those that were there before the step.
    pub(super) removed: SmallVec<[ItemId; 1]>,
    /// The serial of the step's first arrival.
    pub(super) first_serial: Option<u64>,
    /// The place of the last command that drained a bin.
    pub(super) last_drain: usize,
}

#[derive(Clone)]
pub(crate) struct Placing {
    pub handle: Handle,
    /// The index of the last command that was about this item.
    pub command: usize,
    pub(super) origin: u64,
    pub(super) is_by_hand: bool,
    pub(super) target: Target,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Target {
    Any,
    /// The bin that it was in, if that still takes it.
    Home(u64),
    Named(u64, Option<TypeIndex>),
    /// The item is already in its final place.
    Reached,
}

/// The only item that a step places, while the packing does not hold it.
#[derive(Clone, Copy)]
pub(crate) struct Incoming {
    pub item: Packed,
    /// The bin it must go into: the one its arrival names, or its own if it still fits there.
    pub bound_for: Option<u64>,
    /// Whether that bin is sealed. The packing forgets a seal when the item was alone there.
    pub sealed: bool,
}

/// A refusal, with the index of the command that is refused.
pub(crate) type Objection = (usize, Refusal);

impl Placing {
    /// Whether the policy chooses its bin.
    pub fn is_free(&self) -> bool {
        self.target == Target::Any
    }
}

impl Pending {
    /// The items that are left to the policy to place.
    pub fn free(&self) -> impl Iterator<Item = Handle> {
        self.placings.iter().filter(|placing| placing.is_free()).map(|placing| placing.handle)
    }

    /// What one command has left to be placed.
    pub fn of_command(&self, command: usize) -> Pending {
        let own = self.placings.iter().filter(|placing| placing.command == command);
        let (placings, drained) = (own.cloned().collect(), self.drained.clone());
        Pending { placings, drained, ..Pending::default() }
    }

    pub(super) fn placing(&mut self, handle: Handle, origin: u64, command: usize) -> &mut Placing {
        let at = self.placings.iter().position(|own| own.handle == handle).unwrap_or_else(|| {
            let target = if origin == DOCK { Target::Any } else { Target::Reached };
            self.placings.push(Placing { handle, command, origin, is_by_hand: false, target });
            self.placings.len() - 1
        });
        self.placings[at].command = command;
        &mut self.placings[at]
    }
}

impl Books {
    /// Takes the step's one item out while the policy plans, and hands it over as the incoming
    /// item. A step may have none.
    pub fn with_incoming<T>(
        &mut self,
        pending: &Pending,
        plan: impl FnOnce(&Books, Option<Incoming>) -> T,
    ) -> T {
        let [placing] = &pending.placings[..] else { return plan(self, None) };
        let place = self.packing.location(placing.handle);
        let sealed = self.packing.sealed().contains(&place.bin);
        let (item, bound_for) = (self.packing.take(placing.handle), Some(place.bin));
        let bound_for = bound_for.filter(|_| !placing.is_free());
        let planned = plan(self, Some(Incoming { item, bound_for, sealed }));
        self.packing.put_back(item, place, sealed);
        planned
    }
}
