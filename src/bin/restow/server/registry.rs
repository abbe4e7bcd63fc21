//! The pools that the server has. Only those in use are open: an idle one is a name and its last
//! figures, with no thread and no cache.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use actix_web::{rt, web};
use restow::{Settings, Statistics};
use tokio::sync::Semaphore;

use super::conditions::IfMatch;
use super::problem::Problem;
use super::registration::{OpenPool, Opening, Registration};
use super::storage::{Storage, Stored};
use crate::names::check_name;

/// A pool is closed after this long without a request.
const IDLE: Duration = Duration::from_secs(30);
/// The longest that a request waits for other pools than its own to open or close.
const COURTESY: Duration = Duration::from_secs(2);
/// So many pools are opened at once only for their figures. Requests get the rest of the machine.
const SURVEYED_AT_ONCE: usize = 2;

pub struct Registry {
    pub storage: Arc<dyn Storage>,
    entries: Mutex<BTreeMap<String, Arc<Registration>>>,
    deleted: Mutex<BTreeSet<String>>,
    /// Beyond this many open pools, the least recently used is closed sooner, unless it is in use.
    most_open: usize,
    keep_steps: Option<u64>,
    surveying: Arc<Semaphore>,
}

impl Registry {
    pub fn new(storage: Arc<dyn Storage>, most_open: usize, keep_steps: Option<u64>) -> Registry {
        Registry {
            storage,
            entries: Mutex::default(),
            deleted: Mutex::default(),
            most_open,
            keep_steps,
            surveying: Semaphore::new(SURVEYED_AT_ONCE).into(),
        }
    }

    fn entries(&self) -> MutexGuard<'_, BTreeMap<String, Arc<Registration>>> {
        self.entries.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn entry(&self, name: &str) -> Arc<Registration> {
        let mut entries = self.entries();
        entries.get(name).cloned().unwrap_or_else(|| {
            let entry = Arc::new(Registration::new(name, self.storage.clone()));
            entries.insert(name.to_owned(), entry.clone());
            entry
        })
    }

    fn all(&self) -> Vec<Arc<Registration>> {
        self.entries().values().cloned().collect()
    }

    pub async fn open(&self, name: &str) -> Result<OpenPool, Problem> {
        Ok(self.open_entry(name, None).await?.0)
    }

    /// Also returns whether the pool is new.
    pub async fn create(
        &self,
        name: &str,
        settings: Settings,
    ) -> Result<(OpenPool, bool), Problem> {
        self.open_entry(name, Some(settings)).await
    }

    async fn open_entry(
        &self,
        name: &str,
        settings: Option<Settings>,
    ) -> Result<(OpenPool, bool), Problem> {
        check_name(name).map_err(Problem::invalid)?;
        let (open, opening) = self.entry(name).open(settings).await?;
        if opening != Opening::WasOpen {
            self.close_idle().await;
        }
        Ok((open, opening == Opening::Created))
    }

    pub async fn delete(&self, name: &str, wanted: &IfMatch) -> Result<(), Problem> {
        check_name(name).map_err(Problem::invalid)?;
        self.entry(name).delete(wanted).await?;
        self.deleted.lock().unwrap_or_else(PoisonError::into_inner).insert(name.to_owned());
        Ok(())
    }

    /// Whether this server has deleted a pool of this name.
    pub fn has_deleted(&self, name: &str) -> bool {
        self.deleted.lock().unwrap_or_else(PoisonError::into_inner).contains(name)
    }

    /// Each pool's figures, or why it has none. It waits only a moment for pools that are new to the
    /// server, and keeps none from going idle.
    pub async fn survey(&self) -> Result<Vec<(String, Result<Statistics, Problem>)>, Problem> {
        let storage = self.storage.clone();
        let stored = web::block(move || storage.list()).await.map_err(Problem::unavailable)??;
        let entries = Vec::from_iter(stored.iter().map(|stored| self.entry(&stored.name)));
        for (stored, entry) in
            stored.iter().zip(&entries).filter(|(stored, _)| stored.problem.is_none())
        {
            let is_outdated = entry.is_outdated(stored);
            if is_outdated || entry.figures().is_none() {
                self.look_into(entry.clone(), is_outdated);
            }
        }
        let start = Instant::now();
        for entry in &entries {
            while entry.is_queued.load(SeqCst) && start.elapsed() < COURTESY {
                rt::time::sleep(Duration::from_millis(2)).await;
            }
        }
        let figures = |(stored, entry): (Stored, Arc<Registration>)| {
            // A request may have opened it meanwhile.
            let is_behind = entry.is_queued.load(SeqCst) && entry.is_outdated(&stored);
            let figures = match (stored.problem, entry.figures().filter(|_| !is_behind)) {
                (Some(problem), _) => Err(problem),
                (None, Some(_)) if entry.is_unknown() => return None,
                (None, figures) => figures.unwrap_or_else(|| Err(Problem::opening())),
            };
            Some((stored.name, figures))
        };
        Ok(stored.into_iter().zip(entries).filter_map(figures).collect())
    }

