//! Walks a journal's volumes, and makes sure that nothing is missing between or after them.

use std::path::PathBuf;

use super::blocks::Block;
use super::checkpoint::Checkpoint;
use super::directory::{Directory, Head, VolumeName, volumes};
use super::flaw::Flaw;
use super::format::Hash;
use super::volume::{Volume, holds_steps};
use crate::model::Error;
use crate::stages::Record;

#[expect(clippy::large_enum_variant, reason = "nearly every entry is a record")]
pub(super) enum Entry {
    Checkpoint(Box<Checkpoint>),
    /// With the chain after it.
    Record(Record, Hash),
}

/// It needs the lock only to be opened: closed volumes never change, and the last is copied.
pub(super) struct Reader {
    path: PathBuf,
    /// Or why it cannot be trusted. The volumes are read even then, to say how far they are sound.
    head: Result<Head, String>,
    /// The volumes from the first on, as far as none is missing and the head knows them.
    pub names: Vec<VolumeName>,
    last: Option<Result<Volume, Error>>,
}

impl Reader {
    pub fn open(directory: &Directory) -> Result<Reader, Error> {
        let path = directory.path.clone();
        let mut head = directory.checked_head()?.map_err(|flaw| flaw.0);
        let mut names = volumes(&path)?;
        if let Ok(Head { volume, .. }) = head {
            let mut beyond = names.iter().filter(|name| name.index > volume);
            let used = beyond.find_map(|name| {
                holds_steps(&path, *name).map(|holds| holds.then_some(name)).transpose()
            });
            match used.transpose()? {
                Some(name) => head = Err(format!("{name} holds steps that the head does not know")),
                None => names.retain(|name| name.index <= volume),
            }
        }
        names.truncate(
            names.iter().zip(0..).take_while(|(name, index)| name.index == *index).count(),
        );
        let last = names.last().map(|name| Volume::copy_of(&path, *name));
        Ok(Reader { path, head, names, last })
    }

    pub fn entries(&self) -> Entries<'_> {
        self.entries_from(0)
    }

    /// Starts at the checkpoint of this volume.
    pub fn entries_from(&self, volume: usize) -> Entries<'_> {
        let seq = self.names.get(volume).map_or(0, |name| name.after);
        Entries {
            reader: self,
            next_volume: volume,
            volume: None,
            block: Vec::new().into_iter(),
            seq,
            chain: None,
            ended: false,
        }
    }

    pub fn records(&self) -> impl Iterator<Item = Result<Record, Error>> + '_ {
        self.entries().filter_map(|entry| match entry {
            Ok(Entry::Checkpoint(_)) => None,
            Ok(Entry::Record(record, _)) => Some(Ok(record)),
            Err(error) => Some(Err(error)),
        })
    }
}

pub(super) struct Entries<'a> {
    reader: &'a Reader,
    next_volume: usize,
    volume: Option<Volume>,
    block: std::vec::IntoIter<(Record, Hash)>,
    /// The last step given, and the chain after it.
    seq: u64,
    chain: Option<Hash>,
    ended: bool,
}

impl Iterator for Entries<'_> {
    type Item = Result<Entry, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.ended {
            return None;
        }
        let entry = self.advance().transpose();
        self.ended = !matches!(entry, Some(Ok(_)));
        entry
    }
}

impl Entries<'_> {
    /// The checkpoint that the entries start with. Call it before taking any other.
    pub fn opening_checkpoint(&mut self) -> Result<Checkpoint, Error> {
        match self.next().transpose()? {
            Some(Entry::Checkpoint(checkpoint)) => Ok(*checkpoint),
            _ => Err(Flaw("a checkpoint is missing".into()).after(0)),
        }
    }

    fn advance(&mut self) -> Result<Option<Entry>, Error> {
        if self.block.len() == 0 {
            self.read_block().map_err(|flaw| flaw.after(self.seq))?;
        }
        if let Some((record, chain)) = self.block.next() {
            if matches!(self.reader.head, Ok(head) if head.seq == self.seq + 1 && head.chain != chain)
            {
                return Err(
                    Flaw("the last step is not the one that the head names".into()).after(self.seq)
                );
            }
            (self.seq, self.chain) = (self.seq + 1, Some(chain));
            return Ok(Some(Entry::Record(record, chain)));
        }
        match self.reader.names.get(self.next_volume) {
            Some(name) => {
                self.open_volume(*name).map(|checkpoint| Some(Entry::Checkpoint(checkpoint)))
            }
            None => self.check_end().map(|()| None).map_err(|flaw| flaw.after(self.seq)),
        }
    }

    fn read_block(&mut self) -> Result<(), Flaw> {
        let Some(volume) = &self.volume else { return Ok(()) };
        match Block::read(volume, self.seq + 1) {
            Ok(Some(block)) if Some(block.chain_before) != self.chain => {
                Err(Flaw("the hash chain is broken".into()))
            }
            Ok(Some(block)) => {
                self.block = block.records.into_iter();
                Ok(())
            }
            Ok(None) => Ok(()),
            // Beyond the head, this is a write that a crash tore, and that nobody was told of.
            Err(_) if matches!(self.reader.head, Ok(head) if head.seq <= self.seq) => Ok(()),
            Err(flaw) => Err(flaw),
        }
    }

    fn open_volume(&mut self, name: VolumeName) -> Result<Box<Checkpoint>, Error> {
        if name.after != self.seq {
            return Err(Flaw(format!("the steps up to {} are missing", name.after)).after(self.seq));
        }
        self.next_volume += 1;
        let volume = match &self.reader.last {
            Some(last) if self.next_volume == self.reader.names.len() => last.clone()?,
            _ => Volume::copy_of(&self.reader.path, name)?,
        };
        let checkpoint = volume.checkpoint().map_err(|flaw| flaw.after(self.seq))?;
        if checkpoint.saved.totals.seq != self.seq
            || self.chain.is_some_and(|chain| chain != checkpoint.chain)
        {
            return Err(Flaw(format!("{name} belongs to another history")).after(self.seq));
        }
        (self.volume, self.chain) = (Some(volume), Some(checkpoint.chain));
        Ok(Box::new(checkpoint))
    }

    fn check_end(&self) -> Result<(), Flaw> {
        match &self.reader.head {
            Err(why) => Err(Flaw(why.clone())),
            Ok(head) if head.seq > self.seq => {
                Err(Flaw(format!("the steps up to {} are missing", head.seq)))
            }
            Ok(head) if head.volume + 1 != self.next_volume as u64 => {
                Err(Flaw(format!("volume {} is missing", self.next_volume)))
            }
            Ok(head) if head.seq == self.seq && Some(head.chain) != self.chain => {
                Err(Flaw("the head belongs to another history".into()))
            }
            Ok(_) => Ok(()),
        }
    }
}
