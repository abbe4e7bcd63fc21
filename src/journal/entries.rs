//! Walks a journal's volumes, and makes sure that nothing is missing between or after them.

use std::sync::Arc;

use super::blocks::{Block, Stored};
use super::checkpoint::Checkpoint;
use super::flaw::Flaw;
use super::format::Hash;
use super::migration::EffectFinder;
use super::reader::{Reader, unless_pruned};
use super::receipts::{Receipt, Refusals};
use super::store::{Table, Volume, VolumeName};
use crate::model::{Error, Step};

#[expect(clippy::large_enum_variant, reason = "nearly every entry is a record")]
pub(super) enum Entry {
    Checkpoint(Box<Checkpoint>),
    Record(Stored),
    Refusals(Vec<Receipt>),
}

pub(super) struct Entries<'a> {
    reader: &'a Reader,
    /// The index of the volume after the one being read.
    pub next_volume: u64,
    volume: Option<Arc<dyn Volume>>,
    block: std::vec::IntoIter<Stored>,
    finder: Option<EffectFinder>,
    /// The volume's next refusals, and their number.
    refusals: Option<(Refusals, u64)>,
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
        let entry = self.advance();
        self.ended = !matches!(entry, Ok(Some(_)));
        entry.map_err(|flaw| unless_pruned(&*self.reader.store, self.seq + 1, flaw)).transpose()
    }
}

impl<'a> Entries<'a> {
    pub fn new(reader: &'a Reader, first: VolumeName) -> Entries<'a> {
        Entries {
            reader,
            next_volume: first.index,
            volume: None,
            block: Vec::new().into_iter(),
            finder: None,
            refusals: None,
            seq: first.after,
            chain: None,
            ended: false,
        }
    }

    /// The checkpoint that the entries start with. Call it before taking any other.
    pub fn opening_checkpoint(&mut self) -> Result<Checkpoint, Error> {
        match self.next().transpose()? {
            Some(Entry::Checkpoint(checkpoint)) => Ok(*checkpoint),
            _ => Err(Flaw::new("a checkpoint is missing").after(self.seq)),
        }
    }

    /// Gives the steps their effects, whatever format they are stored in.
    pub fn with_effects(self) -> Entries<'a> {
        Entries { finder: Some(EffectFinder::default()), ..self }
    }

    /// The steps, with their effects.
    pub fn steps(self) -> impl Iterator<Item = Result<Step, Error>> + 'a {
        self.with_effects().filter_map(|entry| match entry {
            Ok(Entry::Record(stored)) => Some(Ok(stored.record.step)),
            Ok(_) => None,
            Err(error) => Some(Err(error)),
        })
    }

    fn advance(&mut self) -> Result<Option<Entry>, Flaw> {
        if let Some((due, number)) = self.refusals.take_if(|(next, _)| next.after <= self.seq) {
            self.read_refusals(number + 1)?;
            return Ok(Some(Entry::Refusals(due.receipts)));
        }
        if self.block.len() == 0 {
            self.read_block()?;
        }
        if let Some(stored @ Stored { chain, .. }) = self.block.next() {
            if matches!(self.reader.head, Ok(head) if head.seq == self.seq + 1 && head.chain != chain)
            {
                return Err(Flaw::new("the last step is not the one that the head names"));
            }
            (self.seq, self.chain) = (self.seq + 1, Some(chain));
            return Ok(Some(Entry::Record(stored)));
        }
        let names = &self.reader.names;
        match names.get(names.partition_point(|name| name.index < self.next_volume)) {
            Some(name) => {
                self.open_volume(*name).map(|checkpoint| Some(Entry::Checkpoint(checkpoint)))
            }
            None => self.check_end().map(|()| None),
        }
    }

    fn read_refusals(&mut self, number: u64) -> Result<(), Flaw> {
        let Some(volume) = &self.volume else { return Ok(()) };
        self.refusals = Refusals::read(&**volume, number)?.map(|refusals| (refusals, number));
        Ok(())
    }

    fn read_block(&mut self) -> Result<(), Flaw> {
        let is_at_head = matches!(self.reader.head, Ok(head) if head.seq <= self.seq);
        let Some(volume) = self.volume.as_ref().filter(|_| self.reader.reads_on || !is_at_head)
        else {
            return Ok(());
        };
        match Block::read(&**volume, self.seq + 1) {
            Ok(Some(block)) if Some(block.chain_before) != self.chain => {
                return Err(Flaw::new("the hash chain is broken"));
            }
            Ok(Some(mut block)) => {
                self.finder.iter_mut().try_for_each(|own| own.complete(&**volume, &mut block))?;
                self.block = block.records.into_iter();
            }
            // The last block beyond the head is a write that a crash tore, and nobody was told of.
            Ok(None) | Err(Flaw::Damage(_)) if is_at_head => {
                if volume.last_at_or_before(Table::Steps, u64::MAX)? > Some(self.seq + 1) {
                    return Err(Flaw::new("a block of steps is lost, and later ones are there"));
                }
            }
            Ok(None) => {}
            Err(flaw) => return Err(flaw),
        }
        Ok(())
    }

    fn open_volume(&mut self, name: VolumeName) -> Result<Box<Checkpoint>, Flaw> {
        if name.index != self.next_volume {
            return Err(self.missing_volume());
        }
        if name.after != self.seq {
            return Err(Flaw::new(format!("the steps up to {} are missing", name.after)));
        }
        self.next_volume += 1;
        let volume = self.reader.volume(name)?;
        let checkpoint = Checkpoint::read(&*volume)?;
        if checkpoint.saved.ledger.seq != self.seq
            || self.chain.is_some_and(|chain| chain != checkpoint.chain)
        {
            return Err(Flaw::new(format!("{name} belongs to another history")));
        }
        (self.volume, self.chain) = (Some(volume), Some(checkpoint.chain));
        self.read_refusals(0)?;
        Ok(Box::new(checkpoint))
    }

    fn missing_volume(&self) -> Flaw {
        Flaw::new(format!("volume {} is missing", self.next_volume))
    }

    fn check_end(&self) -> Result<(), Flaw> {
        let head = self.reader.head.clone()?;
        if head.volume + 1 != self.next_volume {
            Err(self.missing_volume())
        } else if head.seq > self.seq {
            Err(Flaw::new(format!("the steps up to {} are missing", head.seq)))
        } else if head.seq == self.seq && Some(head.chain) != self.chain {
            Err(Flaw::new("the head belongs to another history"))
        } else {
            Ok(())
        }
    }
}
