//! A command as the books and the policies see it.

use std::borrow::Cow;
use std::sync::Arc;

use smallvec::SmallVec;

use super::recount::Recount;
use super::release::Release;
use crate::bound::{Bounds, NewProofs, Proofs, Tally};
use crate::model::{
    Budget, Command, Fleet, Goods, Interim, ItemId, Note, Rebalance, Refit, Shape, Ticks,
    TypeIndex, TypeSpec,
};
use crate::packing::{Handle, Packed};

/// The item that arrives, or what a changed one becomes.
#[derive(Clone, Debug)]
pub(crate) struct Entering {
    pub handle: Handle,
    pub size: Ticks,
    pub goods: Option<Arc<Goods>>,
}

/// A type's index, and the type as it is after the step.
pub(super) type Restock = (TypeIndex, Box<TypeSpec>);

/// A command with its id resolved and its size in ticks.
#[derive(Clone, Debug)]
pub(crate) enum Event {
    Arrive {
        id: ItemId,
        item: Entering,
        bin: Option<u64>,
        bin_type: Option<TypeIndex>,
    },
    Depart {
        handle: Handle,
        size: Ticks,
    },
    Resize {
        from: Ticks,
        to: Entering,
    },
    Pin {
        handle: Handle,
        pinned: bool,
    },
    Seal {
        bin: u64,
        sealed: bool,
    },
    /// Reconciliation fills in the items when it validates the event.
    Dispatch {
        bin: u64,
        items: Vec<(Handle, Ticks)>,
        restock: Option<Restock>,
    },
    /// Reconciliation adds to the stock when it validates the event. A new type has no index until then.
    Stock {
        index: Option<TypeIndex>,
        spec: Box<TypeSpec>,
        add: i64,
    },
    Rebalance(Rebalance),
    Budget(Budget),
    Update {
        from: Ticks,
        to: Entering,
    },
    Move {
        handle: Handle,
        bin: u64,
        bin_type: Option<TypeIndex>,
        pin: Option<bool>,
    },
    Drain {
        bin: u64,
        restock: Option<Restock>,
    },
    Release(Box<Release>),
    Refit(Box<Refit>),
    Note(Box<Note>),
    /// A transaction, a quote, or one command that stands for many: a sync, or one about a group.
    Transaction(Box<Transaction>),
}

/// An event that can be carried out.
pub(crate) struct Validated {
    pub event: Event,
    pub recount: Option<Box<Recount>>,
}

/// The ids in a sync's outcome.
#[derive(Clone, Debug, Default)]
pub(crate) struct Synced {
    pub added: Vec<ItemId>,
    pub changed: Vec<ItemId>,
    pub removed: Vec<ItemId>,
    pub shipped: Vec<ItemId>,
    pub conflicts: Vec<ItemId>,
}

/// Each command depends on what the earlier ones did to the bins, so reconciliation examines them,
/// and not intake.
#[derive(Clone, Debug, Default)]
pub(crate) struct Transaction {
    pub commands: Arc<[Command]>,
    /// Whether its one command was sent by itself.
    pub is_bare: bool,
    /// From intake: the live items that the commands name, and a handle for each arrival.
    pub known: Vec<(ItemId, Handle)>,
    pub unused: Vec<Handle>,
    /// For a sync: the handle of each listed item that is live.
    pub listed: Vec<Option<Handle>>,
    /// Once it is validated: its events, where each command's end, and what a sync has found.
    pub parts: Vec<Event>,
    pub ends: Vec<usize>,
    pub synced: Option<Synced>,
    /// If it is carried out in turn: the moves between its commands.
    pub interim: Option<Vec<(Handle, Interim)>>,
}

impl Event {
    /// The events of a transaction, or else this one event.
    pub fn parts(&self) -> &[Event] {
        match self {
            Event::Transaction(transaction) => &transaction.parts,
            _ => std::slice::from_ref(self),
        }
    }

    /// Those of each command.
    pub fn by_command(&self) -> impl Iterator<Item = &[Event]> {
        let ends = if let Event::Transaction(own) = self { &own.ends[..] } else { &[1] };
        ends.iter().scan(0, |start, end| Some(&self.parts()[std::mem::replace(start, *end)..*end]))
    }

    pub fn refits(&self) -> impl Iterator<Item = &Refit> {
        self.parts()
            .iter()
            .filter_map(|part| if let Event::Refit(own) = part { Some(&**own) } else { None })
    }

    /// Whether bins may break a constraint afterwards, and must be repaired.
    pub fn calls_for_repair(&self) -> bool {
        self.refits().any(|refit| matches!(refit, Refit::Rules(_) | Refit::Rewind(_)))
    }

    /// Whether it leaves the plan as it is: it has only notes, or is a sync that finds nothing to change.
    pub fn is_idle(&self) -> bool {
        self.parts().iter().all(|part| matches!(part, Event::Note(_)))
    }

    /// The moves between the commands of a transaction that is carried out in turn, in order.
    pub fn interim(&self) -> Option<&[(Handle, Interim)]> {
        let Event::Transaction(transaction) = self else { return None };
        transaction.interim.as_deref()
    }

    /// Whether it is a rebalance, or ends with one.
    pub fn rebalances(&self) -> bool {
        matches!(self.parts().last(), Some(Event::Rebalance(_)))
    }

    /// If its moves are outside the budget, the most that it may make.
    pub fn own_limit(&self) -> Option<u64> {
        let limit = |part: &Event| match part {
            Event::Rebalance(rebalance) => Some(rebalance.max_moves),
            Event::Release(release) => Some(release.max_moves),
            Event::Drain { .. } => Some(None),
            Event::Refit(_) if part.calls_for_repair() => Some(None),
            _ => None,
        };
        self.parts().iter().filter_map(limit).map(|most| most.map_or(u64::MAX, u64::from)).max()
    }

