//! What formats 2 to 4 add to the archives of format 1, as JSON. A plain pool's steps need none of it.
//!
//! Fields may be added here, if they are left out wherever they are not needed. None may change.

use std::collections::BTreeMap;
use std::io;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::flaw::Flaw;
use crate::model::{GivenService, Time};

/// A size's digits and its power of ten.
pub(super) type Decimal = (u64, i16);

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// Makes each field optional, and refuses unknown ones.
macro_rules! stored {
    ($($(#[$doc:meta])* struct $name:ident { $($(#[$about:meta])* $field:ident: $type:ty,)+ })+) => {$(
        $(#[$doc])*
        #[derive(Default, PartialEq, Serialize, Deserialize)]
        #[serde(default, deny_unknown_fields)]
        pub(super) struct $name {
            $($(#[$about])* #[serde(skip_serializing_if = "is_default")] pub $field: $type,)+
        }
    )+};
}

stored! {
    struct Record {
        /// An item's sizes if there are several, or a new type's capacity.
        sizes: Vec<Decimal>,
        labels: BTreeMap<String, String>,
        types: Option<Vec<String>>,
        /// The type that an arrival or a change of stock names.
        bin_type: Option<String>,
        add: i64,
        type_cost: Option<Decimal>,
        opened: Vec<(u64, String)>,
        /// The outcome's cost and its bound, and that bound in billionths.
        costs: Option<(Decimal, Decimal, u128)>,
        prices: Option<Prices>,
        tariffs: Option<Tariffs>,
        /// The dimension that the archive's prices are for.
        priced_dimension: u8,
        /// A budget command's `migration`, `max_moves` and `tolerance`.
        budget: (Option<Decimal>, Option<u32>, Option<Decimal>),
        /// A command that the fields above cannot hold, in the JSON that users send, without its key.
        command: Option<String>,
        /// Pairs of id and bin, which is 0 for none.
        placed: Vec<(String, u64)>,
        released: Vec<u64>,
        late: Vec<String>,
        /// For each, the command's place, the id, the bin and its type.
        interim: Option<Vec<(usize, String, u64, Option<String>)>>,
    }

    struct Prices {
        grid: u32,
        keeps_labels: bool,
        classes: Vec<Class>,
        limits: Vec<u64>,
    }

    struct Tariffs {
        of_type: Vec<u8>,
        rates: Vec<Vec<u64>>,
        per_bin: u64,
    }

    struct Class {
        spans: Vec<i64>,
        /// Pairs of rule and value.
        tags: Vec<(u8, String)>,
        types: Vec<String>,
        items: u64,
        weight: u64,
    }

    /// For a checkpoint's header.
    struct Header {
        cost_bound: u128,
        /// Turnover, moved size and rebalanced size, in each dimension after the first.
        totals: Vec<[u128; 3]>,
        types: Vec<BinType>,
        prices: Prices,
        tariffs: Tariffs,
        priced_dimension: u8,
        budget: Option<Budget>,
        /// The latest `at` and the latest `until` of the releases.
        released: Option<[Time; 2]>,
        move_cost: u128,
        extra_serials: u64,
        has_dispatched_bitmap: bool,
    }

    /// One that a command has set.
    struct Budget {
        migration_millionths: u64,
        max_moves: u32,
        tolerance_millionths: u64,
        /// Turnover and moved size in each dimension, when the migration last changed.
        since: Vec<[u128; 2]>,
    }

    struct BinType {
        name: String,
        capacity: Vec<Decimal>,
        cost: Decimal,
        stock: Option<u64>,
        leaves: Option<Time>,
    }

    /// A frame of items has one for each, or null.
    struct Item {
        /// In ticks, in each dimension after the first.
        sizes: Vec<i64>,
        labels: BTreeMap<String, String>,
        types: Vec<String>,
        /// The places in the header's types of its bin's, and of its bin's under Best Fit.
        bin_types: [u16; 2],
        service: Option<GivenService>,
    }
}

/// Follows an archive with the JSON, a space if that makes its length odd, and that length (u32).
/// An archive alone has an even length. A default value adds nothing.
pub(super) fn join<T: Serialize + Default + PartialEq>(
    archive: &[u8],
    extension: &T,
) -> io::Result<Vec<u8>> {
    let mut bytes = archive.to_vec();
    if !is_default(extension) {
        serde_json::to_writer(&mut bytes, extension)?;
        bytes.extend(bytes.len().is_multiple_of(2).then_some(b' '));
        bytes.extend(((bytes.len() - archive.len()) as u32).to_le_bytes());
    }
    Ok(bytes)
}

pub(super) fn split<T: DeserializeOwned + Default>(bytes: &[u8]) -> Result<(&[u8], T), Flaw> {
    if bytes.len().is_multiple_of(2) {
        return Ok((bytes, T::default()));
    }
    let parts = bytes.split_last_chunk().and_then(|(rest, length)| {
        let (archive, json) =
            rest.split_at(rest.len().checked_sub(u32::from_le_bytes(*length) as usize)?);
        Some((archive, serde_json::from_slice(json).ok()?))
    });
    parts.ok_or_else(|| Flaw::new("an entry does not decode"))
}
