//! What a command does.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Changes, Command, Details, ItemId, Size, Time};

/// Which packing a rebalance prefers, among those that cost the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Loads {
    /// The one that takes the fewest moves.
    Any,
    /// Bins that are about equally full.
    Even,
    /// Full bins, so that the waste is in a few long offcuts.
    Gathered,
}

/// What a [`Command`] does. Each variant is described at its constructor there.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Action {
    /// `size` is the first dimension's. `details` are there if the
    /// [`Arrival`](crate::Arrival) has any.
    #[non_exhaustive]
    Arrive { id: ItemId, size: Size, bin: Option<u64>, details: Option<Arc<Details>> },
    #[non_exhaustive]
    Depart { id: ItemId },
    /// `size` is the first dimension's. `sizes` has them all, if there are several.
    #[non_exhaustive]
    Resize { id: ItemId, size: Size, sizes: Option<Arc<[Size]>> },
    #[non_exhaustive]
    Pin { id: ItemId },
    #[non_exhaustive]
    Unpin { id: ItemId },
    #[non_exhaustive]
    Seal { bin: u64 },
    #[non_exhaustive]
    Unseal { bin: u64 },
    #[non_exhaustive]
    Dispatch { bin: u64 },
    #[non_exhaustive]
    Rebalance { max_moves: Option<u32>, loads: Loads },
    /// `capacity` is empty unless the command describes the type.
    #[non_exhaustive]
    Stock {
        bin_type: Arc<str>,
        add: i64,
        capacity: Arc<[Size]>,
        cost: Option<Size>,
        leaves: Option<Time>,
    },
    /// What is `None` stays as it is.
    #[non_exhaustive]
    Budget { migration: Option<Size>, max_moves: Option<u32>, tolerance: Option<Size> },
    #[non_exhaustive]
    Release { at: Time, until: Option<Time>, max_moves: Option<u32> },
    /// It is described at [`Transfer`](crate::Transfer).
    #[non_exhaustive]
    Move { id: ItemId, bin: u64, bin_type: Option<Arc<str>>, pin: Option<bool> },
    #[non_exhaustive]
    Update { id: ItemId, changes: Arc<Changes> },
    #[non_exhaustive]
    Drain { bin: u64 },
    #[non_exhaustive]
    Transaction { commands: Arc<[Command]> },
    #[non_exhaustive]
    Quote { commands: Arc<[Command]> },
}

/// The kind of a command's action, without its arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Op {
    Arrive,
    Depart,
    Resize,
    Pin,
    Unpin,
    Seal,
    Unseal,
    Dispatch,
    Rebalance,
    Stock,
    Budget,
    Release,
    Move,
    Update,
    Drain,
    Transaction,
    Quote,
}

impl Action {
    /// Its kind.
    pub fn op(&self) -> Op {
        match self {
            Action::Arrive { .. } => Op::Arrive,
            Action::Depart { .. } => Op::Depart,
            Action::Resize { .. } => Op::Resize,
            Action::Pin { .. } => Op::Pin,
            Action::Unpin { .. } => Op::Unpin,
            Action::Seal { .. } => Op::Seal,
            Action::Unseal { .. } => Op::Unseal,
            Action::Dispatch { .. } => Op::Dispatch,
            Action::Rebalance { .. } => Op::Rebalance,
            Action::Stock { .. } => Op::Stock,
            Action::Budget { .. } => Op::Budget,
            Action::Release { .. } => Op::Release,
            Action::Move { .. } => Op::Move,
            Action::Update { .. } => Op::Update,
            Action::Drain { .. } => Op::Drain,
            Action::Transaction { .. } => Op::Transaction,
            Action::Quote { .. } => Op::Quote,
        }
    }

    /// The item it is about.
    pub fn id(&self) -> Option<&ItemId> {
        match self {
            Action::Arrive { id, .. }
            | Action::Depart { id }
            | Action::Resize { id, .. }
            | Action::Pin { id }
            | Action::Unpin { id }
            | Action::Move { id, .. }
            | Action::Update { id, .. } => Some(id),
            _ => None,
        }
    }

    /// The actions of a transaction or a quote in order, and otherwise itself.
    pub fn parts(&self) -> impl Iterator<Item = &Action> {
        let (own, commands) = match self {
            Action::Transaction { commands } | Action::Quote { commands } => (None, &commands[..]),
            _ => (Some(self), &[][..]),
        };
        own.into_iter().chain(commands.iter().map(Command::action))
    }

    /// Whether it says anything of times, prices or loads beside what its kind always takes.
    pub(crate) fn has_dock_fields(&self) -> bool {
        match self {
            Action::Arrive { details: Some(details), .. } => details.service().is_some(),
            Action::Rebalance { loads, .. } => *loads != Loads::Any,
            Action::Stock { leaves, .. } => leaves.is_some(),
            _ => false,
        }
    }

    /// The sizes it gives its item, one for each dimension. It is empty if it gives none.
    pub fn sizes(&self) -> &[Size] {
        match self {
            Action::Arrive { details: Some(details), .. } => &details.sizes,
            Action::Resize { sizes: Some(sizes), .. } => sizes,
            Action::Arrive { size, .. } | Action::Resize { size, .. } => std::slice::from_ref(size),
            _ => &[],
        }
    }

    /// The size it gives its item in the first dimension.
    pub fn size(&self) -> Option<Size> {
        match self {
            Action::Arrive { size, .. } | Action::Resize { size, .. } => Some(*size),
            _ => None,
        }
    }
}

/// Its name in JSON.
impl fmt::Display for Op {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(formatter)
    }
}