    /// Gets its figures in the background, unless that is under way.
    fn look_into(&self, entry: Arc<Registration>, is_outdated: bool) {
        if entry.is_queued.swap(true, SeqCst) {
            return;
        }
        let (surveying, keep_steps) = (self.surveying.clone(), self.keep_steps);
        rt::spawn(async move {
            if is_outdated {
                entry.let_go().await;
            }
            let permit = surveying.acquire_owned().await;
            if entry.needs_trying() {
                let mut trying = std::pin::pin!(entry.try_out(keep_steps));
                // One that is stuck does not hold up the rest.
                if rt::time::timeout(COURTESY, &mut trying).await.is_err() {
                    drop(permit);
                    trying.await;
                }
            }
            entry.is_queued.store(false, SeqCst);
        });
    }

    /// The pools that have been seen, without asking the storage.
    pub fn known(&self) -> impl Iterator<Item = String> {
        self.all().into_iter().filter(|entry| !entry.is_unknown()).map(|entry| entry.name.clone())
    }

    pub fn open_pools(&self) -> usize {
        self.entries().values().filter(|entry| entry.last_used().is_some()).count()
    }

    /// Runs for as long as the server does.
    pub async fn keep_up(&self) {
        if let Err(problem) = self.survey().await {
            tracing::error!(cause = problem.error.message, "could not list the pools");
        }
        loop {
            rt::time::sleep(Duration::from_secs(1)).await;
            self.forget_unknown();
            for entry in self.all() {
                self.keep_steps.and_then(|keep| entry.prune(keep)).map(rt::spawn);
                if entry.figures().is_none() && entry.needs_trying() {
                    self.look_into(entry, false);
                } else if entry.needs_trying() {
                    let keep_steps = self.keep_steps;
                    rt::spawn(async move { entry.try_out(keep_steps).await });
                }
            }
            self.close_idle().await;
        }
    }

    /// Drops the entries of pools that do not exist or belong to another server, unless somebody
    /// still holds them.
    fn forget_unknown(&self) {
        self.entries().retain(|name, entry| {
            let has_moved = || !self.storage.answers_for(name) && entry.last_used().is_none();
            Arc::strong_count(entry) > 1 || !(entry.is_unknown() || has_moved())
        });
    }

    async fn close_idle(&self) {
        let mut open: Vec<_> =
            self.all().into_iter().filter_map(|entry| Some((entry.last_used()?, entry))).collect();
        open.sort_by_key(|(used, _)| std::cmp::Reverse(*used));
        let (mut closing, keep_steps) = (Vec::new(), self.keep_steps);
        for (rank, (used, entry)) in open.into_iter().enumerate() {
            if rank >= self.most_open || used.is_none_or(|used| used.elapsed() > IDLE) {
                closing.push(entry);
            }
        }
        // The closing goes on in the background if a pool is stuck, as behind a lock in the
        // database.
        let closing = rt::spawn(async move {
            for entry in closing {
                entry.close_unless_used(keep_steps).await;
            }
        });
        drop(rt::time::timeout(COURTESY, closing).await);
    }

    /// Lets go of the pools of these names, all at once.
    pub async fn let_go(&self, is_leaving: impl Fn(&str) -> bool) {
        let leaving = self.all().into_iter().filter(|entry| is_leaving(&entry.name));
        let closing: Vec<_> =
            leaving.map(|entry| rt::spawn(async move { entry.let_go().await })).collect();
        for closed in closing {
            drop(closed.await);
        }
    }
}
