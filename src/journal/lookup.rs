//! Answers questions about the past from the volumes' indexes.

use std::collections::{BTreeMap, HashSet};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use super::archive::Upkeep;
use super::directory::Directory;
use super::entries::Entry;
use super::flaw::Flaw;
use super::format::check_layout;
use super::index::{Index, Indexer, Overview, Stored};
use super::reader::Reader;
use super::store::{Annex, Store, VolumeName};
use crate::books::Books;
use crate::model::{At, Error, Step};
use crate::past::{
    self, Booking, Event, Floor, History, Key, Period, Shipments, Source, Times, Topic,
};

/// A journal, opened only for its histories and shipments. That takes far less time than [`Journal::open`](super::Journal::open),
/// if its pool was shut down.
pub struct Lookups {
    pub(super) reader: Reader,
    /// The indexes that the store does not have, by volume.
    made: Mutex<BTreeMap<u64, Arc<Indexer>>>,
    /// That of the journal's pool, if that is who asks. It stores the indexes that it has had to make.
    upkeep: Option<Arc<Upkeep>>,
}

impl Lookups {
    /// Opens the journal in a directory.
    ///
    /// # Errors
    ///
    /// There is no journal there, or its format is newer.
    pub fn open(directory: impl AsRef<Path>) -> Result<Lookups, Error> {
        let closed = Lookups::if_closed(Directory::inspect(directory.as_ref())?);
        closed.map_or_else(|| super::inspect(directory.as_ref()).map(Lookups::of), Ok)
    }

    #[cfg(feature = "postgres")]
    pub(crate) fn in_store(store: Arc<dyn Store>) -> Result<Lookups, Error> {
        Reader::open(store).map(Lookups::of)
    }

    /// Only a pool that has been shut down leaves an index of its last volume.
    fn if_closed(store: Arc<dyn Store>) -> Option<Lookups> {
        check_layout().ok()?;
        let reader = Reader::up_to(store.head(), store).ok()?;
        reader.store.release();
        let (volume, last) = (*reader.names.last()?, reader.head.as_ref().ok()?.seq);
        Stored { store: &*reader.store, volume, last, cache: None }.overview().ok()?;
        Some(Lookups::of(reader))
    }

    pub(super) fn of(reader: Reader) -> Lookups {
        Lookups { reader, made: Mutex::default(), upkeep: None }
    }

    /// For a journal's own pool, which has the last volume's index.
    pub(super) fn beside_writer(
        reader: Reader,
        last: (u64, Indexer),
        upkeep: Arc<Upkeep>,
    ) -> Lookups {
        let mut cache = upkeep.cache.lock().unwrap_or_else(PoisonError::into_inner);
        cache.retain(|(volume, _), _| *volume >= reader.start.index);
        drop(cache);
        Lookups { reader, made: Mutex::new([(last.0, last.1.into())].into()), upkeep: Some(upkeep) }
    }

    /// All that happened to an item, a group or a bin.
    ///
    /// # Errors
    ///
    /// A refusal if the journal does not know it, or damage.
    pub fn history(&self, topic: impl Into<Topic>) -> Result<History, Error> {
        past::history(self, topic.into())
    }

    /// The bins that left in a period, and the bill.
    ///
    /// # Errors
    ///
    /// [`Error::PeriodPruned`], or damage.
    pub fn shipments(&self, period: impl Into<Period>) -> Result<Shipments, Error> {
        past::shipments(self, &period.into())
    }

    /// Asks each volume's index.
    fn ask<T>(
        &self,
        question: impl Fn(&dyn Index) -> Result<Vec<T>, Flaw>,
    ) -> Result<Vec<T>, Error> {
        self.reader.check_volumes()?;
        let mut found = Vec::new();
        for at in 0..self.reader.names.len() {
            found.extend(self.ask_one(at, &question)?);
        }
        Ok(found)
    }

    /// That of the first volume.
    fn overview(&self) -> Result<Overview, Error> {
        self.reader.check_volumes().and_then(|()| self.ask_one(0, |index| index.overview()))
    }

