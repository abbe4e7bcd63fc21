//! One pool's life in the server: opened when it is asked for, closed when it is idle, and tried
//! again when it has failed.

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use actix_web::{rt, web};
use restow::{Pool, Settings, Statistics};
use tokio::sync::watch;
use tracing::Span;

use super::conditions::IfMatch;
use super::problem::Problem;
use super::storage::{Storage, Stored};

/// A failed pool is tried again after a second, and the pause then doubles up to this. Finding
/// damage can take as long as reading the whole journal.
const LONGEST_PAUSE: Duration = Duration::from_secs(32);
/// An open pool is looked at for pruning after this many steps.
const PRUNING_STEPS: u64 = 512;
/// How long a pool that moves to another server waits for the requests that have it.
const LAST_REQUESTS: Duration = Duration::from_secs(1);

pub struct Registration {
    pub name: String,
    storage: Arc<dyn Storage>,
    /// Held while the pool is opened, closed or deleted.
    turn: tokio::sync::Mutex<()>,
    /// Never held for long, so the figures can always be had.
    state: Mutex<State>,
    pub progress: watch::Sender<Progress>,
    /// Whether it is waiting to be opened for its figures.
    pub is_queued: AtomicBool,
}

/// What event streams wait for.
#[derive(Clone, Copy, Default)]
pub struct Progress {
    /// The last step known to be durable.
    pub seq: u64,
    /// How often a pool of this name has been deleted.
    pub deletions: u64,
    /// How often it has been opened. In between, its history may have gone back.
    pub openings: u64,
}

enum State {
    Untried,
    Open { pool: Arc<Pool>, used: Option<Instant>, pruned_at: u64 },
    Closed(Box<Statistics>),
    Failed { problem: Problem, since: Instant, pause: Duration },
}

/// An open pool. It is not closed for being idle while this lives.
pub struct OpenPool {
    pub pool: Arc<Pool>,
    pub entry: Arc<Registration>,
}

/// How a pool came to be open.
#[derive(Clone, Copy, PartialEq)]
pub enum Opening {
    WasOpen,
    Resumed,
    Created,
}

