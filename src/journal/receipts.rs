//! Receipts: the answers that retries get. When a volume is closed, its receipts are copied to a
//! shelf of their own. So opening reads only their digests, and they outlive a pruned volume.

use std::io;

use super::flaw::Flaw;
use super::format::{frames, load, push_frame, seal, store, unseal};
use super::migration;
use super::store::{Annex, Store, Table, Volume};
use crate::model::{Answer, Step};
use crate::pipeline::Digest;

const PAGE_RECEIPTS: u64 = 128;
/// What stands for the page in the hash of a shelf's index, and for the volume in that of refusals.
const NONE: u64 = u64::MAX;

#[derive(Clone)]
pub(super) struct Receipt {
    pub digest: Digest,
    /// As it is stored.
    answer: Box<[u8]>,
}

/// The receipts of one closed volume.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(super) struct Shelf {
    pub volume: u64,
    pub count: u64,
}

/// Remembered refusals with no step between them. They are no part of the history.
pub(super) struct Refusals {
    pub after: u64,
    pub receipts: Vec<Receipt>,
}

impl Receipt {
    /// A step has one if its command has a key.
    pub fn of_step(step: &Step) -> io::Result<Option<Receipt>> {
        let receipt = |digest| Receipt::new(digest, &Ok(step.outcome.clone()));
        Digest::of_step(&step.command).map(receipt).transpose()
    }

    pub fn new(digest: Digest, answer: &Answer) -> io::Result<Receipt> {
        Ok(Receipt { digest, answer: store(answer)?.into_boxed_slice() })
    }

    pub fn answer(&self) -> Result<Answer, Flaw> {
        load(&self.answer, migration::answer)
    }
}

impl Refusals {
    pub fn to_bytes(&self, number: u64) -> Vec<u8> {
        let mut bytes = self.after.to_le_bytes().to_vec();
        for Receipt { digest, answer } in &self.receipts {
            push_frame(&mut bytes, &[&digest.0, &answer[..]].concat());
        }
        seal([NONE, number], bytes)
    }

    pub fn read(volume: &dyn Volume, number: u64) -> Result<Option<Refusals>, Flaw> {
        let Some(bytes) = volume.get(Table::Refusals, number)? else { return Ok(None) };
        let altered = || Flaw::new("some refusals do not match their hash");
        let body = unseal([NONE, number], &bytes).and_then(<[u8]>::split_first_chunk);
        let (after, body) = body.ok_or_else(altered)?;
        let receipt = |frame: &[u8]| {
            let (digest, answer) = frame.split_first_chunk().ok_or_else(altered)?;
            Ok(Receipt { digest: Digest(*digest), answer: answer.into() })
        };
        let receipts = frames(body)?.into_iter().map(receipt).collect::<Result<_, Flaw>>()?;
        Ok(Some(Refusals { after: u64::from_le_bytes(*after), receipts }))
    }
}

/// A shelf is an index, with the digests and the bounds of the pages, and then the pages.
impl Shelf {
    fn pages(self) -> u64 {
        self.count.div_ceil(PAGE_RECEIPTS)
    }

    fn bounds_at(self) -> u64 {
        self.count * Digest::BYTES as u64
    }

    fn index_bytes(self) -> u64 {
        self.bounds_at() + 8 * (self.pages() + 1) + blake3::OUT_LEN as u64
    }

    fn altered(self) -> Flaw {
        Flaw::new(format!("the retry keys of volume {} are missing or altered", self.volume))
    }

    pub fn fill(self, receipts: &[Receipt]) -> Vec<u8> {
        let mut index: Vec<u8> = receipts.iter().flat_map(|receipt| receipt.digest.0).collect();
        let mut pages = Vec::new();
        index.extend(self.index_bytes().to_le_bytes());
        for (receipts, number) in receipts.chunks(PAGE_RECEIPTS as usize).zip(0..) {
            let mut page = Vec::new();
            receipts.iter().for_each(|receipt| push_frame(&mut page, &receipt.answer));
            pages.extend(seal([self.volume, number], page));
            index.extend((self.index_bytes() + pages.len() as u64).to_le_bytes());
        }
        [seal([self.volume, NONE], index), pages].concat()
    }

    /// Adds its digests to these.
    pub fn read_digests(self, store: &dyn Store, digests: &mut Vec<Digest>) -> Result<(), Flaw> {
        let bytes = store.annex(Annex::Shelf(self.volume), 0..self.index_bytes())?;
        let index = unseal([self.volume, NONE], &bytes);
        let own = index.and_then(|index| index.get(..self.bounds_at() as usize));
        digests
            .extend(own.ok_or_else(|| self.altered())?.as_chunks().0.iter().copied().map(Digest));
        Ok(())
    }

    /// The answer of the receipt at this place. `last` is the page that was read last.
    pub fn answer(self, store: &dyn Store, at: u64, last: &mut Page) -> Result<Answer, Flaw> {
        let place = [self.volume, at / PAGE_RECEIPTS];
        if last.place != Some(place) {
            let start = self.bounds_at() + 8 * place[1];
            let bounds = store.annex(Annex::Shelf(self.volume), start..start + 16)?;
            let [start, end] = bounds.as_chunks().0 else { return Err(self.altered()) };
            let bytes = store.annex(
                Annex::Shelf(self.volume),
                u64::from_le_bytes(*start)..u64::from_le_bytes(*end),
            )?;
            let frames = unseal(place, &bytes).ok_or_else(|| self.altered())?.to_vec();
            *last = Page { place: Some(place), frames };
        }
        let frames = frames(&last.frames)?;
        let frame = frames.get((at % PAGE_RECEIPTS) as usize).ok_or_else(|| self.altered())?;
        load(frame, migration::answer)
    }

    /// All its bytes, checked.
    pub fn read(self, store: &dyn Store) -> Result<Vec<u8>, Flaw> {
        let bytes = store.annex(Annex::Shelf(self.volume), 0..u64::MAX)?;
        let is_sound = || {
            let index = unseal([self.volume, NONE], bytes.get(..self.index_bytes() as usize)?)?;
            let bounds = index[self.bounds_at() as usize..].as_chunks().0;
            bounds.windows(2).zip(0..).try_for_each(|(bounds, number)| {
                let [start, end] = [0, 1].map(|at| u64::from_le_bytes(bounds[at]) as usize);
                unseal([self.volume, number], bytes.get(start..end)?).map(drop)
            })
        };
        is_sound().ok_or_else(|| self.altered()).map(|()| bytes)
    }
}

/// Some answers from a shelf. The commands of a retried batch share a few pages.
#[derive(Default)]
pub(super) struct Page {
    place: Option<[u64; 2]>,
    frames: Vec<u8>,
}
