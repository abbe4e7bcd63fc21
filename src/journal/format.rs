//! The archived types. **They are frozen.** rkyv has no schema evolution, so even a new enum
//! variant can break old journals. What is new goes into an [`extension`](super::extension).

use rkyv::api::high::{HighSerializer, HighValidator};
use rkyv::bytecheck::CheckBytes;
use rkyv::de::Pool;
use rkyv::rancor::{self, Strategy};
use rkyv::ser::allocator::ArenaHandle;
use rkyv::util::AlignedVec;
use rkyv::{Archive, Deserialize, Serialize};

use super::flaw::Flaw;
use crate::model::Error;

/// A link of the hash chain.
pub(crate) type Hash = [u8; 32];

/// One step. In every field that holds a bin, 0 stands for none.
#[derive(Archive, Serialize, Deserialize)]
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

#[derive(Archive, Serialize, Deserialize)]
pub(super) struct Move {
    pub from: u64,
    pub to: u64,
    pub id: String,
}

#[derive(Archive, Serialize, Deserialize)]
pub(super) struct Prices {
    pub limit: u64,
    /// Pairs of size in ticks and weight.
    pub steps: Vec<[u64; 2]>,
}

/// The first frame of a checkpoint. The memory follows as one frame, then frames of items.
#[derive(Archive, Serialize, Deserialize)]
pub(super) struct Checkpoint {
    /// As JSON, in which a later release can add a setting.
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

#[derive(Archive, Serialize, Deserialize)]
pub(super) struct Item {
    pub size: u64,
    pub serial: u64,
    pub bin: u64,
    pub baseline_bin: u64,
    pub id: String,
    pub position: u32,
    pub pinned: bool,
}

pub(super) fn encode<T>(value: &T) -> Result<AlignedVec, std::io::Error>
where
    T: for<'a> Serialize<HighSerializer<AlignedVec, ArenaHandle<'a>, rancor::Error>>,
{
    rkyv::api::high::to_bytes_in(value, AlignedVec::with_capacity(256))
        .map_err(std::io::Error::other)
}

pub(super) fn decode<T>(bytes: &[u8]) -> Result<T, Flaw>
where
    T: Archive,
    T::Archived: for<'a> CheckBytes<HighValidator<'a, rancor::Error>>
        + Deserialize<T, Strategy<Pool, rancor::Error>>,
{
    // sled's buffers are not aligned.
    let mut aligned = AlignedVec::<16>::with_capacity(bytes.len());
    aligned.extend_from_slice(bytes);
    rkyv::from_bytes(&aligned).map_err(|_: rancor::Error| Flaw::new("an entry does not decode"))
}

pub(super) fn push_frame(bytes: &mut Vec<u8>, frame: &[u8]) {
    bytes.extend((frame.len() as u32).to_le_bytes());
    bytes.extend(frame);
}

pub(super) fn frames(mut bytes: &[u8]) -> Result<Vec<&[u8]>, Flaw> {
    let mut frames = Vec::new();
    while !bytes.is_empty() {
        let split = bytes
            .split_first_chunk()
            .and_then(|(length, rest)| rest.split_at_checked(u32::from_le_bytes(*length) as usize));
        let (frame, rest) = split.ok_or_else(|| Flaw::new("a frame is cut short"))?;
        frames.push(frame);
        bytes = rest;
    }
    Ok(frames)
}

/// Adds the hash of the bytes and of where they belong.
pub(super) fn seal(place: [u64; 2], mut bytes: Vec<u8>) -> Vec<u8> {
    bytes.extend(hash_in(place, &bytes));
    bytes
}

/// What [`seal`] was given, if it has not been altered.
pub(super) fn unseal(place: [u64; 2], bytes: &[u8]) -> Option<&[u8]> {
    let (body, hash) = bytes.split_last_chunk()?;
    (hash_in(place, body) == *hash).then_some(body)
}

fn hash_in(place: [u64; 2], bytes: &[u8]) -> Hash {
    // The place comes last, since BLAKE3 is far quicker on bytes that start a chunk.
    let place = place.map(u64::to_le_bytes);
    blake3::Hasher::new().update(bytes).update(place.as_flattened()).finalize().into()
}

/// Cargo unifies features, so any crate in a program can change rkyv's layout for all. Old bytes
/// would then decode to wrong values, and new ones be unreadable elsewhere.
pub(super) fn check_layout() -> Result<(), Error> {
    let canary = encode(&(1u8, 0x0203_0405u32, 6usize));
    let is_default = canary.is_ok_and(|bytes| bytes[..] == [1, 0, 0, 0, 5, 4, 3, 2, 6, 0, 0, 0]);
    if is_default { Ok(()) } else { Err(Error::RkyvLayout) }
}
