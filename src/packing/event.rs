//! A command as the books and the policies see it.

use std::sync::Arc;

use crate::model::{Budget, Command, Goods, Ticks, TypeIndex, TypeSpec};

/// A live item's index in the stages' tables. Handles are reused and differ after a restart, so no
/// decision may depend on their order.
pub(crate) type Handle = u32;

/// An item as its bin holds it. The search reads these without a look-up.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Packed {
    pub size: Ticks,
    pub handle: Handle,
    pub pinned: bool,
}

/// The item that arrives, or what a resized one becomes.
#[derive(Clone, Debug)]
pub(crate) struct Entering {
    pub handle: Handle,
    pub size: Ticks,
    pub goods: Option<Arc<Goods>>,
}

/// A type's index, and the type as it is after the step.
type Restock = (TypeIndex, Box<TypeSpec>);

/// A command with its id resolved and its size in ticks.
#[derive(Clone, Debug)]
pub(crate) enum Event {
    Arrive {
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
    Rebalance {
        max_moves: Option<u32>,
    },
    Budget(Budget),
}

impl Event {
    /// The sizes that leave the pool.
    pub fn leaving(&self) -> impl Iterator<Item = Ticks> + '_ {
        let (single, items) = match self {
            Event::Depart { size, .. } | Event::Resize { from: size, .. } => (Some(*size), &[][..]),
            Event::Dispatch { items, .. } => (None, &items[..]),
            _ => (None, &[][..]),
        };
        single.into_iter().chain(items.iter().map(|(_, size)| *size))
    }

    pub fn entering(&self) -> Option<&Entering> {
        match self {
            Event::Arrive { item, .. } | Event::Resize { to: item, .. } => Some(item),
            _ => None,
        }
    }

    /// The type that changes, once the event has been validated.
    pub fn restock(&self) -> Option<(TypeIndex, &TypeSpec)> {
        match self {
            Event::Dispatch { restock: Some((index, spec)), .. }
            | Event::Stock { index: Some(index), spec, .. } => Some((*index, spec)),
            _ => None,
        }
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
    /// The goods of the items that leave, or are resized.
    pub leaving: Vec<Arc<Goods>>,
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
