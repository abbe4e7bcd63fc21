//! Copies a journal, or the sound part of one, into a blank store. Every step is checked against
//! the hash chain on the way, and the copy counts as a journal only once it is whole.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::entries::Entry;
use super::flaw::Flaw;
use super::reader::Reader;
use super::receipts::Shelf;
use super::store::{Annex, Store, VolumeName};
use super::writer::Writer;
use crate::model::Error;

/// Returns the last step.
pub(super) fn copy_whole(reader: &Reader, destination: Arc<dyn Store>) -> Result<u64, Error> {
    let needed = reader.checkpoint(reader.last_unless_broken())?.shelves;
    copy(reader, reader.start, destination, Some(&needed))
}

/// The steps from a volume's checkpoint up to the first damage after it.
pub(super) fn salvage(
    reader: &Reader,
    first: VolumeName,
    destination: Arc<dyn Store>,
) -> Result<RangeInclusive<u64>, Error> {
    Ok(first.after + 1..=copy(reader, first, destination, None)?)
}

/// The volume that starts the last sound stretch of the history.
pub(super) fn latest_sound(reader: &Reader) -> Result<VolumeName, Error> {
    let (mut found, mut reached) = (None, 0);
    for name in &reader.names {
        if name.index < reached {
            continue;
        }
        let mut entries = reader.entries_from(*name);
        for entry in &mut entries {
            match entry {
                Ok(Entry::Checkpoint(_)) => found = Some(*name),
                Ok(_) | Err(Error::Damaged { .. }) => {}
                Err(error) => return Err(error),
            }
        }
        reached = entries.next_volume;
    }
    found.ok_or_else(|| Flaw::new("no checkpoint can be read").after(0))
}

/// With the shelves that are `needed`, any damage is an error. Without, it ends the copy.
fn copy(
    reader: &Reader,
    first: VolumeName,
    destination: Arc<dyn Store>,
    needed: Option<&[Shelf]>,
) -> Result<u64, Error> {
    if !destination.is_blank()? {
        return Err(Error::Exists { path: destination.path().to_owned() });
    }
    let mut entries = reader.entries_from(first);
    let mut checkpoint = entries.opening_checkpoint()?;
    destination.prepare()?;
    for shelf in std::mem::take(&mut checkpoint.shelves) {
        match reader.shelf(shelf) {
            Ok(bytes) => {
                destination.put_annex(Annex::Shelf(shelf.volume), &bytes)?;
                checkpoint.shelves.push(shelf);
            }
            Err(Error::Damaged { .. }) if needed.is_none_or(|needed| !needed.contains(&shelf)) => {}
            Err(error) => return Err(error),
        }
    }
    let mut writer = Writer::create(destination, first.index, &checkpoint)?;
    for entry in entries {
        match entry {
            Ok(Entry::Checkpoint(checkpoint)) => writer.start_volume(*checkpoint)?,
            Ok(Entry::Refusals(receipts)) => {
                receipts.into_iter().try_for_each(|receipt| writer.append_refused(receipt))?
            }
            Ok(Entry::Record(stored)) => writer.append_bytes(&stored.record, &stored.bytes)?,
            Err(Error::Damaged { .. }) if needed.is_none() => break,
            Err(error) => return Err(error),
        }
    }
    let last = writer.head().seq;
    writer.close_and(|store| store.complete(first)).map(|()| last)
}
