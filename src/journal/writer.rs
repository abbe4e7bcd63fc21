//! Appends to a journal.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::archive::{Archive, Upkeep};
use super::blocks::OpenBlock;
use super::checkpoint::Checkpoint;
use super::flaw::Flaw;
use super::format::store;
use super::index::Indexer;
use super::receipts::{Page, Receipt, Refusals, Shelf};
use super::store::{Annex, Appender, Head, Store, Table, VolumeName};
use crate::books::SavedState;
use crate::model::{Answer, At, Bookmark, Contract, Error, Refusal, Settings, Step, limits};

use crate::pipeline::{Digest, Memory, REVISION, Record};

/// A store may keep entries in memory until the commit, so one comes after this many bytes.
const UNCOMMITTED_BYTES: usize = 8 << 20;

/// After an error it must not be used again.
pub(crate) struct Writer {
    settings: Settings,
    appender: Box<dyn Appender>,
    durable: Head,
    uncommitted_bytes: usize,
    /// What has not been put yet. At most one of the two holds anything, which keeps their order.
    block: OpenBlock,
    refused: Vec<Receipt>,
    /// The entries of refusals in this volume.
    refusal_entries: u64,
    /// The receipts of closed volumes, and of this one.
    shelves: Vec<Shelf>,
    receipts: Vec<Receipt>,
    /// The receipts on the shelves that have been forgotten since the opening.
    forgotten: u64,
    page: Page,
    /// This volume's index. A volume of an earlier format gets none, since its records lack their effects.
    indexer: Arc<Mutex<Indexer>>,
    is_indexed: bool,
    start: VolumeName,

    /// Last, so that the store is released after the volume is closed.
    claim: Claim,
}

/// Releases the store when it is dropped, once no backup or pruning runs.
struct Claim {
    store: Arc<dyn Store>,
    upkeep: Arc<Upkeep>,
}

impl Drop for Claim {
    fn drop(&mut self) {
        self.upkeep.end();
        self.store.release();
    }
}

impl Writer {
    /// Starts a prepared store with the volume of this index. It is no journal until it is completed.
    pub(super) fn create(
        store: Arc<dyn Store>,
        volume: u64,
        first: &Checkpoint,
    ) -> Result<Writer, Error> {
        let appender = first.write(&*store, volume)?;
        Ok(Writer::resume(store, appender, first, first.head(volume), Vec::new(), 0))
    }

    /// Goes on after `head`, in a volume that starts with `checkpoint` and has these receipts.
    pub(super) fn resume(
        store: Arc<dyn Store>,
        appender: Box<dyn Appender>,
        checkpoint: &Checkpoint,
        head: Head,
        receipts: Vec<Receipt>,
        refusal_entries: u64,
    ) -> Writer {
        Writer {
            settings: checkpoint.settings.clone(),
            appender,
            durable: head,
            uncommitted_bytes: 0,
            block: OpenBlock::after(head.seq, head.chain),
            refused: Vec::new(),
            refusal_entries,
            shelves: checkpoint.shelves.clone(),
            receipts,
            forgotten: 0,
            page: Page::default(),
            indexer: Arc::new(Indexer::new(checkpoint).into()),
            is_indexed: checkpoint.saved.contract == Contract::Present,
            start: checkpoint.head(head.volume).name(),

            claim: Claim { store, upkeep: Arc::default() },
        }
    }

    /// The record is durable after the next commit.
    pub fn append(&mut self, record: &Record) -> Result<(), Error> {
        self.append_bytes(record, &store(record).at(self.claim.store.path())?)
    }

    /// A copy keeps a record's bytes, since the hash chain is over those.
    pub(super) fn append_bytes(&mut self, record: &Record, bytes: &[u8]) -> Result<(), Error> {
        self.put_refusals()?;
        self.block.push(bytes);
        self.index(&record.step)?;
        self.receipts.extend(Receipt::of_step(&record.step).at(self.claim.store.path())?);
        self.uncommitted_bytes += bytes.len();
        if self.uncommitted_bytes > UNCOMMITTED_BYTES {
            self.commit()
        } else if self.block.is_full() {
            self.put_block()
        } else {
            Ok(())
        }
    }

    /// Notes a step of this volume for lookups.
    pub(super) fn index(&mut self, step: &Step) -> Result<(), Error> {
        self.indexer().add(step).at(self.claim.store.path())
    }

    /// A refusal that is to be remembered is durable after the next commit.
    pub fn append_refusal(&mut self, digest: Digest, refusal: &Refusal) -> Result<(), Error> {
        self.append_refused(
            Receipt::new(digest, &Err(refusal.clone())).at(self.claim.store.path())?,
        )
    }

    pub(super) fn append_refused(&mut self, receipt: Receipt) -> Result<(), Error> {
        self.put_block()?;
        self.receipts.push(receipt.clone());
        self.refused.push(receipt);
        Ok(())
    }

    fn put_block(&mut self) -> Result<(), Error> {
        if self.block.is_empty() {
            return Ok(());
        }
        self.appender.put(Table::Steps, self.block.first_seq, self.block.finish())
    }

    fn put_refusals(&mut self) -> Result<(), Error> {
        if self.refused.is_empty() {
            return Ok(());
        }
        let refusals =
            Refusals { after: self.block.last_seq, receipts: std::mem::take(&mut self.refused) };
        let number = self.refusal_entries;
        self.refusal_entries += 1;
        self.appender.put(Table::Refusals, number, refusals.to_bytes(number))
    }