impl Registration {
    pub fn new(name: &str, storage: Arc<dyn Storage>) -> Registration {
        let (turn, state) = (tokio::sync::Mutex::default(), State::Untried.into());
        Registration {
            name: name.to_owned(),
            storage,
            turn,
            state,
            progress: watch::Sender::default(),
            is_queued: false.into(),
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn span(&self) -> Span {
        tracing::error_span!(parent: None, "pool", pool = self.name)
    }

    /// Its figures, or why it has none. `None` if it has not been tried.
    pub fn figures(&self) -> Option<Result<Statistics, Problem>> {
        match &*self.state() {
            State::Untried => None,
            State::Open { pool, .. } => Some(pool.latest_statistics().map_err(Problem::from)),
            State::Closed(figures) => Some(Ok((**figures).clone())),
            State::Failed { problem, .. } => Some(Err(problem.clone())),
        }
    }

    /// Whether there turned out to be no such pool.
    pub fn is_unknown(&self) -> bool {
        matches!(&*self.state(), State::Failed { problem, .. } if problem.is_unknown_pool())
    }

    /// `Some` if it is open, with when a request last used it.
    pub fn last_used(&self) -> Option<Option<Instant>> {
        let State::Open { used, .. } = *self.state() else { return None };
        Some(used)
    }

    fn running(&self, is_request: bool) -> Option<Arc<Pool>> {
        let State::Open { pool, used, .. } = &mut *self.state() else { return None };
        *used = is_request.then(Instant::now).or(*used);
        pool.latest_statistics().is_ok().then(|| pool.clone())
    }

    /// With `settings`, a missing pool is made.
    pub async fn open(
        self: &Arc<Self>,
        settings: Option<Settings>,
    ) -> Result<(OpenPool, Opening), Problem> {
        let (pool, opening) = match self.running(true) {
            Some(pool) => (pool, Opening::WasOpen),
            None => self.open_in_turn(settings, true).await?,
        };
        Ok((OpenPool { pool, entry: self.clone() }, opening))
    }

    async fn open_in_turn(
        &self,
        settings: Option<Settings>,
        is_request: bool,
    ) -> Result<(Arc<Pool>, Opening), Problem> {
        let (asked, _turn) = (Instant::now(), self.turn.lock().await);
        if let Some(pool) = self.running(is_request) {
            return Ok((pool, Opening::WasOpen));
        }
        // Opening can take as long as a lease. Requests that waited for an attempt get its error,
        // and do not try again.
        if let State::Failed { problem, since, .. } = &*self.state()
            && *since > asked
            && problem.is_passing()
        {
            return Err(problem.clone());
        }
        self.shut_down(|_| true).await;
        let (storage, name, span) = (self.storage.clone(), self.name.clone(), self.span());
        let opening = web::block(move || span.in_scope(|| storage.open_pool(&name, settings)));
        let opened = opening.await.map_err(Problem::unavailable)?;
        let (pool, is_new) = opened.inspect_err(|problem| self.fail(problem))?;
        let (pool, used) = (Arc::new(pool), is_request.then(Instant::now));
        let seq = pool.latest_statistics()?.seq;
        self.progress
            .send_modify(|old| *old = Progress { seq, openings: old.openings + 1, ..*old });
        *self.state() = State::Open { pool: pool.clone(), used, pruned_at: 0 };
        Ok((pool, if is_new { Opening::Created } else { Opening::Resumed }))
    }

    fn fail(&self, problem: &Problem) {
        let mut state = self.state();
        let pause = match &*state {
            State::Failed { problem: old, since, pause }
                if old.error.code == problem.error.code =>
            {
                // An attempt that a request forced does not lengthen the pause.
                if since.elapsed() < *pause { *pause } else { LONGEST_PAUSE.min(2 * *pause) }
            }
            _ => {
                if !problem.is_unknown_pool() && !problem.is_owned_elsewhere {
                    tracing::error!(parent: &self.span(), cause = problem.error.message, "the pool is down");
                }
                Duration::from_secs(1)
            }
        };
        *state = State::Failed { problem: problem.clone(), since: Instant::now(), pause };
    }

    /// Whether it has not been tried, or has failed and is due for another try.
    pub fn needs_trying(&self) -> bool {
        let is_due = match &*self.state() {
            State::Untried => true,
            State::Open { pool, .. } => pool.latest_statistics().is_err(),
            State::Closed(_) => false,
            State::Failed { since, pause, .. } => since.elapsed() >= *pause,
        };
        is_due && self.storage.answers_for(&self.name) && self.turn.try_lock().is_ok()
    }

    /// Whether another replica has taken or changed the pool since its figures were had.
    pub fn is_outdated(&self, stored: &Stored) -> bool {
        stored.shared.is_some_and(|(seq, is_ours)| match &*self.state() {
            State::Open { .. } => !is_ours,
            State::Closed(figures) => figures.seq != seq,
            State::Failed { problem, .. } => problem.is_unknown_pool(),
            State::Untried => false,
        })
    }

    /// Closes it and forgets its figures. Requests that have it get a moment to finish.
    pub async fn let_go(&self) {
        let _turn = self.turn.lock().await;
        let start = Instant::now();
        while self.last_used().is_some() {
            self.shut_down(|pool| is_unused(pool) || start.elapsed() > LAST_REQUESTS).await;
            rt::time::sleep(Duration::from_millis(2)).await;
        }
        *self.state() = State::Untried;
    }

    /// Opens it to learn its figures, and closes it again unless a request has come.
    pub async fn try_out(&self, keep_steps: Option<u64>) {
        if self.open_in_turn(None, false).await.is_ok() && self.last_used() == Some(None) {
            self.close_unless_used(keep_steps).await;
        }
    }

    /// Prunes an open pool to its latest steps, unless that was done a short while ago.
    pub fn prune(&self, keep_steps: u64) -> Option<impl Future<Output = ()> + use<>> {
        self.prune_after(PRUNING_STEPS, keep_steps)
    }

    fn prune_after(&self, steps: u64, keep_steps: u64) -> Option<impl Future<Output = ()> + use<>> {
        let State::Open { pool, pruned_at, .. } = &mut *self.state() else { return None };
        let seq = pool.latest_statistics().ok()?.seq;
        *pruned_at = Some(seq).filter(|seq| *seq >= *pruned_at + steps)?;
        let (pool, span) = (pool.clone(), self.span());
        Some(async move {
            let pruning = span.in_scope(|| pool.prune((seq + 1).saturating_sub(keep_steps)));
            if let Err(error) = pruning.await {
                tracing::warn!(parent: &span, cause = error.to_string(), "could not prune");
            }
        })
    }

    pub async fn close_unless_used(&self, keep_steps: Option<u64>) {
        let Ok(_turn) = self.turn.try_lock() else { return };
        let is_idle = matches!(&*self.state(), State::Open { pool, .. } if is_unused(pool));
        if let Some(pruning) =
            keep_steps.filter(|_| is_idle).and_then(|keep| self.prune_after(1, keep))
        {
            pruning.await;
        }
        self.shut_down(is_unused).await;
    }

    pub async fn delete(&self, wanted: &IfMatch) -> Result<(), Problem> {
        // A pool that does not open can be deleted, but not on a condition.
        let mut open = None;
        if wanted.0.is_some() {
            let (pool, _) = self.open_in_turn(None, true).await?;
            wanted.check(open.insert(pool).statistics().await?.seq)?;
        }
        let _turn = self.turn.lock().await;
        self.shut_down(|_| true).await;
        // A command may have come between the first check and the shutdown.
        if open.is_some() {
            wanted.check(self.figures().ok_or_else(Problem::opening)??.seq)?;
        }
        let (storage, name) = (self.storage.clone(), self.name.clone());
        let deleted =
            web::block(move || storage.delete(&name)).await.map_err(Problem::unavailable)?;
        // Whatever is left of it has to be looked at anew.
        *self.state() = State::Untried;
        deleted?;
        self.progress
            .send_modify(|old| *old = Progress { seq: 0, deletions: old.deletions + 1, ..*old });
        tracing::info!(parent: &self.span(), "pool deleted");
        Ok(())
    }

    /// The caller must hold the lock `turn`.
    async fn shut_down(&self, is_wanted: impl Fn(&Arc<Pool>) -> bool) {
        let pool = {
            let mut state = self.state();
            let State::Open { pool, .. } = &*state else { return };
            if !is_wanted(pool) {
                return;
            }
            // The state changes first, so that a caller who gives up halfway leaves no stopped pool
            // marked as open.
            let pool = pool.clone();
            *state =
                pool.latest_statistics().map_or(State::Untried, |last| State::Closed(last.into()));
            pool
        };
        match pool.shutdown().await.and_then(|()| pool.latest_statistics()) {
            Ok(last) => *self.state() = State::Closed(last.into()),
            Err(error) => self.fail(&error.into()),
        }
    }
}

fn is_unused(pool: &Arc<Pool>) -> bool {
    Arc::strong_count(pool) == 1
}
