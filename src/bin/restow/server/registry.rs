//! The pools that the server has. Only those in use are open: an idle one is a name and its last
//! figures, with no thread and no cache.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use actix_web::{rt, web};
use restow::{Settings, Statistics};

use super::entry::{Entry, OpenPool, Opening};
use super::problem::Problem;
use super::storage::Storage;
use crate::names::check_name;

/// A pool is closed after this long without a request.
const IDLE: Duration = Duration::from_secs(30);

pub struct Registry {
    pub storage: Arc<dyn Storage>,
    entries: Mutex<BTreeMap<String, Arc<Entry>>>,
    /// Beyond this many open pools, the least recently used is closed sooner, unless it is in use.
    most_open: usize,
    keep_steps: Option<u64>,
}

impl Registry {
    pub fn new(storage: Arc<dyn Storage>, most_open: usize, keep_steps: Option<u64>) -> Registry {
        Registry { storage, entries: Mutex::default(), most_open, keep_steps }
    }

    fn entries(&self) -> MutexGuard<'_, BTreeMap<String, Arc<Entry>>> {
        self.entries.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn entry(&self, name: &str) -> Arc<Entry> {
        let mut entries = self.entries();
        entries.get(name).cloned().unwrap_or_else(|| {
            let entry = Arc::new(Entry::new(name, self.storage.clone()));
            entries.insert(name.to_owned(), entry.clone());
            entry
        })
    }

    fn all(&self) -> Vec<Arc<Entry>> {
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

    pub async fn delete(&self, name: &str) -> Result<(), Problem> {
        check_name(name).map_err(Problem::invalid)?;
        self.entry(name).delete().await
    }

    /// Each pool's figures, or why it does not open. It waits only for pools that are new to the
    /// server, and keeps none from going idle.
    pub async fn survey(&self) -> Result<Vec<(String, Result<Statistics, Problem>)>, Problem> {
        let storage = self.storage.clone();
        let mut found = Vec::new();
        for stored in web::block(move || storage.list()).await.map_err(Problem::unavailable)?? {
            let entry = self.entry(&stored.name);
            if entry.is_outdated(&stored) {
                entry.let_go().await;
            }
            if entry.figures().is_none() {
                entry.try_out(self.keep_steps).await;
            }
            let figures = entry.figures().filter(|_| !entry.is_unknown());
            found.extend(figures.map(|figures| (stored.name, figures)));
        }
        Ok(found)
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
                if entry.needs_trying() {
                    let keep_steps = self.keep_steps;
                    rt::spawn(async move { entry.try_out(keep_steps).await });
                }
            }
            self.close_idle().await;
        }
    }

    /// Names that are no pool's, or another server's. Only this map can hand out an entry anew.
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
        for (rank, (used, entry)) in open.into_iter().enumerate() {
            if rank >= self.most_open || used.is_none_or(|used| used.elapsed() > IDLE) {
                entry.close_unless_used(self.keep_steps).await;
            }
        }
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
