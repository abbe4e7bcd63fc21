//! Checkpoints: a frame with the header, one with the memory, frames of items, and a hash.

use std::io;

use rkyv::{Archive, Deserialize, Serialize};
use roaring::RoaringTreemap;

use super::flaw::Flaw;
use super::format::{Hash, frames, load, push_frame, store};
use super::migration;
use super::receipts::Shelf;
use super::store::{Appender, Head, Store, Table, Volume};
use crate::books::{Ledger, SavedGoods, SavedItem, SavedState};
use crate::bound::Proofs;
use crate::model::{
    Attributes, BinType, Contract, Conversion, Error, ItemId, Note, Refitted, Settings,
    SettingsBuilder, Ticks, Time, TypeIndex, Vector, check_type,
};
use crate::past::Times;
use crate::pipeline::REVISION;

const ITEMS_PER_FRAME: usize = 4_096;

/// What a volume starts with: all that is needed to go on without the volumes before it.
pub(super) struct Checkpoint {
    /// What the pool was first opened with.
    pub settings: Settings,
    /// The algorithm revision that decided this volume's steps.
    pub revision: u32,
    /// The chain up to here.
    pub chain: Hash,
    /// The times of the shipments and releases up to here.
    pub times: Times,
    /// Where the receipts of the remembered retry keys are.
    pub shelves: Vec<Shelf>,
    pub saved: SavedState,
    /// That revision's own state. Empty where it started afresh.
    pub memory: Vec<u8>,
}

/// All of a checkpoint but its memory and its items, without what can be derived.
#[derive(Archive, Serialize, Deserialize)]
pub(super) struct Header {
    pub settings: SettingsBuilder,
    pub revision: u32,
    pub chain: Hash,
    pub times: Times,
    pub shelves: Vec<Shelf>,
    pub ledger: Ledger,
    pub sealed: Vec<u64>,
    /// A Roaring bitmap.
    pub dispatched: Vec<u8>,
    pub last_bin: u64,
    pub last_baseline_bin: u64,
    pub proofs: Proofs,
    pub types: Vec<BinType>,
    pub released: Option<[Time; 2]>,
    pub released_bins: Vec<(u64, Time)>,
    pub refitted: Option<Refitted>,
    pub shipped: Vec<u64>,
    pub notes: Vec<Note>,
}

/// Likewise a [`SavedItem`].
#[derive(Archive, Serialize, Deserialize)]
pub(super) struct Item {
    pub id: ItemId,
    pub size: Ticks,
    pub serial: u64,
    pub bin: u64,
    pub baseline_bin: u64,
    pub position: u32,
    pub pinned: bool,
    #[rkyv(with = rkyv::with::Niche)]
    pub goods: Option<Box<Goods>>,
}

#[derive(Archive, Serialize, Deserialize)]
pub(super) struct Goods {
    /// In the dimensions after the first.
    pub further_sizes: Vec<Ticks>,
    pub attributes: Attributes,
    pub bin_types: [TypeIndex; 2],
}

impl Checkpoint {
    pub fn first(settings: &Settings) -> Checkpoint {
        Checkpoint {
            settings: settings.clone(),
            revision: REVISION,
            chain: blake3::hash(&serde_json::to_vec(settings).unwrap_or_default()).into(),
            times: Times::default(),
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
            Some((body, hash)) if blake3::hash(body).as_bytes() == hash => Checkpoint::load(body),
            _ => Err(Flaw::new("a checkpoint does not match its hash")),
        }
    }

    /// The head of a journal that ends with this, in the volume of that index.
    pub fn head(&self, volume: u64) -> Head {
        Head { volume, seq: self.saved.ledger.seq, chain: self.chain }
    }

    /// Starts the volume of this index.
    pub fn write(&self, store: &dyn Store, volume: u64) -> Result<Box<dyn Appender>, Error> {
        let mut pieces =
            self.frames().map(Some).chain([None]).scan(blake3::Hasher::new(), |hasher, frame| {
                let frame = frame.map(|frame| frame.inspect(|bytes| _ = hasher.update(bytes)));
                Some(frame.unwrap_or_else(|| Ok(hasher.finalize().as_bytes().to_vec())))
            });
        store.start_volume(self.head(volume), &mut pieces)
    }

