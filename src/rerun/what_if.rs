//! A journal beside its rerun under other settings.

use serde::{Deserialize, Serialize};

use super::export::Exporter;
use super::{Adaptation, Rerun, preload};
use crate::journal::Journal;
use crate::model::{Error, Outcome, Settings};
use crate::past::{Floor, Summary, Trace};
use crate::pool::Pool;

/// The commands that are read before they are sent.
const BATCH: usize = 2_048;

/// What happened, and what would have. Compare two bills only with what each run left unshipped or lost.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct WhatIf {
    /// The journal's run.
    pub recorded: Summary,
    /// The same under the other settings.
    pub rerun: Summary,
    /// How many items that run lacks, because it had no bin for them.
    pub lost: u64,
    /// What it had to do differently.
    pub adaptations: Vec<Adaptation>,
}

/// Runs a journal's commands under other settings, in a pool that stores nothing.
///
/// # Errors
///
/// The journal is damaged.
pub fn what_if(journal: &Journal, settings: Settings) -> Result<WhatIf, Error> {
    what_if_fixing(journal, settings, &[])
}

/// The same, with these settings [fixed](Rerun::fix).
///
/// # Errors
///
/// As for [`what_if`].
pub fn what_if_fixing(
    journal: &Journal,
    settings: Settings,
    fixed: &[&str],
) -> Result<WhatIf, Error> {
    let (pool, start) = (Pool::in_memory(settings)?, journal.pruned_state()?);
    let mut rerun = Rerun::new(&pool, journal.settings())?;
    fixed.iter().for_each(|setting| rerun.fix(setting));
    let (mut recorded, mut other) = (Trace::new(journal.settings()), Trace::new(pool.settings()));
    let mut floor = Floor::new(journal.settings());
    if let Some(start) = start {
        rerun.send(&preload::commands(&start, pool.settings(), journal.settings()), &mut |_| {
            Ok(())
        })?;
        (recorded, other, floor) = (
            Trace::from_state(&start),
            Trace::from_state(&pool.state().wait()?),
            Floor::of(&start),
        );
        rerun.adaptations.iter_mut().for_each(|own| own.command = recorded.seq());
        rerun.place.0 = recorded.seq();
    }

    let (mut exporter, mut steps) = (Exporter::new(journal, None, floor)?, journal.steps());
    let mut taken = pool.subscribe(other.seq() + 1);
    let mut follow = |outcome: Outcome| {
        let mut due = taken.by_ref().take(outcome.seq.saturating_sub(other.seq()) as usize);
        due.try_for_each(|step| step.map(|step| other.add(&step)))
    };
    loop {
        let batch = steps
            .by_ref()
            .take(BATCH)
            .map(|step| step.map(|step| (recorded.add(&step), exporter.command(&step)).1));
        let batch = batch.collect::<Result<Vec<_>, _>>()?;
        if batch.is_empty() {
            break;
        }
        rerun.send(&batch, &mut follow)?;
    }
    let (lost, adaptations) = (Adaptation::lost_items(&rerun.adaptations), rerun.adaptations);
    Ok(WhatIf { recorded: recorded.summary(), rerun: other.summary(), lost, adaptations })
}
