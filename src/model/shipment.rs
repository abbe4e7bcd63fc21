//! What has left.

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use super::{ItemId, Size, Time};

/// A bin as it was dispatched.
#[skip_serializing_none]
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Shipment {
    /// Its number.
    pub bin: u64,
    /// With bin types: its type.
    #[serde(rename = "type")]
    pub bin_type: Option<String>,
    /// With bin types: what it cost, with the rules' fees.
    pub cost: Option<Size>,
    /// The time of the last release that listed it.
    pub at: Option<Time>,
    /// The share of its fullest dimension that was used, to three decimals.
    pub fill: Size,
    /// Its items, in order of arrival.
    pub items: Vec<ItemId>,
}

/// A bin that a dispatch sends away, or an id that a sync passes over because it has left.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[serde(untagged)]
pub enum Shipped {
    /// From a sync.
    Item(ItemId),
    /// From a dispatch.
    Bin(Box<Shipment>),
}
