//! What a pool has done lately, and whether it still runs. Subscribers pull from here, so a slow
//! one costs the pool nothing.

use std::collections::VecDeque;
use std::sync::{Mutex, MutexGuard, PoisonError};

use event_listener::Event;

use crate::books::Figures;
use crate::journal::Archive;
use crate::model::{Bookmark, Error, Settings, Statistics, Step, limits};
use crate::past::{Source, Steps};
use crate::pipeline::Record;

/// The steps kept in memory where the journal has the rest.
const STEPS_BESIDE_A_JOURNAL: usize = 64;
const PAGE_STEPS: usize = 256;

/// A step, with its bookmark if there is a journal.
pub(super) type Marked = (Step, Option<Bookmark>);

pub(super) struct Feed {
    past: Mutex<Past>,
    changed: Event,
}

struct Past {
    /// The last durable step, with which `recent` ends.
    seq: u64,
    recent: VecDeque<Marked>,
    /// The items that their syncs list.
    listed: usize,
    archive: Option<Archive>,
    /// As of the last call that was answered.
    figures: Box<Figures>,
    failure: Option<Error>,
    ended: bool,
}

/// Where the steps from some number on are.
pub(super) enum Page {
    Here(Vec<Marked>),
    Archived(Archive),
}

impl Feed {
    pub fn new(figures: Figures, archive: Option<Archive>) -> Feed {
        let (seq, figures) = (figures.seq(), Box::new(figures));
        let past = Past {
            seq,
            recent: VecDeque::new(),
            listed: 0,
            archive,
            figures,
            failure: None,
            ended: false,
        };
        Feed { past: Mutex::new(past), changed: Event::new() }
    }

    fn past(&self) -> MutexGuard<'_, Past> {
        self.past.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn publish(
        &self,
        steps: Vec<(Box<Record>, Option<Bookmark>)>,
        archive: Option<Archive>,
        figures: Option<Box<Figures>>,
    ) {
        let (kept, most_listed) = if archive.is_some() {
            (STEPS_BESIDE_A_JOURNAL, limits::SYNC_ITEMS)
        } else {
            (limits::REMEMBERED_STEPS, 10 * limits::SYNC_ITEMS)
        };
        let mut past = self.past();
        past.seq += steps.len() as u64;
        past.archive = archive;
        figures.into_iter().for_each(|figures| past.figures = figures);
        let passed_over = steps.len().saturating_sub(kept);
        for (record, bookmark) in steps.into_iter().skip(passed_over) {
            past.listed += record.step.command.action.listed();
            while past.recent.len() == kept || past.listed > most_listed {
                let Some((oldest, _)) = past.recent.pop_front() else { break };
                past.listed -= oldest.command.action.listed();
            }
            past.recent.push_back((record.step, bookmark));
        }
        drop(past);
        self.changed.notify(usize::MAX);
    }

    pub fn figures(&self) -> Result<Statistics, Error> {
        let past = self.past();
        past.failure.clone().map_or_else(|| Ok(past.figures.statistics()), Err)
    }

    /// Runs a backup or a pruning in its turn. This blocks.
    pub fn keep_up<T>(&self, work: impl FnOnce(&Archive) -> Result<T, Error>) -> Result<T, Error> {
        let archive = || self.past().archive.clone().ok_or(Error::InMemory);
        let upkeep = archive()?.upkeep;
        let _turn = upkeep.turn()?;
        work(&archive()?)
    }

    /// The last durable step, and where the steps are.
    pub fn head(&self) -> (u64, Option<Archive>) {
        let past = self.past();
        (past.seq, past.archive.clone())
    }

    /// Answers a question about the past, for a pool that was opened with these settings. This blocks.
    pub fn look_up<T>(
        &self,
        settings: &Settings,
        question: impl FnOnce(&dyn Source) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let past = self.past();
        if let Some(archive) = past.archive.clone() {
            drop(past);
            return archive.look_up(question);
        }
        let (oldest, steps) = (past.seq + 1 - past.recent.len() as u64, past.recent.iter());
        let steps = Vec::from_iter(steps.take_while(|_| oldest == 1).map(|(step, _)| step.clone()));
        drop(past);
        if oldest == 1 {
            question(&Steps(settings, &steps))
        } else {
            Err(Error::Forgotten { oldest })
        }
    }

    pub fn release_archive(&self) {
        self.past().archive.iter_mut().for_each(Archive::release);
    }

    /// Notes why the pool is stopping. The first cause is the one that callers are told.
    pub fn fail(&self, error: Error) {
        let cause = match &error {
            Error::Stopped { cause } => cause.clone(),
            error => error.to_string(),
        };
        tracing::error!(cause, "pool stopping");
        let is_lost = matches!(error, Error::NotOwner { .. });
        self.past().failure.get_or_insert(if is_lost { error } else { Error::Stopped { cause } });
    }

    pub fn has_failed(&self) -> bool {
        self.past().failure.is_some()
    }

    /// The threads are done, and the journal is released.
    pub fn end(&self) {
        self.release_archive();
        self.past().ended = true;
        tracing::info!("pool closed");
        self.changed.notify(usize::MAX);
    }

    /// Waits for the end, and says why it came.
    pub async fn ending(&self) -> Error {
        self.when(Past::ending).await
    }

    /// Waits until there is a step `seq`, or never will be.
    pub async fn page(&self, seq: u64) -> Result<Page, Error> {
        self.when(|past| {
            if seq > past.seq {
                return past.ending().map(Err);
            }
            let oldest = past.seq + 1 - past.recent.len() as u64;
            Some(match seq.checked_sub(oldest) {
                Some(at) => Ok(Page::Here(
                    past.recent.range(at as usize..).take(PAGE_STEPS).cloned().collect(),
                )),
                None => past.archive.clone().map(Page::Archived).ok_or(Error::Forgotten { oldest }),
            })
        })
        .await
    }

    async fn when<T>(&self, look: impl Fn(&Past) -> Option<T>) -> T {
        loop {
            let change = self.changed.listen();
            if let Some(found) = look(&self.past()) {
                return found;
            }
            change.await;
        }
    }
}

impl Past {
    fn ending(&self) -> Option<Error> {
        self.ended.then(|| self.failure.clone().unwrap_or(Error::ShutDown))
    }
}
