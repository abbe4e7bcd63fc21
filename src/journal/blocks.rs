//! Blocks: runs of records under the hash chain. sled is ten times faster with one key for many
//! records than with one each.

use std::io;

use super::convert::{load_record, store_record};
use super::format::{decode, encode};
use super::volume::{Shelf, VALUE_BYTES, Volume};
use super::writer::Archive;
use super::{Flaw, Hash};
use crate::Error;
use crate::model::Step;
use crate::stages::Record;

/// The chain is over records alone, so it does not depend on where blocks or volumes end.
fn link(chain: &Hash, record: &[u8]) -> Hash {
    blake3::Hasher::new().update(chain).update(record).finalize().into()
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
        let (frame, rest) = split.ok_or_else(|| Flaw("a frame is cut short".into()))?;
        frames.push(frame);
        bytes = rest;
    }
    Ok(frames)
}

/// The block being written: the chain before it, its frames, and at the end the chain after it.
pub(super) struct Draft {
    pub first_seq: u64,
    pub last_seq: u64,
    pub chain: Hash,
    bytes: Vec<u8>,
}

impl Draft {
    pub fn after(seq: u64, chain: Hash) -> Draft {
        let mut bytes = Vec::with_capacity(VALUE_BYTES);
        bytes.extend(chain);
        Draft { first_seq: seq + 1, last_seq: seq, chain, bytes }
    }

    pub fn push(&mut self, record: &Record) -> io::Result<()> {
        let bytes = encode(&store_record(record))?;
        self.chain = link(&self.chain, &bytes);
        self.last_seq = record.step.outcome.seq;
        push_frame(&mut self.bytes, &bytes);
        Ok(())
    }

    pub fn is_empty(&self) -> bool {
        self.last_seq < self.first_seq
    }

    /// Whether another usual record would spill into a second value.
    pub fn is_full(&self) -> bool {
        self.bytes.len() > VALUE_BYTES - 400
    }

    /// Returns the finished bytes, and starts on the next block.
    pub fn finish(&mut self) -> Vec<u8> {
        self.bytes.extend(self.chain);
        std::mem::replace(self, Draft::after(self.last_seq, self.chain)).bytes
    }
}

/// A block as read, and found to agree with its own hashes.
pub(super) struct Block {
    pub chain_before: Hash,
    /// Each with the chain after it.
    pub records: Vec<(Record, Hash)>,
}

impl Block {
    pub fn read(volume: &Volume, first_seq: u64) -> Result<Option<Block>, Flaw> {
        let Some(bytes) = volume.get(Shelf::Steps, first_seq)? else { return Ok(None) };
        let altered = || Flaw("a block of steps does not match its hash".into());
        let (chain_before, rest) = bytes.split_first_chunk().ok_or_else(altered)?;
        let (body, chain_after) = rest.split_last_chunk().ok_or_else(altered)?;

        let (mut chain, mut records) = (*chain_before, Vec::new());
        for (frame, seq) in frames(body)?.into_iter().zip(first_seq..) {
            let record = load_record(decode(frame)?)?;
            if record.step.outcome.seq != seq {
                return Err(Flaw("a step is out of place".into()));
            }
            chain = link(&chain, frame);
            records.push((record, chain));
        }
        if chain != *chain_after || records.is_empty() {
            return Err(altered());
        }
        Ok(Some(Block { chain_before: *chain_before, records }))
    }
}

/// Reads the steps of a running pool's journal, for a subscriber that is far behind.
#[derive(Default)]
pub(crate) struct Cursor {
    /// The copy of the closed volume last read, with its index.
    copy: Option<(u64, Volume)>,
}

impl Cursor {
    /// At least one step and about a thousand, starting at `seq`, which must be durable.
    pub fn page(&mut self, archive: &Archive, seq: u64) -> Result<Vec<Step>, Error> {
        let lost = || Flaw(format!("step {seq} is missing")).after(seq - 1);
        let name = archive.volume_with(seq)?.ok_or_else(lost)?;
        let volume = match (archive.live(name), &mut self.copy) {
            (Some(live), _) => live,
            (None, Some((index, copy))) if *index == name.index => copy,
            (None, copy) => &copy.insert((name.index, Volume::copy_of(archive.path(), name)?)).1,
        };
        let read = || {
            let mut steps: Vec<Step> = Vec::new();
            let mut next = volume.last_at_or_before(Shelf::Steps, seq)?.unwrap_or(seq);
            while steps.len() < 1_000 && next <= archive.durable_seq {
                let Some(block) = Block::read(volume, next)? else { break };
                next += block.records.len() as u64;
                let records = block.records.into_iter().map(|(record, _)| record.step);
                steps.extend(records.filter(|step| step.outcome.seq >= seq));
            }
            Ok(steps)
        };
        let steps = read().map_err(|flaw: Flaw| flaw.after(seq - 1))?;
        if steps.is_empty() { Err(lost()) } else { Ok(steps) }
    }
}
