//! The arguments of a move, a rebalance, a change of stock and a sync. Each converts into a command.

use std::collections::BTreeMap;
use std::ops::Not;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use super::json::{labels, whole};
use super::{Arrival, BinType, ItemId, Size, Sizes, Subject, Time};

/// Moves an item or a group by hand, outside the budget. Nothing else moves.
#[skip_serializing_none]
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
#[must_use]
pub struct Transfer {
    /// The item.
    pub id: Option<ItemId>,
    /// Or else the group.
    pub group: Option<String>,
    /// The bin that it goes into, which is opened if need be. In bin 0, an item with a penalty waits.
    #[serde(deserialize_with = "whole")]
    pub bin: u64,
    /// The type of that bin, which is needed to open it.
    #[serde(rename = "type")]
    pub bin_type: Option<String>,
    /// Whether the item is pinned afterwards. An item that is pinned now moves only if this is given.
    /// By default, one that is parted from its group is pinned.
    pub pin: Option<bool>,
}

/// As few bins or as low a cost as can be found, outside the budget.
#[skip_serializing_none]
#[derive(Clone, Debug, Copy, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
#[must_use]
pub struct Rebalance {
    /// The most items that move. A rebalance that reaches its limit goes on when it is sent again.
    #[serde(default, deserialize_with = "whole")]
    pub max_moves: Option<u32>,
    /// It searches this many times as long as usual, from 1 to 100.
    #[serde(default, deserialize_with = "whole")]
    pub effort: Option<u32>,
    /// Whether it then makes the bins about equally full, at no more cost.
    #[serde(default, skip_serializing_if = "Not::not")]
    pub even: bool,
    /// Whether it then gathers the waste into a few long offcuts instead.
    #[serde(default, skip_serializing_if = "Not::not")]
    pub gather_waste: bool,
}

/// Changes a type's stock or price, or makes a type.
#[skip_serializing_none]
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
#[must_use]
pub struct Restock {
    /// The type's name.
    #[serde(rename = "type")]
    pub bin_type: String,
    /// How many bins come. If it is negative, so many go that are not in use.
    #[serde(deserialize_with = "whole")]
    pub add: i64,
    /// What a new type holds.
    pub capacity: Option<Sizes>,
    /// What one bin costs from now on, also one that is in use.
    pub cost: Option<Size>,
    /// When the bins of a new type leave, if it is a scheduled run.
    pub leaves: Option<Time>,
    /// A new type takes no item with another value for one of these.
    #[serde(default, deserialize_with = "labels", skip_serializing_if = "BTreeMap::is_empty")]
    pub labels: BTreeMap<String, String>,
}

/// Makes the pool hold the items of a list, but for those that are shipped or sealed.
#[skip_serializing_none]
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
#[must_use]
pub struct SyncList {
    /// All that is open. None of them names a bin.
    pub items: Arc<[Arrival]>,
    /// Whether the items that it lacks stay.
    #[serde(default, skip_serializing_if = "Not::not")]
    pub partial: bool,
    /// The most items that may depart. The default is half of the pool's, or 20 if that is more.
    #[serde(default, deserialize_with = "whole")]
    pub max_departures: Option<u64>,
}

/// ```
/// use restow::{Command, Transfer};
///
/// let command = Command::from(Transfer::new("SO-1", 3).pin(true));
/// assert_eq!(Command::from_json(r#"{"op":"move","id":"SO-1","bin":3,"pin":true}"#), Ok(command));
/// ```
impl Transfer {
    /// Into this bin.
    pub fn new(subject: impl Into<Subject>, bin: u64) -> Transfer {
        let (id, group) = subject.into().fields();
        Transfer { id, group, bin, bin_type: None, pin: None }
    }

    /// Sets the type of that bin.
    pub fn bin_type(self, name: impl Into<String>) -> Transfer {
        Transfer { bin_type: Some(name.into()), ..self }
    }

    /// Sets whether the item is pinned afterwards.
    pub fn pin(self, pinned: bool) -> Transfer {
        Transfer { pin: Some(pinned), ..self }
    }
}

impl Rebalance {
    /// One that moves at most so many items.
    pub fn new(max_moves: Option<u32>) -> Rebalance {
        Rebalance { max_moves, ..Rebalance::default() }
    }

    /// Sets how many times as long as usual it searches.
    pub fn effort(self, effort: u32) -> Rebalance {
        Rebalance { effort: Some(effort), ..self }
    }

    /// Sets whether it evens the loads.
    pub fn even(self, even: bool) -> Rebalance {
        Rebalance { even, ..self }
    }

    /// Sets whether it gathers the waste.
    pub fn gather_waste(self, gather_waste: bool) -> Rebalance {
        Rebalance { gather_waste, ..self }
    }
}

/// ```
/// use restow::{Arrival, Command, SyncList};
///
/// let command = Command::from(SyncList::new([Arrival::new("a", [4])]).partial(true));
/// let json = r#"{"op":"sync","items":[{"id":"a","size":4}],"partial":true}"#;
/// assert_eq!(Command::from_json(json), Ok(command));
/// ```
impl SyncList {
    /// A list of these items.
    pub fn new(items: impl IntoIterator<Item = Arrival>) -> SyncList {
        SyncList { items: items.into_iter().collect(), partial: false, max_departures: None }
    }

    /// Sets whether the items that it lacks stay.
    pub fn partial(self, partial: bool) -> SyncList {
        SyncList { partial, ..self }
    }

    /// Sets the most items that may depart.
    pub fn max_departures(self, items: u64) -> SyncList {
        SyncList { max_departures: Some(items), ..self }
    }
}

impl Restock {
    /// Adds bins of a type that the pool has, or takes some out.
    pub fn new(bin_type: impl Into<String>, add: i64) -> Restock {
        let (capacity, cost, leaves, labels) = Default::default();
        Restock { bin_type: bin_type.into(), add, capacity, cost, leaves, labels }
    }

    /// Sets the type's price.
    pub fn cost(self, cost: impl Into<Size>) -> Restock {
        Restock { cost: Some(cost.into()), ..self }
    }
}

/// Adds the type's stock, or one bin if it gives none, such as an offcut. The type is made if it is new.
impl From<BinType> for Restock {
    fn from(BinType { name, capacity, cost, stock, leaves, labels }: BinType) -> Restock {
        let add = i64::try_from(stock.unwrap_or(1)).unwrap_or(i64::MAX);
        Restock { bin_type: name, add, capacity: Some(capacity), cost, leaves, labels }
    }
}
