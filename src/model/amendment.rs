//! The commands that change one item by hand.

use std::collections::BTreeMap;

use super::{Action, Command, ItemId, Size, Time};

/// What [`Command::update`] changes. Each method replaces one field of the item, and `None` clears it.
///
/// ```
/// use restow::{Changes, Command};
///
/// let command = Command::update("SO-1", Changes::default().due(Some(20.into())).penalty(None));
/// let json = r#"{"op":"update","id":"SO-1","due":20,"penalty":null}"#;
/// assert_eq!(Command::from_json(json), Ok(command));
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[must_use]
#[allow(missing_docs)]
pub struct Changes {
    pub labels: Option<BTreeMap<String, String>>,
    pub types: Option<Option<Vec<String>>>,
    pub ready: Option<Option<Time>>,
    pub due: Option<Option<Time>>,
    pub penalty: Option<Option<Size>>,
    pub move_cost: Option<Option<Size>>,
}

impl Changes {
    /// All of its labels, as pairs of name and value.
    pub fn labels(
        self,
        labels: impl IntoIterator<Item = (impl Into<String>, impl Into<String>)>,
    ) -> Changes {
        let labels = labels.into_iter().map(|(name, value)| (name.into(), value.into()));
        Changes { labels: Some(labels.collect()), ..self }
    }

    /// The types that it may go in.
    pub fn types(self, names: Option<Vec<String>>) -> Changes {
        Changes { types: Some(names), ..self }
    }

    /// The first time at which it may leave.
    pub fn ready(self, ready: Option<Time>) -> Changes {
        Changes { ready: Some(ready), ..self }
    }

    /// The last time at which it may leave.
    pub fn due(self, due: Option<Time>) -> Changes {
        Changes { due: Some(due), ..self }
    }

    /// What it costs to leave it without a bin.
    pub fn penalty(self, penalty: Option<Size>) -> Changes {
        Changes { penalty: Some(penalty), ..self }
    }

    /// What it costs to take it out of its bin.
    pub fn move_cost(self, cost: Option<Size>) -> Changes {
        Changes { move_cost: Some(cost), ..self }
    }
}

/// Moves one item by hand, outside the budget. Nothing else moves. It converts into a [`Command`].
///
/// ```
/// use restow::{Command, Transfer};
///
/// let command = Command::from(Transfer::new("SO-1", 3).pin(true));
/// assert_eq!(Command::from_json(r#"{"op":"move","id":"SO-1","bin":3,"pin":true}"#), Ok(command));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct Transfer {
    id: ItemId,
    bin: u64,
    bin_type: Option<String>,
    pin: Option<bool>,
}

impl Transfer {
    /// Into this bin, which is opened if need be. In bin 0, an item with a penalty waits.
    pub fn new(id: impl Into<ItemId>, bin: u64) -> Transfer {
        Transfer { id: id.into(), bin, bin_type: None, pin: None }
    }

    /// The type of that bin, which is needed to open it.
    pub fn bin_type(self, name: impl Into<String>) -> Transfer {
        Transfer { bin_type: Some(name.into()), ..self }
    }

    /// Whether the item is pinned afterwards. An item that is pinned now moves only if this is given.
    pub fn pin(self, pinned: bool) -> Transfer {
        Transfer { pin: Some(pinned), ..self }
    }
}

impl From<Transfer> for Command {
    fn from(Transfer { id, bin, bin_type, pin }: Transfer) -> Command {
        Command::new(Action::Move { id, bin, bin_type: bin_type.map(Into::into), pin })
    }
}
