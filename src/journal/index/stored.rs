//! An index in a store. It is a list of offsets and then sections, each under a seal of its own.

use std::collections::HashMap;
use std::io;
use std::sync::{Arc, Mutex, PoisonError};

use super::{BUCKETS, Index, Indexer, Overview, Posting, altered, packed, unpacked};
use crate::journal::flaw::Flaw;
use crate::journal::format::{seal, unseal};
use crate::journal::store::{Annex, Store, VolumeName};
use crate::past::Times;

/// The sections after the buckets.
const OVERVIEW: u32 = BUCKETS;
/// A Bloom filter of the hashes, with a byte for each posting.
const FILTER: u32 = BUCKETS + 1;
const TIMES: u32 = BUCKETS + 2;
const FIRST_PAGE: u32 = BUCKETS + 3;

/// The overviews and the filters, by volume. With those, most volumes need not be read at all.
pub(in crate::journal) type Cache = Mutex<HashMap<(u64, u32), Arc<[u8]>>>;

pub(in crate::journal) struct Stored<'a> {
    pub store: &'a dyn Store,
    pub volume: VolumeName,
    /// The volume's last step.
    pub last: u64,
    pub cache: Option<&'a Cache>,
}

/// The bits of a hash in a filter of so many bytes.
fn bits(hash: u32, bytes: usize) -> impl Iterator<Item = (usize, u8)> {
    let mixed = u64::from(hash).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let each =
        (0..4).map(move |n| ((mixed >> 32) + n * (mixed as u32 | 1) as u64) % (8 * bytes as u64));
    each.map(|bit| ((bit / 8) as usize, 1 << (bit % 8)))
}

impl Indexer {
    /// Its bytes, if it is finished and its volume ends with step `last`.
    pub fn to_bytes(&self, last: u64) -> io::Result<Vec<u8>> {
        let mut filter = vec![0; 1 + self.buckets.iter().map(Vec::len).sum::<usize>()];
        for [hash, _] in self.buckets.iter().flatten() {
            bits(*hash, filter.len()).for_each(|(at, bit)| filter[at] |= bit);
        }
        let bucket = |own: &Vec<Posting>| {
            Vec::from_iter(own.iter().flatten().flat_map(|word| word.to_le_bytes()))
        };
        let tables = [packed(&self.overview)?, filter, packed(&self.times)?];
        let sections = self
            .buckets
            .iter()
            .map(bucket)
            .chain(tables)
            .chain(self.pages.iter().map(|page| page.to_vec()));
        let mut bytes = vec![0; 8 * (FIRST_PAGE as usize + self.pages.len() + 1)];
        // It is written at a checkpoint, when memory peaks, so it must not grow by doubling.
        let postings = self.buckets.iter().map(|own| size_of_val(&own[..]));
        bytes.reserve_exact(
            postings.chain(self.pages.iter().map(|page| page.len())).sum::<usize>() * 9 / 8,
        );
        for (number, section) in sections.map(Some).chain([None]).enumerate() {
            let offset = bytes.len() as u64;
            bytes[8 * number..][..8].copy_from_slice(&offset.to_le_bytes());
            bytes.extend(section.map(|own| seal([last, number as u64], own)).unwrap_or_default());
        }
        Ok(bytes)
    }
}

impl Stored<'_> {
    fn section(&self, number: u32) -> Result<Vec<u8>, Flaw> {
        let read = |range| self.store.annex(Annex::Index(self.volume), range);
        let bounds = read(8 * u64::from(number)..8 * u64::from(number + 2))?;
        let [start, end] = bounds.as_chunks().0 else { return Err(altered()) };
        let bytes = read(u64::from_le_bytes(*start)..u64::from_le_bytes(*end))?;
        Ok(unseal([self.last, number.into()], &bytes).ok_or_else(altered)?.to_vec())
    }

    fn cached(&self, number: u32) -> Result<Arc<[u8]>, Flaw> {
        let (key, cache) = ((self.volume.index, number), || {
            Some(self.cache?.lock().unwrap_or_else(PoisonError::into_inner))
        });
        if let Some(bytes) = cache().and_then(|own| own.get(&key).cloned()) {
            return Ok(bytes);
        }
        let bytes = Arc::<[u8]>::from(self.section(number)?);
        cache().map(|mut own| own.insert(key, bytes.clone()));
        Ok(bytes)
    }
}

impl Index for Stored<'_> {
    fn overview(&self) -> Result<Overview, Flaw> {
        unpacked(&self.cached(OVERVIEW)?)
    }

    /// A filter is larger than a bucket, so it is of use only if it is kept.
    fn may_have(&self, hash: u32) -> Result<bool, Flaw> {
        let filter =
            self.cache.map(|_| self.cached(FILTER)).transpose()?.filter(|own| !own.is_empty());
        Ok(filter.is_none_or(|own| bits(hash, own.len()).all(|(at, bit)| own[at] & bit != 0)))
    }

    fn bucket(&self, number: u32) -> Result<Vec<Posting>, Flaw> {
        let bytes = self.section(number)?;
        Ok(bytes
            .as_chunks()
            .0
            .chunks_exact(2)
            .map(|own| [own[0], own[1]].map(u32::from_le_bytes))
            .collect())
    }

    fn times(&self) -> Result<Vec<(u32, Times)>, Flaw> {
        unpacked(&self.section(TIMES)?)
    }

    fn page(&self, number: u32) -> Result<Vec<u8>, Flaw> {
        self.section(FIRST_PAGE + number)
    }
}