    fn ask_one<T>(
        &self,
        at: usize,
        question: impl Fn(&dyn Index) -> Result<T, Flaw>,
    ) -> Result<T, Error> {
        let (Reader { store, names, head, .. }, volume) = (&self.reader, self.reader.names[at]);
        let end = names.get(at + 1).map(|next| next.after);
        let last = end.or(head.as_ref().ok().map(|head| head.seq)).unwrap_or(0);
        let made = || self.made.lock().unwrap_or_else(PoisonError::into_inner);
        let known = made().get(&volume.index).cloned();
        let stored = Stored {
            store: &**store,
            volume,
            last,
            cache: self.upkeep.as_ref().map(|own| &own.cache),
        };
        match known.map_or_else(|| question(&stored), |own| question(&*own)) {
            Err(Flaw::Damage(_)) => {
                let indexer = Arc::new(self.make(volume, end)?);
                made().insert(volume.index, indexer.clone());
                question(&*indexer)
            }
            answer => answer,
        }
        .map_err(|flaw| flaw.after(volume.after))
    }

    /// From the steps. A closed volume has a `last` one.
    fn make(&self, name: VolumeName, last: Option<u64>) -> Result<Indexer, Error> {
        let (store, mut entries) =
            (&self.reader.store, self.reader.entries_from(name).with_effects());
        let mut indexer = Indexer::new(&entries.opening_checkpoint()?);
        each_step(entries, last, |step| indexer.add(&step).at(store.path()))?;
        indexer.finish().at(store.path())?;
        let turn =
            self.upkeep.as_deref().and_then(Upkeep::try_turn).filter(|has_ended| !**has_ended);
        if let Some((last, _turn)) = last.zip(turn) {
            // A full disk should not keep anybody from an answer.
            drop(store.put_annex(Annex::Index(name), &indexer.to_bytes(last).at(store.path())?));
        }
        Ok(indexer)
    }

    /// A running pool's index may be ahead of what is durable.
    fn is_durable(&self, seq: u64) -> bool {
        self.reader.reads_on || self.reader.head.as_ref().is_ok_and(|head| seq <= head.seq)
    }
}

fn each_step(
    entries: impl Iterator<Item = Result<Entry, Error>>,
    last: Option<u64>,
    mut visit: impl FnMut(Step) -> Result<(), Error>,
) -> Result<(), Error> {
    for entry in entries {
        match entry? {
            Entry::Record(stored) => {
                let seq = stored.record.step.outcome.seq;
                visit(stored.record.step)?;
                if Some(seq) == last {
                    break;
                }
            }
            Entry::Checkpoint(_) => break,
            Entry::Refusals(_) => {}
        }
    }
    Ok(())
}

impl std::fmt::Debug for Lookups {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Lookups").finish_non_exhaustive()
    }
}

impl Source for Lookups {
    fn first_seq(&self) -> u64 {
        self.reader.start.after + 1
    }

    fn pruned_times(&self) -> Result<Times, Error> {
        Ok(self.overview()?.earlier)
    }

    fn is_typed(&self) -> Result<bool, Error> {
        Ok(self.overview()?.is_typed)
    }

    fn events(&self, keys: &HashSet<Key<'_>>) -> Result<Vec<Event>, Error> {
        Ok(self
            .ask(|index| index.events(keys))?
            .into_iter()
            .filter(|own| self.is_durable(own.seq))
            .collect())
    }

    fn bookings(&self, period: &Period) -> Result<Vec<Booking>, Error> {
        Ok(self
            .ask(|index| index.bookings(period))?
            .into_iter()
            .filter(|own| self.is_durable(own.seq()))
            .collect())
    }

    fn regroupings(&self) -> Result<Vec<u64>, Error> {
        Ok(self
            .ask(|index| Ok(index.overview()?.regroupings))?
            .into_iter()
            .filter(|seq| self.is_durable(*seq))
            .collect())
    }

    fn floor(&self, seq: u64) -> Result<Floor, Error> {
        let name =
            self.reader.names.iter().rfind(|name| name.after <= seq).unwrap_or(&self.reader.start);
        let mut entries = self.reader.entries_from(*name).with_effects();
        let start = entries.opening_checkpoint()?;
        let mut floor = Floor::of(&Books::restore(&start.settings, &start.saved).state());
        each_step(entries.take_while(|_| seq > name.after), Some(seq), |step| {
            floor.follow(&step);
            Ok(())
        })?;
        Ok(floor)
    }
}
