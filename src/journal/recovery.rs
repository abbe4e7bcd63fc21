//! Opens a journal for writing, and brings the stages back to where it ends.

use std::collections::{BTreeMap, VecDeque};
use std::path::Path;

use serde_json::Value;

use super::checkpoint::Checkpoint;
use super::directory::{Directory, Head};
use super::faults::Faults;
use super::format::Hash;
use super::reader::{Entry, Reader};
use super::verify::{follow, redecide, resume};
use super::volume::{Volume, set_aside_unfinished};
use super::writer::Writer;
use crate::model::{Error, Outcome, Settings, Step, limits};
use crate::packing::SavedState;
use crate::stages::{Audit, Engine, Memory, REVISION, Record};

/// What a pool starts from.
pub(crate) struct Recovered {
    pub settings: Settings,
    pub engine: Engine,
    pub writer: Option<Writer>,
    /// The outcomes of the remembered retry keys, in order.
    pub keyed: VecDeque<Outcome>,
    /// The steps since the last checkpoint.
    pub unsaved_steps: u64,
}

impl Recovered {
    pub fn empty(settings: Settings, writer: Option<Writer>) -> Recovered {
        Recovered {
            engine: Engine::new(&settings),
            settings,
            writer,
            keyed: VecDeque::new(),
            unsaved_steps: 0,
        }
    }
}

/// With `settings`, a missing journal is created and an existing one must have the same.
pub(crate) fn recover(
    path: &Path,
    settings: Option<Settings>,
    faults: Faults,
) -> Result<Recovered, Error> {
    if settings.is_none() {
        Directory::inspect(path)?;
    }
    let directory = Directory::claim(path)?;
    match settings {
        Some(settings) if directory.is_blank()? => {
            let writer = Writer::create(directory, &Checkpoint::first(&settings), faults)?;
            Ok(Recovered::empty(settings, Some(writer)))
        }
        _ => reopen(directory, settings.as_ref(), faults),
    }
}

fn reopen(
    directory: Directory,
    wanted: Option<&Settings>,
    faults: Faults,
) -> Result<Recovered, Error> {
    // Everything is read from copies first, so that damage is found before sled overwrites it.
    let reader = Reader::open(&directory)?;
    let last = reader.names.len().saturating_sub(1);
    // Damage at the end says little about how far the whole is sound, so look from the start.
    let earliest = |error: Error| reader.entries().find_map(Result::err).unwrap_or(error);
    let Tail { checkpoint, records, chain } = read_tail(&reader, last).map_err(earliest)?;
    if let Some(wanted) = wanted {
        compare(&checkpoint.settings, wanted)?;
    }
    let keyed = keyed_steps(&reader, &checkpoint, &records).map_err(earliest)?;
    let (mut engine, afresh) = catch_up(&checkpoint, &records)?;
    keyed.iter().for_each(|step| engine.intake.remember(&step.command, step.outcome.seq));

    let (name, seq) = (reader.names[last], engine.intake.seq());
    set_aside_unfinished(&directory.path, name.index + 1, seq)?;
    let volume = Volume::open(&directory.path, name)?;
    let head = Head { volume: name.index, seq, chain };
    let mut writer = Writer::resume(directory, &checkpoint, (name, volume), head, faults)?;
    writer.migrate()?;
    writer.count_keys(
        records.iter().filter(|record| record.step.command.key.is_some()).count() as u64
    );
    // Steps beyond the head may have been read from the system's cache, and not be on disk yet.
    writer.commit()?;
    let unsaved_steps = if afresh.is_some() { 0 } else { records.len() as u64 };
    if let Some(saved) = afresh {
        tracing::info!(
            seq,
            recorded = checkpoint.revision,
            REVISION,
            "deriving the solver's state afresh"
        );
        writer.checkpoint(saved, None)?;
    }
    let keyed = keyed.into_iter().map(|step| step.outcome).collect();
    Ok(Recovered {
        settings: checkpoint.settings,
        engine,
        writer: Some(writer),
        keyed,
        unsaved_steps,
    })
}

/// The last volume.
struct Tail {
    checkpoint: Checkpoint,
    records: Vec<Record>,
    chain: Hash,
}

fn read_tail(reader: &Reader, volume: usize) -> Result<Tail, Error> {
    let mut entries = reader.entries_from(volume);
    let checkpoint = entries.opening_checkpoint()?;
    let mut tail = Tail { chain: checkpoint.chain, checkpoint, records: Vec::new() };
    for entry in entries {
        if let Entry::Record(record, chain) = entry? {
            tail.records.push(record);
            tail.chain = chain;
        }
    }
    Ok(tail)
}

/// The latest steps with a retry key, in order.
fn keyed_steps(
    reader: &Reader,
    checkpoint: &Checkpoint,
    tail: &[Record],
) -> Result<VecDeque<Step>, Error> {
    let mut steps = VecDeque::new();
    let mut note = |step: &Step| {
        if step.command.key.is_some() {
            steps.push_back(step.clone());
            if steps.len() > limits::REMEMBERED_KEYS {
                steps.pop_front();
            }
        }
    };
    for &(volume, _) in &checkpoint.keyed {
        for (at, entry) in reader.entries_from(volume as usize).enumerate() {
            match entry? {
                Entry::Record(record, _) => note(&record.step),
                Entry::Checkpoint(_) if at > 0 => break,
                Entry::Checkpoint(_) => {}
            }
        }
    }
    tail.iter().for_each(|record| note(&record.step));
    Ok(steps)
}

/// Decides the last steps again where that gives what was recorded. Otherwise the recorded
/// outcomes rebuild the packing, and its state is returned to start a new volume.
fn catch_up(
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
    records.iter().try_for_each(|record| follow(&mut audit, record))?;
    let saved = audit.books().save();
    Ok((Engine::restore(&checkpoint.settings, &saved, Memory::default()), Some(saved)))
}

fn compare(recorded: &Settings, given: &Settings) -> Result<(), Error> {
    let [recorded, given] = [recorded, given].map(|settings| {
        serde_json::to_value(settings)
            .and_then(serde_json::from_value::<BTreeMap<String, Value>>)
            .unwrap_or_default()
    });
    // A different policy explains all the other differences, so it is named first.
    let names = recorded.keys().chain(given.keys()).map(String::as_str);
    let Some(name) =
        ["policy"].into_iter().chain(names).find(|name| recorded.get(*name) != given.get(*name))
    else {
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
