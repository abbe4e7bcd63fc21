//! What a command may say about itself. None of it reaches a decision.

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use super::{ItemId, Refusal, Time, limits};

/// When a command was given, by whom, and why. It is journaled, and never affects an outcome.
#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
#[must_use]
pub struct Meta {
    /// When. The server fills it in from its clock.
    pub at: Option<Time>,
    /// Who, in up to 256 bytes.
    pub by: Option<String>,
    /// Why, in up to 1,024 bytes.
    pub note: Option<String>,
}

/// What an exported command meant in its journal. A rerun goes by this, and a pool ignores it.
#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Recorded {
    /// The items in the bin that it names, or some of them if it only puts one there. For a group's
    /// departure or update, its items. For a sync, those that it removed or changed.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub items: Vec<ItemId>,
    /// For a sync: its conflicts.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub conflicts: Vec<ItemId>,
    /// That bin's type.
    #[serde(rename = "type")]
    pub bin_type: Option<String>,
    /// For a release of which the host dispatched every bin: how many those were.
    pub dispatches: Option<usize>,
    /// For one of those dispatches: its bin's place in the release's list, from 0.
    pub turn: Option<usize>,
}

/// ```
/// use restow::{Command, Meta};
///
/// let command = Command::pin("a").with_meta(Meta::default().by("dock-2"));
/// assert_eq!(Command::from_json(r#"{"op":"pin","id":"a","meta":{"by":"dock-2"}}"#), Ok(command));
/// ```
impl Meta {
    /// Sets when.
    pub fn at(self, time: impl Into<Time>) -> Meta {
        Meta { at: Some(time.into()), ..self }
    }

    /// Sets who.
    pub fn by(self, name: impl Into<String>) -> Meta {
        Meta { by: Some(name.into()), ..self }
    }

    /// Sets why.
    pub fn note(self, text: impl Into<String>) -> Meta {
        Meta { note: Some(text.into()), ..self }
    }

    pub(crate) fn check(&self) -> Result<(), Refusal> {
        let fields =
            [("by", &self.by, limits::NAME_BYTES), ("note", &self.note, limits::NOTE_BYTES)];
        fields.into_iter().try_for_each(|(name, text, limit)| match text {
            Some(text) if text.len() > limit => {
                Err(Refusal::over_limit(&format!("meta's {name:?}"), text.len(), limit))
            }
            _ => Ok(()),
        })
    }
}
