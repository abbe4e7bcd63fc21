//! What a pool looks like between steps.

use std::collections::BTreeMap;
use std::ops::Not;

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use super::archived::UnlessDefault;
use super::{Attributes, BinType, GapReason, Guarantee, ItemId, Note, Settings, Size, Split, Time};

/// The whole packing, with the proof of its lower bound.
#[skip_serializing_none]
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct State {
    /// The counts, which JSON shows at the top level.
    #[serde(flatten)]
    pub statistics: Statistics,
    /// What the pool was opened with, or what `budget` and `rules` commands have made of that.
    pub settings: Settings,
    /// Under `afptas`, unless it has lapsed, which a `gap_reason` of `no_better_found` shows.
    pub guarantee: Option<Guarantee>,
    /// The proof of the lower bound.
    pub certificate: Certificate,
    /// With bin types: the proof of the bound on the cost.
    pub cost_certificate: Option<Certificate>,
    /// The part of the bound on the cost that is the rules' fees: one for each bin that each value
    /// needs, as in a `visits` certificate. `cost_certificate` proves the rest.
    pub fee_bound: Option<Size>,
    /// The bins in use, by number.
    pub packing: Vec<Bin>,
    /// The items that are in no bin, in order of arrival.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub waiting: Vec<Item>,
    /// The groups that are in several places.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub split: Vec<Split>,
    /// The notes on the pool, and then those on its items.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<Note>,
}

/// The figures of a pool. They cost the same to ask for however large it is.
#[skip_serializing_none]
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Statistics {
    /// The number of the latest step, or 0.
    pub seq: u64,
    /// What a bin holds.
    pub capacity: Size,
    /// The live items.
    pub items: u64,
    /// The bins in use.
    pub bins: u64,
    /// No packing of the live items has fewer bins than this.
    pub lower_bound: u64,
    /// Why `cost` is above `cost_bound`, or without types `bins` above `lower_bound`, if it is.
    pub gap_reason: Option<GapReason>,
    /// The bins that Best Fit alone, with no moves, would be using.
    pub best_fit_bins: u64,
    /// The total size of the live items.
    pub volume: Size,
    /// The total size that has arrived, departed or been resized to. It earns the budget.
    pub turnover: Size,
    /// How often an item has moved, within the budget.
    pub moved_items: u64,
    /// The total size of those moves. It spends the budget.
    pub moved_size: Size,
    /// How often an item has moved outside the budget: by a rebalance, a release, a drain or by hand.
    pub rebalanced_items: u64,
    /// The total size of those moves.
    pub rebalanced_size: Size,
    /// With several dimensions: `capacity` in each.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub capacities: Vec<Size>,
    /// Likewise `volume`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub volumes: Vec<Size>,
    /// Likewise `turnover`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub turnovers: Vec<Size>,
    /// Likewise `moved_size`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub moved_sizes: Vec<Size>,
    /// Likewise `rebalanced_size`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub rebalanced_sizes: Vec<Size>,
    /// With bin types: what the bins in use cost, with the rules' fees and the waiting items' penalties.
    pub cost: Option<Size>,
    /// With bin types: no packing of the live items costs less than this.
    pub cost_bound: Option<Size>,
    /// With bin types: what Best Fit alone would cost.
    pub best_fit_cost: Option<Size>,
    /// What the pool saves against Best Fit alone: in cost, or without types in bins. It is never below 0.
    #[serde(default)]
    pub saved: Size,
    /// How many of the live items are in no bin. JSON leaves out 0.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub waiting_items: u64,
    /// The `move_cost` of all the moves so far, once there is any. It is no part of `cost`.
    pub move_cost: Option<Size>,
    /// The latest time that a release has covered.
    pub released_until: Option<Time>,
    /// Each bin type, as it is now.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub stock: Vec<Stock>,
}

/// The bins of one type.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Stock {
    /// The type, with its present stock.
    #[serde(rename = "type")]
    pub bin_type: BinType,
    /// How many are in use.
    pub in_use: u64,
}

/// A bin in use.
#[skip_serializing_none]
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Bin {
    /// Its number.
    pub bin: u64,
    /// The total size of its items, without kerf.
    pub load: Size,
    /// With several dimensions: `load` in each.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub loads: Vec<Size>,
    /// With bin types: its type.
    #[serde(rename = "type")]
    pub bin_type: Option<String>,
    /// Whether it is sealed. JSON leaves out `false`.
    #[serde(default, skip_serializing_if = "Not::not")]
    pub sealed: bool,
    /// The time of the release that has listed it, until it is unsealed.
    pub released: Option<Time>,
    /// When it can leave, if anything limits that.
    pub window: Option<Window>,
    /// Its items, in order of arrival.
    pub items: Vec<Item>,
}

/// The times at which all of a bin can leave. For a scheduled run, both are the run's.
#[skip_serializing_none]
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Window {
    /// The first.
    pub ready: Option<Time>,
    /// The last. An item that a release has left late does not count.
    pub due: Option<Time>,
}

