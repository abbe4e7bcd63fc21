//! Checkpoints, as the rest of the journal sees them.

use super::convert::{load_checkpoint, store_checkpoint};
use super::flaw::Flaw;
use super::format::Hash;
use super::receipts::Shelf;
use super::store::{Appender, Head, Store, Table, Volume};
use crate::model::{At, Error, Settings};
use crate::packing::SavedState;
use crate::stages::REVISION;

/// What a volume starts with: all that is needed to go on without the volumes before it.
pub(super) struct Checkpoint {
    /// What the pool was first opened with.
    pub settings: Settings,
    /// The algorithm revision that decided this volume's steps.
    pub revision: u32,
    /// The chain up to here.
    pub chain: Hash,
    /// Where the receipts of the remembered retry keys are.
    pub shelves: Vec<Shelf>,
    pub saved: SavedState,
    /// That revision's own state. Empty where it started afresh.
    pub memory: Vec<u8>,
}

impl Checkpoint {
    pub fn first(settings: &Settings) -> Checkpoint {
        Checkpoint {
            settings: settings.clone(),
            revision: REVISION,
            chain: blake3::hash(&serde_json::to_vec(settings).unwrap_or_default()).into(),
            shelves: Vec::new(),
            saved: SavedState::default(),
            memory: Vec::new(),
        }
    }

    pub fn read(volume: &dyn Volume) -> Result<Checkpoint, Flaw> {
        let bytes = volume
            .get(Table::Checkpoint, 0)?
            .ok_or_else(|| Flaw::new("a checkpoint is missing"))?;
        match bytes.split_last_chunk() {
            Some((body, hash)) if blake3::hash(body).as_bytes() == hash => load_checkpoint(body),
            _ => Err(Flaw::new("a checkpoint does not match its hash")),
        }
    }

    /// The head of a journal that ends with this, in the volume of that index.
    pub fn head(&self, volume: u64) -> Head {
        Head { volume, seq: self.saved.totals.seq, chain: self.chain }
    }

    /// Starts the volume of this index.
    pub fn write(&self, store: &dyn Store, volume: u64) -> Result<Box<dyn Appender>, Error> {
        let frames = store_checkpoint(self).at(store.path())?;
        let mut pieces =
            frames.map(Some).chain([None]).scan(blake3::Hasher::new(), |hasher, frame| {
                let frame = frame.map(|frame| frame.inspect(|bytes| _ = hasher.update(bytes)));
                Some(frame.unwrap_or_else(|| Ok(hasher.finalize().as_bytes().to_vec())))
            });
        store.start_volume(self.head(volume), &mut pieces)
    }
}
