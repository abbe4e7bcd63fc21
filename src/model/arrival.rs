//! An item that arrives.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use super::archived::UnlessDefault;
use super::json::whole;
use super::{Attributes, Item, ItemId, Size, Sizes, Time};

/// A new item, with all that can be said about it.
#[skip_serializing_none]
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
#[must_use]
pub struct Arrival {
    /// No live item may have it.
    pub id: ItemId,
    /// Its size in each of the pool's dimensions.
    pub size: Sizes,
    /// The bin that it must go into, which is opened if need be. Nothing else moves in that step.
    #[serde(default, deserialize_with = "whole")]
    pub bin: Option<u64>,
    /// The type of that bin, which is needed to open it.
    #[serde(rename = "type")]
    pub bin_type: Option<String>,
    /// Its labels, types, times and prices.
    #[serde(flatten)]
    #[rkyv(with = UnlessDefault)]
    pub attributes: Attributes,
}

/// It converts into a [`Command`](crate::Command).
///
/// ```
/// use restow::{Arrival, Command};
///
/// let command = Command::from(Arrival::new("SO-1", [1_200, 2]).label("stop", "Leeds"));
/// let json = r#"{"op":"arrive","id":"SO-1","size":[1200,2],"labels":{"stop":"Leeds"}}"#;
/// assert_eq!(Command::from_json(json), Ok(command));
/// ```
impl Arrival {
    /// An item with a size for each of the pool's dimensions.
    pub fn new(id: impl Into<ItemId>, sizes: impl IntoIterator<Item: Into<Size>>) -> Arrival {
        let (id, size) = (id.into(), sizes.into_iter().collect());
        Arrival { id, size, bin: None, bin_type: None, attributes: Attributes::default() }
    }

    /// Gives it a label, which the pool's rules may be about.
    pub fn label(mut self, name: impl Into<String>, value: impl Into<String>) -> Arrival {
        self.attributes.labels.insert(name.into(), value.into());
        self
    }

    /// It may go only in bins of these types.
    pub fn types(mut self, names: impl IntoIterator<Item: Into<String>>) -> Arrival {
        self.attributes.types = Some(names.into_iter().map(|own| Arc::from(own.into())).collect());
        self
    }

    /// It may leave no earlier than this.
    pub fn ready(mut self, time: impl Into<Time>) -> Arrival {
        self.attributes.ready = Some(time.into());
        self
    }

    /// It may leave no later than this.
    pub fn due(mut self, time: impl Into<Time>) -> Arrival {
        self.attributes.due = Some(time.into());
        self
    }

    /// It may wait without a bin, at this price. The pool needs bin types.
    pub fn penalty(mut self, price: impl Into<Size>) -> Arrival {
        self.attributes.penalty = Some(price.into());
        self
    }

    /// A plan that takes it out of its bin must save more than this. The pool needs bin types.
    pub fn move_cost(mut self, price: impl Into<Size>) -> Arrival {
        self.attributes.move_cost = Some(price.into());
        self
    }

    /// It goes into this bin, as with [`Command::arrive_in`](crate::Command::arrive_in).
    pub fn bin(self, bin: u64) -> Arrival {
        Arrival { bin: Some(bin), ..self }
    }

    /// The type of that bin, which is needed to open it.
    pub fn bin_type(self, name: impl Into<String>) -> Arrival {
        Arrival { bin_type: Some(name.into()), ..self }
    }
}

/// The same item for another pool, which chooses its bin.
impl From<&Item> for Arrival {
    fn from(item: &Item) -> Arrival {
        let bare = Arrival::new(item.id.clone(), item.all_sizes().iter().copied());
        Arrival { attributes: item.attributes.clone(), ..bare }
    }
}