    /// One at a time, since all of them can be too many bytes to hold.
    fn frames(&self) -> impl Iterator<Item = io::Result<Vec<u8>>> {
        let Checkpoint { settings, revision, chain, times, shelves, saved, memory } = self;
        let header = Header {
            settings: settings.to_builder(),
            revision: *revision,
            chain: *chain,
            times: times.clone(),
            shelves: shelves.clone(),
            ledger: saved.ledger,
            sealed: saved.sealed.clone(),
            dispatched: bitmap_bytes(&saved.dispatched),
            last_bin: saved.last_bin,
            last_baseline_bin: saved.last_baseline_bin,
            proofs: saved.proofs.clone(),
            types: saved.types.clone(),
            released: saved.released.clone(),
            released_bins: saved.released_bins.clone(),
            refitted: saved.refitted.clone(),
            shipped: saved.shipped.clone(),
            notes: saved.notes.clone(),
        };
        let framed = |bytes: &[u8]| {
            let mut frame = Vec::new();
            push_frame(&mut frame, bytes);
            frame
        };
        let items = saved.items.chunks(ITEMS_PER_FRAME).map(move |items| {
            let item = |saved| Item::of(saved, settings.capacities().len());
            Ok(framed(&store(&Vec::from_iter(items.iter().map(item)))?))
        });
        [store(&header).map(|own| framed(&own)), Ok(framed(memory))].into_iter().chain(items)
    }

    fn load(bytes: &[u8]) -> Result<Checkpoint, Flaw> {
        let [header, memory, item_frames @ ..] = &frames(bytes)?[..] else {
            return Err(Flaw::new("a checkpoint is cut short"));
        };
        let header = load(header, migration::header)?;
        let Header { revision, chain, times, shelves, ledger, sealed, proofs, released, .. } =
            header;
        let wrong = |why: &dyn std::fmt::Display| Flaw::new(format!("a checkpoint's {why}"));
        let settings = header.settings.build().map_err(|error| wrong(&error))?;
        let contract = Contract::of_revision(revision);
        let (mut types, dimensions) = (header.types, settings.capacities().len());
        for given in &mut types {
            check_type(given, dimensions, settings.trim())
                .map_err(|why| wrong(&format!("types {why}")))?;
            if contract == Contract::Earlier {
                migration::add_labels(given, &settings);
            }
        }
        let mut saved = SavedState {
            contract,
            ledger,
            items: Vec::new(),
            sealed,
            dispatched: RoaringTreemap::deserialize_from(&header.dispatched[..])
                .map_err(|_| Flaw::undecodable())?,
            last_bin: header.last_bin,
            last_baseline_bin: header.last_baseline_bin,
            proofs,
            types,
            released,
            released_bins: header.released_bins,
            refitted: header.refitted,
            shipped: header.shipped,
            notes: header.notes,
        };
        let fleet = saved.fleet(&settings);
        let mut conversion = Conversion::to(&fleet);
        for frame in item_frames {
            saved.items.extend(
                load(frame, migration::items)?.into_iter().map(|own| own.saved(&mut conversion)),
            );
        }
        Ok(Checkpoint { settings, revision, chain, times, shelves, saved, memory: memory.to_vec() })
    }
}

impl Item {
    fn of(saved: &SavedItem, dimensions: usize) -> Item {
        let SavedItem { size, serial, bin, position, baseline_bin, pinned, .. } = *saved;
        let goods = saved.goods.as_deref().map(|SavedGoods { goods, bin_types }| {
            let further_sizes = goods.shape.spans.0[1..dimensions].to_vec();
            Box::new(Goods {
                further_sizes,
                attributes: goods.attributes.clone(),
                bin_types: *bin_types,
            })
        });
        Item { id: saved.id.clone(), size, serial, bin, baseline_bin, position, pinned, goods }
    }

    fn saved(self, conversion: &mut Conversion<'_>) -> SavedItem {
        let Item { id, size, serial, bin, baseline_bin, position, pinned, goods } = self;
        let goods = goods.and_then(|goods| {
            let Goods { further_sizes, attributes, bin_types } = *goods;
            let sizes = Vector::of([size].into_iter().chain(further_sizes));
            Some(Box::new(SavedGoods { goods: conversion.goods(sizes, attributes)?, bin_types }))
        });
        SavedItem { id, size, serial, bin, position, baseline_bin, pinned, goods }
    }
}

/// Every checkpoint has every bin that was ever dispatched, so each takes about a bit at most.
pub(super) fn bitmap_bytes(bins: &RoaringTreemap) -> Vec<u8> {
    let in_runs = bins.bitmaps().map(|(high, part)| {
        let mut part = part.clone();
        part.optimize();
        (high, part)
    });
    let mut bytes = Vec::new();
    RoaringTreemap::from_bitmaps(in_runs)
        .serialize_into(&mut bytes)
        .expect("a vector takes any bytes");
    bytes
}
