//! Opens a journal for writing, and brings the stages back to where it ends.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde_json::Value;

use super::blocks::{Block, Stored};
use super::checkpoint::Checkpoint;
use super::entries::Entry;
use super::flaw::Flaw;
use super::format::check_layout;
use super::reader::Reader;
use super::receipts::Receipt;
use super::store::{Head, Store, Table, Volume, VolumeName};
use super::verify::{follow, redecide, resume};
use super::writer::Writer;
use crate::books::SavedState;
use crate::model::{At, Contract, Error, Settings};
use crate::pipeline::{Audit, Engine, Keys, Memory, REVISION, Record};

/// What a pool starts from.
pub(crate) struct Recovered {
    pub settings: Settings,
    pub engine: Engine,
    pub writer: Option<Writer>,
    /// The steps since the last checkpoint.
    pub unsaved_steps: u64,
}

impl Recovered {
    pub fn empty(settings: Settings, writer: Option<Writer>) -> Recovered {
        Recovered { engine: Engine::new(&settings), settings, writer, unsaved_steps: 0 }
    }
}

/// With `settings`, a missing journal is created and an existing one must have the same.
pub(crate) fn recover(
    store: Arc<dyn Store>,
    settings: Option<Settings>,
) -> Result<Recovered, Error> {
    check_layout()?;
    if !store.is_blank()? {
        return reopen(store, settings.as_ref());
    }
    let settings = settings.ok_or_else(|| Error::NoJournal { path: store.path().to_owned() })?;
    store.prepare()?;
    let writer = Writer::create(store.clone(), 0, &Checkpoint::first(&settings))?;
    store.complete(VolumeName::default())?;
    Ok(Recovered::empty(settings, Some(writer)))
}

fn reopen(store: Arc<dyn Store>, wanted: Option<&Settings>) -> Result<Recovered, Error> {
    // Everything is read first, so that damage is found before anything is written over it.
    let reader = Reader::open(store.clone())?;
    // Damage at the end says little about how far the whole is sound, so look from the start.
    let earliest = |error: Error| match error {
        Error::Damaged { .. } => reader.entries().find_map(Result::err).unwrap_or(error),
        _ => error,
    };
    let name = reader.last_unless_broken();
    let Tail { checkpoint, records, receipts, refusal_entries, head } =
        read_tail(&reader, name).map_err(earliest)?;
    let (mut engine, afresh) = catch_up(&reader, &checkpoint, &records)?;
    if let Some(wanted) = wanted {
        compare(&checkpoint.settings, &engine.reconciliation.books().settings, wanted)?;
    }
    engine.intake.keys = read_keys(&reader, &checkpoint, &receipts).map_err(earliest)?;

    let mut appender = store.continue_volume(name, head)?;
    check_end(&*appender.volume(), name, head).map_err(|flaw| flaw.after(name.after))?;
    appender.commit(head)?;
    let mut writer = Writer::resume(store, appender, &checkpoint, head, receipts, refusal_entries);
    records.iter().try_for_each(|record| writer.index(&record.step))?;
    let unsaved_steps = if afresh.is_some() { 0 } else { records.len() as u64 + refusal_entries };
    if let Some(saved) = afresh {
        let (seq, recorded) = (head.seq, checkpoint.revision);
        tracing::info!(seq, recorded, REVISION, "deriving the solver's state afresh");
        writer.checkpoint(saved, None)?;
    }
    Ok(Recovered { settings: checkpoint.settings, engine, writer: Some(writer), unsaved_steps })
}

/// The last volume.
struct Tail {
    checkpoint: Checkpoint,
    records: Vec<Record>,
    receipts: Vec<Receipt>,
    refusal_entries: u64,
    head: Head,
}