/// A live item.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Item {
    /// Its id.
    pub id: ItemId,
    /// Its size, down to the 15th digit of the capacity.
    pub size: Size,
    /// With several dimensions: `size` in each.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub sizes: Vec<Size>,
    /// Its labels, types, times and prices.
    #[serde(flatten)]
    #[rkyv(with = UnlessDefault)]
    pub attributes: Attributes,
    /// The bin it is in, or 0 if it waits.
    pub bin: u64,
    /// Whether it is pinned. JSON leaves out `false`.
    #[serde(default, skip_serializing_if = "Not::not")]
    pub pinned: bool,
}

impl Statistics {
    /// What the largest bin holds in each dimension, also where there is only one.
    pub fn all_capacities(&self) -> &[Size] {
        if self.capacities.is_empty() {
            std::slice::from_ref(&self.capacity)
        } else {
            &self.capacities
        }
    }
}

impl Item {
    /// Its size in each dimension, also where there is only one.
    pub fn all_sizes(&self) -> &[Size] {
        if self.sizes.is_empty() { std::slice::from_ref(&self.size) } else { &self.sizes }
    }
}

/// Why no packing has fewer bins than the lower bound. Each kind can be checked in integers.
///
/// Items with a penalty need no bin, so they count only for `Penalties`. A group that one bin in
/// stock can take counts as one item.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[serde(tag = "kind", rename_all = "snake_case")]
#[non_exhaustive]
pub enum Certificate {
    /// The total size over the capacity less the trim, rounded up, with one kerf added to each item
    /// and bin. It is that of the fullest dimension, in the best bins in stock.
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
        /// The dimension whose sizes count, from 0. JSON leaves out the first.
        #[serde(default, skip_serializing_if = "is_zero")]
        dimension: usize,
    },
    /// The different values of a rule's label over its `max_values`, or the items with the
    /// commonest value over its `max_items`, rounded up.
    #[non_exhaustive]
    Rule {
        /// The rule's label.
        label: String,
    },
    /// The items' total weight, carried by the best bins in stock.
    #[non_exhaustive]
    Classes {
        /// For each type in the order of the stock, or for the one kind of bin: no items that fit
        /// such a bin weigh more than this together.
        limits: Vec<u64>,
        /// The items that weigh anything.
        classes: Vec<Class>,
    },
    /// For the cost: that of as many of the cheapest bins in stock as the lower bound says.
    Bins,
    /// For the cost: the items that a type does not take need some bins, which are the cheapest of other
    /// types. The other bins of the lower bound are the cheapest of any.
    #[non_exhaustive]
    Unsuited {
        /// The type's name.
        #[serde(rename = "type")]
        bin_type: String,
    },
    /// The number of items whose `types` have none in common, each of which needs its own bin.
    Types,
    /// The bins that each value of a rule's label needs for its items alone, added up and divided
    /// by the rule's `max_values`.
    #[non_exhaustive]
    Visits {
        /// The rule's label.
        label: String,
    },
    /// For the cost: the items' total weight by the tariffs, and `per_bin` for each bin of the lower
    /// bound, carried by the best bins in stock. A bin carries the weight of its own capacity, and
    /// `per_bin`.
    #[non_exhaustive]
    Fluid {
        /// Each type is in one of them.
        tariffs: Vec<Tariff>,
        /// What each bin adds to the weight.
        per_bin: u64,
    },
    /// A rule keeps the values of a label in bins of their own, so their bounds add up. Each value has
    /// the highest that the other kinds give for its items alone.
    #[non_exhaustive]
    // States that earlier releases saved may have this name, and no tariffs.
    #[serde(alias = "apart")]
    Parts {
        /// The rule's label.
        label: String,
        /// As in `Classes`.
        limits: Vec<u64>,
        /// As in `Classes`. Each has the label.
        classes: Vec<Class>,
        /// As in `Fluid`. There are none in a proof of the number of bins.
        #[serde(default)]
        tariffs: Vec<Tariff>,
        /// As in `Fluid`.
        #[serde(default)]
        per_bin: u64,
    },
    /// The number of items whose windows have no time in common, each of which needs its own bin.
    Windows,
    /// For the cost: the items' total size in one dimension, carried by whatever costs least for
    /// its size. That is a bin in stock, or an item's own waiting. The last is paid in part, and
    /// the sum is rounded up to as many decimals as the prices have.
    #[non_exhaustive]
    Penalties {
        /// The dimension, from 0.
        dimension: usize,
    },
}

fn is_zero<T: Default + PartialEq>(number: &T) -> bool {
    *number == T::default()
}

/// One entry of a `fluid` certificate. An item weighs the least that it does by any tariff that
/// has one of its types, and whose largest capacities hold it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Tariff {
    /// The names of its bin types.
    pub types: Vec<String>,
    /// For each dimension, the weight of each whole ten-millionth of the pool's largest capacity.
    pub rates: Vec<u64>,
}

/// One entry of a `classes` certificate.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Class {
    /// No item of the class is smaller than this in any dimension.
    pub sizes: Vec<Size>,
    /// Labels that each has.
    pub labels: BTreeMap<String, String>,
    /// Each may go only in these types. It is empty for any.
    pub types: Vec<String>,
    /// How many live items count for it. None counts for two classes.
    pub items: u64,
    /// What each of them weighs.
    pub weight: u64,
}

/// One entry of a `prices` certificate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Price {
    /// The smallest size with this weight.
    pub size: Size,
    /// The weight.
    pub weight: u64,
}
