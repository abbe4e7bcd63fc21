//! Blocks: runs of records under the hash chain. sled is ten times faster with one key for many
//! records than with one each. Most of an archive is zeros, so blocks are compressed.

use lz4_flex::block;

use super::flaw::Flaw;
use super::format::{Hash, frames, load, push_frame, seal, unseal};
use super::migration;
use super::store::{Table, Volume};
use crate::pipeline::Record;

/// Compressed, a usual block fits one of the values that sled is given.
const BLOCK_BYTES: usize = 16_000;
/// LZ4 cannot shrink anything by more than this factor.
const MOST_COMPRESSION: usize = 256;

/// The chain is over records alone, so it does not depend on where blocks or volumes end.
fn link(chain: &Hash, record: &[u8]) -> Hash {
    blake3::Hasher::new().update(chain).update(record).finalize().into()
}

/// The block being written: the chain before it, its frames, and at the end the chain after it.
pub(super) struct OpenBlock {
    pub first_seq: u64,
    pub last_seq: u64,
    pub chain: Hash,
    bytes: Vec<u8>,
}

impl OpenBlock {
    pub fn after(seq: u64, chain: Hash) -> OpenBlock {
        let mut bytes = Vec::with_capacity(BLOCK_BYTES);
        bytes.extend(chain);
        OpenBlock { first_seq: seq + 1, last_seq: seq, chain, bytes }
    }

    pub fn push(&mut self, record: &[u8]) {
        self.chain = link(&self.chain, record);
        self.last_seq += 1;
        push_frame(&mut self.bytes, record);
    }

    pub fn is_empty(&self) -> bool {
        self.last_seq < self.first_seq
    }

    /// Whether another usual record would be too much.
    pub fn is_full(&self) -> bool {
        self.bytes.len() > BLOCK_BYTES - 1_000
    }

    /// Returns the finished bytes, and starts on the next block.
    pub fn finish(&mut self) -> Vec<u8> {
        self.bytes.extend(self.chain);
        let done = std::mem::replace(self, OpenBlock::after(self.last_seq, self.chain));
        seal([done.first_seq, 0], block::compress_prepend_size(&done.bytes))
    }
}

/// A block as read, and found to agree with its own hashes.
pub(super) struct Block {
    pub chain_before: Hash,
    pub records: Vec<Stored>,
}

/// A record as read, with its bytes and the chain after it.
pub(super) struct Stored {
    pub record: Record,
    pub bytes: Box<[u8]>,
    pub chain: Hash,
}

impl Block {
    pub fn read(volume: &dyn Volume, first_seq: u64) -> Result<Option<Block>, Flaw> {
        let Some(bytes) = volume.get(Table::Steps, first_seq)? else { return Ok(None) };
        let altered = || Flaw::new("a block of steps does not match its hash");
        // A block of an earlier format has no seal, and is not compressed.
        let unpacked =
            unseal([first_seq, 0], &bytes).map(|own| decompress(own).ok_or_else(altered));
        let unpacked = unpacked.transpose()?;
        let bytes = unpacked.as_deref().unwrap_or(&bytes);
        let (chain_before, rest) = bytes.split_first_chunk().ok_or_else(altered)?;
        let (body, chain_after) = rest.split_last_chunk().ok_or_else(altered)?;

        let (mut chain, mut records) = (*chain_before, Vec::new());
        for (frame, seq) in frames(body).map_err(|_| altered())?.into_iter().zip(first_seq..) {
            let record = load(frame, migration::record)?;
            if record.step.outcome.seq != seq {
                return Err(Flaw::new("a step is out of place"));
            }
            chain = link(&chain, frame);
            records.push(Stored { record, bytes: frame.into(), chain });
        }
        if chain != *chain_after || records.is_empty() {
            return Err(altered());
        }
        Ok(Some(Block { chain_before: *chain_before, records }))
    }
}

pub(super) fn decompress(bytes: &[u8]) -> Option<Vec<u8>> {
    let (size, compressed) = block::uncompressed_size(bytes).ok()?;
    (size <= MOST_COMPRESSION * bytes.len()).then(|| block::decompress(compressed, size).ok())?
}
