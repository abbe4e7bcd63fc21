//! A journal as it was at one moment.

use std::sync::Arc;

use super::checkpoint::Checkpoint;
use super::directory::files::patiently;
use super::entries::{Entries, Entry};
use super::flaw::Flaw;
use super::format::check_layout;
use super::receipts::{Receipt, Shelf};
use super::store::{Annex, Head, Store, Volume, VolumeName};
use crate::model::{At, Error};

/// It needs no lock once it is open: closed volumes never change, and it holds on to the last.
pub(super) struct Reader {
    pub store: Arc<dyn Store>,
    /// The head, or why it cannot be trusted. The volumes are read even then, to say how far they
    /// are sound.
    pub head: Result<Head, Flaw>,
    /// Whether steps beyond the head count.
    pub reads_on: bool,
    pub start: VolumeName,
    /// The volumes that are there, from the start to the head.
    pub names: Vec<VolumeName>,
    last: Option<(VolumeName, Opened)>,
}

type Opened = Result<Arc<dyn Volume>, Flaw>;

impl Reader {
    pub fn open(store: Arc<dyn Store>) -> Result<Reader, Error> {
        check_layout()?;
        let mut reader = Reader::up_to(store.head(), store)?;
        reader.reads_on = reader.store.head_may_lag();
        reader.last = reader.names.last().map(|name| (*name, reader.store.read(*name)));
        Ok(reader)
    }

    /// For a journal that a pool goes on writing. A copy of its last volume can be torn, so that is read up to
    /// the head, and taken again if need be. If that never helps, whoever reads finds the damage.
    pub fn open_in_use(store: &Arc<dyn Store>) -> Result<Reader, Error> {
        let attempt = || {
            let reader = Reader { reads_on: false, ..Reader::open(store.clone()).map_err(Err)? };
            let mut last =
                reader.names.last().into_iter().flat_map(|name| reader.entries_from(*name));
            let is_whole =
                !store.head_may_lag() || reader.head.is_ok() && last.all(|entry| entry.is_ok());
            drop(last);
            if is_whole { Ok(reader) } else { Err(Ok(Box::new(reader))) }
        };
        patiently(attempt, Result::is_ok).or_else(|failed| failed.map(|reader| *reader))
    }

    /// For the journal's own pool.
    pub fn beside_writer(
        store: Arc<dyn Store>,
        head: Head,
        last: Arc<dyn Volume>,
    ) -> Result<Reader, Error> {
        let mut reader = Reader::up_to(Ok(head), store)?;
        let name = reader.names.last().filter(|name| name.index == head.volume);
        reader.last = name.map(|name| (*name, Ok(last)));
        Ok(reader)
    }

    /// It holds on to no volume.
    pub fn up_to(head: Result<Head, Flaw>, store: Arc<dyn Store>) -> Result<Reader, Error> {
        // In this order, a pruning in between leaves no gap.
        let volumes = store.volumes();
        let (head, start) = match (head, store.start()) {
            (Err(Flaw::Unread(error)), _) | (_, Err(Flaw::Unread(error))) => return Err(error),
            (head, Ok(start)) => (head, start),
            (_, Err(damage)) => (Err(damage), VolumeName::default()),
        };
        let known = start.index..=head.as_ref().map_or(u64::MAX, |head| head.volume);
        let mut names = volumes?;
        names.retain(|name| known.contains(&name.index));
        Ok(Reader { store, head, reads_on: false, start, names, last: None })
    }

