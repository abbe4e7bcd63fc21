//! Gives a pool's actors a thread while they have work. An idle pool has none,
//! and so none of the memory that gathers around a thread.

use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender};
use tracing::Span;

use super::committer::Committer;
use super::history::History;
use super::relay::Relay;
use super::threads;
use crate::actors::{self, Commit, Edges, OnFailure, Request, Stages};
use crate::model::{Error, limits};

/// A pool that is called again within this time also waits as long for the next call.
const LINGER: Duration = Duration::from_micros(500);

pub(super) struct Shifts {
    rota: Mutex<Rota>,
    history: Arc<History>,
    /// The one in which the pool was opened, so that a host can tell whose events these are.
    span: Span,
}

struct Rota {
    /// Taken to close the queue. Intake sees that once it has drained it.
    queue: Option<Sender<Request>>,
    /// Here between two shifts.
    resting: Option<Box<Line>>,
}

struct Line {
    requests: Receiver<Request>,
    stages: Stages,
    committer: Box<Committer>,
    /// When the last shift ended.
    ended: Option<Instant>,
}

impl Shifts {
    pub fn new(stages: Stages, committer: Committer, history: Arc<History>) -> Arc<Shifts> {
        let (queue, requests) = crossbeam_channel::bounded(limits::QUEUED_CALLS);
        let rota = Rota {
            queue: Some(queue),
            resting: Some(Box::new(Line {
                requests,
                stages,
                committer: Box::new(committer),
                ended: None,
            })),
        };
        Arc::new(Shifts { rota: Mutex::new(rota), history, span: Span::current() })
    }

    fn rota(&self) -> MutexGuard<'_, Rota> {
        self.rota.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A request that is dropped anywhere, here included, ends its caller's wait.
    pub fn push(self: &Arc<Self>, request: Request) {
        let rota = self.rota();
        drop(rota.queue.as_ref().map(|queue| queue.try_send(request)));
        self.wake(rota);
    }

    pub fn close(self: &Arc<Self>) {
        let mut rota = self.rota();
        rota.queue = None;
        self.wake(rota);
    }

    fn wake(self: &Arc<Self>, mut rota: MutexGuard<'_, Rota>) {
        let Some(line) = rota.resting.take() else { return };
        drop(rota);
        let this = self.clone();
        let shift = move || {
            let _entered = this.span.enter();
            match catch_unwind(AssertUnwindSafe(|| this.work_until_idle(*line))) {
                Ok(Ok(true)) => {}
                Ok(ended) => this.end(ended.err()),
                Err(_) => this.end(Some(threads::failed("it panicked"))),
            }
        };
        if let Err(error) = threads::spawn(shift) {
            self.end(Some(error));
        }
    }

    /// Returns whether the pool rests, and has not ended.
    fn work_until_idle(&self, mut line: Line) -> Result<bool, Error> {
        loop {
            line = self.work(line)?;
            if line.committer.has_had_the_last() || self.history.has_failed() {
                self.history.release_archive();
                return line.committer.close().map(|()| false);
            }
            line.stages.engine.reconciliation.rest();
            let mut rota = self.rota();
            if rota.queue.is_some() && line.requests.is_empty() {
                rota.resting = Some(Box::new(line));
                return Ok(true);
            }
        }
    }

    fn work(&self, Line { requests, stages, committer, ended }: Line) -> Result<Line, Error> {
        let history = self.history.clone();
        let on_failure: OnFailure = Rc::new(move |cause| history.fail(Error::Stopped { cause }));
        let relay = Rc::new(RefCell::new(Relay::Here(committer)));
        let (own, waiting) = (relay.clone(), requests.clone());
        let commit: Commit = Box::new(move |batch| {
            let has_more = !waiting.is_empty() || !batch.ends_a_call();
            own.borrow_mut().pass(batch, has_more)
        });
        let linger = if ended.is_some_and(|ended| ended.elapsed() < LINGER) {
            LINGER
        } else {
            Duration::ZERO
        };
        let edges = Edges { admission: requests.clone(), linger, committer: commit };
        let stages = actors::run(stages, edges, &on_failure).map_err(threads::failed);
        let committer = relay.replace(Relay::Failed(Error::ShutDown)).finish()?;
        Ok(Line { requests, stages: stages?, committer, ended: Some(Instant::now()) })
    }

    fn end(&self, failure: Option<Error>) {
        self.rota().queue = None;
        failure.into_iter().for_each(|error| self.history.fail(error));
        self.history.end();
    }
}
