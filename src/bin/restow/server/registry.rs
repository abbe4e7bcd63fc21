//! The pools under the data directory. Only those in use are open: an idle one is a name and its
//! last figures, with no thread and no cache.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use actix_web::{rt, web};
use restow::{Error, Pool, Settings, Statistics};
use tokio::sync::watch;

use super::problem::Problem;
use crate::failure::Failure;
use crate::terminal::say;

/// A pool is closed after this long without a request.
const IDLE: Duration = Duration::from_secs(30);
/// Beyond this many open pools, the least recently used is closed sooner, unless it is in use.
const MOST_OPEN: usize = 16;
const NAME_BYTES: usize = 64;

pub struct Registry {
    data: PathBuf,
    entries: Mutex<BTreeMap<String, Arc<Entry>>>,
    _lock: File,
}

pub struct Entry {
    path: PathBuf,
    /// Held while the pool opens or closes.
    state: tokio::sync::Mutex<State>,
    /// The last step known to be durable.
    pub seq: watch::Sender<u64>,
}

#[expect(clippy::large_enum_variant, reason = "there is only one for each pool")]
enum State {
    /// With its last figures, or why it would not open; `None` if it has not been tried.
    Closed(Option<Result<Statistics, Problem>>),
    Open {
        pool: Arc<Pool>,
        used: Instant,
    },
}

/// An open pool. It is not closed while this lives.
pub struct Lease {
    pub pool: Arc<Pool>,
    pub entry: Arc<Entry>,
}

/// No such name can leave the directory or hide in it.
pub fn check_name(name: &str) -> Result<(), Problem> {
    let inner = |c: char| c.is_ascii_alphanumeric() || "-_.".contains(c);
    let outer = |c: char| c.is_ascii_alphanumeric();
    if name.len() <= NAME_BYTES
        && name.chars().all(inner)
        && name.starts_with(outer)
        && name.ends_with(outer)
    {
        return Ok(());
    }
    Err(Problem::invalid(format!(
        "a pool's name has up to {NAME_BYTES} letters and digits, with -, _ or . between them"
    )))
}

impl Registry {
    pub fn open(data: &Path) -> Result<Registry, Failure> {
        let failure =
            |error: std::io::Error| Failure::Other(format!("{}: {error}", data.display()));
        fs::create_dir_all(data).map_err(failure)?;
        // An idle pool's journal is not locked, so the directory has a lock of its own.
        let lock = File::create(data.join(".restow-serve.lock")).map_err(failure)?;
        lock.try_lock().map_err(|_| {
            Failure::Other(format!("{} is in use by another server", data.display()))
        })?;

        let registry = Registry { data: data.to_owned(), entries: Mutex::default(), _lock: lock };
        for found in fs::read_dir(data).map_err(failure)? {
            let found = found.map_err(failure)?;
            if let Some(name) = found
                .file_name()
                .to_str()
                .filter(|name| check_name(name).is_ok() && found.path().is_dir())
            {
                registry.entry(name);
            }
        }
        Ok(registry)
    }

    fn entries(&self) -> MutexGuard<'_, BTreeMap<String, Arc<Entry>>> {
        self.entries.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn entry(&self, name: &str) -> Arc<Entry> {
        let new = || Entry {
            path: self.data.join(name),
            state: State::Closed(None).into(),
            seq: watch::Sender::new(0),
        };
        self.entries().entry(name.to_owned()).or_insert_with(|| new().into()).clone()
    }

    fn all(&self) -> Vec<(String, Arc<Entry>)> {
        self.entries().iter().map(|(name, entry)| (name.clone(), entry.clone())).collect()
    }

    pub async fn lease(&self, name: &str) -> Result<Lease, Problem> {
        check_name(name)?;
        let known = self.entries().get(name).cloned();
        let entry = known.ok_or_else(|| Problem::unknown_pool(name))?;
        Ok(self.lease_entry(name, entry, None).await?.0)
    }

    /// Also returns whether the pool is new.
    pub async fn create(&self, name: &str, settings: Settings) -> Result<(Lease, bool), Problem> {
        check_name(name)?;
        self.lease_entry(name, self.entry(name), Some(settings)).await
    }

    async fn lease_entry(
        &self,
        name: &str,
        entry: Arc<Entry>,
        settings: Option<Settings>,
    ) -> Result<(Lease, bool), Problem> {
        let mut state = entry.state.lock().await;
        if let State::Open { pool, used } = &mut *state {
            *used = Instant::now();
            return Ok((Lease { pool: pool.clone(), entry: entry.clone() }, false));
        }
        let opened = entry.open(name, settings).await;
        *state = match &opened {
            Ok((pool, _)) => State::Open { pool: pool.clone(), used: Instant::now() },
            Err(problem) => State::Closed(Some(Err(problem.clone()))),
        };
        drop(state);
        self.close_idle().await;
        opened.map(|(pool, created)| (Lease { pool, entry }, created))
    }

