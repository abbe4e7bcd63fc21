//! What the stages pass to one another.

use std::sync::Arc;

use super::Prices;
use super::improvement::Reshaping;
use super::rounding::{Mix, Regrouping};
use crate::model::{Command, ItemId, Step, Ticks};

/// A live item's place in the stages' tables. Slots are reused and differ after a restart, so no
/// decision may depend on their order.
pub(crate) type Slot = u32;

/// A command with its id resolved and its size in ticks.
#[derive(Clone, Debug)]
pub(crate) enum Event {
    Arrive {
        slot: Slot,
        size: Ticks,
        bin: Option<u64>,
    },
    Depart {
        slot: Slot,
        size: Ticks,
    },
    Resize {
        slot: Slot,
        from: Ticks,
        to: Ticks,
    },
    Pin {
        slot: Slot,
        pinned: bool,
    },
    Seal {
        bin: u64,
        sealed: bool,
    },
    /// Reconciliation fills in the cargo when it vets the event.
    Dispatch {
        bin: u64,
        cargo: Vec<(ItemId, Ticks)>,
    },
    Rebalance {
        max_moves: Option<u32>,
    },
}

impl Event {
    /// The sizes that leave the pool.
    pub fn leaving(&self) -> impl Iterator<Item = Ticks> + '_ {
        let (single, cargo) = match self {
            Event::Depart { size, .. } | Event::Resize { from: size, .. } => (Some(*size), &[][..]),
            Event::Dispatch { cargo, .. } => (None, &cargo[..]),
            _ => (None, &[][..]),
        };
        single.into_iter().chain(cargo.iter().map(|(_, size)| *size))
    }

    /// The size that enters the pool.
    pub fn entering(&self) -> Option<Ticks> {
        match self {
            Event::Arrive { size, .. } | Event::Resize { to: size, .. } => Some(*size),
            _ => None,
        }
    }
}

/// From intake: a command that will be carried out.
pub(crate) struct Admitted {
    pub seq: u64,
    pub command: Command,
    pub event: Event,
}

/// From rounding.
pub(crate) struct Rounded {
    pub admitted: Admitted,
    /// The live sizes in classes, when they have drifted since the last mix.
    pub mix: Option<Box<Mix>>,
    /// Under `afptas`, what a large arrival did to the groups.
    pub regrouping: Option<Box<Regrouping>>,
}

/// From improvement.
pub(crate) struct Improved {
    pub admitted: Admitted,
    pub decisions: Decisions,
    pub lower_bound: u64,
    /// Under `afptas`, how y changed with a large arrival.
    pub reshaping: Option<Box<Reshaping>>,
}

/// What rounding and improvement decided in one step.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Decisions {
    /// Rounding: the classes in the mix that it passed on, or 0.
    pub classes: u32,
    /// Rounding: the items that changed group.
    pub regrouped: u32,
    /// Improvement: the bins whose configuration it dissolved.
    pub dissolved: u32,
    /// Improvement: the prices that prove the bound from this step on, if they changed.
    pub prices: Option<Arc<Prices>>,
}

/// From reconciliation: everything about one step, as the journal keeps it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Record {
    pub step: Step,
    pub decisions: Decisions,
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
