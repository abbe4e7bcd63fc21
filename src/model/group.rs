//! Groups: the items that have one value under a `together` rule.

use serde::{Deserialize, Serialize};

use super::{Item, ItemId};

/// What a command is about. It converts from an item's id.
///
/// ```
/// use restow::{Command, Subject};
///
/// let command = Command::depart(Subject::group("SO-7"));
/// assert_eq!(Command::from_json(r#"{"op":"depart","group":"SO-7"}"#), Ok(command));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Subject {
    /// One item.
    Item(ItemId),
    /// All the items of a group.
    Group(String),
}

/// The live items of a group.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema), schema(title = "GroupItems"))]
#[non_exhaustive]
pub struct Group {
    /// Its value, as its earliest item has it.
    pub group: String,
    /// The bins that its items are in, with 0 for those that wait.
    pub bins: Vec<u64>,
    /// In order of arrival.
    pub items: Vec<Item>,
}

/// A group that is in several places.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Split {
    /// Its value, as its earliest item has it.
    pub group: String,
    /// The bins that its items are in, with 0 for those that wait.
    pub bins: Vec<u64>,
}

impl Subject {
    /// The group with this value.
    pub fn group(value: impl Into<String>) -> Subject {
        Subject::Group(value.into())
    }

    /// A command's `id` and `group`.
    pub(super) fn fields(self) -> (Option<ItemId>, Option<String>) {
        match self {
            Subject::Item(id) => (Some(id), None),
            Subject::Group(value) => (None, Some(value)),
        }
    }
}

impl<T: Into<ItemId>> From<T> for Subject {
    fn from(id: T) -> Subject {
        Subject::Item(id.into())
    }
}
