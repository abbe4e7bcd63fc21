//! A command as the books and the policies see it.

use crate::model::{Command, Ticks};

/// A live item's index in the stages' tables. Handles are reused and differ after a restart, so no
/// decision may depend on their order.
pub(crate) type Handle = u32;

/// A command with its id resolved and its size in ticks.
#[derive(Clone, Debug)]
pub(crate) enum Event {
    Arrive {
        handle: Handle,
        size: Ticks,
        bin: Option<u64>,
    },
    Depart {
        handle: Handle,
        size: Ticks,
    },
    Resize {
        handle: Handle,
        from: Ticks,
        to: Ticks,
    },
    Pin {
        handle: Handle,
        pinned: bool,
    },
    Seal {
        bin: u64,
        sealed: bool,
    },
    /// Reconciliation fills in the items when it vets the event.
    Dispatch {
        bin: u64,
        items: Vec<(Handle, Ticks)>,
    },
    Rebalance {
        max_moves: Option<u32>,
    },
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

    /// The size that enters the pool.
    pub fn entering(&self) -> Option<Ticks> {
        match self {
            Event::Arrive { size, .. } | Event::Resize { to: size, .. } => Some(*size),
            _ => None,
        }
    }
}

/// A command that will be carried out.
pub(crate) struct Admitted {
    pub seq: u64,
    pub command: Command,
    pub event: Event,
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
