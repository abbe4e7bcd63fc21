//! Reads the journal of a pool that is running.

use std::path::PathBuf;

use super::blocks::Block;
use super::directory::{VolumeName, volumes};
use super::flaw::Flaw;
use super::volume::{Table, Volume};
use crate::model::{Error, Step};

/// Where a running pool's durable steps can be read.
#[derive(Clone)]
pub(crate) struct Archive {
    pub(super) path: PathBuf,
    pub(super) live: Option<(VolumeName, Volume)>,
    pub(super) durable_seq: u64,
}

impl Archive {
    /// Lets go of the open volume, so that the journal can be opened again.
    pub fn release(&mut self) {
        self.live = None;
    }

    fn volume_with(&self, seq: u64) -> Result<Option<VolumeName>, Error> {
        Ok(volumes(&self.path)?.into_iter().rfind(|name| name.after < seq))
    }

    fn live(&self, wanted: VolumeName) -> Option<&Volume> {
        self.live.as_ref().filter(|(name, _)| *name == wanted).map(|(_, volume)| volume)
    }
}

/// Reads the steps of a running pool's journal, for a subscriber that is far behind.
#[derive(Default)]
pub(crate) struct Cursor {
    /// The copy of the closed volume last read, with its index.
    copy: Option<(u64, Volume)>,
}

impl Cursor {
    /// At least one step and about a thousand, starting at `seq`, which must be durable.
    pub fn page(&mut self, archive: &Archive, seq: u64) -> Result<Vec<Step>, Error> {
        let lost = || Flaw(format!("step {seq} is missing")).after(seq - 1);
        let name = archive.volume_with(seq)?.ok_or_else(lost)?;
        let volume = match (archive.live(name), &mut self.copy) {
            (Some(live), _) => live,
            (None, Some((index, copy))) if *index == name.index => copy,
            (None, copy) => &copy.insert((name.index, Volume::copy_of(&archive.path, name)?)).1,
        };
        let read = || {
            let mut steps: Vec<Step> = Vec::new();
            let mut next = volume.last_at_or_before(Table::Steps, seq)?.unwrap_or(seq);
            while steps.len() < 1_000 && next <= archive.durable_seq {
                let Some(block) = Block::read(volume, next)? else { break };
                next += block.records.len() as u64;
                let records = block.records.into_iter().map(|(record, _)| record.step);
                steps.extend(records.filter(|step| step.outcome.seq >= seq));
            }
            Ok(steps)
        };
        let steps = read().map_err(|flaw: Flaw| flaw.after(seq - 1))?;
        if steps.is_empty() { Err(lost()) } else { Ok(steps) }
    }
}
