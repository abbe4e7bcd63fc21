//! What is said of an item beside its id and size, and how an update changes that.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_with::rust::double_option;
use serde_with::skip_serializing_none;

use super::json::{labels, new_labels};
use super::{Size, Time};

/// An item's labels, types, times and prices. JSON shows them beside its id.
#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Attributes {
    /// What the pool's rules go by: a value for each name.
    #[serde(default, deserialize_with = "labels", skip_serializing_if = "BTreeMap::is_empty")]
    pub labels: BTreeMap<String, String>,
    /// The bin types that it may go in, if not all.
    pub types: Option<Arc<[Arc<str>]>>,
    /// The first time at which it may leave.
    pub ready: Option<Time>,
    /// The last time at which it may leave.
    pub due: Option<Time>,
    /// What it costs to leave it without a bin. The pool needs bin types.
    pub penalty: Option<Size>,
    /// What it costs to take it out of its bin. The pool needs bin types.
    pub move_cost: Option<Size>,
}

/// The attributes that an update replaces. One that is null is cleared.
#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[non_exhaustive]
#[must_use]
#[allow(missing_docs, reason = "they are those of `Attributes`")]
pub struct Changes {
    #[serde(default, deserialize_with = "new_labels")]
    pub labels: Option<BTreeMap<String, String>>,
    #[serde(default, deserialize_with = "double_option::deserialize")]
    pub types: Option<Option<Arc<[Arc<str>]>>>,
    #[serde(default, deserialize_with = "double_option::deserialize")]
    pub ready: Option<Option<Time>>,
    #[serde(default, deserialize_with = "double_option::deserialize")]
    pub due: Option<Option<Time>>,
    #[serde(default, deserialize_with = "double_option::deserialize")]
    pub penalty: Option<Option<Size>>,
    #[serde(default, deserialize_with = "double_option::deserialize")]
    pub move_cost: Option<Option<Size>>,
}

impl Attributes {
    pub(crate) fn has_times_or_prices(&self) -> bool {
        self.ready.is_some() || self.due.is_some() || self.penalty.or(self.move_cost).is_some()
    }

    pub(crate) fn changed(self, changes: Changes) -> Attributes {
        Attributes {
            labels: changes.labels.unwrap_or(self.labels),
            types: changes.types.unwrap_or(self.types),
            ready: changes.ready.unwrap_or(self.ready),
            due: changes.due.unwrap_or(self.due),
            penalty: changes.penalty.unwrap_or(self.penalty),
            move_cost: changes.move_cost.unwrap_or(self.move_cost),
        }
    }
}

/// Each method replaces one attribute, and `None` clears it.
///
/// ```
/// use restow::{Changes, Command};
///
/// let command = Command::update("SO-1", Changes::default().due(Some(20.into())).penalty(None));
/// let json = r#"{"op":"update","id":"SO-1","due":20,"penalty":null}"#;
/// assert_eq!(Command::from_json(json), Ok(command));
/// ```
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
        let names = names.map(|names| names.into_iter().map(Arc::from).collect());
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
