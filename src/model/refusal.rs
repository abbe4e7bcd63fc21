//! Why a command was not carried out.

use std::borrow::Cow;
use std::fmt;

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

/// A command that was not carried out. It changed nothing, and the pool goes on.
#[skip_serializing_none]
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[error("{message}")]
#[non_exhaustive]
pub struct Refusal {
    /// The cause, for programs.
    pub code: Code,
    /// The cause, for people. Its wording may change between releases.
    pub message: String,
    /// The place of the command in a transaction, or of the item in a sync, that is refused, from 0.
    pub index: Option<usize>,
}

/// The cause of a [`Refusal`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Code {
    /// Broken JSON, or a field that is missing, empty, unknown or of the wrong type.
    InvalidCommand,
    /// A size that is negative, huge or not a number, or the wrong number of them.
    InvalidSize,
    /// Something is over one of the [`limits`](crate::limits).
    LimitExceeded,
    /// The item is larger than any bin that it may go in.
    TooLarge,
    /// An item with this id is already in the pool.
    DuplicateId,
    /// No item with this id is in the pool.
    UnknownId,
    /// No bin with this number is in use.
    UnknownBin,
    /// The retry key belongs to a different command.
    KeyConflict,
    /// The pool's policy does not take this command.
    Unsupported,
    /// The item would have to leave its bin, and is pinned.
    Pinned,
    /// An item would have to enter or leave a sealed bin.
    Sealed,
    /// The bin that the command names has no room for the item.
    NoRoom,
    /// The bin has been dispatched or drained.
    Dispatched,
    /// The pool has no bin type of this name.
    UnknownType,
    /// The item may not go in the bin that it names, by a rule, its `types` or its times. Or it
    /// lacks a value that a rule asks for.
    BreaksRule,
    /// No bin that the item needs is in stock, or the stock would fall below those in use.
    OutOfStock,
    /// The last step is not the one that the command's `if_seq` names.
    Stale,
    /// No item in the pool has this value under a `together` rule.
    UnknownGroup,
    /// A sync would remove more items than its `max_departures` allows.
    TooManyDepartures,
}

impl Refusal {
    /// A refusal of the caller's own, for input that never became a command.
    pub fn new(code: Code, message: impl Into<String>) -> Refusal {
        Refusal { code, message: message.into(), index: None }
    }

    /// The same, for the transaction in which the refused command has this place.
    pub(crate) fn of_command(self, index: usize) -> Refusal {
        Refusal { message: format!("command {index}: {self}"), index: Some(index), ..self }
    }

    /// The same, naming the item that it is about.
    pub(crate) fn about(self, id: &str) -> Refusal {
        let item = format!("item {:?}", excerpt(id));
        let is_named = self.message.contains(&format!("item {id:?}"));
        if is_named { self } else { Refusal { message: format!("{item}: {self}"), ..self } }
    }

    /// The same, for the sync in whose list the item has this place.
    pub(crate) fn of_listed(self, index: usize, id: &str) -> Refusal {
        Refusal { index: Some(index), ..self.about(id) }
    }

    pub(crate) fn nested() -> Refusal {
        Refusal::new(Code::InvalidCommand, "a transaction or a quote cannot be inside another")
    }

    pub(crate) fn over_limit(what: &str, bytes: usize, limit: usize) -> Refusal {
        let message = format!("{what} has {bytes} bytes, but the limit is {limit}");
        Refusal::new(Code::LimitExceeded, message)
    }
}

/// Its name in JSON.
impl fmt::Display for Code {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(formatter)
    }
}

/// The start of a text that may be too long for a message.
pub(super) fn excerpt(text: &str) -> Cow<'_, str> {
    match text.char_indices().nth(40) {
        Some((end, _)) => format!("{}…", &text[..end]).into(),
        None => text.into(),
    }
}