    pub fn entries(&self) -> Entries<'_> {
        Entries::new(self, self.start)
    }

    /// Starts at the checkpoint of this volume.
    pub fn entries_from(&self, volume: VolumeName) -> Entries<'_> {
        Entries::new(self, volume)
    }

    pub fn checkpoint(&self, volume: VolumeName) -> Result<Checkpoint, Error> {
        self.entries_from(volume).opening_checkpoint()
    }

    pub fn volume(&self, name: VolumeName) -> Opened {
        match &self.last {
            Some((last, volume)) if *last == name => volume.clone(),
            _ => self.store.read(name),
        }
    }

    /// Fails unless every volume is there, from the start to the head.
    pub fn check_volumes(&self) -> Result<(), Error> {
        let indexes = self.names.iter().map(|name| name.index);
        match &self.head {
            Ok(head) if indexes.eq(self.start.index..=head.volume) => Ok(()),
            _ => self.entries().try_for_each(|entry| entry.map(drop)),
        }
    }

    /// The last volume, or the first if one is missing.
    pub fn last_unless_broken(&self) -> VolumeName {
        let is_unbroken =
            self.names.iter().zip(self.start.index..).all(|(name, index)| name.index == index);
        self.names.last().copied().filter(|_| is_unbroken).unwrap_or(self.start)
    }

    /// Removes the volumes that end before this step, and returns the first step that is left.
    pub fn prune(&self, before: u64) -> Result<u64, Error> {
        let start =
            self.names.iter().rfind(|name| name.after < before).copied().unwrap_or(self.start);
        // Volumes before the start are what an earlier pruning did not get to.
        if self.store.volumes()?.first().is_some_and(|first| first.index < start.index) {
            // What is left must do without them.
            let first = self.checkpoint(start)?;
            let last = self.checkpoint(self.names.last().copied().unwrap_or(start))?;
            let needed = first.shelves.into_iter().filter(|shelf| last.shelves.contains(shelf));
            for shelf in needed.filter(|shelf| shelf.volume >= self.start.index) {
                self.mending(shelf, || shelf.read(&*self.store))?;
            }
            self.store.prune(start)?;
            tracing::info!(oldest = start.after + 1, "pruned");
        }
        Ok(start.after + 1)
    }

    /// A shelf's bytes, from its volume if they are not sound.
    pub fn shelf(&self, shelf: Shelf) -> Result<Vec<u8>, Error> {
        shelf.read(&*self.store).or_else(|flaw| self.derive(shelf, flaw))
    }

    /// Runs `read`. If it finds the shelf damaged, fills that anew and runs it again.
    pub fn mending<T>(
        &self,
        shelf: Shelf,
        mut read: impl FnMut() -> Result<T, Flaw>,
    ) -> Result<T, Error> {
        read().or_else(|flaw| {
            self.store.put_annex(Annex::Shelf(shelf.volume), &self.derive(shelf, flaw)?)?;
            read().map_err(|flaw| self.at_the_end(flaw))
        })
    }

    fn derive(&self, shelf: Shelf, flaw: Flaw) -> Result<Vec<u8>, Error> {
        let name = self.names.iter().find(|name| name.index == shelf.volume);
        let (Some(name), Flaw::Damage(_)) = (name, &flaw) else {
            return Err(self.at_the_end(flaw));
        };
        let (mut entries, mut receipts) = (self.entries_from(*name), Vec::new());
        entries.opening_checkpoint()?;
        while (receipts.len() as u64) < shelf.count {
            match entries.next().transpose()? {
                Some(Entry::Record(stored)) => {
                    receipts.extend(Receipt::of_step(&stored.record.step).at(self.store.path())?)
                }
                Some(Entry::Refusals(more)) => receipts.extend(more),
                Some(Entry::Checkpoint(_)) | None => return Err(self.at_the_end(flaw)),
            }
        }
        Ok(shelf.fill(&receipts))
    }

    /// For damage that takes nothing from the history.
    fn at_the_end(&self, flaw: Flaw) -> Error {
        flaw.after(self.head.as_ref().map_or(0, |head| head.seq))
    }
}

/// An error in reading step `seq` may only mean that it has been pruned or deleted meanwhile.
pub(super) fn unless_pruned(store: &dyn Store, seq: u64, flaw: Flaw) -> Error {
    match store.start() {
        Ok(start) if seq <= start.after => Error::Pruned { oldest: start.after + 1 },
        Err(Flaw::Unread(deleted @ Error::NoJournal { .. })) => deleted,
        _ => flaw.after(seq - 1),
    }
}