    /// The items that leave the pool, and the old version of those that change, each with its size.
    pub fn leaving(&self) -> impl Iterator<Item = (Handle, Ticks)> + '_ {
        self.parts().iter().flat_map(|part| {
            let (single, items, changed) = match part {
                Event::Depart { handle, size } => (Some((*handle, *size)), &[][..], &[][..]),
                Event::Resize { from, to } | Event::Update { from, to } => {
                    (Some((to.handle, *from)), &[][..], &[][..])
                }
                Event::Dispatch { items, .. } => (None, &items[..], &[][..]),
                Event::Release(release) => (None, &[][..], &release.expired[..]),
                _ => (None, &[][..], &[][..]),
            };
            let changed = changed.iter().map(|item| (item.handle, item.size));
            single.into_iter().chain(items.iter().copied()).chain(changed)
        })
    }

    /// The items that arrive, and the new version of those that change.
    pub fn entering(&self) -> impl Iterator<Item = &Entering> {
        self.parts().iter().flat_map(|part| match part {
            Event::Arrive { item, .. }
            | Event::Resize { to: item, .. }
            | Event::Update { to: item, .. } => std::slice::from_ref(item),
            Event::Release(release) => &release.expired,
            _ => &[],
        })
    }

    /// The types that change, once the event has been validated.
    pub fn restocks(&self) -> impl Iterator<Item = (TypeIndex, &TypeSpec)> {
        self.parts().iter().flat_map(|part| {
            let (single, lapsed) = match part {
                Event::Dispatch { restock: Some((index, spec)), .. }
                | Event::Drain { restock: Some((index, spec)), .. }
                | Event::Stock { index: Some(index), spec, .. } => {
                    (Some((*index, &**spec)), &[][..])
                }
                Event::Release(release) => (None, &release.lapsed[..]),
                _ => (None, &[][..]),
            };
            single.into_iter().chain(lapsed.iter().map(|(index, spec)| (*index, &**spec)))
        })
    }
}

impl Entering {
    pub fn packed(&self) -> Packed {
        Packed { size: self.size, handle: self.handle, pinned: false }
    }
}

/// A command that will be carried out.
pub(crate) struct Admitted {
    pub seq: u64,
    pub command: Command,
    pub event: Event,
    /// Unless the pool is plain: the goods of the items that leave, and the old goods of those that change.
    pub leaving: Vec<Arc<Goods>>,
    /// If it is there, it takes the place of those.
    pub recount: Option<Box<Recount>>,
}

impl Admitted {
    /// The shapes that the bounds count in, with 1, and then those that they count out, with -1.
    pub fn shapes<'a>(&'a self, fleet: &Fleet) -> impl Iterator<Item = (Cow<'a, Shape>, i64)> {
        let entering = self.event.entering().map(|own| (own.size, own.goods.as_ref(), 1));
        let sizes = self.event.leaving().enumerate();
        let leaving = sizes.map(|(at, (_, size))| (size, self.leaving.get(at), -1));
        let own = entering.chain(leaving).take_while(|_| self.recount.is_none());
        let recounted = self.recount.iter().flat_map(|own| &own.shapes);
        let own = own.map(|(size, goods, change)| (fleet.counted(size, goods), change));
        own.chain(recounted.map(|(shape, change)| (Cow::Borrowed(shape), *change)))
    }

    /// The fleet after it, if that has been refitted.
    pub fn refitted(&self) -> Option<&Fleet> {
        self.recount.as_ref()?.fleet.as_ref()
    }

    /// Brings the bounds up to date. Returns the proofs that no longer hold because a type is new.
    pub fn count_in(&self, tally: &mut Tally) -> NewProofs {
        if let Some(fleet) = self.refitted() {
            *tally = Tally::of(
                fleet.clone(),
                &Proofs::default(),
                self.shapes(fleet).map(|(shape, _)| shape),
            );
            let Proofs { sizes, classes, tariffs } = Proofs::default();
            return NewProofs {
                sizes: Some(sizes),
                classes: Some(classes),
                tariffs: Some(tariffs),
            };
        }
        let shapes: SmallVec<[_; 2]> = self.shapes(tally.fleet()).collect();
        shapes.iter().for_each(|(shape, change)| tally.count(shape, *change));
        let ended = self.event.restocks().map(|(index, spec)| tally.restock(index, spec));
        ended.fold(NewProofs::default(), NewProofs::or)
    }

    /// The bounds after this step. Its time does not grow with the pool, unless a type is new.
    pub fn foresee(&self, tally: &mut Tally) -> Bounds {
        let old = self.event.restocks().map(|(index, spec)| {
            let old = tally.fleet().types.get(usize::from(index));
            Some((index, old.filter(|old| old.is_like(spec))?.clone()))
        });
        let Some(old) = old.collect::<Option<Vec<_>>>() else {
            let mut copy = tally.clone();
            self.count_in(&mut copy);
            return copy.value();
        };
        self.count_in(tally);
        let (bounds, shapes) = (tally.value(), Vec::from_iter(self.shapes(tally.fleet())));
        shapes.iter().rev().for_each(|(shape, change)| tally.count(shape, -change));
        old.iter().for_each(|(index, spec)| _ = tally.restock(*index, spec));
        bounds
    }
}

impl From<Event> for Validated {
    fn from(event: Event) -> Validated {
        Validated { event, recount: None }
    }
}

/// A step that breaks the contract, with what is wrong.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct Violation(pub String);

impl Violation {
    pub fn unless(holds: bool, what: &str) -> Result<(), Violation> {
        if holds { Ok(()) } else { Err(Violation(what.to_owned())) }
    }
}
