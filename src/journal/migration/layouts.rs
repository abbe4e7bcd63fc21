//! The layouts of formats 1 to 3, which never change.
//!
//! Format 1 has rkyv archives. Formats 2 and 3 may follow each with an extension in JSON, a space if
//! the length would be even, and the length of both (u32). An archive alone has an even length.

use std::collections::BTreeMap;

use rkyv::Archive;
use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::journal::flaw::Flaw;
use crate::journal::format::{Read, decode};
use crate::model::{Attributes, Time};

/// One step. In every field that holds a bin, 0 stands for none.
#[derive(Archive, rkyv::Deserialize)]
pub(super) struct Record {
    pub seq: u64,
    /// The command. Which of these count depends on `op`.
    pub size_digits: u64,
    /// The bin that the command names, or for a rebalance its move limit plus one.
    pub argument: u64,
    /// Reconciliation's decision, which with `moves` and `gap_reason` is the outcome.
    pub bin: u64,
    pub bins: u32,
    pub best_fit_bins: u32,
    /// Improvement's decision, with `prices`.
    pub lower_bound: u32,
    pub dissolved: u32,
    /// Rounding's decision.
    pub classes: u32,
    pub regrouped: u32,
    /// Empty for none, as no id or key is empty.
    pub id: String,
    pub key: String,
    pub moves: Vec<Move>,
    pub prices: Option<Box<Prices>>,
    pub size_exponent: i16,
    pub op: u8,
    pub gap_reason: u8,
}

#[derive(Archive, rkyv::Deserialize)]
pub(super) struct Move {
    pub from: u64,
    pub to: u64,
    pub id: String,
}

#[derive(Archive, rkyv::Deserialize)]
pub(super) struct Prices {
    pub limit: u64,
    /// Pairs of size in ticks and weight.
    pub steps: Vec<[u64; 2]>,
}

/// The first frame of a checkpoint. The memory follows as one frame, then frames of items.
#[derive(Archive, rkyv::Deserialize)]
pub(super) struct Checkpoint {
    /// As JSON.
    pub settings: String,
    pub revision: u32,
    pub chain: [u8; 32],
    pub keyed: Vec<[u64; 2]>,
    pub seq: u64,
    pub lower_bound: u64,
    pub gap_reason: u8,
    pub turnover: u128,
    pub moved_items: u64,
    pub moved_size: u128,
    pub rebalanced_items: u64,
    pub rebalanced_size: u128,
    pub last_bin: u64,
    pub last_baseline_bin: u64,
    pub sealed: Vec<u64>,
    /// Their numbers, or from format 3 on the bytes of a Roaring bitmap. The extension says which.
    pub dispatched: Vec<u64>,
    pub prices: Prices,
}

#[derive(Archive, rkyv::Deserialize)]
pub(super) struct Item {
    pub size: u64,
    pub serial: u64,
    pub bin: u64,
    pub baseline_bin: u64,
    pub id: String,
    pub position: u32,
    pub pinned: bool,
}

/// A size's digits and its power of ten.
pub(super) type Decimal = (u64, i16);

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct RecordExtension {
    /// An item's sizes if there are several, or a new type's capacity.
    pub sizes: Vec<Decimal>,
    pub labels: BTreeMap<String, String>,
    pub types: Option<Vec<String>>,
    /// The type that an arrival or a change of stock names.
    pub bin_type: Option<String>,
    pub add: i64,
    pub type_cost: Option<Decimal>,
    pub opened: Vec<(u64, String)>,
    /// The outcome's cost and its bound, and that bound in billionths.
    pub costs: Option<(Decimal, Decimal, u128)>,
    pub prices: Option<ClassPrices>,
    pub tariffs: Option<Tariffs>,
    /// The dimension that the archive's prices are for.
    pub priced_dimension: u8,
    /// A budget command's `migration`, `max_moves` and `tolerance`.
    pub budget: (Option<Decimal>, Option<u32>, Option<Decimal>),
    /// A command that the fields above cannot hold, in the JSON that users send, without its key.
    pub command: Option<String>,
    /// Pairs of id and bin, which is 0 for none.
    pub placed: Vec<(String, u64)>,
    pub released: Vec<u64>,
    pub late: Vec<String>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct ClassPrices {
    pub grid: u32,
    pub keeps_labels: bool,
    pub classes: Vec<Class>,
    pub limits: Vec<u64>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Class {
    pub spans: Vec<i64>,
    /// Pairs of rule and value.
    pub tags: Vec<(u8, String)>,
    pub types: Vec<String>,
    pub items: u64,
    pub weight: u64,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Tariffs {
    pub of_type: Vec<u8>,
    pub rates: Vec<Vec<u64>>,
    pub per_bin: u64,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct CheckpointExtension {
    pub cost_bound: u128,
    /// Turnover, moved size and rebalanced size, in each dimension after the first.
    pub totals: Vec<[u128; 3]>,
    pub types: Vec<BinType>,
    pub prices: ClassPrices,
    pub tariffs: Tariffs,
    pub priced_dimension: u8,
    pub budget: Option<Budget>,
    /// The latest `at` and the latest `until` of the releases.
    pub released: Option<[Time; 2]>,
    pub move_cost: u128,
    pub extra_serials: u64,
    pub has_dispatched_bitmap: bool,
}

/// One that a command has set.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Budget {
    pub migration_millionths: u64,
    pub max_moves: u32,
    pub tolerance_millionths: u64,
    /// Turnover and moved size in each dimension, when the migration last changed.
    pub since: Vec<[u128; 2]>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct BinType {
    pub name: String,
    pub capacity: Vec<Decimal>,
    pub cost: Decimal,
    pub stock: Option<u64>,
    pub leaves: Option<Time>,
}

/// A frame of items has one for each, or null.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct ItemExtension {
    /// In ticks, in each dimension after the first.
    pub sizes: Vec<i64>,
    pub labels: BTreeMap<String, String>,
    pub types: Vec<String>,
    /// The places in the header's types of its bin's, and of its bin's under Best Fit.
    pub bin_types: [u16; 2],
    /// Its times and prices, in the JSON that users send.
    pub service: Option<Attributes>,
}

/// An archive and its extension.
pub(super) fn read<A: Read, E: DeserializeOwned + Default>(bytes: &[u8]) -> Result<(A, E), Flaw> {
    if bytes.len().is_multiple_of(2) {
        return Ok((decode(bytes)?, E::default()));
    }
    let parts = bytes.split_last_chunk().and_then(|(rest, length)| {
        let (archive, json) =
            rest.split_at(rest.len().checked_sub(u32::from_le_bytes(*length) as usize)?);
        Some((archive, serde_json::from_slice(json).ok()?))
    });
    let (archive, extension) = parts.ok_or_else(Flaw::undecodable)?;
    Ok((decode(archive)?, extension))
}
