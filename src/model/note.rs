//! Texts that a pool keeps for its users.

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use super::ItemId;

/// A text under a name, on the pool or on one of its items. The pool keeps it, and plans without it.
#[skip_serializing_none]
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
#[must_use]
pub struct Note {
    /// The item that it is on, and with which it leaves. Without one, it is on the pool.
    pub id: Option<ItemId>,
    /// It replaces the note of this name there.
    pub name: String,
    /// An empty text removes the note.
    pub text: String,
}

/// ```
/// use restow::{Command, Note};
///
/// let command = Command::from(Note::new("door", "4").on("SO-1"));
/// assert_eq!(Command::from_json(r#"{"op":"note","id":"SO-1","name":"door","text":"4"}"#), Ok(command));
/// ```
impl Note {
    /// One on the pool.
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Note {
        Note { id: None, name: name.into(), text: text.into() }
    }

    /// Puts it on an item.
    pub fn on(self, id: impl Into<ItemId>) -> Note {
        Note { id: Some(id.into()), ..self }
    }

    pub(crate) fn bytes(&self) -> usize {
        let id = self.id.as_ref().map_or(0, |id| id.len());
        if self.text.is_empty() { 0 } else { id + self.name.len() + self.text.len() }
    }
}