fn read_tail(reader: &Reader, name: VolumeName) -> Result<Tail, Error> {
    let mut entries = reader.entries_from(name);
    let checkpoint = entries.opening_checkpoint()?;
    let (head, records, receipts) = (checkpoint.head(name.index), Vec::new(), Vec::new());
    let mut tail = Tail { checkpoint, records, receipts, refusal_entries: 0, head };
    for entry in entries {
        match entry? {
            Entry::Record(Stored { record, chain, .. }) => {
                tail.receipts.extend(Receipt::of_step(&record.step).at(reader.store.path())?);
                tail.head = Head { seq: record.step.outcome.seq, chain, ..tail.head };
                tail.records.push(record);
            }
            Entry::Refusals(receipts) => {
                tail.receipts.extend(receipts);
                tail.refusal_entries += 1;
            }
            Entry::Checkpoint(_) => {
                let broken = reader.entries().find_map(Result::err);
                return Err(broken
                    .unwrap_or_else(|| Flaw::new("a volume is there twice").after(tail.head.seq)));
            }
        }
    }
    Ok(tail)
}

/// A shelf that is missing is filled from its volume.
fn read_keys(reader: &Reader, checkpoint: &Checkpoint, tail: &[Receipt]) -> Result<Keys, Error> {
    let shelved: u64 = checkpoint.shelves.iter().map(|shelf| shelf.count).sum();
    let mut digests = Vec::with_capacity(shelved as usize + tail.len());
    for shelf in &checkpoint.shelves {
        reader.mending(*shelf, || shelf.read_digests(&*reader.store, &mut digests))?;
    }
    digests.extend(tail.iter().map(|receipt| receipt.digest));
    Ok(Keys::restore(digests))
}

/// The steps were read from a copy. sled takes a failed read of the volume itself for its end.
fn check_end(volume: &dyn Volume, name: VolumeName, head: Head) -> Result<(), Flaw> {
    let last = volume.last_at_or_before(Table::Steps, head.seq)?;
    let block = last.map(|first_seq| Block::read(volume, first_seq)).transpose()?.flatten();
    let end = block.as_ref().and_then(|block| block.records.last());
    if end.map_or(head.seq == name.after, |stored| stored.chain == head.chain) {
        return Ok(());
    }
    Err(Flaw::new(format!("{name} did not read the same twice")))
}

/// Decides the last steps again where that gives what was recorded. Otherwise the recorded
/// outcomes rebuild the packing, and its state is returned to start a new volume.
fn catch_up(
    reader: &Reader,
    checkpoint: &Checkpoint,
    records: &[Record],
) -> Result<(Engine, Option<SavedState>), Error> {
    if let Some(mut engine) = resume(checkpoint) {
        match records.iter().try_for_each(|record| redecide(&mut engine, record)) {
            Ok(()) => return Ok((engine, None)),
            Err(error) => tracing::warn!(%error, "following the recorded outcomes instead"),
        }
    }
    let mut audit = Audit::restore(&checkpoint.settings, &checkpoint.saved);
    records.iter().try_for_each(|record| follow(&mut audit, record).map(drop))?;
    let mut saved = audit.books().save().upgraded(&checkpoint.settings);
    if checkpoint.saved.contract == Contract::Earlier && !saved.dispatched.is_empty() {
        saved.shipped = super::migration::shipped(reader);
    }
    Ok((Engine::restore(&checkpoint.settings, &saved, Memory::default()), Some(saved)))
}

/// Where a command has changed a setting, both the original and the one in force are taken.
fn compare(original: &Settings, in_force: &Settings, given: &Settings) -> Result<(), Error> {
    let [original, recorded, given] = [original, in_force, given].map(|settings| {
        serde_json::to_value(settings)
            .and_then(serde_json::from_value::<BTreeMap<String, Value>>)
            .unwrap_or_default()
    });
    // A different policy explains all the other differences, so it is named first.
    let names = recorded.keys().chain(given.keys()).map(String::as_str);
    let differs =
        |name: &&str| [&original, &recorded].iter().all(|own| own.get(*name) != given.get(*name));
    let Some(name) = ["policy"].into_iter().chain(names).find(differs) else {
        return Ok(());
    };
    let show = |value: Option<&Value>| {
        value.map_or("none".into(), |value| {
            value.to_string().trim_end_matches(".0").replace('"', "")
        })
    };
    Err(Error::SettingsDiffer {
        setting: name.into(),
        recorded: show(recorded.get(name)),
        given: show(given.get(name)),
    })
}