    /// Where the journal ends once all that was appended is durable.
    pub(super) fn head(&self) -> Head {
        Head { volume: self.durable.volume, seq: self.block.last_seq, chain: self.block.chain }
    }

    /// Of the last step that was appended.
    pub fn bookmark(&self) -> Bookmark {
        Bookmark::new(self.block.last_seq, &self.block.chain)
    }

    /// Makes all that was appended durable.
    pub fn commit(&mut self) -> Result<(), Error> {
        self.put_block()?;
        self.put_refusals()?;
        self.appender.commit(self.head())?;
        (self.durable, self.uncommitted_bytes) = (self.head(), 0);
        Ok(())
    }

    /// The answer on a receipt. They are numbered from the oldest that the opening found.
    pub fn answer(&mut self, receipt: u64) -> Result<Answer, Error> {
        let (mut at, mut page) = (receipt - self.forgotten, std::mem::take(&mut self.page));
        let found = self
            .shelves
            .iter()
            .find(|shelf| at.checked_sub(shelf.count).map(|rest| at = rest).is_none());
        let answer = match found {
            Some(shelf) => {
                let mut read = || shelf.answer(&*self.claim.store, at, &mut page);
                read().or_else(|_| self.archive().reader()?.mending(*shelf, read))
            }
            None => self.receipts[at as usize]
                .answer()
                .map_err(|flaw: Flaw| flaw.after(self.durable.seq)),
        };
        self.page = page;
        answer
    }

    /// Starts a new volume from this state. Without a memory, the algorithms start afresh there.
    pub fn checkpoint(&mut self, saved: SavedState, memory: Option<&Memory>) -> Result<(), Error> {
        let memory = memory.map(store).transpose().at(self.claim.store.path())?;
        let times = self.indexer().all_times();
        self.start_volume(Checkpoint {
            settings: self.settings.clone(),
            revision: REVISION,
            chain: self.block.chain,
            times,
            shelves: Vec::new(),
            saved,
            memory: memory.map_or_else(Vec::new, |bytes| bytes.into_vec()),
        })
    }

    /// The new volume counts only once the head names it, so a crash leaves one or the other.
    /// The checkpoint is given this writer's shelves.
    pub(super) fn start_volume(&mut self, mut checkpoint: Checkpoint) -> Result<(), Error> {
        self.commit()?;
        self.shelve()?;
        self.put_index()?;
        checkpoint.shelves = self.shelves.clone();
        let volume = self.durable.volume + 1;
        self.appender = checkpoint.write(&*self.claim.store, volume)?;
        (self.durable.volume, self.refusal_entries) = (volume, 0);
        (self.indexer, self.start) =
            (Arc::new(Indexer::new(&checkpoint).into()), self.durable.name());
        self.is_indexed = checkpoint.saved.contract == Contract::Present;
        tracing::debug!(seq = self.durable.seq, items = checkpoint.saved.items.len(), "checkpoint");
        Ok(())
    }

    fn indexer(&self) -> MutexGuard<'_, Indexer> {
        self.indexer.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn put_index(&self) -> Result<(), Error> {
        if !self.is_indexed {
            return Ok(());
        }
        let mut indexer = self.indexer();
        let bytes = indexer.finish().and_then(|()| indexer.to_bytes(self.durable.seq));
        drop(indexer);
        let bytes = bytes.at(self.claim.store.path())?;
        self.claim.store.put_annex(Annex::Index(self.start), &bytes)
    }

    fn shelve(&mut self) -> Result<(), Error> {
        let Claim { store, upkeep } = &self.claim;
        // Only those that no checkpoint from the present one on needs, and no backup is copying.
        if let (Some(oldest), Some(_turn)) = (self.shelves.first(), upkeep.try_turn()) {
            store.remove_receipts_before(oldest.volume)?;
        }
        let receipts = std::mem::take(&mut self.receipts);
        let shelf = Shelf { volume: self.durable.volume, count: receipts.len() as u64 };
        if shelf.count > 0 {
            store.put_annex(Annex::Shelf(shelf.volume), &shelf.fill(&receipts))?;
            self.shelves.push(shelf);
        }
        let mut kept: u64 = self.shelves.iter().map(|shelf| shelf.count).sum();
        while self
            .shelves
            .first()
            .is_some_and(|oldest| kept - oldest.count >= limits::REMEMBERED_KEYS as u64)
        {
            let oldest = self.shelves.remove(0);
            (kept, self.forgotten) = (kept - oldest.count, self.forgotten + oldest.count);
        }
        Ok(())
    }

    pub fn archive(&self) -> Archive {
        let Claim { store, upkeep } = &self.claim;
        Archive {
            store: store.clone(),
            upkeep: upkeep.clone(),
            head: self.durable,
            live: Some(self.appender.volume()),
            indexer: self.indexer.clone(),
        }
    }

    pub fn close(self) -> Result<(), Error> {
        self.close_and(|_| Ok(()))
    }

    /// `last` runs before the store is released.
    pub(super) fn close_and(
        mut self,
        last: impl FnOnce(&dyn Store) -> Result<(), Error>,
    ) -> Result<(), Error> {
        self.commit()?;
        self.put_index()?;
        self.appender.close()?;
        last(&*self.claim.store)
    }
}
