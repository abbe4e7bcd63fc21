//! The journal of a pool that is running, for all but its writer: subscribers, backups and pruning.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::Journal;
use super::blocks::{Block, Stored};
use super::copy::copy_whole;
use super::flaw::Flaw;
use super::index::{Cache, Indexer};
use super::lookup::Lookups;
use super::migration::EffectFinder;
use super::reader::{Reader, unless_pruned};
use super::store::{Head, Store, Table, Volume};
use crate::model::{At, Bookmark, Error, Step};
use crate::past::Source;

/// Where a running pool's durable steps can be read.
#[derive(Clone)]
pub(crate) struct Archive {
    pub(super) store: Arc<dyn Store>,
    pub upkeep: Arc<Upkeep>,
    pub(super) head: Head,
    /// The head's volume, while the writer has it open.
    pub(super) live: Option<Arc<dyn Volume>>,
    /// That volume's index so far.
    pub(super) indexer: Arc<Mutex<Indexer>>,
}

/// Backups and pruning take turns, and the writer releases the store only between them.
#[derive(Default)]
pub(crate) struct Upkeep {
    has_ended: Mutex<bool>,
    /// What lookups have read of the indexes.
    pub(super) cache: Cache,
}

impl Upkeep {
    pub fn turn(&self) -> Result<MutexGuard<'_, bool>, Error> {
        let has_ended = self.has_ended.lock().unwrap_or_else(PoisonError::into_inner);
        if *has_ended { Err(Error::ShutDown) } else { Ok(has_ended) }
    }

    pub(super) fn try_turn(&self) -> Option<MutexGuard<'_, bool>> {
        self.has_ended.try_lock().ok()
    }

    pub(super) fn end(&self) {
        self.turn().into_iter().for_each(|mut has_ended| *has_ended = true);
    }
}

impl Archive {
    /// Lets go of the open volume, so that the journal can be opened again.
    pub fn release(&mut self) {
        self.live = None;
    }

    pub(super) fn reader(&self) -> Result<Reader, Error> {
        let live = self.live.clone().ok_or(Error::ShutDown)?;
        Reader::beside_writer(self.store.clone(), self.head, live)
    }

    /// Answers a question about the steps up to the head.
    pub fn look_up<T>(
        &self,
        question: impl FnOnce(&dyn Source) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let mut indexer = self.indexer.lock().unwrap_or_else(PoisonError::into_inner).clone();
        indexer.finish().at(self.store.path())?;
        let last = (self.head.volume, indexer);
        let answer = question(&Lookups::beside_writer(self.reader()?, last, self.upkeep.clone()));
        // It may be of another history.
        self.check_head().and(answer)
    }

    /// The journal as it is now. It holds nothing that the pool needs.
    pub fn journal(&self) -> Result<Journal, Error> {
        Journal::of(Reader::open_in_use(&self.store)?)
    }

    /// Fails if the store no longer has the last durable step.
    pub fn check_head(&self) -> Result<(), Error> {
        if self.store.holds(self.head)? { Ok(()) } else { Err(Error::Rewound) }
    }

    /// Fails if a step of this number has ever been lost.
    pub fn check_step(&self, seq: u64) -> Result<(), Error> {
        if self.store.lost_steps()?.iter().any(|lost| lost.contains(&seq)) {
            Err(Error::Rewound)
        } else {
            Ok(())
        }
    }

    pub fn bookmark(&self, seq: u64) -> Result<Bookmark, Error> {
        if seq >= self.head.seq {
            let head = Bookmark::new(self.head.seq, &self.head.chain);
            return Some(head).filter(|head| head.seq() == seq).ok_or(Error::Rewound);
        }
        // The step itself may have been pruned, so it is found by the next.
        let chain = Cursor::default().volume_with(self, seq + 1).and_then(|volume| {
            let first = volume.last_at_or_before(Table::Steps, seq + 1)?.unwrap_or(seq + 1);
            let block = Block::read(&*volume, first)?.ok_or_else(|| missing(seq + 1))?;
            let after = block.records.into_iter().map(|stored| stored.chain);
            let mut chains = [block.chain_before].into_iter().chain(after);
            chains.nth((seq + 1 - first) as usize).ok_or_else(|| missing(seq))
        });
        let chain = chain.map_err(|flaw| unless_pruned(&*self.store, seq + 1, flaw))?;
        Ok(Bookmark::new(seq, &chain))
    }

    /// Returns the last step copied. The caller has the turn.
    pub fn back_up(&self, destination: Arc<dyn Store>) -> Result<u64, Error> {
        copy_whole(&self.reader()?, destination)
    }

    /// Returns the first step that is left. The caller has the turn.
    pub fn prune(&self, before: u64) -> Result<u64, Error> {
        self.reader()?.prune(before)
    }
}

/// Reads the steps of a running pool's journal, for a subscriber that is far behind.
#[derive(Default)]
pub(crate) struct Cursor {
    /// The closed volume last read, with its index.
    closed: Option<(u64, Arc<dyn Volume>)>,
    finder: EffectFinder,
}

impl Cursor {
    /// At least one step and about a thousand, starting at `seq`, which must be durable.
    pub fn page(&mut self, archive: &Archive, seq: u64) -> Result<Vec<(Step, Bookmark)>, Error> {
        let steps = self.read(archive, seq);
        // They may be of another history.
        archive.check_head()?;
        steps.map_err(|flaw| unless_pruned(&*archive.store, seq, flaw))
    }

    fn volume_with(&mut self, archive: &Archive, seq: u64) -> Result<Arc<dyn Volume>, Flaw> {
        let name = archive.store.volumes()?.into_iter().rfind(|name| name.after < seq);
        let name = name.ok_or_else(|| missing(seq))?;
        Ok(Arc::clone(match (&archive.live, &mut self.closed) {
            (Some(live), _) if name.index == archive.head.volume => live,
            (_, Some((index, closed))) if *index == name.index => closed,
            (_, closed) => &closed.insert((name.index, archive.store.read(name)?)).1,
        }))
    }

    fn read(&mut self, archive: &Archive, seq: u64) -> Result<Vec<(Step, Bookmark)>, Flaw> {
        let (volume, mut steps) = (self.volume_with(archive, seq)?, Vec::new());
        let mut next = volume.last_at_or_before(Table::Steps, seq)?.unwrap_or(seq);
        while steps.len() < 1_000 && next <= archive.head.seq {
            let Some(mut block) = Block::read(&*volume, next)? else { break };
            self.finder.complete(&*volume, &mut block)?;
            for Stored { record, chain, .. } in block.records {
                steps.extend((next >= seq).then(|| (record.step, Bookmark::new(next, &chain))));
                next += 1;
            }
        }
        if steps.is_empty() { Err(missing(seq)) } else { Ok(steps) }
    }
}

fn missing(seq: u64) -> Flaw {
    Flaw::new(format!("step {seq} is missing"))
}
