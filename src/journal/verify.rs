//! Checks a whole journal.

use super::blocks::Stored;
use super::checkpoint::Checkpoint;
use super::entries::Entry;
use super::flaw::Flaw;
use super::format::load;
use super::reader::Reader;
use crate::books::SavedState;
use crate::model::{Error, Settings, Step};
use crate::pipeline::{Audit, Engine, Memory, REVISION, Record};

/// What [`Journal::verify`](crate::Journal::verify) found to be sound.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Verification {
    /// The steps checked against the hash chain, the contract and their certificates.
    pub steps: u64,
    /// How many of them were also decided again. Another algorithm revision decided the rest.
    pub redecided: u64,
    /// The end of the hash chain, in hexadecimal. Equal histories have equal hashes.
    pub hash: String,
}

/// The books before the first step. Those of a pruned journal can only be taken on trust.
pub(super) fn first_books(reader: &Reader, settings: &Settings) -> Result<Audit, Error> {
    let saved = reader.checkpoint(reader.start)?.saved;
    let blank = SavedState { contract: saved.contract, ..SavedState::default() };
    Ok(Audit::restore(settings, if reader.start.after == 0 { &blank } else { &saved }))
}

pub(super) fn verify(reader: &Reader, settings: &Settings) -> Result<Verification, Error> {
    let mut audit = first_books(reader, settings)?;
    let mut engine: Option<Engine> = None;
    let (mut steps, mut redecided, mut chain, mut shelves) = (0, 0, [0; 32], Vec::new());
    for entry in reader.entries() {
        match entry? {
            Entry::Checkpoint(checkpoint) => {
                audit.pass_checkpoint(settings, &checkpoint.saved);
                let has_own_baseline = !audit.books().packing.fleet.is_plain();
                if checkpoint.settings != *settings
                    || !agree(&checkpoint.saved, audit.books().save(), has_own_baseline)
                {
                    let cause = "the checkpoint after it does not follow from the steps".into();
                    return Err(Error::Diverged { seq: reader.start.after + steps, cause });
                }
                // An engine that runs on through a checkpoint also shows that restarts changed nothing.
                if engine.is_none()
                    || checkpoint.memory.is_empty()
                    || checkpoint.revision != REVISION
                {
                    engine = resume(&checkpoint);
                }
                (chain, shelves) = (checkpoint.chain, checkpoint.shelves);
            }
            Entry::Record(Stored { record, chain: link, .. }) => {
                follow(&mut audit, &record)?;
                if let Some(engine) = &mut engine {
                    redecide(engine, &record)?;
                    redecided += 1;
                }
                (steps, chain) = (steps + 1, link);
            }
            Entry::Refusals(_) => {}
        }
    }
    // The others can be filled anew from their volumes.
    shelves.retain(|shelf| shelf.volume < reader.start.index);
    shelves.into_iter().try_for_each(|shelf| reader.shelf(shelf).map(drop))?;
    Ok(Verification { steps, redecided, hash: blake3::Hash::from(chain).to_string() })
}

/// The engine as it was at a checkpoint, if this revision wrote it.
pub(super) fn resume(checkpoint: &Checkpoint) -> Option<Engine> {
    let memory = match &checkpoint.memory[..] {
        _ if checkpoint.revision != REVISION => return None,
        [] => Memory::default(),
        bytes => load(bytes, |_| Err(Flaw::undecodable())).ok()?,
    };
    Some(Engine::restore(&checkpoint.settings, &checkpoint.saved, memory))
}

pub(super) fn follow(audit: &mut Audit, record: &Record) -> Result<Step, Error> {
    audit.follow(record).map_err(|violation| diverged(record, violation.0))
}

pub(super) fn redecide(engine: &mut Engine, record: &Record) -> Result<(), Error> {
    let decided = engine.decide(record.step.command.clone());
    let decided = decided.map_err(|violation| diverged(record, violation.0))?;
    let json = |record: &Record| serde_json::to_string(&record.step.outcome).unwrap_or_default();
    if decided.step.outcome != record.step.outcome {
        return Err(diverged(
            record,
            format!("recorded {}, but decided {}", json(record), json(&decided)),
        ));
    }
    if decided != *record {
        return Err(diverged(
            record,
            "the outcome is the same, but a stage decided otherwise".into(),
        ));
    }
    Ok(())
}

fn diverged(record: &Record, cause: String) -> Error {
    Error::Diverged { seq: record.step.outcome.seq, cause }
}

/// Equal but for the order of the items, in the list and within their bins, which is the revision's
/// own. So is Best Fit's packing, unless the pool is plain.
fn agree(recorded: &SavedState, derived: SavedState, has_own_baseline: bool) -> bool {
    let [recorded, derived] = [recorded.clone(), derived].map(|mut saved| {
        saved.items.sort_by_key(|item| item.serial);
        saved.items.iter_mut().for_each(|item| item.position = 0);
        if has_own_baseline {
            saved.last_baseline_bin = 0;
            for item in &mut saved.items {
                item.baseline_bin = 0;
                item.goods.iter_mut().for_each(|goods| goods.bin_types[1] = 0);
            }
        }
        saved
    });
    recorded == derived
}
