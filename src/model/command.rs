//! What a caller asks of a pool.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{ItemId, Size};

/// One change to a pool, with an optional retry key.
///
/// It serializes to the JSON that [`Command::from_json`] reads.
///
/// ```
/// use restow::Command;
///
/// let command = Command::arrive("a", 12).with_key("request-1");
/// let json = r#"{"op":"arrive","id":"a","size":12,"key":"request-1"}"#;
/// assert_eq!(Command::from_json(json), Ok(command));
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Command {
    #[serde(flatten)]
    pub(crate) action: Action,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) key: Option<Arc<str>>,
}

/// What a [`Command`] does. Each variant is described at its constructor there.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(tag = "op", rename_all = "snake_case")]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Action {
    #[non_exhaustive]
    Arrive {
        id: ItemId,
        size: Size,
        #[serde(skip_serializing_if = "Option::is_none")]
        bin: Option<u64>,
    },
    #[non_exhaustive]
    Depart { id: ItemId },
    #[non_exhaustive]
    Resize { id: ItemId, size: Size },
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
    Rebalance {
        #[serde(skip_serializing_if = "Option::is_none")]
        max_moves: Option<u32>,
    },
}

/// The kind of an [`Action`], without its arguments.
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
}

impl Command {
    /// A new item, for the pool to place.
    pub fn arrive(id: impl Into<ItemId>, size: impl Into<Size>) -> Command {
        Command::new(Action::Arrive { id: id.into(), size: size.into(), bin: None })
    }

    /// A new item that goes into the given bin, which is opened if need be. Nothing else moves in
    /// that step, so a packing that already exists can be loaded as it stands.
    pub fn arrive_in(id: impl Into<ItemId>, size: impl Into<Size>, bin: u64) -> Command {
        Command::new(Action::Arrive { id: id.into(), size: size.into(), bin: Some(bin) })
    }

    /// The item leaves, even if it is pinned or its bin is sealed.
    pub fn depart(id: impl Into<ItemId>) -> Command {
        Command::new(Action::Depart { id: id.into() })
    }

    /// The item changes size. It stays if it fits, and is placed anew otherwise.
    pub fn resize(id: impl Into<ItemId>, size: impl Into<Size>) -> Command {
        Command::new(Action::Resize { id: id.into(), size: size.into() })
    }

    /// The item no longer moves.
    pub fn pin(id: impl Into<ItemId>) -> Command {
        Command::new(Action::Pin { id: id.into() })
    }

    /// The item may move again.
    pub fn unpin(id: impl Into<ItemId>) -> Command {
        Command::new(Action::Unpin { id: id.into() })
    }

    /// Nothing is put into the bin or moved out of it. The seal ends if the bin empties.
    pub fn seal(bin: u64) -> Command {
        Command::new(Action::Seal { bin })
    }

    /// The bin takes part in the packing again.
    pub fn unseal(bin: u64) -> Command {
        Command::new(Action::Unseal { bin })
    }

    /// The bin leaves with its items, and its number is never used again.
    pub fn dispatch(bin: u64) -> Command {
        Command::new(Action::Dispatch { bin })
    }

    /// As few bins as can be found, outside the budget, moving at most `max_moves` items. One
    /// that reaches its limit goes on when it is sent again.
    pub fn rebalance(max_moves: Option<u32>) -> Command {
        Command::new(Action::Rebalance { max_moves })
    }

    /// Makes retries safe: sent again with this key, the command returns its first outcome.
    #[must_use]
    pub fn with_key(mut self, key: impl AsRef<str>) -> Command {
        self.key = Some(key.as_ref().into());
        self
    }

    /// What the command does.
    pub fn action(&self) -> &Action {
        &self.action
    }

    /// The retry key.
    pub fn key(&self) -> Option<&str> {
        self.key.as_deref()
    }

    pub(crate) fn new(action: Action) -> Command {
        Command { action, key: None }
    }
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
        }
    }

    /// The item it is about.
    pub fn id(&self) -> Option<&ItemId> {
        match self {
            Action::Arrive { id, .. }
            | Action::Depart { id }
            | Action::Resize { id, .. }
            | Action::Pin { id }
            | Action::Unpin { id } => Some(id),
            _ => None,
        }
    }

    /// The size it gives its item.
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
