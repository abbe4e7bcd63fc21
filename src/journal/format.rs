//! Format 4: each record, receipt and part of a checkpoint is an rkyv archive, and then a mark with
//! the format's number. rkyv has no schema evolution, so any change to an archived type is a new format.

use std::io;

use rkyv::api::high::{HighSerializer, HighValidator};
use rkyv::bytecheck::CheckBytes;
use rkyv::de::Pool;
use rkyv::rancor::{self, Strategy};
use rkyv::ser::allocator::ArenaHandle;
use rkyv::util::AlignedVec;
use rkyv::{Archive, Deserialize, Serialize};

use super::flaw::Flaw;
use crate::model::{Error, limits};

/// A link of the hash chain.
pub(crate) type Hash = [u8; 32];

/// No entry of an earlier format ends like this.
const MARK: [u8; 4] = [limits::JOURNAL_FORMAT as u8, 0xff, 0xff, 0xff];

/// A type that can be written, and one that can be read with validation.
pub(super) trait Write:
    for<'a> Serialize<HighSerializer<AlignedVec, ArenaHandle<'a>, rancor::Error>>
{
}
impl<T: for<'a> Serialize<HighSerializer<AlignedVec, ArenaHandle<'a>, rancor::Error>>> Write for T {}

pub(super) trait Read: Archive<Archived: Checked<Self>> + Sized {}
impl<T: Archive<Archived: Checked<T>>> Read for T {}

pub(super) trait Checked<T>:
    for<'a> CheckBytes<HighValidator<'a, rancor::Error>> + Deserialize<T, Strategy<Pool, rancor::Error>>
{
}
impl<T, A> Checked<T> for A where
    A: for<'a> CheckBytes<HighValidator<'a, rancor::Error>>
        + Deserialize<T, Strategy<Pool, rancor::Error>>
{
}

/// The archive with its mark.
pub(super) fn store(value: &impl Write) -> io::Result<AlignedVec> {
    let archive = rkyv::api::high::to_bytes_in(value, AlignedVec::with_capacity(1_024));
    let mut bytes = archive.map_err(io::Error::other)?;
    bytes.extend_from_slice(&MARK);
    Ok(bytes)
}

/// Reads what [`store`] wrote. Bytes without the mark are left to `migrate`.
pub(super) fn load<T: Read>(
    bytes: &[u8],
    migrate: impl FnOnce(&[u8]) -> Result<T, Flaw>,
) -> Result<T, Flaw> {
    bytes.strip_suffix(&MARK).map_or_else(|| migrate(bytes), decode)
}

pub(super) fn is_present(bytes: &[u8]) -> bool {
    bytes.ends_with(&MARK)
}

pub(super) fn decode<T: Read>(archive: &[u8]) -> Result<T, Flaw> {
    // sled's buffers are not aligned.
    let mut aligned = AlignedVec::<16>::with_capacity(archive.len());
    aligned.extend_from_slice(archive);
    rkyv::from_bytes(&aligned).map_err(|_: rancor::Error| Flaw::undecodable())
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
    let canary = store(&(1u8, 0x0203_0405u32, 6usize));
    let is_default =
        canary.is_ok_and(|bytes| bytes.starts_with(&[1, 0, 0, 0, 5, 4, 3, 2, 6, 0, 0, 0, MARK[0]]));
    if is_default { Ok(()) } else { Err(Error::RkyvLayout) }
}
