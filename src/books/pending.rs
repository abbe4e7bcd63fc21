//! What a step's commands have left to be done: above all, the items that they place.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Books;
use crate::model::{ItemId, Refusal, Shipment, TypeIndex};
use crate::packing::{DOCK, Handle, Opening, Packed};

/// Up to this many placings are found by looking through them.
const FEW: usize = 16;

#[derive(Default)]
pub(crate) struct Pending {
    /// The items that the commands place, in order. One without a bin stands on the dock, whether or
    /// not it may stay there.
    pub placings: SmallVec<[Placing; 1]>,
    /// Each one's place among those, once they are many.
    places: FxHashMap<Handle, usize>,
    /// The bins that must be emptied.
    pub drained: Vec<u64>,
    /// The other bins that the commands are about, which may have room now.
    pub eased: SmallVec<[u64; 1]>,
    /// The new bins that the commands name.
    pub(super) opened: Vec<Opening>,
    /// The items that have left the pool, of those that were there before the step, each with its place then.
    pub(super) removed: SmallVec<[(ItemId, u64); 1]>,
    pub(super) shipments: Vec<Shipment>,
    /// The serial of the step's first arrival.
    pub(super) first_serial: Option<u64>,
    /// The place of the last command that drained a bin.
    pub(super) last_drain: usize,
    /// That of the last one that changed the rules.
    pub rules: Option<usize>,
}

#[derive(Clone)]
pub(crate) struct Placing {
    pub handle: Handle,
    /// The index of the last command that was about this item.
    pub command: usize,
    pub is_new: bool,
    /// Where it was before the step.
    pub origin: u64,
    pub(super) is_by_hand: bool,
    pub(super) target: Target,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Target {
    Any,
    /// The bin that it was in, if that still takes it.
    Home(u64),
    Named(u64, Option<TypeIndex>),
    /// It has gone back there.
    Returned,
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

    /// Those of them that have arrived in this step.
    pub fn arrivals(&self) -> impl Iterator<Item = Handle> {
        self.placings.iter().filter(|own| own.is_free() && own.is_new).map(|own| own.handle)
    }

    /// The place of the last command that makes items leave their bins without naming them.
    pub fn last_eviction(&self) -> usize {
        self.last_drain.max(self.rules.unwrap_or(0))
    }

    /// What one command has left to be placed.
    pub fn of_command(&self, command: usize) -> Pending {
        let own = self.placings.iter().filter(|placing| placing.command == command);
        let (placings, drained) = (own.cloned().collect(), self.drained.clone());
        Pending {
            placings,
            drained,
            rules: self.rules.filter(|own| *own == command),
            ..Pending::default()
        }
    }

    /// Adds an item that stands for some of another step's. Unless it `is_free`, it is in its place.
    pub fn push(&mut self, handle: Handle, command: usize, is_new: bool, is_free: bool) {
        let placing = self.placing(handle, DOCK, command);
        (placing.is_new, placing.target) =
            (is_new, if is_free { Target::Any } else { Target::Reached });
    }

    pub fn find(&self, handle: Handle) -> Option<&Placing> {
        self.place(handle).map(|at| &self.placings[at])
    }

    fn place(&self, handle: Handle) -> Option<usize> {
        let indexed = self.places.get(&handle).copied();
        indexed.or_else(|| {
            (self.places.len()..self.placings.len()).find(|at| self.placings[*at].handle == handle)
        })
    }

    pub(super) fn forget(&mut self, handle: Handle) {
        if let Some(at) = self.place(handle) {
            self.placings.remove(at);
            self.places.clear();
        }
    }

    pub(super) fn placing(&mut self, handle: Handle, origin: u64, command: usize) -> &mut Placing {
        if self.placings.len() > self.places.len() + FEW {
            let unindexed = self.placings.iter().enumerate().skip(self.places.len());
            self.places.extend(unindexed.map(|(at, own)| (own.handle, at)));
        }
        let at = self.place(handle).unwrap_or_else(|| {
            let target = if origin == DOCK { Target::Any } else { Target::Reached };
            self.placings.push(Placing {
                handle,
                command,
                is_new: false,
                origin,
                is_by_hand: false,
                target,
            });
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