    /// Each pool's figures, or why it does not open. Asking keeps no pool from going idle.
    pub async fn survey(&self) -> Vec<(String, Result<Statistics, Problem>)> {
        let mut found = Vec::new();
        for (name, entry) in self.all() {
            let known = match &*entry.state.lock().await {
                State::Open { pool, .. } => Some(Ok(pool.statistics())),
                State::Closed(figures) => figures.clone().map(Err),
            };
            let figures = match known {
                Some(Ok(call)) => call.await.map_err(Problem::from),
                Some(Err(figures)) => figures,
                None => async { Ok(self.lease(&name).await?.pool.statistics().await?) }.await,
            };
            if !figures.as_ref().is_err_and(|problem| problem.error.code == "unknown_pool") {
                found.push((name, figures));
            }
        }
        found
    }

    pub fn open_pools(&self) -> usize {
        let is_open = |entry: &Entry| {
            entry.state.try_lock().is_ok_and(|state| matches!(*state, State::Open { .. }))
        };
        self.entries().values().filter(|entry| is_open(entry)).count()
    }

    /// Says which pools do not open, and then closes idle ones for as long as the server runs.
    pub async fn keep_up(&self) {
        for (name, figures) in self.survey().await {
            figures
                .err()
                .into_iter()
                .for_each(|problem| say(&format!("pool {name} does not open: {problem}")));
        }
        loop {
            rt::time::sleep(Duration::from_secs(1)).await;
            self.close_idle().await;
        }
    }

    async fn close_idle(&self) {
        let last_used = |entry: Arc<Entry>| {
            let State::Open { used, .. } = *entry.state.try_lock().ok()? else { return None };
            Some((used, entry))
        };
        let entries: Vec<Arc<Entry>> = self.entries().values().cloned().collect();
        let mut open: Vec<(Instant, Arc<Entry>)> =
            entries.into_iter().filter_map(last_used).collect();
        open.sort_by_key(|(used, _)| std::cmp::Reverse(*used));
        for (rank, (used, entry)) in open.into_iter().enumerate() {
            if rank >= MOST_OPEN || used.elapsed() > IDLE {
                entry.close_if(|pool| Arc::strong_count(pool) == 1).await;
            }
        }
    }

    pub async fn close_all(&self) {
        for (_, entry) in self.all() {
            entry.close_if(|_| true).await;
        }
    }
}

impl Entry {
    async fn open(
        &self,
        name: &str,
        settings: Option<Settings>,
    ) -> Result<(Arc<Pool>, bool), Problem> {
        let path = self.path.clone();
        let opening = web::block(move || match (Pool::resume(&path), settings) {
            (Err(Error::NoJournal { .. }), Some(settings)) => {
                Pool::open(&path, settings).map(|pool| (pool, true))
            }
            (resumed, _) => resumed.map(|pool| (pool, false)),
        });
        let (pool, created) = match opening.await.map_err(Problem::unavailable)? {
            Err(Error::NoJournal { .. }) => return Err(Problem::unknown_pool(name)),
            opened => opened?,
        };
        self.seq.send_replace(pool.statistics().await?.seq);
        Ok((Arc::new(pool), created))
    }

    async fn close_if(&self, wanted: impl Fn(&Arc<Pool>) -> bool) {
        let mut state = self.state.lock().await;
        let State::Open { pool, .. } = &*state else { return };
        if !wanted(pool) {
            return;
        }
        // Marked first, so that a caller who gives up halfway leaves no dead pool behind.
        let (pool, _) = (pool.clone(), std::mem::replace(&mut *state, State::Closed(None)));
        let figures = pool.statistics().await;
        if let Err(error) = pool.shutdown().await {
            say(&format!("{}: {error}", self.path.display()));
        }
        *state = State::Closed(figures.ok().map(Ok));
    }
}

impl Lease {
    /// Passes on a pool's answer. A pool that has stopped is closed, so the next request opens it anew.
    pub async fn answer<T>(&self, call: restow::Call<T>) -> Result<T, Problem> {
        let answer = call.await;
        if let Err(Error::Stopped { .. }) = answer {
            self.entry.close_if(|pool| Arc::ptr_eq(pool, &self.pool)).await;
        }
        Ok(answer?)
    }
}
