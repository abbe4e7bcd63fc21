//! A volume's index: its events and bookings in pages, and tables that say which pages to read. It
//! follows from the steps, so one that is missing or altered is made anew.

mod indexer;
mod stored;

use std::collections::{BTreeSet, HashSet};
use std::io;

pub(super) use self::indexer::Indexer;
pub(super) use self::stored::{Cache, Stored};
use super::blocks::decompress;
use super::flaw::Flaw;
use super::format::{Read, Write, load, store};
use crate::past::{Booking, Event, Key, Period, Times};

const BUCKETS: u32 = 256;

/// The hash of a key, and a page that has it.
type Posting = [u32; 2];

#[derive(Clone, Default, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(super) struct Overview {
    /// Whether the pool has bin types.
    pub is_typed: bool,
    /// Those of the bookings before this volume, and in it.
    pub earlier: Times,
    pub times: Times,
    pub regroupings: Vec<u64>,
}

pub(super) trait Index {
    fn overview(&self) -> Result<Overview, Flaw>;
    /// Whether it is worth reading the bucket of this hash.
    fn may_have(&self, hash: u32) -> Result<bool, Flaw>;
    fn bucket(&self, number: u32) -> Result<Vec<Posting>, Flaw>;
    /// The pages of bookings, each with its times.
    fn times(&self) -> Result<Vec<(u32, Times)>, Flaw>;
    /// Compressed.
    fn page(&self, number: u32) -> Result<Vec<u8>, Flaw>;
}

impl dyn Index + '_ {
    pub fn events(&self, keys: &HashSet<Key<'_>>) -> Result<Vec<Event>, Flaw> {
        let (mut hashes, mut pages) = (BTreeSet::new(), BTreeSet::new());
        for hash in keys.iter().map(hash) {
            hashes.extend(self.may_have(hash)?.then_some(hash));
        }
        for bucket in BTreeSet::from_iter(hashes.iter().map(|hash| hash % BUCKETS)) {
            let postings = self.bucket(bucket)?.into_iter();
            pages.extend(postings.filter(|[hash, _]| hashes.contains(hash)).map(|[_, page]| page));
        }
        self.gather(pages, |event: &Event| event.keys().any(|key| keys.contains(&key)))
    }

    pub fn bookings(&self, period: &Period) -> Result<Vec<Booking>, Flaw> {
        let meets = |times: &Times| *period == Period::ALL || period.overlap(times).is_some();
        let pages = if meets(&self.overview()?.times) { self.times()? } else { Vec::new() };
        let pages = pages.into_iter().filter(|(_, times)| meets(times)).map(|(page, _)| page);
        self.gather(pages, |own: &Booking| period.contains(own.at()))
    }

    fn gather<T>(
        &self,
        pages: impl IntoIterator<Item = u32>,
        is_wanted: impl Fn(&T) -> bool,
    ) -> Result<Vec<T>, Flaw>
    where
        Vec<T>: Read,
    {
        let mut found = Vec::new();
        for page in pages {
            found.extend(unpacked::<Vec<T>>(&self.page(page)?)?.into_iter().filter(&is_wanted));
        }
        Ok(found)
    }
}

/// Journals store these, so they never change.
fn hash(key: &Key<'_>) -> u32 {
    match key {
        Key::Item(id) => crc32fast::hash(id.as_bytes()),
        Key::Group(value) => !crc32fast::hash(value.as_bytes()),
        Key::Bin(bin) => crc32fast::hash(&bin.to_le_bytes()),
    }
}

fn packed(value: &impl Write) -> io::Result<Vec<u8>> {
    Ok(lz4_flex::block::compress_prepend_size(&store(value)?))
}

fn unpacked<T: Read>(bytes: &[u8]) -> Result<T, Flaw> {
    load(&decompress(bytes).ok_or_else(altered)?, |_| Err(altered()))
}

fn altered() -> Flaw {
    Flaw::new("an index is missing or altered")
}
