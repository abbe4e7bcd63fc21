//! What a pool looks like between steps.

use serde::{Deserialize, Serialize};

use super::{GapReason, ItemId, Settings, Size};

/// The whole packing, with the proof of its lower bound.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct State {
    /// The counts, which JSON shows at the top level.
    #[serde(flatten)]
    pub statistics: Statistics,
    /// What the pool was opened with.
    #[cfg_attr(feature = "server", schema(value_type = super::SettingsBuilder))]
    pub settings: Settings,
    /// The proof of the lower bound.
    pub certificate: Certificate,
    /// The bins in use, by number.
    pub packing: Vec<Bin>,
}

/// The figures of a pool. They cost the same to ask for however large it is.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Statistics {
    /// The number of the latest step, or 0.
    pub seq: u64,
    /// What a bin holds.
    #[cfg_attr(feature = "server", schema(value_type = f64))]
    pub capacity: Size,
    /// The live items.
    pub items: u64,
    /// The bins in use.
    pub bins: u64,
    /// No packing of the live items has fewer bins than this.
    pub lower_bound: u64,
    /// Why `bins` is above `lower_bound`, if it is.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub gap_reason: Option<GapReason>,
    /// The bins that Best Fit alone, with no moves, would be using.
    pub best_fit_bins: u64,
    /// The total size of the live items.
    #[cfg_attr(feature = "server", schema(value_type = f64))]
    pub volume: Size,
    /// The total size that has arrived, departed or been resized to. It earns the budget.
    #[cfg_attr(feature = "server", schema(value_type = f64))]
    pub turnover: Size,
    /// How often an item has moved, rebalancing aside.
    pub moved_items: u64,
    /// The total size of those moves. It spends the budget.
    #[cfg_attr(feature = "server", schema(value_type = f64))]
    pub moved_size: Size,
    /// How often rebalancing has moved an item.
    pub rebalanced_items: u64,
    /// The total size of those moves.
    #[cfg_attr(feature = "server", schema(value_type = f64))]
    pub rebalanced_size: Size,
}

/// A bin in use.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Bin {
    /// Its number.
    pub bin: u64,
    /// The total size of its items, without kerf.
    #[cfg_attr(feature = "server", schema(value_type = f64))]
    pub load: Size,
    /// Whether it is sealed. JSON leaves out `false`.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub sealed: bool,
    /// Its items, in order of arrival.
    pub items: Vec<Item>,
}

/// A live item.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Item {
    /// Its id.
    #[cfg_attr(feature = "server", schema(value_type = String))]
    pub id: ItemId,
    /// Its size, rounded up to the 15th digit of the capacity.
    #[cfg_attr(feature = "server", schema(value_type = f64))]
    pub size: Size,
    /// The bin it is in.
    pub bin: u64,
    /// Whether it is pinned. JSON leaves out `false`.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub pinned: bool,
}

/// Why no packing has fewer bins than the lower bound. Each kind can be checked in integers.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[serde(tag = "kind", rename_all = "snake_case")]
#[non_exhaustive]
pub enum Certificate {
    /// The total size over the capacity, rounded up, with one kerf added to each item and bin.
    Volume,
    /// The number of items over the most that a bin may hold, rounded up.
    Count,
    /// The number of items so large that no two of them share a bin.
    Large,
    /// The items' total weight over `limit`, rounded up.
    #[non_exhaustive]
    Prices {
        /// No items that fit one bin, by size and by `max_items`, weigh more than this together.
        limit: u64,
        /// By rising size. An item weighs what the last entry not above its size says, or 0.
        prices: Vec<Price>,
    },
}

/// One entry of [`Certificate::Prices`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Price {
    /// The smallest size with this weight.
    #[cfg_attr(feature = "server", schema(value_type = f64))]
    pub size: Size,
    /// The weight.
    pub weight: u64,
}
